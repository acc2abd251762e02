"""From a config to a checked `Study`. Every fault is found here, before any work, and placed by file, line and key."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsident.errors import InputError, KeyedError, suggest, under
from tsident.estimators.estimator import Estimator
from tsident.families import FAMILIES
from tsident.families.process import Process
from tsident.families.spec import Spec, spec_type
from tsident.inference.model import Model
from tsident.study.config.reader import Document, KeyPath, read_yaml
from tsident.study.config.schema import MAX_MODELS, MAX_NAME, Config, Posterior
from tsident.validation import validate

if TYPE_CHECKING:
    from tsident.study.case import Case


@dataclass(frozen=True)
class Declared:
    """One model, with `vary` expanded."""

    name: str
    key: str  # Its name in the config, which the models of one sweep share.
    spec: Spec
    structure: Model
    process: Process | None  # A case study's is known once it is fitted.
    varied: Mapping[str, float]


@dataclass(frozen=True)
class Named:
    """One estimator."""

    name: str
    estimator: Estimator
    fit_mean: bool | None = None

    def structure(self, model: Model) -> Model:
        """The model as this estimator fits it."""
        if self.fit_mean is None or "fit_mean" not in [f.name for f in fields(model)]:  # type: ignore[arg-type]
            return model
        return replace(model, fit_mean=self.fit_mean)  # type: ignore[type-var]


@dataclass(frozen=True)
class Study:
    name: str
    config: Config
    models: list[Declared]
    estimators: list[Named]
    sizes: list[int]
    case: "Case | None"
    document: Document

    def pairs(self, model: Declared) -> Iterator[tuple[Named, Model, str | None]]:
        """Each estimator, the structure that it would fit, and why it cannot, if so."""
        gaps = bool(model.spec.missing) or (self.case is not None and self.case.has_gaps)
        for named in self.estimators:
            structure = named.structure(model.structure)
            yield named, structure, named.estimator.refusal(structure, gaps)


def load_study(source: str | os.PathLike[str] | Mapping[str, Any], **overrides: int | None) -> Study:
    """Read a config file, or take a mapping. `overrides` that are not None replace top-level keys."""
    if isinstance(source, Mapping):
        document, folder, stem = Document("config", dict(source)), Path(), "study"
    elif isinstance(source, str | os.PathLike):
        document, folder, stem = read_yaml(Path(source)), Path(source).parent, Path(source).stem
    else:
        raise InputError(f"A config is a path or a mapping, not {type(source).__name__}.")
    if not isinstance(document.data, dict):
        raise document.error((), "a config is a mapping with keys such as `models`. `tsident init` writes an example.")
    given = {key: value for key, value in overrides.items() if value is not None}
    document.lines = {path: line for path, line in document.lines.items() if not given.keys() & path[:1]}
    try:
        return _study(validate(Config, document.data | given), document, folder, stem)
    except KeyedError as error:
        raise document.error(error.path, str(error)) from None


def _study(config: Config, document: Document, folder: Path, stem: str) -> Study:
    case = None
    if config.data or config.dataset:
        from tsident.study.case import load_case  # It needs pandas, which a simulation study's check can do without.

        case = load_case(config, folder)
        if config.sample_sizes:
            raise KeyedError("sample_sizes", "a case study simulates at the data's own length. Remove this key.")
        if "posterior" not in config.model_fields_set:
            config = config.model_copy(update={"posterior": Posterior(datasets=1, chains=16)})
    else:
        for key in sorted({"transform", "forecast", "holdout"} & config.model_fields_set):
            raise KeyedError(key, f"{key} belongs to a case study. Add `data:` or `dataset:`, or remove it.")
        if not config.sample_sizes:
            raise KeyedError(
                "sample_sizes", "sample_sizes is missing. Add the lengths to simulate, such as [100, 400]."
            )
    for i, n in enumerate(config.sample_sizes):
        if n in config.sample_sizes[:i]:
            raise KeyedError(("sample_sizes", i), f"{n} is listed twice. Keep one.")
    if config.name is not None:
        _check_name(config.name, ("name",))

    models: dict[str, Declared] = {}
    for key, keys in config.models.items():
        _check_name(key, ("models", key))
        with under("models", key):
            for model in _declare(key, keys or {}, case, MAX_MODELS - len(models)):
                if models.setdefault(model.name, model) is not model:
                    raise InputError(f"two models would be named '{model.name}'. Rename one, or drop a repeated value.")
    estimators: dict[str, Named] = {}
    for i, entry in enumerate(config.estimators):
        with under("estimators", i):
            named = _estimator(entry, folder)
            if estimators.setdefault(named.name, named) is not named:
                raise InputError(f"two estimators are named '{named.name}'. Give one its own `name`.")

    sizes = [len(case.values)] if case else config.sample_sizes
    study = Study(config.name or stem, config, list(models.values()), list(estimators.values()), sizes, case, document)
    _check_pairs(study)
    return study


def _declare(key: str, keys: dict[str, Any], case: "Case | None", room: int) -> Iterator[Declared]:
    family = keys.get("family", "arima")
    if family not in FAMILIES:
        raise KeyedError("family", f"there is no family '{family}'. {suggest(family, FAMILIES)}")
    spec = validate(spec_type(family), keys)
    if case:
        for name in sorted({*spec.value_keys, "vary", "missing"} & spec.model_fields_set):
            raise KeyedError(name, "a case study's true values are fitted to the data. Keep only structure keys.")
        structure = spec.structure(case)
        case.check(structure)
        yield Declared(key, key, spec, structure, None, {})
        return
    if math.prod(map(len, spec.vary.values())) > room:
        raise KeyedError("vary", f"the study passes the limit of {MAX_MODELS:,} models. Use a coarser grid.")
    structure = spec.structure()
    for point in itertools.product(*spec.vary.values()):
        varied = dict(zip(spec.vary, point, strict=True))
        suffix = ", ".join(f"{name}={value + 0.0:.10g}" for name, value in varied.items())
        yield Declared(f"{key}[{suffix}]" if varied else key, key, spec, structure, spec.process(varied), varied)


def _estimator(entry: Any, folder: Path) -> Named:
    options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    method, fit_mean = options.pop("method", None), options.pop("fit_mean", None)
    if not isinstance(method, str):
        raise InputError("an estimator is a method's name, or a mapping such as {method: exact_ml, search: local}.")
    name = str(options.pop("name", method.rpartition(":")[2]))
    if isinstance(fit_mean, str):
        fit_mean = {"yes": True, "on": True, "no": False, "off": False}.get(fit_mean.lower(), fit_mean)
    if not isinstance(fit_mean, bool | None):
        raise KeyedError("fit_mean", f"fit_mean must be true or false, not {fit_mean!r}.")
    try:
        estimator = Estimator.named(method, options, folder)
    except KeyedError as error:
        raise error if isinstance(entry, Mapping) else InputError(str(error)) from None
    _check_name(name, ("name",))
    return Named(name, estimator, fit_mean)


def _check_pairs(study: Study) -> None:
    """Every model needs an estimator that can fit it, and enough observations for all that can."""
    n = min(study.sizes)
    distinct = list({model.key: model for model in study.models}.values())
    for i, named in enumerate(study.estimators):
        with under("estimators", i):
            single = replace(study, estimators=[named])
            named.estimator.check([s for model in distinct for _, s, refusal in single.pairs(model) if not refusal])
    for model in distinct:
        with under("models", model.key):
            for size in study.sizes:
                model.structure.check_length(size)
                if model.process:
                    model.process.model.check_length(size)
        pairs = list(study.pairs(model))
        if all(refusal for *_, refusal in pairs):
            reasons = "; ".join(f"{named.name}: {refusal}" for named, _, refusal in pairs)
            raise KeyedError(("models", model.key), f"no estimator can fit this model ({reasons}). Add exact_ml.")
        needed = max(model.structure.min_observations, *(e.estimator.needs(s) for e, s, no in pairs if not no))
        if n < needed:
            where: KeyPath = ("models", model.key) if study.case else ("sample_sizes", study.sizes.index(n))
            cure = "Fit a smaller model." if study.case else "Raise the sample size, or fit a smaller model."
            raise KeyedError(
                where,
                f"{n} observations are too few: '{model.key}' fits {model.structure.label}, "
                f"which needs {needed}. {cure}",
            )
    if study.config.posterior:
        with under("posterior"):
            study.config.posterior.check([model.structure for model in distinct])


def _check_name(name: str, path: KeyPath) -> None:
    if not name.strip() or len(name) > MAX_NAME or any(ord(c) < 32 or 127 <= ord(c) < 160 for c in name):
        raise KeyedError(path, f"a name must be one line of 1 to {MAX_NAME} characters.")
