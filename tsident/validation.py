"""Checked mappings. pydantic finds the fault; this module words it as a cause and a cure."""

from collections.abc import Iterator, Mapping, Sized
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from tsident.errors import KeyedError, suggest


class Section(BaseModel):
    """A mapping in a config. Unknown keys and non-finite numbers are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def listed(value: Any) -> list[Any]:
    """A lone item where a list goes is a list of one."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) or getattr(value, "shape", ()) != () else [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"this needs a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Listed = BeforeValidator(listed)
Numbers = Annotated[list[Number], Listed]

S = TypeVar("S", bound=Section)

_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list, such as [1, 2]",
    "tuple": "a list, such as [1, 2]",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
}
_BOUNDS = {
    "greater_than": "must be over {gt:,}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than": "must be under {lt:,}",
    "less_than_equal": "must be at most {le:,}",
    "literal_error": "must be {expected}",
}


def validate(section: type[S], data: Any) -> S:
    """Build `section` from `data`, or raise a `KeyedError` for the fault most worth telling."""
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one, and each branch of a union complains: take the most specific.
        errors = [(_path(data, error["loc"], error["type"]), error) for error in failure.errors()]
        path, error = min(errors, key=lambda pair: (pair[1]["type"] != "extra_forbidden", -len(pair[0])))
        context = error.get("ctx", {})
        if isinstance(cause := context.get("error"), KeyedError):
            raise KeyedError((*path, *cause.path), str(cause)) from None
        raise KeyedError(path, _word(section, path, error, context)) from None


def _word(
    section: type[Section], path: tuple[str | int, ...], error: Mapping[str, Any], context: Mapping[str, Any]
) -> str:
    kind, given = error["type"], error["input"]
    key = next((part for part in reversed(path) if isinstance(part, str)), "this")
    shown = "nothing" if given is None else text if len(text := repr(given)) <= 60 else text[:57] + "..."
    if kind == "extra_forbidden":
        keys = list(_keys(section, path[:-1]))
        return f"there is no key '{key}' here. " + (suggest(key, keys) if keys else "Remove it.")
    if kind == "missing":
        return f"{key} is missing. Add it." if isinstance(path[-1], str) else f"{key} needs more items."
    if kind == "value_error":
        return f"{str(context['error']).rstrip('.')}."
    if kind in _BOUNDS:
        bounds = {name: int(v) if isinstance(v, float) and v.is_integer() else v for name, v in context.items()}
        return f"{key} {_BOUNDS[kind].format(**bounds)}, not {shown}."
    if kind in ("too_long", "too_short"):
        bound = f"at most {context['max_length']:,}" if kind == "too_long" else f"at least {context['min_length']:,}"
        return f"{key} takes {bound} item(s), not {len(given) if isinstance(given, Sized) else shown}."
    if wanted := _WANTED.get(kind.partition("_")[0]):
        comma = isinstance(given, str) and "number" in wanted and ("," in given or " " in given.strip())
        hint = " Write decimals with a point, and a list in brackets: [0.2, 0.3]." if comma else ""
        return f"{key} must be {wanted}, not {shown}.{hint}"
    return f"{key}: {error['msg']}."


def _path(data: Any, location: tuple[str | int, ...], kind: str) -> tuple[str | int, ...]:
    """The location without the names that pydantic gives to the branches of a union."""
    path = []
    for i, part in enumerate(location):
        places = data if isinstance(data, Mapping) else range(len(data)) if isinstance(data, list | tuple) else ()
        if part in places:
            data = data[part]
        elif not (kind == "missing" and i == len(location) - 1):
            continue
        path.append(part)
    return tuple(path)


def _keys(annotation: Any, path: tuple[str | int, ...]) -> Iterator[str]:
    """The keys allowed at `path` below a type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        steps = [i for i, part in enumerate(path) if part in fields]
        yield from _keys(fields[str(path[steps[0]])].annotation, path[steps[0] + 1 :]) if steps else fields
    for argument in get_args(annotation):
        yield from _keys(argument, path)
