"""What such a model refuses: equations that its likelihood cannot take, true values, and impossible data."""

import numpy as np

from tsident.arrays import Floats
from tsident.errors import BadValue, KeyedError
from tsident.families.statespace.checks import check_inputs
from tsident.families.statespace.nongaussian.outcomes import Binomial
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.program import ZERO

MAX_VALUES = 100_000  # In all the series together. The kernel keeps some 3 kB for each.


def check_equations(model: NonGaussianStructure) -> None:
    system = model.written
    names, parameters = system.program.names, system.equations.parameters.keys()
    for (series, _), outcome in zip(model.observed, model.outcomes, strict=True):
        if isinstance(outcome, Binomial) and (
            unknown := names[system.equations.arguments[series]["size"]] & parameters
        ):
            cause = f"a binomial's size must be known, and {min(unknown)} would be a parameter."
            raise KeyedError(("observed", series), f"{cause} Write a number, or list it under `inputs`.")

    # Under a flat start, the likelihood would rise without limit as a parameter shrank what the start adds to the data.
    for j in range(system.size - system.diffuse, system.size):
        moves, readings = system.weights[: system.size, j], system.weights[system.size :, j][: system.series]
        estimated = [names[step] & parameters for step in readings if step != ZERO]
        culprits = set().union(*[names[step] & parameters for step in moves], *(estimated if all(estimated) else ()))
        if culprits:
            name = system.carried[j].name
            cause = f"{min(culprits)} multiplies {name}, whose flat start then leaves the likelihood without a scale."
            raise KeyedError("diffuse", f"{cause} Write a number in its place, or make {name} stationary.")


def check_length(model: NonGaussianStructure, n: int) -> None:
    if (count := n * len(model.observed)) > MAX_VALUES:
        cause = f"with distributions or `recorded`, the limit is {MAX_VALUES:,} values, and there are {count:,}."
        raise KeyedError("observed", f"{cause} Use a shorter series.")
    model.check_arguments(model.clock(n))


def check_values(model: NonGaussianStructure, values: Floats) -> None:
    model.check_arguments(model.clock(model.min_observations), values)


def check_data(model: NonGaussianStructure, data: Floats) -> None:
    """Of series (count, n, p)."""
    check_inputs(model, ~np.isnan(data).min(axis=(0, 2)))
    known = model.arguments(model.clock(data.shape[1]))
    for j, (series, _) in enumerate(model.observed):
        impossible, wanted = model.outcomes[j].impossible(data[..., j], known[j])
        for row, t in np.argwhere(impossible)[:1].tolist():
            cure = "Correct it, or leave it out as a missing value."
            raise BadValue(
                ("observed", series), t, f"{series} is {data[row, t, j]:.10g}, but it must be {wanted}. {cure}"
            )
