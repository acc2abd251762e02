"""Regressions on lagged values, for batches of vector series (count, n, K). Each series has its own matrix products."""

import numpy as np

from tsident.arrays import Floats
from tsident.numerics.matrices import solve


def lagged(series: Floats, lags: int) -> Floats:
    """(count, n, lags * K): row t holds the values at t - 1, then at t - 2 and so on, with zeros before the sample."""
    count, n, dimension = series.shape
    out = np.zeros((count, n, lags, dimension))
    for lag in range(1, min(lags, n) + 1):
        out[:, lag:, lag - 1] = series[:, :-lag]
    return out.reshape(count, n, lags * dimension)


def regress(targets: Floats, regressors: Floats, ridge: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """The coefficients (count, m, K), the residuals, and the regressors' Gram matrices."""
    gram = regressors.mT @ regressors + ridge * np.eye(regressors.shape[2])
    coefficients = solve(gram, regressors.mT @ targets)
    return coefficients, targets - regressors @ coefficients, gram


def by_lag(coefficients: Floats) -> Floats:
    """Regression coefficients (count, lags * K, K) as matrices (count, lags, K, K), one row for each equation."""
    count, size, dimension = coefficients.shape
    return coefficients.reshape(count, size // dimension, dimension, dimension).mT


def hannan_rissanen(series: Floats, p: int, q: int) -> tuple[Floats, Floats, Floats]:
    """Rough AR and MA parts and covariance of standardised series: a long VAR's residuals stand in for the shocks."""
    _, n, dimension = series.shape
    ridge, regressors = 1e-6 * n, lagged(series, p)  # The ridge gives a start even to collinear lags.
    if q:
        long = max(p + q, min(int(1.5 * np.log(n)), n // (5 * dimension)))
        regressors = np.concatenate([regressors, lagged(regress(series, lagged(series, long), ridge)[1], q)], axis=2)
    coefficients, residuals, _ = regress(series[:, p:], regressors[:, p:], ridge)
    matrices = by_lag(coefficients)
    return matrices[:, :p], matrices[:, p:], residuals.mT @ residuals / (n - p) + 1e-7 * np.eye(dimension)
