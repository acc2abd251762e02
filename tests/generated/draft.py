"""A model while it is being put together, and the forms in which it can be written down.

Parts state their equations in natural quantities, such as `{q}`. Each is then written as some formula in a parameter
of the same name. Two streams of random numbers keep the model apart from its form: units, level, origin of t, these
formulas and the order of the states. So one model can be had in many forms, which must all get one structural verdict.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

Form = tuple[str, Callable[[float], float]]  # A formula in `#`, and the value of `#` that gives a quantity.

PLAIN: Form = ("#", lambda x: x)
RECIPROCAL: Form = ("(1 / #)", lambda x: 1 / x)
QUARTER: Form = ("(# / 4)", lambda x: 4 * x)
EXPONENTIAL: Form = ("exp(#)", math.log)
FORMS: dict[str, list[Form]] = {
    "plain": [PLAIN],
    "variance": [PLAIN, PLAIN, ("#^2", math.sqrt), ("#^2", math.sqrt), EXPONENTIAL, QUARTER, RECIPROCAL],
    "positive": [PLAIN, PLAIN, EXPONENTIAL, RECIPROCAL],
    "real": [PLAIN] * 6 + [QUARTER, RECIPROCAL, ("(-1000 * #)", lambda x: -x / 1000)],
    "weight": [PLAIN] * 4 + [("(1 - #)", lambda x: 1 - x), ("(2 * logistic(#) - 1)", lambda x: 2 * math.atanh(x))],
}


@dataclass
class Quantity:
    value: float
    kind: str  # A key of FORMS.


@dataclass
class Draft:
    rng: Random  # For the model.
    style: Random  # For its form.
    n: int
    even: bool  # Whether the times are evenly spaced.
    linear: bool  # Whether the series are normal and exactly recorded.
    unit: float = 1.0  # The size of the first series' noise.
    level: float = 0.0  # And its level.
    origin: float = 0.0  # The times are origin + step * (1, 2, 3…), or have that mean gap.
    step: float = 1.0

    quantities: dict[str, Quantity] = field(default_factory=dict)
    shocks: dict[str, str] = field(default_factory=dict)
    states: dict[str, str] = field(default_factory=dict)
    terms: list[str] = field(default_factory=list)  # Their sum is the first series' signal.
    observed: dict[str, str] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)  # The config's other keys.

    parts: list[str] = field(default_factory=list)
    common: str = ""  # A term that further series can share.
    absorbed: int = 0  # The powers of t below this one are absorbed by diffuse starts.
    equivalents: list[dict[str, float]] = field(default_factory=list)  # Changes that keep the distribution.
    unidentified: set[str] = field(default_factory=set)

    @property
    def elapsed(self) -> str:
        """The time since the origin, as a formula."""
        return f"(t - {self.origin:g})" if self.origin else "t"

    def between(self, lower: float, upper: float) -> float:
        return float(f"{self.rng.uniform(lower, upper):.3g}")

    def signed(self, lower: float, upper: float) -> float:
        return self.rng.choice([-1, 1]) * self.between(lower, upper)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def quantity(self, name: str, value: float, kind: str = "real", within: list[float] | None = None) -> float:
        """One with a range is written plainly, so that the range is its parameter's."""
        assert name not in self.quantities, name
        self.quantities[name] = Quantity(value, "plain" if within else kind)
        if within:
            self.keys.setdefault("ranges", {})[name] = within
        return value

    def effect(self, name: str, lower: float = 1.0, upper: float = 3.0) -> float:
        """A quantity in the units of the first series."""
        return self.quantity(name, self.signed(lower, upper) * self.unit)

    def shock(self, name: str, variance: str, lower: float = 0.5, upper: float = 1.5) -> float:
        self.shocks[name] = f"{{{variance}}}"
        return self.quantity(variance, self.between(lower, upper) * self.unit**2, "variance")

    def diffuse(self, name: str, equation: str, start: float = 0.0) -> None:
        self.states[name] = equation
        self.keys.setdefault("diffuse", []).append(name)
        if start:
            self.keys.setdefault("initial", {})[name] = start

    def input(self, name: str, draw: Callable[[int], float]) -> None:
        self.keys.setdefault("inputs", {})[name] = [round(draw(i), 3) for i in range(self.n)]

    def add(self, part: Callable[["Draft"], None]) -> None:
        self.parts.append(part.__name__)
        part(self)

    def written(self) -> tuple[dict[str, Any], list[dict[str, float]]]:
        """The model as a config has it, and the equivalent points as changes to its `values`."""
        forms = {name: self.style.choice(FORMS[quantity.kind]) for name, quantity in self.quantities.items()}
        formulas = {name: formula.replace("#", name) for name, (formula, _) in forms.items()}

        def filled(equations: dict[str, str]) -> dict[str, str]:
            return {name: equation.format_map(formulas) for name, equation in equations.items()}

        def parameters(point: dict[str, float]) -> dict[str, float]:
            return {name: forms[name][1](value) for name, value in point.items()}

        states = dict(self.style.sample(list(self.states.items()), len(self.states)))  # They use only lagged states.
        model = {"family": "statespace", "shocks": filled(self.shocks), "states": filled(states)}
        model["observed"] = filled(self.observed)
        model["values"] = parameters({name: quantity.value for name, quantity in self.quantities.items()})
        return model | self.keys, [parameters(point) for point in self.equivalents]
