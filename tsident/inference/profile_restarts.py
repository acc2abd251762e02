"""Looking past the limits that walks have found, for values that the likelihood-ratio test accepts after all.

A walk follows one branch of the profile. Another branch can overtake it on the way, and what the test accepts can fall
into pieces. So for each limit the likelihood is maximised afresh, from many starts, over all the values beyond it.
"""

from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.climbing import Maxima
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import completed
from tsident.inference.penalised import OFF_EDGE, Holder
from tsident.inference.walls import walls_of

MOST_MAXIMA = 8
CLEAR_OF_EDGES = 0.2  # In free numbers. Nearer to an edge, a search feels too little of the slope that leads away.
MARGIN = 0.04  # In log-likelihood: more than the penalty's slack gains on the branch that the walk took.
PATIENCE = 2.0  # In log-likelihood: how much lower a search from a mode must be bound for, to be given up.
SHORT_STEP = 3.0  # In free numbers, times the observations: about the distance from one mode to the next.
MAX_NUMBERS = 2_000_000  # Searches times their coordinates squared, at a time.


@runtime_checkable
class HasManyModes(Protocol):
    """A model whose likelihood may have about as many modes as observations, of which a search climbs only a few."""

    @property
    def curve_parameters(self) -> frozenset[str]:
        """Those along which the modes lie, such as a frequency or a break date."""

    def modes_within(self, likelihood: Likelihood, maxima: Floats, rows: Ints, drop: float) -> Floats:
        """Values (R, B, k) near each mode that may be within `drop` of the `maxima` (B, k), padded with NaN.

        Both are in the data's units, and `rows` (B,) are the series of the model's own `likelihood`.
        """


def restart_points(likelihood: Likelihood, maxima: Maxima) -> Floats:
    """Free numbers (count, J, k), padded with NaN: the maxima, and the starts of the family's global search."""
    space = likelihood.space
    best = space.constrain(maxima.best()[0])
    starts = np.concatenate([likelihood.restarts(best), likelihood.nearby(best, np.arange(len(best)))])
    free = np.where(np.isnan(starts), np.nan, space.release(starts)).swapaxes(0, 1)
    return completed(likelihood, np.concatenate([maxima.distinct(MOST_MAXIMA)[0], free], axis=1))


def close_modes(likelihood: Likelihood, best: Floats, drop: float) -> Floats:
    """Free numbers (count, J, k) near the modes that may be within `drop` of the maxima `best` (count, k)."""
    space, rows = likelihood.space, np.flatnonzero(np.isfinite(best).all(axis=1))
    if not (isinstance(likelihood.model, HasManyModes) and len(rows)):
        return np.empty((len(best), 0, best.shape[1]))
    values = likelihood.in_data_units(likelihood.values(space.constrain(best[rows])), rows)
    modes = likelihood.model.modes_within(likelihood, values, rows, drop)
    box = walls_of(likelihood).mirrored(likelihood.box_at(modes, rows), rows)
    out = np.full((len(box), *best.shape), np.nan)
    out[:, rows] = np.where(np.isnan(box), np.nan, space.release(box))
    return out.swapaxes(0, 1)


def beyond_limits(
    holder: Holder, restarts: Floats, modes: Floats, ends: Floats, limits: Floats, steps: Floats, least: Floats
) -> Floats:
    """For each of B limits, the most promising accepted point (B, k) to walk on from; NaN if there is none.

    The `restarts` and `modes` (count, ., k) are by series. Each limit has the point `ends` (B, k) where its walk ended,
    a scale `steps` (B,) whose sign is its side, and the `least` log-likelihood (B,) that the test accepts.
    """
    space, on_curves = holder.likelihood.space, _curve_coordinates(holder.likelihood)
    modes = space.off_edges(modes, np.where(on_curves, OFF_EDGE, CLEAR_OF_EDGES))
    starts = np.concatenate([space.off_edges(restarts, CLEAR_OF_EDGES), modes], axis=1)
    _, many, k = starts.shape
    logliks = holder.at(ends).height
    known = np.column_stack([ends, np.fmax(logliks, least) + MARGIN, least])
    # A walk that ended well inside the interval has met a wall, or has only been misled by a search that failed.
    furthest = np.where((logliks > least + MARGIN)[:, None], ends, np.nan)
    size = max(1, MAX_NUMBERS // (many * k * k))
    for first in range(0, len(limits), size):
        # There is a search for each limit and start.
        limit, start = np.nonzero(np.isfinite(starts[holder.rows[first : first + size]]).all(axis=2))
        limit += first
        searches = holder.only(limit)
        from_mode, give_up = start >= restarts.shape[1], known[limit]
        give_up[from_mode, -1] -= PATIENCE
        # A full step along a curve's parameter would hop to another mode.
        lengths = np.where(from_mode[:, None] & on_curves, SHORT_STEP / holder.likelihood.size[searches.rows, None], 1)
        searches = replace(searches, axes=searches.axes * lengths[:, None])
        found, scores = searches.push(starts[searches.rows, start], limits[limit], steps[limit], give_up)

        past = (found.reached[:, 0] - limits[limit]) / steps[limit]
        accepted = np.flatnonzero(scores > least[limit] + np.where(past > 0, 0.0, MARGIN))
        # In standard deviations: how far past the limit a walk from each might get.
        reach = past[accepted] + np.sqrt(2 * (scores - least[limit])[accepted])
        furthest_first = accepted[np.argsort(-reach, kind="stable")]
        short, best = np.unique(limit[furthest_first], return_index=True)
        furthest[short] = found.free[furthest_first[best]]
    return furthest


def _curve_coordinates(likelihood: Likelihood) -> Bools:
    model, k = likelihood.model, len(likelihood.space.coordinates)
    if not isinstance(model, HasManyModes):
        return np.zeros(k, dtype=bool)
    return np.isin(model.parameters[:k], list(model.curve_parameters))
