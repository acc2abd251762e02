"""Lag polynomials 1 - c1 B - ... - cp B^p, one a row, and their partial autocorrelations.

The Durbin-Levinson recursion maps the cube (-1, 1)^p one to one onto the polynomials with every root outside the
unit circle (Barndorff-Nielsen and Schou 1973).
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Matrix, inlined, inner, kernel, leaf


@inlined
def extend(coefficients: Floats, order: int, partial: float) -> None:
    """One Durbin-Levinson step, from `order` to `order + 1`, in place."""
    for i in range((order + 1) // 2):
        low, high = coefficients[i], coefficients[order - 1 - i]
        coefficients[i], coefficients[order - 1 - i] = low - partial * high, high - partial * low
    coefficients[order] = partial


@leaf
def _build(partials: Floats, first: int, order: int, out: Floats) -> None:
    """Begin each row of `out` with the polynomial whose partials are the `order` columns from `first`."""
    for row in range(len(out)):
        for j in range(order):
            extend(out[row], j, partials[row, first + j])


@leaf
def _take_apart(out: Floats) -> None:
    """Turn each row from coefficients into partials."""
    for row in range(len(out)):
        for order in range(out.shape[1] - 1, 0, -1):
            partial = out[row, order]
            for i in range((order + 1) // 2):
                low, high = out[row, i], out[row, order - 1 - i]
                # Sums and differences keep their digits as the partial nears 1 or -1.
                even = 0.0 if low == -high else 0.5 * (low + high) / (1.0 - partial)
                odd = 0.0 if low == high else 0.5 * (low - high) / (1.0 + partial)
                out[row, i], out[row, order - 1 - i] = even + odd, even - odd


@kernel
def from_partials(partials: Matrix) -> Floats:
    out = np.empty(partials.shape)
    _build(partials, np.int64(0), partials.shape[1], out)
    return out


@kernel
def to_partials(coefficients: Matrix) -> Floats:
    """The inverse of `from_partials`. A polynomial with a root inside the circle gives a partial beyond 1."""
    out = coefficients.copy()
    _take_apart(out)
    return out


@inner
def _product(partials: Floats, first: int, order: int, seasonal_first: int, seasonal_order: int, period: int) -> Floats:
    """The coefficients of a(B) b(B^period), from where the two polynomials' partials begin and their orders."""
    count = len(partials)
    out = np.zeros((count, order + period * seasonal_order))
    _build(partials, first, order, out)
    if seasonal_order:
        plain, seasonal = np.empty((count, order)), np.empty((count, seasonal_order))
        _build(partials, first, order, plain)
        _build(partials, seasonal_first, seasonal_order, seasonal)
        for row in range(count):
            for j in range(seasonal_order):
                lag = period * (j + 1)
                out[row, lag - 1] += seasonal[row, j]
                for i in range(order):
                    out[row, lag + i] -= seasonal[row, j] * plain[row, i]
    return out


@kernel
def multiplied_out(box: Matrix, p: int, q: int, seasonal_p: int, seasonal_q: int, period: int) -> tuple[Floats, Floats]:
    """The whole AR part's partials and the whole MA part, from the partials of ar, ma, sar and sma."""
    ma = _product(box, p, q, p + q + seasonal_p, seasonal_q, period)
    for row in range(len(box)):
        for j in range(ma.shape[1]):
            ma[row, j] = -ma[row, j]
    if not seasonal_p:
        return box[:, :p].copy(), ma
    ar = _product(box, np.int64(0), p, p + q, seasonal_p, period)
    _take_apart(ar)
    return ar, ma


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
