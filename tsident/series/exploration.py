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
from tsident.series.order_search import Candidate, OrderSearch, Terms, ranked, search_orders
from tsident.series.periodogram import Periodogram, periodogram
from tsident.series.prepared import PreparedSeries
from tsident.series.screening import Unavailable, screen
from tsident.series.unit_roots import Stationarity, stationarity

STRONG_SEASON = 0.64  # The share of the detrended variance above which a seasonal difference is advised.
ADVISED_ORDER = 2  # The largest p and q at a differencing that was not asked for.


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
    search: OrderSearch  # At `base`.
    advised: list[OrderSearch]  # At the differencing that the series calls for: as it stands, and perhaps with a drift.

    @property
    def best(self) -> dict[str, tuple[int, int] | None]:
        """Each criterion's choice at `base`, without seasonal terms."""
        return {name: best_order(self.search.criteria[name]) for name in CRITERIA}

    @property
    def best_seasonal(self) -> dict[str, Terms | None]:
        """Each criterion's choice at `base`, with seasonal terms or without."""
        orders = {name: ranked(self.search.candidates, name) for name in CRITERIA}
        return {name: order[0].terms if order else None for name, order in orders.items()}

    @property
    def contenders(self) -> list[Candidate]:
        return [candidate for search in self.advised for candidate in search.candidates]

    @property
    def suggestion(self) -> Arima:
        order = ranked(self.contenders, "bic")
        return order[0].model if order else self.base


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
    search = advised = search_orders(y, base, period, max_order)
    if (called_for := _differencing(y, base, period)) != base:
        advised = search_orders(y, called_for, period, min(max_order, ADVISED_ORDER))
    drifting = _with_drift(y, advised, period) if may_drift else []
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
        search,
        [advised, *drifting],
    )


def _differencing(y: Floats, base: Arima, period: int | None) -> Arima:
    """`base`, with a further difference for a strong season or a unit root that it leaves."""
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
    if (d, seasonal_d) == (base.order[1], base.seasonal_order[1]):
        return base
    model = Arima((0, d, 0), (0, seasonal_d, 0, period or 0))
    usable = np.isfinite(y).sum() >= model.min_observations and not model.without_variation(y[None])[0]
    return model if usable else base


def _with_drift(y: Floats, search: OrderSearch, period: int | None) -> list[OrderSearch]:
    """Left without a mean, a fit mimics a drift by an AR root near 1. So after one difference, a mean is tried too."""
    base, order = search.base, ranked(search.candidates, "bic")
    drifting = replace(base, fit_mean=True)
    if base.fit_mean or base.order[1] + base.seasonal_order[1] != 1 or not order:
        return []
    if drifting.without_variation(y[None])[0]:
        return []
    most = min(search.max_order, max(order[0].model.p, order[0].model.q, 1))
    return [search_orders(y, drifting, period, most)]
