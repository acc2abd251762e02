"""Maximum likelihood over a grid of ARMA orders, at one model's differencing, seasonal terms and mean."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats
from tsident.families.arima.embedding import embed
from tsident.families.arima.nested import is_large, one_smaller
from tsident.families.arima.regression import exact_likelihood
from tsident.families.arima.structure import MAX_LAG, MAX_ORDER, ArimaStructure
from tsident.inference.maximum import best_fit
from tsident.inference.nesting import lifted
from tsident.inference.orders import criteria
from tsident.inference.structure import Structure


@dataclass(frozen=True)
class ArmaOrders:
    model: ArimaStructure

    def cost(self, max_order: int) -> float:
        return (max_order + 1) ** 2 * self._at(max_order, max_order).cost

    def fit(self, series: Floats, max_order: int) -> tuple[Floats, dict[str, Floats]]:
        """Every fit also climbs from the two fits nested in it, so a larger model never has a lower likelihood."""
        model = self.model
        likelihood = exact_likelihood(model, series)
        loglik = np.full((len(series), max_order + 1, max_order + 1), np.nan)
        everyone = np.arange(len(series))
        boxes: dict[ArimaStructure, Floats] = {}
        for p, q in np.ndindex(*loglik.shape[1:]):
            cell = self._at(p, q)
            enough = likelihood.size + len(model.delta) >= cell.min_observations
            if not enough.any():
                continue
            with np.errstate(all="ignore"):
                boxes[cell], height = best_fit(likelihood, cell, everyone, _from_below(cell, boxes))
            loglik[enough, p, q] = height[enough]
        # A nested maximum is a point of the larger model too; this removes what rounding leaves of any shortfall.
        loglik = np.where(np.isnan(loglik), np.nan, np.fmax.accumulate(np.fmax.accumulate(loglik, axis=1), axis=2))
        k = np.add(*np.indices(loglik.shape[1:])) + len(model.parameters) - model.p - model.q
        return loglik, criteria(loglik, k, likelihood.size[:, None, None])

    def least_holding(self, truth: Structure, values: Floats) -> tuple[int, int] | None:
        model = self.model
        seasonal_reach = model.period * max(model.seasonal_order[0], model.seasonal_order[2])
        most = min(MAX_ORDER, MAX_LAG - seasonal_reach)
        widest = self._at(most, most)
        embedded = embed(widest, truth, values)
        if embedded is None:
            return None
        p, q = (len(np.trim_zeros(embedded[widest.blocks[name]], "b")) for name in ("ar", "ma"))
        return p, q

    def _at(self, p: int, q: int) -> ArimaStructure:
        return replace(self.model, order=(p, self.model.order[1], q))


def _from_below(model: ArimaStructure, boxes: dict[ArimaStructure, Floats]) -> Floats | None:
    """Starts at the grid's fits one order lower, for a model so large that its own search would not fit them."""
    below = [smaller for smaller in one_smaller(model) if smaller in boxes]
    if not below or not is_large(model):
        return None
    return np.stack([lifted(boxes[smaller], smaller, model)[:, : model.coefficients] for smaller in below])
