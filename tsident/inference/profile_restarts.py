"""Looking past the limits that walks have found, for values that the likelihood-ratio test accepts after all.

A walk follows one branch of the profile. Another branch can overtake it on the way, and what the test accepts can fall
into pieces. So for each limit the likelihood is maximised afresh, from many starts, over all the values beyond it.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.inference.climbing import Maxima
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import completed
from tsident.inference.penalised import Holder

MOST_MAXIMA = 8
CLEAR_OF_EDGES = 0.2  # In free numbers. Nearer to an edge, a search feels too little of the slope that leads away.
MARGIN = 0.04  # In log-likelihood: more than the penalty's slack gains on the branch that the walk took.
MAX_NUMBERS = 2_000_000  # Searches times their coordinates squared, at a time.


def restart_points(likelihood: Likelihood, maxima: Maxima) -> Floats:
    """Free numbers (count, J, k), padded with NaN: the maxima, and the starts of the family's global search."""
    space = likelihood.space
    best = space.constrain(maxima.best()[0])
    starts = np.concatenate([likelihood.restarts(best), likelihood.nearby(best, np.arange(len(best)))])
    free = np.where(np.isnan(starts), np.nan, space.release(starts)).swapaxes(0, 1)
    return completed(likelihood, np.concatenate([maxima.distinct(MOST_MAXIMA)[0], free], axis=1))


def beyond_limits(holder: Holder, starts: Floats, ends: Floats, limits: Floats, steps: Floats, least: Floats) -> Floats:
    """For each of B limits, the furthest accepted point (B, k) to walk on from; NaN if there is none.

    `starts` (count, J, k) are by series. Each limit has the point `ends` (B, k) where its walk ended, a scale `steps`
    (B,) whose sign is its side, and the `least` log-likelihood (B,) that the test accepts.
    """
    _, many, k = starts.shape
    starts = holder.likelihood.space.off_edges(starts, CLEAR_OF_EDGES)
    heights = holder.at(ends).height
    known = np.column_stack([ends, np.fmax(heights, least) + MARGIN, least])
    # A walk that ended well inside the interval has met a wall, or has only been misled by a search that failed.
    furthest = np.where((heights > least + MARGIN)[:, None], ends, np.nan)
    size = max(1, MAX_NUMBERS // (many * k * k))
    for first in range(0, len(limits), size):
        # There is a search for each limit and start.
        limit, start = np.nonzero(np.isfinite(starts[holder.rows[first : first + size]]).all(axis=2))
        limit += first
        searches = holder.only(limit)
        found, scores = searches.push(starts[searches.rows, start], limits[limit], steps[limit], known[limit])

        past = (found.reached[:, 0] - limits[limit]) / steps[limit]
        accepted = np.flatnonzero(scores > least[limit] + np.where(past > 0, 0.0, MARGIN))
        furthest_first = accepted[np.argsort(-past[accepted], kind="stable")]
        short, best = np.unique(limit[furthest_first], return_index=True)
        furthest[short] = found.free[furthest_first[best]]
    return furthest
