"""Closed-form estimates of a vector autoregression: each series regressed on the lags of all of them.

Least squares takes the first p values as given. Yule-Walker pads the series with zeros at both ends, which makes
its normal equations those of the sample autocovariances, and its estimate always stationary.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Fits, Status
from tsident.families.varma import Varma
from tsident.families.varma.information import wishart_covariance
from tsident.families.varma.lag_regression import by_lag, lagged, regress
from tsident.families.varma.likelihood import VarmaLikelihood
from tsident.families.varma.system import radius
from tsident.numerics.matrices import inverse, sandwich, solve


def yule_walker(model: Varma, series: Floats) -> Fits:
    """cov has the divisor n, and the mean is the sample's."""
    units, n = model.likelihood(series), series.shape[1]
    padded = np.pad(units.data, ((0, 0), (0, model.p), (0, 0)))
    coefficients, residuals, gram = regress(padded, lagged(padded, model.p))
    return _fits(units, by_lag(coefficients), np.zeros_like(padded[:, 0]), residuals, gram, n, n)


def least_squares(model: Varma, series: Floats) -> Fits:
    """cov has the divisor n - p - m, for m coefficients in each equation. The mean is what the intercept implies."""
    units, terms = model.likelihood(series), series.shape[1] - model.p
    targets, regressors = units.data[:, model.p :], lagged(units.data, model.p)[:, model.p :]
    level, lag_level = (part.mean(axis=1, keepdims=True) * model.fit_mean for part in (targets, regressors))
    coefficients, residuals, gram = regress(targets - level, regressors - lag_level)
    ar = by_lag(coefficients)
    mean = solve(np.eye(model.dimension) - ar.sum(axis=1), (level - lag_level @ coefficients).mT)[..., 0]
    return _fits(units, ar, mean, residuals, gram, terms, terms - regressors.shape[2] - model.fit_mean)


def _fits(
    units: VarmaLikelihood, ar: Floats, mean: Floats, residuals: Floats, gram: Floats, terms: int, divisor: int
) -> Fits:
    """Fits in the data's units from a regression of standardised series, with its usual standard errors."""
    model, count = units.model, len(ar)
    cov, k, blocks = residuals.mT @ residuals / divisor, model.dimension, model.blocks
    values = model.join(ar, ar[:, :0], mean, cov)
    covariance, m = np.zeros((*values.shape, values.shape[1])), blocks["ar"].stop
    between_lags = inverse(gram).reshape(count, model.p, k, model.p, k)
    covariance[:, :m, :m] = np.einsum("sac,sibjd->siabjcd", cov, between_lags).reshape(count, m, m)
    covariance[:, blocks["cov"], blocks["cov"]] = wishart_covariance(cov) / divisor
    if model.fit_mean:
        gain = solve(np.eye(k) - ar.sum(axis=1), np.broadcast_to(np.eye(k), cov.shape))
        covariance[:, blocks["mean"], blocks["mean"]] = sandwich(gain, cov) / terms
    fits = Fits.of(units.shift + units.scale * values, covariance * units.scale[:, :, None] * units.scale[:, None, :])
    fits.mark(radius(ar) >= 1, Status.boundary, "the estimate is not stationary")
    return fits
