"""Telling a second maximum from a gentle slope.

A restart that cannot win is climbed only roughly, and may stop wherever the ground is nearly level. That does no harm
to the estimate, but a verdict counts the series that have a second maximum. So the close ones are climbed to the end.
"""

import numpy as np

from tsident.inference.climbing import SAME_HEIGHT, SAME_PLACE, Maxima, climb
from tsident.inference.likelihood import Likelihood

CLOSE = 2.5  # In log-likelihood: a little beyond the 1.92 that a 5% test cannot tell from the best.
MOST_TRIED = 4  # Of one series' rivals. The first that is real ends the matter.


def with_rivals_confirmed(likelihood: Likelihood, maxima: Maxima) -> Maxima:
    unsettled = np.ones(len(likelihood.size), dtype=bool)
    for _ in range(MOST_TRIED):
        points, heights = maxima.distinct(2)
        top, rival = heights.T
        unsettled &= (rival > top - CLOSE) & (rival != maxima.heights[0])  # The local search is never rough.
        rows = np.flatnonzero(unsettled)
        if not len(rows):
            break

        climbs = climb(likelihood, points[rows, 1], rows)
        ends = Maxima(np.zeros_like(points[None, :, 1]), np.full((1, len(top)), -np.inf), np.zeros((1, len(top)), bool))
        ends.points[0, rows], ends.converged[0, rows] = climbs.points, climbs.converged
        ends.heights[0, rows] = climbs.values * likelihood.size[rows]

        replaced = unsettled & (np.abs(maxima.points - points[:, 1]).max(axis=2) < SAME_PLACE)
        maxima = Maxima(maxima.points, maxima.heights, maxima.converged & ~replaced).followed_by(ends)
        unsettled &= ~ends.converged[0] | (ends.heights[0] > top - SAME_HEIGHT)
    return maxima
