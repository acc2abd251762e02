"""Fisher information of VARMA models. The large-sample one of an observation has a closed form.

Stack x(t) = y(t-1..t-p), e(t-1..t-q), a VAR(1) with transition F and covariance X. The derivative of -e(t) by the
coefficient of x[c] in equation a is the sum over l of Pi(l)[:, a] x(t-l)[c], where Pi(B) inverts I + ma(B). With G the
MA part's companion, Pi(l) = J' G^l J, so the sums over lags are geometric:

    information = X (x) J'OJ + S + S',    S = the sum over h > 0 of F^h X (x) J'O G^h J,

where (x) is the Kronecker product and O is the sum of G'^l J cov^-1 J' G^l.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.families.stationary import ON_CIRCLE, Stationary, complex_step
from tsident.families.varma.structure import VarmaStructure
from tsident.families.varma.system import companion, radius, stationary_covariance


@dataclass(frozen=True)
class StationaryVarma(Stationary):
    model: VarmaStructure

    @property
    def reach(self) -> int:
        return self.model.p + self.model.dimension * self.model.q  # Even a nilpotent MA part is spent by then.

    @cached_property
    def radius(self) -> float:
        return float(radius(-self.model.split(self.values)[1]))

    def autocovariances(self, count: int) -> Floats:
        return complex_step(lambda values: _autocovariances(self.model, values, count), self.values, ~self.is_mean)

    def large_sample(self, n: int) -> Floats:
        return n * self._of_one

    @cached_property
    def _of_one(self) -> Floats:
        ar, ma, _, cov = self.model.split(self.values)
        blocks, k = self.model.blocks, len(self.point)
        out, m = np.zeros((k, k)), blocks["ma"].stop
        out[:m, :m] = coefficient_information(ar, ma, cov)
        out[blocks["cov"], blocks["cov"]] = np.linalg.inv(wishart_covariance(cov))
        if self.model.fit_mean:
            out[blocks["mean"], blocks["mean"]] = mean_information(ar, ma, cov)
        return (out + out.T) / 2


def _autocovariances(model: VarmaStructure, values: np.ndarray, count: int) -> np.ndarray:
    """(B, count, K, K) at complex values (B, k): the first block of T^h times the covariance of the state."""
    size = model.dimension
    ar, ma, _, real_cov = model.split(values.real)
    ar_step, ma_step, _, cov_step = model.split(values.imag)
    # A Cholesky factor would conjugate the step. This factor's product with its plain transpose is cov + i cov_step.
    lower = np.linalg.cholesky(real_cov)
    factor = lower + 0.5j * np.linalg.solve(lower, cov_step).mT
    transition = companion(ar + 1j * ar_step, model.q + 1)
    loading = np.zeros((*transition.shape[:2], size), dtype=complex)
    loading[:, :size] = factor
    loading[:, size : size * (model.q + 1)] = (ma + 1j * ma_step).reshape(len(values), -1, size) @ factor

    columns, power = stationary_covariance(transition, loading)[:, :, :size], transition
    while columns.shape[2] < count * size:  # Each pass doubles the number of lags.
        columns, power = np.concatenate([columns, power @ columns], axis=2), power @ power
    return columns[:, :size, : count * size].reshape(len(values), size, count, size).swapaxes(1, 2)


def coefficient_information(ar: Floats, ma: Floats, cov: Floats) -> Floats:
    """For the AR and then the MA coefficients, each by lag, row and column. NaN with an MA root on the circle."""
    p, q, dimension = len(ar), len(ma), len(cov)
    size = dimension * (p + q)
    if not size or radius(-ma) > 1 - ON_CIRCLE:
        return np.full((size * dimension, size * dimension), np.nan)
    forward, entry = np.eye(size, k=-dimension), np.zeros((size, dimension))
    if p:
        forward[:dimension], entry[:dimension] = np.hstack([*ar, *ma]), np.eye(dimension)
    if q:
        shocks = slice(p * dimension, (p + 1) * dimension)
        forward[shocks], entry[shocks] = 0.0, np.eye(dimension)
    lower = np.linalg.cholesky(cov)
    moments = stationary_covariance(forward, entry @ lower)

    undo = companion(-ma)
    pick = np.eye(len(undo), dimension)
    weights = pick.T @ stationary_covariance(undo.T, pick @ np.linalg.inv(lower).T)
    both = np.kron(forward, undo)
    lagged = np.kron(np.eye(size), weights) @ np.linalg.solve(np.eye(len(both)) - both, both @ np.kron(moments, pick))
    by_column = np.kron(moments, weights @ pick) + lagged + lagged.T
    order = np.arange(size * dimension).reshape(p + q, dimension, dimension).mT.ravel()
    return by_column[np.ix_(order, order)]


def mean_information(ar: Floats, ma: Floats, cov: Floats) -> Floats:
    """The inverse of the long-run covariance."""
    identity = np.eye(len(cov))
    if np.linalg.matrix_rank(gain := identity + ma.sum(axis=0), tol=1e-7) < len(cov):
        return np.full_like(cov, np.nan)
    slope = np.linalg.solve(gain, identity - ar.sum(axis=0))
    return slope.T @ np.linalg.solve(cov, slope)


def wishart_covariance(cov: Floats) -> Floats:
    """The covariance of the upper triangle of e e' for normal e: the inverse of the information about `cov`."""
    i, j = np.triu_indices(cov.shape[-1])
    a, b = i[:, None], j[:, None]
    return cov[..., a, i] * cov[..., b, j] + cov[..., a, j] * cov[..., b, i]
