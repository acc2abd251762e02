"""The series and the model of `tsident fit`. Its flags become a model's keys, which are read as a case study's are."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from tsident.cli.series_options import read_file
from tsident.errors import InputError, KeyedError
from tsident.families import FAMILIES
from tsident.families.spec import spec_type
from tsident.inference.model import Model
from tsident.series.prepared import PreparedSeries
from tsident.study.case import Case
from tsident.study.config.models import declare_case, read_spec
from tsident.study.config.reader import Document, parse_yaml

EXAMPLE = "--model '{family: garch, order: [1, 1]}'"
ONLY_IN_A_STUDY = ("start", "noise", "outliers", "tests")
FLAGS = {
    "order": "--order",
    "seasonal_order": "--seasonal",
    "fit_mean": "--mean",
    "fixed": "--fix",
    "regressors": "--regressor",
    "trend": "--trend",
}


@dataclass(frozen=True)
class ModelFlags:
    order: str | None
    seasonal: str | None
    keys: str | None  # The text of --model.
    differences: int
    mean: bool | None
    fix: tuple[str, ...]
    regressors: tuple[str, ...]
    trend: bool


def read_case(flags: ModelFlags, source: Mapping[str, Any]) -> tuple[PreparedSeries, Model]:
    _check_flags(flags, source["column"])
    typed = {} if flags.keys is None else _typed_keys(flags.keys)
    flagged = _flagged_keys(flags)
    _check_keys(typed, flagged)

    keys = typed | flagged
    with _naming_the_flag(typed, flagged):
        uneven = read_spec(keys).follows_the_clock
    case = Case(*read_file(**source, differences=flags.differences, uneven=uneven), holdout=0, in_config=False)
    with _naming_the_flag(typed, flagged):
        model = declare_case("", keys, case).structure.for_length(len(case.values))
        case.check(model)
        model.check_length(len(case.values))
    return replace(case.prepared, season=model.season, notes=case.notes), model


@contextmanager
def _naming_the_flag(typed: Mapping[str, Any], flagged: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except KeyedError as error:
        key = str(error.path[0]) if error.path else ""
        if key in flagged or ("order" in flagged and not typed):
            raise InputError(f"{FLAGS.get(key, '--order')}: {error}") from None
        raise Document("--model").error(error.path, str(error)) from None


def _check_flags(flags: ModelFlags, columns: tuple[str, ...]) -> None:
    if flags.order is None and flags.keys is None:
        raise InputError(f"Say which model to fit: --order 1,0,1 for ARIMA, say, or {EXAMPLE} for any family.")
    if flags.keys is not None and (flags.order is not None or flags.seasonal is not None):
        raise InputError("--model takes the place of --order and --seasonal. Give the orders among its keys.")
    if flags.keys is None and flags.differences:
        raise InputError("--diff goes with --model. With --order, the differences are the D of P,D,Q.")
    for flag, names in (("--column", columns), ("--regressor", flags.regressors)):
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{flag}: '{name}' is given twice. Keep one.")
    if "" in flags.regressors:
        raise InputError("--regressor needs the name of a column.")


def _typed_keys(text: str) -> dict[str, Any]:
    """A family's name alone stands for its default structure."""
    keys = parse_yaml(text, "--model").data if text.strip() else None
    if isinstance(keys, str) and keys.isidentifier():
        return {"family": keys}
    if not isinstance(keys, dict):
        raise InputError(f"--model takes a model's keys, in braces and quotes, as in {EXAMPLE}; not '{text}'.")
    return keys


def _flagged_keys(flags: ModelFlags) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if flags.order is not None:
        keys["order"] = _numbers("--order", flags.order, "P,D,Q", "1,0,1")
    if flags.seasonal:
        keys["seasonal_order"] = _numbers("--seasonal", flags.seasonal, "P,D,Q,S", "0,1,1,12")
    if flags.mean is not None:
        keys["fit_mean"] = flags.mean
    if flags.fix:
        keys["fixed"] = _held(flags.fix)
    if flags.regressors:
        keys["regressors"] = [{"name": column} for column in flags.regressors]
    if flags.trend:
        keys["trend"] = True
    return keys


def _check_keys(typed: Mapping[str, Any], flagged: Mapping[str, Any]) -> None:
    for key in ONLY_IN_A_STUDY:
        if key in typed:
            raise InputError(f"--model, {key}: this key is for a study, and would have no effect here. Remove it.")
    family = typed.get("family", "arima")
    for key in flagged:
        flag = "--no-mean" if flagged[key] is False else FLAGS[key]
        if key in typed:
            raise InputError(f"{flag} and the key `{key}` of --model set the same thing. Keep one.")
        if typed and family in FAMILIES and key not in spec_type(family).model_fields:
            raise InputError(f"{flag} does not apply to the {family} family. Leave it out, and use --model's keys.")


def _numbers(flag: str, text: str, shape: str, example: str) -> list[int]:
    parts = re.split(r"[,\s]+", text.strip().strip("()[]").strip())
    if len(parts) != len(shape.split(",")) or not all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
        raise InputError(f"{flag} must be whole numbers {shape}, such as {example}; not '{text}'.")
    return [int(part) for part in parts]


def _held(settings: tuple[str, ...]) -> dict[str, float]:
    fixed = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.rpartition("="))
        if not name or not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", value):
            raise InputError(
                f"--fix must be NAME=VALUE, such as ar2=0 or ma1=-0.5; not '{setting}'. Repeat it for more."
            )
        if name in fixed:
            raise InputError(f"--fix: {name} is held twice. Keep one.")
        fixed[name] = float(value)
    return fixed
