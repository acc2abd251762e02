"""Fisher information of ARFIMA models."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arfima import covariance
from tsident.families.arfima.structure import ArfimaStructure
from tsident.families.arima.information import StationaryArma, in_shock_units
from tsident.families.stationary import Stationary, exact_information

# A five-point difference, whose error goes by the fourth power of the step. That allows a step long enough to swamp
# the rounding error of autocovariances that are up to a billion times the shocks' variance.
OFFSETS, WEIGHTS = np.array([-2.0, -1.0, 1.0, 2.0]), np.array([1.0, -8.0, 8.0, -1.0]) / 12
STEP = 4e-3  # As a share of the distance to where the variance is infinite.


def arfima_information(model: ArfimaStructure, values: Floats, n: int) -> Floats:
    point, units = in_shock_units(values, model.fit_mean)
    return exact_information(StationaryArfima(model, point), n) / np.outer(units, units)


@dataclass(frozen=True)
class StationaryArfima(Stationary):
    model: ArfimaStructure

    @property
    def d(self) -> float:
        return self.point[0]

    @property
    def reach(self) -> int:
        return sum(self.model.order)

    @cached_property
    def radius(self) -> float:
        """AR roots count too: until their powers fade, they are hard to tell from long memory."""
        return max(self._arma.radius, np.abs(self._ar_roots).max(initial=0.0))

    def autocovariances(self, count: int) -> Floats:
        moved = ~self.is_mean
        steps = STEP * self._room()[moved]
        moves = OFFSETS[:, None, None] * steps[:, None] * np.eye(len(moved))[moved]  # (offsets, m, k)
        points = np.vstack([self.values, *(self.values + moves)])
        gamma = covariance.autocovariances(*self.model.split(points), count) * points[:, -1:]
        slopes = np.tensordot(WEIGHTS, gamma[1:].reshape(len(OFFSETS), len(steps), count), 1) / steps[:, None]
        return np.vstack([gamma[0], slopes])[..., None, None]

    def large_sample(self, n: int) -> Floats:
        out = n * self._of_one
        if self.model.fit_mean and n:
            # For fractional noise, the mean's is gamma(n + 1 - 2d) / gamma(n) times a constant (Adenstedt 1974).
            # The power stands for that ratio, to 1 / n^2, and keeps its digits at any n.
            d = self.d
            constant = math.gamma(1 - d) ** 2 / math.gamma(2 - 2 * d) / math.gamma(1 - 2 * d)
            out[-2, -2] = self._of_one[-2, -2] * constant * (n - d) ** (1 - 2 * d)
        return out

    @cached_property
    def _of_one(self) -> Floats:
        """The score for d filters the shocks by -log(1 - B) = B + B^2 / 2 + ... (Li and McLeod 1986).

        So its covariance with the score for lag j of a polynomial c is the integral of z^(j-1) / c(z) from 0 to 1.
        """
        d, ar, ma = self.model.split(self.values)
        out, z = np.zeros((len(self.point), len(self.point))), np.exp(-covariance.NODES)
        out[0, 0] = np.pi**2 / 6 if abs(d) < 0.5 else np.nan
        out[1:, 1:] = self._arma.large_sample(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [z ** (j + 1) / np.polyval(np.append(c[::-1], 1.0), z) for c in (-ar, ma) for j in range(len(c))]
            for i, term in enumerate(terms, start=1):
                out[0, i] = out[i, 0] = covariance.STEP * (covariance.NODES * term).sum()
        return out

    @cached_property
    def _arma(self) -> StationaryArma:
        return StationaryArma(self.model.arma, self.point[1:])

    @cached_property
    def _ar_roots(self) -> np.ndarray:
        return poly.inverse_roots(self.model.split(self.values)[1])

    def _room(self) -> Floats:
        """How far each value (k,) can move before the variance is infinite, and at most 1."""
        ar = self.model.split(self.values)[1]
        # The AR polynomial is least, on the unit circle, near the angles of its roots.
        on_circle = np.polyval(np.append(1.0, -ar), np.exp(1j * np.angle(self._ar_roots)))
        out = np.ones(len(self.point))
        out[0] = min(0.5 - self.d, 0.25)  # At long lags, d also acts through lag^2d.
        out[1 : 1 + len(ar)] = np.abs(on_circle).min(initial=1.0)
        return out
