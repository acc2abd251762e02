"""The parts that a dynamic linear model is made of, as a config or a caller spells them."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tsident.errors import KeyedError
from tsident.families.effects import Interventions, Regressors
from tsident.validation import Number, Section, Whole

MAX_STATES = 64
MAX_AR_ORDER = 16
LONGEST_CYCLE = 100.0  # Unless a model says otherwise.

Trend = Literal["none", "fixed", "stochastic"]


class Seasonal(Section):
    period: Number = Field(ge=2, le=1e6, description="Observations in a season; whole, unless trigonometric.")
    form: Literal["dummy", "trigonometric"] = Field(
        "dummy", description="One effect for each part of the season, or sine waves. `harmonics` implies the latter."
    )
    harmonics: Whole | tuple[Whole, ...] | None = Field(
        None, description="The waves to keep: the first so many, or a list. The default is all."
    )
    stochastic: bool = Field(True, description="Whether the pattern drifts.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, Real):
            return {"period": given}
        if isinstance(given, Mapping) and given.get("harmonics") is not None:
            return {"form": "trigonometric", **given}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        most = int(self.period // 2)
        if self.form == "dummy" and self.harmonics is not None:
            raise KeyedError("harmonics", "a dummy seasonal has no harmonics. Write `form: trigonometric`.")
        if self.form == "dummy" and not self.period.is_integer():
            raise KeyedError(
                "period", f"a dummy seasonal needs a whole period, not {self.period:g}. Write `form: trigonometric`."
            )
        chosen = (self.harmonics,) if isinstance(self.harmonics, int) else self.harmonics
        if chosen is not None and not (
            chosen and len(set(chosen)) == len(chosen) and 1 <= min(chosen) <= max(chosen) <= most
        ):
            raise KeyedError(
                "harmonics",
                f"a period of {self.period:g} has the harmonics 1 to {most}. Give how many to keep, or list each once.",
            )
        return self

    @property
    def waves(self) -> tuple[int, ...]:
        if isinstance(self.harmonics, tuple):
            return tuple(sorted(self.harmonics))
        return tuple(range(1, (self.harmonics or int(self.period // 2)) + 1))

    @property
    def states(self) -> int:
        if self.form == "dummy":
            return int(self.period) - 1
        return 2 * len(self.waves) - (2 * self.waves[-1] == self.period)


class Cycle(Section):
    min_period: Number = Field(2.0, ge=2, description="The shortest period to consider, in observations.")
    max_period: Number = Field(LONGEST_CYCLE, gt=2, le=1e6, description="The longest period to consider.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_period >= self.max_period:
            raise KeyedError("min_period", f"min_period must be under max_period, which is {self.max_period:g}.")
        return self


def _switch(value: Any) -> Any:
    return {} if value is True else None if value is False or value == "none" else value


def _seasons(value: Any) -> Any:
    """A list of one season is that season."""
    if isinstance(value, list | tuple) and len(value) < 2:
        return _switch(value[0]) if value else None
    return _switch(value)


def named_seasons(seasonal: Seasonal | tuple[Seasonal, ...] | None) -> dict[str, Seasonal]:
    """A lone one is "seasonal". Several are told apart by their periods, as in seasonal_7 and seasonal_365_25."""
    if not isinstance(seasonal, tuple):
        return {"seasonal": seasonal} if seasonal else {}
    return {f"seasonal_{each.period:.10g}".replace(".", "_"): each for each in seasonal}


class Parts(Section):
    """The structure keys. One that is left out is None here, and each reader has its own default for it."""

    level: Trend | None = Field(None, description="The level: absent, constant, or a random walk (the default).")
    slope: Trend | None = Field(None, description="Its slope: absent (the default), constant, or a random walk.")
    seasonal: Annotated[Seasonal | tuple[Seasonal, ...] | None, BeforeValidator(_seasons)] = Field(
        None, description="A seasonal pattern, or a list of several."
    )
    cycle: Annotated[Cycle | None, BeforeValidator(_switch)] = Field(
        None, description="A damped cycle: true, or the range of its period."
    )
    ar_order: Whole | None = Field(None, ge=0, le=MAX_AR_ORDER, description="The order of a stationary AR component.")
    regressors: Regressors = Field((), description="Explanatory variables.")
    interventions: Interventions = Field((), description="Steps, pulses and ramps.")

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        if isinstance(self.seasonal, tuple) and len(named_seasons(self.seasonal)) < len(self.seasonal):
            raise KeyedError("seasonal", "two of these seasons have the same period. Keep one.")
        return self
