"""Checking a model's order, however the caller spelled it."""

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
