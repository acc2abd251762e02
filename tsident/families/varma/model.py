"""VARMA models, whole. `structure` has the equations.

>>> Varma(dimension=2, order=(1, 0)).parameters
('ar1_11', 'ar1_12', 'ar1_21', 'ar1_22', 'cov_11', 'cov_12', 'cov_22')
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.families import notation
from tsident.families.stationary import exact_information
from tsident.families.varma import filtering, system
from tsident.families.varma.checks import check_values
from tsident.families.varma.information import StationaryVarma
from tsident.families.varma.likelihood import VarmaLikelihood
from tsident.families.varma.structure import VarmaStructure
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws


@dataclass(frozen=True)
class Varma(VarmaStructure, Model):
    """VARMA of `dimension` series, with `order` (p, q). VAR(p) is (p, 0)."""

    kernels: ClassVar[tuple[str, ...]] = ("varma", "state_filter", "state_smoother", "state_information")
    allows_gaps: ClassVar[bool] = True
    gap_cost: ClassVar[float] = 5.0
    no_variation: ClassVar[str] = "one of the series is constant, empty, or an exact combination of the others"

    @property
    def equations(self) -> tuple[str, ...]:
        series = "u" if self.fit_mean else "y"
        terms = notation.total([notation.lagged("ar", self.p, series), "e[t]", notation.lagged("ma", self.q, "e")])
        lines = (f"{series}[t] = {terms}", f"e[t] is a vector of {self.dimension}, with the covariance matrix cov")
        return ("y[t] = mean + u[t]", *lines) if self.fit_mean else lines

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

    def likelihood(self, series: Floats) -> VarmaLikelihood:
        return VarmaLikelihood(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        units = self.units(self._shock_sd(values))
        process = StationaryVarma(self, tuple((values / units).tolist()))
        information = exact_information(process, n)
        if missing and n > 0 and np.isfinite(information).all():
            information = filtering.information_with_gaps(self, process.values, n, missing)
        return information / np.outer(units, units)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        return filtering.predictions(self, values, y, horizon)

    @property
    def cost(self) -> float:
        """Fitted to timings. An MA part needs restarts, and beside an AR part it gives them long ridges to climb."""
        return max(1.0, (len(self.parameters) / 5) ** 2.3) * (1 if not self.q else 200 if self.p else 3)

    @property
    def judged(self) -> tuple[str, ...]:
        return self.parameters[: self.blocks["ma"].stop] or self.parameters

    @property
    def fitted_terms(self) -> int:
        """A series' own lags. The other series' take next to no autocorrelation out of its residuals."""
        return self.p + self.q

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        return super().embed(other, values) if other.observation_shape == self.observation_shape else None

    def without_variation(self, series: Floats) -> Bools:
        """A constant or absent component, or one that is an exact combination of the others where all are seen."""
        complete = ~np.isnan(series).any(axis=2, keepdims=True)
        times, known = complete.sum(axis=1, keepdims=True), np.where(complete, series, 0.0)
        centred = (known - known.sum(axis=1, keepdims=True) / times) * complete
        scaled = np.nan_to_num(centred / np.linalg.norm(centred, axis=1, keepdims=True), posinf=0.0, neginf=0.0)
        dependent = (np.linalg.eigvalsh(scaled.mT @ scaled)[:, 0] < 1e-9) & (times[:, 0, 0] > self.dimension)
        absent = (~np.isnan(series)).sum(axis=1).min(axis=1) == 0
        return super().without_variation(series) | absent | dependent

    def _shock_sd(self, values: Floats) -> Floats:
        return np.sqrt(np.diagonal(self.split(values)[3], 0, -2, -1))
