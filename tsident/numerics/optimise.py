"""Many BFGS climbs at once, over one batched objective, with gradients by finite differences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.numerics import Objective, evaluate

TOLERANCE = 1e-11
NO_GAIN = 1e4  # A fresh climb that gains under this many tolerances began at the top.
MAX_FLOATS = 2_000_000  # Per call of the objective, and per set of inverse Hessians: this bounds memory at any order.


@dataclass(frozen=True)
class Stage:
    """A run of BFGS steps that begins with no memory of the curvature."""

    central: bool  # Whether its differences are central, or only forward.
    steps: int
    steps_per_coordinate: int  # BFGS learns the curvature about one direction a step.

    @property
    def difference(self) -> float:
        """Near the square root and the cube root of the rounding error, which balance it against truncation."""
        return 3e-6 if self.central else 1e-7


# Forward differences are cheap and nearly always enough. Climbs that they cannot finish go on with central ones.
TO_THE_TOP = (
    Stage(central=False, steps=40, steps_per_coordinate=10),
    Stage(central=True, steps=90, steps_per_coordinate=10),
)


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
    objective: Objective,
    starts: Floats,
    rows: Ints,
    known: Floats | None = None,
    tolerance: float = TOLERANCE,
    stages: Sequence[Stage] = TO_THE_TOP,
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
    if count <= size:
        return _maximise_together(objective, starts, rows, known, tolerance, stages)
    climbs = Climbs(np.empty((count, k)), np.empty(count), np.empty(count, dtype=bool), np.empty(count, dtype=bool))
    for first in range(0, count, size):
        piece = np.arange(first, min(first + size, count))
        climbs.place(piece, _maximise_together(objective, starts[piece], rows[piece], known[piece], tolerance, stages))
    return climbs


def _maximise_together(
    objective: Objective, starts: Floats, rows: Ints, known: Floats, tolerance: float, stages: Sequence[Stage]
) -> Climbs:
    bfgs, (count, k) = kernels.bfgs, starts.shape
    state, scalars, inverse = np.zeros((count, 4, k)), np.zeros((count, 5)), np.empty((count, k, k))
    outcome = np.zeros(count, dtype=np.int64)
    state[:, bfgs.POINT] = starts
    unfinished = np.arange(count)
    for stage in stages:
        if not len(unfinished):
            break
        before = scalars[unfinished, bfgs.VALUE]
        state[unfinished, bfgs.TRIAL] = state[unfinished, bfgs.POINT]
        scalars[unfinished, bfgs.VALUE], scalars[unfinished, bfgs.RADIUS] = -np.inf, bfgs.FIRST_STEP
        inverse[unfinished], outcome[unfinished] = np.eye(k), bfgs.RUNNING

        running, h = unfinished.copy(), stage.difference
        for _ in range(stage.steps + stage.steps_per_coordinate * k):
            if not len(running):
                break
            values = evaluate(objective, bfgs.stencil(state, running, h, stage.central), rows[running])
            still_running = bfgs.advance(values, running, state, scalars, inverse, outcome, known, h, tolerance)
            running = running[:still_running]

        if stage.central:
            gained = scalars[unfinished, bfgs.VALUE] - before
            scalars[unfinished, bfgs.VALUE] = np.maximum(scalars[unfinished, bfgs.VALUE], before)
            # A fresh climb that gains nothing, or ends where no step helps, is at the top as far as doubles can tell.
            at_the_top = (gained < NO_GAIN * tolerance) | (outcome[unfinished] == bfgs.STALLED)
            outcome[unfinished[at_the_top]] = bfgs.CONVERGED
        unfinished = np.flatnonzero((outcome == bfgs.RUNNING) | (outcome == bfgs.STALLED))
    return Climbs(state[:, bfgs.POINT], scalars[:, bfgs.VALUE], outcome == bfgs.CONVERGED, outcome == bfgs.JOINED)
