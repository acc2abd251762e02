"""Holding quantities at given values while the likelihood is maximised over all else.

A quantity is held by a stiff quadratic penalty rather than by elimination. So the search keeps its usual free
coordinates, and any smooth function of the parameters can be held. Wherever such a search ends, it is exactly on the
profile, at the value that it reached. It slides along the likelihood's `walls`, if that has any.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.curvature import search_axes
from tsident.inference.likelihood import Likelihood
from tsident.inference.walls import Walls
from tsident.numerics import Objective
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

    @classmethod
    def plain(cls, likelihood: Likelihood, quantities: Quantities, rows: Ints, which: Ints) -> Self:
        """Searches that may set out from anywhere, and so move along the coordinates."""
        k = len(likelihood.space.coordinates)
        return cls(likelihood, quantities, rows, which, np.broadcast_to(np.eye(k), (len(rows), k, k)))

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

        def penalty(held: Floats, some: Ints) -> Floats:
            return STIFFNESS / 2 * (((held - centres[some]) / sd[some]) ** 2).sum(axis=2)

        return self._maximise(self.likelihood.space.off_edges(free, OFF_EDGE), penalty)[0]

    def push(self, free: Floats, limits: Floats, steps: Floats, known: Floats) -> tuple[Held, Floats]:
        """Maximise from `free` (B, k), with one quantity kept beyond `limits` (B,), on the side and scale of `steps`.

        Also returns the penalised log-likelihoods (B,). A search is given up, and has minus infinity, once it is
        clearly bound for the point or for less than the log-likelihood in `known`, which is as `maximise` takes it.
        """

        def penalty(held: Floats, some: Ints) -> Floats:
            return STIFFNESS / 2 * np.minimum((held[..., 0] - limits[some]) / steps[some], 0.0) ** 2

        return self._maximise(free, penalty, known)

    def _maximise(self, starts: Floats, penalty: Objective, known: Floats | None = None) -> tuple[Held, Floats]:
        likelihood, space, size = self.likelihood, self.likelihood.space, self.likelihood.size[self.rows]
        k, walls = starts.shape[1], getattr(likelihood, "walls", Walls((), space, likelihood.size)).for_rows(self.rows)
        turned = (self.axes != np.eye(k)).any(axis=(1, 2))
        origins = np.where(turned[:, None], starts, 0.0)
        if known is not None:  # Along turned axes, distances are not those of the free numbers.
            known = np.hstack([np.where(turned[:, None], np.inf, known[:, :k]), known[:, k:] / size[:, None]])

        def placed(moves: Floats, some: Ints) -> Floats:
            """The free numbers (S, B, k) at these distances along the axes."""
            if not turned.any():
                return moves
            return origins[some] + (self.axes[some] @ moves[..., None])[..., 0]

        def score(box: Floats, some: Ints) -> Floats:
            return likelihood.loglik(box, self.rows[some]) - penalty(self.held(box, some), some)

        def penalised(moves: Floats, some: Ints) -> Floats:
            return walls.sliding(score, space.constrain(placed(moves, some)), some) / size[some]

        everyone = np.arange(len(starts))
        climbs = maximise(penalised, starts - origins, everyone, known, TOLERANCE)
        scores = np.where(climbs.joined, -np.inf, climbs.values * size)
        free = space.fold(placed(climbs.points, everyone))
        outside = np.flatnonzero(~walls.admit(space.constrain(free), everyone))
        free[outside] = space.release(walls.projected(space.constrain(free[outside]), outside))
        return self.at(free), scores
