"""The ARIMA models nested in one: the same differencing, with fewer terms or no mean."""

from dataclasses import replace

from tsident.families.arima.structure import ArimaStructure
from tsident.inference.nesting import is_affordable


def terms(model: ArimaStructure) -> dict[str, int]:
    """The order of each polynomial: ar, ma, sar and sma."""
    return {name: block.stop - block.start for name, block in model.blocks.items()}


def without(model: ArimaStructure, fewer: dict[str, int]) -> ArimaStructure:
    """The model with so many fewer terms in the polynomials named."""
    p, q, seasonal_p, seasonal_q = (count - fewer.get(name, 0) for name, count in terms(model).items())
    seasonal_order = (seasonal_p, model.seasonal_order[1], seasonal_q, model.period)
    return replace(model, order=(p, model.order[1], q), seasonal_order=seasonal_order)


def one_smaller(model: ArimaStructure) -> list[ArimaStructure]:
    models = [without(model, {name: 1}) for name, count in terms(model).items() if count]
    if model.fit_mean:
        models.append(replace(model, fit_mean=False))
    return models


def is_large(model: ArimaStructure) -> bool:
    """Whether it has too many models within it to fit them all."""
    return not is_affordable(model, one_smaller)
