"""ARFIMA models, whole. `structure` has the equations.

>>> Arfima(order=(1, 0)).parameters
('d', 'ar1', 'sigma2')
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import notation
from tsident.families.arfima import covariance, simulation
from tsident.families.arfima.information import arfima_information
from tsident.families.arfima.likelihood import MAX_VARIANCE, ExactLikelihood
from tsident.families.arfima.structure import ArfimaStructure
from tsident.families.arima import Arima
from tsident.inference.model import Model, Start
from tsident.numerics.streams import Draws


@dataclass(frozen=True)
class Arfima(ArfimaStructure, Model):
    """ARFIMA with `order` (p, q). The order has no d, which is a parameter here."""

    kernels: ClassVar[tuple[str, ...]] = ("fractional", *Arima.kernels)

    @property
    def equations(self) -> tuple[str, ...]:
        ar, ma = notation.polynomial("ar", self.order[0], "-"), notation.polynomial("ma", self.order[1], "+")
        left = notation.product(ar, "(1 - B)^d", "(y[t] - mean)" if self.fit_mean else "y[t]")
        return f"{left} = {notation.product(ma, 'e[t]')}", "e[t] has variance sigma2"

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

    def likelihood(self, series: Floats) -> ExactLikelihood:
        return ExactLikelihood(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return arfima_information(self, values, n)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        mean = values[:, -2:-1] if self.fit_mean else np.zeros((len(values), 1))
        gamma = covariance.autocovariances(*self.split(values), len(y) + horizon)
        level, variance = kernels.fractional.predict(y - mean, gamma)
        return mean + level, variance * values[:, -1:]

    @property
    def cost(self) -> float:
        """Fitted to timings. Restarts multiply once roots can cancel, and again once complex pairs can."""
        return 6 * (1 + sum(self.order)) ** 2 * (1, 1.5, 10)[min(*self.order, 2)]

    def root_gap(self, values: Floats, between: tuple[int, int] | None = None) -> float:
        if between and 0 in between:  # That is d, which has no root.
            return np.nan
        return self.arma.root_gap(values[1:], between and (between[0] - 1, between[1] - 1))
