"""The GARCH(p,q) family (Bollerslev 1986). With z independent and of variance 1,

    y(t) = mean + e(t),    e(t) = sqrt(h(t)) z(t),    h(t) = omega + sum alpha(i) e(t-i)^2 + sum beta(j) h(t-j).

The alphas and betas are not negative, and their sum, the persistence, is under 1. Their box coordinates break a
stick: each is the share that its coefficient takes of what the earlier ones left.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.orders import whole_numbers
from tsident.inference.structure import Structure
from tsident.numerics.space import Bounded, NonNegative, Real, Space

MAX_ORDER = 20
MAX_PERSISTENCE = 1 - 1e-6  # The stick's length. With the next, it keeps every fit a stationary process.
MIN_OMEGA = 1e-10  # As a share of the series' variance.


@dataclass(frozen=True)
class GarchStructure(Structure):
    """The parameters, their ranges and their box coordinates."""

    order: tuple[int, int] = (1, 1)
    fit_mean: bool = False

    family: ClassVar[str] = "garch"

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", whole_numbers("order", self.order, p=MAX_ORDER, q=MAX_ORDER))
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))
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
    def label(self) -> str:
        return f"GARCH({self.p},{self.q})" if self.q else f"ARCH({self.p})"

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        lags = [f"{name}{i + 1}" for name, count in (("alpha", self.p), ("beta", self.q)) for i in range(count)]
        return ("omega", *lags, *["mean"] * self.fit_mean)

    @cached_property
    def space(self) -> Space:
        return Space((NonNegative(), *[Bounded(0.0, 1.0)] * (self.p + self.q), *[Real()] * self.fit_mean))

    def values(self, box: Floats) -> Floats:
        out, left = box.copy(), np.full(box.shape[:-1], MAX_PERSISTENCE)
        out[..., 0] += MIN_OMEGA
        for j in range(1, self.lags.stop):
            out[..., j] *= left
            left = left - out[..., j]
        return out

    def box(self, values: Floats) -> Floats:
        out, left = values.copy(), np.full(values.shape[:-1], MAX_PERSISTENCE)
        out[..., 0] = np.maximum(values[..., 0] - MIN_OMEGA, 0.0)
        for j in range(1, self.lags.stop):
            out[..., j] /= np.maximum(left, 1e-300)
            left = left - values[..., j]
        return out

    def log_jacobian(self, box: Floats) -> Floats:
        last = self.p + self.q
        return sum(((last - j) * np.log1p(-box[..., j]) for j in range(1, last)), np.zeros(box.shape[:-1]))

    def kernel_form(self, values: Floats) -> Floats:
        """Values with a mean at the end, zero if the model has none."""
        return values if self.fit_mean else np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The alphas and the betas of one vector of values."""
        return values[1 : 1 + self.p], values[1 + self.p : self.lags.stop]
