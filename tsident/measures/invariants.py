"""What an unidentified model does determine: the products and the sums that stay constant along its flat curves.

With d flat directions, take d of the parameters on them as a basis. Each of the others is then a function of those. If
it is a linear one, or is so in logarithms, at every point that was reached on the curves, that is an invariant. It must
hold on the curves through other values too, or round true values would make one of a + b * mu.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice
from math import lcm

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.measures.identification import Identification
from tsident.measures.theory import Theory

NUDGES = (-0.05, 0.05, -0.005, 0.005)  # The largest shares by which values move, in the order in which they are tried.
MOST_CHOICES = 100  # Of a basis.
LARGEST_POWER = 6  # Or weight.
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Invariant:
    terms: tuple[tuple[str, int], ...]  # Each parameter with its power, or its weight.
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
        sizes = [f"{abs(weight)} * ".removeprefix("1 * ") for _, weight in self.terms]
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
            (above if power > 0 else below).append(name if abs(power) == 1 else name + raised(abs(power)))
        if not below:
            return times.join(above)
        return times.join(above) + over + (below[0] if len(below) == 1 else f"({times.join(below)})")


def find_invariants(theory: Theory) -> tuple[list[Invariant], bool]:
    """The simplest set of them, and whether it is all that is determined of the parameters on the flat curves."""
    assert theory.identification
    lost, flat = np.flatnonzero(theory.identification.lost).tolist(), len(theory.identification.flat)
    curves = [theory.identification, *_elsewhere(theory.identification)]
    precision = 10 * theory.identification.precision
    with np.errstate(all="ignore"):
        changes = {
            False: np.vstack([each.flat_points - each.values for each in curves]),
            True: np.vstack([np.log(each.flat_points / each.values) for each in curves]),
        }

    def invariants(basis: tuple[int, ...]) -> Iterator[Invariant]:
        for j in sorted(set(lost) - set(basis)):
            for is_product, change in changes.items():
                if weights := _constant_combination(change, j, basis, precision):
                    terms = [(theory.names[i], weight) for i, weight in sorted(weights.items())]
                    yield Invariant(tuple(terms), is_product)
                    break

    choices = [list(invariants(basis)) for basis in islice(combinations(lost[::-1], flat), MOST_CHOICES)]
    best = min(choices, key=_awkwardness)
    return best, len(best) == len(lost) - flat


def _elsewhere(here: Identification) -> list[Identification]:
    """At other admissible values near by, with every zero left as it is. Empty unless the same parameters are lost."""
    shares = np.random.default_rng(0).uniform(0.2, 1.0, len(here.values))
    for nudge in NUDGES:
        with suppress(KeyedError):
            here.model.check(values := here.values * (1 + nudge * shares))
            there = here.of_another(here.model, values)
            return [there] if len(there.flat) == len(here.flat) and (there.lost == here.lost).all() else []
    return []


def _constant_combination(changes: Floats, j: int, basis: tuple[int, ...], precision: float) -> dict[int, int]:
    """Small whole weights, by column, with which column j of `changes` and some of `basis` sum to zero; or none."""
    usable = [i for i in basis if np.isfinite(changes[:, i]).all()]
    own, others = changes[:, j], changes[:, usable]
    if not usable or not np.isfinite(own).all():
        return {}
    sizes = np.linalg.norm(others, axis=0)
    shares, _, rank, _ = np.linalg.lstsq(others / sizes, own, rcond=1e-4)
    used = np.abs(shares) > max(precision, 1e-4) * np.linalg.norm(own)
    slopes = dict(
        sorted({j: 1.0, **dict(zip(np.array(usable)[used].tolist(), -(shares / sizes)[used], strict=True))}.items())
    )
    weights = _whole_numbers(np.array(list(slopes.values())))
    if rank < len(usable) or not weights:
        return {}
    terms = changes[:, list(slopes)] * weights
    is_constant = np.abs(terms.sum(axis=1)).max() <= precision * np.abs(terms).max()
    return dict(zip(slopes, weights, strict=True)) if is_constant else {}


def _whole_numbers(ratios: Floats) -> list[int]:
    """Small ones in about these ratios, the first positive. Empty if there are none."""
    fractions = [Fraction(ratio / ratios[0]).limit_denominator(LARGEST_POWER) for ratio in ratios.tolist()]
    common = lcm(*[each.denominator for each in fractions])
    numbers = [int(each * common) for each in fractions]
    return numbers if all(0 < abs(number) <= LARGEST_POWER for number in numbers) else []


def _awkwardness(invariants: list[Invariant]) -> tuple[int, int, int]:
    """More of what is determined is better; and then fewer terms, and fewer divisions."""
    terms = [weight for each in invariants for _, weight in each.terms]
    return -len(invariants), len(terms), sum(weight < 0 for weight in terms)
