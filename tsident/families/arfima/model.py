"""The ARFIMA(p,d,q) family (Granger and Joyeux 1980; Hosking 1981), with R's signs. For |d| < 0.5,

    (1 - ar(B)) (1 - B)^d (y - mean) = (1 + ma(B)) e,    Var e = sigma2.

Autocorrelations decay like lag^(2d - 1). The box coordinates are d, then those of the ARMA part.

>>> Arfima(order=(1, 0)).parameters
('d', 'ar1', 'sigma2')
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.arfima import covariance, simulation
from tsident.families.arfima.likelihood import MAX_VARIANCE, ExactLikelihood
from tsident.families.arima import Arima
from tsident.families.orders import whole_numbers
from tsident.inference.protocol import Model, Start
from tsident.numerics.space import Bounded, Space
from tsident.numerics.streams import Draws

MAX_ORDER = 10
D_EDGE = 0.4999
AR_EDGE = 1 - 1e-5


@dataclass(frozen=True)
class Arfima(Model):
    """ARFIMA with `order` (p, q). The order has no d, which is a parameter here."""

    order: tuple[int, int] = (0, 0)
    fit_mean: bool = False

    family: ClassVar[str] = "arfima"
    kernels: ClassVar[tuple[str, ...]] = ("fractional", *Arima.kernels)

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

    @property
    def cost(self) -> float:
        """Fitted to timings. Restarts multiply once roots can cancel, and again once complex pairs can."""
        return 6 * (1 + sum(self.order)) ** 2 * (1, 1.5, 10)[min(*self.order, 2)]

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

    def check(self, values: Floats) -> None:
        d = values[0]
        if not abs(d) < 0.5:
            fault, cure = ("stationary", "differences") if d > 0 else ("invertible", "running sums")
            raise KeyedError(
                "d",
                f"d must lie strictly between -0.5 and 0.5: at {d:g} the series is not {fault}. Choose a d in that "
                f"range, or study the series' {cure}, whose d is {d - np.sign(d):g}.",
            )
        try:
            self.arma.check(values[1:])
        except KeyedError as error:  # This family's d cannot stand for a unit root.
            raise KeyedError(error.path, str(error).replace(", or use `d` for a unit root", "")) from None
        if not 0 < covariance.variance_of_u(*self.split(values[None])[:2])[0] < 2 * MAX_VARIANCE:
            raise KeyedError(
                "ar",
                f"with this d, the AR part multiplies the variance over {MAX_VARIANCE:,.0f} times, and the "
                "autocovariances cannot be computed accurately. Move it further from a unit root.",
            )

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        d, ar, ma = self.split(values)
        draw = simulation.stationary_series if start == "stationary" else simulation.series_from_zero
        return np.sqrt(values[-1]) * draw(float(d), ar, ma, n, draws) + (values[-2] if self.fit_mean else 0.0)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        """The score for d filters the shocks by -log(1 - B) = B + B^2 / 2 + ... (Li and McLeod 1986).

        So its covariance with the score for lag j of a polynomial c is the integral of z^(j-1) / c(z) from 0 to 1.
        """
        d, ar, ma = self.split(values)
        out, z = np.zeros((len(values), len(values))), np.exp(-covariance.NODES)
        out[0, 0], out[1:, 1:] = n * np.pi**2 / 6, self.arma.information(values[1:], n)
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [z ** (j + 1) / np.polyval(np.append(c[::-1], 1.0), z) for c in (-ar, ma) for j in range(len(c))]
            for i, term in enumerate(terms, start=1):
                out[0, i] = out[i, 0] = n * covariance.STEP * (covariance.NODES * term).sum()
        if self.fit_mean:  # Its information grows like n^(1 - 2d). This is exact for fractional noise (Adenstedt 1974).
            log = math.lgamma
            ratio = log(n + 1 - 2 * d) - log(n + 1) + 2 * log(1 - d) - log(2 - 2 * d) - log(1 - 2 * d)
            out[-2, -2] *= math.exp(ratio)
        return out

    def likelihood(self, series: Floats) -> ExactLikelihood:
        return ExactLikelihood(self, series)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        mean = values[:, -2:-1] if self.fit_mean else np.zeros((len(values), 1))
        gamma = covariance.autocovariances(*self.split(values), len(y) + horizon)
        level, variance = kernels.fractional.predict(y - mean, gamma)
        return mean + level, variance * values[:, -1:]

    def root_gap(self, values: Floats) -> float:
        return self.arma.root_gap(values[1:])
