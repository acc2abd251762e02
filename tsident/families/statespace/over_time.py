"""The checks of true values whose answer can change from one time to the next."""

from collections.abc import Mapping

import numpy as np

from tsident.arrays import Bools
from tsident.errors import KeyedError
from tsident.families import kalman
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.system import System

NO_NOISE = 1e-15  # A one-step variance this far below the series' largest is rounding error.


def check_coefficients(system: System, named: Mapping[str, float], clock: Clock, shocks: Mapping[str, str]) -> None:
    """`shocks` are those that were written as such. Any other is the noise of a series' normal(mean, variance)."""
    equations, program = system.equations, system.program
    forms = {("states", name): form for name, form in equations.states.items()}
    forms |= {("observed", name): form for name, form in equations.observed.items()}
    variances = [
        (("shocks", name) if name in shocks else ("observed", name.removesuffix("_noise")), step)
        for name, step in equations.variances.items()
    ]
    keyed = [(key, step) for key, form in forms.items() for step in form.values()] + variances
    results = program.run({**clock, **named}, [step for _, step in keyed])
    for key, step in keyed:
        if (wrong := ~(np.abs(results[step]) <= 1e100)).any():
            cause = f"at the true values, {program.text(step)} is not a number within ±1e100{when(wrong)}."
            raise KeyedError(key, f"{cause} Look for a division by zero, or the log or root of a negative number.")
    for key, step in variances:
        if np.any(wrong := results[step] < 0):
            cause = f"at the true values this variance is {np.extract(wrong, results[step])[0]:.4g}{when(wrong)}."
            raise KeyedError(key, f"{cause} Change them, or the formula, so that it is not negative.")


def check_noise(system: System, numbers: kalman.Numbers) -> None:
    """Refuse values at which the data have no density, because some value follows exactly from those before it."""
    n, p = numbers.known.shape[1], system.series
    zeros, rows = np.zeros((1, n, p)), np.zeros(1, dtype=np.int64)
    variances = kalman.predictions(system.filtering[1], numbers, zeros, rows)[1][0]
    finite = np.where(np.isfinite(variances), variances, 0.0)
    if np.isnan(variances).any() or (variances <= NO_NOISE * finite.max(axis=0)).any():
        cause = "at these values a series follows exactly from the past and the other series."
        raise KeyedError("values", f"{cause} Give a shock that reaches it a positive variance.")


def when(wrong: Bools) -> str:
    """The words for the first time at which something is wrong, if that depends on the time."""
    return f" at observation {np.argmax(wrong) + 1:,}" if np.size(wrong) > 1 else ""
