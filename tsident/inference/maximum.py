"""Maximum likelihood for any family: the local and global searches."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.numerics.optimise import TOLERANCE, Climbs, maximise

Search = Literal["global", "local"]

SAME_HEIGHT = 1e-3  # Log-likelihoods this close are one maximum, or lie along one flat ridge.
OF_INTEREST = 5.0  # A maximum this far below a known one bears on no estimate, interval or verdict.
SAME_PLACE = 0.1  # In free numbers,
AT_EDGE = 0.03  # as is this.


@dataclass(frozen=True)
class Maxima:
    """Where every climb ended, for each series. Climb 0 is the local search."""

    points: Floats  # (climbs, count, m), free numbers
    heights: Floats  # (climbs, count), log-likelihoods of the standardised data; -inf for a climb that found nothing
    converged: Bools  # (climbs, count)

    def best(self) -> tuple[Floats, Floats, Bools]:
        """Each series' highest maximum: its point, its height, and whether its climb converged."""
        handicap = np.where(self.converged, 0.0, 1e-5)  # Among equals, prefer one that converged, then the first.
        handicap[0] -= 1e-6
        pick = np.argmax(self.heights - handicap, axis=0), np.arange(self.heights.shape[1])
        return self.points[pick], self.heights[pick], self.converged[pick]

    def distinct(self, most: int) -> tuple[Floats, Floats]:
        """The highest different maxima: points (count, most, m) and heights (count, most), padded with NaN and -inf."""
        point, height, _ = self.best()
        left, each = np.where(self.converged, self.heights, -np.inf), np.arange(len(point))
        points, heights = [], []
        for _ in range(most):
            points.append(np.where(np.isfinite(height)[:, None], point, np.nan))
            heights.append(height)
            close = np.abs(self.points - point).max(axis=2, initial=0.0) < SAME_PLACE
            left = np.where(close | (left > height - SAME_HEIGHT), -np.inf, left)
            pick = np.argmax(left, axis=0)
            point, height = self.points[pick, each], left[pick, each]
        return np.stack(points, axis=1), np.stack(heights, axis=1)


def find_maxima(likelihood: Likelihood, search: Search, extra_starts: Floats | None = None) -> Maxima:
    """Climb from the family's first start and, in a global search, from its restarts and `extra_starts` (box)."""
    space, everyone = likelihood.space, np.arange(len(likelihood.size))
    local = _climb(likelihood, space.release(likelihood.start()), everyone)
    points, heights, converged = local.points[None], local.values[None], local.converged[None]
    # A start that cannot be scored is never the user's problem: such a series gets the restarts in any search.
    unlucky = ~np.isfinite(local.values)
    if search == "global" or unlucky.any():
        starts = likelihood.restarts(space.constrain(local.points))
        if extra_starts is not None:
            starts = np.concatenate([starts, extra_starts])
        climb, rows = np.nonzero(np.isfinite(starts).all(axis=2) & (unlucky | (search == "global")))
        top = np.where(local.converged, local.values, np.nan)
        known = np.column_stack([local.points, top, top - OF_INTEREST / likelihood.size])
        more = _climb(likelihood, space.release(starts[climb, rows]), rows, known[rows])
        points = np.concatenate([points, np.zeros(starts.shape)])
        heights = np.concatenate([heights, np.full(starts.shape[:2], -np.inf)])
        converged = np.concatenate([converged, np.zeros(starts.shape[:2], dtype=bool)])
        points[1 + climb, rows], converged[1 + climb, rows] = more.points, more.converged
        heights[1 + climb, rows] = np.where(more.joined, -np.inf, more.values)
    return Maxima(points, heights * likelihood.size, converged)


def completed(likelihood: Likelihood, points: Floats) -> Floats:
    """All free numbers (count, J, k) of maxima given by their searched ones (count, J, m). NaN ones stay NaN."""
    rows, which = np.nonzero(np.isfinite(points).all(axis=2))
    out = np.full((*points.shape[:2], len(likelihood.space.coordinates)), np.nan)
    out[rows, which] = likelihood.space.release(
        likelihood.complete(likelihood.space.constrain(points[rows, which]), rows)
    )
    return out


def settle(likelihood: Likelihood, points: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Move maxima that lie just off an edge onto it, where that loses nothing.

    The likelihood is so flat there that a climb stops short, and a variance of 1e-9 would hide that it is zero.
    """
    points, heights = points.copy(), heights.copy()
    for j in range(points.shape[1]):
        edges = likelihood.space.coordinates[j].edge(points[:, j])
        rows = np.flatnonzero(np.abs(points[:, j] - edges) < AT_EDGE)
        if not len(rows):
            continue
        moved = points[rows]
        moved[:, j] = edges[rows]
        reached = likelihood.concentrated(likelihood.space.constrain(moved)[None], rows)[0]
        # The other coordinates may have to follow, but they will not make up much.
        if len(short := np.flatnonzero((reached < heights[rows] - 1e-6) & (reached > heights[rows] - 0.5))):
            held = likelihood.space.near_edge(moved[short], 0.0)
            moved[short] = np.where(held, moved[short], _climb(likelihood, moved[short], rows[short]).points)
            reached = likelihood.concentrated(likelihood.space.constrain(moved)[None], rows)[0]
        kept = reached > heights[rows] - 1e-6
        points[rows[kept]], heights[rows[kept]] = moved[kept], reached[kept]
    return points, heights


def _climb(likelihood: Likelihood, starts: Floats, rows: Ints, known: Floats | None = None) -> Climbs:
    def per_observation(free: Floats, of: Ints) -> Floats:
        return likelihood.concentrated(likelihood.space.constrain(free), of) / likelihood.size[of]

    space = likelihood.space
    climbs = maximise(per_observation, starts, rows, known)
    for _ in range(3):
        ends = space.constrain(climbs.points)
        within = likelihood.reflected(ends)
        if within is ends or not len(on := np.flatnonzero((np.abs(within - ends) > 0).any(axis=1) & ~climbs.joined)):
            break
        theirs = None if known is None else known[on]
        climbs.place(on, maximise(per_observation, space.release(within[on]), rows[on], theirs))
    climbs.points = space.fold(climbs.points)
    # On an edge the gradient vanishes whichever way the ground slopes, so a climb that lands there looks inwards.
    climb, held = np.nonzero(space.near_edge(climbs.points, AT_EDGE) & ~climbs.joined[:, None])
    if len(climb):
        inside = space.off_edges(climbs.points[climb], 2 * AT_EDGE * np.eye(starts.shape[1])[held])
        higher = per_observation(inside[None], rows[climb])[0] > climbs.values[climb] + TOLERANCE
        stuck, first = np.unique(climb[higher], return_index=True)
        if len(stuck):
            climbs.place(stuck, _climb(likelihood, inside[higher][first], rows[stuck]))
    return climbs
