"""Maximum likelihood over a grid of ARMA orders, at one model's differencing, seasonal terms and mean."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats
from tsident.families.arima.embedding import embed
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.families.arima.structure import MAX_LAG, MAX_ORDER, ArimaStructure
from tsident.inference.maximum import find_maxima
from tsident.inference.orders import criteria
from tsident.inference.structure import Structure


@dataclass(frozen=True)
class ArmaOrders:
    model: ArimaStructure

    def cost(self, max_order: int) -> float:
        return (max_order + 1) ** 2 * self._at(max_order).cost

    def fit(self, series: Floats, max_order: int) -> tuple[Floats, dict[str, Floats]]:
        """Every fit also climbs from the two fits nested in it, so a larger model never has a lower likelihood."""
        model = self.model
        likelihood = ExactLikelihood(model, series)
        loglik = np.full((len(series), max_order + 1, max_order + 1), np.nan)
        best = likelihood.known_fits
        for p, q in np.ndindex(*loglik.shape[1:]):
            cell = likelihood.at_order(p, q)
            enough = likelihood.size + len(model.delta) >= cell.model.min_observations
            if not enough.any():
                continue
            nested = [np.insert(best[p - 1, q], p - 1, 0.0, axis=1)] if p else []
            nested += [np.insert(best[p, q - 1], p + q - 1, 0.0, axis=1)] if q else []
            with np.errstate(all="ignore"):
                maxima = find_maxima(cell, "global", np.stack(nested) if nested else None)
            best[p, q] = cell.space.constrain(maxima.best()[0])
            loglik[enough, p, q] = (maxima.heights.max(axis=0) + likelihood.offset)[enough]
        # A nested maximum is a point of the larger model too; this removes what rounding leaves of any shortfall.
        loglik = np.where(np.isnan(loglik), np.nan, np.fmax.accumulate(np.fmax.accumulate(loglik, axis=1), axis=2))
        k = np.add(*np.indices(loglik.shape[1:])) + len(model.parameters) - model.p - model.q
        return loglik, criteria(loglik, k, likelihood.size[:, None, None])

    def least_holding(self, truth: Structure, values: Floats) -> tuple[int, int] | None:
        model = self.model
        seasonal_reach = model.period * max(model.seasonal_order[0], model.seasonal_order[2])
        widest = self._at(min(MAX_ORDER, MAX_LAG - seasonal_reach))
        embedded = embed(widest, truth, values)
        if embedded is None:
            return None
        p, q = (len(np.trim_zeros(embedded[widest.blocks[name]], "b")) for name in ("ar", "ma"))
        return p, q

    def _at(self, order: int) -> ArimaStructure:
        return replace(self.model, order=(order, self.model.order[1], order))
