"""The method of moments: the ARMA(p,q) model whose autocovariances at lags 0 to p + q equal the sample's.

Lags beyond q give the AR part. Filtering by it leaves the autocovariances of an MA(q), which Wilson's (1969) Newton
iteration factorises. Many samples admit no such model: an MA(1), for one, cannot have a correlation over 0.5.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.classical import asymptotic_fits, autocovariances, centre
from tsident.estimators.fits import Fits, Status
from tsident.families import polynomials as poly
from tsident.families.arima import Arima
from tsident.numerics.derivatives import jacobian
from tsident.numerics.matrices import sandwich, solve


def moments(model: Arima, series: Floats) -> Fits:
    p, q = model.p, model.q
    centred, mean = centre(model, series)
    gamma = autocovariances(centred, p + q)
    rho, lags = gamma / gamma[:, :1], np.arange(1, p + 1)
    ar = solve(rho[:, np.abs(q + lags[:, None] - lags)], rho[:, q + lags, None])[..., 0]
    phi, i = np.column_stack([np.ones(len(ar)), -ar]), np.arange(p + 1)
    filtered = [np.einsum("bi,bij,bj->b", phi, rho[:, np.abs(h + i[:, None] - i)], phi) for h in range(q + 1)]
    factor = _wilson(np.column_stack(filtered))
    ma, sigma2 = factor[:, 1:] / factor[:, :1], factor[:, 0] ** 2 * gamma[:, 0]

    fits = asymptotic_fits(model, centred.shape[1], np.hstack([ar, ma]), mean, sigma2, _bartlett(ar, ma))
    fits.mark(~poly.is_stable(ar), Status.failed, "no solution: the matching AR part is not stationary")
    fits.mark(np.isnan(sigma2), Status.failed, "no solution: no MA part has these autocovariances")
    return fits


def _wilson(target: Floats) -> Floats:
    """The invertible t (count, 1 + q) with sum(t[i] t[i + h]) = target[h], or NaN if there is none."""
    count, size = target.shape
    h, i = np.indices((size, size))
    factor, on = np.zeros((count, 3 * size)), np.arange(count)  # The padding stands for the zeros beyond both ends.
    factor[:, 0] = np.sqrt(target[:, 0])
    out = np.full((count, size), np.nan)
    for _ in range(60):
        slopes = factor[on][:, i + h] + factor[on][:, i - h]
        miss = target[on] - np.einsum("bhi,bi->bh", slopes, factor[on, :size]) / 2
        done = np.abs(miss).max(axis=1) < 1e-13 * target[on, 0]
        out[on[done]] = factor[on[done], :size]
        factor[on, :size] += solve(slopes, miss[..., None])[..., 0]
        if not len(on := on[~done]):
            break
    return out


def _bartlett(ar: Floats, ma: Floats) -> Floats:
    """The delta method on Bartlett's covariance of the sample autocovariances, at sigma2 = 1."""
    p, size = ar.shape[1], ar.shape[1] + ma.shape[1] + 1
    # The autocovariances' own convolution belongs to the process with both polynomials squared.
    squared = poly.arma_autocovariances(poly.multiply(ar, ar), -poly.multiply(-ma, -ma), 2 * size)
    i, j = np.indices((size, size))
    slopes = jacobian(
        lambda x: poly.arma_autocovariances(x[..., :p], x[..., p:-1], size) * x[..., -1:],
        np.column_stack([ar, ma, np.ones(len(ar))]),
    )
    return sandwich(
        solve(slopes, np.broadcast_to(np.eye(size), slopes.shape)), squared[:, abs(i - j)] + squared[:, i + j]
    )
