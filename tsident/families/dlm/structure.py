"""Dynamic linear models: a series as a sum of parts that each change in a simple way.

    y(t) = level(t) + seasonal(t) + cycle(t) + ar(t) + sum of x(t) b(t) + noise(t)
    level(t + 1) = level(t) + slope(t) + shock,    slope(t + 1) = slope(t) + shock

Every shock is independent of the others, with a variance of its own that may be zero. The box coordinates are those
variances, the cycle's damping and frequency, and the AR part's partial autocorrelations. Fixed coefficients b are
integrated out of the likelihood, and follow them among the parameters.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import polynomials as poly
from tsident.families.dlm.parts import MAX_STATES, Cycle, Parts, Seasonal, Trend, named_seasons
from tsident.families.effects import Intervention, Regressor, WithEffects
from tsident.inference.structure import Structure
from tsident.numerics.space import Bounded, Coordinate, NonNegative, Space
from tsident.validation import validate

# Names of components, and of the columns beside the parameters in a table of draws.
RESERVED = ("obs", "signal", "level", "slope", "seasonal", "cycle", "ar", "chain", "draw")
EDGE = 1 - 1e-6  # How near the damping or a partial autocorrelation may come to a unit root.


@dataclass(frozen=True)
class DlmStructure(WithEffects, Structure):
    """The parameters, their ranges and their box coordinates."""

    level: Trend = "stochastic"
    slope: Trend = "none"
    seasonal: Seasonal | tuple[Seasonal, ...] | None = None
    cycle: Cycle | None = None
    ar_order: int = 0
    regressors: tuple[Regressor, ...] = ()
    interventions: tuple[Intervention, ...] = ()

    family: ClassVar[str] = "dlm"

    def __post_init__(self) -> None:
        parts = validate(Parts, vars(self))
        for field in fields(self):
            object.__setattr__(self, field.name, getattr(parts, field.name) or field.default)
        _check_structure(self)

    @cached_property
    def seasons(self) -> dict[str, Seasonal]:
        return named_seasons(self.seasonal)

    @cached_property
    def effects(self) -> tuple[Regressor | Intervention, ...]:
        """The regressors and interventions whose coefficients are fixed."""
        return (*[regressor for regressor in self.regressors if not regressor.stochastic], *self.interventions)

    @cached_property
    def drifting(self) -> tuple[Regressor, ...]:
        return tuple(regressor for regressor in self.regressors if regressor.stochastic)

    @property
    def diffuse_states(self) -> int:
        """Those of the trend, the seasons and the drifting coefficients, which start from a flat prior."""
        trend = (self.level != "none") + (self.slope != "none")
        return trend + sum(season.states for season in self.seasons.values()) + len(self.drifting)

    @property
    def states(self) -> int:
        return self.diffuse_states + (2 if self.cycle else 0) + self.ar_order

    @cached_property
    def variances(self) -> tuple[str, ...]:
        shaken = {
            "obs": True,
            "level": self.level == "stochastic",
            "slope": self.slope == "stochastic",
            **{name: season.stochastic for name, season in self.seasons.items()},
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
        for season in self.seasons.values():
            parts.append(f"{'' if season.stochastic else 'fixed '}seasonal({season.period:g})")
        parts += ["cycle"] * bool(self.cycle) + [f"AR({self.ar_order})"] * bool(self.ar_order)
        return (
            " + ".join([*parts, *[each.name for each in self.regressors], *[each.name for each in self.interventions]])
            or "white noise"
        )

    @property
    def min_observations(self) -> int:
        return self.diffuse_states + len(self.parameters) + 1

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

    def describe(self) -> dict[str, Any]:
        return {
            "family": self.family,
            **Parts(**{f.name: getattr(self, f.name) for f in fields(self)}).model_dump(mode="json"),
        }


def _check_structure(model: DlmStructure) -> None:
    if model.level == "none" and model.slope != "none":
        raise KeyedError("slope", "a slope needs a level to move. For a smooth trend, write `level: fixed`.")
    if model.states > MAX_STATES:
        raise KeyedError(
            "seasonal",
            f"the model has {model.states:,} states; the limit is {MAX_STATES}. Keep a few harmonics of the season, "
            "each of which takes two: `form: trigonometric, harmonics: 4`.",
        )
    model.check_effects(taken=[*RESERVED, *model.seasons, *model.parameters[: model.ar.stop]])
