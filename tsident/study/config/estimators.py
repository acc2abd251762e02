"""A config's estimators: each entry as a method, and what it fits to each model's series."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from tsident.errors import InputError, KeyedError, suggest, under
from tsident.estimators.estimator import Estimator
from tsident.expressions import Expression
from tsident.families.spec import Data, Spec
from tsident.inference.model import Model
from tsident.inference.tailored import Tailored, base_of, check_holdable, held_in, tailor
from tsident.study.config.models import Declared, held_values, read_spec
from tsident.study.config.schema import Fitting
from tsident.validation import validate


@dataclass(frozen=True)
class Named:
    """One estimator."""

    name: str
    estimator: Estimator
    fitting: Fitting
    fit_mean: bool | None = None

    def sees(self, model: Declared) -> bool:
        return self.fitting.models is None or model.key in self.fitting.models

    def structure(self, model: Declared, data: Data | None) -> Model:
        """The model as this estimator fits it. Errors are keyed below the estimator's entry."""
        if not (self.fitting.fit or self.fitting.fixed or self.fit_mean is not None):
            return model.structure
        base = self._base(model, data)
        derived = _derivable(model.spec.derived, base)
        inherited = held_in(model.structure) if base.family == model.structure.family else {}
        held = {name: value for name, value in inherited.items() if name in base.parameters}

        fixed = self.fitting.fixed
        if model.process:
            return tailor(base, held | held_values(fixed, base, model.process), derived)
        if not isinstance(fixed, list):
            return tailor(base, held | fixed, derived)
        for i, name in enumerate(fixed):  # A case study's true values come later. Until then, only the names count.
            with under("fixed", i):
                check_holdable(base, name)
        return Tailored(base, tuple((held | dict.fromkeys(fixed, np.nan)).items()), tuple(derived.items()))

    def check_target(self, model: Declared, fitted: Model) -> None:
        own = (*base_of(model.structure).parameters, *model.structure.quantities.formulas)
        true = dict.fromkeys([*(model.process.names if model.process else ()), *own])
        for name, formula in self.fitting.target.items():
            with under("target", name):
                if name not in fitted.quantities.names:
                    cause = f"the fitted {fitted.label} has no free parameter '{name}' to measure."
                    raise InputError(f"{cause} {suggest(name, fitted.quantities.names)}")
                Expression.parse(formula).require(true, "true value")

    def _base(self, model: Declared, data: Data | None) -> Model:
        base = base_of(model.structure)
        if self.fitting.fit:
            with under("fit"):
                base = _refitted(model, self.fitting.fit).structure(data)
        if self.fit_mean is None or "fit_mean" not in [f.name for f in fields(base)]:
            return base
        return replace(base, fit_mean=self.fit_mean)


def read_estimator(entry: Any, folder: Path) -> Named:
    if isinstance(entry, Mapping):
        return _named(dict(entry), folder)
    try:
        return _named({"method": entry}, folder)
    except KeyedError as error:  # A lone name has no key to place the fault at.
        raise InputError(str(error)) from None


def _named(options: dict[str, Any], folder: Path) -> Named:
    method, fit_mean = options.pop("method", None), options.pop("fit_mean", None)
    if not isinstance(method, str):
        raise InputError("an estimator is a method's name, or a mapping such as {method: exact_ml, search: local}.")
    name = str(options.pop("name", method.rpartition(":")[2]))
    if isinstance(fit_mean, str):
        fit_mean = {"yes": True, "on": True, "no": False, "off": False}.get(fit_mean.lower(), fit_mean)
    if not isinstance(fit_mean, bool | None):
        raise KeyedError("fit_mean", f"fit_mean must be true or false, not {fit_mean!r}.")

    estimator = Estimator.find(method, folder)
    ours = [
        key for key in Fitting.model_fields if key in options and not (estimator.user and estimator.user.takes(key))
    ]
    fitting = validate(Fitting, {key: options.pop(key) for key in ours})
    return Named(name, estimator.with_options(options), fitting, fit_mean)


def _refitted(model: Declared, fit: Mapping[str, Any]) -> Spec:
    """Within the model's family, `fit` changes only the keys that it has. In another, it stands alone."""
    family = model.structure.family
    keys = {**model.keys, **fit} if fit.get("family", family) == family else fit
    spec = read_spec(keys)
    for name in fit:
        if name in spec.value_keys or name in Spec.model_fields:
            cure = "Put it beside `fit`." if name == "fixed" else "Put it on the model."
            raise KeyedError(name, f"`fit` takes structure keys, such as `order`, and {name} is not one. {cure}")
    return spec


def _derivable(derived: Mapping[str, str], base: Model) -> dict[str, str]:
    """Those of a model's derived quantities that this structure has the parameters for."""
    known, kept = set(base.parameters), {}
    for name, formula in derived.items():
        if name not in known and known.issuperset(Expression.parse(formula).names):
            kept[name] = formula
            known.add(name)
    return kept
