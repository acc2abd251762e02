"""The GARCH(p,q) family (Bollerslev 1986). With z independent and of variance 1,

    y(t) = mean + e(t),    e(t) = sqrt(h(t)) z(t),    h(t) = omega + sum alpha(i) e(t-i)^2 + sum beta(j) h(t-j).

The alphas and betas are not negative, and their sum, the persistence, is under 1. Their box coordinates break a
stick: each is the share that its coefficient takes of what the earlier ones left.

An asymmetric model (Glosten, Jagannathan and Runkle 1993) adds gamma(i) e(t-i)^2 where e(t-i) is negative. Lag i then
takes its average weight, alpha + gamma / 2, from the stick, and gamma's coordinate tilts that from -1 (only good news
counts) to 1 (only bad news does). z is normal, or Student's t with df degrees of freedom, whose coordinate is 1 / df.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.orders import whole_numbers
from tsident.inference.structure import Structure
from tsident.numerics.space import Bounded, Coordinate, NonNegative, Real, Space

MAX_ORDER = 20
MAX_PERSISTENCE = 1 - 1e-6  # The stick's length. With the next, it keeps every fit a stationary process.
MIN_OMEGA = 1e-10  # As a share of the series' variance.
MIN_DF, MAX_DF = 2.05, 500.0  # At 2 there is no variance, and at 500 no sample could tell t from normal.


@dataclass(frozen=True)
class GarchStructure(Structure):
    """The parameters, their ranges and their box coordinates."""

    order: tuple[int, int] = (1, 1)
    fit_mean: bool = False
    errors: Literal["normal", "student_t"] = "normal"
    asymmetric: bool = False

    family: ClassVar[str] = "garch"

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", whole_numbers("order", self.order, p=MAX_ORDER, q=MAX_ORDER))
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))
        object.__setattr__(self, "asymmetric", bool(self.asymmetric))
        if self.errors not in ("normal", "student_t"):
            raise KeyedError("errors", f"errors must be 'normal' or 'student_t', not {self.errors!r}.")
        if not self.p:
            raise KeyedError(
                "order", "p in order [p, q] counts the alphas, and without one the variance is constant. Try [1, 1]."
            )

    @property
    def p(self) -> int:
        return self.order[0]

    @property
    def q(self) -> int:
        return self.order[1]

    @property
    def lags(self) -> slice:
        """Where the alphas and betas sit among the parameters."""
        return slice(1, 1 + self.p + self.q)

    @property
    def alphas(self) -> slice:
        return slice(1, 1 + self.p)

    @property
    def gammas(self) -> slice:
        return slice(self.lags.stop, self.lags.stop + self.p * self.asymmetric)

    @property
    def has_df(self) -> bool:
        return self.errors == "student_t"

    @property
    def df(self) -> slice:
        """Where df sits among the parameters. Under normal errors this is empty."""
        return slice(self.gammas.stop, self.gammas.stop + self.has_df)

    @property
    def label(self) -> str:
        name = f"GARCH({self.p},{self.q})" if self.q else f"ARCH({self.p})"
        if self.asymmetric:
            name = f"GJR-{name}"
        return f"{name} with t errors" if self.has_df else name

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        counts = {"alpha": self.p, "beta": self.q, "gamma": self.p * self.asymmetric}
        lags = [f"{name}{i + 1}" for name, count in counts.items() for i in range(count)]
        return ("omega", *lags, *["df"] * self.has_df, *["mean"] * self.fit_mean)

    @cached_property
    def space(self) -> Space:
        coordinates: list[Coordinate] = [NonNegative(), *[Bounded(0.0, 1.0)] * (self.p + self.q)]
        if self.asymmetric:
            coordinates += [Bounded(-1.0, 1.0)] * self.p
        if self.has_df:
            coordinates.append(Bounded(1 / MAX_DF, 1 / MIN_DF))
        return Space((*coordinates, *[Real()] * self.fit_mean))

    def values(self, box: Floats) -> Floats:
        out, left = box.copy(), np.full(box.shape[:-1], MAX_PERSISTENCE)
        out[..., 0] += MIN_OMEGA
        for j in range(1, self.lags.stop):
            out[..., j] *= left
            left = left - out[..., j]
        if self.asymmetric:
            out[..., self.gammas] *= 2 * out[..., self.alphas]
            out[..., self.alphas] *= 1 - box[..., self.gammas]
        out[..., self.df] = 1 / box[..., self.df]
        return out

    def box(self, values: Floats) -> Floats:
        averaged = self.symmetric(values)
        out, left = averaged.copy(), np.full(values.shape[:-1], MAX_PERSISTENCE)
        out[..., 0] = np.maximum(values[..., 0] - MIN_OMEGA, 0.0)
        for j in range(1, self.lags.stop):
            out[..., j] /= np.maximum(left, 1e-300)
            left = left - averaged[..., j]
        if self.asymmetric:
            out[..., self.gammas] = values[..., self.gammas] / np.maximum(2 * averaged[..., self.alphas], 1e-300)
        out[..., self.df] = 1 / values[..., self.df]
        return out

    def log_jacobian(self, box: Floats) -> Floats:
        last = self.p + self.q
        out = sum(((last - j) * np.log1p(-box[..., j]) for j in range(1, last)), np.zeros(box.shape[:-1]))
        if self.asymmetric:
            out += np.log(self.symmetric(self.values(box))[..., self.alphas]).sum(axis=-1)
        return out - 2 * np.log(box[..., self.df]).sum(axis=-1)

    def describe(self) -> dict[str, Any]:
        """Seeds are a hash of this, so the keys that came later are left out where they have their defaults."""
        description = super().describe()
        if not self.has_df:
            del description["errors"]
        if not self.asymmetric:
            del description["asymmetric"]
        return description

    def symmetric(self, values: Floats) -> Floats:
        """The values (..., k) with each gamma averaged into its alpha. The variance's expected path stays the same."""
        out = values.astype(float)
        if self.asymmetric:
            out[..., self.alphas] += values[..., self.gammas] / 2
            out[..., self.gammas] = 0.0
        return out

    def kernel_form(self, values: Floats) -> Floats:
        """omega, the alphas, the betas and the mean, which is zero if the model has none."""
        mean = values[..., -1:] if self.fit_mean else np.zeros((*values.shape[:-1], 1))
        return np.concatenate([values[..., : self.lags.stop], mean], axis=-1)

    def tails(self, values: Floats) -> Floats:
        """1 / df (...,), which is 0 for normal errors."""
        return (1 / values[..., self.df]).sum(axis=-1)

    @property
    def score_columns(self) -> list[int]:
        """Where each parameter is in the kernel's scores, which have the mean after the betas."""
        mean = self.lags.stop
        return [*range(mean), *range(mean + 1, self.df.stop + 1), *[mean] * self.fit_mean]

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The alphas and the betas of one vector of values."""
        return values[self.alphas], values[1 + self.p : self.lags.stop]
