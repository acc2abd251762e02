"""Simple forecasts that a fitted model ought to beat: the last value, the last season, and exponential smoothing."""

import warnings

import numpy as np

from tsident.arrays import Floats
from tsident.series.decomposition import Decomposition, decompose
from tsident.series.screening import Unavailable, bridge_gaps, screen

# Smoothing forgets the distant past anyway, and the cap keeps a long series quick.
_MEMORY = 2000


def baseline_forecasts(history: Floats, horizon: int, period: int | None = None) -> dict[str, Floats | Unavailable]:
    """`horizon` forecasts by each method. Without a seasonal period, Holt-Winters has a level and a trend only."""
    period = period if period and period > 1 else None
    forecasts = {"naive": seasonal_naive(history, horizon, 1)}
    if period:
        forecasts["seasonal naive"] = seasonal_naive(history, horizon, period)
    forecasts["exponential smoothing"] = exponential_smoothing(history, horizon)
    forecasts["Holt-Winters"] = holt_winters(history, horizon, period)
    return forecasts


def seasonal_naive(history: Floats, horizon: int, period: int) -> Floats | Unavailable:
    """The latest value present at each season."""
    present = np.flatnonzero(~np.isnan(history))
    latest = np.full(period, -1)
    np.maximum.at(latest, present % period, present)
    sources = latest[np.arange(history.size, history.size + horizon) % period]
    if (sources < 0).any():
        return Unavailable("it needs an earlier value" + " at every season" * (period > 1))
    return history[sources]


def exponential_smoothing(history: Floats, horizon: int) -> Floats | Unavailable:
    recent = history[-_MEMORY:]
    return screen(recent, at_least=5) or _smooth(bridge_gaps(recent), horizon)[0]


def holt_winters(history: Floats, horizon: int, period: int | None) -> Floats | Unavailable:
    """The season is additive or multiplicative, whichever predicts the history better one step ahead."""
    recent = history[-max(_MEMORY, 3 * (period or 0)) :]
    if reason := screen(recent, at_least=max(10, 2 * (period or 0), (period or 0) + 10)):
        return reason
    recent = _bridge_by_season(recent, period)
    seasons = [None] if period is None else ["add", "mul"] if recent.min() > 0 else ["add"]
    return min((_smooth(recent, horizon, "add", season, period) for season in seasons), key=lambda fit: fit[1])[0]


def _bridge_by_season(history: Floats, period: int | None) -> Floats:
    """A straight line across a gap would flatten the season, so take the season out first where that is possible."""
    parts = decompose(history, period) if np.isnan(history).any() else None
    seasonal = parts.seasonal if isinstance(parts, Decomposition) else 0.0
    return bridge_gaps(history - seasonal) + seasonal


def _smooth(
    history: Floats, horizon: int, trend: str | None = None, season: str | None = None, period: int | None = None
) -> tuple[Floats | Unavailable, float]:
    """Forecasts, and the one-step squared errors as a share of the variance."""
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    size = np.abs(history).max()
    centre = 0.0 if season == "mul" else history.mean()
    spread = size * np.std((history - history.mean()) / size)
    start = "heuristic" if trend else "legacy-heuristic"
    # The optimiser complains whenever a weight ends on 0 or 1, which for a baseline is an answer like any other.
    with warnings.catch_warnings(action="ignore"):
        model = ExponentialSmoothing(
            (history - centre) / spread,
            trend=trend,
            seasonal=season,
            seasonal_periods=period,
            initialization_method=start,
        )
        fit = model.fit()
        forecast = centre + spread * fit.forecast(horizon)
    if not np.isfinite([*forecast, fit.sse]).all():
        return Unavailable("the smoothing recursion diverged"), np.inf
    return forecast, float(fit.sse)
