"""Exact ARFIMA series with unit shocks. In the terms of `covariance`: draw x, then u's start given x, and filter."""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arfima import covariance
from tsident.numerics.streams import Draws

LEAD = 2000  # Covariances are exact from the first value under any noise; the shape of other noise needs a run-up.


def stationary_series(d: float, ar: Floats, ma: Floats, n: int, draws: Draws) -> Floats:
    p, length = len(ar), n + len(ar) + len(ma) + (0 if draws.gaussian else LEAD)
    x = _by_embedding(d, length, draws) if draws.gaussian else _by_innovations(d, length, draws)
    if p:
        memory = np.array([d])
        (variance,), with_x = covariance.head_covariances(memory, ar[None], p + length)
        (loadings,), (shocks,) = covariance.whiten(memory, with_x)[0], covariance.whiten(memory, x[None])[0]
        spreads, axes = np.linalg.eigh(variance - np.einsum("it,jt->ij", loadings, loadings))
        head = (draws.noise(p)[:, None] * axes * np.sqrt(np.maximum(spreads, 0.0))).sum(axis=2)
        head += np.column_stack([(shocks * loading).sum(axis=1) for loading in loadings])
        x = np.hstack([covariance.zero_start(ar[None], head), x])
    return _filter(x, ar, ma)[:, -n:]


def series_from_zero(d: float, ar: Floats, ma: Floats, n: int, draws: Draws) -> Floats:
    """With no shocks before the first observation, which is also called a process of type II."""
    return _filter(np.pad(covariance.difference(-d, draws.noise(n)), ((0, 0), (len(ma), 0))), ar, ma)


def _by_embedding(d: float, n: int, draws: Draws) -> Floats:
    """Circulant embedding (Davies and Harte 1987). For fractional noise no eigenvalue is negative, at any d."""
    half = 1 << n.bit_length()
    gamma = covariance.cross_covariances(np.array([d]), np.empty((1, 0)), half + 1)[0]
    roots = np.sqrt(np.maximum(np.fft.rfft(np.concatenate([gamma, gamma[-2:0:-1]])).real, 0.0))
    return np.fft.irfft(roots * np.fft.rfft(draws.normal(2 * half)))[:, :n]


def _by_innovations(d: float, n: int, draws: Draws) -> Floats:
    """The inverse of `covariance.whiten`. An embedding would mix the shocks, and so lose their distribution."""
    (_, a, weight), _ = kernels.fractional.factors(np.array([d]), n)
    return covariance.difference(-d, draws.noise(n) / weight) / a


def _filter(x: Floats, ar: Floats, ma: Floats) -> Floats:
    return kernels.polynomials.colour(x, poly.to_partials(ar[None]), ma[None], False)
