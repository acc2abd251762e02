"""The oracles on textbook cases, and against each other. No test here runs tsident."""

from collections import Counter
from itertools import chain
from math import pi

import numpy as np
import pytest

from tests.generated import parts, redundancies
from tests.generated.equations import clock, evaluate, exact, precisely
from tests.generated.generator import generate
from tests.generated.moments import Moments, mean_and_variance

N = 30
MONTHS = [2015 + i / 12 for i in range(N)]
AR1, WALK = {"x": "c * x[-1] + w"}, {"l": "l[-1] + w"}


def model(y, values, states=None, shocks=None, **keys):
    shocks = shocks or {shock: variance for shock, variance in [("w", "q"), ("v", "r")] if variance in values}
    observed = y if isinstance(y, dict) else {"y": y}
    return {"shocks": shocks, "states": states or {}, "observed": observed, "values": values, **keys}


@precisely
def dense(written):
    """The mean and the variance of every value, and of the sum of every value with the first."""
    steps = evaluate(written, {name: exact(value) for name, value in written["values"].items()}, clock(written, N))
    each = np.eye(N, dtype=int)
    contrasts = np.hstack([each, each + each[:, :1]]).astype(object)
    mean, variance = (x.astype(float) for x in mean_and_variance(steps, written.get("diffuse", ()), contrasts))
    return mean[:N], variance[:N], (variance[N:] - variance[:N] - variance[0]) / 2


def test_an_arma_model_has_its_textbook_moments():
    a, c, th, q = 2.0, 0.9, 0.4, 1.5
    written = model("x", {"a": a, "c": c, "th": th, "q": q}, {"x": "a + c * x[-1] + w + th * w[-1]"})
    mean, variance, covariance = dense(written)
    np.testing.assert_allclose(mean, a / (1 - c))
    np.testing.assert_allclose(variance, q * (1 + 2 * c * th + th**2) / (1 - c**2))
    np.testing.assert_allclose(covariance[1:], q * (1 + c * th) * (c + th) / (1 - c**2) * c ** np.arange(N - 1))


def test_an_ornstein_uhlenbeck_process_on_uneven_times_has_its_textbook_moments():
    times, u = np.cumsum(np.random.default_rng(1).exponential(1, N)), np.arange(N) + 1.0
    states, shocks = {"x": "exp(-k * dt) * x[-1] + w"}, {"w": "s^2 * (1 - exp(-2 * k * dt))"}
    written = model("x + 3 * u[-1]", {"k": 0.2, "s": 2}, states, shocks, times=times.tolist(), inputs={"u": u.tolist()})
    mean, _, covariance = dense(written)
    np.testing.assert_allclose(mean, 3 * np.maximum(u - 1, 1))
    np.testing.assert_allclose(covariance, 4 * np.exp(-0.2 * (times - times[0])))


LEVEL, NOISY = {"states": WALK, "diffuse": ["l"]}, {"c": 0.5, "q": 1, "r": 1}
TEXTBOOK = {
    "local level": (model("l + v", {"q": 0.3, "r": 1}, **LEVEL), ""),
    "with an intercept": (model("m + l + v", {"q": 0.3, "r": 1, "m": 1e6}, **LEVEL), "m"),
    "with a drift": (model("b * t + l + v", {"q": 0.3, "r": 1, "b": 1}, **LEVEL), ""),
    "with correlated noise": (model("l + k * w + v", {"q": 0.3, "r": 1, "k": 0.5}, **LEVEL), "k r"),
    "with a loading": (model("g * l + v", {"q": 0.3, "r": 1, "g": 2}, **LEVEL), "g q"),
    "with the loading fixed": (model("g * l + v", {"q": 0.3, "r": 1, "g": 2}, **LEVEL, fixed={"g": 2}), ""),
    "cointegration": (model({"x": "l", "y": "a + b * l + v"}, {"q": 1, "r": 1, "a": 0, "b": 1}, **LEVEL), ""),
    "a rate that only the diffuse start shows": (
        model("x + v", {"c": 0.8, "r": 1}, {"x": "c * x[-1]"}, diffuse=["x"]),
        "",
    ),
    "AR(1) with noise": (model("x + v", NOISY, AR1), ""),
    "at a special point": (model("x + v", NOISY | {"c": 0}, AR1), ""),
    "MA(1) with noise": (model("w + th * w[-1] + v", {"th": 0.5, "q": 1, "r": 1}), "th q r"),
    "a cubic in calendar time": (
        model("a + b * t + g * t^2 + h * t^3 + v", {"a": 1, "b": 0.1, "g": 0.5, "h": 1e-3, "r": 1e-8}, times=MONTHS),
        "",
    ),
    "a high level": (model("x", {"a": 5e9, "c": 0.5, "q": 1}, {"x": "a + c * x[-1] + w"}), ""),
    "the sixth harmonic": (
        model("A * cos(12 * pi * t) + B * sin(12 * pi * t) + v", {"A": 1, "B": 1, "r": 1}, times=MONTHS),
        "B",
    ),
    "nearly the sixth harmonic": (model("B * sin(3.141592653589793 * t) + v", {"B": 1, "r": 1}), ""),
    "counts with a level": (model("poisson(exp(m + l))", {"q": 0.02, "m": 2}, **LEVEL), "m"),
    "counts with a size": (model("negative_binomial(exp(x), k)", {"c": 0.5, "q": 1, "k": 3}, AR1), ""),
    "volatility scaled twice": (model("normal(0, s^2 * exp(m + x))", {"c": 0.5, "q": 1, "s": 2, "m": 1}, AR1), "s m"),
}


@pytest.mark.parametrize(("written", "unidentified"), TEXTBOOK.values(), ids=TEXTBOOK)
def test_the_rank_is_the_textbook_one(written, unidentified):
    assert Moments(written, N).rank().unidentified == set(unidentified.split())


def test_each_flat_direction_is_counted():
    assert Moments(model("g * l + m + v", {"q": 1, "r": 1, "g": 2, "m": 1}, **LEVEL), N).rank().deficiency == 2


def test_equivalent_points_are_told_from_others():
    moments = Moments(model("cos(t + ph) + w + th * w[-1]", {"th": 0.3, "q": 1, "ph": 1}), N)
    assert moments.is_equivalent({"th": 1 / 0.3, "q": 0.09})
    assert moments.is_equivalent({"ph": 1 - 2 * pi})
    assert not moments.is_equivalent({"th": 3.333, "q": 0.09})
    assert not moments.is_equivalent({"ph": -1})
    assert moments.equivalent_near({"th": 3.33, "q": 0.09})["th"] == pytest.approx(1 / 0.3)
    assert moments.equivalent_near({"th": 3.33})["th"] == pytest.approx(0.3)  # The truth, since q must change too.


@pytest.mark.parametrize("seed", range(40))
def test_the_rank_agrees_with_construction_in_two_forms(seed):
    for case in (generate(seed), generate(seed, form=1)):
        moments = Moments(case.model, case.n)
        rank = moments.rank()
        assert case.parts == generate(seed).parts
        assert rank.unidentified == (set() if case.has_too_few_moments else case.unidentified)
        assert rank.deficiency <= 1
        assert all(map(moments.is_equivalent, case.equivalents))


def test_the_mix_has_every_part_and_each_verdict():
    cases = [generate(seed) for seed in range(1500)]
    used = Counter(part for case in cases for part in case.parts)
    listed = [*parts.TRENDS, *parts.STATIONARY, *chain(*parts.EFFECTS), *parts.DISTRIBUTIONS]
    assert all(used[part.__name__] for part in [*listed, *redundancies.REDUNDANCIES, *redundancies.LINEAR_REDUNDANCIES])
    assert np.mean([bool(case.unidentified) for case in cases]) == pytest.approx(1 / 3, abs=4 * np.sqrt(2 / 9 / 1500))
    assert sum(bool(case.equivalents) and not case.unidentified for case in cases) > 200
