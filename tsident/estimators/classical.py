"""What the closed-form ARMA estimators share: sample autocovariances, and large-sample standard errors."""

from dataclasses import replace

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Fits, Status
from tsident.families import polynomials as poly
from tsident.families.arima import Arima
from tsident.families.arima.information import unit_information
from tsident.numerics.matrices import inverse


def centre(model: Arima, series: Floats) -> tuple[Floats, Floats]:
    """The differenced series less its mean, if the model has one, and that mean."""
    differenced = model.difference(series)
    mean = differenced.mean(axis=1) if model.fit_mean else np.zeros(len(series))
    return differenced - mean[:, None], mean


def autocovariances(centred: Floats, max_lag: int) -> Floats:
    """(count, 1 + max_lag). The divisor is n at every lag, which keeps the sequence positive definite."""
    n = centred.shape[1]
    return np.column_stack([np.einsum("ij,ij->i", centred[:, h:], centred[:, : n - h]) for h in range(max_lag + 1)]) / n


def asymptotic_fits(
    model: Arima, n: int, coefficients: Floats, mean: Floats, sigma2: Floats, covariance: Floats | None = None
) -> Fits:
    """Fits from n observations, with the covariance of an efficient estimator.

    An estimator that is not efficient gives its own `covariance` for one observation, at sigma2 = 1: of the
    coefficients, or of the coefficients and sigma2.
    """
    count, m = coefficients.shape
    ar, ma = coefficients[:, : model.p], coefficients[:, model.p :]
    if covariance is None:
        unit = np.column_stack([coefficients, np.ones(count)])
        covariance = inverse(unit_information(replace(model, fit_mean=False), unit))
    k = len(model.parameters)
    given = np.array([*range(m), k - 1])[: covariance.shape[1]]
    whole, scale = np.zeros((count, k, k)), np.ones((count, k))
    whole[:, -1, -1], scale[:, -1] = 2.0, sigma2
    whole[:, given[:, None], given] = covariance
    if model.fit_mean:
        whole[:, -2, -2] = sigma2 * ((1 + ma.sum(axis=1)) / (1 - ar.sum(axis=1))) ** 2
    whole[~poly.is_stable(ar)] = np.nan
    values = np.column_stack([coefficients, *[mean] * model.fit_mean, sigma2])
    fits = Fits.of(values, whole * scale[:, :, None] * scale[:, None, :] / n)
    mark_inadmissible(model, fits, values)
    return fits


def mark_inadmissible(model: Arima, fits: Fits, values: Floats) -> None:
    """An estimate outside the parameter space is still that estimator's answer: it is kept, and flagged."""
    ar, ma = model.polynomials(values)
    fits.mark(~poly.is_stable(ar), Status.boundary, "the estimate is not stationary")
    fits.mark(~poly.is_stable(-ma), Status.boundary, "the estimate is not invertible")
