"""What an unidentified model does determine: the products and the sums that its flat directions leave alone.

With d flat directions, take d of the parameters on them as *hubs*. Each of the others then has one combination with the
hubs that does not move, which is known here only by its slopes. It may be a sum with those weights, or a product with
those elasticities. Either counts only if it stays put at other values too.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice
from math import lcm

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError
from tsident.measures.theory import ON_FLAT, Theory

NUDGES = (-0.05, 0.05, -0.005, 0.005)  # The largest shares by which values move, in the order in which they are tried.
MOST_CHOICES = 100  # Of hubs.
LARGEST_POWER = 6
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Invariant:
    terms: tuple[tuple[str, float], ...]  # Each parameter with its power, or its weight.
    is_product: bool

    def __str__(self) -> str:
        """Such as g²q."""
        if not self.is_product:
            return self.formula
        joint = "" if self._reads_unjoined else "·"
        return self._quotient(joint, "/", lambda power: str(power).translate(_SUPERSCRIPTS))

    @property
    def formula(self) -> str:
        """As a config would have it."""
        if self.is_product:
            return self._quotient(" * ", " / ", lambda power: f"^{power}")
        sizes = [f"{abs(weight):.4g} * ".removeprefix("1 * ") for _, weight in self.terms]
        signs = ["-" if weight < 0 else "+" for _, weight in self.terms]
        parts = [f"{sign} {size}{name}" for sign, size, (name, _) in zip(signs, sizes, self.terms, strict=True)]
        return " ".join(parts).removeprefix("+ ")

    @property
    def _reads_unjoined(self) -> bool:
        """Single letters that powers set apart."""
        letters = all(len(name) == 1 for name, _ in self.terms)
        return letters and all(abs(power) > 1 for _, power in self.terms[:-1])

    def _quotient(self, times: str, over: str, raised: Callable[[int], str]) -> str:
        above: list[str] = []
        below: list[str] = []
        for name, power in self.terms:
            (above if power > 0 else below).append(name if abs(power) == 1 else name + raised(int(abs(power))))
        if not below:
            return times.join(above)
        return times.join(above) + over + (below[0] if len(below) == 1 else f"({times.join(below)})")


@dataclass(frozen=True)
class TradeOff:
    """One that the model has at any values."""

    hubs: list[str]  # Holding these would cure it.
    invariants: list[Invariant]
    complete: bool  # Whether they are all that is determined of the parameters on the flat directions.


def exact_trade_off(theory: Theory) -> TradeOff | None:
    """None if the information is singular only at special values, as where two roots cancel."""
    elsewhere = _elsewhere(theory)
    k, flat = len(theory.parameters), theory.flat_directions.shape[1]
    if elsewhere is None or elsewhere.flat_directions.shape[1] != flat:
        return None
    lost = np.flatnonzero(theory.lost[:k])
    found = []
    for hubs in islice(combinations(lost[::-1].tolist(), flat), MOST_CHOICES):
        if np.linalg.svd(theory.flat_directions[list(hubs)], compute_uv=False)[-1] > ON_FLAT:
            invariants = list(_invariants(theory, elsewhere, lost, list(hubs)))
            names = [theory.names[j] for j in sorted(hubs)]
            found.append(TradeOff(names, invariants, len(invariants) == len(lost) - flat))
    return min(found, key=_awkwardness, default=None)


def _elsewhere(theory: Theory) -> Theory | None:
    """At other admissible values near by, with every zero left as it is."""
    shares = np.random.default_rng(0).uniform(0.2, 1.0, len(theory.parameters))
    for nudge in NUDGES:
        values = theory.parameters * (1 + nudge * shares)
        with suppress(KeyedError):
            theory.model.check(values)
            other = Theory.at(theory.model, values, theory.n)
            return other if other.exists else None
    return None


def _invariants(theory: Theory, elsewhere: Theory, lost: Ints, hubs: list[int]) -> Iterator[Invariant]:
    k, names = len(theory.parameters), theory.model.parameters
    for j in np.setdiff1d(lost, hubs):
        scaled = np.zeros(k)
        scaled[j], scaled[hubs] = 1.0, -np.linalg.solve(theory.flat_directions[hubs].T, theory.flat_directions[j])
        used = np.flatnonzero(np.abs(scaled) > ON_FLAT)
        weights = scaled[used] / theory.unit[used]
        powers = _whole_numbers(weights * theory.parameters[used])
        if _stays_put(elsewhere, used, weights):
            yield Invariant(tuple(zip([names[i] for i in used], weights / weights[0], strict=True)), is_product=False)
        elif powers and _stays_put(elsewhere, used, powers / elsewhere.parameters[used]):
            yield Invariant(tuple(zip([names[i] for i in used], powers, strict=True)), is_product=True)


def _stays_put(theory: Theory, used: Ints, slopes: Floats) -> bool:
    """Whether a quantity with these slopes, by the parameters `used`, is level along every flat direction."""
    scaled = slopes * theory.unit[used]
    return bool(np.linalg.norm(scaled @ theory.flat_directions[used]) < ON_FLAT * np.linalg.norm(scaled))


def _whole_numbers(ratios: Floats) -> list[int]:
    """Small ones in about these ratios, the first positive. Empty if there are none."""
    if not ratios.all():
        return []
    fractions = [Fraction(ratio / ratios[0]).limit_denominator(LARGEST_POWER) for ratio in ratios.tolist()]
    common = lcm(*[each.denominator for each in fractions])
    numbers = [int(each * common) for each in fractions]
    return numbers if all(0 < abs(number) <= LARGEST_POWER for number in numbers) else []


def _awkwardness(trade_off: TradeOff) -> tuple[int, int, int]:
    """More of what is determined is better; and then fewer terms, and fewer divisions."""
    terms = [weight for each in trade_off.invariants for _, weight in each.terms]
    return -len(trade_off.invariants), len(terms), sum(weight < 0 for weight in terms)
