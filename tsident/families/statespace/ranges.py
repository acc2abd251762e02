"""Each parameter's range: the one that a config gives, within the one that the equations imply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tsident.errors import KeyedError
from tsident.families.statespace.spans import ANY, Span, degree, is_factor, span_of
from tsident.families.statespace.system import System
from tsident.numerics.space import Bounded, Coordinate, NonNegative, Real

EDGE = 1 - 1e-6  # How near a stationary state's weight on its own last value may come to a unit root.
# People write [0, 1e6] for "positive". Folded onto so long a range, every estimate would seem to be on its edge. So an
# end this far out, with the other a hundred times nearer or across zero, is only a wall that a search cannot pass.
FAR = 1000.0


@dataclass(frozen=True)
class Range:
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def between(cls, lower: float | None, upper: float | None) -> "Range":
        return cls(-math.inf if lower is None else lower, math.inf if upper is None else upper)

    def __str__(self) -> str:
        return f"[{self.lower:g}, {self.upper:g}]".replace("inf", ".inf")

    def within(self, other: "Range") -> "Range":
        return Range(max(self.lower, other.lower), min(self.upper, other.upper))

    def holds(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    @property
    def edges(self) -> tuple[float, float]:
        """Its ends, less any that is only a wall."""
        lower = -math.inf if self.lower <= -FAR and self.upper > self.lower / 100 else self.lower
        upper = math.inf if self.upper >= FAR and self.lower < self.upper / 100 else self.upper
        return lower, upper

    @property
    def is_interval(self) -> bool:
        return all(map(math.isfinite, self.edges))

    @property
    def is_half_line(self) -> bool:
        return sum(map(math.isfinite, self.edges)) == 1

    @property
    def coordinate(self) -> Coordinate:
        """On a half-line it is the distance from the edge, so that a value is `anchor + sign * coordinate`."""
        if self.is_interval:
            return Bounded(*self.edges)
        return NonNegative() if self.is_half_line else Real()

    @property
    def anchor(self) -> float:
        return min(self.edges, key=abs) if self.is_half_line else 0.0

    @property
    def sign(self) -> float:
        return -1.0 if self.is_half_line and math.isfinite(self.edges[1]) else 1.0


class Signed(NamedTuple):
    """A parameter whose sign decides whether some variances are negative."""

    limit: Range
    degrees: dict[str, int]  # Its power in each of those, by shock.


def ranges_of(system: System, given: Mapping[str, tuple[float | None, float | None]]) -> dict[str, Range]:
    implied = dict.fromkeys(system.equations.parameters, Range())
    implied |= dict.fromkeys(_only_squared(system), Range(lower=0.0))
    implied |= {name: each.limit for name, each in _signed(system).items()}
    for name in _own_weights(system):
        implied[name] = implied[name].within(Range(-EDGE, EDGE))

    out = dict(implied)
    for name, ends in given.items():
        within = implied[name]
        out[name] = Range.between(*ends).within(within)
        if out[name].lower >= out[name].upper:
            why = "stationary only there. List its state in `diffuse`"
            if within.is_half_line:
                why = "a variance, an SD, or a factor of one"
            raise KeyedError(("ranges", name), f"this range is outside {within}: {name} is {why}.")
    return out


def variance_parameters(system: System) -> dict[str, list[str]]:
    """Those that the variances of some shocks are known multiples of, as in q, r / 4 or q * dt, with the shocks."""
    return _positive_powers(system, 1)


def precision_parameters(system: System) -> dict[str, list[str]]:
    """The same for reciprocals, as in 1 / tau."""
    return {
        name: shocks for name, shocks in _positive_powers(system, -1).items() if name not in variance_parameters(system)
    }


def scale_parameters(system: System) -> dict[str, list[str]]:
    """Those that do nothing but multiply the variances of some shocks, as in q, s^2, r / 4 or exp(l), with the shocks.

    Two that multiply the same variance, as in q * g, are no plain scales, and are left out.
    """
    program, variances = system.program, system.equations.variances
    found = {name: _shocks_with(system, name) for name in _only_in_variances(system)}
    found = {
        name: shocks for name, shocks in found.items() if all(is_factor(program, variances[s], name) for s in shocks)
    }
    scaled = [shock for shocks in found.values() for shock in shocks]
    return {name: shocks for name, shocks in found.items() if all(scaled.count(shock) == 1 for shock in shocks)}


def doubtful_variances(system: System) -> list[int]:
    """The steps of the variances that may be negative, for all that the ranges say, as r + b * t may."""
    spans = _spans(system, _signed(system))
    steps = dict.fromkeys(system.equations.variances.values())
    estimated = [step for step in steps if system.program.names[step] & system.equations.parameters.keys()]
    return [step for step in estimated if span_of(system.program, step, spans)[0] < 0]


def sd_parameters(system: System) -> dict[str, list[str]]:
    """Those that enter only as a square, and only into the variances of some shocks, with the shocks."""
    return {name: _shocks_with(system, name) for name in _only_squared(system) if name in _only_in_variances(system)}


def _positive_powers(system: System, power: int) -> dict[str, list[str]]:
    positive = {name: each.degrees for name, each in _signed(system).items() if each.limit.lower == 0}
    found = {name: [shock for shock in degrees if degrees[shock] == power] for name, degrees in positive.items()}
    return {name: shocks for name, shocks in found.items() if shocks}


@lru_cache(maxsize=256)
def _signed(system: System) -> dict[str, Signed]:
    """One sign can decide another, as q's does g's in q * g, so this goes round until nothing is new."""
    found: dict[str, Signed] = {}
    for _ in range(len(system.equations.parameters) + 1):
        spans = _spans(system, found)
        again = {name: each for name in system.equations.parameters if (each := _sign_of(system, name, spans))}
        if again == found:
            break
        found = again
    return found


def _sign_of(system: System, name: str, spans: Mapping[str, Span]) -> Signed | None:
    """From the variances that are an odd power of the parameter times a factor of known sign.

    Where that factor is zero, the parameter is free to have either sign. So the factor must never be zero, or else
    the parameter must be in nothing but such variances, in which case its sign then makes no difference.
    """
    program, shocks = system.program, _shocks_with(system, name)
    for sign, limit in ((1, Range(lower=0.0)), (-1, Range(upper=0.0))):
        degrees, never_zero = {}, False
        for shock in shocks:
            step = system.equations.variances[shock]
            if (power := degree(program, step, name)) and power % 2:
                least = min(sign * end for end in span_of(program, step, {**spans, name: (1.0, 1.0)}))
                if least >= 0:
                    degrees[shock], never_zero = power, never_zero or least > 0
        if never_zero or (degrees and len(degrees) == len(shocks) and name in _only_in_variances(system)):
            return Signed(limit, degrees)
    return None


def _spans(system: System, signed: Mapping[str, Signed]) -> dict[str, Span]:
    """What is known of each name: from the config, from these signs, and from the states' being stationary."""
    spans = dict(system.spans)
    for name, each in signed.items():
        lower, upper = spans.get(name, ANY)
        if max(lower, each.limit.lower) < min(upper, each.limit.upper):
            spans[name] = max(lower, each.limit.lower), min(upper, each.limit.upper)
    for step in _own_weight_steps(system):
        for name in sorted(system.program.names[step] & system.equations.parameters.keys()):
            lower, upper = spans.get(name, ANY)
            kept: list[float] = []
            for piece in pairwise([lower, *[cut for cut in (-1.0, 0.0, 1.0) if lower < cut < upper], upper]):
                least, most = span_of(system.program, step, {**spans, name: piece})
                if least < 1 and most > -1:
                    kept += piece
            spans[name] = (min(kept), max(kept)) if kept else (lower, upper)
    return spans


def _shocks_with(system: System, name: str) -> list[str]:
    return [shock for shock, step in system.equations.variances.items() if name in system.program.names[step]]


def _only_in_variances(system: System) -> list[str]:
    elsewhere = frozenset().union(*[system.program.names[step] for step in _coefficients(system)])
    return [name for name in system.equations.parameters if name not in elsewhere]


def _coefficients(system: System) -> list[int]:
    """The steps of all that the equations say, but for the shocks' variances."""
    equations = system.equations
    linear = [step for form in [*equations.states.values(), *equations.observed.values()] for step in form.values()]
    return linear + [step for given in equations.arguments.values() for step in given.values()]


def _only_squared(system: System) -> list[str]:
    """The parameters whose signs therefore mean nothing."""
    steps, whole = system.program.steps, [*_coefficients(system), *system.equations.variances.values()]
    signed = set(whole)
    for step in (steps[place] for place in system.program.needed(whole)):
        is_power_of_two = step.function is np.power and steps[step.arguments[1]].number == 2
        is_times_itself = step.function is np.multiply and len(set(step.arguments)) == 1
        if not (is_power_of_two or is_times_itself):
            signed.update(step.arguments)
    squared = {steps[place].name for place in system.program.needed(whole) if place not in signed}
    return [name for name in system.equations.parameters if name in squared]


def _own_weights(system: System) -> list[str]:
    """The parameters that alone decide whether a state is stationary, as c does in x: c * x[-1] + w."""
    names = [system.program.steps[step].name for step in _own_weight_steps(system)]
    return [name for name in names if name is not None and name in system.equations.parameters]


def _own_weight_steps(system: System) -> list[int]:
    """The weights on their last values of the stationary states that have no other feedback. Each is within ±1."""
    loops = (system.reaches & system.reaches.T).sum(axis=1)[: system.size - system.diffuse]
    return [int(system.weights[i, i]) for i in np.flatnonzero(loops == 1)]
