"""Matrix lag polynomials I - c(1) B - ... - c(p) B^p, by their coefficients (..., p, K, K), and the state-space form

    s(t) = T s(t-1) + R e(t),    y(t) = the first block of s(t).

T has the AR matrices in its first block column and identities above its diagonal. R stacks I and the MA matrices.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.families.kalman import stationary_sum


def companion(coefficients: Floats, blocks: int = 1) -> Floats:
    """T, with at least this many blocks. Its eigenvalues are the inverse roots of the polynomial's determinant."""
    *batch, p, dimension, _ = coefficients.shape
    size = dimension * max(p, blocks)
    out = np.zeros((*batch, size, size), coefficients.dtype) + np.eye(size, k=dimension)
    out[..., : p * dimension, :dimension] = coefficients.reshape(*batch, p * dimension, dimension)
    return out


def radius(coefficients: Floats) -> Floats:
    """The largest modulus of an inverse root: under 1 for a stationary AR part. NaN where a coefficient is."""
    matrices = companion(coefficients)
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    moduli = np.abs(np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0.0)))
    return np.where(finite, moduli.max(axis=-1), np.nan)


def radius_over(coefficients: Floats, limit: float) -> Floats:
    """By how much the radius exceeds `limit`, or 0. A high power settles most cases without eigenvalues."""
    power = companion(coefficients) / limit
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(9):
            power = power @ power
        doubtful = np.asarray(~(np.abs(power).sum(axis=(-2, -1)) < 1))
    out = np.zeros(doubtful.shape)
    if doubtful.any():
        out[doubtful] = np.maximum(radius(coefficients[doubtful]) - limit, 0.0)
    return out


def shrink(coefficients: Floats, limit: float) -> Floats:
    """The polynomials with their inverse roots scaled down, where need be, to a radius of `limit`."""
    factor = limit / np.maximum(radius(coefficients), limit)
    return coefficients * (factor[..., None] ** np.arange(1, coefficients.shape[-3] + 1))[..., None, None]


def state_space(ar: Floats, ma: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """T, and R times the Cholesky factor of `cov`, so that the shocks are standard."""
    *batch, q, dimension, _ = ma.shape
    transition = companion(ar, q + 1)
    loading = np.zeros((*batch, transition.shape[-1], dimension)) + np.eye(transition.shape[-1], dimension)
    loading[..., dimension : dimension * (q + 1), :] = ma.reshape(*batch, q * dimension, dimension)
    return transition, loading @ np.linalg.cholesky(cov)


def stationary_covariance(transition: Floats, loading: Floats) -> Floats:
    """The covariance of s, the sum of T^j R R' T'^j."""
    return stationary_sum(transition, loading @ loading.mT)


def invertible_twin(ma: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """The invertible MA parts (B, q, K, K) and covariances (B, K, K) with the same autocovariances as these.

    A search can stray to where `cov` is singular to rounding error, or a coefficient is huge. The twin is then NaN.
    """
    with np.errstate(all="ignore"):
        sd = np.sqrt(np.diagonal(cov, axis1=1, axis2=2))
        ratio, square = (sd[:, :, None] / sd[:, None])[:, None], sd[:, :, None] * sd[:, None]
        ma, cov = ma / ratio, cov / square
    usable = np.isfinite(cov).all(axis=(1, 2)) & (np.abs(ma) < 1e12).all(axis=(1, 2, 3))
    usable[usable] = np.linalg.eigvalsh(cov[usable])[:, 0] > 1e-13
    ma[~usable], cov[~usable] = np.nan, np.nan
    ma[usable], cov[usable] = _reflect_roots(ma[usable], cov[usable])
    return ma * ratio, cov * square


def _reflect_roots(ma: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """Move the inverse roots that lie outside the unit circle to the inside, one at a time.

    Let F(z) = (I + ma(z)) chol(cov), and let F(1/x) v = 0 with |x| > 1. Then F(z) v has the factor 1 - x z, and
    putting conj(x) - z in its place moves that root across the unit circle and leaves F F* on the circle as it was.
    """
    _, q, dimension, _ = ma.shape
    lower = np.linalg.cholesky(cov)[:, None]
    factor = np.concatenate([lower, ma @ lower], axis=1).astype(complex)
    for _ in range(q * dimension):
        monic = factor[:, 1:] @ np.linalg.inv(factor[:, :1])
        roots, vectors = np.linalg.eig(companion(-monic))
        rows = np.flatnonzero(np.abs(roots).max(axis=1) > 1)
        if not len(rows):
            break
        worst = np.abs(roots[rows]).argmax(axis=1)
        root = roots[rows, worst][:, None, None]
        v = np.linalg.solve(factor[rows, 0], vectors[rows, :dimension, worst][..., None])
        v /= np.linalg.norm(v, axis=1, keepdims=True)
        quotient = np.zeros_like(v)
        for lag in range(q + 1):
            column, previous = factor[rows, lag] @ v, quotient
            quotient = column + root * previous if lag < q else 0 * previous
            factor[rows, lag] += (root.conj() * quotient - previous - column) @ v.conj().mT
    return (factor[:, 1:] @ np.linalg.inv(factor[:, :1])).real, (factor[:, 0] @ factor[:, 0].conj().mT).real
