"""Profile likelihoods for any family: curves, surfaces and intervals.

The profile at a value is the highest log-likelihood with a quantity held there. Each of the highest maxima starts a
*branch* of it. `penalised` does the holding, and `profile_walk` finds where a branch falls to an interval's limit.
`profile_restarts` then looks beyond that limit for other branches.
"""

from statistics import NormalDist

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference import delta_method
from tsident.inference.climbing import AT_EDGE, Maxima
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import completed
from tsident.inference.penalised import STIFFNESS, Holder, Quantities, each_value
from tsident.inference.profile_restarts import beyond_limits, close_modes, restart_points
from tsident.inference.profile_walk import CLOSE, walk

BRANCHES = 3  # That a grid follows.
MAX_ROUNDS = 4  # Of looking beyond a limit, and walking on.
LONGEST = 0.3  # The longest scale to step by, in standardised values.
CORRECTIONS = 3  # Of the penalty's centre, on a grid. Each leaves about 1 / STIFFNESS of the miss.
ON_TARGET = 0.02  # In standard deviations. A search that still misses by more has met a wall.
INWARDS = np.append(0.0, np.geomspace(0.01, 4.0, 27))  # Distances from an edge to try, in free numbers.
ONE_SD_DROP = 0.5  # What a move of one standard deviation costs the log-likelihood.


def profile_grid(
    likelihood: Likelihood, maxima: Maxima, held: Ints, targets: Floats, sd: Floats, branches: Floats
) -> tuple[Floats, Floats]:
    """The profile log-likelihood of the first series, less its maximum, with parameters `held` (G, c) at `targets`.

    `targets` (G, c) and the standard deviations `sd` (k,) are in standardised units. Returns the heights (G,), NaN
    where no model exists, and the values (G, k) that reach them. Besides the maxima's branches it follows those through
    the free numbers `branches` (J, k).
    """
    points, heights = _branches(likelihood, maxima)
    starts, size = np.vstack([points[0, np.isfinite(heights[0])], branches]), len(targets)
    # There is a search for each branch and target.
    free = np.repeat(starts, size, axis=0)
    held, targets = np.tile(held, (len(starts), 1)), np.tile(targets, (len(starts), 1))
    holder = Holder.of(likelihood, each_value, np.zeros(len(free), dtype=np.int64), held, free)
    own_values = np.eye(len(sd))[None]
    scale = _scales(likelihood, each_value, points[:1, 0], own_values, sd[None], ~(sd[None] > 0))[0, held]

    centres = targets
    for _ in range(CORRECTIONS):  # The method of multipliers: move the penalty's centre by what it missed.
        end = holder.pull(free, centres, scale)
        slope = STIFFNESS * (end.reached - centres) / scale**2  # The profile's, which the penalty's balances.
        free, centres = end.free, centres + targets - end.reached
    miss = targets - end.reached
    height = end.height + (slope * miss).sum(axis=1)
    height[~(np.abs(miss) < ON_TARGET * scale).all(axis=1)] = np.nan

    best_branch = np.nan_to_num(height, nan=-np.inf).reshape(len(starts), size).argmax(axis=0)
    best = best_branch * size + np.arange(size)
    return np.minimum(height[best] - heights[0, 0], 0.0), likelihood.values(likelihood.space.constrain(free[best]))


def profile_intervals(
    likelihood: Likelihood, maxima: Maxima, covariance: Floats, level: float, quantities: Quantities = each_value
) -> tuple[Floats, Floats]:
    """The lower and upper limits (count, m) of `profile_limits`."""
    limits, _ = profile_limits(likelihood, maxima, covariance, level, quantities)
    return limits[..., 0], limits[..., 1]


def profile_limits(
    likelihood: Likelihood, maxima: Maxima, covariance: Floats, level: float, quantities: Quantities = each_value
) -> tuple[Floats, Floats]:
    """Limits (count, m, 2) of the `quantities` that a likelihood-ratio test would not reject.

    By default those are the standardised values, whose `covariance` (count, k, k) sets the size of the steps. Where
    what is not rejected falls into several pieces, the limits span them all.

    Also returns the free numbers (count, m, 2, k) at the limits that the best maximum's branch did not reach, or NaN.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)
    points, heights = _branches(likelihood, maxima)
    slopes = _slopes(likelihood, quantities, points[:, 0], covariance)
    without_sd = ~(np.diagonal(covariance, axis1=1, axis2=2) > 0)
    sd = np.sqrt(np.abs(np.diagonal(delta_method.propagate(slopes, covariance), axis1=1, axis2=2)))
    scales = _scales(likelihood, quantities, points[:, 0], slopes, sd, without_sd)

    # There is a limit for each series, quantity and side.
    count, _, k = points.shape
    rows, which, side = np.indices((*scales.shape, 2)).reshape(3, -1)
    steps, longest = np.where(side, 1, -1) * scales[rows, which], LONGEST * _units(slopes)[rows, which]
    top = heights[rows, 0]
    limits, ends = np.full(len(rows), np.nan), np.full((len(rows), k), np.nan)

    def extend(some: Ints, starts: Floats) -> Ints:
        """Walk out from an accepted point (B, k) for each of some limits. Returns those that moved and are finite."""
        if not len(some):
            return some
        holder = Holder.of(likelihood, quantities, rows[some], which[some, None], starts)
        found, last = walk(holder, starts, steps[some], longest[some], top[some], z)
        gain = np.where(np.isnan(limits[some]), np.inf, (found - limits[some]) / steps[some])
        limits[some[gain > 0]], ends[some[gain > 0]] = found[gain > 0], last[gain > 0]
        return some[(gain > CLOSE) & np.isfinite(found)]

    fitted = np.flatnonzero(np.isfinite(top))
    moved = extend(fitted, points[rows[fitted], 0])
    on_another_branch = np.zeros(len(rows), dtype=bool)
    restarts, modes = restart_points(likelihood, maxima), close_modes(likelihood, points[:, 0], z * z / 2)
    for _ in range(MAX_ROUNDS):
        if not len(moved):
            break
        # Where one quantity's walk ended, another may be free to go much further.
        starts = np.concatenate([restarts, ends.reshape(count, -1, k)], axis=1)
        holder = Holder.plain(likelihood, quantities, rows[moved], which[moved, None])
        least = top[moved] - z * z / 2
        beyond = beyond_limits(holder, starts, modes, ends[moved], limits[moved], steps[moved], least)
        short = ~np.isnan(beyond[:, 0])
        moved = extend(moved[short], beyond[short])
        on_another_branch[moved] = True
    ends[~on_another_branch] = np.nan
    return limits.reshape(count, -1, 2), ends.reshape(count, -1, 2, k)


def _branches(likelihood: Likelihood, maxima: Maxima) -> tuple[Floats, Floats]:
    """Their free numbers (count, BRANCHES, k) and heights (count, BRANCHES), best first."""
    points, heights = maxima.distinct(BRANCHES)
    return completed(likelihood, points), heights


def _slopes(likelihood: Likelihood, quantities: Quantities, free: Floats, covariance: Floats) -> Floats:
    """The derivatives (count, m, k) of the quantities by the values, at each series' point."""
    count, k = free.shape
    if quantities is each_value:
        return np.broadcast_to(np.eye(k), (count, k, k))
    values = likelihood.values(likelihood.space.constrain(free))
    return delta_method.slopes(lambda moved: quantities(moved, np.arange(count)), values, covariance)


def _units(slopes: Floats) -> Floats:
    """How far each quantity (count, m) can go when the standardised values move by 1."""
    lengths = np.linalg.norm(slopes, axis=2)
    return np.where(lengths > 0, lengths, 1.0)


def _scales(
    likelihood: Likelihood, quantities: Quantities, free: Floats, slopes: Floats, sd: Floats, without_sd: Bools
) -> Floats:
    """A scale (count, m) to step by from the maxima `free`, even where the curvature gives no `sd` or an absurd one.

    On an edge there is only a slope, which can be very steep. The scale is then the move inwards that costs as much
    as one standard deviation would. `without_sd` (count, k) marks the values that have none.
    """
    space, units = likelihood.space, _units(slopes)
    usual = units / np.sqrt(likelihood.size[: len(free), None])
    out = np.minimum(np.where(sd > 0, sd, usual), LONGEST * units)

    # Each quantity looks inwards along the pinned coordinate whose value it depends on most.
    pinned = space.near_edge(free, AT_EDGE) & without_sd
    dependence = np.nan_to_num(np.abs(slopes)) * pinned[:, None]
    rows, which = np.nonzero(dependence.any(axis=2))
    if len(rows):
        along = np.eye(free.shape[1])[dependence[rows, which].argmax(axis=1)]
        box = space.constrain(np.stack([space.off_edges(free[rows], distance * along) for distance in INWARDS]))
        heights = likelihood.loglik(box, rows)
        reached = quantities(likelihood.values(box), rows)[:, np.arange(len(rows)), which]
        costly = heights < heights[0] - ONE_SD_DROP
        moves = np.where(costly, np.abs(reached - reached[0]), np.inf).min(axis=0)
        out[rows, which] = np.minimum(out[rows, which], moves)
    return out
