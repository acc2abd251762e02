"""State-space models, whole.

>>> StateSpace(shocks={"w": "q", "v": "r"}, states={"x": "a + c * x[-1] + w"}, observed={"y": "x + v"}).parameters
('c', 'q', 'r', 'a')
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.errors import KeyedError
from tsident.expressions import FUNCTIONS
from tsident.families.statespace import checks, paths
from tsident.families.statespace.curves import nonlinear_steps
from tsident.families.statespace.display import written_out
from tsident.families.statespace.information import state_space_information
from tsident.families.statespace.likelihood import StateSpaceLikelihood
from tsident.families.statespace.ranges import scale_parameters
from tsident.families.statespace.scan import Scan
from tsident.families.statespace.spans import degree
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.families.statespace.symmetries import restrictions, symmetric_points
from tsident.inference.defaults import Component
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws

SCAN_COST = 2.5  # What a parameter that acts through time multiplies a search's work by, roughly.
FAR = 10  # An origin so many spans of the times away is a far one.
COMPARED_TIMES = 60  # Over so many, two models that predict alike are the same process.


@dataclass(frozen=True)
class StateSpace(StateSpaceStructure, Model):
    """A state-space model, by its equations. The arguments are a config's keys, other than `values`."""

    kernels: ClassVar[tuple[str, ...]] = ("state_filter", "state_smoother", "state_paths", "state_information")
    allows_gaps: ClassVar[bool] = True
    no_variation: ClassVar[str] = "a series is constant"

    def __new__(cls, *arguments: Any, **keys: Any) -> Self:
        """An instance of the subclass that suits these keys, if one does."""
        if (arguments or keys) and cls.__subclasses__():
            structure = StateSpaceStructure(*arguments, **keys)
            cls = next((subclass for subclass in cls.__subclasses__() if subclass.suits(structure)), cls)
        return super().__new__(cls)

    @classmethod
    def suits(cls, structure: StateSpaceStructure) -> bool:
        return True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.check_equations(self)

    def check(self, values: Floats) -> None:
        checks.check_values(self, values)

    def check_length(self, n: int) -> None:
        checks.check_inputs(self, np.zeros(n, dtype=bool))

    def check_series(self, y: Floats) -> None:
        checks.check_inputs(self, ~np.isnan(y).reshape(len(y), -1).min(axis=1))

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        return self._with_gaps_of_inputs(
            paths.simulate(self, values, n, draws, start)[..., : len(self.observed)].copy()
        )

    def _with_gaps_of_inputs(self, series: Floats) -> Floats:
        """Series (count, n, p) as a batch, missing wherever an input is."""
        for each in self.inputs:
            series[:, np.isnan(each.path(series.shape[1]))] = np.nan
        return series.reshape(*series.shape[:2], *self.observation_shape)

    def likelihood(self, series: Floats) -> StateSpaceLikelihood:
        return StateSpaceLikelihood(self, series)

    @property
    def curve_parameters(self) -> frozenset[str]:
        return frozenset().union(*nonlinear_steps(self.system).values())

    def modes_within(self, likelihood: Any, maxima: Floats, rows: Ints, drop: float) -> Floats:
        """As `profile_restarts.HasManyModes` asks. There are none unless a parameter acts through t or an input."""
        if not (self.curve_parameters and (scan := Scan(self, likelihood.series)).blocks):
            return np.empty((0, *maxima.shape))
        return scan.modes_within(maxima, rows, drop)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return state_space_information(self, values, n, missing, np.eye(len(values)))

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
        return state_space_information(self, values, n, missing, axes)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        means, variances = paths.predict(self, y.reshape(1, len(y), -1), values, horizon)
        shape = (len(values), len(y) + horizon, *self.observation_shape)
        return means.reshape(shape), variances.reshape(shape)

    def holding(self, fixed: Mapping[str, float]) -> Self:
        """As numbers in the equations, held values tell the search how large the other parameters must be."""
        return replace(self, _held=tuple(fixed.items()))

    def starting_as(self, y: Floats, fixed: Mapping[str, float]) -> Self:
        """With its diffuse states starting where this series' did, if that matters. To a linear model it does not."""
        return self

    def symmetries(self, values: Floats) -> Floats:
        return symmetric_points(self, values)

    def restrictions(self, values: Floats, equivalent: Floats) -> list[dict[str, Any]]:
        return restrictions(self, values, equivalent)

    @property
    def depends_on_time(self) -> bool:
        return bool(self.written.equations.timed)

    @property
    def can_change_late(self) -> bool:
        """Sums, products, powers and waves of t go on as they began. A logistic curve or a kink need not."""
        functions = {self.written.program.steps[step].function for step in self._steps_with_time}
        return bool(functions & {np.abs, np.exp, np.sqrt, FUNCTIONS["logistic"]})

    @property
    def coefficients_of_powers(self) -> frozenset[str]:
        program = self.written.program
        powers = [step for step in self._steps_with_time if degree(program, step, "t") not in (0, 1, None)]
        return frozenset(name for step in powers for name in program.names[step] if name in self.parameters)

    def near_origin(self) -> Self | None:
        if not isinstance(self.times, tuple):
            return None
        first, span = self.times[0], self.times[-1] - self.times[0]
        if not self.coefficients_of_powers or abs(first) < FAR * span:
            return None
        return replace(self, times=np.array(self.times) - np.floor(first))

    @property
    def _steps_with_time(self) -> list[int]:
        return [step for step, names in enumerate(self.written.program.names) if "t" in names]

    @property
    def has_random_information(self) -> bool:
        """A parameter multiplies a state that wanders."""
        return self.system.start_depends_on_parameters and self._wanders

    @property
    def _wanders(self) -> bool:
        """Whether a shock reaches a diffuse state."""
        system = self.system
        reached = system.reaches | np.eye(system.size, dtype=bool)
        return bool((reached[system.size - system.diffuse :] @ system.loadings[: system.size]).any())

    @property
    def hidden(self) -> tuple[str, ...]:
        """A state that no shock or flat start reaches is only a name for a formula."""
        system = self.written
        readings = system.weights[system.size + system.series :, : system.size]
        return tuple(name for (name, _), row in zip(self.states, readings, strict=True) if row.any())

    @property
    def _hidden_places(self) -> list[int]:
        """Among the series less their noise, and then the states."""
        return [len(self.observed) + j for j, (name, _) in enumerate(self.states) if name in self.hidden]

    def simulate_hidden(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        return paths.simulate(self, values, n, draws, start)[..., len(self.observed) :][..., self._hidden_places]

    def smooth_hidden(self, series: Floats, values: Floats) -> tuple[Floats, Floats]:
        means, variances = paths.smooth(self, series.reshape(*series.shape[:2], -1), values)
        return means[..., self._hidden_places], variances[..., self._hidden_places]

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        return paths.components(self, y, values, draws, seed)

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        """Parameters are matched by name, with 0 for any that `other` lacks. Then the predictions must agree."""
        named = dict(zip(other.parameters, values.tolist(), strict=True))
        ours = np.array([named.get(name, 0.0) for name in self.parameters])
        if not all(limit.holds(value) for limit, value in zip(self.limits, ours, strict=True)):
            return None
        if self.constraints and not self._obeys_constraints(ours):
            return None
        if isinstance(other, StateSpace) and other._process == self._process:
            return ours
        if any(isinstance(each, StateSpace) and each.source.distributions for each in (self, other)):
            return ours if isinstance(other, StateSpace) and self._draws_as(other, values, ours) else None
        if not isinstance(other, Model) or other.observation_shape != self.observation_shape:
            return None
        return ours if self._predicts_as(other, values, ours) else None

    def _obeys_constraints(self, values: Floats) -> bool:
        try:
            self.check_times(values, self.min_observations)
        except KeyedError:
            return False
        return True

    @property
    def _process(self) -> tuple[object, ...]:
        """All that bears on the series. The ranges and the guess only guide a search.

        How values are recorded is left out too, so that a fit that ignores it is measured against the same truth.
        """
        return self.source, self.inputs, self.times

    def _draws_as(self, other: "StateSpace", theirs: Floats, ours: Floats) -> bool:
        """For series with distributions: whether those agree, and the signals behind them are the same process."""
        if self.source.distributions != other.source.distributions or len(self.observed) != len(other.observed):
            return False
        n = max([COMPARED_TIMES, *[each.known for each in self.inputs]])
        signals = paths.simulate(other, theirs, n, Draws(0, range(1), block=1), "stationary")[..., : len(self.observed)]
        (mean, variance), (their_mean, their_variance) = (
            paths.predict(model, signals, values[None], 0) for model, values in ((self, ours), (other, theirs))
        )
        return np.allclose(variance, their_variance, rtol=1e-6) and np.allclose(mean, their_mean, equal_nan=True)

    def _predicts_as(self, other: Model, theirs: Floats, ours: Floats) -> bool:
        n = max([COMPARED_TIMES, *[each.known for each in self.inputs]])
        y = other.simulate(theirs, n, Draws(0, range(1), block=1), "stationary")[0]
        mean, variance = self.predict(y, ours[None], 0)
        their_mean, their_variance = other.predict(y, theirs[None], 0)
        close = np.abs(mean - their_mean) <= 1e-6 * np.sqrt(variance)
        return np.allclose(variance, their_variance, rtol=1e-6, atol=0.0) and bool(close[np.isfinite(variance)].all())

    @property
    def equations(self) -> tuple[str, ...]:
        return written_out(self)

    @property
    def cost(self) -> float:
        """A step of the filter, times the restarts, their iterations and their gradients. Fitted to timings."""
        search = (len(self.parameters) - len(self.effects)) ** 2.3 * (SCAN_COST if nonlinear_steps(self.system) else 1)
        return max(1.0, self._filter_step * search / 30)

    @property
    def comparison_cost(self) -> float:
        return max(1.0, self._filter_step / 10)

    @property
    def _filter_step(self) -> int:
        system = self.concentrated
        width = system.weights.shape[1] + system.diffuse
        return (system.size + 1) * (system.series + 1) * width + 30 * len(system.filtering[0].varying)

    @property
    def judged(self) -> tuple[str, ...]:
        """A lone variance is a plain scale. Among several, each is a question of which part moves the data."""
        plain = scale_parameters(self.written) if len(self.source.shocks) == 1 else {}
        return tuple(name for name in self.parameters if name not in plain) or self.parameters

    @property
    def fitted_terms(self) -> int:
        """A series' share of the parameters that shape the autocorrelations, less one for its scale."""
        return max((len(self.parameters) - len(self.mean_parameters)) // len(self.observed) - 1, 0)

    @property
    def forecast_caveat(self) -> str | None:
        sentences = []
        if self.inputs:
            names = ", ".join(each.name for each in self.inputs)
            sentences.append(f"Where future values of {names} are not given, the last known value is held.")
        if isinstance(self.times, tuple):
            sentences.append("Each step ahead is the median gap between observations.")
        return " ".join(sentences) or None

    def without_variation(self, series: Floats) -> Bools:
        """A series with one value or none is no fault, while the others have more."""
        data = series.reshape(*series.shape[:2], -1)
        flat = np.fmax.reduce(data, axis=1) == np.fmin.reduce(data, axis=1)
        return (flat & ((~np.isnan(data)).sum(axis=1) > 1)).any(axis=1)
