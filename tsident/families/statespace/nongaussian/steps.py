"""Steps for central differences of log-likelihoods, chosen by the change that they make in them.

No size of a parameter can say how long a step should be: that depends on the other parameters, on n and on the level of
the data. So steps are tried from the very shortest, each ten times the last, until one makes a clear change. They are
then shortened again for as long as that makes the slopes agree better, which ends where rounding error takes over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsident.arrays import Floats

GROWTH = 10.0
MOST_TRIALS = 70
SHORTEST = 1e-15  # Of a move, as a share of the value that it moves. A value of 0 counts as being this large itself.
CLEAR_CHANGE = 0.02  # In a log-likelihood: far above its rounding error, and a small part of a standard error.

Logliks = Callable[[Floats], Floats]  # From points (P, k) to the log-likelihoods (P, count) of some series.


class Step(NamedTuple):
    length: float  # A multiple of the axis. NaN if no step on both sides has a likelihood.
    error: float  # About the root mean square error of the slopes that it gives.


def choose_step(logliks: Logliks, values: Floats, axis: Floats) -> Step:
    """For slopes along `axis` (k,) at `values` (k,)."""
    (here,), moved = logliks(values[None]), axis != 0
    if not moved.any():
        return Step(1.0, 0.0)
    shortest = SHORTEST * np.min(np.where(values, np.abs(values), SHORTEST)[moved] / np.abs(axis[moved]))
    lengths, changes, slopes = shortest * GROWTH ** np.arange(MOST_TRIALS), [], []
    for length in lengths:
        ahead, behind = logliks(values + np.outer([length, -length], axis))
        if not np.isfinite(ahead - behind).all():
            break
        changes.append(max(_size(ahead - here), _size(behind - here)))
        slopes.append((ahead - behind) / (2 * length))
        if changes[-1] > CLEAR_CHANGE:
            break
    if len(slopes) < 2:
        return Step(np.nan, np.nan)

    def error(trial: int) -> float:
        rounding = np.finfo(float).eps * _size(here) / lengths[trial - 1]
        return _size(slopes[trial] - slopes[trial - 1]) + rounding

    trial = len(slopes) - 1
    if len(slopes) == MOST_TRIALS:  # The change levels off, as for the phase of a faint cycle. Stop well short of that.
        trial = max(1, int(np.argmax(changes >= CLEAR_CHANGE * np.max(changes))))
    while trial > 1 and error(trial - 1) < error(trial):
        trial -= 1
    # Two slopes differ by the longer step's truncation error and the shorter one's rounding error.
    return Step(lengths[trial] / np.sqrt(GROWTH), error(trial))


def _size(numbers: Floats) -> float:
    return float(np.sqrt(np.mean(numbers**2)))
