"""The keys of a state-space model, as a config or a caller spells them."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from tsident.arrays import Floats
from tsident.errors import KeyedError, suggest, under
from tsident.families.effects import Regressor
from tsident.families.statespace.recording import Recorded
from tsident.validation import Listed, Number, Section, Whole, listed, validate

MAX_STATES = 40  # With one more for each lag that has to be carried.
MAX_SERIES = 20
MAX_SHOCKS = 60
MAX_PARAMETERS = 80
MAX_INPUTS = 32
MAX_CONSTRAINTS = 80


def _formula(value: Any) -> Any:
    if isinstance(value, list | Mapping):
        raise ValueError("this needs a formula. YAML took its brackets for a list or a mapping, so put it in quotes")
    return str(value) if isinstance(value, Real) and not isinstance(value, bool) else value


def _mapping(value: Any) -> Any:
    """Pairs are how a model stores a mapping whose order matters."""
    if isinstance(value, list | tuple) and all(isinstance(each, list | tuple) and len(each) == 2 for each in value):
        return dict(value)
    return {} if value is None else value


def _end(value: Any) -> Any:
    """No limit is stored as None, since JSON has no infinity."""
    if isinstance(value, str) and value.lower().lstrip("+-−.") in ("inf", "infinity"):
        return None
    return None if isinstance(value, Real) and math.isinf(value) else value


def _inputs(value: Any) -> Any:
    if isinstance(value, Mapping) and not value.keys() & {"name", "column"}:
        return [{"name": name, "values": values} for name, values in value.items()]
    return value


def _constraints(value: Any) -> Any:
    """Between [ ], YAML splits invertible(e1, e2) at its comma. The pieces are joined again."""
    entries: list[Any] = []
    for each in () if value is None else listed(value):
        last = entries[-1] if entries else None
        if isinstance(last, str) and isinstance(each, str) and last.count("(") > last.count(")"):
            entries[-1] = f"{last}, {each}"
        else:
            entries.append(each)
    return entries


def _times(value: Any) -> Any:
    return value if value is None or isinstance(value, Mapping | RandomTimes | str) else tuple(np.ravel(value).tolist())


def _recorded(value: Any, _: object) -> Recorded | dict[str, Recorded]:
    """Its values tell which form it has, so that a fault is reported of that form alone."""
    value = _mapping(value)
    if not isinstance(value, Mapping) or not all(isinstance(each, Mapping | Recorded) for each in value.values()):
        return validate(Recorded, value)
    by_series = {}
    for name, each in value.items():
        with under(name):
            by_series[name] = validate(Recorded, each)
    return by_series


Formulas = Annotated[
    dict[str, Annotated[str, BeforeValidator(_formula, json_schema_input_type=str | float)]], BeforeValidator(_mapping)
]
End = Annotated[Number | None, BeforeValidator(_end)]


class RandomTimes(Section):
    exponential: Number = Field(ge=1e-12, le=1e12, description="The mean gap between observations.")
    seed: Whole = Field(0, ge=0, description="The times are drawn once, from this seed, for all replications.")

    def first(self, n: int) -> Floats:
        return np.cumsum(np.random.default_rng(self.seed).exponential(self.exponential, n))


class Keys(Section):
    shocks: Formulas = Field(min_length=1, max_length=MAX_SHOCKS, description="Each shock's variance, by name.")
    states: Formulas = Field({}, max_length=MAX_STATES, description="Each hidden state's equation, by name.")
    observed: Formulas = Field(min_length=1, max_length=MAX_SERIES, description="Each series' equation, by name.")
    ranges: Annotated[dict[str, tuple[End, End]], BeforeValidator(_mapping)] = Field(
        {}, description="[lower, upper] by parameter. Write .inf or -.inf for no limit."
    )
    guess: Annotated[dict[str, Number], BeforeValidator(_mapping)] = Field(
        {}, description="Where the local search starts, by parameter."
    )
    diffuse: Annotated[tuple[str, ...], Listed] = Field((), description="The states that have a flat start.")
    inputs: Annotated[tuple[Regressor, ...], Listed, BeforeValidator(_inputs)] = Field(
        (), max_length=MAX_INPUTS, description="Known series that the equations use."
    )
    times: Annotated[tuple[Number, ...] | RandomTimes | None, BeforeValidator(_times)] = Field(
        None, description="The observation times, or {exponential: mean gap}. A case study has the file's own."
    )
    initial: Annotated[dict[str, Annotated[tuple[Number, ...], Listed]], BeforeValidator(_mapping)] = Field(
        {}, description="Where a simulation starts each diffuse state, and then any lags of it. The default is 0."
    )
    recorded: Annotated[Recorded | dict[str, Recorded], WrapValidator(_recorded)] = Field(
        {}, description="How values are known only to an interval: for every series, or by series."
    )
    constraints: Annotated[
        tuple[str, ...], BeforeValidator(_constraints, json_schema_input_type=list[str] | str | None)
    ] = Field((), max_length=MAX_CONSTRAINTS, description="Inequalities, such as ka > ke, or invertible(e).")

    @property
    def recorded_by_series(self) -> dict[str, Recorded]:
        return dict.fromkeys(self.observed, self.recorded) if isinstance(self.recorded, Recorded) else self.recorded

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.initial.keys() - set(self.diffuse):
            raise KeyedError(("initial", name), f"only a diffuse state has a start to set. Add {name} to `diffuse`.")
        for name in self.recorded_by_series.keys() - self.observed.keys():
            raise KeyedError(("recorded", name), f"there is no series '{name}'. {suggest(name, self.observed)}")
        for name, (lower, upper) in self.ranges.items():
            if lower is not None and upper is not None and lower >= upper:
                cure = "Put the lower end first. To hold a parameter at one value, use `fixed`."
                raise KeyedError(("ranges", name), f"[{lower:g}, {upper:g}] is no range. {cure}")
        for i, each in enumerate(self.inputs):
            if each.stochastic:
                cure = f"Make its coefficient a diffuse state, `b: b[-1] + shock`, and write `b * {each.name}`."
                raise KeyedError(("inputs", i, "stochastic"), f"an input is only a known series. {cure}")
        if isinstance(self.times, tuple):
            if len(self.times) < 2:
                raise KeyedError("times", "list every observation's time, or write {exponential: mean gap}.")
            for i in np.flatnonzero(np.diff(self.times) <= 0)[:1].tolist():
                earlier, later = self.times[i : i + 2]
                raise KeyedError(("times", i + 1), f"times must rise, but {later:g} follows {earlier:g}. Sort them.")
        return self
