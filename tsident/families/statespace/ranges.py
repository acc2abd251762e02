"""Each parameter's range: the one that a config gives, within the one that the equations imply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tsident.errors import KeyedError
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


def ranges_of(system: System, given: Mapping[str, tuple[float | None, float | None]]) -> dict[str, Range]:
    implied = dict.fromkeys(system.equations.parameters, Range())
    implied |= dict.fromkeys([*variance_parameters(system), *_only_squared(system)], Range(lower=0.0))
    for name in _own_weights(system):
        implied[name] = Range(max(implied[name].lower, -EDGE), EDGE)

    out = dict(implied)
    for name, ends in given.items():
        within = implied[name]
        out[name] = Range.between(*ends).within(within)
        if out[name].lower >= out[name].upper:
            why = "stationary only there. List its state in `diffuse`"
            if within.upper == math.inf:
                why = "a variance or an SD"
            raise KeyedError(("ranges", name), f"this range is outside {within}: {name} is {why}.")
    return out


def variance_parameters(system: System) -> dict[str, list[str]]:
    """Those that are themselves the variance of some shocks, with the shocks."""
    found: dict[str, list[str]] = {}
    for shock, step in system.equations.variances.items():
        name = system.program.steps[step].name
        if name in system.equations.parameters:
            found.setdefault(name, []).append(shock)
    return found


def sd_parameters(system: System) -> dict[str, list[str]]:
    """Those that enter only as a square, and only into the variances of some shocks, with the shocks."""
    uses, variances = system.program.names, system.equations.variances
    elsewhere = frozenset().union(*[uses[step] for step in _coefficients(system)])
    names = [name for name in _only_squared(system) if name not in elsewhere]
    return {name: [shock for shock, step in variances.items() if name in uses[step]] for name in names}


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
    loops = (system.reaches & system.reaches.T).sum(axis=1)[: system.size - system.diffuse]
    names = [system.program.steps[system.weights[i, i]].name for i in np.flatnonzero(loops == 1)]
    return [name for name in names if name is not None and name in system.equations.parameters]
