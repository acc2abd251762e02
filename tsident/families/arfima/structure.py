"""The ARFIMA(p,d,q) family (Granger and Joyeux 1980; Hosking 1981), with R's signs. For |d| < 0.5,

    (1 - ar(B)) (1 - B)^d (y - mean) = (1 + ma(B)) e,    Var e = sigma2.

Autocorrelations decay like lag^(2d - 1). The box coordinates are d, then those of the ARMA part.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.arima import Arima
from tsident.families.orders import whole_numbers
from tsident.inference.structure import Structure
from tsident.numerics.space import Bounded, Space

MAX_ORDER = 10
D_EDGE = 0.4999
AR_EDGE = 1 - 1e-5


@dataclass(frozen=True)
class ArfimaStructure(Structure):
    """The parameters, their ranges and their box coordinates."""

    order: tuple[int, int] = (0, 0)
    fit_mean: bool = False

    family: ClassVar[str] = "arfima"

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "order", whole_numbers("order", self.order, p=MAX_ORDER, q=MAX_ORDER))
        except KeyedError as error:
            raise KeyedError("order", f"{error} In ARFIMA, d is estimated, and is no part of the order.") from None
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))

    @cached_property
    def arma(self) -> Arima:
        """The model of all the parameters but d."""
        return Arima((self.order[0], 0, self.order[1]), fit_mean=self.fit_mean)

    @property
    def label(self) -> str:
        return "ARFIMA({},d,{})".format(*self.order)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return ("d", *self.arma.parameters)

    @cached_property
    def space(self) -> Space:
        ar = [Bounded(-AR_EDGE, AR_EDGE)] * self.arma.p
        return Space((Bounded(-D_EDGE, D_EDGE), *ar, *self.arma.space.coordinates[self.arma.p :]))

    def values(self, box: Floats) -> Floats:
        return np.concatenate([box[..., :1], self.arma.values(box[..., 1:])], axis=-1)

    def box(self, values: Floats) -> Floats:
        return np.concatenate([values[..., :1], self.arma.box(values[..., 1:])], axis=-1)

    def log_jacobian(self, box: Floats) -> Floats:
        return self.arma.log_jacobian(box[..., 1:])

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """d, and the AR and MA coefficients."""
        return values[..., 0], *self.arma.polynomials(values[..., 1:])
