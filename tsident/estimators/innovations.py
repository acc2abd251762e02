"""Innovations estimates (Brockwell and Davis 1988): match the first p + q weights of a long fitted moving average.

The innovations algorithm is the Cholesky factorisation of the sample autocovariance matrix.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.estimators.classical import asymptotic_fits, autocovariances, centre
from tsident.estimators.fits import Fits
from tsident.families.arima import Arima
from tsident.families.polynomials import psi_weights
from tsident.numerics.derivatives import jacobian
from tsident.numerics.matrices import sandwich, solve, toeplitz


def innovations(model: Arima, series: Floats, *, depth: Annotated[int, Field(ge=1, le=200)] | None = None) -> Fits:
    p, q, m = model.p, model.q, model.p + model.q
    centred, mean = centre(model, series)
    n = centred.shape[1]
    depth = min(max(depth or min(int(3 * n ** (1 / 3)), n // 4, 200), m), n - 1)
    factor = np.linalg.cholesky(toeplitz(autocovariances(centred, depth)))
    weights = (factor[:, -1] / np.diagonal(factor, axis1=1, axis2=2))[:, ::-1]
    psi = np.column_stack([weights[:, : m + 1], np.zeros((len(series), m))])  # Negative lags index the zeros.

    lags = np.arange(1, p + 1)
    ar = solve(psi[:, q + lags[:, None] - lags], psi[:, q + lags, None])[..., 0]
    ma = psi[:, 1 : q + 1] - (psi[:, np.arange(1, q + 1)[:, None] - lags] * ar[:, None]).sum(axis=2)
    coefficients = np.hstack([ar, ma])

    # The weights' errors are their own triangular Toeplitz matrix times white noise; the delta method does the rest.
    slopes = jacobian(lambda x: psi_weights(x[..., :p], x[..., p:], m + 1)[..., 1:], coefficients)
    covariance = sandwich(solve(slopes, np.tril(toeplitz(psi[:, :m]))), np.eye(m))
    return asymptotic_fits(model, n, coefficients, mean, factor[:, -1, -1] ** 2, covariance)
