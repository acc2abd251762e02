"""Profile likelihoods for any family: curves, surfaces and intervals.

A parameter is held by a stiff quadratic penalty rather than by elimination, so the search keeps its usual free
coordinates. Wherever such a search ends, it is exactly on the profile, at the value that it reached.
"""

from statistics import NormalDist

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import Maxima, completed
from tsident.numerics.optimise import maximise

STIFFNESS = 100.0  # Of the penalty, over the profile's own curvature.
LONGEST = 0.3  # The longest scale to step by, in standardised units.
BRANCHES = 3  # Each of the highest maxima starts a branch of the profile.


def profile_grid(
    likelihood: Likelihood, maxima: Maxima, held: Ints, targets: Floats, sd: Floats
) -> tuple[Floats, Floats]:
    """The profile log-likelihood of the first series, less its maximum, with parameters `held` (G, c) at `targets`.

    `targets` (G, c) and the standard deviations `sd` (k,) are in standardised units. Returns the heights (G,), NaN
    where no model exists, and the values (G, k) that reach them.
    """
    points, heights = _branches(likelihood, maxima)
    starts = points[0, np.isfinite(heights[0])]
    free = np.repeat(starts, len(targets), axis=0)
    held, targets = np.tile(held, (len(starts), 1)), np.tile(targets, (len(starts), 1))
    rows, width = np.zeros(len(free), dtype=np.int64), _usable(likelihood, points[:, 0], sd[None])[0, held]
    centres = targets
    for _ in range(3):  # The method of multipliers: move the penalty's centre by what it missed.
        free, reached, height = _hold(likelihood, free, rows, held, centres, width)
        slope = STIFFNESS * (reached - centres) / width**2
        centres = centres + targets - reached
    height = height + (slope * (targets - reached)).sum(axis=1)
    height[~(np.abs(reached - targets) < 0.02 * width).all(axis=1)] = np.nan
    height = height.reshape(len(starts), -1)
    best = np.argmax(np.nan_to_num(height, nan=-np.inf), axis=0) * height.shape[1] + np.arange(height.shape[1])
    return np.minimum(height.ravel()[best] - heights[0, 0], 0.0), likelihood.values(
        likelihood.space.constrain(free[best])
    )


def profile_intervals(likelihood: Likelihood, maxima: Maxima, sd: Floats, level: float) -> tuple[Floats, Floats]:
    """Limits (count, k), in standardised units, of the values that a likelihood-ratio test would not reject.

    Where those values fall into several pieces, around several maxima, the limits span them all.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)
    points, heights = _branches(likelihood, maxima)
    count, _, k = points.shape
    inside = np.broadcast_to((heights > heights[:, :1] - z * z / 2)[..., None, None], (count, BRANCHES, k, 2))
    rows, branch, held, side = np.nonzero(inside)
    step = _usable(likelihood, points[:, 0], sd)[rows, held] * (2 * side - 1)
    ends = _walk(likelihood, points[rows, branch], rows, held, step, heights[rows, 0], z)
    limits = np.full(inside.shape, np.nan)
    limits[rows, branch, held, side] = ends
    return np.fmin.reduce(limits[..., 0], axis=1), np.fmax.reduce(limits[..., 1], axis=1)


def _walk(likelihood: Likelihood, free: Floats, rows: Ints, held: Ints, sd: Floats, top: Floats, z: float) -> Floats:
    """Drag one parameter by steps of signed `sd` until the root deviance passes z, then close in on the crossing."""
    space = likelihood.space
    box = space.constrain(free)
    value = likelihood.values(box)[np.arange(len(rows)), held]
    # Each end of the bracket: the penalty's centre, the value reached, and the root deviance less z.
    inner = np.stack([value, value, np.sqrt(2 * np.maximum(top - likelihood.loglik(box[None], rows)[0], 0)) - z])
    outer = np.full_like(inner, np.nan)
    ends, free, sd, on = np.copysign(np.inf, sd), free.copy(), sd.copy(), np.arange(len(rows))
    for turn in range(40):
        share = np.clip(inner[2, on] / (inner[2, on] - outer[2, on]), 0.1, 0.9)
        searching = np.isnan(outer[0, on])
        stride = np.where(searching, 0.7 * 1.25**turn * sd[on], share * (outer[0, on] - inner[0, on]))
        centre = inner[0, on] + stride
        moved, reached, height = _hold(likelihood, free[on], rows[on], held[on, None], centre[:, None], sd[on, None])
        excess = np.nan_to_num(np.sqrt(2 * np.maximum(top[on] - height, 0)), nan=2 * z) - z
        # On an edge the gradient vanishes, so the first, gentle pulls can stall there although the way is open.
        followed = (reached[:, 0] - inner[1, on]) / stride
        walled = searching & (turn > 1) & (excess < 0) & (followed < 0.01)
        # In a corner the curvature can be vastly greater than along the profile, so steps that cost little grow.
        cheap = on[searching & (followed > 0.5) & (excess < np.minimum(inner[2, on] + 0.1, 0))]
        sd[cheap] = np.clip(4 * sd[cheap], -LONGEST, LONGEST)
        new = np.stack([centre, reached[:, 0], excess])
        inner[:, on[excess < 0]], free[on[excess < 0]] = new[:, excess < 0], moved[excess < 0]
        outer[:, on[excess >= 0]] = new[:, excess >= 0]
        crossing = inner[1, on] + (outer[1, on] - inner[1, on]) * inner[2, on] / (inner[2, on] - outer[2, on])
        close = (np.abs(excess) < 0.01) | (np.abs(outer[0, on] - inner[0, on]) < 0.01 * np.abs(sd[on]))
        # A climb stops just short of a wall, and an interval from 1e-9 would not cover a variance of zero.
        touching = np.where(space.near_edge(moved, 0.03), space.edge(moved), moved)
        wall = likelihood.values(space.constrain(touching))[np.arange(len(on)), held[on]]
        ends[on] = np.where(walled, wall, np.where(np.isnan(crossing), ends[on], crossing))
        on = on[~(walled | close & np.isfinite(crossing))]
        if not len(on):
            break
    return ends


def _hold(
    likelihood: Likelihood, free: Floats, rows: Ints, held: Ints, centres: Floats, sd: Floats
) -> tuple[Floats, Floats, Floats]:
    """Maximise with values `held` (B, c) pulled towards `centres`. Returns the points, those values and the heights."""
    space = likelihood.space

    def penalised(points: Floats, which: Ints) -> Floats:
        box = space.constrain(points)
        values = np.take_along_axis(likelihood.values(box), held[None, which], axis=2)
        penalty = STIFFNESS / 2 * (((values - centres[which]) / sd[which]) ** 2).sum(axis=2)
        return (likelihood.loglik(box, rows[which]) - penalty) / likelihood.size[rows[which]]

    free = space.fold(maximise(penalised, space.off_edges(free, 0.01), np.arange(len(rows)), tolerance=1e-8).points)
    box = space.constrain(free)
    return free, np.take_along_axis(likelihood.values(box), held, axis=1), likelihood.loglik(box[None], rows)[0]


def _branches(likelihood: Likelihood, maxima: Maxima) -> tuple[Floats, Floats]:
    points, heights = maxima.distinct(BRANCHES)
    return completed(likelihood, points), heights


def _usable(likelihood: Likelihood, free: Floats, sd: Floats) -> Floats:
    """A scale (count, k) to step by from the maxima `free`, even where the curvature gives none or an absurd one.

    On an edge there is only a slope, which can be very steep. The scale is then the move inwards that costs 0.5.
    """
    space = likelihood.space
    out = np.minimum(np.where(sd > 0, sd, 1 / np.sqrt(likelihood.size[:, None])), LONGEST)
    rows, held = np.nonzero(space.near_edge(free, 0.03) & ~(sd > 0))
    if len(rows):
        distances = np.append(0.0, np.geomspace(0.01, 4.0, 27))[:, None, None] * np.eye(free.shape[1])[held]
        box = space.constrain(np.stack([space.off_edges(free[rows], distance) for distance in distances]))
        heights, values = likelihood.loglik(box, rows), likelihood.values(box)[:, np.arange(len(rows)), held]
        moves = np.where(heights < heights[0] - 0.5, np.abs(values - values[0]), np.inf).min(axis=0)
        out[rows, held] = np.minimum(out[rows, held], moves)
    return out
