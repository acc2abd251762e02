"""Forecasts of a series' last values from the ones before, scored against what happened."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.series.baselines import baseline_forecasts
from tsident.series.screening import Unavailable
from tsident.series.transforms import Transform


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Errors are actual less forecast, over the held-out values that are present."""

    forecast: Floats
    mean_error: float
    mae: float
    rmse: float
    mape: float | None  # per cent; None if an actual value is zero
    mase: float | None  # MAE over that of the (seasonal) naive forecast within the history; None if that is zero


def split(values: Floats, horizon: int) -> tuple[Floats, Floats]:
    """The history and the last `horizon` values."""
    if not 1 <= horizon <= values.size - 3:
        raise InputError(
            f"Cannot hold out {horizon} of {values.size} values. Hold out at least 1 and leave at least 3."
        )
    return values[:-horizon], values[-horizon:]


def compare_holdout(
    values: Floats,
    horizon: int,
    forecasts: Mapping[str, Floats],
    period: int | None = None,
    transform: Transform | None = None,
    ends: Floats | None = None,
) -> dict[str, Accuracy | Unavailable]:
    """The accuracy of `forecasts`, made from `split(values, horizon)[0]`, and then of each baseline.

    `values` and `forecasts` are in the data's own units. The baselines work on the `transform`ed scale, as the model
    did, and are transformed back. If the held-out values are known only to lie between `ends` (2, horizon), with NaN
    for no limit, every forecast is scored against the nearest value that its interval allows.
    """
    history, actual = split(values, horizon)
    baselines = baseline_forecasts(transform.apply(history) if transform else history, horizon, period)

    def score(forecast: Floats) -> Accuracy | Unavailable:
        if ends is None:
            return accuracy(actual, forecast, history, period)
        nearest = np.fmin(np.fmax(forecast, ends[0]), ends[1])
        return accuracy(np.where(np.isnan(actual), np.nan, nearest), forecast, history, period)

    scores = {name: score(forecast) for name, forecast in forecasts.items()}
    for name, baseline in baselines.items():
        if isinstance(baseline, Unavailable):
            scores[name] = baseline
        else:
            scores[name] = score(transform.invert(baseline) if transform else baseline)
    return scores


def accuracy(actual: Floats, forecast: Floats, history: Floats, period: int | None = None) -> Accuracy | Unavailable:
    present = ~np.isnan(actual)
    if not present.any():
        return Unavailable("every held-out value is missing")
    errors = (actual - forecast)[present]
    if not np.isfinite(errors).all():
        return Unavailable("the forecast is not finite")
    lag = period or 1
    naive_errors = np.abs(history[lag:] - history[:-lag])
    mae = float(np.abs(errors).mean())
    return Accuracy(
        forecast,
        mean_error=float(errors.mean()),
        mae=mae,
        rmse=float(np.hypot.reduce(np.abs(errors)) / np.sqrt(errors.size)),
        mape=float(100 * np.abs(errors / actual[present]).mean()) if actual[present].all() else None,
        mase=mae / float(np.nanmean(naive_errors)) if np.nansum(naive_errors) > 0 else None,
    )
