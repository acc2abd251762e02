"""State-space models with observations that are not normal, whole. `StateSpace` makes one where its keys call for it.

>>> StateSpace(shocks={"w": "q"}, states={"x": "c * x[-1] + w"}, observed={"y": "poisson(exp(m + x))"}).label
'poisson state space (x behind y)'
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError
from tsident.families.statespace import paths as linear_paths
from tsident.families.statespace.model import StateSpace
from tsident.families.statespace.nongaussian import checks, information, paths
from tsident.families.statespace.nongaussian.coordinates import Coordinates
from tsident.families.statespace.nongaussian.likelihood import Approximation, SampledLikelihood
from tsident.families.statespace.nongaussian.outcomes import ROUNDS_FROM_MODE, Binomial, Poisson
from tsident.families.statespace.nongaussian.scoring import PARTICLES, Method, Scorer
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.nongaussian.working import working_modes_within
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.defaults import Component
from tsident.inference.maximum import find_maxima
from tsident.inference.model import Start
from tsident.numerics.streams import Draws

SAMPLING_COST = 60.0  # What the sampler multiplies a linear model's work by, roughly.
START_DIGITS = 4  # Seeds are a hash of the starts, and later digits could depend on the CPU.
ONE_STEP_COST = 2.0  # Likewise, for one evaluation of the roughest approximation.
MODERATE, LARGE_COUNTS = 2.5, 16.0  # Log odds or a log mean, either way; and the largest log mean.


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
        return self._with_gaps_of_inputs(paths.simulate(self, values, n, draws, start))

    def likelihood(self, series: Floats, particles: int = PARTICLES, seeds: Ints | None = None) -> SampledLikelihood:  # type: ignore[override]
        return SampledLikelihood(Coordinates(Scorer(self, series)), particles, seeds)

    def laplace(self, series: Floats) -> Approximation:
        """A t's curvature can be negative at the mode, and an interval's is often nil. Those get the guide instead."""
        method: Method = "LAPLACE" if all(each.rounds <= ROUNDS_FROM_MODE for each in self.outcomes) else "GUIDE"
        return Approximation(Coordinates(Scorer(self, series)), method)

    def modes_within(self, likelihood: Approximation, maxima: Floats, rows: Ints, drop: float) -> Floats:
        """Those of the working model, which only resembles this one and so is allowed twice the drop."""
        if not likelihood.coordinates.curves:
            return np.empty((0, *maxima.shape))
        return working_modes_within(self, likelihood.scorer.guesses[rows], maxima, 2 * drop)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return information.simulated_information(self, values, n, missing)

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
        return information.simulated_information(self, values, n, missing, axes)

    def bound_error(self, n: int) -> float:
        return information.relative_error(n, self)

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

    def comparison_series(self, values: Floats, n: int, draws: Draws) -> Floats:
        """Drawn with the signals kept moderate, since a run of zeros tells no two models apart."""
        series = linear_paths.simulate(self, values, n, draws, "stationary")[..., : len(self.observed)].copy()
        generator = np.random.default_rng(0)
        for j, (outcome, given) in enumerate(zip(self.outcomes, self.arguments(self.clock(n), values), strict=True)):
            signals = series[..., j]
            if isinstance(outcome, Poisson):
                signals = np.clip(signals, -MODERATE, MODERATE if isinstance(outcome, Binomial) else LARGE_COUNTS)
            series[..., j] = outcome.draw(generator, signals, given)
        return self._with_gaps_of_inputs(series)

    def comparison_likelihood(self, series: Floats, rough: bool = False) -> Approximation:
        return Approximation(Coordinates(Scorer(self, series)), "ONE_STEP" if rough else "GUIDE")

    @property
    def comparison_cost(self) -> float:
        return ONE_STEP_COST * super().comparison_cost

    @property
    def has_random_information(self) -> bool:
        """What a count or a yes or no can tell depends on where its signal has wandered to."""
        return super().has_random_information or (self._wanders and any(isinstance(o, Poisson) for o in self.outcomes))

    def starting_as(self, y: Floats, fixed: Mapping[str, float]) -> Self:
        """How much counts can tell depends on how large they are. A quick fit finds the starts."""
        if not self.diffuse or self.initial or len(y) < self.min_observations:
            return self
        try:
            self.check_length(len(y))
            self.check_series(y)
        except KeyedError:  # The case study's own checks will tell it, with its place in the file.
            return self
        free = self.holding({name: value for name, value in fixed.items() if name in self.parameters})
        if not free.parameters or self.without_variation(y[None])[0]:
            return self
        with np.errstate(all="ignore"):
            likelihood = free.laplace(y[None])
            box = likelihood.space.constrain(find_maxima(likelihood, "global").best()[0])
            values = likelihood.coordinates.in_data_units(box, np.arange(1))
            starts = np.nan_to_num(paths.Guide(free, likelihood.scorer.values, values).diffuse_starts()[0])
        initial: dict[str, list[float]] = {}
        for term, start in zip(self.system.carried[-len(starts) :], starts, strict=True):
            initial.setdefault(term.name, []).append(float(f"{start:.{START_DIGITS}g}"))
        return replace(self, initial=initial)

    @property
    def cost(self) -> float:
        return SAMPLING_COST * super().cost

    @property
    def judged(self) -> tuple[str, ...]:
        """No variance is a plain scale here."""
        return self.parameters
