"""The exact Fisher information of a state-space model, at the sample size and the observation times themselves."""

from functools import lru_cache

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import kalman
from tsident.families.information import gap_patterns, grown
from tsident.families.statespace.structure import StateSpaceStructure

BEYOND_BUDGET = 50  # Times the usual steps of the recursion: the most that a model which depends on t may take.


def state_space_information(model: StateSpaceStructure, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
    """(f, f), about moves along the columns of `axes` (k, f). It is NaN for a series that is too long to compute.

    Only where all times are alike is a long series' information extrapolated from a shorter one's.
    """
    listed = [each.known for each in model.inputs] + ([len(model.times)] if isinstance(model.times, tuple) else [])
    steps = kalman.affordable_steps(model.system.filtering[1], len(values))
    if "t" in model.written.equations.timed and not listed:
        listed = [BEYOND_BUDGET * steps]
    if n > min(listed, default=n):
        return np.full((axes.shape[1], axes.shape[1]), np.nan)
    point, moves = tuple(values.tolist()), tuple(map(tuple, axes.tolist()))
    return grown(lambda length: _information(model, point, length, missing, moves), n, n if listed else steps)


@lru_cache(maxsize=64)
def _information(
    model: StateSpaceStructure, values: tuple[float, ...], n: int, missing: float, axes: tuple[tuple[float, ...], ...]
) -> Floats:
    try:
        model.check_times(np.array(values), n)
    except KeyedError:  # As when a variance turns negative, at a larger n than the study's.
        return np.full((len(axes[0]), len(axes[0])), np.nan)
    pool, layout = model.system.filtering
    steady, timed = pool.layers(model.parameters, np.array(values), model.clock(n), np.array(axes))
    patterns = gap_patterns((n, len(model.observed)), missing, kalman.affordable_steps(layout, len(values)))
    return kalman.information(layout, steady, timed, patterns, np.array(model.initial_values))
