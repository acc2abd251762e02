"""Whether one ARIMA model can be the same process as another, and at which values."""

from dataclasses import replace

import numpy as np

from tsident.arrays import Floats
from tsident.families.arima.structure import MAX_ORDER, TREND, ArimaStructure
from tsident.inference.structure import Structure


def embed(model: ArimaStructure, other: Structure, values: Floats) -> Floats | None:
    if not isinstance(other, ArimaStructure):
        return None
    if model.effects or other.effects:
        return _with_effects(model, other, values)
    if not np.array_equal(model.delta, other.delta):
        surplus = _over_differenced(other, values, model)
        return embed(model, *surplus) if surplus else None
    if other.has_seasonal_terms and other.period != model.period:
        return model.matching(_multiplied_out(other, values))  # A long enough plain model holds a seasonal one.
    return model.matching(dict(zip(other.parameters, values, strict=True)))


def _with_effects(model: ArimaStructure, other: ArimaStructure, values: Floats) -> Floats | None:
    """The errors must be the same process, and every effect that is not zero must be there, on the same input."""
    true = dict(zip(other.parameters, values.tolist(), strict=True))
    effects = {name: true[name] for name, _ in other.places}
    if any(value and model.inputs.get(name) != other.inputs[name] for name, value in effects.items()):
        return None
    of_errors = embed(replace(model.errors, fit_mean=True), other.errors, np.delete(values, other.effect_block))
    if of_errors is None:
        return None
    named = dict(zip(replace(model.errors, fit_mean=True).parameters, of_errors.tolist(), strict=True)) | effects

    # One difference turns a trend into a mean, so that either can stand for the other. A second leaves nothing of it.
    slope = true[TREND.name] if other.trend else 0.0
    differences = model.order[1] + model.seasonal_order[1]
    if differences == 1:
        lag = len(model.delta)
        slope += named.pop("mean") / lag
        if not model.trend:
            named["mean"], slope = slope * lag, 0.0
    if slope and differences < 2:
        if not model.trend:
            return None
        named[TREND.name] = slope
    return model.matching(named)


def _multiplied_out(model: ArimaStructure, values: Floats) -> dict[str, float]:
    """The values by name, with the seasonal factors multiplied into the plain ones."""
    named = dict(zip(model.parameters[model.coefficients :], values[model.coefficients :], strict=True))
    for part, coefficients in zip(("ar", "ma"), model.polynomials(values), strict=True):
        named |= {f"{part}{lag}": value for lag, value in enumerate(coefficients, start=1)}
    return named


def _over_differenced(
    true: ArimaStructure, values: Floats, fitted: ArimaStructure
) -> tuple[ArimaStructure, Floats] | None:
    """The same process as `fitted` differences it: a surplus difference adds a unit MA root and takes the mean."""
    plain, seasonal = fitted.order[1] - true.order[1], fitted.seasonal_order[1] - true.seasonal_order[1]
    if min(plain, seasonal) < 0 or (true.period not in (0, fitted.period) and (seasonal or true.seasonal_order[1])):
        return None
    ar, ma, sar, sma = (values[block] for block in true.blocks.values())
    ma, sma = (np.convolve([1, *part], np.poly(np.ones(k)))[1:] for part, k in ((ma, plain), (sma, seasonal)))
    if max(len(ma), len(sma)) > MAX_ORDER:
        return None
    season = (len(sar), fitted.seasonal_order[1], len(sma), true.period or fitted.period)
    return ArimaStructure((len(ar), fitted.order[1], len(ma)), season), np.concatenate([ar, ma, sar, sma, values[-1:]])
