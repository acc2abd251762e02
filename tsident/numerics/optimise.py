"""Many BFGS climbs at once, over one batched objective, with gradients by finite differences."""

from dataclasses import dataclass

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.numerics import Objective, evaluate

TOLERANCE = 1e-11
MAX_FLOATS = 2_000_000  # Per call of the objective, and per set of inverse Hessians: this bounds memory at any order.


@dataclass
class Climbs:
    """Where climbs ended. One that could not start has the value -inf."""

    points: Floats
    values: Floats
    converged: Bools
    joined: Bools

    def place(self, rows: Ints, other: "Climbs") -> None:
        for name, array in vars(other).items():
            getattr(self, name)[rows] = array


def maximise(
    objective: Objective, starts: Floats, rows: Ints, known: Floats | None = None, tolerance: float = TOLERANCE
) -> Climbs:
    """Climb from `starts` (B, k). The objective should curve by about 1, as a log-likelihood per observation does.

    A climb has converged when its next step promises to gain under half of `tolerance`.
    A row of `known` (B, k + 2) holds a maximum already found, its value, and the lowest value still of interest.
    A climb stops early, as `joined`, once it is clearly bound for that maximum or for less than that value.
    """
    count, k = starts.shape
    if known is None:
        known = np.full((count, k + 2), np.nan)
    size = max(1, MAX_FLOATS // max(1, 2 * k * k))
    if count > size:
        pieces = [slice(i, i + size) for i in range(0, count, size)]
        parts = [
            vars(maximise(objective, starts[piece], rows[piece], known[piece], tolerance)).values() for piece in pieces
        ]
        return Climbs(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    bfgs = kernels.bfgs
    state, scalars, inverse = np.zeros((count, 4, k)), np.zeros((count, 5)), np.empty((count, k, k))
    outcome = np.zeros(count, dtype=np.int64)
    state[:, bfgs.POINT] = starts
    active = np.arange(count)
    # Forward differences are cheap and nearly always enough. Climbs that they cannot finish go on with central ones.
    for h, central, steps in ((1e-7, False, 40), (3e-6, True, 90)):
        if not len(active):
            break
        before = scalars[active, bfgs.VALUE]
        state[active, bfgs.TRIAL] = state[active, bfgs.POINT]
        scalars[active, bfgs.VALUE], scalars[active, bfgs.RADIUS] = -np.inf, bfgs.FIRST_STEP
        inverse[active], outcome[active] = np.eye(k), bfgs.RUNNING
        running = active.copy()
        for _ in range(steps + 10 * k):
            if not len(running):
                break
            values = evaluate(objective, bfgs.stencil(state, running, h, central), rows[running])
            running = running[: bfgs.advance(values, running, state, scalars, inverse, outcome, known, h, tolerance)]
        if central:
            gained = scalars[active, bfgs.VALUE] - before
            scalars[active, bfgs.VALUE] = np.maximum(scalars[active, bfgs.VALUE], before)
            # A fresh climb that gains nothing, or ends where no step helps, is at the top as far as doubles can tell.
            outcome[active[(gained < 1e4 * tolerance) | (outcome[active] == bfgs.STALLED)]] = bfgs.CONVERGED
        active = np.flatnonzero((outcome == bfgs.RUNNING) | (outcome == bfgs.STALLED))
    return Climbs(state[:, bfgs.POINT], scalars[:, bfgs.VALUE], outcome == bfgs.CONVERGED, outcome == bfgs.JOINED)
