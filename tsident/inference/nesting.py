"""Models within models: which to fit, how to fit each only once, and how a point of one is a point of another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.structure import Structure

# A search's work grows about as the cube of its parameters. Nested models are fitted while the cubes of them all sum
# to no more than those within ARMA(5,5) with a mean, or to no more than a few times the model's own.
NESTED_WORK = 30_000
TIMES_ITS_OWN = 4

Family = TypeVar("Family", bound=Structure)


@dataclass(frozen=True)
class BestFits:
    """One model's highest maximum for each series."""

    boxes: Floats  # (count, k), in the units of the data
    loglik: Floats  # (count,)
    done: Bools  # (count,)


@dataclass(frozen=True)
class SharedFits:
    """The global fits of related models to one batch. Many models lead to the same smaller one, and it is fitted once.

    A likelihood may hold only some of the batch: `members` says which.
    """

    count: int
    members: Ints
    by_model: dict[Structure, BestFits] = field(default_factory=dict)

    def of(self, model: Structure) -> BestFits:
        if model not in self.by_model:
            boxes = np.full((self.count, len(model.space.coordinates)), np.nan)
            self.by_model[model] = BestFits(boxes, np.full(self.count, np.nan), np.zeros(self.count, dtype=bool))
        return self.by_model[model]

    def among(self, rows: Ints) -> "SharedFits":
        return SharedFits(self.count, self.members[rows], self.by_model)


@lru_cache(maxsize=1024)
def is_affordable(model: Family, one_smaller: Callable[[Family], Sequence[Family]]) -> bool:
    """Whether a search can fit every model that repeated steps of `one_smaller` lead to."""
    budget = max(NESTED_WORK, TIMES_ITS_OWN * _work(model))
    seen, waiting = {model}, [model]
    while waiting:
        current = waiting.pop()
        budget -= _work(current)
        if budget < 0:
            return False
        new = [smaller for smaller in one_smaller(current) if smaller not in seen]
        seen.update(new)
        waiting += new
    return True


def lifted(boxes: Floats, smaller: Structure, larger: Structure) -> Floats:
    """Box coordinates (B, k) of `larger` for the same processes: each keeps its name, and those left over are zero."""
    names = larger.parameters[: len(larger.space.coordinates)]
    out = np.zeros((len(boxes), len(names)))
    out[:, [names.index(name) for name in smaller.parameters[: boxes.shape[1]]]] = boxes
    return out


def _work(model: Structure) -> int:
    return len(model.space.coordinates) ** 3
