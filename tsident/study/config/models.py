"""A config's models: each entry, with `vary` expanded, as a generating process and a structure to fit."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tsident.errors import KeyedError, suggest, under
from tsident.families import FAMILIES
from tsident.families.process import Process
from tsident.families.spec import Data, Spec, spec_type
from tsident.inference.model import Model
from tsident.inference.tailored import check_holdable, tailor
from tsident.measures.estimand import Estimand
from tsident.own.generator import OwnGenerator
from tsident.study.config.schema import MAX_MODELS
from tsident.validation import validate

NOT_IN_A_CASE = ("vary", "draw", "simulate", "values", "missing")


@dataclass(frozen=True)
class Declared:
    """One model, with `vary` expanded."""

    name: str
    key: str  # Its name in the config, which the models of one sweep share.
    keys: Mapping[str, Any]  # As in the config, with any varied settings in place.
    spec: Spec
    structure: Model
    process: Process | None  # A case study's is known once it is fitted.
    varied: Mapping[str, float]

    def for_length(self, n: int) -> "Declared":
        return replace(
            self, structure=self.structure.for_length(n), process=self.process and self.process.for_length(n)
        )


def read_spec(keys: Mapping[str, Any]) -> Spec:
    family = keys.get("family", "arima")
    if family not in FAMILIES:
        raise KeyedError("family", f"there is no family '{family}'. {suggest(family, FAMILIES)}")
    return validate(spec_type(family), keys)


def declare_case(key: str, keys: Mapping[str, Any], data: Data) -> Declared:
    spec = read_spec(keys)
    for name in sorted({*spec.value_keys, *NOT_IN_A_CASE} & spec.model_fields_set):
        raise KeyedError(name, "the true values are fitted to the data. Keep only structure keys.")
    if isinstance(spec.fixed, list):
        cure = "Give each its value, as in `fixed: {ar2: 0}`."
        raise KeyedError("fixed", f"observed data have no true values to hold parameters at. {cure}")
    return Declared(key, key, keys, spec, tailor(spec.structure(data), spec.fixed, spec.derived), None, {})


def declare_sweep(key: str, keys: Mapping[str, Any], folder: Path, room: int) -> Iterator[Declared]:
    """A model for each combination of `vary`, or just one."""
    whole = read_spec(keys)
    if math.prod(map(len, whole.vary.values())) > room:
        raise KeyedError("vary", f"the study passes the limit of {MAX_MODELS:,} models. Use a coarser grid.")
    settings = [name for name in whole.vary if _is_setting(whole, name)]
    parameters = {name: values for name, values in whole.vary.items() if name not in settings}
    own = _own_generator(whole, [*parameters, *whole.draw], folder)

    variants: dict[tuple[float, ...], tuple[Mapping[str, Any], Spec, Model]] = {}
    for point in itertools.product(*whole.vary.values()):
        varied = dict(zip(whole.vary, point, strict=True))
        setting = {name: varied[name] for name in settings}
        with _at(setting):
            if (which := tuple(setting.values())) not in variants:
                changed = _with_settings({**keys, "vary": parameters}, setting)
                spec = read_spec(changed)
                variants[which] = changed, spec, spec.structure()
            changed, spec, base = variants[which]
            process = spec.process({name: varied[name] for name in parameters}, own)
            structure = tailor(base, held_values(spec.fixed, base, process), spec.derived)
        name = f"{key}[{_listed(varied, '=')}]" if varied else key
        yield Declared(name, key, changed, spec, structure, process, varied)


def held_values(fixed: Mapping[str, float] | list[str], base: Model, process: Process) -> dict[str, float]:
    """A `fixed` key's values. Those of a list are the true ones."""
    if not isinstance(fixed, list):
        return dict(fixed)
    by_name = dict(zip(process.names, process.values, strict=True))
    truths = dict(zip(base.parameters, Estimand(base, process).truth.tolist(), strict=True))
    held = {}
    for i, name in enumerate(fixed):
        with under("fixed", i):
            check_holdable(base, name)
        held[name] = by_name.get(name, np.nan) if np.isnan(truths[name]) else truths[name]
        if name in dict(process.draw) or np.isnan(held[name]):
            cure = f"Give the value to hold, as in `fixed: {{{name}: 0}}`."
            raise KeyedError(("fixed", i), f"{name} has no one true value to be held at. {cure}")
    return held


def _own_generator(spec: Spec, moved: list[str], folder: Path) -> OwnGenerator | None:
    if spec.simulate is None:
        if "values" not in spec.value_keys and spec.values:
            cure = f"Add `simulate: file.py:function`, or use this family's keys: {', '.join(spec.value_keys)}."
            raise KeyedError("values", f"here `values` are the arguments of a generator of your own. {cure}")
        return None
    idle = {*spec.value_keys, "noise", "start", "outliers"} - {"values"}
    for name in sorted(idle & spec.model_fields_set):
        cure = "Remove it: give the function's arguments under `values`, and the structure to fit by its keys."
        raise KeyedError(name, f"your own generator decides what is simulated, so {name} would have no effect. {cure}")
    with under("simulate"):
        return OwnGenerator.find(spec.simulate, folder, tuple(sorted({*spec.values, *moved})))


def _is_setting(spec: Spec, name: str) -> bool:
    """Whether `vary` names a key of the model, rather than one of its parameters."""
    is_key = name in type(spec).model_fields and name not in (*spec.value_keys, *spec.coefficients)
    return "." in name or is_key


def _with_settings(keys: Mapping[str, Any], settings: Mapping[str, float]) -> Mapping[str, Any]:
    for name, value in settings.items():
        keys = _with(keys, name.split("."), int(value) if value.is_integer() else value)
    return keys


def _with(given: Any, path: list[str], value: float) -> Any:
    """A copy of part of a config, with a value at this path below it. A list's items are counted from 1."""
    if not path:
        return value
    step, *rest = path
    if isinstance(given, list):
        if not step.isdecimal() or not 1 <= int(step) <= len(given):
            raise KeyedError("vary", f"'{step}' is no item of that list. Number its items from 1 to {len(given)}.")
        return [_with(item, rest, value) if i == int(step) else item for i, item in enumerate(given, 1)]
    mapping = given if isinstance(given, Mapping) else {}
    return {**mapping, step: _with(mapping.get(step), rest, value)}


@contextmanager
def _at(settings: Mapping[str, float]) -> Iterator[None]:
    """Lay a fault to the varied settings at which it arises."""
    try:
        yield
    except KeyedError as error:
        if not settings:
            raise
        raise KeyedError("vary", f"at {_listed(settings, ' = ')}, {error}") from None


def _listed(values: Mapping[str, float], equals: str) -> str:
    return ", ".join(f"{name}{equals}{value + 0.0:.10g}" for name, value in values.items())
