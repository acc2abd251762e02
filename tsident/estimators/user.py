"""A user's own estimator.

`function(y, model)` gets one series. It returns {parameter: estimate}, for all the parameters or some; or a pair of
such mappings, the estimates and their standard errors; or a mapping of `PARTS` to such mappings. A batched one gets all
the series, and gives an array in place of each number.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError, suggest
from tsident.estimators.fits import Fits, Status
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, held_in
from tsident.own.function import RNG, Call, Failure, OwnFunction
from tsident.text import printable

PARTS = ("estimates", "se", "lower", "upper", "p_values")
MAX_TESTS = 100

Answer = dict[str, dict[str, Floats]]  # By part, then by name.


def user_fits(
    model: Model, series: Floats, *, function: OwnFunction, batched: bool, options: Mapping[str, Any], seeds: Ints
) -> Fits:
    shown = model if held_in(model) else base_of(model)  # A family's own model has its orders, say, to look at.
    keywords = _with_rng(function, options)
    fits = Fits.blank(len(series), model)

    if batched:  # If it fails, the caller halves the batch until the series to blame are alone.
        (result,) = function.results([Call(int(seeds[0]), (series.copy(), shown), keywords)])
        record(fits, model, np.arange(len(series)), read_answer(result, model, (len(series),)))
        return fits

    calls = [Call(seed, (y.copy(), shown), keywords) for seed, y in zip(seeds.tolist(), series, strict=True)]
    for i, result in enumerate(function.results(calls)):
        try:
            record(fits, model, np.array([i]), read_answer(result, model, ()))
        except Failure as failure:
            fits.status[i], fits.message[i] = Status.failed, str(failure)
    return fits


def read_answer(result: Any, model: Model, shape: tuple[int, ...]) -> Answer:
    """What the function returned, checked. Raises `Failure`."""
    if isinstance(result, Failure):
        raise result
    answer = {}
    for part, by_name in _parts(result).items():
        if not hasattr(by_name, "keys"):
            kind = type(by_name).__name__
            raise Failure(f"TypeError: the function must return a mapping from parameter to estimate, not {kind}")
        names = list(by_name.keys())
        for name in names:
            _check_name(part, name, model)
        answer[part] = {name: _numbers(name, by_name[name], shape) for name in names if name not in held_in(model)}
    if not any(answer.get(part) for part in ("estimates", "p_values")):
        raise Failure("ValueError: the function returned no estimate and no p-value")
    if len(answer.get("p_values", ())) > MAX_TESTS:
        raise Failure(f"ValueError: the function returned over {MAX_TESTS} p-values, which is the limit")
    return answer


def record(fits: Fits, model: Model, rows: Ints, answer: Answer) -> None:
    """Put one call's answer into these rows."""
    names, failed = model.quantities.names, np.zeros(len(fits.status), dtype=bool)
    for part, array in {"estimates": fits.values, "se": fits.se, "lower": fits.lower, "upper": fits.upper}.items():
        for name, numbers in answer.get(part, {}).items():
            array[rows, names.index(name)] = np.where(numbers >= 0, numbers, np.nan) if part == "se" else numbers
    for numbers in answer.get("estimates", {}).values():
        failed[rows] |= ~np.isfinite(numbers)
    fits.mark(failed, Status.failed, "the estimate is not a finite number")

    for name, numbers in answer.get("p_values", {}).items():
        fits.p_values.setdefault(name, np.full(len(failed), np.nan))[rows] = numbers
        failed[rows] = (numbers < 0) | (numbers > 1)
        fits.mark(failed, Status.failed, f"the p-value of {name} is not between 0 and 1")


def check_options(function: OwnFunction, options: Mapping[str, Any]) -> None:
    """Refuse options that the function does not take, and a function that needs others."""
    fault = function.mismatch(_with_rng(function, options))
    if not fault:
        return
    for key in options:
        if not function.takes(key):
            known = [*function.options(), "name", "batched"]
            raise KeyedError(key, f"{function.name} has no option '{key}'. {suggest(key, known)}")
    call = f"{function.name}(y, model{', ...' if options else ''})"
    cure = "Change its arguments, or give the option beside `method`."
    raise KeyedError("method", f"{function.name} cannot be called as {call}: {fault}. {cure}")


def _with_rng(function: OwnFunction, options: Mapping[str, Any]) -> dict[str, Any]:
    return {"rng": RNG, **options} if "rng" in function.options() else dict(options)


def _parts(result: Any) -> Mapping[str, Any]:
    if isinstance(result, tuple) and len(result) == 2:
        return {"estimates": result[0], "se": result[1]}
    keys = list(result.keys()) if hasattr(result, "keys") else []
    if not any(key in PARTS and hasattr(result[key], "keys") for key in keys):
        return {"estimates": result}
    for key in keys:
        if key not in PARTS:
            raise Failure(f"ValueError: the function returned {key!r} beside its parts. {suggest(key, PARTS)}")
    return {key: result[key] for key in keys if result[key] is not None}


def _check_name(part: str, name: Any, model: Model) -> None:
    names = model.quantities.names
    if part == "p_values":
        if not isinstance(name, str) or not 0 < len(name) <= 100 or printable(name) != name:
            raise Failure(f"ValueError: a test's name must be one short line of text, not {printable(repr(name))[:60]}")
    elif name not in names and name not in held_in(model):
        cause = f"the function returned {printable(repr(name))[:60]}, which is no parameter."
        raise Failure(f"ValueError: {cause} {suggest(name, names)}")


def _numbers(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    try:
        numbers = np.asarray(np.nan if value is None else value)
    except ValueError:
        numbers = np.asarray(None)
    is_numeric = numbers.dtype.kind in "fiu"
    if not is_numeric or numbers.size != np.prod(shape):
        given = f"{numbers.size} of them" if is_numeric else type(value).__name__
        raise Failure(f"TypeError: the function must return one number a series for {name}, not {given}")
    return numbers.astype(float).ravel()
