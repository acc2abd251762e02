"""Fisher information of ARIMA models."""

import numpy as np

from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.families.arima.structure import ArimaStructure
from tsident.numerics.derivatives import jacobian
from tsident.numerics.matrices import sandwich, toeplitz

EXACT_LENGTH = 600


def arima_information(model: ArimaStructure, values: Floats, n: int) -> Floats:
    complete = unit_information(model, values[None])[0]
    used = n - len(model.delta)
    if not np.isfinite(complete).all():
        return complete
    out, length = used * complete, min(used, EXACT_LENGTH)
    if model.has_seasonal_terms:
        # Here the end effects last for seasons, not steps: the airline model's bound would be 14% too low without them.
        out = _exact(model, values, length) + (used - length) * complete
    if model.fit_mean:
        # Near a unit root, the first values alone say much of all that can be known of the mean.
        length = min(used, 100 * EXACT_LENGTH)
        out[-2, -2] = _of_mean(model, values, length) + (used - length) * complete[-2, -2]
    return out


def _of_mean(model: ArimaStructure, values: Floats, n: int) -> float:
    """The sum of the inverse covariance matrix, which is one of the likelihood's forms."""
    likelihood = ExactLikelihood(model, model.integrate(np.resize([1.0, -1.0], n + len(model.delta)))[None])
    forms = likelihood.forms(model.box(values)[None, None, : model.coefficients], np.zeros(1, dtype=np.int64))
    return forms[3, 0, 0] / values[-1]


def unit_information(model: ArimaStructure, values: Floats) -> Floats:
    """The large-sample information of one observation, (B, k, k), at values (B, k). NaN with a root on the circle.

    The score for a coefficient is a lag of the shocks divided by its own polynomial (Box and Jenkins, section 7.2).
    Over the common denominator, every one of these is a short filter of a single AR process.
    """
    count, k = values.shape
    m = model.coefficients
    factors = {name: (1 if "ar" in name else -1) * values[:, block] for name, block in model.blocks.items()}
    lags = {name: model.period if name[0] == "s" else 1 for name in factors}

    def product(without: str = "") -> Floats:
        out = np.zeros((count, 0))
        for name, factor in factors.items():
            out = out if name == without else poly.multiply(out, factor, lags[name])
        return out

    partials = poly.to_partials(product())
    # Very near the circle the matrix is singular to rounding error, which must not pass for cancelling roots.
    usable = np.prod(np.maximum(1 - partials**2, 0.0), axis=1) > 1e-10
    partials = np.where(usable[:, None], partials, np.nan)
    size = partials.shape[1]
    filters = np.zeros((count, m, size))
    for name, block in model.blocks.items():
        numerator = np.column_stack([np.ones(count), -product(without=name)])
        for i in range(block.stop - block.start):
            delay = (i + 1) * lags[name] - 1
            filters[:, block.start + i, delay : delay + numerator.shape[1]] = numerator
    out = np.zeros((count, k, k))
    out[:, :m, :m] = sandwich(filters, toeplitz(poly.ar_autocovariances(partials, size)))
    out[:, -1, -1] = 0.5 / values[:, -1] ** 2
    if model.fit_mean:
        ar, ma = model.polynomials(values)
        with np.errstate(divide="ignore"):
            out[:, -2, -2] = ((1 - ar.sum(axis=1)) / (1 + ma.sum(axis=1))) ** 2 / values[:, -1]
    return out


def _exact(model: ArimaStructure, values: Floats, n: int) -> Floats:
    """The information of n values of the differenced series, but for the mean's, from their covariance matrix."""

    def autocovariances(at: Floats) -> Floats:
        return poly.arma_autocovariances(*model.polynomials(at), n)

    gamma, slopes = autocovariances(values[None]), jacobian(autocovariances, values[None])[0].T
    slopes[-1] = gamma[0] / values[-1]
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(toeplitz(gamma)[0]))
    except np.linalg.LinAlgError:
        return np.full((len(values), len(values)), np.nan)
    changes = (whiten @ toeplitz(slopes) @ whiten.T).reshape(len(values), -1)
    return changes @ changes.T / 2
