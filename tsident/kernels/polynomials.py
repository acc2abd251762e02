"""Lag polynomials 1 - c1 B - ... - cp B^p, one a row, and their partial autocorrelations.

The Durbin-Levinson recursion maps the cube (-1, 1)^p one to one onto the polynomials with every root outside the
unit circle (Barndorff-Nielsen and Schou 1973).
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Matrix, inner, kernel


@inner
def extend(coefficients: Floats, order: int, partial: float) -> None:
    """One Durbin-Levinson step, from `order` to `order + 1`, in place."""
    for i in range((order + 1) // 2):
        low, high = coefficients[i], coefficients[order - 1 - i]
        coefficients[i], coefficients[order - 1 - i] = low - partial * high, high - partial * low
    coefficients[order] = partial


@kernel
def from_partials(partials: Matrix) -> Floats:
    out = np.empty(partials.shape)
    for row in range(len(out)):
        # `extend`, spelled out: a view of each row would cost more than the sums.
        for order in range(partials.shape[1]):
            partial = partials[row, order]
            for i in range((order + 1) // 2):
                low, high = out[row, i], out[row, order - 1 - i]
                out[row, i], out[row, order - 1 - i] = low - partial * high, high - partial * low
            out[row, order] = partial
    return out


@kernel
def to_partials(coefficients: Matrix) -> Floats:
    """The inverse of `from_partials`. A polynomial with a root inside the circle gives a partial beyond 1."""
    out = coefficients.copy()
    for row in range(len(out)):
        for order in range(out.shape[1] - 1, 0, -1):
            partial = out[row, order]
            for i in range((order + 1) // 2):
                low, high = out[row, i], out[row, order - 1 - i]
                # Sums and differences keep their digits as the partial nears 1 or -1.
                even = 0.0 if low == -high else 0.5 * (low + high) / (1.0 - partial)
                odd = 0.0 if low == high else 0.5 * (low - high) / (1.0 + partial)
                out[row, i], out[row, order - 1 - i] = even + odd, even - odd
    return out


@kernel
def colour(shocks: Matrix, partials: Matrix, ma: Matrix, stationary: bool) -> Floats:
    """Turn white noise (count, q + n) into ARMA series (count, n), by way of the pure AR process x.

    `partials` and `ma` have one row, or one for each series. A stationary start draws the first p values of x from
    their exact joint distribution; otherwise all that came before the first shock is zero.
    """
    (count, total), p, q = shocks.shape, partials.shape[1], ma.shape[1]
    out, x, phi = np.empty((count, total - q)), np.empty(total), np.empty(p)
    for row in range(count):
        pacf, theta = partials[row % len(partials)], ma[row % len(ma)]
        for order in range(0 if stationary else p):
            extend(phi, order, pacf[order])
        for t in range(total):
            value = shocks[row, t]
            if stationary:
                for j in range(t, p):
                    value /= np.sqrt((1.0 - pacf[j]) * (1.0 + pacf[j]))
            for i in range(min(t, p)):
                value += phi[i] * x[t - 1 - i]
            x[t] = value
            if stationary and t < p:
                extend(phi, t, pacf[t])
            if t >= q:
                for j in range(q):
                    value += theta[j] * x[t - 1 - j]
                out[row, t - q] = value
    return out
