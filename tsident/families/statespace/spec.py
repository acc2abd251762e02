"""The config keys of the `statespace` family."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

from pydantic import Field

from tsident.errors import KeyedError, suggest, under
from tsident.families.spec import Data, Spec
from tsident.families.statespace.keys import Keys
from tsident.families.statespace.model import StateSpace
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
            keys["inputs"] = [dict(each) for each in self.inputs]
            for i, each in enumerate(keys["inputs"]):
                with under("inputs", i):
                    each["values"] = each["values"] or data.column(each["column"] or each["name"])
        return StateSpace(**keys)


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
