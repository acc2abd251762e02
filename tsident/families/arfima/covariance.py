"""Second moments of ARFIMA processes with unit shocks, built in three stages:

    (1 - B)^d x = e,    (1 - ar(B)) u = x,    y = (1 + ma(B)) u.

Fractional noise x has explicit autocovariances and predictors. The covariances of u with later x follow from a
recursion, and those of u with itself from equations like Yule and Walker's. No series is cut short and no root is
found, so repeated roots and ones near the unit circle need no special care. Arrays have a row for each of B models.
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.numerics.matrices import solve

# The trapezoid rule in log s, for integrals over z = exp(-s) from 0 to 1. A stationary polynomial has no zero within
# pi / 2 of that path, so the error is about exp(-pi^2 / STEP).
STEP = 0.25
NODES = np.exp(np.arange(-42.0, 4.0, STEP))


def convolve(weights: Floats, sequences: Floats) -> Floats:
    """The first n terms of the convolutions of sequences (..., n)."""
    n = sequences.shape[-1]
    size = min(odd << ((2 * n - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))
    a, b = np.fft.rfft(weights, size), np.fft.rfft(sequences, size)
    # NumPy's complex product fuses its multiply and add for some elements only, which would tie rows to their batch.
    b.real, b.imag = a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real
    return np.fft.irfft(b, size)[..., :n]


def difference(d: float, series: Floats) -> Floats:
    """(1 - B)^d of series (..., n), with zeros before them."""
    lags = np.arange(1, series.shape[-1])
    return convolve(np.cumprod(np.append(1.0, (lags - 1 - d) / lags)), series)


def whiten(d: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The standardised prediction errors of `columns` (B, c, n) as fractional noise, and its log-determinants."""
    (pi, a, weight), log_det = kernels.fractional.factors(d, columns.shape[2])
    return convolve(pi[:, None], columns * a[:, None]) * weight[:, None], log_det


def cross_covariances(d: Floats, ar: Floats, count: int) -> Floats:
    """Cov(u(t), x(t + h)) for h < count. Without an AR part, these are the autocovariances of x."""
    return kernels.fractional.cross_covariances(d, ar, count, NODES)


def head_covariances(d: Floats, ar: Floats, total: int) -> tuple[Floats, Floats]:
    """The covariances of u(0) to u(p - 1) with each other, (B, p, p), and with x(p) to x(total - 1)."""
    p = ar.shape[1]
    if not p:
        return np.empty((len(d), 0, 0)), np.empty((len(d), 0, total))
    cross, lags = cross_covariances(d, ar, total), np.arange(p)
    with_x = np.stack([cross[:, p - s : total - s] for s in lags], axis=1)
    return _first_autocovariances(ar, cross)[:, np.abs(lags[:, None] - lags)], with_x


def variance_of_u(d: Floats, ar: Floats) -> Floats:
    return _first_autocovariances(ar, cross_covariances(d, ar, ar.shape[1] + 1))[:, 0]


def autocovariances(d: Floats, ar: Floats, ma: Floats, count: int) -> Floats:
    """Those of y, at lags 0 to count - 1."""
    p, q = ar.shape[1], ma.shape[1]
    cross = cross_covariances(d, ar, count + p + q)
    cross[:, :p] = zero_start(ar, _first_autocovariances(ar, cross)[:, :p])
    pure = kernels.polynomials.colour(cross, kernels.polynomials.to_partials(ar), ma[:, :0], False)
    theta, out = np.column_stack([np.ones(len(ma)), ma]), np.zeros((len(d), count))
    for shift in range(-q, q + 1):
        weight = (theta[:, abs(shift) :] * theta[:, : q + 1 - abs(shift)]).sum(axis=1, keepdims=True)
        out += weight * pure[:, np.abs(np.arange(count) + shift)]
    return out


def zero_start(ar: Floats, head: Floats) -> Floats:
    """The p inputs that make the AR recursion, started from zeros, begin with the values `head` (B, p)."""
    out = head.copy()
    for lag in range(1, head.shape[1]):
        out[:, lag:] -= ar[:, lag - 1, None] * head[:, :-lag]
    return out


def _first_autocovariances(ar: Floats, cross: Floats) -> Floats:
    """Those of u at lags 0 to p, from gamma(h) - sum ar(i) gamma(h - i) = c(h)."""
    count, p = ar.shape
    system, lags = np.tile(np.eye(p + 1), (count, 1, 1)), np.arange(p + 1)
    for i in range(p):
        system[:, lags, np.abs(lags - 1 - i)] -= ar[:, i, None]
    return solve(system, cross[:, : p + 1, None])[..., 0]
