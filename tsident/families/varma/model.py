"""The VARMA(p,q) family in K dimensions, with R's signs:

    y(t) - mean = sum ar(i) (y(t-i) - mean) + e(t) + sum ma(j) e(t-j),    Var e = cov.

Every coefficient is free. Different ones give the same process when the two polynomials share a factor on the left,
or when [ar(p), ma(q)] has rank under K (Hannan 1969). Box coordinates are the values, but for cov = L D L', which
has the entries of D on its diagonal and those of the unit triangle L off it.

>>> Varma(dimension=2, order=(1, 0)).parameters
('ar1_11', 'ar1_12', 'ar1_21', 'ar1_22', 'cov_11', 'cov_12', 'cov_22')
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from numbers import Real as Number
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.families.orders import whole_numbers
from tsident.families.varma import information, system
from tsident.families.varma.checks import check_values
from tsident.families.varma.likelihood import VarmaLikelihood
from tsident.inference.protocol import Model, Start
from tsident.numerics.space import Positive, Real, Space
from tsident.numerics.streams import Draws

MAX_DIMENSION = 8
MAX_ORDER = 12
MAX_PARAMETERS = 150


@dataclass(frozen=True)
class Varma(Model):
    """VARMA of `dimension` series, with `order` (p, q). VAR(p) is (p, 0)."""

    dimension: int = 2
    order: tuple[int, int] = (1, 0)
    fit_mean: bool = False

    family: ClassVar[str] = "varma"
    kernels: ClassVar[tuple[str, ...]] = ("varma",)
    no_variation: ClassVar[str] = "one of the series is constant, or an exact combination of the others"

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
    def judged(self) -> tuple[str, ...]:
        return self.parameters[: self.blocks["ma"].stop] or self.parameters

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (self.dimension,)

    @property
    def min_observations(self) -> int:
        """Each equation's regression must leave residuals enough for a covariance matrix."""
        return self.p + self.dimension * (self.p + self.q + 1) + self.fit_mean + 1

    @property
    def fitted_terms(self) -> int:
        """A series' own lags. The other series' take next to no autocorrelation out of its residuals."""
        return self.p + self.q

    @property
    def cost(self) -> float:
        """Fitted to timings. An MA part needs restarts, and beside an AR part it gives them long ridges to climb."""
        return max(1.0, (len(self.parameters) / 5) ** 2.3) * (1 if not self.q else 200 if self.p else 3)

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

    def check(self, values: Floats) -> None:
        ar, ma, _, cov = self.split(values)
        check_values(ar, ma, cov)

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        sd = self._shock_sd(values)
        ar, ma, mean, cov = self.split(values / self.units(sd))
        transition, loading = system.state_space(ar, ma, cov)
        spread, lead = np.zeros_like(transition), 0
        if start == "stationary":
            variances, axes = np.linalg.eigh(system.stationary_covariance(transition, loading))
            spread = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
            if not draws.gaussian:  # The start's covariance is exact, but its shape is not: let it fade first.
                lead = len(spread) + min(int(np.log(1e-6) / np.log(max(float(system.radius(ar)), 1e-3))), 10_000)
        shocks, first = draws.noise(lead + n, self.dimension), draws.noise(len(spread))
        return (kernels.varma.colour(shocks, transition, loading, spread, first)[:, lead:] + mean) * sd

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        units = self.units(self._shock_sd(values))
        ar, ma, _, cov = self.split(values / units)
        out, blocks, m = np.zeros((len(values), len(values))), self.blocks, self.blocks["ma"].stop
        out[:m, :m] = information.coefficient_information(ar, ma, cov)
        out[blocks["cov"], blocks["cov"]] = np.linalg.inv(information.wishart_covariance(cov))
        if self.fit_mean:
            out[blocks["mean"], blocks["mean"]] = information.mean_information(ar, ma, cov)
        return n * (out + out.T) / 2 / np.outer(units, units)

    def likelihood(self, series: Floats) -> VarmaLikelihood:
        return VarmaLikelihood(self, series)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        sd = self._shock_sd(values)
        ar, ma, mean, cov = self.split(values / self.units(sd))
        sd, mean = sd[:, None], mean[:, None]
        level, variance = system.predictions(y / sd - mean, *system.state_space(ar, ma, cov), horizon)
        return (mean + level) * sd, variance * sd**2

    def embed(self, other: Model, values: Floats) -> Floats | None:
        return super().embed(other, values) if other.observation_shape == self.observation_shape else None

    def without_variation(self, series: Floats) -> Bools:
        """A constant component, or one that is an exact combination of the others."""
        centred = series - series.mean(axis=1, keepdims=True)
        scaled = np.nan_to_num(centred / np.linalg.norm(centred, axis=1, keepdims=True), posinf=0.0, neginf=0.0)
        return super().without_variation(series) | (np.linalg.eigvalsh(scaled.mT @ scaled)[:, 0] < 1e-9)

    def _shock_sd(self, values: Floats) -> Floats:
        return np.sqrt(np.diagonal(self.split(values)[3], 0, -2, -1))
