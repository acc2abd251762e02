"""A linear Gaussian working model, whose fit says where to look for a frequency, a break date or a rate.

Its data are the signals that the values suggest by themselves, and its equations are the signals' own, with noise.
"""

import re

import numpy as np

from tsident.arrays import Floats
from tsident.families.statespace.likelihood import StateSpaceLikelihood
from tsident.families.statespace.scan import Scan
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.maximum import completed, find_maxima

MODES = 4
NOISE = "_working_noise"


def working_model(model: StateSpaceStructure) -> StateSpaceStructure:
    """A parameter that is only ever met as log(L) becomes that logarithm, which can be concentrated out."""
    source = model.source
    shocks, observed = dict(source.shocks), dict(source.observed)
    for i, each in enumerate(source.distributions):
        shocks[f"{NOISE}{i}"] = f"{NOISE}{i}_variance"
        observed[each.series] = f"{observed[each.series]} + {NOISE}{i}"

    elsewhere = " ".join([*shocks.values(), *dict(source.states).values(), *observed.values()])
    met, logged = set(re.findall(r"\w+", elsewhere)), set(re.findall(r"\blog\((\w+)\)", " ".join(observed.values())))
    logged &= set(model.parameters) - set(re.findall(r"\w+", re.sub(r"\blog\(\w+\)", "", elsewhere)))
    for name in logged:
        observed = {key: re.sub(rf"\blog\({name}\)", f"_log_{name}", text) for key, text in observed.items()}

    limits = zip(model.parameters, model.limits, strict=True)
    ranges = {name: (limit.lower, limit.upper) for name, limit in limits if name in met - logged}
    ranges = {name: ends for name, ends in ranges.items() if np.isfinite(ends).any()}
    held = tuple((name, value) for name, value in model.system.equations.source.numbers if name in met - {"dt"})
    return StateSpaceStructure(
        shocks, source.states, observed, ranges, (), model.diffuse, model.inputs, model.times, _held=held
    )


def working_modes(working: StateSpaceStructure, signals: Floats) -> dict[str, Floats]:
    """Each parameter's values (MODES, count) at the highest modes. A series with fewer repeats its best."""
    with np.errstate(all="ignore"):
        likelihood = StateSpaceLikelihood(working, signals)
        points, _ = find_maxima(likelihood, "global").distinct(MODES)
        points = np.where(np.isnan(points), points[:, :1], points).swapaxes(0, 1)
        values = likelihood.values(likelihood.space.constrain(points))
    values = likelihood.in_data_units(values, np.arange(len(signals)))
    return dict(zip(working.parameters, np.moveaxis(values, 2, 0), strict=False))


def working_modes_within(model: StateSpaceStructure, signals: Floats, maxima: Floats, drop: float) -> Floats:
    """The model's `maxima` (B, k), with the curves and means of each working mode within `drop`: (R, B, k)."""
    working, rows = working_model(model), np.arange(len(signals))
    scan = Scan(working, signals)
    if not scan.blocks:
        return np.empty((0, *maxima.shape))
    with np.errstate(all="ignore"):
        likelihood = StateSpaceLikelihood(working, signals)
        best = completed(likelihood, find_maxima(likelihood, "global").distinct(1)[0])[:, 0]
        values = likelihood.in_data_units(likelihood.values(likelihood.space.constrain(best)), rows)
        modes = scan.modes_within(values, rows, drop)
    out = np.where(np.isnan(modes[..., :1]), np.nan, maxima)
    wanted = {name for curve in scan.curves for name in curve.names}.union(working.mean_parameters)
    for name in wanted.intersection(model.parameters):
        out[..., model.parameters.index(name)] = modes[..., working.parameters.index(name)]
    return out
