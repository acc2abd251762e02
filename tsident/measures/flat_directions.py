"""Local identifiability: whether the likelihood stays constant along some curve through the truth.

The scores propose. Each direction in which they have no measurable slope gets a *pivot*, the parameter that moves
most along it. The likelihood decides: the pivot is moved a long way, in growing strides, and all the other parameters
are optimised again at each. Then one of three things is so:

    flat        The distance from the truth's distribution stays at rounding error.
    singular    It grows as the square of the move, or more slowly still. The information is singular, yet the
                estimates converge, as they do for a standard deviation of zero.
    regular     It grows in proportion. The direction was only badly scaled, or on an edge.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.measures.likelihood_ratios import LONG_WAY, LikelihoodRatios

STRIDE = 4.0  # The ratio between
MOVES = LONG_WAY * STRIDE ** np.arange(-7.0, 21.0)  # the pivot's moves, in its size.
CLEAR_LOSS = 1000  # Times the tolerance. No smooth loss grows so much in one stride.
PRECISE = 1e-9  # A tolerance that the usual rounding errors leave.
REFINEMENTS = 4  # Of the Jacobian at the truth, at most.


@dataclass(frozen=True)
class Direction:
    kind: Literal["flat", "singular", "regular"]
    pivot: int
    points: Floats  # (., k): along it, going outwards
    moving: Bools  # (k,): the parameters that must change with the pivot, and the pivot itself
    is_short: bool = False  # Whether it is flat only between two jumps, as for a step's date between two times.


def weak_directions(ratios: LikelihoodRatios) -> list[Direction]:
    """The flat and the singular ones. Each is followed with the pivots of the flat ones before it held."""
    null_space = _unresolved(ratios)
    pivots, held, found = _pivots(null_space), np.zeros(len(ratios.truth), dtype=bool), []
    tangents = null_space @ np.linalg.inv(null_space[pivots])
    for i, pivot in enumerate(pivots):
        held[pivot] = True
        direction = _follow(ratios, pivot, tangents[:, i], ~held & ~ratios.on_edge)
        if direction.kind != "flat" and len(others := [j for j in range(len(pivots)) if not held[pivots[j]]]):
            # A parameter with no slope at the truth would never leave it, though it might have to: as in a^2 - b^2.
            is_blocked = np.isnan(ratios.distance(ratios.truth + MOVES[0] * tangents.T * ratios.sizes))
            inwards = np.where(is_blocked, -1.0, 1.0)
            again = _follow(ratios, pivot, tangents[:, i], ~held, offset=tangents[:, others] @ inwards[others] / 2)
            direction = again if again.kind == "flat" else direction
        held[pivot] = direction.kind == "flat"
        found.append(direction)
    return [direction for direction in found if direction.kind != "regular"]


def _unresolved(ratios: LikelihoodRatios) -> Floats:
    """Orthonormal columns (k, d) that span the directions with no measurable slope, and the parameters on an edge."""
    truth, here, jacobian = ratios.truth[None], np.zeros((1, len(ratios.rows))), None
    for _ in range(REFINEMENTS):
        jacobian = ratios.problem.jacobian(truth, here, ~ratios.on_edge[None], jacobian)
        slopes = jacobian.singular_values[0]
        if slopes[-1] > 1e-3 * slopes[0]:  # So well conditioned that there is nothing to refine.
            break
    assert jacobian
    resolution = jacobian.error[0] * 10 * ratios.tolerance(ratios.truth) / ratios.rounding
    return jacobian.axes[0][:, slopes <= resolution]


def _pivots(null_space: Floats) -> list[int]:
    """The rows that a QR decomposition with pivoting would pick."""
    left, pivots = null_space, []
    for _ in range(null_space.shape[1]):
        lengths = np.linalg.norm(left, axis=1)
        pivots.append(pivot := int(np.argmax(lengths.round(6))))
        left = left - np.outer(left @ left[pivot], left[pivot]) / lengths[pivot] ** 2
    return pivots


def _follow(
    ratios: LikelihoodRatios, pivot: int, tangent: Floats, free: Bools, offset: Floats | float = 0.0
) -> Direction:
    """Walk both ways along `tangent` (k,), optimising the `free` parameters. They first start `offset` from it."""
    movable = free | (np.arange(len(free)) == pivot)
    headings = (np.array([[1.0], [-1.0]]) * tangent + offset) * movable * ratios.sizes
    points = np.full((2, len(MOVES), len(free)), np.nan)
    distances, tolerances = np.full((2, 2, len(MOVES)), np.nan)
    on, at_truth = np.arange(2), ratios.tolerance(ratios.truth)
    for i, move in enumerate(MOVES):
        starts = ratios.truth + move * headings[on]
        # The terms of a high level can drift along a ridge of their own. They stay at the truth if that costs nothing.
        restored = np.where(ratios.is_high_level & free, ratios.truth, starts)
        if (restored != starts).any():
            starts = np.where((ratios.distance(restored) <= at_truth)[:, None], restored, starts)
        reached, distances[on, i] = ratios.nearest(starts, np.tile(free, (len(on), 1)))
        rounding = ratios.rounding_at(reached) if move >= LONG_WAY else np.zeros(len(on))
        points[on, i], tolerances[on, i] = reached, ratios.tolerance(reached, rounding, max(move / LONG_WAY, 1.0))
        headings[on] = (reached - ratios.truth) / move

        has_lost = (distances[on, i] > CLEAR_LOSS * tolerances[on, i]) & (i > 0)
        # A gentle loss can still be emerging. Beside a high level, it does so only at a move as large as that level.
        is_emerging = (distances[on, i] > tolerances[on, i] / 10) & (move < STRIDE**4)
        is_hidden = (at_truth > PRECISE) & (tolerances[on, i] < STRIDE * at_truth)
        is_far = (move >= LONG_WAY) & ~is_emerging & ~is_hidden
        on = on[~(np.isnan(distances[on, i]) | has_lost | is_far)]
        if not len(on):
            break

    level = [side[: _level_strides(*pair)] for side, *pair in zip(points, distances, tolerances, strict=True)]
    if any(map(len, level)):
        after = np.pad(distances, ((0, 0), (0, 1)), constant_values=np.nan)[[0, 1], list(map(len, level))]
        is_short = bool(np.isfinite(after).all())
        kept = [side[: (MOVES <= LONG_WAY).sum()] for side in level]  # Points further out have fewer digits.
        moving = _needed(ratios, max(kept, key=len)[-1], pivot, free)
        return Direction("flat", pivot, np.vstack(kept), moving, is_short)

    # The way that loses least says how hard the direction is, by the first two strides that show a loss.
    side = int(np.argmin(np.nan_to_num(distances[:, 0] + distances[:, 1], nan=np.inf)))
    reached = distances[side][~np.isnan(distances[side])]
    first = min(int(np.argmax(reached > at_truth)), len(reached) - 2) if len(reached) > 1 else None
    is_singular = first is not None and reached[first + 1] > STRIDE**1.5 * reached[first]
    moving = np.abs(points[side, 0] - ratios.truth) > 0.01 * MOVES[0] * ratios.sizes
    return Direction("singular" if is_singular else "regular", pivot, points[side, : len(reached)], moving)


def _level_strides(distances: Floats, tolerances: Floats) -> int:
    """How many strides of one walk lie on a flat curve; 0 if it is not flat.

    A true loss grows steadily with the move. A sudden one, after none, is the end of the admissible values.
    """
    level = int(np.argmin(np.append(distances <= STRIDE * tolerances, False)))
    if level == len(distances):
        return level
    is_sudden = not distances[level] <= CLEAR_LOSS * tolerances[level]
    return level if is_sudden and level > 1 else 0


def _needed(ratios: LikelihoodRatios, point: Floats, pivot: int, free: Bools) -> Bools:
    """Which parameters cannot go back to the truth from this point of a flat curve, whatever the `free` ones do."""
    each = np.eye(len(free), dtype=bool)
    returned, distances = ratios.nearest(np.where(each, ratios.truth, point)[free], (free & ~each)[free])
    needed = each[pivot].copy()
    needed[free] = ~(distances <= 10 * ratios.tolerance(returned))
    return needed
