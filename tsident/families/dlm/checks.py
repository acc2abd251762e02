"""What a dynamic linear model refuses: true values, and series that its regressors do not suit."""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design

MIN_PRECISION = 1e-9  # Of a stationary part: its shocks' variance over its own. A search stays well above it.


def check_values(model: DlmStructure, values: Floats) -> None:
    named = dict(zip(model.parameters, values.tolist(), strict=True))
    for name in model.variances:
        if named[name] and not 1e-100 <= named[name] <= 1e100:
            raise KeyedError(
                ("values", name), f"{name} is a variance: it must be 0, or from 1e-100 to 1e100, not {named[name]:g}."
            )
    if not any(named[name] for name in model.variances):
        raise KeyedError(
            "values", "no variance is positive, so nothing is random. Give some: {sigma2_obs: 1, sigma2_level: 0.1}."
        )
    if model.cycle:
        damping, period = named["cycle_damping"], named["cycle_period"]
        if damping < 0 or 1 - damping**2 < MIN_PRECISION:
            raise KeyedError(
                ("values", "cycle_damping"), f"cycle_damping must be at least 0 and under 1, not {damping:.12g}."
            )
        if period < 2 - 1e-9:
            raise KeyedError(
                ("values", "cycle_period"), f"cycle_period is in observations, and must be at least 2, not {period:g}."
            )
    if not model.ar_precision(model.box(values)) > MIN_PRECISION:
        shown = ", ".join(f"{value:.12g}" for value in values[model.ar])
        raise KeyedError(
            "values",
            f"the AR coefficients [{shown}] are not stationary. Make them smaller, and leave a unit root to the level.",
        )


def check_measured(model: DlmStructure, kept: Floats) -> None:
    """Refuse a fixed coefficient that some series, a row of `kept`, cannot tell from the other unknowns."""
    for j, effect in enumerate(model.effects):
        if not kept[:, j].all():
            raise KeyedError(
                dict(model.places)[effect.name],
                f"the data cannot measure '{effect.name}': wherever the series has a value it is zero, or the level, "
                "slope, seasonal and other regressors could make the same pattern. Remove it, or the part it repeats.",
            )


def check_length(model: DlmStructure, n: int) -> None:
    model.check_span(n)
    if model.effects:
        _check_effects(model, np.where(Design(model, n).known, 0.0, np.nan))


def check_series(model: DlmStructure, y: Floats) -> None:
    model.check_regressors(~np.isnan(y))
    if model.effects:
        _check_effects(model, y)


def _check_effects(model: DlmStructure, y: Floats) -> None:
    if np.isfinite(y).sum() >= model.min_observations:  # A series that is too short has a message of its own.
        check_measured(model, kernels.dlm_paths.project(y[None], Design(model, len(y)).paths)[2])
