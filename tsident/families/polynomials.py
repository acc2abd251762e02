"""Lag polynomials 1 - c1 B - ... - cp B^p, by their coefficients (..., p). An MA part is the negative of its own."""

import math

import numpy as np
from numpy.typing import NDArray

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError


def from_partials(partials: Floats) -> Floats:
    """The polynomials with these partial autocorrelations."""
    if partials.shape[-1] < 2:
        return partials
    return kernels.polynomials.from_partials(partials.reshape(-1, partials.shape[-1])).reshape(partials.shape)


def to_partials(coefficients: Floats) -> Floats:
    if coefficients.shape[-1] < 2:
        return coefficients
    return kernels.polynomials.to_partials(coefficients.reshape(-1, coefficients.shape[-1])).reshape(coefficients.shape)


def partials_log_jacobian(partials: Floats) -> Floats:
    """log |d coefficients / d partials| (Monahan 1984)."""
    total = np.zeros(partials.shape[:-1])
    for j in range(1, partials.shape[-1]):
        total += (j + 1) // 2 * np.log1p(-partials[..., j])
        if j > 1:
            total += j // 2 * np.log1p(partials[..., j])
    return total


def multiply(a: Floats, b: Floats, period: int = 1) -> Floats:
    """The coefficients of a(B) b(B^period)."""
    p = a.shape[-1]
    out = np.zeros(
        (*np.broadcast_shapes(a.shape[:-1], b.shape[:-1]), p + period * b.shape[-1]), np.result_type(a, b, 0.0)
    )
    out[..., :p] = a
    for j in range(b.shape[-1]):
        lag = period * (j + 1)
        out[..., lag - 1] += b[..., j]
        out[..., lag : lag + p] -= b[..., j, None] * a
    return out


def psi_weights(ar: Floats, ma: Floats, count: int) -> Floats:
    """The first `count` coefficients, from lag 0, of (1 + ma(B)) / (1 - ar(B))."""
    psi = np.zeros((*np.broadcast_shapes(ar.shape[:-1], ma.shape[:-1]), count))
    psi[..., 0] = 1.0
    psi[..., 1 : 1 + ma.shape[-1]] = ma[..., : count - 1]
    for j in range(1, count):
        lags = min(j, ar.shape[-1])
        psi[..., j] += (ar[..., :lags] * psi[..., j - lags : j][..., ::-1]).sum(axis=-1)
    return psi


def ar_autocovariances(partials: Floats, count: int) -> Floats:
    """Autocovariances at lags 0 to count - 1 of the AR process with unit shocks: Durbin-Levinson run backwards."""
    p = partials.shape[-1]
    out = np.zeros((*partials.shape[:-1], max(count, 1)), np.result_type(partials, 0.0))
    out[..., 0] = variance = 1 / np.prod((1 - partials) * (1 + partials), axis=-1)
    phi = partials[..., :0]
    for lag in range(1, count):
        out[..., lag] = (phi * out[..., lag - phi.shape[-1] : lag][..., ::-1]).sum(axis=-1)
        if lag <= p:
            partial = partials[..., lag - 1]
            out[..., lag] += partial * variance
            variance = variance * (1 - partial) * (1 + partial)
            phi = np.concatenate([phi - partial[..., None] * phi[..., ::-1], partial[..., None]], axis=-1)
    return out[..., :count]


def arma_autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """Autocovariances at lags 0 to count - 1 of the stationary ARMA process with unit shocks."""
    q = ma.shape[-1]
    pure = ar_autocovariances(to_partials(ar), count + q)
    theta = np.concatenate([np.ones((*ma.shape[:-1], 1)), ma], axis=-1)
    out = np.zeros((*pure.shape[:-1], count))
    for shift in range(-q, q + 1):
        weight = (theta[..., abs(shift) :] * theta[..., : q + 1 - abs(shift)]).sum(axis=-1, keepdims=True)
        out += weight * pure[..., np.abs(np.arange(count) + shift)]
    return out


def is_stable(coefficients: Floats) -> Bools:
    """Whether every root lies outside the unit circle."""
    return np.all(np.abs(to_partials(coefficients)) < 1, axis=-1)


def inverse_roots(coefficients: Floats) -> NDArray[np.complex128]:
    """The reciprocals of one polynomial's roots: inside the unit circle when it is stationary."""
    return np.roots(np.concatenate([[1.0], -coefficients])).astype(np.complex128)


def check_stationary(key: str, ar: Floats) -> None:
    """Refuse an AR part with a root on or inside the unit circle."""
    worst = max(inverse_roots(ar), key=abs, default=0j)
    if abs(worst) > 1 - 1e-7:
        raise KeyedError(
            key,
            f"{_show(ar)} is not stationary: its polynomial has a root at {_show_root(1 / worst)}, and every root "
            "must lie outside the unit circle. Make the coefficients smaller, or use `d` for a unit root.",
        )


def check_invertible(key: str, ma: Floats, sigma2: float) -> None:
    """Refuse an MA part with a root inside the unit circle, and show the twin that has the same autocovariances."""
    roots = inverse_roots(-ma)
    # A root repeated m times is found only to the m-th root of the rounding error, but its copies average out right.
    centres = np.array([roots[np.abs(roots - root) < 2e-3].mean() for root in roots])
    outside = np.abs(centres) > 1 + 1e-9
    if outside.any():
        twin = np.poly(np.where(outside, 1 / np.conj(np.where(outside, roots, 1)), roots)).real[1:]
        raise KeyedError(
            key,
            f"{_show(ma)} is not invertible: its polynomial has a root at {_show_root(1 / max(roots, key=abs))}, "
            f"inside the unit circle. No estimator can tell it from its invertible twin, so use that: {key}: "
            f"{_show(twin)} with sigma2: {sigma2 * math.prod(np.abs(roots[outside]) ** 2):.6g}.",
        )


def _show(coefficients: np.ndarray) -> str:
    return "[" + ", ".join(f"{round(float(c), 12) + 0.0:.6g}" for c in coefficients) + "]"


def _show_root(root: complex) -> str:
    if abs(root.imag) < 1e-7:
        return f"{root.real:.4g}"
    return f"{round(root.real, 12) + 0.0:.4g} ± {abs(root.imag):.4g}i (modulus {abs(root):.4g})"
