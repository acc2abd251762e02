"""Maximum likelihood over a grid of ARMA orders, and the information criteria that choose among them."""

from dataclasses import replace

import numpy as np

from tsident.arrays import Floats
from tsident.families.arima import Arima
from tsident.inference.maximum import find_maxima

CRITERIA = ("aic", "aicc", "bic")
MAX_GRID_ORDER = 8


def largest(model: Arima, max_order: int) -> Arima:
    return replace(model, order=(max_order, model.order[1], max_order))


def order_grid(model: Arima, series: Floats, max_order: int) -> tuple[Floats, dict[str, Floats]]:
    """Log-likelihoods (count, p, q) and each criterion, at `model`'s differencing, seasonal terms and mean.

    Every fit also climbs from the two fits nested in it, so a larger model never has a lower likelihood. An order
    with too few observations gets NaN.
    """
    likelihood = model.likelihood(series)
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
