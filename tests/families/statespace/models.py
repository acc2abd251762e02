"""Small models that several test modules share."""

import numpy as np

from tests.support import simulate
from tsident import StateSpace

NOISY = {"shocks": {"w": "q", "v": "r"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": "x + v"}}
GOMPERTZ = StateSpace(**NOISY | {"states": {"x": "a + c * x[-1] + w"}})
LEVEL = StateSpace(**NOISY | {"states": {"x": "x[-1] + w"}}, diffuse=["x"])
IRREGULAR = StateSpace(
    shocks={"w": "s2 * (1 - exp(-2 * theta * dt))", "v": "r"},
    states={"x": "exp(-theta * dt) * x[-1] + w"},
    observed={"y": "mu + x + v"},
    ranges={"theta": [0, None], "s2": [0, None]},
    times={"exponential": 1},
)
FACTOR = StateSpace(
    shocks={"w": "q", "v1": "r1", "v2": "r2", "v3": "r3"},
    states={"f": "c * f[-1] + w"},
    observed={"y1": "f + v1", "y2": "g2 * f + v2", "y3": "g3 * f + v3"},
)


def noisy(**changes):
    """The AR(1) in noise, with the equations of x or y changed, or with other keys."""
    parts = {key: {name: changes.pop(name, text) for name, text in part.items()} for key, part in NOISY.items()}
    return StateSpace(**parts | changes)


def ordered(model, named):
    return np.array([named[name] for name in model.parameters], dtype=float)


def series_of(model, named, n, count, **process):
    return simulate(model, ordered(model, named), n, count, **process)
