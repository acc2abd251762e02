"""The exact Fisher information of a state-space model, at the sample size and the observation times themselves."""

from functools import lru_cache

import numpy as np

from tsident.arrays import Floats
from tsident.families import kalman
from tsident.families.information import gap_patterns, grown
from tsident.families.statespace.structure import StateSpaceStructure


def state_space_information(model: StateSpaceStructure, values: Floats, n: int, missing: float) -> Floats:
    listed = [each.known for each in model.inputs] + ([len(model.times)] if isinstance(model.times, tuple) else [])
    if n > min(listed, default=n):
        return np.full((len(values), len(values)), np.nan)
    point = tuple(values.tolist())
    steps = n if listed else kalman.affordable_steps(model.system.filtering[1], len(values))
    return grown(lambda length: _information(model, point, length, missing), n, steps)


@lru_cache(maxsize=64)
def _information(model: StateSpaceStructure, values: tuple[float, ...], n: int, missing: float) -> Floats:
    pool, layout = model.system.filtering
    steady, timed = pool.layers(model.parameters, np.array(values), model.clock(n))
    patterns = gap_patterns((n, len(model.observed)), missing, kalman.affordable_steps(layout, len(values)))
    return kalman.information(layout, steady, timed, patterns, model.written.start_depends_on_parameters)
