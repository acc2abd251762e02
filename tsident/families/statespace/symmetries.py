"""The usual ways in which two sets of values give one distribution, and the restrictions that rule one out.

Both are only suggestions. `measures.identification` tries them, and also searches from scattered points.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.statespace.checks import check_constraints
from tsident.families.statespace.equations import Linear
from tsident.families.statespace.ranges import Range, variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure

SAME = 1e-4  # The relative error to which a search finds a point.
MOST_PAIRED = 12  # With more parameters than this, not every pair of them is tried.
# Changes that often give an equivalent point, each with the range that it mirrors: of a sign, of a weight on a past
# shock, and of a frequency, in radians or in cycles, or a period that whole time steps cannot tell from its alias.
MIRRORS: tuple[tuple[Callable[[Floats], Floats], Range], ...] = (
    (np.negative, Range(lower=0.0)),
    (np.negative, Range(upper=0.0)),
    (np.reciprocal, Range(-1.0, 1.0)),
    (lambda frequency: 2 * np.pi - frequency, Range(0.0, 3.14159)),
    (lambda frequency: 1 - frequency, Range(0.0, 0.5)),
    (lambda period: period / (period - 1), Range(lower=2.0)),
)
TURNS = np.pi * np.array([1, -1, 2, -2])  # Of a phase.


def symmetric_points(model: StateSpaceStructure, truth: Floats) -> Floats:
    """(., k): the truth with the sign of a state or shock turned, two parts exchanged, or one coefficient changed."""
    each = np.eye(len(truth), dtype=bool)
    coefficients = each[~np.isin(model.parameters, list(variance_parameters(model.written)))]
    with np.errstate(all="ignore"):
        changed = [mirror(truth) for mirror in dict(MIRRORS)] + [truth + turn for turn in TURNS]
    points = [*_of_parts(model, truth), *[np.where(one, values, truth) for values in changed for one in coefficients]]
    if len(truth) <= MOST_PAIRED:
        points += [np.where(one | other, -truth, truth) for one, other in combinations(coefficients, 2)]
        points += [_exchanged(truth, [i], [j]) for i, j in combinations(range(len(truth)), 2)]
    return np.array(points).reshape(-1, len(truth))


def _of_parts(model: StateSpaceStructure, truth: Floats) -> Iterator[Floats]:
    equations, names = model.written.equations, model.parameters
    forms = [*equations.states.items(), *[("", form) for form in equations.observed.values()]]

    def places(steps: list[int]) -> list[int]:
        found = [j for step in steps for j, name in enumerate(names) if name in equations.program.names[step]]
        return list(dict.fromkeys(found))

    def loadings(of: str) -> list[int]:
        return [step for owner, form in forms for term, step in form.items() if term.name == of != owner]

    def owned(state: str, form: Linear) -> list[int]:
        variances = [equations.variances[term.name] for term in form if term.name in equations.variances]
        return places([*form.values(), *variances, *loadings(state)])

    for name in [*equations.states, *equations.variances]:
        own = equations.states.get(name, {})
        drivers = [step for term, step in own.items() if term.name not in (name, *equations.variances)]
        yield np.where(np.isin(range(len(names)), places(loadings(name) + drivers)), -truth, truth)
    for one, other in combinations([owned(*each) for each in equations.states.items()], 2):
        if len(one) == len(other):
            yield _exchanged(truth, one, other)


def _exchanged(truth: Floats, one: list[int], other: list[int]) -> Floats:
    out = truth.copy()
    out[one], out[other] = truth[other], truth[one]
    return out


def restrictions(model: StateSpaceStructure, truth: Floats, equivalent: Floats) -> list[dict[str, Any]]:
    """Values of `ranges` or `constraints` that keep the truth and not the `equivalent` point.

    Those that a textbook would give suit other truths too. Only failing them is a range cut halfway between the two.
    """
    variances = variance_parameters(model.written)
    moved = sorted(np.flatnonzero(equivalent != truth).tolist(), key=lambda j: model.parameters[j] in variances)
    mirrored = [_with_range(model, j, half) for j, half in _mirrored(truth, equivalent, moved)]
    texts = [*_invertibility(model, truth, equivalent), *_orderings(model, truth, equivalent, moved)]
    natural = mirrored + [{"constraints": (*model.constraints, text)} for text in texts]
    return natural or [_with_range(model, j, _halfway(truth[j], equivalent[j])) for j in moved]


def _mirrored(truth: Floats, equivalent: Floats, moved: list[int]) -> Iterator[tuple[int, Range]]:
    with np.errstate(all="ignore"):
        images = [mirror(truth) for mirror, _ in MIRRORS]
    for (_, half), image in zip(MIRRORS, images, strict=True):
        for j in moved:
            is_image = np.isclose(equivalent[j], image[j], rtol=SAME, atol=0.0)
            if is_image and half.lower < truth[j] < half.upper:
                yield j, half


def _invertibility(model: StateSpaceStructure, truth: Floats, equivalent: Floats) -> Iterator[str]:
    equations = model.written.equations
    forms = [*equations.states.items(), *equations.observed.items()]
    lagged = list(dict.fromkeys(term.name for owner, form in forms for term in form if term.lag and term.name != owner))
    shocks = [name for name in equations.variances if name in lagged]

    def obeys(text: str, values: Floats) -> bool:
        with suppress(KeyedError):
            named = dict(zip(model.parameters, values.tolist(), strict=True))
            check_constraints(replace(model, constraints=text), named, model.clock(model.min_observations))
            return True
        return False

    for names in dict.fromkeys([*lagged, ", ".join(shocks), ", ".join(equations.variances)]):
        if obeys(text := f"invertible({names})", truth) and not obeys(text, equivalent):
            yield text


def _orderings(model: StateSpaceStructure, truth: Floats, equivalent: Floats, moved: list[int]) -> Iterator[str]:
    for i, j in permutations(moved, 2):
        if truth[i] > truth[j] and np.allclose(equivalent[[i, j]], truth[[j, i]], rtol=SAME, atol=0.0):
            yield f"{model.parameters[i]} > {model.parameters[j]}"


def _halfway(true: float, other: float) -> Range:
    digits = 1 - int(np.floor(np.log10(abs(other - true))))
    middle = round(float(true + other) / 2, digits) + 0.0
    return Range(lower=middle) if true > other else Range(upper=middle)


def _with_range(model: StateSpaceStructure, j: int, limit: Range) -> dict[str, Any]:
    ranges, name = {name: Range.between(*ends) for name, ends in model.ranges}, model.parameters[j]
    ranges[name] = ranges.get(name, Range()).within(limit)
    return {"ranges": {name: (each.lower, each.upper) for name, each in ranges.items()}}
