"""A model's equations, read and evaluated in 220 digits with none of tsident's code.

Python evaluates each formula, with a `Linear` in the place of every state and shock. Numbers are Decimals, which are
several times quicker than mpmath's; mpmath supplies the functions.
"""

import re
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache, wraps
from itertools import pairwise
from types import CodeType
from typing import Any

import mpmath

DIGITS = 220
MP = mpmath.mp.clone()
MP.dps = DIGITS + 10
ZERO, ONE = Decimal(0), Decimal(1)

Model = Mapping[str, Any]  # As in a config.
Term = tuple[str, int]  # A state or shock, and its lag.


def precisely(function: Callable) -> Callable:
    @wraps(function)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        with localcontext(Context(prec=DIGITS)):
            return function(*args, **kwargs)

    return wrapped


def exact(number: float | Decimal) -> Decimal:
    """The number as it is written, so that 0.1 is a tenth."""
    return Decimal(str(number))


@dataclass
class Linear:
    """A constant plus a weighted sum of terms."""

    weights: dict[Term, Decimal]
    constant: Decimal = ZERO

    def __getitem__(self, shift: Decimal) -> "Linear":
        return Linear({(name, lag - int(shift)): weight for (name, lag), weight in self.weights.items()})

    def __add__(self, other: "Linear | Decimal") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.weights, self.constant + other)
        summed = {term: self.weights.get(term, ZERO) + weight for term, weight in other.weights.items()}
        return Linear(self.weights | summed, self.constant + other.constant)

    def __mul__(self, factor: Decimal) -> "Linear":
        return Linear({term: weight * factor for term, weight in self.weights.items()}, self.constant * factor)

    def __truediv__(self, divisor: Decimal) -> "Linear":
        return self * (ONE / divisor)

    def __neg__(self) -> "Linear":
        return self * -ONE

    def __sub__(self, other: "Linear | Decimal") -> "Linear":
        return self + -other

    def __rsub__(self, other: Decimal) -> "Linear":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


@dataclass
class Linked:
    """exp or logistic of a signal. A factor of the first shifts the signal."""

    signal: Linear

    def __mul__(self, factor: Decimal) -> "Linked":
        return Linked(self.signal + FUNCTIONS["log"](factor))

    __rmul__ = __mul__


class Input(Decimal):
    """An input's present value, which can also be lagged."""

    past: list[Decimal]

    def __getitem__(self, shift: Decimal) -> Decimal:
        return self.past[max(len(self.past) - 1 + int(shift), 0)]


@dataclass
class Step:
    """The equations at one time. A series with a distribution stands for its signal, and its other arguments."""

    variances: dict[str, Decimal]
    states: dict[str, Linear]
    signals: dict[str, Linear]
    arguments: list[Decimal]


def _function(function: Callable) -> Callable:
    of_number = lru_cache(20_000)(lambda x: Decimal(str(function(MP.mpf(str(x))))))
    return lambda x: Linked(x) if isinstance(x, Linear) else of_number(x)


FUNCTIONS = {name: _function(getattr(MP, name)) for name in ("exp", "log", "sqrt", "sin", "cos")}
FUNCTIONS |= {"logistic": _function(MP.sigmoid), "abs": abs}
DISTRIBUTIONS = ("poisson", "negative_binomial", "bernoulli", "binomial", "normal", "student_t")
BUILT_IN = FUNCTIONS | dict.fromkeys(DISTRIBUTIONS, lambda *arguments: arguments)
BUILT_IN |= {"pi": Decimal(str(MP.pi)), "Decimal": Decimal, "__builtins__": {}}


@cache
def _compiled(formula: str | float) -> CodeType:
    text = re.sub(r"(?<![\w.])\d+\.?\d*(e[-+]?\d+)?", r"Decimal('\g<0>')", str(formula))
    return compile(text.replace("^", "**"), str(formula), "eval")


@precisely
def holds(inequality: str, values: Mapping[str, Decimal]) -> bool:
    return eval(_compiled(inequality), BUILT_IN | dict(values))


def _time(t: float) -> Decimal:
    """A time such as 2015.0833333333333 means a twelfth exactly."""
    simple = Fraction(t).limit_denominator(12)
    return Decimal(simple.numerator) / simple.denominator if abs(simple - t) < 1e-11 else exact(t)


@precisely
def clock(model: Model, n: int) -> list[dict[str, Decimal]]:
    """t, dt and the inputs at each time."""
    times = [_time(t) for t in model.get("times", range(1, n + 1))[:n]]
    gaps = [later - earlier for earlier, later in pairwise(times)]
    moments = [{"t": t, "dt": dt} for t, dt in zip(times, [statistics.median(gaps), *gaps], strict=True)]
    for name, path in model.get("inputs", {}).items():
        values = [exact(value) for value in path]
        for i, moment in enumerate(moments):
            moment[name] = Input(values[i])
            moment[name].past = values[: i + 1]
    return moments


@precisely
def evaluate(model: Model, values: Mapping[str, Decimal], moments: list[dict[str, Decimal]]) -> list[Step]:
    """The equations at these parameter values, at each of a clock's moments."""
    names = BUILT_IN | dict(values)
    names |= {name: Linear({(name, 0): ONE}) for name in [*model["shocks"], *model.get("states", {})]}
    time_invariant = {}

    def value(formula: str, moment: dict[str, Decimal]) -> Any:
        if formula in time_invariant:
            return time_invariant[formula]
        result = eval(_compiled(formula), names, moment)
        if moment.keys().isdisjoint(_compiled(formula).co_names):
            time_invariant[formula] = result
        return result

    steps = []
    for moment in moments:
        variances, states, observed = (
            {name: value(formula, moment) for name, formula in model.get(key, {}).items()}
            for key in ("shocks", "states", "observed")
        )
        step = Step(variances, states, {}, [])
        for name, result in observed.items():
            for argument in result if isinstance(result, tuple) else [result]:
                if isinstance(argument, Decimal):
                    step.arguments.append(argument)
                else:
                    step.signals[name] = argument.signal if isinstance(argument, Linked) else argument
        steps.append(step)
    return steps
