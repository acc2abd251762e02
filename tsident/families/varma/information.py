"""The large-sample Fisher information of one observation of a VARMA model, in closed form.

Stack x(t) = y(t-1..t-p), e(t-1..t-q), a VAR(1) with transition F and covariance X. The derivative of -e(t) by the
coefficient of x[c] in equation a is the sum over l of Pi(l)[:, a] x(t-l)[c], where Pi(B) inverts I + ma(B). With G the
MA part's companion, Pi(l) = J' G^l J, so the sums over lags are geometric:

    information = X (x) J'OJ + S + S',    S = the sum over h > 0 of F^h X (x) J'O G^h J,

where (x) is the Kronecker product and O is the sum of G'^l J cov^-1 J' G^l.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.families.varma.system import companion, radius, stationary_covariance


def coefficient_information(ar: Floats, ma: Floats, cov: Floats) -> Floats:
    """For the AR and then the MA coefficients, each by lag, row and column. NaN with an MA root on the circle."""
    p, q, dimension = len(ar), len(ma), len(cov)
    size = dimension * (p + q)
    if not size or radius(-ma) > 1 - 1e-7:
        return np.full((size * dimension, size * dimension), np.nan)
    forward, entry = np.eye(size, k=-dimension), np.zeros((size, dimension))
    if p:
        forward[:dimension], entry[:dimension] = np.hstack([*ar, *ma]), np.eye(dimension)
    if q:
        shocks = slice(p * dimension, (p + 1) * dimension)
        forward[shocks], entry[shocks] = 0.0, np.eye(dimension)
    lower = np.linalg.cholesky(cov)
    moments = stationary_covariance(forward, entry @ lower)

    undo = companion(-ma)
    pick = np.eye(len(undo), dimension)
    weights = pick.T @ stationary_covariance(undo.T, pick @ np.linalg.inv(lower).T)
    both = np.kron(forward, undo)
    lagged = np.kron(np.eye(size), weights) @ np.linalg.solve(np.eye(len(both)) - both, both @ np.kron(moments, pick))
    by_column = np.kron(moments, weights @ pick) + lagged + lagged.T
    order = np.arange(size * dimension).reshape(p + q, dimension, dimension).mT.ravel()
    return by_column[np.ix_(order, order)]


def mean_information(ar: Floats, ma: Floats, cov: Floats) -> Floats:
    """The inverse of the long-run covariance."""
    identity = np.eye(len(cov))
    if np.linalg.matrix_rank(gain := identity + ma.sum(axis=0), tol=1e-7) < len(cov):
        return np.full_like(cov, np.nan)
    slope = np.linalg.solve(gain, identity - ar.sum(axis=0))
    return slope.T @ np.linalg.solve(cov, slope)


def wishart_covariance(cov: Floats) -> Floats:
    """The covariance of the upper triangle of e e' for normal e: the inverse of the information about `cov`."""
    i, j = np.triu_indices(cov.shape[-1])
    a, b = i[:, None], j[:, None]
    return cov[..., a, i] * cov[..., b, j] + cov[..., a, j] * cov[..., b, i]
