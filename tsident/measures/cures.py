"""Changes to a model's config that leave it globally identified. Each is applied and judged before it is offered."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import InputError, KeyedError
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, held_in, tailor, whole_values
from tsident.measures.identification import Identification

MOST_ROUNDS = 8  # Of changing the model and judging it again.
INDEPENDENT = 1e-3  # The least singular value of the held parameters' moves along the flat directions.

Keys = dict[str, Any]  # Some of a model's keys in a config, each whole.


@lru_cache(maxsize=32)
def find_cure(original: Identification) -> Keys:
    """Keys with which the model has no flat curve and no equivalent values. Empty if none were found."""
    keys: Keys = {}
    judged = original
    with suppress(InputError):  # As when nothing would be left to estimate.
        for _ in range(MOST_ROUNDS):
            if not judged.flat and not len(judged.equivalents):
                return keys if judged.checked else {}
            keys |= _holding(judged, _one_for_each_direction(judged)) if judged.flat else _restricting(judged)
            judged = _applied(original, keys)
    return {}


def _one_for_each_direction(judged: Identification) -> list[int]:
    """The parameters to hold. A 0 or a 1 is natural, and holding a variance would leave a loading's sign free."""
    truth, lower, moves = judged.point, judged.model.space.ends[0], judged.tangents(judged.flat)
    moves = moves * judged.sizes[[each.pivot for each in judged.flat]]

    def awkwardness(j: int) -> tuple[bool, ...]:
        return truth[j] != 0, lower[j] >= 0, truth[j] != 1

    held: list[int] = []
    for j in sorted(np.flatnonzero(moves.any(axis=1)).tolist(), key=awkwardness):
        rows = moves[[*held, j]]
        if np.linalg.matrix_rank(rows.T / np.linalg.norm(rows, axis=1), tol=INDEPENDENT) > len(held):
            held.append(j)
    return sorted(held)


def _holding(judged: Identification, parameters: list[int]) -> Keys:
    return {"fixed": held_in(judged.model) | {judged.model.parameters[j]: judged.point[j] for j in parameters}}


def _restricting(judged: Identification) -> Keys:
    """Restrictions that rule out every equivalent point, one point at a time and the nearest first."""
    base, truth = base_of(judged.model), whole_values(judged.model, judged.values)
    names, left = base.parameters, whole_values(judged.model, judged.equivalents)
    keys: Keys = {}

    def admitted(change: Keys, points: Floats) -> Bools:
        changed = replace(base, **change)
        return np.array([_admits(changed, _by_name(names, point, changed)) for point in points], dtype=bool)

    while len(left):
        offered = base.restrictions(_by_name(names, truth, base), _by_name(names, left[0], base))
        pair = np.array([truth, left[0]])
        useful = [change for change in offered if admitted(change, pair).tolist() == [True, False]]
        if not useful:  # The family has no ranges to give.
            return _holding(judged, np.flatnonzero(judged.equivalents[0] != judged.values)[:1].tolist())
        best = min(useful[:-1] or useful, key=lambda change: admitted(change, left).sum())
        keys, left, base = keys | best, left[admitted(best, left)], replace(base, **best)
    return keys


def _applied(original: Identification, keys: Mapping[str, Any]) -> Identification:
    base = base_of(original.model)
    changed = replace(base, **{key: value for key, value in keys.items() if key != "fixed"})
    model = tailor(changed, keys.get("fixed", held_in(original.model)), {})
    values = _by_name(base.parameters, whole_values(original.model, original.values), model)
    model.check(values)
    return original.of_another(model, values)


def _by_name(names: tuple[str, ...], values: Floats, model: Model) -> Floats:
    """Values in another model's order. A range can change that."""
    return values[[names.index(name) for name in model.parameters]]


def _admits(model: Model, values: Floats) -> bool:
    try:
        model.check(values)
    except KeyedError:
        return False
    return True
