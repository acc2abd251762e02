"""Whether one dynamic linear model can be the same process as another, and at which values.

Diffuse states start at zero, so a part without shocks adds nothing to a simulated series, and need not be matched.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.families.dlm.structure import DlmStructure


def embed(model: DlmStructure, other: DlmStructure, values: Floats) -> Floats | None:
    truth = dict(zip(other.parameters, values.tolist(), strict=True))
    truth = _under_our_seasons(model, other, truth)
    idle = set() if truth.get("sigma2_ar") else set(other.parameters[other.ar])
    idle |= set() if truth.get("sigma2_cycle") else {"cycle_damping", "cycle_period"}
    idle |= {regressor.name for regressor in model.drifting}  # The start of a drifting coefficient can be anything.
    if any(value and name not in model.parameters and name not in idle for name, value in truth.items()):
        return None
    ours = model.inputs
    for name, theirs in other.inputs.items():
        if (truth.get(name) or truth.get(f"sigma2_{name}")) and ours.get(name) != theirs:
            return None
    if model.cycle:
        low, high = model.cycle.min_period, model.cycle.max_period
        if not low * (1 - 1e-9) <= truth.get("cycle_period", 0.0) <= high * (1 + 1e-9):
            if truth.get("sigma2_cycle"):
                return None
            truth["cycle_period"] = float(np.sqrt(low * high))  # A cycle without shocks is the same at any period.
    return np.array([truth.get(name, 0.0) for name in model.parameters])


def _under_our_seasons(model: DlmStructure, other: DlmStructure, truth: dict[str, float]) -> dict[str, float]:
    """Each seasonal variance takes the name that `model` has for the same pattern, or else one that it lacks."""
    ours = {(each.period, each.form, each.waves): name for name, each in model.seasons.items()}
    renamed = {
        f"sigma2_{name}": f"sigma2_{ours.get((each.period, each.form, each.waves), f'unmatched {name}')}"
        for name, each in other.seasons.items()
    }
    return {renamed.get(name, name): value for name, value in truth.items()}
