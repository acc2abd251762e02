"""A model's order: checking it, however the caller spelled it, and stepping down from it."""

from dataclasses import replace
from numbers import Real
from typing import Any

from tsident.errors import KeyedError


def whole_numbers(key: str, value: Any, **limits: int) -> tuple[int, ...]:
    """`value` as one whole number for each of `limits`, which gives their names and largest values."""
    shape = f"[{', '.join(limits)}]"
    try:
        numbers = tuple(value)
    except TypeError:
        numbers = (value,)
    if len(numbers) != len(limits) or not all(isinstance(x, Real) and float(x).is_integer() for x in numbers):
        raise KeyedError(key, f"{key} must be {len(limits)} whole numbers, {shape}, not {value!r}.")
    for (name, limit), number in zip(limits.items(), numbers, strict=True):
        if not 0 <= number <= limit:
            raise KeyedError(key, f"{name} in {key} {shape} must be from 0 to {limit}, not {number}.")
    return tuple(int(number) for number in numbers)


def smaller_orders(model: Any, least_p: int = 0) -> list[Any]:
    """The models one step within a dataclass that has `order` (p, q) and `fit_mean`: a lag fewer, or no mean."""
    p, q = model.order
    models = []
    if p > least_p:
        models.append(replace(model, order=(p - 1, q)))
    if q > 0:
        models.append(replace(model, order=(p, q - 1)))
    if model.fit_mean:
        models.append(replace(model, fit_mean=False))
    return models
