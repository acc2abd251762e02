"""Standard errors for any family, from the curvature of the log-likelihood at its maximum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.climbing import AT_EDGE
from tsident.inference.likelihood import Likelihood
from tsident.inference.walls import ON_THE_WALL, walls_of
from tsident.numerics.derivatives import jacobian
from tsident.numerics.matrices import sandwich
from tsident.numerics.space import Bounded, Space
from tsident.numerics.summit import Summit, examine

Slopes = Callable[
    [Floats], Floats
]  # From box coordinates (B, k) to some functions' derivatives (B, d, k) by the values.

ROUNDING = 1e-6  # Slopes that cancel to this share of their size cancel wholly.
ON_EDGE = 1e-7  # In free numbers.
# A climb into a corner, such as where two roots cancel on the unit circle, stops this far short, over sqrt(n).
IN_CORNER = 0.02
WORTH_MOVING = 1e-6  # In log-likelihood. A smaller gain is a move of about a thousandth of a standard error.
# A value has no standard error if a flat axis, at the least length that it can have, adds this share to its variance.
ON_FLAT_AXIS = 0.01
HELD_CURVATURE = 1e3  # Any would do. This one suits the first step of the differences.
HIGH_LEVEL = 1e3  # In standardised values.
WIDEST = 3**-0.5  # In free numbers: a standard deviation that spreads over the whole of a bounded range.


@dataclass(frozen=True)
class Peak:
    """Maxima, with the inverse observed information of the standardised values there."""

    box: Floats  # (B, k): as given, unless measuring the curvature led higher
    gain: Floats  # (B,): by how much, or 0
    confirmed: Bools  # (B,): whether a survey showed it to be a maximum
    covariance: Floats  # (B, k + d, k + d): of the values, and then of any functions of them


def covariance(likelihood: Likelihood, box: Floats, rows: Ints) -> Floats:
    return peak(likelihood, box, rows).covariance


def peak(
    likelihood: Likelihood, box: Floats, rows: Ints, functions: Slopes | None = None, searched: int | None = None
) -> Peak:
    """Measure the curvature at maxima `box` (B, k), and again with more care wherever it is in doubt.

    A coordinate on an edge is held there, and a point on a constraint is held on it. NaN goes to a value that this
    pins, to one that moves along a flat direction, and to every value at a point that is no proper maximum. A function
    of the values can keep its variance where they lose theirs, if it does not change along the flat direction.

    Coordinates after the first `searched` have closed-form maxima. Where one is huge, as an intercept is at a high
    level, its ridge is too thin to be followed in a straight line. It is then measured from its maximum given the rest.
    """
    chart = likelihood.space.unfolded()
    free = chart.release(box)
    bounded = [isinstance(coordinate, Bounded) for coordinate in chart.coordinates]
    held = chart.near_edge(free, np.where(bounded, IN_CORNER / np.sqrt(likelihood.size[rows, None]), ON_EDGE))

    walls, everyone = walls_of(likelihood), np.arange(len(box))
    touched = _ending_walls(likelihood, box, rows)
    on_a_wall = np.asarray(touched.any(axis=0))

    at_maximum, m = box, box.shape[1] if searched is None else searched
    is_high = np.abs(box[:, m:]).max(axis=1, initial=0.0) > HIGH_LEVEL

    def placed(points: Floats, of: Ints) -> tuple[Floats, Floats]:
        """The box coordinates of free numbers (S, B, k), on any walls, and the squared shares that they moved by."""
        boxes, across = chart.constrain(points), np.zeros(points.shape[:2])
        if on_a_wall[of].any():
            boxes, across = walls.kept_on(boxes, rows[of], touched[:, of], held[of])
        if len(high := np.flatnonzero(is_high[of])):
            best = likelihood.complete(boxes[:, high, :m].reshape(-1, m), np.tile(rows[of[high]], len(boxes)))
            boxes[:, high, m:] += best[:, m:].reshape(len(boxes), len(high), -1) - at_maximum[of[high], m:]
        return boxes, across

    def loglik(points: Floats, of: Ints) -> Floats:
        """A held direction gets a parabola of its own, which leaves the others' curvature as it is."""
        if not (held[of].any() or on_a_wall[of].any() or is_high[of].any()):
            return likelihood.loglik(chart.constrain(points), rows[of])
        kept = np.where(held[of], free[of], points)
        boxes, across = placed(kept, of)
        parabola = HELD_CURVATURE * (((points - kept) ** 2).sum(axis=2) + across) / 2
        return likelihood.loglik(boxes, rows[of]) - parabola

    found = examine(loglik, free, everyone, lambda points: _admissible(likelihood, points))
    again, summit = found.surveyed, found.summit
    top, spread, gain, confirmed = free.copy(), found.covariance, np.zeros(len(box)), np.zeros(len(box), dtype=bool)
    top[again], spread[again] = np.where(held[again], free[again], summit.points), _spread(summit)
    gain[again], confirmed[again] = summit.heights - found.heights[again], summit.proper & ~summit.flat.any(axis=1)

    slopes = jacobian(lambda points: likelihood.values(chart.constrain(points)), top)
    if on_a_wall.any() or is_high.any():
        along = jacobian(lambda points: likelihood.values(placed(points, everyone)[0]), top)
        moves = np.abs(along).sum(axis=2, keepdims=True) > ROUNDING * np.abs(slopes).sum(axis=2, keepdims=True)
        slopes = np.where(moves, along, 0.0)
    if held.any():
        slopes = slopes * ~held[:, None]
    lost, k = np.einsum("bij->bi", np.abs(slopes)) == 0, box.shape[1]
    if functions:
        slopes, lost = _with_functions(slopes, lost, functions(placed(top[None], everyone)[0][0]))
    out = sandwich(slopes, spread)
    along_flat = ((slopes[again] @ (summit.axes * summit.flat[:, None])) ** 2).sum(axis=2)
    lost[again] |= along_flat > ON_FLAT_AXIS * np.diagonal(out[again], axis1=1, axis2=2)

    higher = gain > WORTH_MOVING
    box = box.copy()
    box[higher] = placed(top[None], everyone)[0][0, higher]
    scores = likelihood.score_covariance(box, rows)
    if scores is not None:
        out = sandwich(out[:, :, :k], scores)
    out[lost], out.swapaxes(1, 2)[lost] = np.nan, np.nan
    return Peak(box, np.where(higher, gain, 0.0), confirmed, out)


def search_axes(likelihood: Likelihood, free: Floats, rows: Ints) -> Floats:
    """Directions (B, k, k) for searches near the maxima `free` (B, k) to move in.

    Usually the coordinates will do, and these are the identity. Where the curvature is badly conditioned, a search
    would stop short. It gets the curvature's own axes, so long that each observation's log-likelihood curves by 1.
    """
    space = likelihood.space
    out = np.tile(np.eye(free.shape[1]), (len(free), 1, 1))
    inside = np.flatnonzero(~space.near_edge(free, AT_EDGE).any(axis=1))
    if len(inside):
        found = examine(lambda points, of: likelihood.loglik(space.constrain(points), of), free[inside], rows[inside])
        sound = found.summit.proper & ~found.summit.flat.any(axis=1)
        turned = inside[found.surveyed[sound]]
        out[turned] = bounded_axes(found.summit, space)[sound] * np.sqrt(likelihood.size[rows[turned], None, None])
    return out


def bounded_axes(summit: Summit, space: Space) -> Floats:
    """A survey's axes (B, k, k), cut short where they are flat, or would run through the edges of the space."""
    has_edge = np.isfinite(space.edge(summit.points))
    counted = has_edge[:, :, None] | summit.flat[:, None] | ~summit.proper[:, None, None]
    lengths = np.linalg.norm(summit.axes * counted, axis=1, keepdims=True)
    return summit.axes / np.maximum(lengths / WIDEST, 1.0)


def _ending_walls(likelihood: Likelihood, box: Floats, rows: Ints) -> Bools:
    """The walls (walls, B) that maxima are on, unless the likelihood goes on past them, and so has a curvature."""
    space, touched = likelihood.space, walls_of(likelihood).touched(box, rows)
    some = np.flatnonzero(touched.any(axis=0))
    if len(some):
        steps = ON_THE_WALL * np.eye(box.shape[1])[:, None]
        around = space.constrain(space.release(box[some]) + np.concatenate([steps, -steps]))
        touched[:, some] &= ~np.isfinite(likelihood.loglik(around, rows[some])).all(axis=0)
    return touched


def _with_functions(slopes: Floats, pinned: Bools, by_values: Floats) -> tuple[Floats, Bools]:
    """The values' slopes (B, k, k) by the coordinates and which are pinned (B, k), with the functions' after them."""
    chained, size = by_values @ slopes, np.abs(by_values) @ np.abs(slopes)
    moves = np.abs(chained).sum(axis=2) > ROUNDING * size.sum(axis=2)
    rests_on_pinned = ((by_values != 0) & pinned[:, None]).any(axis=2)
    is_pinned = rests_on_pinned | (~moves & (by_values != 0).any(axis=2))
    return np.concatenate([slopes, np.nan_to_num(chained)], axis=1), np.hstack([pinned, is_pinned])


def _spread(summit: Summit) -> Floats:
    """The inverse curvature (B, k, k) across the flat axes."""
    axes = summit.axes * ~summit.flat[:, None]
    return np.where(summit.proper[:, None, None], axes @ axes.mT, np.nan)


def _admissible(likelihood: Likelihood, points: Floats) -> Bools:
    """Which points (..., k) of the unfolded space a search could have ended on."""
    space = likelihood.space
    box = space.unfolded().constrain(points).reshape(-1, points.shape[-1])
    within = likelihood.reflected(space.constrain(space.release(box)))
    return np.reshape(np.isclose(within, box, rtol=1e-9, atol=1e-9).all(axis=1), points.shape[:-1])
