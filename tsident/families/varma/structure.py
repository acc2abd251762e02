"""The VARMA(p,q) family in K dimensions, with R's signs:

    y(t) - mean = sum ar(i) (y(t-i) - mean) + e(t) + sum ma(j) e(t-j),    Var e = cov.

Every coefficient is free. Different ones give the same process when the two polynomials share a factor on the left,
or when [ar(p), ma(q)] has rank under K (Hannan 1969). Box coordinates are the values, but for cov = L D L', which
has the entries of D on its diagonal and those of the unit triangle L off it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from numbers import Real as Number
from typing import ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.orders import whole_numbers
from tsident.families.varma import system
from tsident.inference.structure import Structure
from tsident.numerics.space import Positive, Real, Space

MAX_DIMENSION = 8
MAX_ORDER = 12
MAX_PARAMETERS = 150


@dataclass(frozen=True)
class VarmaStructure(Structure):
    """The parameters, their ranges and their box coordinates."""

    dimension: int = 2
    order: tuple[int, int] = (1, 0)
    fit_mean: bool = False

    family: ClassVar[str] = "varma"

    def __post_init__(self) -> None:
        if not isinstance(self.dimension, Number) or self.dimension not in range(2, MAX_DIMENSION + 1):
            raise KeyedError(
                "dimension",
                f"a VARMA model takes 2 to {MAX_DIMENSION} series, not {self.dimension!r}. For one, use `arima`.",
            )
        object.__setattr__(self, "dimension", int(self.dimension))
        object.__setattr__(self, "order", whole_numbers("order", self.order, p=MAX_ORDER, q=MAX_ORDER))
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))
        if (k := len(self.parameters)) > MAX_PARAMETERS:
            raise KeyedError(
                "order",
                f"{self.label} of {self.dimension} series has {k} parameters; the limit is {MAX_PARAMETERS}. "
                "Use fewer lags or fewer series.",
            )

    @property
    def p(self) -> int:
        return self.order[0]

    @property
    def q(self) -> int:
        return self.order[1]

    @property
    def label(self) -> str:
        p, q = self.order
        return f"VARMA({p},{q})" if p and q else f"VAR({p})" if p else f"VMA({q})" if q else "vector white noise"

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """Where each group sits among the parameters."""
        k = self.dimension
        ends = list(accumulate([0, self.p * k * k, self.q * k * k, self.fit_mean * k, k * (k + 1) // 2]))
        return {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(("ar", "ma", "mean", "cov"))}

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        each = range(1, self.dimension + 1)
        lags = [f"{name}{lag + 1}" for name, count in (("ar", self.p), ("ma", self.q)) for lag in range(count)]
        return (
            *(f"{lag}_{i}{j}" for lag, i, j in product(lags, each, each)),
            *(f"mean_{i}" for i in each if self.fit_mean),
            *(f"cov_{i}{j}" for i, j in product(each, each) if i <= j),
        )

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (self.dimension,)

    @property
    def min_observations(self) -> int:
        """Each equation's regression must leave residuals enough for a covariance matrix."""
        return self.p + self.dimension * (self.p + self.q + 1) + self.fit_mean + 1

    @cached_property
    def space(self) -> Space:
        variances = {f"cov_{i + 1}{i + 1}" for i in range(self.dimension)}
        return Space(tuple(Positive() if name in variances else Real() for name in self.parameters))

    @cached_property
    def _upper(self) -> tuple[np.ndarray, ...]:
        return np.triu_indices(self.dimension)

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The AR matrices (..., p, K, K), the MA matrices, the mean (..., K) and the covariance (..., K, K)."""
        batch, k, (i, j) = values.shape[:-1], self.dimension, self._upper
        ar, ma, mean, upper = (values[..., block] for block in self.blocks.values())
        cov = np.empty((*batch, k, k))
        cov[..., i, j] = cov[..., j, i] = upper
        mean = mean if self.fit_mean else np.zeros((*batch, k))
        return ar.reshape(*batch, self.p, k, k), ma.reshape(*batch, self.q, k, k), mean, cov

    def join(self, ar: Floats, ma: Floats, mean: Floats, cov: Floats) -> Floats:
        """The inverse of `split`."""
        batch, square, (i, j) = cov.shape[:-2], self.dimension**2, self._upper
        parts = [ar.reshape(*batch, self.p * square), ma.reshape(*batch, self.q * square), *[mean] * self.fit_mean]
        return np.concatenate([*parts, cov[..., i, j]], axis=-1)

    def units(self, sd: Floats) -> Floats:
        """The factors (..., k) by which values change when the series are multiplied by `sd` (..., K)."""
        ratio = sd[..., None, :, None] / sd[..., None, None, :]
        return self.join(ratio.repeat(self.p, -3), ratio.repeat(self.q, -3), sd, sd[..., :, None] * sd[..., None, :])

    def values(self, box: Floats) -> Floats:
        ar, ma, mean, factors = self.split(box)
        upper = np.triu(factors, 1) + np.eye(self.dimension)
        return self.join(ar, ma, mean, upper.mT @ (np.diagonal(factors, 0, -2, -1)[..., None] * upper))

    def box(self, values: Floats) -> Floats:
        """Values whose MA part is not invertible get the box of their invertible twin, which is the same process."""
        ar, ma, mean, cov = self.split(values.copy())
        if self.q and (outside := system.radius_over(-ma, 1.0) > 0).any():
            ma[outside], cov[outside] = system.invertible_twin(ma[outside], cov[outside])
        for c in range(self.dimension - 1):
            column = cov[..., c, c + 1 :].copy()
            cov[..., c, c + 1 :] /= cov[..., c, c, None]
            cov[..., c + 1 :, c + 1 :] -= column[..., :, None] * cov[..., c, None, c + 1 :]
        return self.join(ar, ma, mean, cov)

    def log_jacobian(self, box: Floats) -> Floats:
        """Minus infinity where the MA part is not invertible, so that chains count each process once."""
        _, ma, _, factors = self.split(box)
        logs = sum((self.dimension - 1 - c) * np.log(factors[..., c, c]) for c in range(self.dimension - 1))
        return np.where(system.radius_over(-ma, 1 + 1e-6) > 0 if self.q else False, -np.inf, logs)
