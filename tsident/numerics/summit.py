"""The top of a badly conditioned log-likelihood, and its curvature there.

Differences along the coordinates give each second derivative to about six digits. A long, thin ridge needs more: its
curvature is a tiny difference of those numbers. So `examine` tests such a Hessian, and if need be *surveys* the
maximum: it measures again along the curvature's own axes, each one standard deviation long. In those units the Hessian
is the identity, and no digits cancel. Each round of a survey finds better axes, and also takes a Newton step, since
climbs stop short on such ridges.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.numerics import Objective, evaluate
from tsident.numerics.derivatives import hessian, hessian_by_steps
from tsident.numerics.matrices import inverse
from tsident.numerics.optimise import MAX_FLOATS

# Lengths are in standard deviations, and errors are shares of a curvature.
PROBE = 3e-3  # The step that tests a Hessian,
AGREEMENT = 2e-3  # and the error, or distance from the top, that it lets pass.
MAX_INFLATION = 1e5  # Of a variance, by the other coordinates. Past it, one probe cannot vouch for every direction.
LEAST_CURVATURE = 1e-3  # Along a coordinate, in free numbers. Less may be rounding error alone.
RUNG = 4.0  # The ratio between steps on
LADDER = RUNG ** np.arange(-9.0, 1.0)  # the ladder from which each axis takes its best one.
RESOLVED = 0.05  # An axis whose curvature has a larger error at every step is flat, as far as doubles can tell.
SETTLED = 0.01  # A survey ends when a round changes the curvature and the point by less than this.
ROUGHLY_SETTLED = 0.2  # After the last round this will do: it is a tenth of a standard error.
ROUNDS = 8
MAX_STRETCH = 1e3  # Of an axis, in one round.
LONGEST_AXIS = 1e6  # In free numbers. A straight, flat ridge would stretch one for ever.
NEWTON_SHARES = RUNG ** -np.arange(6.0)  # Of a Newton step, to try.
ROUNDING = 1e-15  # The least error of a log-likelihood, as a share of it.

Admissible = Callable[[Floats], Bools]


@dataclass
class Summit:
    points: Floats  # (B, k)
    heights: Floats  # (B,)
    axes: Floats  # (B, k, k): the columns are orthogonal, and their outer products sum to the inverse curvature
    flat: Bools  # (B, k): the axes with no curvature to measure. Their length is only a lower bound
    proper: Bools  # (B,): whether the survey settled on a maximum. If not, the axes give only the rough shape

    @classmethod
    def begin(cls, points: Floats, heights: Floats, curvature: Floats) -> Self:
        return cls(points, heights, _first_axes(curvature), np.zeros(points.shape, bool), np.zeros(len(points), bool))


@dataclass(frozen=True)
class Examined:
    """B maxima, as differences along the coordinates show them, and a survey of those where that was not enough."""

    heights: Floats  # (B,)
    curvature: Floats  # (B, k, k): minus the Hessian
    covariance: Floats  # (B, k, k): its inverse; NaN unless it is positive definite
    surveyed: Ints  # (D,): which of the B
    summit: Summit  # Of those D.


def examine(loglik: Objective, points: Floats, rows: Ints, admissible: Admissible | None = None) -> Examined:
    """Measure the curvature at maxima (B, k). A survey moves only to points (..., k) that are `admissible`."""
    second_derivatives, heights = hessian(loglik, points, rows)
    curvature = -second_derivatives
    covariance = inverse(curvature)
    again = np.flatnonzero(_doubtful(loglik, points, rows, heights, curvature, covariance))
    summit = Summit.begin(points[again], heights[again], curvature[again])
    _survey(loglik, rows[again], summit, admissible)
    return Examined(heights, curvature, covariance, again, summit)


def _doubtful(
    loglik: Objective, points: Floats, rows: Ints, heights: Floats, curvature: Floats, covariance: Floats
) -> Bools:
    """Which maxima (B, k) need a survey, given minus their Hessians (B, k, k) and the inverses of those.

    Take the coordinate whose variance the others inflate most. Along its profile, the curvature must be the one
    that its variance claims, and the slope must be nil. A coordinate that is flat by itself inflates nothing, so
    it is looked for too.
    """
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    bends = np.diagonal(curvature, axis1=1, axis2=2)
    inflation = variances * bends
    worst = np.arange(len(points)), inflation.argmax(axis=1)
    step = np.nan_to_num(PROBE * covariance[worst] / np.sqrt(variances[worst])[:, None])
    ahead, behind = evaluate(loglik, np.stack([points + step, points - step]), rows)
    bend, slope = (2 * heights - ahead - behind) / PROBE**2, (ahead - behind) / (2 * PROBE)
    sound = (np.abs(bend - 1) < AGREEMENT) & (np.abs(slope) < AGREEMENT) & (inflation[worst] < MAX_INFLATION)
    sound &= (bends > LEAST_CURVATURE).all(axis=1)
    return ~sound & np.isfinite(heights)


def _survey(loglik: Objective, rows: Ints, summit: Summit, admissible: Admissible | None) -> None:
    """Improve the summits, in place, until they settle."""
    count, k = summit.points.shape
    size = max(1, MAX_FLOATS // (2 * len(LADDER) * k * k))
    for first in range(0, count, size):
        on = np.arange(first, min(first + size, count))
        for turn in range(ROUNDS):
            was_flat = summit.flat[on].sum(axis=1)
            change, peaked = _round(loglik, rows, summit, on, admissible)
            # An axis may look flat only because it is still too short, so it must look so twice.
            confirmed = summit.flat[on].sum(axis=1) <= was_flat
            done = confirmed & (change < (SETTLED if turn < ROUNDS - 1 else ROUGHLY_SETTLED))
            summit.proper[on] = done & peaked
            on = on[~done & np.isfinite(change)]
            if not len(on):
                break


def _round(
    loglik: Objective, rows: Ints, summit: Summit, on: Ints, admissible: Admissible | None
) -> tuple[Floats, Bools]:
    """Improve the summits `on`, in place. Returns how much each changed, and whether it curves down every way."""
    points, axes, heights = summit.points[on], summit.axes[on], summit.heights[on]
    each, identity = np.arange(len(on)), np.eye(points.shape[1])

    def moved(moves: Floats, of: Ints) -> Floats:
        """The points (S, B, k) that these moves along the axes lead to."""
        return points[of] + (axes[of] @ moves[..., None])[..., 0]

    def along_axes(moves: Floats, of: Ints) -> Floats:
        return loglik(moved(moves, of), rows[on[of]])

    steps, slopes, errors = _best_steps(along_axes, heights, points.shape[1])
    curvature = -hessian_by_steps(along_axes, np.zeros_like(points), each, steps)[0]
    usable = np.isfinite(curvature).all(axis=(1, 2)) & np.isfinite(errors).all(axis=1)
    curvature[~usable], slopes[~usable], errors[~usable] = identity, 0.0, 0.0

    # A flat axis takes its error as its curvature, so that it stays as long as the data can vouch for.
    bends = np.abs(np.diagonal(curvature, axis1=1, axis2=2))
    flat = errors > RESOLVED * bends
    curvature = np.where(flat[:, None] & (identity > 0), np.maximum(bends, errors)[:, None], curvature)
    resolved = np.where(flat[:, None] | flat[:, :, None], identity, curvature)
    eigenvalues = np.linalg.eigvalsh(resolved)

    stretch = _inverse_root(resolved)
    newton = (stretch @ (stretch.mT @ np.where(flat, 0.0, slopes)[..., None]))[..., 0]
    trials = moved(NEWTON_SHARES[:, None, None] * newton, each)
    reached = np.nan_to_num(evaluate(loglik, trials, rows[on]), nan=-np.inf)
    if admissible:
        reached[~admissible(trials)] = -np.inf
    # Next to the top, rounding hides the gain. The whole step is still worth taking: it is the slope that matters.
    reached_or_close = reached + (NEWTON_SHARES[:, None] == 1) * (errors * steps**2).min(axis=1)
    share = reached_or_close.argmax(axis=0)
    taken = reached_or_close[share, each] >= heights
    summit.points[on[taken]], summit.heights[on[taken]] = trials[share, each][taken], reached[share, each][taken]

    summit.axes[on] = _principal(axes @ _inverse_root(curvature))
    summit.flat[on] = np.arange(len(identity)) < flat.sum(axis=1, keepdims=True)  # The longest come first.
    distance = np.where(taken, np.abs(newton).max(axis=1), 0.0)
    change = np.maximum(np.abs(np.abs(eigenvalues) - 1).max(axis=1), distance)
    return np.where(usable, change, np.inf), eigenvalues[:, 0] > 0


def _best_steps(along_axes: Objective, heights: Floats, k: int) -> tuple[Floats, Floats, Floats]:
    """For each axis (B, k): the step that measures its curvature best, its slope, and the error of that curvature.

    Long steps err by the surface's departure from a parabola, and short ones by rounding. From one rung to the next,
    the first error grows and the second shrinks by RUNG^2, so a rung's distance from its neighbours tells its own.
    """
    count, lengths = len(heights), LADDER[:, None, None]
    moves = np.broadcast_to((lengths * np.eye(k)).reshape(-1, 1, k), (len(LADDER) * k, count, k))
    ahead, behind = (
        evaluate(along_axes, sign * moves, np.arange(count)).reshape(len(LADDER), k, count).swapaxes(1, 2)
        for sign in (1.0, -1.0)
    )
    bends, slopes = (2 * heights[:, None] - ahead - behind) / lengths**2, (ahead - behind) / (2 * lengths)

    # These have a row for each rung but the two at the ends.
    gaps = np.abs(np.diff(bends, axis=0)) / (RUNG**2 - 1)
    errors = np.maximum(gaps[:-1], gaps[1:]) + ROUNDING * (1 + np.abs(heights[:, None])) / lengths[1:-1] ** 2
    errors = np.where(np.isnan(errors), np.inf, errors)
    slopes = slopes[1:-1] - (slopes[2:] - slopes[1:-1]) / (RUNG**2 - 1)  # Richardson's extrapolation.
    best = errors.argmin(axis=0)[None]
    return LADDER[1 + best[0]], np.take_along_axis(slopes, best, 0)[0], np.take_along_axis(errors, best, 0)[0]


def _first_axes(curvature: Floats) -> Floats:
    """Those of a rough curvature, with every coordinate in units of its standard deviation given the others."""
    diagonal = np.abs(np.diagonal(curvature, axis1=1, axis2=2))
    unit = 1 / np.sqrt(np.where(np.isfinite(diagonal), np.maximum(diagonal, 1.0), MAX_STRETCH**4))
    scaled = curvature * unit[:, :, None] * unit[:, None]
    scaled[~np.isfinite(scaled).all(axis=(1, 2))] = np.eye(curvature.shape[1])
    return _principal(unit[:, :, None] * _inverse_root(scaled))


def _inverse_root(curvature: Floats) -> Floats:
    """Matrices R with R R' the inverse curvature. One that curves the wrong way counts by its size."""
    eigenvalues, vectors = np.linalg.eigh(curvature)
    return vectors / np.sqrt(np.maximum(np.abs(eigenvalues), MAX_STRETCH**-2))[:, None]


def _principal(axes: Floats) -> Floats:
    """The same ellipsoid by its orthogonal axes, longest first. That keeps a flat direction apart from the others."""
    directions, lengths, _ = np.linalg.svd(axes)
    return directions * np.minimum(lengths, LONGEST_AXIS)[:, None]
