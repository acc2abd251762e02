"""A ladder of orders (p, q) within one family, and the information criteria that choose among them."""

from typing import Protocol

import numpy as np

from tsident.arrays import Floats
from tsident.inference.structure import Structure

CRITERIA = ("aic", "aicc", "bic")
MAX_GRID_ORDER = 8


class Orders(Protocol):
    """One model at every order, with the rest of its structure unchanged."""

    def cost(self, max_order: int) -> float:
        """The work of `fit`, in the units of `Model.cost`."""

    def fit(self, series: Floats, max_order: int) -> tuple[Floats, dict[str, Floats]]:
        """The highest log-likelihoods (count, p, q), and each of `CRITERIA`. NaN where a series is too short."""

    def least_holding(self, truth: Structure, values: Floats) -> tuple[int, int] | None:
        """The least order at which the model is the same process as `truth` at `values`, if there is one."""


def criteria(loglik: Floats, k: Floats, n: Floats) -> dict[str, Floats]:
    """AIC, AICc and BIC of fits with k parameters, sigma2 among them, to n observations after differencing."""
    aic = 2 * k - 2 * loglik
    spare = np.where(n > k + 1, n - k - 1, np.nan)
    return {"aic": aic, "aicc": aic + 2 * k * (k + 1) / spare, "bic": k * np.log(n) - 2 * loglik}


def best_order(values: Floats) -> tuple[int, int] | None:
    """The (p, q) at which one series' criterion is lowest."""
    if np.isnan(values).all():
        return None
    p, q = np.unravel_index(np.nanargmin(values), values.shape)
    return int(p), int(q)
