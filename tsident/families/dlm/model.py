"""Dynamic linear models: a series as a sum of parts that each change in a simple way.

    y(t) = level(t) + seasonal(t) + cycle(t) + ar(t) + sum of x(t) b(t) + noise(t)
    level(t + 1) = level(t) + slope(t) + shock,    slope(t + 1) = slope(t) + shock

Every shock is independent of the others, with a variance of its own that may be zero. The box coordinates are those
variances, the cycle's damping and frequency, and the AR part's partial autocorrelations. Fixed coefficients b are
integrated out of the likelihood, and follow them among the parameters.

>>> Dlm(seasonal=12, interventions=[{"name": "law", "at": 170}]).parameters
('sigma2_obs', 'sigma2_level', 'sigma2_seasonal', 'law')
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.families import polynomials as poly
from tsident.families.dlm import checks
from tsident.families.dlm.embedding import embed
from tsident.families.dlm.information import dlm_information
from tsident.families.dlm.likelihood import DiffuseLikelihood
from tsident.families.dlm.parts import Cycle, Intervention, Parts, Regressor, Seasonal, Trend
from tsident.families.dlm.simulation import draw_series
from tsident.families.dlm.smoothing import Smoother
from tsident.families.dlm.system import Design, Layout
from tsident.inference.protocol import Component, Model, Start
from tsident.numerics.space import Bounded, Coordinate, NonNegative, Space
from tsident.numerics.streams import Draws
from tsident.validation import validate

EDGE = 1 - 1e-6  # How near the damping or a partial autocorrelation may come to a unit root.


@dataclass(frozen=True)
class Dlm(Model):
    """A dynamic linear model. Parts are given as in a config: mappings, and lists of mappings."""

    level: Trend = "stochastic"
    slope: Trend = "none"
    seasonal: Seasonal | None = None
    cycle: Cycle | None = None
    ar_order: int = 0
    regressors: tuple[Regressor, ...] = ()
    interventions: tuple[Intervention, ...] = ()

    family: ClassVar[str] = "dlm"
    kernels: ClassVar[tuple[str, ...]] = (
        "dlm_likelihood",
        "dlm_paths",
        "dlm_smoother",
        "dlm_information",
        "polynomials",
    )
    allows_gaps: ClassVar[bool] = True
    no_variation: ClassVar[str] = "the series is constant, or a fixed trend, season and regressors reproduce it exactly"

    def __post_init__(self) -> None:
        parts = validate(Parts, vars(self))
        for field in fields(self):
            object.__setattr__(self, field.name, getattr(parts, field.name) or field.default)
        checks.check_structure(self)

    @cached_property
    def effects(self) -> tuple[Regressor | Intervention, ...]:
        """The regressors and interventions whose coefficients are fixed."""
        return (*[regressor for regressor in self.regressors if not regressor.stochastic], *self.interventions)

    @cached_property
    def drifting(self) -> tuple[Regressor, ...]:
        return tuple(regressor for regressor in self.regressors if regressor.stochastic)

    @cached_property
    def variances(self) -> tuple[str, ...]:
        shaken = {
            "obs": True,
            "level": self.level == "stochastic",
            "slope": self.slope == "stochastic",
            "seasonal": self.seasonal and self.seasonal.stochastic,
            "cycle": self.cycle,
            "ar": self.ar_order,
        }
        return tuple(f"sigma2_{name}" for name in [*filter(shaken.get, shaken), *[r.name for r in self.drifting]])

    @cached_property
    def ar(self) -> slice:
        """Where the AR coefficients sit among the parameters."""
        start = len(self.variances) + 2 * bool(self.cycle)
        return slice(start, start + self.ar_order)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        cycle = ("cycle_damping", "cycle_period") if self.cycle else ()
        lags = [f"ar{lag + 1}" for lag in range(self.ar_order)]
        return (*self.variances, *cycle, *lags, *[effect.name for effect in self.effects])

    @property
    def judged(self) -> tuple[str, ...]:
        """A lone variance is a plain scale. Among several, each is a question of which part moves the data."""
        return self.parameters[len(self.variances) == 1 :] or self.parameters

    @cached_property
    def layout(self) -> Layout:
        return Layout(self)

    @property
    def label(self) -> str:
        trends: dict[tuple[str, str], list[str]] = {
            ("none", "none"): [],
            ("fixed", "none"): ["constant"],
            ("stochastic", "none"): ["local level"],
            ("fixed", "fixed"): ["linear trend"],
            ("stochastic", "fixed"): ["local level with drift"],
            ("fixed", "stochastic"): ["smooth trend"],
            ("stochastic", "stochastic"): ["local linear trend"],
        }
        parts = trends[self.level, self.slope]
        if self.seasonal:
            parts.append(f"{'' if self.seasonal.stochastic else 'fixed '}seasonal({self.seasonal.period:g})")
        parts += ["cycle"] * bool(self.cycle) + [f"AR({self.ar_order})"] * bool(self.ar_order)
        return (
            " + ".join([*parts, *[each.name for each in self.regressors], *[each.name for each in self.interventions]])
            or "white noise"
        )

    @property
    def min_observations(self) -> int:
        return int(self.layout.diffuse.sum()) + len(self.parameters) + 1

    @property
    def season(self) -> int | None:
        return round(self.seasonal.period) if self.seasonal else None

    @property
    def fitted_terms(self) -> int:
        """The searched parameters but one, since standardised residuals do not depend on a common scale."""
        return len(self.space.coordinates) - 1

    @property
    def cost(self) -> float:
        """A step of the filter, times the restarts, their iterations and their gradients, which each grow as k.

        Restarts at the peaks of the spectrum make an AR part of order 2 or more dearer still.
        """
        states = self.layout.size + 2
        step = states**2 + 2 * (states + len(self.effects) / 2) * len(self.effects)
        return max(1.0, step * len(self.space.coordinates) ** 3 * (3 if self.ar_order > 1 else 1) / 150)

    @cached_property
    def space(self) -> Space:
        coordinates: list[Coordinate] = [NonNegative()] * len(self.variances)
        if self.cycle:
            coordinates += [
                Bounded(0.0, EDGE),
                Bounded(2 * np.pi / self.cycle.max_period, 2 * np.pi / self.cycle.min_period),
            ]
        return Space((*coordinates, *[Bounded(-EDGE, EDGE)] * self.ar_order))

    def values(self, box: Floats) -> Floats:
        out = box.copy()
        out[..., self.ar] = poly.from_partials(box[..., self.ar])
        if self.cycle:
            out[..., self.ar.start - 1] = 2 * np.pi / box[..., self.ar.start - 1]
        return out

    def box(self, values: Floats) -> Floats:
        out = values.astype(float)
        out[..., self.ar] = poly.to_partials(out[..., self.ar])
        if self.cycle:
            out[..., self.ar.start - 1] = 2 * np.pi / values[..., self.ar.start - 1]
        return out

    def log_jacobian(self, box: Floats) -> Floats:
        of_period = -2 * np.log(box[..., self.ar.start - 1]) if self.cycle else 0.0
        return poly.partials_log_jacobian(box[..., self.ar]) + of_period

    def ar_precision(self, box: Floats) -> Floats:
        """The variance of the AR part's shocks over its own, (...,); 0 if it is not stationary."""
        return np.prod(np.maximum(1 - box[..., self.ar] ** 2, 0.0), axis=-1)

    def check(self, values: Floats) -> None:
        checks.check_values(self, values)

    def check_length(self, n: int) -> None:
        checks.check_length(self, n)

    def check_series(self, y: Floats) -> None:
        checks.check_series(self, y)

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        checks.check_regressors(self, np.zeros(n, dtype=bool))
        return draw_series(Design(self, n), values, draws, start)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return dlm_information(self, values, n, missing)

    def likelihood(self, series: Floats) -> DiffuseLikelihood:
        return DiffuseLikelihood(self, series)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        return Smoother(self, y, horizon).predict(values)

    @property
    def forecast_caveat(self) -> str | None:
        if not self.regressors:
            return None
        names = ", ".join(regressor.name for regressor in self.regressors)
        return (
            f"Where future values of {names} are not given, the last known value is held, and the forecast's limits "
            "leave out the uncertainty about them."
        )

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        return Smoother(self, y).components(values, draws, seed)

    def auxiliary_residuals(self, y: Floats, values: Floats) -> dict[str, Floats]:
        return Smoother(self, y).auxiliary_residuals(values)

    def embed(self, other: Model, values: Floats) -> Floats | None:
        if other == self:
            return np.array(values, dtype=float)
        return embed(self, other, values) if isinstance(other, Dlm) else None

    def without_variation(self, series: Floats) -> Bools:
        """Constant series, and those that the fixed parts fit to within rounding error."""
        residuals = kernels.dlm_paths.project(series, Design(self, series.shape[1]).paths)[0]
        exact = np.fmax.reduce(np.abs(residuals), axis=1) <= 1e-13 * np.fmax.reduce(np.abs(series), axis=1)
        return super().without_variation(series) | exact

    def describe(self) -> dict[str, Any]:
        return {
            "family": self.family,
            **Parts(**{f.name: getattr(self, f.name) for f in fields(self)}).model_dump(mode="json"),
        }
