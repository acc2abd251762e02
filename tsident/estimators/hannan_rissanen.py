"""Hannan and Rissanen's (1982) three regressions.

A long autoregression stands in for the shocks; the series is regressed on its own lags and theirs; and one
Gauss-Newton step on the conditional sum of squares makes the result as efficient as maximum likelihood.
"""

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from tsident import kernels
from tsident.arrays import Floats
from tsident.estimators.classical import asymptotic_fits, autocovariances, centre
from tsident.estimators.fits import Fits
from tsident.estimators.yule_walker import durbin_levinson
from tsident.families import polynomials as poly
from tsident.families.arima import Arima
from tsident.numerics.matrices import solve


def hannan_rissanen(model: Arima, series: Floats, *, depth: Annotated[int, Field(ge=1, le=200)] | None = None) -> Fits:
    p, q = model.p, model.q
    y, mean = centre(model, series)
    n, none = y.shape[1], y[:, :0]
    depth = min(depth or max(int(np.log(n) ** 2), 2 * max(p, q)), max((n - p - 2 * q) // 3, p)) if q else 0
    shocks = _filter(y, durbin_levinson(autocovariances(y, depth))[0], none)
    first = max(p, depth + q)
    coefficients, sigma2 = regress(y, first, (y, p), (shocks, q))

    # The last step runs the filters backwards, which only a stationary and invertible estimate allows.
    rows = np.flatnonzero(poly.is_stable(coefficients[:, :p]) & poly.is_stable(-coefficients[:, p:]))
    if q and len(rows):
        ar, ma = coefficients[rows, :p], coefficients[rows, p:]
        shocks = _filter(y[rows], ar, -ma)
        slopes = (_filter(shocks, none[rows], ar), p), (_filter(shocks, none[rows], -ma), q)
        step, sigma2[rows] = regress(shocks, max(p, q), *slopes)
        coefficients[rows] += step
    return asymptotic_fits(model, n, coefficients, mean, sigma2)


def regress(target: Floats, first: int, *regressors: tuple[Floats, int]) -> tuple[Floats, Floats]:
    """Least squares of target[:, first:] on lags 1 to k of each (series, k): the coefficients and residual variance."""
    lagged = [sliding_window_view(x[:, first - k :], k + 1, axis=1)[..., :k][..., ::-1] for x, k in regressors]
    design, response = np.concatenate(lagged, axis=2), target[:, first:, None]
    coefficients = solve(design.swapaxes(1, 2) @ design, design.swapaxes(1, 2) @ response)
    squares = ((response - design @ coefficients)[..., 0] ** 2).sum(axis=1)
    return coefficients[..., 0], squares / (design.shape[1] - design.shape[2])


def _filter(x: Floats, numerator: Floats, denominator: Floats) -> Floats:
    """(1 - numerator(B)) / (1 - denominator(B)) applied to x, from zeros."""
    padded = np.pad(x, ((0, 0), (numerator.shape[1], 0)))
    return kernels.polynomials.colour(padded, poly.to_partials(denominator), -numerator, False)
