"""Maximum likelihood for any family.

The local search is one climb. The global search goes on from the family's restarts. A series that is then still in
doubt also climbs from the global fits of the models nested in this one, so that it cannot end below them, and from
points near its best maximum, for as long as those lead higher. A likelihood that can be scanned is scanned through
its best maximum in the same way, whether in doubt or not.
"""

from collections.abc import Callable
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.climbing import AT_EDGE, OF_INTEREST, SAME_HEIGHT, Maxima, climb, climb_from, is_small
from tsident.inference.likelihood import Likelihood
from tsident.inference.nesting import lifted
from tsident.inference.structure import Structure

Search = Literal["global", "local"]

PLENTY = 30  # Observations for each searched coordinate. With fewer, maxima can hide from the restarts.
# In log-likelihood, in all and for each observation. Where a smooth likelihood has a higher maximum than the local one,
# some start that leads there nearly always begins within half of this.
FAR_BELOW, FAR_BELOW_EACH = 30.0, 0.15
MAX_MOVES = 4  # From one best maximum to a higher one nearby.
NO_LOSS = 1e-6  # In log-likelihood: rounding error, and what a climb leaves.
VAST = 1e50  # In box coordinates: as good as infinite, though its square is still a number.
RECOVERABLE = 0.5  # The most log-likelihood that other coordinates will make up when one moves onto its edge.


@runtime_checkable
class Scannable(Protocol):
    """A likelihood that may have about as many modes as observations, as it has in a frequency or a break date."""

    def scanned(self, best: Floats, rows: Ints) -> Floats:
        """Starts (R, B, m) at the highest modes of scans through the maxima `best` (B, m). NaN ones are skipped."""

    def natural(self, box: Floats, rows: Ints) -> Floats:
        """The points (B, m), each moved to the one that a user would expect among its equally high aliases."""


def find_maxima(likelihood: Likelihood, search: Search, extra_starts: Floats | None = None) -> Maxima:
    """Climb from the family's first start and, in a global search, from its restarts and `extra_starts` (box)."""
    maxima = _searched(likelihood, search, extra_starts)
    if search == "local" or not isinstance(likelihood, Scannable):
        return maxima
    return _at_natural_aliases(likelihood, likelihood.natural, maxima)


def _at_natural_aliases(likelihood: Likelihood, natural: Callable[[Floats, Ints], Floats], maxima: Maxima) -> Maxima:
    """A maximum moves only where the likelihood confirms that it loses nothing."""
    which, rows = np.nonzero(maxima.heights > maxima.heights.max(axis=0) - OF_INTEREST)
    box = likelihood.space.constrain(maxima.points[which, rows])
    aliases = natural(box, rows)
    moved = np.flatnonzero((aliases != box).any(axis=1))
    if len(moved):
        before, after = likelihood.concentrated(np.stack([box[moved], aliases[moved]]), rows[moved])
        moved = moved[np.abs(after - before) < NO_LOSS]
        maxima.points[which[moved], rows[moved]] = likelihood.space.release(aliases[moved])
    return maxima


def _searched(likelihood: Likelihood, search: Search, extra_starts: Floats | None) -> Maxima:
    space, everyone = likelihood.space, np.arange(len(likelihood.size))
    local = climb(likelihood, space.release(likelihood.start()), everyone)
    maxima = Maxima(local.points[None], local.values[None] * likelihood.size, local.converged[None])
    # A start that cannot be scored is never the user's problem: such a series gets the restarts in any search.
    unlucky = ~np.isfinite(local.values)
    if search == "local" and not unlucky.any():
        return maxima

    starts = likelihood.restarts(space.constrain(local.points))
    if extra_starts is not None:
        starts = np.concatenate([starts, extra_starts])
    if search == "local":
        return climb_from(likelihood, np.where(unlucky[:, None], starts, np.nan), maxima)
    maxima = _from_restarts(likelihood, starts, maxima)
    if isinstance(likelihood, Scannable):
        maxima = _from_moves(likelihood, likelihood.scanned, everyone, maxima)

    doubtful = _in_doubt(likelihood, maxima)
    if not doubtful.any():
        return maxima
    # In a small model the restarts pass by the nested maxima anyway, unless the series is short.
    may_be_below = doubtful & _is_short(likelihood, maxima) if is_small(likelihood, maxima) else doubtful
    maxima = _from_nested_models(likelihood, np.flatnonzero(may_be_below), maxima)
    return _from_moves(likelihood, likelihood.nearby, np.flatnonzero(doubtful), maxima)


def best_fit(
    likelihood: Likelihood, model: Structure, rows: Ints, extra_starts: Floats | None = None
) -> tuple[Floats, Floats]:
    """The global fit of another model to these of the series: its box (B, k) in the data's units, and its height (B,).

    It is the very search that the model would get alone, and is remembered. `extra_starts` is (R, B, m).
    """
    shared = likelihood.shared_fits
    fits, members = shared.of(model), shared.members[rows]
    new = np.flatnonzero(~fits.done[members])
    if len(new):
        other = likelihood.for_model(model, rows[new])
        other.shared_fits = shared.among(rows[new])
        point, height, _ = find_maxima(other, "global", None if extra_starts is None else extra_starts[:, new]).best()
        box = other.complete(other.space.constrain(point), np.arange(len(new)))
        shift, scale = other.box_units()
        fits.boxes[members[new]], fits.loglik[members[new]] = shift + scale * box, height + other.offset
        fits.done[members[new]] = True
    return fits.boxes[members], fits.loglik[members]


def nested_maximum(likelihood: Likelihood, model: Structure, rows: Ints) -> Floats:
    """The global fit of a model nested in the likelihood's, as a point (B, k) of the likelihood's own box."""
    boxes, _ = best_fit(likelihood, model, rows)
    shift, scale = likelihood.box_units()
    return (lifted(boxes, model, likelihood.model) - shift[rows]) / scale[rows]


def _in_doubt(likelihood: Likelihood, maxima: Maxima) -> Bools:
    """Which series show that their likelihood is awkward. The rest have one clear maximum, and need no more work."""
    single_peaked = likelihood.single_peaked()
    if single_peaked.all():
        return ~single_peaked
    point, height, converged = maxima.best()
    on_an_edge = likelihood.space.near_edge(point, AT_EDGE).any(axis=1)
    local_was_beaten = height > maxima.heights[0] + SAME_HEIGHT
    doubtful = _is_short(likelihood, maxima) | on_an_edge | local_was_beaten | ~converged
    if not is_small(likelihood, maxima):
        runner_up = maxima.distinct(2)[1][:, 1]
        doubtful |= runner_up > height - OF_INTEREST
    return doubtful & ~single_peaked


def _is_short(likelihood: Likelihood, maxima: Maxima) -> Bools:
    return likelihood.size < PLENTY * maxima.points.shape[2]


def _from_restarts(likelihood: Likelihood, starts: Floats, local: Maxima) -> Maxima:
    """Climb from `starts` (R, count, m). Those that begin far below wait, and serve only a series in doubt."""
    if is_small(likelihood, local) or not len(starts):
        return climb_from(likelihood, starts, local)
    smooth = ~likelihood.has_ripples(likelihood.space.constrain(local.points[0]))
    rows = np.flatnonzero(smooth & local.converged[0] & ~_is_short(likelihood, local))
    if not len(rows):
        return climb_from(likelihood, starts, local)
    shortfall = local.heights[0, rows] - likelihood.rough(np.nan_to_num(starts[:, rows]), rows)
    far = np.zeros(starts.shape[:2], dtype=bool)
    far[:, rows] = shortfall > np.maximum(FAR_BELOW, FAR_BELOW_EACH * likelihood.size[rows])
    maxima = climb_from(likelihood, np.where(far[..., None], np.nan, starts), local)
    far &= _in_doubt(likelihood, maxima)
    return climb_from(likelihood, np.where(far[..., None], starts, np.nan), maxima)


def _from_nested_models(likelihood: Likelihood, rows: Ints, maxima: Maxima) -> Maxima:
    """Climb, for these series, from the global fits of the models one step smaller. Theirs do the same in turn."""
    if not len(rows):
        return maxima
    models, (_, count, m) = likelihood.nested(), maxima.points.shape
    starts = np.full((len(models), count, m), np.nan)
    for start, model in zip(starts, models, strict=True):
        start[rows] = nested_maximum(likelihood, model, rows)[:, :m]
    return climb_from(likelihood, starts, maxima)


def _from_moves(likelihood: Likelihood, moves: Callable[[Floats, Ints], Floats], rows: Ints, maxima: Maxima) -> Maxima:
    """Climb from `moves` away from each series' best maximum, and again for those that found a higher one."""
    for _ in range(MAX_MOVES):
        point, before, _ = maxima.best()
        rows = rows[np.isfinite(before[rows])]
        if not len(rows):
            break
        nearby = moves(likelihood.space.constrain(point[rows]), rows)
        starts = np.full((len(nearby), *point.shape), np.nan)
        starts[:, rows] = nearby
        maxima = climb_from(likelihood, starts, maxima, may_join=False)
        after = maxima.best()[1]
        rows = rows[after[rows] > before[rows] + SAME_HEIGHT]
    return maxima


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
    points, heights = _short_of_overflow(likelihood, points, heights), heights.copy()
    for j in range(points.shape[1]):
        edges = likelihood.space.coordinates[j].edge(points[:, j])
        rows = np.flatnonzero(np.abs(points[:, j] - edges) < AT_EDGE)
        if not len(rows):
            continue
        moved = points[rows]
        moved[:, j] = edges[rows]
        moved, reached = _follow(likelihood, moved, rows, heights[rows])
        kept = reached > heights[rows] - NO_LOSS
        points[rows[kept]], heights[rows[kept]] = moved[kept], reached[kept]
    return points, heights


def _short_of_overflow(likelihood: Likelihood, points: Floats, heights: Floats) -> Floats:
    """The maxima, with any coordinate that has run off to infinity brought back to `VAST`, where that loses nothing.

    A precision does so when its variance is zero.
    """
    space, points = likelihood.space, points.copy()
    box = space.constrain(points)
    rows = np.flatnonzero((np.abs(box) > VAST).any(axis=1))
    if len(rows):
        moved = np.where(np.abs(box[rows]) > VAST, space.release(np.clip(box[rows], -VAST, VAST)), points[rows])
        kept = likelihood.concentrated(space.constrain(moved)[None], rows)[0] > heights[rows] - NO_LOSS
        points[rows[kept]] = moved[kept]
    return points


def _follow(likelihood: Likelihood, points: Floats, rows: Ints, wanted: Floats) -> tuple[Floats, Floats]:
    """Points on edges and their heights, with the other coordinates moved wherever that might regain `wanted`."""
    space = likelihood.space
    reached = likelihood.concentrated(space.constrain(points)[None], rows)[0]
    short = np.flatnonzero((reached < wanted - NO_LOSS) & (reached > wanted - RECOVERABLE))
    if len(short):
        held = space.near_edge(points[short], 0.0)
        points[short] = np.where(held, points[short], climb(likelihood, points[short], rows[short]).points)
        reached = likelihood.concentrated(space.constrain(points)[None], rows)[0]
    return points, reached
