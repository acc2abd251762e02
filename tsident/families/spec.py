"""A model as a config declares it: the process that generates the data, and the structure that is fitted."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from importlib import import_module
from typing import Annotated, Any, ClassVar, Literal, Protocol

import numpy as np
from pydantic import BeforeValidator, Field

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import class_name
from tsident.families.process import Outliers, Process
from tsident.inference.model import Model, Start
from tsident.inference.priors import Prior
from tsident.own.generator import OwnGenerator
from tsident.validation import Number, Numbers, Section, validate

MAX_VARIED = 4
MAX_FORMULAS = 50
PROPOSALS, FEWEST_ADMISSIBLE = 400, 8  # Of draws tried before any work, so that one is always found in time.


def _formula(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _lone_name(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _noise(value: Any) -> Any:
    if value != "normal" and not isinstance(value, Mapping | StudentT):
        raise ValueError(f"noise must be normal, or {{student_t: DF}} such as {{student_t: 5}}; not {value!r}")
    return value


Formulas = Annotated[dict[str, Annotated[str, BeforeValidator(_formula)]], Field(max_length=MAX_FORMULAS)]
Fixed = Annotated[dict[str, Number] | list[str], BeforeValidator(_lone_name)]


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

    @property
    def ends(self) -> Floats | None:
        """(2, n): each value's lower and upper end, NaN for none, if the data are intervals."""

    def column(self, name: str) -> Floats:
        """Another column of the file, aligned with the series, and with any later rows. Or `InputError`."""

    @property
    def names(self) -> list[str]:
        """Those of the series."""

    def times(self) -> Floats:
        """The observation times as numbers, with any later ones that the file lists."""

    def position(self, date: str) -> int:
        """The index, from 0, of a date as a user types it. Raises `InputError` if it is not in the series."""


class Conditions(Section):
    """How any family's series are simulated."""

    start: Start = Field("stationary", description="Start from the stationary distribution, or from zeros.")
    noise: Annotated[Literal["normal"] | StudentT, BeforeValidator(_noise)] = Field(
        "normal", description="The distribution of the shocks."
    )
    missing: Number = Field(0.0, ge=0, le=0.9, description="The share of values dropped at random.")
    outliers: Outliers | None = Field(None, description="Wild values, at random times.")

    @property
    def student_t(self) -> float | None:
        return None if isinstance(self.noise, str) else self.noise.student_t

    def process_at(self, model: Model, values: Iterable[float]) -> Process:
        if self.missing and not model.allows_gaps:
            raise KeyedError("missing", f"the {model.family} family cannot have missing values. Remove this key.")
        point = tuple(float(value) + 0.0 for value in values)  # Seeds are made from these, so -0.0 must be 0.0.
        return Process(model, point, self.start, self.student_t, self.missing, outliers=self.outliers)


class Spec(Conditions):
    """The keys that every family has. A family's own spec adds its value keys and structure keys."""

    value_keys: ClassVar[tuple[str, ...]]  # A case study refuses these: its truth is fitted.

    vary: dict[str, Annotated[Numbers, Field(min_length=1)]] = Field(
        {}, max_length=MAX_VARIED, description="True values or numeric keys to sweep: one model for each combination."
    )
    draw: dict[str, Prior] = Field({}, description="Distributions of true values that are new in each replication.")
    simulate: str | None = Field(None, description="Your own generator, file.py:function, in place of the family's.")
    values: dict[str, Number] = Field({}, description="The arguments of your own generator.")
    fixed: Fixed = Field({}, description="Parameters to hold: {name: value}, or a list to hold at their true values.")
    derived: Formulas = Field({}, description="Further quantities to report, each a formula in the parameters.")
    tests: dict[str, Number] = Field({}, description="The null value of each parameter or quantity to test.")

    @property
    def follows_the_clock(self) -> bool:
        """Whether the model allows for the time between observations, so that it needs no even spacing."""
        return False

    @abstractmethod
    def generator(self) -> tuple[Model, Mapping[str, float]]:
        """The smallest model that the value keys describe, and its values by parameter."""

    @classmethod
    def generator_for(cls, model: Any, values: Mapping[str, float]) -> tuple[Model, Mapping[str, float]]:
        """What `generator` gives for a config that has this structure and these values. Seeds are made from it."""
        if "values" in cls.value_keys:
            keys = {field.name: getattr(model, field.name) for field in fields(model) if field.name in cls.model_fields}
            return validate(cls, {**keys, "values": dict(values)}).generator()
        # The other families' value keys leave out a mean of zero.
        centred = replace(model, fit_mean=False) if "fit_mean" in cls.model_fields else model
        has_mean = any(values[name] for name in model.parameters if name not in centred.parameters)
        return model if has_mean else centred, values

    @abstractmethod
    def structure(self, data: Data | None = None) -> Model:
        """The model to fit: the structure keys, defaulting to what the values imply. A case study gives `data`."""

    def process(self, varied: Mapping[str, float], own: OwnGenerator | None = None) -> Process:
        """The generating process at one point of the sweep of its parameters, checked."""
        model, values = (self.structure(), self.values) if own else self.generator()
        names = own.names if own else model.parameters
        _check_moved(self, names, own.reference if own else f"the true model, {model.label},")

        # A drawn value's place is taken by 0, so that what the config had there does not bear on the seeds.
        given = {**values, **varied, **dict.fromkeys(self.draw, 0.0)}
        drawn = tuple((name, self.draw[name]) for name in names if name in self.draw)
        process = replace(self.process_at(model, (given[name] for name in names)), draw=drawn, own=own)
        try:
            _check_admissible(process)
        except KeyedError as error:
            if not varied:
                raise
            shown = ", ".join(f"{name} = {value:g}" for name, value in varied.items())
            raise KeyedError("vary", f"at {shown}, {error}") from None
        return process

    @property
    def coefficients(self) -> list[str]:
        """The parameters whose names the config itself gives. One may be the name of a key too."""
        return list(self.values)

    @property
    def moved(self) -> list[str]:
        """The parameters that are varied or drawn. The true model must have them, whatever their given values."""
        return [*self.vary, *self.draw]


def _check_moved(spec: Spec, names: tuple[str, ...], owner: str) -> None:
    for name in spec.moved:
        key = "vary" if name in spec.vary else "draw"
        if name in spec.vary and name in spec.draw:
            raise KeyedError(("draw", name), f"{name} is both varied and drawn. Keep one.")
        if name not in names:
            raise KeyedError(
                (key, name),
                f"{owner} has no parameter '{name}'. Give it a place among the model's "
                f"values, as `ma: [0]` does for ma1, or {key} one of {', '.join(names[:12])}.",
            )


def _check_admissible(process: Process) -> None:
    generator = np.random.default_rng(0)
    if not process.draw:
        process.propose(generator)
        return
    faults = []
    for tried in range(1, PROPOSALS + 1):
        try:
            process.propose(generator)
        except KeyedError as error:
            faults.append(str(error))
        if tried - len(faults) == FEWEST_ADMISSIBLE:
            return
    cause = f"{len(faults)} of {PROPOSALS} draws cannot generate data, so narrow the distributions."
    raise KeyedError("draw", f"{cause} For one of them, {faults[0]}")


def spec_type(family: str) -> type[Spec]:
    return getattr(import_module(f"tsident.families.{family}"), f"{class_name(family)}Spec")
