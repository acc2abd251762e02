"""Any family's model as a study wants it fitted: with some parameters held, and some quantities derived.

Its parameters are the free ones, so whatever works on a model works on this. Everything else is its base's, at the
values with the held ones put back.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import InputError, KeyedError, suggest, under
from tsident.expressions import CONSTANTS, Expression
from tsident.inference.defaults import Component
from tsident.inference.held_likelihood import HeldLikelihood
from tsident.inference.likelihood import Likelihood
from tsident.inference.model import Model, Start
from tsident.inference.orders import Orders
from tsident.inference.quantities import Quantities
from tsident.inference.slices import Slice
from tsident.inference.structure import Structure
from tsident.numerics.space import Space
from tsident.numerics.streams import Draws

TRIAL_POINTS = 200  # Tried in the search for one admissible model that has the held values.
HOLDING_COST = 2.0  # What holding multiplies a fit's work by.
RESERVED = ("chain", "draw", *CONSTANTS)  # The first two stand beside the quantities in a table of draws.


def tailor(base: Model, fixed: Mapping[str, float], derived: Mapping[str, str]) -> Model:
    """The checked model, which is `base` itself if there is nothing to change. Errors are keyed as in a config."""
    if not fixed and not derived:
        return base
    for name in fixed:
        with under("fixed", name):
            check_holdable(base, name)
    held = tuple((name, float(fixed[name]) + 0.0) for name in base.parameters if name in fixed)
    if held:
        with under("fixed"):
            _check_held(base, held)
    _check_formulas(base, derived)
    return Tailored(base, held, tuple((name, str(text)) for name, text in derived.items()))


def check_holdable(base: Model, name: str) -> None:
    if name not in base.parameters:
        raise InputError(f"{base.label} has no parameter '{name}' to hold. {suggest(name, base.parameters)}")


def base_of(model: Model) -> Any:
    """The family's own model, of whichever class the caller knows it to be."""
    return model.base if isinstance(model, Tailored) else model


def held_in(model: Model) -> dict[str, float]:
    return dict(model.fixed) if isinstance(model, Tailored) else {}


def whole_values(model: Model, values: Floats) -> Floats:
    """The values (..., parameters) of the model's base."""
    return model.whole(values) if isinstance(model, Tailored) else values


def criterion_for(model: Model, criterion: Callable[[Any, Floats], Likelihood], series: Floats) -> Likelihood:
    """A criterion of the base's, such as a conditional likelihood, with this model's parameters held."""
    whole = criterion(base_of(model), series)
    return HeldLikelihood(model, whole, held_in(model)) if held_in(model) else whole


@dataclass(frozen=True)
class Tailored(Model):
    base: Model
    fixed: tuple[tuple[str, float], ...] = ()
    derived: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for name in ("family", "kernels", "allows_gaps", "gap_cost", "no_variation"):
            object.__setattr__(self, name, getattr(self.base, name))

    # What holding and deriving change.

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.base.parameters if name not in dict(self.fixed))

    @cached_property
    def quantities(self) -> Quantities:
        formulas = {name: Expression.parse(text) for name, text in self.derived}
        return Quantities(self.parameters, formulas, dict(self.fixed))

    @property
    def label(self) -> str:
        held = ", ".join(f"{name} = {value:.6g}" for name, value in self.fixed)
        return f"{self.base.label} with {held}" if held else self.base.label

    @property
    def judged(self) -> tuple[str, ...]:
        return tuple(name for name in self.base.judged if name in self.parameters) or self.parameters

    @property
    def fitted_terms(self) -> int:
        searched = self.base.parameters[: len(self.base.space.coordinates)]
        held = [name for name, _ in self.fixed if name in self.base.judged and name in searched]
        return max(self.base.fitted_terms - len(held), 0)

    @property
    def cost(self) -> float:
        return self.base.cost * (HOLDING_COST if self.fixed and not self._rewritten else 1.0)

    @property
    def comparison_cost(self) -> float:
        return self.base.comparison_cost

    @property
    def space(self) -> Space:
        return self._slice.space

    def values(self, box: Floats) -> Floats:
        return self._slice.values(box) if self.fixed else self.base.values(box)

    def box(self, values: Floats) -> Floats:
        return self._slice.box(values) if self.fixed else self.base.box(values)

    def whole(self, values: Floats) -> Floats:
        """The base's values, from those (..., k) of the free parameters. Any derived ones after them are dropped."""
        out = np.empty((*values.shape[:-1], len(self._is_free)))
        out[..., self._is_free] = values[..., : len(self.parameters)]
        out[..., ~self._is_free] = [value for _, value in self.fixed]
        return out

    def likelihood(self, series: Floats) -> Likelihood:
        if self._rewritten:
            return self._rewritten.likelihood(series)
        return criterion_for(self, lambda base, data: base.likelihood(data), series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return self.base.information(self.whole(values), n, missing)[np.ix_(self._is_free, self._is_free)]

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats | None:
        whole_axes = np.zeros((len(self._is_free), axes.shape[1]))
        whole_axes[self._is_free] = axes
        return self.base.information_along(self.whole(values), n, missing, whole_axes)

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        """None also where a parameter is held at other than its true value."""
        whole = self.base.embed(other, values)
        if whole is None or not np.allclose(whole[~self._is_free], [v for _, v in self.fixed], rtol=1e-9, atol=0.0):
            return None
        return whole[self._is_free]

    def bound_error(self, n: int) -> float:
        return self.base.bound_error(n)

    def comparison_series(self, values: Floats, n: int, draws: Draws) -> Floats:
        return self.base.comparison_series(self.whole(values), n, draws)

    def comparison_likelihood(self, series: Floats, rough: bool = False) -> Likelihood:
        if self._rewritten:
            return self._rewritten.comparison_likelihood(series, rough)
        return criterion_for(self, lambda base, data: base.comparison_likelihood(data, rough), series)

    @property
    def depends_on_time(self) -> bool:
        return self.base.depends_on_time

    @property
    def can_change_late(self) -> bool:
        return self.base.can_change_late

    @property
    def coefficients_of_powers(self) -> frozenset[str]:
        return self.base.coefficients_of_powers

    def near_origin(self) -> Self | None:
        moved = self.base.near_origin()
        return None if moved is None else replace(self, base=moved)

    @property
    def has_random_information(self) -> bool:
        return (self._rewritten or self.base).has_random_information

    def symmetries(self, values: Floats) -> Floats | None:
        candidates = self.base.symmetries(self.whole(values))
        return None if candidates is None else candidates[:, self._is_free]

    def restrictions(self, values: Floats, equivalent: Floats) -> list[dict[str, Any]]:
        return self.base.restrictions(self.whole(values), self.whole(equivalent))

    def root_gap(self, values: Floats, between: tuple[int, int] | None = None) -> float:
        places = np.flatnonzero(self._is_free).tolist()
        return self.base.root_gap(self.whole(values), between and (places[between[0]], places[between[1]]))

    @property
    def orders(self) -> Orders | None:
        return None if self.fixed else self.base.orders

    def describe(self) -> dict[str, Any]:
        return {**self.base.describe(), "tailored": {"fixed": dict(self.fixed), "derived": dict(self.derived)}}

    @cached_property
    def _rewritten(self) -> Model | None:
        return self.base.holding(dict(self.fixed)) if self.fixed else None

    @cached_property
    def _is_free(self) -> Bools:
        return np.isin(self.base.parameters, self.parameters)

    @cached_property
    def _slice(self) -> Slice:
        base = self.base
        return Slice(base.space, base.values, base.box, ~self._is_free[: len(base.space.coordinates)])

    # What they leave as it is.

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return self.base.observation_shape

    @property
    def min_observations(self) -> int:
        return self.base.min_observations

    @property
    def season(self) -> int | None:
        return self.base.season

    @property
    def forecast_caveat(self) -> str | None:
        return self.base.forecast_caveat

    @property
    def equations(self) -> tuple[str, ...]:
        return self.base.equations

    @property
    def hidden(self) -> tuple[str, ...]:
        return self.base.hidden

    def smooth_hidden(self, series: Floats, values: Floats) -> tuple[Floats, Floats]:
        return self.base.smooth_hidden(series, self.whole(values))

    def for_length(self, n: int) -> Self:
        placed = self.base.for_length(n)
        return self if placed is self.base else replace(self, base=placed)

    def check_length(self, n: int) -> None:
        self.base.check_length(n)

    def check_series(self, y: Floats) -> None:
        self.base.check_series(y)

    def without_variation(self, series: Floats) -> Bools:
        return self.base.without_variation(series)

    def check(self, values: Floats) -> None:
        self.base.check(self.whole(values))

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        return self.base.simulate(self.whole(values), n, draws, start)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        return self.base.predict(y, self.whole(values), horizon)

    def quantile_residuals(self, y: Floats, values: Floats) -> Floats | None:
        return self.base.quantile_residuals(y, self.whole(values))

    def forecast_quantiles(self, y: Floats, values: Floats, horizon: int, shares: Floats) -> Floats | None:
        return self.base.forecast_quantiles(y, self.whole(values), horizon, shares)

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        return self.base.components(y, self.whole(values), self.whole(draws), seed)

    def auxiliary_residuals(self, y: Floats, values: Floats) -> dict[str, Floats]:
        return self.base.auxiliary_residuals(y, self.whole(values))


def _check_formulas(base: Model, derived: Mapping[str, str]) -> None:
    known = list(base.parameters)
    for name, text in derived.items():
        with under("derived", name):
            if name in known or name in RESERVED:
                raise InputError(f"the name '{name}' is already in use in this model. Choose another.")
            Expression.parse(text).require(known)
        known.append(name)


@lru_cache(maxsize=256)
def _check_held(base: Model, fixed: tuple[tuple[str, float], ...]) -> None:
    """Refuse values that leave nothing to estimate, or that no admissible model has."""
    model, k = Tailored(base, fixed), len(base.space.coordinates)
    if not model.space.coordinates:
        raise InputError(f"this leaves {base.label} nothing to search over. Leave at least one more parameter free.")

    generator = np.random.default_rng(0)
    spread = generator.normal(size=(TRIAL_POINTS, k)) * np.linspace(0.01, 1.0, TRIAL_POINTS)[:, None]
    in_any_units = generator.normal(size=(TRIAL_POINTS, k)) * 10.0 ** generator.uniform(-9, 2, (TRIAL_POINTS, k))
    held_values = np.array([[value for name, value in fixed if name in base.parameters[:k]]])
    effects = np.zeros(len(model.parameters) - len(model.space.coordinates))
    for whole in base.space.constrain(np.vstack([spread, in_any_units])):
        with np.errstate(all="ignore"):
            box = model._slice.admissible_near(whole[None], held_values)[0]
        if np.isnan(box).any():
            break  # That search would have found a point if there were one.
        try:
            return model.check(np.append(model.values(box), effects))
        except KeyedError as error:
            if error.path[0] == "constraints":  # The trial points all lie near 0, and the admissible ones need not.
                base.holding(dict(fixed))
                return
    held = " and ".join(f"{name} = {value:.10g}" for name, value in fixed)
    raise InputError(f"no stationary, admissible {base.label} has {held}. Hold other values, or free one.")
