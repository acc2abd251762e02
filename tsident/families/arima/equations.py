"""An ARIMA model written out. B is the backshift: B y[t] = y[t-1]."""

from tsident.families import notation
from tsident.families.arima.structure import ArimaStructure

SHOCKS = "e[t] has variance sigma2"


def written_out(model: ArimaStructure) -> tuple[str, ...]:
    inputs = notation.effects(name for name, _ in model.places)
    if model.trend:
        inputs.append("trend * t")
    if model.period or model.order[1]:
        return (*_regression(inputs), _in_operators(model, "u" if inputs else "y"), SHOCKS)

    if model.fit_mean:
        inputs.insert(0, "mean")
    errors = "u" if inputs else "y"
    terms = [notation.lagged("ar", model.p, errors), "e[t]", notation.lagged("ma", model.q, "e")]
    return (*_regression(inputs), f"{errors}[t] = {notation.total(terms)}", SHOCKS)


def _regression(inputs: list[str]) -> list[str]:
    return [f"y[t] = {notation.total([*inputs, 'u[t]'])}"] if inputs else []


def _in_operators(model: ArimaStructure, series: str) -> str:
    seasonal_p, seasonal_d, seasonal_q, period = model.seasonal_order
    differenced = notation.product(
        notation.differences(model.order[1]), notation.differences(seasonal_d, period), f"{series}[t]"
    )
    centred = f"({differenced} - mean)" if model.fit_mean else differenced
    ar = notation.polynomial("ar", model.p, "-"), notation.polynomial("sar", seasonal_p, "-", period)
    ma = notation.polynomial("ma", model.q, "+"), notation.polynomial("sma", seasonal_q, "+", period)
    return f"{notation.product(*ar, centred)} = {notation.product(*ma, 'e[t]')}"
