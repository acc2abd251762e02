"""State-space models with observations that are not normal, whole. `StateSpace` makes one where its keys call for it.

>>> StateSpace(shocks={"w": "q"}, states={"x": "c * x[-1] + w"}, observed={"y": "poisson(exp(m + x))"}).label
'poisson state space (x behind y)'
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace.model import StateSpace
from tsident.families.statespace.nongaussian import checks, information, paths
from tsident.families.statespace.nongaussian.coordinates import Coordinates
from tsident.families.statespace.nongaussian.likelihood import Approximation, SampledLikelihood
from tsident.families.statespace.nongaussian.outcomes import ROUNDS_FROM_MODE
from tsident.families.statespace.nongaussian.scoring import PARTICLES, Method, Scorer
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.defaults import Component, Twins
from tsident.inference.model import Start
from tsident.numerics.streams import Draws

SAMPLING_COST = 60.0  # What the sampler multiplies a linear model's work by, roughly.


@dataclass(frozen=True)
class NonGaussian(NonGaussianStructure, StateSpace):
    kernels: ClassVar[tuple[str, ...]] = ("site_likelihood", "state_filter", "state_smoother", "state_paths")
    no_variation: ClassVar[str] = "a series is constant, as when every value is zero, so it says nothing of the states"

    @classmethod
    def suits(cls, structure: StateSpaceStructure) -> bool:
        return bool(structure.source.distributions or structure.recorded)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_equations(self)

    def check(self, values: Floats) -> None:
        checks.check_values(self, values)
        super().check(values)

    def check_length(self, n: int) -> None:
        super().check_length(n)
        checks.check_length(self, n)

    def check_series(self, y: Floats) -> None:
        checks.check_data(self, y.reshape(1, len(y), -1))

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        series = paths.simulate(self, values, n, draws, start)
        for each in self.inputs:
            series[:, np.isnan(each.path(n))] = np.nan
        return series.reshape(draws.count, n, *self.observation_shape)

    def likelihood(self, series: Floats, particles: int = PARTICLES, seeds: Ints | None = None) -> SampledLikelihood:  # type: ignore[override]
        return SampledLikelihood(Coordinates(Scorer(self, series)), particles, seeds)

    def laplace(self, series: Floats) -> Approximation:
        """A t's curvature can be negative at the mode, and an interval's is often nil. Those get the guide instead."""
        method: Method = "LAPLACE" if all(each.rounds <= ROUNDS_FROM_MODE for each in self.outcomes) else "GUIDE"
        return Approximation(Coordinates(Scorer(self, series)), method)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return information.simulated_information(self, values, n, missing)

    def bound_error(self, n: int) -> float:
        return information.relative_error(n)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        means, variances = paths.predict(self, y, values, horizon)
        shape = (len(values), len(y) + horizon, *self.observation_shape)
        return means.reshape(shape), variances.reshape(shape)

    def quantile_residuals(self, y: Floats, values: Floats) -> Floats:
        return paths.quantile_residuals(self, y, values).reshape(y.shape)

    def forecast_quantiles(self, y: Floats, values: Floats, horizon: int, shares: Floats) -> Floats:
        quantiles = paths.forecast_quantiles(self, y, values, horizon, shares)
        return quantiles.reshape(len(shares), horizon, *self.observation_shape)

    def smooth_hidden(self, series: Floats, values: Floats) -> tuple[Floats, Floats]:
        means, variances = paths.Guide(self, series.reshape(*series.shape[:2], -1), values).smoothed()
        return means[..., self._hidden_places], variances[..., self._hidden_places]

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        return paths.components(self, y, values, draws, seed)

    def twins(self, values: Floats, n: int) -> Twins | None:
        return None

    @property
    def cost(self) -> float:
        return SAMPLING_COST * super().cost

    @property
    def judged(self) -> tuple[str, ...]:
        """No variance is a plain scale here."""
        return self.parameters
