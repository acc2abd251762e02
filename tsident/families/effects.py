"""Regressors and interventions: known series that enter a model with a coefficient each, whatever its family."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tsident.arrays import Bools, Floats
from tsident.errors import InputError, KeyedError, under
from tsident.families.spec import Data
from tsident.validation import Listed, Number, Section, Whole, validate

MAX_EFFECTS = 32  # Regressors and interventions together.
PERCENTAGE = re.compile(r"\s*([+-]?[0-9]*\.?[0-9]+)\s*%\s*")


def _gap_as_none(value: Any) -> Any:
    return None if isinstance(value, Real) and value != value else value


class Regressor(Section):
    name: str = Field(min_length=1, description="The name of its coefficient.")
    column: str | None = Field(None, description="Its column in a case study's data. The default is `name`.")
    values: Annotated[tuple[Annotated[Number | None, BeforeValidator(_gap_as_none)], ...], Listed] = Field(
        (), description="Its values from the first observation on, where there is no column to read."
    )
    log: bool = Field(False, description="Whether to take its logarithm.")
    stochastic: bool = Field(False, description="Whether its coefficient is a random walk.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"name": given}
        return {"name": given["column"], **given} if isinstance(given, Mapping) and "column" in given else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        for i, value in enumerate(self.values if self.log else ()):
            if value is not None and value <= 0:
                raise KeyedError(
                    "log", f"'{self.name}' is {value:g} at observation {i + 1}, which has no logarithm. Remove `log`."
                )
        return self

    @cached_property
    def known(self) -> int:
        """How many observations its values reach to."""
        return next((i + 1 for i in reversed(range(len(self.values))) if self.values[i] is not None), 0)

    def path(self, n: int) -> Floats:
        """Its first n values, NaN in a gap, with the last one held for as long as it takes."""
        values = np.array(self.values[: min(n, self.known)], dtype=float)
        return np.pad(np.log(values) if self.log else values, (0, n - len(values)), mode="edge")


def _moment(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if isinstance(value, datetime.date) else value


class Intervention(Section):
    name: str = Field(min_length=1, description="The name of its coefficient.")
    kind: Literal["step", "pulse", "ramp"] = Field("step", description="1 from then on; 1 then only; or 1, 2, 3...")
    at: Annotated[Whole | Number | str, BeforeValidator(_moment)] = Field(
        description="The first time it acts: a date in a case study, and otherwise an observation's number, from 1. "
        "A percentage, such as 50%, is of the series' length."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.percentage is not None and not 0 < self.percentage <= 100:
            raise KeyedError("at", f"a percentage of the length must be over 0% and at most 100%, not {self.at}.")
        return self

    @property
    def percentage(self) -> float | None:
        found = PERCENTAGE.fullmatch(str(self.at))
        return float(found[1]) if found else None

    def position(self, n: int) -> int:
        """The first observation that it acts on, from 1, in a series of length n."""
        if self.percentage is None:
            return int(self.at)
        return max(1, math.floor(self.percentage * n / 100 + 0.5))

    def path(self, n: int) -> Floats:
        elapsed = np.arange(1.0, n + 1) - self.position(n)
        return {"step": elapsed >= 0, "pulse": elapsed == 0, "ramp": np.maximum(elapsed + 1, 0)}[self.kind] * 1.0


Regressors = Annotated[tuple[Regressor, ...], Listed]
Interventions = Annotated[tuple[Intervention, ...], Listed]


class WithEffects:
    """What a model does about its regressors and interventions, beyond fitting them. It is a frozen dataclass."""

    regressors: tuple[Regressor, ...]
    interventions: tuple[Intervention, ...]

    @property
    def places(self) -> list[tuple[str, tuple[str, int]]]:
        """Each regressor's and intervention's name, with its place in a config."""
        keys = ("regressors", "interventions")
        return [(each.name, (key, i)) for key in keys for i, each in enumerate(getattr(self, key))]

    @property
    def inputs(self) -> dict[str, object]:
        """By name, what two models must agree on for a coefficient to mean the same in both."""
        inputs: dict[str, object] = {each.name: (each.values, each.log) for each in self.regressors}
        return inputs | {each.name: (each.kind, each.at) for each in self.interventions}

    @property
    def forecast_caveat(self) -> str | None:
        if not self.regressors:
            return None
        names = ", ".join(regressor.name for regressor in self.regressors)
        return (
            f"Where future values of {names} are not given, the last known value is held, and the forecast's limits "
            "leave out the uncertainty about them."
        )

    def for_length(self, n: int) -> Self:
        """With each percentage of the length turned into an observation's number."""
        if all(each.percentage is None for each in self.interventions):
            return self
        placed = tuple(each.model_copy(update={"at": each.position(n)}) for each in self.interventions)
        return replace(self, interventions=placed)  # type: ignore[type-var]

    def check_effects(self, taken: Collection[str]) -> None:
        """Refuse those that are too many, that are incomplete, or whose names are `taken` by other parts."""
        if (count := len(self.places)) > MAX_EFFECTS:
            cause = f"there are {count} regressors and interventions; the limit is {MAX_EFFECTS}."
            raise KeyedError("regressors", cause)
        taken = set(taken)
        for name, key in self.places:
            if name in taken:
                raise KeyedError((*key, "name"), f"the name '{name}' is already in use in this model. Choose another.")
            taken.add(name)
        for i, regressor in enumerate(self.regressors):
            if not regressor.known:
                cure = "List them under `values`; only a case study has columns to read."
                raise KeyedError(("regressors", i), f"'{regressor.name}' has no values. {cure}")
        for i, intervention in enumerate(self.interventions):
            at = intervention.at
            if intervention.percentage is None and not (isinstance(at, int) and at >= 1):
                cause = f"at must be an observation's number, from 1, or a percentage of n such as 50%; not {at!r}."
                hint = " Only a case study has dates." if isinstance(at, str) else ""
                raise KeyedError(("interventions", i, "at"), cause + hint)

    def check_regressors(self, seen: Bools) -> None:
        """Refuse regressors that end before a series does, or that lack a value at a time `seen` (n,)."""
        for i, regressor in enumerate(self.regressors):
            if regressor.known < len(seen):
                raise KeyedError(
                    ("regressors", i),
                    f"'{regressor.name}' has {regressor.known:,} values, but the series has {len(seen):,}. "
                    "Give more, or shorten the series.",
                )
            if len(holes := np.flatnonzero(np.isnan(regressor.path(len(seen))) & seen)):
                raise KeyedError(
                    ("regressors", i),
                    f"'{regressor.name}' is missing at observation {holes[0] + 1}, where the series has a value. "
                    "Fill it in, or leave the series' value out too.",
                )

    def check_span(self, n: int) -> None:
        """Refuse a regressor that ends before n observations do, and an intervention that comes after them."""
        self.check_regressors(np.zeros(n, dtype=bool))
        for i, intervention in enumerate(self.interventions):
            if intervention.position(n) > n:
                raise KeyedError(
                    ("interventions", i, "at"),
                    f"'{intervention.name}' comes at observation {intervention.at:,}, but the series ends at {n:,}. "
                    "Move it earlier, or lengthen the series.",
                )


def with_columns(regressors: Collection[Regressor], data: Data, key: str = "regressors") -> list[Regressor]:
    """A case study's regressors, with their values read from the data's columns."""
    read = []
    for i, regressor in enumerate(regressors):
        with under(key, i):
            values = regressor.values or data.column(regressor.column or regressor.name)
            if np.isnan(np.array(values, dtype=float)).all():
                raise InputError(f"the column of '{regressor.name}' has no values. Choose another.")
            read.append(validate(Regressor, {**dict(regressor), "values": values}))
    return read


def with_positions(interventions: Collection[Intervention], data: Data) -> list[Intervention]:
    """A case study's interventions, with their dates and percentages turned into observations' numbers."""
    placed = []
    for i, intervention in enumerate(interventions):
        with under("interventions", i, "at"):
            placed.append(intervention.model_copy(update={"at": _position_in(data, intervention)}))
    return placed


def _position_in(data: Data, intervention: Intervention) -> int:
    if intervention.percentage is not None:
        return intervention.position(len(data.values))
    if isinstance(intervention.at, float):
        cure = "Write one as the data do, in quotes, such as '1983-02'."
        raise InputError(f"{intervention.at} could mean several dates. {cure}")
    return int(data.position(str(intervention.at))) + 1
