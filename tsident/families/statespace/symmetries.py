"""The usual ways in which two sets of values give one distribution, and the restrictions that rule one out.

Both are only suggestions. `measures.identification` tries them, and also searches from scattered points.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, permutations
from typing import Any, Literal

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.statespace.equations import Linear
from tsident.families.statespace.ranges import Range, variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure

SAME = 1e-4  # The relative error to which a search finds a point.
MOST_PAIRED = 12  # With more parameters than this, not every pair of them is tried.
# Changes that often give an equivalent point, each with the range that it mirrors: of a sign, and of an MA weight.
MIRRORS: tuple[tuple[Callable[[Floats], Floats], Range], ...] = (
    (np.negative, Range(lower=0.0)),
    (np.negative, Range(upper=0.0)),
    (np.reciprocal, Range(-1.0, 1.0)),
)
TIMES = 30  # Over so many, the least step of an angle is found.
TRIED = np.geomspace(1e-7, 1e7, 2000)  # Multiples of a parameter, and moves from it, in the search for a solution.


Kind = Literal["frequency", "phase", "start"]


@dataclass(frozen=True)
class Angle:
    """What one parameter decides of a sine or cosine: how far it turns in a step of time, or else its angle itself."""

    parameter: int
    at: Callable[[Floats], Floats]  # From values (.,) of the parameter, with the others at the truth.
    kind: Kind

    def aliases(self, truth: float) -> Floats:
        """The values that mirror the angle, or turn it by a half or a whole circle."""
        angle, turns = self.at(np.array([truth]))[0], np.pi * np.arange(-2, 3)
        nearest_mirror = 2 * np.pi * np.round(angle / (2 * np.pi)) * 2 - angle
        return _solutions(self.at, truth, np.concatenate([angle + turns, nearest_mirror + turns, [-angle]]))

    def half_turn(self, truth: float) -> Range:
        """The values around the truth between two multiples of pi, as [0, pi] is for a frequency."""
        angle = self.at(np.array([truth]))[0]
        targets = np.pi * (np.floor(angle / np.pi) + np.arange(2))
        ends = [
            0.0 if abs(end) < 1e-9 * abs(truth) else float(f"{end:.6g}") for end in _solutions(self.at, truth, targets)
        ]
        lower, upper = max([-np.inf, *[e for e in ends if e < truth]]), min([np.inf, *[e for e in ends if e > truth]])
        return Range(lower, upper)


@np.errstate(all="ignore")
def _solutions(function: Callable[[Floats], Floats], truth: float, targets: Floats) -> Floats:
    """For each target, the argument that is nearest the truth among those at which the function has it; or NaN."""
    moves = np.append(-TRIED, TRIED) * (abs(truth) or 1.0)
    grid = np.unique(np.concatenate([moves, truth + moves, [0.0, truth]]))
    out = np.full(len(targets), np.nan)
    for i, target in enumerate(targets):
        misses = function(grid) - target
        crossed = np.flatnonzero((misses[:-1] * misses[1:] <= 0) & (np.abs(np.diff(misses)) < 1 + abs(target)))
        if len(crossed):
            ends = grid[crossed[np.argmin(np.abs(grid[crossed] - truth))] + np.arange(2)]
            for _ in range(3):  # Each pass narrows the bracket a thousandfold.
                finer = np.linspace(ends[0], ends[1], 1000)
                misses = function(finer) - target
                ends = finer[np.argmax(misses[:-1] * misses[1:] <= 0) + np.arange(2)]
            out[i] = ends.mean()
    return out


def symmetric_points(model: StateSpaceStructure, truth: Floats) -> Floats:
    """(., k): the truth with the sign of a state or shock turned, two parts exchanged, or one coefficient changed."""
    each = np.eye(len(truth), dtype=bool)
    coefficients = each[~np.isin(model.parameters, list(variance_parameters(model.written)))]
    points = [*_of_parts(model, truth), *_with_coefficients_exchanged(model, truth)]
    with np.errstate(all="ignore"):
        points += [np.where(one, mirror(truth), truth) for mirror in dict(MIRRORS) for one in coefficients]
    for angle in _angles(model, truth):
        aliases = [np.where(each[angle.parameter], alias, truth) for alias in angle.aliases(truth[angle.parameter])]
        points += aliases
        if angle.kind == "phase" and len(truth) <= MOST_PAIRED:  # Half a turn makes up for an amplitude's sign.
            points += [np.where(one, -alias, alias) for alias in aliases[1:4:2] for one in coefficients]
    if len(truth) <= MOST_PAIRED:
        points += [np.where(one | other, -truth, truth) for one, other in combinations(coefficients, 2)]
        points += [_exchanged(truth, [i], [j]) for i, j in combinations(range(len(truth)), 2)]
    return np.array(points).reshape(-1, len(truth))


def _angles(model: StateSpaceStructure, truth: Floats) -> Iterator[Angle]:
    program, clock = model.written.program, model.clock(TIMES)
    named = dict(zip(model.parameters, truth.tolist(), strict=True))

    def at(step: int, name: str, times: list[int], values: Floats) -> Floats:
        """The angle at one time, or its change between two."""
        given = named | {label: path[times] for label, path in clock.items()} | {name: values[:, None]}
        angles = np.broadcast_to(program.run(given, [step])[step], (len(values), len(times)))
        return angles[:, 1] - angles[:, 0] if len(times) == 2 else angles[:, 0]

    for step in dict.fromkeys(each.arguments[0] for each in program.steps if each.function in (np.sin, np.cos)):
        changes = np.abs(np.diff(np.broadcast_to(program.run(named | dict(clock), [step])[step], TIMES)))
        moving = changes > 1e-9
        least = int(np.argmin(np.where(moving, changes.round(9), np.inf)))
        for j, name in enumerate(model.parameters):
            if name in program.names[step]:
                turn = partial(at, step, name, [least, least + 1])
                is_frequency = moving.any() and not np.isclose(*turn(truth[j] + np.array([0.0, 0.1 * truth[j] or 0.1])))
                if is_frequency:
                    yield Angle(j, turn, "frequency")
                # In g * t^2, a whole turn at the first time is one at every time, and a whole turn in a step is not.
                kind: Kind = "start" if is_frequency else "phase" if moving.any() else "frequency"
                yield Angle(j, partial(at, step, name, [0]), kind)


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


def _with_coefficients_exchanged(model: StateSpaceStructure, truth: Floats) -> Iterator[Floats]:
    """Two like states with each other's weights and variances, however differently those are written."""
    equations, names = model.written.equations, model.parameters
    program, named = equations.program, dict(zip(names, truth.tolist(), strict=True))

    def coefficients(form: Linear) -> list[int]:
        variances = [equations.variances[term.name] for term in form if term.name in equations.variances]
        return [step for step in [*form.values(), *variances] if program.names[step] & named.keys()]

    def at(step: int, name: str, values: Floats) -> Floats:
        return program.run(named | {name: values}, [step])[step]

    simple = [
        steps
        for steps in map(coefficients, equations.states.values())
        if all(len(program.names[s]) == 1 for s in steps)
    ]
    for one, other in combinations(simple if len(names) <= MOST_PAIRED else (), 2):
        if len(one) == len(other):
            point, values = truth.copy(), program.run(named, one + other)
            for step, source in zip(one + other, other + one, strict=True):
                (name,) = program.names[step]
                (point[names.index(name)],) = _solutions(
                    partial(at, step, name), named[name], np.array([values[source]])
                )
            yield point


def _exchanged(truth: Floats, one: list[int], other: list[int]) -> Floats:
    out = truth.copy()
    out[one], out[other] = truth[other], truth[one]
    return out


def restrictions(model: StateSpaceStructure, truth: Floats, equivalent: Floats) -> list[dict[str, Any]]:
    """Values of `ranges` or `constraints` that keep the truth and not the `equivalent` point.

    Those that a textbook would give come first, since they suit other truths too. The last is a range that is cut
    halfway between the two, which for a phase makes a whole turn centred on the truth.
    """
    variances = variance_parameters(model.written)
    moved = sorted(np.flatnonzero(equivalent != truth).tolist(), key=lambda j: model.parameters[j] in variances)
    angles = [angle for angle in _angles(model, truth) if angle.parameter in moved]
    phases = [each.parameter for each in angles if each.kind == "phase"]
    aliased = [each for each in angles if each.kind == "frequency"]
    others = [j for j in moved if j not in phases]
    mirrored = [_with_range(model, j, half) for j, half in _mirrored(truth, equivalent, others)]
    halves = [_with_range(model, each.parameter, each.half_turn(truth[each.parameter])) for each in aliased]
    texts = [*_invertibility(model, truth, equivalent), *_orderings(model, truth, equivalent, moved)]
    natural = halves + mirrored + [{"constraints": (*model.constraints, text)} for text in texts]
    j = [*phases, *moved][0]
    return [*natural, _with_range(model, j, _halfway(truth[j], equivalent[j]))]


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
            replace(model, constraints=text).check_times(values, model.min_observations)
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
