"""A model as a config declares it: the process that generates the data, and the structure that is fitted."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Annotated, ClassVar, Literal, Protocol

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import class_name
from tsident.families.process import Process
from tsident.inference.model import Model, Start
from tsident.validation import Number, Numbers, Section


class StudentT(Section):
    student_t: Number = Field(gt=2, description="Degrees of freedom; over 2, so that there is a variance to match.")


class Data(Protocol):
    """What a case study's data offer to a model's structure."""

    @property
    def dimension(self) -> int:
        """How many series are modelled together."""

    @property
    def values(self) -> Floats:
        """The series that is modelled."""

    def column(self, name: str) -> Floats:
        """Another column of the file, aligned with the series, and with any later rows. Or `InputError`."""

    def position(self, date: str) -> int:
        """The index, from 0, of a date as a user types it. Raises `InputError` if it is not in the series."""


class Spec(Section):
    """The keys that every family has. A family's own spec adds its value keys and structure keys."""

    value_keys: ClassVar[tuple[str, ...]]  # A case study refuses these: its truth is fitted.

    start: Start = Field("stationary", description="Start from the stationary distribution, or from zeros.")
    noise: Literal["normal"] | StudentT = Field("normal", description="The distribution of the shocks.")
    missing: Number = Field(0.0, ge=0, le=0.9, description="The share of values dropped at random.")
    vary: dict[str, Annotated[Numbers, Field(min_length=1)]] = Field(
        {}, max_length=2, description="True values to sweep, by parameter: one model for each combination."
    )

    @property
    def student_t(self) -> float | None:
        return None if isinstance(self.noise, str) else self.noise.student_t

    @abstractmethod
    def generator(self) -> tuple[Model, Mapping[str, float]]:
        """The smallest model that the value keys describe, and its values by parameter."""

    @abstractmethod
    def structure(self, data: Data | None = None) -> Model:
        """The model to fit: the structure keys, defaulting to what the values imply. A case study gives `data`."""

    def process(self, varied: Mapping[str, float]) -> Process:
        """The generating process at one point of the sweep, checked."""
        model, values = self.generator()
        for name in varied:
            if name not in model.parameters:
                raise KeyedError(
                    ("vary", name),
                    f"the true model, {model.label}, has no parameter '{name}'. Give it a place among the model's "
                    f"values, as `ma: [0]` does for ma1, or vary one of {', '.join(model.parameters[:12])}.",
                )
        if self.missing and not model.allows_gaps:
            raise KeyedError("missing", f"the {model.family} family cannot have missing values. Remove this key.")
        process = Process(model, tuple(float({**values, **varied}[name]) + 0.0 for name in model.parameters))
        try:
            model.check(np.array(process.values))
        except KeyedError as error:
            if not varied:
                raise
            point = ", ".join(f"{name} = {value:g}" for name, value in varied.items())
            raise KeyedError("vary", f"at {point}, {error}") from None
        return replace(process, start=self.start, student_t=self.student_t, missing=self.missing)


def spec_type(family: str) -> type[Spec]:
    return getattr(import_module(f"tsident.families.{family}"), f"{class_name(family)}Spec")
