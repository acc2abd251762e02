"""The search for one series' ARIMA orders, at a given differencing and mean.

Every (p, q) up to a limit is fitted. Seasonal orders (P, Q) multiply that grid, so they have a budget. It buys the
smallest models first, and then the neighbours of the best so far. It counts work, not time, so a series always gets
the same search.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tsident.arrays import Floats
from tsident.families.arima import Arima
from tsident.families.arima.structure import MAX_LAG
from tsident.inference.maximum import best_fit
from tsident.inference.orders import CRITERIA, criteria

MAX_SEASONAL_TERMS = 2  # P + Q. More are seldom wanted, and take ten times as long.
SEASONS_PER_TERM = 3  # With fewer, a seasonal coefficient rests on a single pair of seasons.
BUDGET = 1_500_000  # In the units of `_work`: about two seconds of one core.
BUDGET_PER_VALUE = 300  # A long series gets more: about twice what its grid without seasonal terms takes.
FOR_THE_SMALLEST = 1 / 3  # Of the budget.
RIVAL = 2.0  # A model whose criterion is this near the lowest has its neighbours tried too.

# Fitted to timings of one series. `Arima.cost` is for large batches, which behave otherwise.
OVERHEAD = 300  # A fit's bookkeeping costs about as much as this many observations.
DEAR_LAG = 25  # The work grows as the square of the longest lag, and has doubled by this one.
GAPS, OPPOSED_SEASONS = 4, 2  # What gaps multiply it by; and seasonal AR and MA terms together, which can cancel.

Terms = tuple[int, int, int, int]  # p, q, P, Q


@dataclass(frozen=True)
class Candidate:
    model: Arima
    loglik: float
    criteria: dict[str, float]

    @property
    def terms(self) -> Terms:
        return self.model.p, self.model.q, self.model.seasonal_order[0], self.model.seasonal_order[2]


@dataclass(frozen=True, eq=False)
class OrderSearch:
    base: Arima  # The differencing and the mean, without AR or MA terms.
    period: int | None
    loglik: Floats  # Without seasonal terms: rows p, columns q.
    criteria: dict[str, Floats]  # Likewise.
    candidates: list[Candidate]  # Every model fitted, with seasonal terms or without.
    seasonal_models: int  # How many with seasonal terms the series would allow.

    @property
    def max_order(self) -> int:
        return len(self.loglik) - 1

    @property
    def seasonal_fits(self) -> int:
        return sum(each.model.has_seasonal_terms for each in self.candidates)


def ranked(candidates: list[Candidate], criterion: str) -> list[Candidate]:
    """From the best down, without those for which the criterion is undefined."""
    scored = [each for each in candidates if np.isfinite(each.criteria[criterion])]
    return sorted(scored, key=lambda each: each.criteria[criterion])


def search_orders(y: Floats, base: Arima, period: int | None, max_order: int, budget: float = BUDGET) -> OrderSearch:
    logliks, grids = base.orders.fit(y[None], max_order)
    loglik, scores = logliks[0], {name: grid[0] for name, grid in grids.items()}
    plain = [
        Candidate(_with_terms(base, (p, q, 0, 0), 0), loglik[p, q], {name: scores[name][p, q] for name in CRITERIA})
        for p, q in np.ndindex(*loglik.shape)
        if np.isfinite(loglik[p, q])
    ]
    if not period:
        return OrderSearch(base, period, loglik, scores, plain, 0)

    seasonal = _SeasonalSearch(y, base, period, max_order, plain, budget)
    allowed = len(seasonal.waiting)
    seasonal.fit_smallest()
    while seasonal.fit_a_neighbour():
        pass
    return OrderSearch(base, period, loglik, scores, seasonal.candidates, allowed)


class _SeasonalSearch:
    def __init__(
        self, y: Floats, base: Arima, period: int, max_order: int, plain: list[Candidate], budget: float
    ) -> None:
        self.candidates, self.left = list(plain), budget + BUDGET_PER_VALUE * len(y)
        self.likelihood = base.likelihood(y[None])
        self.size = int(self.likelihood.size[0])
        self.weight = (len(y) + OVERHEAD) * (GAPS if np.isnan(y).any() else 1)
        self.waiting = _seasonal_models(base, period, max_order, self.size)

    def fit_smallest(self) -> None:
        reserve = self.left * (1 - FOR_THE_SMALLEST)
        for terms in sorted(self.waiting, key=self._work):
            if self._work(terms) > self.left - reserve:
                return
            self._fit(terms)

    def fit_a_neighbour(self) -> bool:
        """Fit the cheapest untried neighbour of the best model that has one within the budget. False if none has."""
        affordable = [terms for terms in self.waiting if self._work(terms) <= self.left]
        for leader in self._leaders():
            if near := [terms for terms in affordable if _are_neighbours(terms, leader.terms)]:
                self._fit(min(near, key=self._work))
                return True
        return False

    def _leaders(self) -> list[Candidate]:
        """Each criterion's winner, and then their rivals. BIC comes first, since the advice goes by it."""
        winners, rivals = [], []
        for name in reversed(CRITERIA):
            order = ranked(self.candidates, name)
            winners += order[:1]
            rivals += [each for each in order[1:] if each.criteria[name] < order[0].criteria[name] + RIVAL]
        return winners + rivals

    def _work(self, terms: Terms) -> float:
        seasonal = terms[2:]
        lag = self.waiting[terms].period * max(seasonal)
        search = max(sum(terms), 2) ** 3 * (OPPOSED_SEASONS if all(seasonal) else 1)
        return self.weight * search * (1 + (lag / DEAR_LAG) ** 2)

    def _fit(self, terms: Terms) -> None:
        self.left -= self._work(terms)
        model = self.waiting.pop(terms)
        loglik = best_fit(self.likelihood, model, np.arange(1))[1][0]
        if np.isfinite(loglik):
            scores = criteria(loglik, np.array(len(model.parameters)), np.array(self.size))
            self.candidates.append(Candidate(model, loglik, {name: float(x) for name, x in scores.items()}))


def _seasonal_models(base: Arima, period: int, max_order: int, size: int) -> dict[Terms, Arima]:
    """All that `size` values, after differencing, are enough for."""
    most = min(MAX_SEASONAL_TERMS, size // (SEASONS_PER_TERM * period), (MAX_LAG - max_order) // period)
    plain, seasonal = range(max_order + 1), range(most + 1)
    models = {}
    for p, q, seasonal_p, seasonal_q in product(plain, plain, seasonal, seasonal):
        if 0 < seasonal_p + seasonal_q <= most:
            terms = (p, q, seasonal_p, seasonal_q)
            models[terms] = _with_terms(base, terms, period)
    return {terms: model for terms, model in models.items() if size + len(base.delta) >= model.min_observations}


def _with_terms(base: Arima, terms: Terms, period: int) -> Arima:
    p, q, seasonal_p, seasonal_q = terms
    seasonal_order = (seasonal_p, base.seasonal_order[1], seasonal_q, period or base.period)
    return replace(base, order=(p, base.order[1], q), seasonal_order=seasonal_order)


def _are_neighbours(one: Terms, other: Terms) -> bool:
    """Whether they differ only in (p, q), or only in (P, Q), and by no more than 1 in each."""
    steps = np.abs(np.subtract(one, other))
    return bool(steps.max() == 1 and not (steps[:2].any() and steps[2:].any()))
