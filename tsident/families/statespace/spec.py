"""The config keys of the `statespace` family."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.errors import KeyedError, suggest
from tsident.families.effects import with_columns
from tsident.families.spec import Data, Spec
from tsident.families.statespace.equations import CLOCK, Equations, Source
from tsident.families.statespace.keys import Keys, RandomTimes
from tsident.families.statespace.model import StateSpace
from tsident.families.statespace.recording import Recorded
from tsident.validation import Number


class StateSpaceSpec(Spec, Keys):
    value_keys: ClassVar[tuple[str, ...]] = ("values",)

    family: Literal["statespace"] = "statespace"
    values: dict[str, Number] = Field({}, description="The true value of every parameter.")

    def generator(self) -> tuple[StateSpace, dict[str, float]]:
        """Without the guess, which has no bearing on the series."""
        model = replace(self.structure(), guess=())
        given = {**dict.fromkeys(self.moved, 0.0), **self.values}
        _check_values(model, given)
        return model, given

    def structure(self, data: Data | None = None) -> StateSpace:
        keys: dict[str, Any] = {key: getattr(self, key) for key in Keys.model_fields}
        if data is not None:
            _check_order(list(self.observed), data.names)
            keys["inputs"] = with_columns(self.inputs, data, "inputs")
            keys["times"] = self._times_in(data)
            if data.ends is not None:
                keys["recorded"] = self._recorded_in(data.ends)
            fixed = {} if isinstance(self.fixed, list) else self.fixed
            return StateSpace(**keys).starting_as(data.values, fixed)
        return StateSpace(**keys)

    def _recorded_in(self, ends: Floats) -> Recorded | None:
        """`recorded: null` asks for the midpoints to be taken as exact."""
        if self.recorded:
            raise KeyedError("recorded", "the data's `lower` and `upper` already give the intervals. Remove this key.")
        if "recorded" in self.model_fields_set:
            return None
        lower, upper = (tuple(None if np.isnan(end) else end for end in side.tolist()) for side in ends)
        return Recorded(lower=lower, upper=upper)

    @property
    def follows_the_clock(self) -> bool:
        return "dt" in self._clock

    @property
    def _clock(self) -> set[str]:
        """Which of t and dt the equations use."""
        shocks, states, observed = (tuple(each.items()) for each in (self.shocks, self.states, self.observed))
        source = Source.of(shocks, states, observed, self.diffuse, tuple(each.name for each in self.inputs))
        return set(CLOCK) & Equations(source).timed.keys()

    def _times_in(self, data: Data) -> Floats | tuple[float, ...] | None:
        if isinstance(self.times, RandomTimes):
            raise KeyedError("times", "the times of observed data are those of their file. Remove this key.")
        if self.times or not self._clock:
            return self.times
        times = data.times()
        return None if np.array_equal(times, 1 + np.arange(len(times))) else times


def _check_order(observed: list[str], columns: list[str]) -> None:
    """Series are matched to columns by their order, which names in another order would belie."""
    for i, name in enumerate(observed):
        if name in columns and columns.index(name) != i:
            cause = f"this is series {i + 1} here, but {columns.index(name) + 1} among the data's columns."
            raise KeyedError(("observed", name), f"{cause} List them in the same order.")


def _check_values(model: StateSpace, given: dict[str, float]) -> None:
    """A name without a value is more often a slip in an equation than a gap in `values`, so it is told there."""
    equations = model.written.equations
    spare = [name for name in given if name not in model.parameters]
    for name, key in equations.parameters.items():
        if name not in given:
            near = suggest(name, [*spare, *equations.states, *equations.variances, *equations.source.inputs, *given])
            cure = f"{near} If not, give" if near.startswith("Did") else "If it is a parameter, give"
            raise KeyedError(key, f"'{name}' is no state, shock or input, and has no value. {cure} it one in `values`.")
    for name in spare:
        if name in equations.variances:
            cure = f"It is a shock: give a value to its variance, {dict(model.shocks)[name]}."
        else:
            cure = "Use it in one, or remove it."
        raise KeyedError(("values", name), f"no equation has a parameter '{name}'. {cure}")
