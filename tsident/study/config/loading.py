"""From a config to a checked `Study`. Every fault is found here, before any work, and placed by file, line and key."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsident.errors import InputError, KeyedError, under
from tsident.study.config.checks import check_study
from tsident.study.config.estimators import Named, read_estimator
from tsident.study.config.models import Declared, declare_case, declare_sweep, read_spec
from tsident.study.config.reader import Document, KeyPath, read_yaml
from tsident.study.config.schema import MAX_MODELS, MAX_NAME, Config, Posterior
from tsident.study.config.study import Study
from tsident.validation import validate

if TYPE_CHECKING:
    from tsident.study.case import Case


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

        case = load_case(config, folder, uneven=_follow_the_clock(config))
        if config.sample_sizes:
            raise KeyedError("sample_sizes", "a case study simulates at the data's own length. Remove this key.")
        if "posterior" not in config.model_fields_set:
            config = config.model_copy(update={"posterior": Posterior(datasets=1, chains=16)})
    else:
        for key in sorted({"transform", "holdout"} & config.model_fields_set):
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

    models, estimators = _models(config, case, folder), _estimators(config, folder)
    sizes = [len(case.values)] if case else config.sample_sizes
    study = Study(config.name or stem, config, models, estimators, sizes, case, document)
    check_study(study)
    return study


def _follow_the_clock(config: Config) -> bool:
    for key, keys in config.models.items():
        with under("models", key):
            if not read_spec(keys or {}).follows_the_clock:
                return False
    return True


def _models(config: Config, case: "Case | None", folder: Path) -> list[Declared]:
    models: dict[str, Declared] = {}
    for key, keys in config.models.items():
        _check_name(key, ("models", key))
        with under("models", key):
            if case:
                models[key] = declare_case(key, keys or {}, case)
                case.check(models[key].structure)
                continue
            for model in declare_sweep(key, keys or {}, folder, MAX_MODELS - len(models)):
                if models.setdefault(model.name, model) is not model:
                    raise InputError(f"two models would be named '{model.name}'. Rename one, or drop a repeated value.")
    return list(models.values())


def _estimators(config: Config, folder: Path) -> list[Named]:
    estimators: dict[str, Named] = {}
    for i, entry in enumerate(config.estimators):
        with under("estimators", i):
            named = read_estimator(entry, folder)
            _check_name(named.name, ("name",))
            if estimators.setdefault(named.name, named) is not named:
                raise InputError(f"two estimators are named '{named.name}'. Give one its own `name`.")
    return list(estimators.values())


def _check_name(name: str, path: KeyPath) -> None:
    if not name.strip() or len(name) > MAX_NAME or any(ord(c) < 32 or 127 <= ord(c) < 160 for c in name):
        raise KeyedError(path, f"a name must be one line of 1 to {MAX_NAME} characters.")
