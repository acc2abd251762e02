"""What can be proved of a formula without any values: the interval that it lies in, and how it scales with a name.

>>> program = Program()
>>> c = program.name("c")
>>> span_of(program, program.apply(np.subtract, program.number(1), program.times(c, c)), {"c": (-1.0, 0.5)})
(0.0, 1.0)
"""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from tsident.expressions import FUNCTIONS
from tsident.families.statespace.program import Program, Step

Span = tuple[float, float]  # A closed interval.

ANY: Span = (-math.inf, math.inf)
TINY = 1e-30  # Stands for "over zero" as the end of a span.
MOST_SPLIT = 4  # Names whose signs are taken case by case.
RISING = (np.exp, FUNCTIONS["logistic"])


def span_of(program: Program, place: int, spans: Mapping[str, Span]) -> Span:
    """An interval that holds a step wherever it is defined, given those of the names, by interval arithmetic.

    Each sign of a name is a case of its own, which shows that (1 - exp(-k)) / k is never negative.
    """
    known = {name: spans.get(name, ANY) for name in sorted(program.names[place])}
    split = [name for name, (lower, upper) in known.items() if lower < 0 < upper][:MOST_SPLIT]
    signs = [[(known[name][0], -TINY), (0.0, 0.0), (TINY, known[name][1])] for name in split]
    cases = [_in_one_case(program, place, known | dict(zip(split, case, strict=True))) for case in product(*signs)]
    ends = [end for case in cases if case for end in case]
    return (min(ends), max(ends)) if ends else ANY


def degree(program: Program, place: int, name: str) -> int | None:
    """The whole number d, if there is one, for which a step is name^d times something free of that name."""
    step = program.steps[place]
    if name not in program.names[place] or step.function is None:
        return int(step.name == name)
    first, last = (degree(program, step.arguments[i], name) for i in (0, -1))
    if first is None or last is None:
        return None
    if step.function in (np.add, np.subtract, np.negative):
        return first if first == last else None
    if step.function in (np.multiply, np.divide):
        return first + last if step.function is np.multiply else first - last
    exponent = _exponent(program, step)
    return first * int(exponent) if exponent is not None and exponent.is_integer() else None


def is_factor(program: Program, place: int, name: str) -> bool:
    """Whether a step is a function of that name alone, times something free of it."""
    step = program.steps[place]
    if program.names[place] <= {name} or degree(program, place, name) is not None:
        return True
    if step.function is np.exp:
        return _is_term(program, step.arguments[0], name)
    is_product = step.function in (np.multiply, np.divide, np.negative, np.sqrt) or _exponent(program, step) is not None
    return is_product and all(is_factor(program, each, name) for each in step.arguments)


def _is_term(program: Program, place: int, name: str) -> bool:
    """Whether a step is a function of that name alone, plus something free of it."""
    step = program.steps[place]
    if program.names[place] <= {name} or name not in program.names[place]:
        return True
    is_scaled = step.function in (np.multiply, np.divide) and not program.names[step.arguments[-1]]
    is_scaled |= step.function is np.multiply and not program.names[step.arguments[0]]
    is_sum = is_scaled or step.function in (np.add, np.subtract, np.negative)
    return is_sum and all(_is_term(program, each, name) for each in step.arguments)


def _exponent(program: Program, step: Step) -> float | None:
    return program.steps[step.arguments[1]].number if step.function is np.power else None


def _in_one_case(program: Program, wanted: int, spans: Mapping[str, Span]) -> Span | None:
    """None where the step is nowhere defined."""
    found: dict[int, Span] = {}
    for place in program.needed([wanted]):
        step = program.steps[place]
        if step.function is None:
            found[place] = spans[step.name or ""] if step.number is None else (step.number, step.number)
            continue
        with np.errstate(all="ignore"):
            span = _applied(step, found[step.arguments[0]], found[step.arguments[-1]])
        if span is None:
            return None
        found[place] = ANY if np.isnan(span).any() else (float(span[0]), float(span[1]))
    return found[wanted]


def _applied(step: Step, a: Span, b: Span) -> Span | None:
    """The span of a step, from those of its first and last arguments."""
    function = step.function
    if function is np.add:
        return a[0] + b[0], a[1] + b[1]
    if function is np.subtract:
        return a[0] - b[1], a[1] - b[0]
    if function is np.negative:
        return -a[1], -a[0]
    if function is np.multiply:
        return _power(a, (2.0, 2.0)) if len(set(step.arguments)) == 1 else _product(a, b)
    if function is np.divide:
        return None if b == (0.0, 0.0) else _product(a, _reciprocal(b))
    if function is np.power:
        return _power(a, b)
    if function is np.abs:
        return _absolute(a)
    if function in (np.log, np.sqrt):
        return None if a[1] < 0 else (function(max(a[0], 0.0)), function(a[1]))
    if function in RISING:
        return function(a[0]), function(a[1])
    return (-1.0, 1.0) if function in (np.sin, np.cos) else ANY


def _product(a: Span, b: Span) -> Span:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _reciprocal(a: Span) -> Span:
    if a[0] < 0 < a[1]:
        return ANY
    return 1 / a[1] if a[1] else -math.inf, 1 / a[0] if a[0] else math.inf


def _absolute(a: Span) -> Span:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _power(base: Span, exponent: Span) -> Span:
    if exponent[0] == exponent[1] and exponent[0] % 2 == 0:
        base = _absolute(base)
    if base[0] < 0:
        return ANY
    corners = [np.power(abs(x), y) for x in base for y in exponent]
    return min(corners), max(corners)
