"""Standard errors for any family, from the curvature of the log-likelihood at its maximum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.climbing import AT_EDGE
from tsident.inference.effects import Effects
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
EXACT_ROUNDING = 1e-15  # The same, for slopes that are not found by differences.
ON_EDGE = 1e-7  # In free numbers.
# A climb into a corner, such as where two roots cancel on the unit circle, stops this far short, over sqrt(n).
IN_CORNER = 0.02
WORTH_MOVING = 1e-6  # In log-likelihood. A smaller gain is a move of about a thousandth of a standard error.
# A value has no standard error if a flat axis, at the least length that it can have, adds this share to its variance.
ON_FLAT_AXIS = 0.01
HELD_CURVATURE = 1e3  # Any would do. This one suits the first step of the differences.
PLATEAU_STEP = 1e-4  # In free numbers. A coordinate is on a plateau if such a step changes not one digit.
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


def peak(likelihood: Likelihood, box: Floats, rows: Ints, functions: Slopes | None = None) -> Peak:
    """Measure the curvature at maxima `box` (B, k), and again with more care wherever it is in doubt.

    A coordinate on an edge or a plateau is held there, and a point on a constraint is held on it. NaN goes to a value
    that this pins, to one that moves along a flat direction, and to every value at a point that is no proper maximum.
    A function of the values can keep its variance where they lose theirs, if it is level along the flat direction.

    Only the m coordinates before any effects are differenced, with the effects at their best. The slopes of those
    estimates carry that covariance to the effects, and their covariance given the m is added to it.
    """
    effects, (count, k) = likelihood.effects, box.shape
    m, chart = k - effects.count if effects else k, likelihood.space.unfolded()
    free, everyone = chart.release(box), np.arange(count)
    bounded = [isinstance(coordinate, Bounded) for coordinate in chart.coordinates]
    held = chart.near_edge(free, np.where(bounded, IN_CORNER / np.sqrt(likelihood.size[rows, None]), ON_EDGE))

    walls, touched = walls_of(likelihood), _ending_walls(likelihood, box, rows)
    on_a_wall = np.asarray(touched.any(axis=0))

    def whole(points: Floats, of: Ints) -> Floats:
        """Free numbers (S, B, m), with those of the effects after them."""
        if m == k:
            return points
        return np.concatenate([points, np.broadcast_to(free[of, m:], (*points.shape[:2], k - m))], axis=2)

    def placed(points: Floats, of: Ints) -> tuple[Floats, Floats | float]:
        """The box coordinates (S, B, k) of free numbers, on any walls, and the squared shares that they moved by."""
        boxes = chart.constrain(whole(points, of))
        return walls.kept_on(boxes, rows[of], touched[:, of], held[of]) if on_a_wall[of].any() else (boxes, 0.0)

    def profile_loglik(boxes: Floats, of: Ints) -> Floats:
        return effects.best(boxes[..., :m], rows[of])[0] if effects else likelihood.loglik(boxes, rows[of])

    def loglik(points: Floats, of: Ints) -> Floats:
        """A held direction gets a parabola of its own, which leaves the others' curvature as it is."""
        if not (held[of].any() or on_a_wall[of].any()):
            return profile_loglik(placed(points, of)[0], of)
        kept = np.where(held[of, :m], free[of, :m], points)
        boxes, across = placed(kept, of)
        return profile_loglik(boxes, of) - HELD_CURVATURE * (((points - kept) ** 2).sum(axis=2) + across) / 2

    def admissible(points: Floats) -> Bools:
        return _admissible(likelihood, np.pad(points, ((0, 0), (0, 0), (0, k - m))))

    if effects:
        held[:, :m] |= _on_plateau(effects, Space(chart.coordinates[:m]), free[:, :m], rows)
    found = examine(loglik, free[:, :m], everyone, admissible)
    again, summit = found.surveyed, found.summit
    top, spread, gain, confirmed = free[:, :m].copy(), found.covariance, np.zeros(count), np.zeros(count, dtype=bool)
    top[again], spread[again] = np.where(held[again, :m], top[again], summit.points), _spread(summit)
    gain[again], confirmed[again] = summit.heights - found.heights[again], summit.proper & ~summit.flat.any(axis=1)
    at_top = placed(top[None], everyone)[0][0]

    slopes = jacobian(lambda points: likelihood.values(chart.constrain(whole(points, everyone))), top)
    if on_a_wall.any():
        along = jacobian(lambda points: likelihood.values(placed(points, everyone)[0]), top)
        moves = np.abs(along).sum(axis=2, keepdims=True) > ROUNDING * np.abs(slopes).sum(axis=2, keepdims=True)
        slopes = np.where(moves, along, 0.0)
    root, flat = np.zeros((2, count, k, k - m))
    if effects and m < k:
        given = effects.conditional(at_top[:, :m], rows)
        drift = jacobian(lambda points: effects.best(placed(points, everyone)[0][..., :m], rows)[1], top)
        slopes[:, m:], root[:, m:], flat[:, m:] = given.by_coefficients @ drift, given.root, given.flat
        if len(again):
            at_top[again, m:] = likelihood.complete(at_top[again, :m], rows[again])[:, m:]
    if held.any():
        slopes = np.where(held[:, None, :m], 0.0, slopes)
    lost = (np.einsum("bij->bi", np.abs(slopes)) == 0) & ~root.any(axis=2)
    if functions:
        slopes, root, lost = _with_functions(slopes, root, flat, lost, functions(at_top))
    lost[:, :k] |= flat.any(axis=2)
    out = sandwich(slopes, spread) + root @ root.mT if m < k else sandwich(slopes, spread)
    along_flat = ((slopes[again] @ (summit.axes * summit.flat[:, None])) ** 2).sum(axis=2)
    lost[again] |= along_flat > ON_FLAT_AXIS * np.diagonal(out[again], axis1=1, axis2=2)

    higher = gain > WORTH_MOVING
    box = np.where(higher[:, None], at_top, box)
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


def _on_plateau(effects: Effects, chart: Space, free: Floats, rows: Ints) -> Bools:
    """Which coordinates (B, m) change nothing at all, on one side at least, as a step's date does between two times."""
    steps = PLATEAU_STEP * np.eye(free.shape[1])[:, None]
    heights, coefficients = effects.best(
        chart.constrain(np.concatenate([free[None], free + steps, free - steps])), rows
    )
    same = (heights[1:] == heights[0]) & (coefficients[1:] == coefficients[0]).all(axis=2) & np.isfinite(heights[0])
    return np.asarray(same.reshape(2, *free.T.shape).any(axis=0)).T


def _with_functions(
    slopes: Floats, root: Floats, flat: Floats, pinned: Bools, by_values: Floats
) -> tuple[Floats, Floats, Bools]:
    """The values' slopes (B, k, m), conditional root (B, k, e) and which are lost (B, k), and then the functions'."""

    def moves(along: Floats, rounding: float) -> Bools:
        return np.abs(by_values @ along).sum(axis=2) > rounding * (np.abs(by_values) @ np.abs(along)).sum(axis=2)

    is_pinned = ~moves(slopes, ROUNDING) & ~moves(root, EXACT_ROUNDING) & (by_values != 0).any(axis=2)
    rests_on_pinned = ((by_values != 0) & (pinned & ~flat.any(axis=2))[:, None]).any(axis=2)
    slopes, root = (np.concatenate([each, np.nan_to_num(by_values @ each)], axis=1) for each in (slopes, root))
    return slopes, root, np.hstack([pinned, is_pinned | rests_on_pinned | moves(flat, ROUNDING)])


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
