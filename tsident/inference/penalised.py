"""Holding quantities at given values while the likelihood is maximised over all else.

A quantity is held by a stiff quadratic penalty rather than by elimination. So the search keeps its usual free
coordinates, and any smooth function of the parameters can be held. Wherever such a search ends, it is exactly on the
profile, at the value that it reached.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.curvature import search_axes
from tsident.inference.likelihood import Likelihood
from tsident.numerics.optimise import maximise

# A smooth map from standardised values (..., B, k), and the series (B,) that they belong to, to (..., B, m).
Quantities = Callable[[Floats, Ints], Floats]

STIFFNESS = 100.0  # Of the penalty, over the profile's own curvature.
OFF_EDGE = 0.01  # How far inside a search starts, in free numbers. On an edge, no gradient leads away.
TOLERANCE = 1e-8  # For each observation. A profile needs fewer digits than an estimate does.


def each_value(values: Floats, rows: Ints) -> Floats:
    return values


@dataclass(frozen=True)
class Held:
    """Where B penalised searches ended."""

    free: Floats  # (B, k)
    reached: Floats  # (B, c): the held quantities
    height: Floats  # (B,): the log-likelihood, without the penalty


@dataclass(frozen=True)
class Holder:
    """B searches, each of which holds c of the quantities."""

    likelihood: Likelihood
    quantities: Quantities
    rows: Ints  # (B,): each one's series
    which: Ints  # (B, c): the quantities that it holds
    axes: Floats  # (B, k, k): the directions that it moves in; see `search_axes`

    @classmethod
    def of(cls, likelihood: Likelihood, quantities: Quantities, rows: Ints, which: Ints, free: Floats) -> Self:
        """Searches that set out from the maxima `free` (B, k). Many share one, whose shape is measured once."""
        starts = np.column_stack([rows, free])
        _, first, shared = np.unique(starts, axis=0, return_index=True, return_inverse=True)
        return cls(
            likelihood, quantities, rows, which, search_axes(likelihood, free[first], rows[first])[shared.ravel()]
        )

    def only(self, some: Ints) -> Self:
        return type(self)(self.likelihood, self.quantities, self.rows[some], self.which[some], self.axes[some])

    def at(self, free: Floats) -> Held:
        """The state at the points (B, k), with no search."""
        box = self.likelihood.space.constrain(free)
        return Held(free, self.held(box[None])[0], self.likelihood.loglik(box[None], self.rows)[0])

    def held(self, box: Floats, some: Ints | slice = slice(None)) -> Floats:
        """The held quantities (S, B, c) at box coordinates (S, B, k)."""
        every = self.quantities(self.likelihood.values(box), self.rows[some])
        return np.take_along_axis(every, self.which[None, some], axis=2)

    def pull(self, free: Floats, centres: Floats, sd: Floats) -> Held:
        """Maximise from `free` (B, k), with the held quantities pulled towards `centres` (B, c) on the scale `sd`."""
        likelihood, space = self.likelihood, self.likelihood.space
        starts = space.off_edges(free, OFF_EDGE)
        turned = (self.axes != np.eye(free.shape[1])).any(axis=(1, 2))
        origins = np.where(turned[:, None], starts, 0.0)

        def placed(moves: Floats, some: Ints) -> Floats:
            """The free numbers (S, B, k) at these distances along the axes."""
            if not turned.any():
                return moves
            return origins[some] + (self.axes[some] @ moves[..., None])[..., 0]

        def penalised(moves: Floats, some: Ints) -> Floats:
            box, rows = space.constrain(placed(moves, some)), self.rows[some]
            penalty = STIFFNESS / 2 * (((self.held(box, some) - centres[some]) / sd[some]) ** 2).sum(axis=2)
            return (likelihood.loglik(box, rows) - penalty) / likelihood.size[rows]

        everyone = np.arange(len(free))
        climbs = maximise(penalised, starts - origins, everyone, tolerance=TOLERANCE)
        return self.at(space.fold(placed(climbs.points, everyone)))
