"""All of a model's coefficients as one list of arithmetic steps, which NumPy runs over a batch of parameter vectors.

A coefficient is known by the number of its step. A step that several coefficients share is listed, and run, once.

>>> program = Program()
>>> square = program.times(program.name("c"), program.name("c"))
>>> program.text(program.plus(square, ZERO)), float(program.run({"c": 3.0}, [square])[square])
('c * c', 9.0)
"""

import ast
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.expressions import FUNCTIONS, OPERATORS

ZERO, ONE = range(2)
Function = Callable[..., Any]
ANGLE_ERROR = 1e-15  # What a few roundings leave in an angle, as a share of it.

# Each function's derivatives by its arguments, given its result and then those arguments.
PARTIALS: dict[Function, Function] = {
    np.add: lambda _, a, b: (1.0, 1.0),
    np.subtract: lambda _, a, b: (1.0, -1.0),
    np.multiply: lambda _, a, b: (b, a),
    np.divide: lambda result, a, b: (np.divide(1.0, b), -result / b),
    np.power: lambda result, a, b: (b * np.power(a, b - 1), np.where(result == 0, 0.0, result * np.log(a))),
    np.negative: lambda _, a: (-1.0,),
    np.exp: lambda result, a: (result,),
    np.log: lambda _, a: (np.divide(1.0, a),),
    np.sqrt: lambda result, a: (0.5 / result,),
    np.abs: lambda _, a: (np.sign(a),),
    np.sin: lambda _, a: (np.cos(a),),
    np.cos: lambda _, a: (-np.sin(a),),
    FUNCTIONS["logistic"]: lambda result, a: (result * (1 - result),),
}
_SPELLED = {function: name for name, function in [*FUNCTIONS.items(), *OPERATORS.items()]}


@dataclass(frozen=True)
class Step:
    """A number, a name, or a function of earlier steps."""

    number: float | None = None
    name: str | None = None
    function: Function | None = None
    arguments: tuple[int, ...] = ()


class Program:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.names: list[frozenset[str]] = []  # Those that each step depends on.
        self._places: dict[Step, int] = {}
        self.number(0.0)
        self.number(1.0)

    def number(self, value: float) -> int:
        return self._add(Step(number=float(value)), frozenset())

    def name(self, name: str) -> int:
        return self._add(Step(name=name), frozenset([name]))

    def apply(self, function: Function, *arguments: int) -> int:
        numbers = [self.steps[each].number for each in arguments]
        if None not in numbers:
            with np.errstate(all="ignore"):
                value = function(*numbers)
            # sin(pi) must be exactly zero, or it would tie states together that have nothing to do with each other.
            return ZERO if function in (np.sin, np.cos) and abs(value) < 1e-15 else self.number(value)
        names = frozenset().union(*[self.names[each] for each in arguments])
        return self._add(Step(function=function, arguments=arguments), names)

    def plus(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return max(a, b)
        if self._is_negation(b):
            return self.apply(np.subtract, a, *self.steps[b].arguments)
        return self.apply(np.add, a, b)

    def times(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return ZERO
        if ONE in (a, b):
            return max(a, b)
        for sign, other in ((a, b), (b, a)):
            if self.steps[sign].number == -1:
                return self.apply(np.negative, other)
            if self._is_negation(sign):
                return self.apply(np.negative, self.times(self.steps[sign].arguments[0], other))
        return self.apply(np.multiply, a, b)

    def needed(self, wanted: Iterable[int]) -> list[int]:
        """These steps and all that they rest on, in order."""
        found = set(wanted)
        for place in range(max(found, default=0), -1, -1):
            if place in found:
                found.update(self.steps[place].arguments)
        return sorted(found)

    def run(self, values: Mapping[str, Floats | float], wanted: Iterable[int]) -> dict[int, Any]:
        """The results by step, each broadcast over the values that it depends on. NaN where there is none."""
        results: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for place in self.needed(wanted):
                step = self.steps[place]
                if step.function:
                    arguments = [results[each] for each in step.arguments]
                    results[place] = step.function(*arguments)
                    if np.ndim(results[place]) <= 1:  # A batch of trial values meets a zero only by chance.
                        results[place] = _with_exact_zeros(step.function, results[place], arguments[0])
                else:
                    results[place] = step.number if step.name is None else values[step.name]
        return results

    def slopes(self, results: Mapping[int, Any], seeds: Mapping[str, Floats]) -> dict[int, Any]:
        """The exact derivatives of `results`, by the chain rule from those of the names, `seeds`."""
        slopes: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for place, result in results.items():
                step = self.steps[place]
                slopes[place] = seeds.get(step.name or "", 0.0)
                if step.function:
                    partials = PARTIALS[step.function](result, *[results[each] for each in step.arguments])
                    for each, partial in zip(step.arguments, partials, strict=True):
                        slopes[place] = slopes[place] + np.where(slopes[each] == 0, 0.0, partial * slopes[each])
        return slopes

    def tree(self, place: int) -> ast.expr:
        step = self.steps[place]
        if step.number is not None:
            size = ast.Name(f"{abs(step.number):.10g}")
            return ast.UnaryOp(ast.USub(), size) if step.number < 0 else size
        if step.function is None:
            return ast.Name(str(step.name))
        spelling: Any = _SPELLED[step.function]
        parts = [self.tree(each) for each in step.arguments]
        if isinstance(spelling, str):
            return ast.Call(ast.Name(spelling), parts, [])
        return ast.BinOp(parts[0], spelling(), parts[1]) if len(parts) == 2 else ast.UnaryOp(spelling(), parts[0])

    def text(self, place: int) -> str:
        return ast.unparse(self.tree(place))

    def _is_negation(self, place: int) -> bool:
        return self.steps[place].function is np.negative

    def _add(self, step: Step, names: frozenset[str]) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
            self.names.append(names)
        return self._places[step]


def _with_exact_zeros(function: Function, result: Any, angle: Any) -> Any:
    """sin(pi t) must be exactly 0 at whole times. Its rounding error would pass for a regressor in tiny units."""
    if function not in (np.sin, np.cos):
        return result
    return np.where(np.abs(result) <= ANGLE_ERROR * np.abs(angle), 0.0, result)
