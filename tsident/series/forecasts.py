"""Forecasts of an observed series: at the estimate, over the posterior, and of values held out."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError, KeyedError
from tsident.estimators.estimator import Estimator
from tsident.families.statespace.nongaussian.recorded import predict_recorded
from tsident.inference.model import Model
from tsident.numerics.mixtures import mixture_quantiles
from tsident.series.fitted import Fitted, fit_series
from tsident.series.holdout import Accuracy, compare_holdout, split
from tsident.series.prepared import PreparedSeries
from tsident.series.screening import Unavailable

MAX_DRAWS = 2000
MAX_PREDICTIONS = 4_000_000  # Draws times observations.


@dataclass(frozen=True)
class Forecast:
    """Arrays are (horizon, dimension), on the scale that the model sees."""

    mean: Floats
    se: Floats
    median: Floats
    lower: Floats
    upper: Floats


def default_horizon(prepared: PreparedSeries) -> int:
    return min(2 * (prepared.period or 5), 60)


def forecast(fitted: Fitted, horizon: int) -> Forecast:
    """With the parameters taken as known."""
    return _mixture(fitted, fitted.values[None], horizon)


def posterior_forecast(fitted: Fitted, draws: Floats, horizon: int) -> Forecast:
    """The mixture, over posterior draws (count, k), of each one's forecast."""
    return _mixture(fitted, thinned(draws, fitted.prepared.values.size + horizon, MAX_DRAWS), horizon)


def _mixture(fitted: Fitted, values: Floats, horizon: int) -> Forecast:
    from scipy.special import ndtr, ndtri

    means, sds = _ahead(fitted, values, horizon)
    shares = np.array([0.5, (1 - fitted.level) / 2, (1 + fitted.level) / 2])
    quantiles = fitted.model.forecast_quantiles(fitted.prepared.values, values, horizon, shares)
    if quantiles is None:
        each = means + ndtri(shares)[:, None, None, None] * sds
        quantiles = mixture_quantiles(lambda x: ndtr((x - means) / sds), each, shares)
    se = sds[0] if len(values) == 1 else np.sqrt((sds**2).mean(axis=0) + means.var(axis=0))
    return Forecast(means.mean(axis=0), se, *quantiles.reshape(len(shares), *se.shape))


def thinned(draws: Floats, length: int, most: int) -> Floats:
    """Evenly spaced draws: `most` of them, or fewer for a long series."""
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), most, max(20, MAX_PREDICTIONS // length))).astype(int)]


def check_holdout(prepared: PreparedSeries, model: Model, estimator: Estimator, horizon: int) -> None:
    """Refuse, before any work, a holdout that leaves too little to fit."""
    history, _ = split(prepared.columns[:, 0], horizon)
    left, needed = int(np.isfinite(history).sum()), estimator.needs(model)
    if left < needed:
        raise InputError(f"A holdout of {horizon} leaves {left} values, and {model.label} needs {needed}. Lower it.")


def holdout(fitted: Fitted, horizon: int, ends: Floats | None = None) -> list[dict[str, Accuracy | Unavailable]]:
    """For each dimension: the errors of a refit that has not seen the last values, and of the baselines.

    `ends` (2, n) are the values' lower and upper ends, on the model's scale, if the data are listed intervals.
    """
    prepared, back = fitted.prepared, fitted.prepared.back
    history = replace(prepared, values=prepared.values[: len(split(prepared.columns[:, 0], horizon)[0])])
    label, instead = fitted.model.label, {}
    try:
        point = _point_forecast(fit_series(history, fitted.model, fitted.estimator, fitted.level), horizon, ends)
    except KeyedError:  # A part of the structure, such as a late intervention. Other models may still be scored.
        point = np.full((horizon, len(prepared.names)), np.nan)
        instead[label] = Unavailable(f"one of its terms can be estimated only from the last {horizon} values")
    except InputError as error:
        raise InputError(f"With the last {horizon} values held out, {error}") from None
    actual, point = (back.invert(x) if back else x for x in (prepared.columns, point))
    if ends is not None:
        ends = back.invert(ends[:, -horizon:]) if back else ends[:, -horizon:]
    return [
        compare_holdout(column, horizon, {label: predicted}, prepared.period, back, ends) | instead
        for column, predicted in zip(actual.T, point.T, strict=True)
    ]


def _point_forecast(fitted: Fitted, horizon: int, ends: Floats | None) -> Floats:
    """The mean, as the baselines' is; or the median, if that must pass through a transform or there is no mean."""
    if ends is not None:  # The intervals to come must not shape the forecast, so it is of the values before recording.
        y = fitted.prepared.values
        mean, variance = (x[0, len(y) :] for x in fitted.model.predict(y, fitted.values[None], horizon))
        return np.where(np.isfinite(variance), mean, np.nan).reshape(horizon, -1)
    ahead = forecast(fitted, horizon)
    return ahead.median if fitted.prepared.back else np.where(np.isfinite(ahead.mean), ahead.mean, ahead.median)


def _ahead(fitted: Fitted, values: Floats, horizon: int) -> tuple[Floats, Floats]:
    y = fitted.prepared.values
    shape = (len(values), horizon, len(fitted.prepared.names))
    mean, variance = (x[:, len(y) :].reshape(shape) for x in predict_recorded(fitted.model, y, values, horizon))
    return np.where(np.isfinite(variance), mean, np.nan), np.sqrt(variance)
