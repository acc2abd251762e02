"""A first look at a series, before any model is chosen."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.families.arima import Arima
from tsident.inference.orders import CRITERIA, best_order
from tsident.series.correlogram import Correlogram, correlogram
from tsident.series.decomposition import Decomposition, decompose
from tsident.series.differencing import difference, overdifferencing
from tsident.series.extended_acf import ExtendedAcf, extended_acf
from tsident.series.periodogram import Periodogram, periodogram
from tsident.series.prepared import PreparedSeries
from tsident.series.screening import Unavailable, screen
from tsident.series.unit_roots import Stationarity, stationarity

STRONG_SEASON = 0.64  # The share of the detrended variance above which a seasonal difference is advised.


@dataclass(frozen=True, eq=False)
class Exploration:
    prepared: PreparedSeries
    base: Arima  # The differencing and the mean, without AR or MA terms.
    differenced: Floats
    correlogram: Correlogram
    extended_acf: ExtendedAcf | Unavailable
    periodogram: Periodogram | Unavailable
    stationarity: Stationarity | Unavailable
    decomposition: Decomposition | Unavailable
    warning: str | None
    loglik: Floats  # rows p, columns q
    criteria: dict[str, Floats]
    suggestion: Arima

    @property
    def best(self) -> dict[str, tuple[int, int] | None]:
        return {name: best_order(self.criteria[name]) for name in CRITERIA}


def explore(
    prepared: PreparedSeries,
    base: Arima,
    period: int | None,
    max_order: int,
    multiplicative: bool,
    harmonics: int | None,
    may_drift: bool,
) -> Exploration:
    y, d, seasonal_d = prepared.values, base.order[1], base.seasonal_order[1]
    differenced = difference(y, d, seasonal_d, period)
    acf = screen(differenced, at_least=4) or correlogram(differenced, period=period)
    if isinstance(acf, Unavailable):
        after = " after differencing" * bool(d or seasonal_d)
        raise InputError(
            f"{prepared.source} cannot be explored{after}, because {acf.reason}. Check the column and the options."
        )
    loglik, criteria = base.orders.fit(y[None], max_order)
    tests = stationarity(differenced, trend=not (d or seasonal_d))
    return Exploration(
        prepared,
        base,
        differenced,
        acf,
        extended_acf(differenced),
        periodogram(differenced),
        tests,
        decompose(y, period, multiplicative, harmonics),
        overdifferencing(y, d, seasonal_d, period),
        loglik[0],
        {name: grid[0] for name, grid in criteria.items()},
        _suggest(y, base, period, criteria["bic"][0], may_drift),
    )


def _suggest(y: Floats, base: Arima, period: int | None, bic: Floats, may_drift: bool) -> Arima:
    """BIC's choice. Where a strong season or a unit root is left, it is BIC's choice after differencing for that."""
    d, seasonal_d = base.order[1], base.seasonal_order[1]
    if period and not seasonal_d and np.isfinite(y).sum() >= 4 * period and period <= 60:
        parts = decompose(y, period)
        if not isinstance(parts, Unavailable):
            seasonal_d = int(
                np.nanvar(parts.remainder) < (1 - STRONG_SEASON) * np.nanvar(parts.remainder + parts.seasonal)
            )
    tests = stationarity(difference(y, d, seasonal_d, period), trend=False)
    if d + seasonal_d < 2 and not isinstance(tests, Unavailable):
        # In doubt, a first difference is the safer mistake; a second one needs the tests to agree.
        d += tests.verdict == "unit_root" or (d == 0 and tests.verdict != "stationary")
    model = base
    if seasonal_d or d != base.order[1]:
        other = Arima((0, d, 0), (0, seasonal_d, seasonal_d, period or 0), fit_mean=not d)
        if np.isfinite(y).sum() >= other.min_observations and not other.without_variation(y[None])[0]:
            model, bic = other, other.orders.fit(y[None], 2)[1]["bic"][0]
    p, q = best_order(bic) or (0, 0)
    model = replace(model, order=(p, model.order[1], q))
    return _with_drift(y, model, bic[p, q]) if may_drift and len(model.delta) == 1 and not model.fit_mean else model


def _with_drift(y: Floats, model: Arima, bic: float) -> Arima:
    """Left without a mean, a fit mimics a drift by an AR root near 1. So BIC gets to choose a mean too."""
    drifting, most = replace(model, fit_mean=True), max(model.p, model.q)
    with_mean = drifting.orders.fit(y[None], most)[1]["bic"][0]
    best = best_order(with_mean)
    if best and with_mean[best] < bic:
        return replace(drifting, order=(best[0], 1, best[1]))
    return model
