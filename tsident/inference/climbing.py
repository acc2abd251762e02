"""Climbing a likelihood from given starts: each to its top, or as a race that only the most promising finish."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.numerics import Objective
from tsident.numerics.optimise import TOLERANCE, Climbs, Stage, maximise

SAME_HEIGHT = 1e-3  # Log-likelihoods this close are one maximum, or lie along one flat ridge.
OF_INTEREST = 5.0  # A maximum this far below a known one bears on no estimate, interval or verdict.
SAME_PLACE = 0.1  # Points this close, in free numbers, are one maximum.
AT_EDGE = 0.03  # A free number this close to an edge has next to no gradient.
MAX_REFLECTIONS = 3  # A climb that keeps leaving the admissible region is running along its boundary.
# What a maximum must gain to be preferred. Both are above rounding error, and far below `SAME_HEIGHT`.
OVER_A_CONVERGED_ONE = 1e-5
OVER_THE_LOCAL_ONE = 1e-6

SMALL = 3  # With up to this many coordinates, climbs are so short that a race would save nothing.
LARGE = 12  # With more than this many, exact steps are so dear that few are taken.
SCOUTING = (Stage(central=False, steps=20, steps_per_coordinate=5),)  # Enough to tell which way a climb is bound.
SCOUTING_TOLERANCE = 1e-7
# Scouts that stop short of one maximum look like several. With fewer finalists, they crowd true second maxima out.
FINALISTS = 12
FINALISTS_IF_LARGE = 4  # The sampler and the profile use up to this many maxima.
LAST_STEPS = (Stage(central=False, steps=30, steps_per_coordinate=0),)


@dataclass(frozen=True)
class Maxima:
    """Where climbs ended, for each series. In a search's result, climb 0 is the local search."""

    points: Floats  # (climbs, count, m), free numbers
    heights: Floats  # (climbs, count), log-likelihoods of the standardised data; -inf for a climb that found nothing
    converged: Bools  # (climbs, count)

    def best(self) -> tuple[Floats, Floats, Bools]:
        """Each series' highest maximum: its point, its height, and whether its climb converged."""
        handicap = np.where(self.converged, 0.0, OVER_A_CONVERGED_ONE)
        handicap[0] -= OVER_THE_LOCAL_ONE
        pick = np.argmax(self.heights - handicap, axis=0), np.arange(self.heights.shape[1])
        return self.points[pick], self.heights[pick], self.converged[pick]

    def distinct(self, most: int) -> tuple[Floats, Floats]:
        """The highest different maxima: points (count, most, m) and heights (count, most), padded with NaN and -inf."""
        point, height, _ = self.best()
        left, each = np.where(self.converged, self.heights, -np.inf), np.arange(len(point))
        points, heights = [], []
        for _ in range(most):
            points.append(np.where(np.isfinite(height)[:, None], point, np.nan))
            heights.append(height)
            close = np.abs(self.points - point).max(axis=2, initial=0.0) < SAME_PLACE
            left = np.where(close | (left > height - SAME_HEIGHT), -np.inf, left)
            pick = np.argmax(left, axis=0)
            point, height = self.points[pick, each], left[pick, each]
        return np.stack(points, axis=1), np.stack(heights, axis=1)

    def followed_by(self, more: "Maxima") -> "Maxima":
        return Maxima(
            np.concatenate([self.points, more.points]),
            np.concatenate([self.heights, more.heights]),
            np.concatenate([self.converged, more.converged]),
        )


def is_small(likelihood: Likelihood, maxima: Maxima) -> bool:
    """Whether the model has only a few coordinates besides a mean, whether or not the search concentrates that out."""
    searched = likelihood.model.parameters[: maxima.points.shape[2]]
    return len(set(searched) - {"mean"}) <= SMALL


def climb(likelihood: Likelihood, starts: Floats, rows: Ints, known: Floats | None = None) -> Climbs:
    """From free numbers (B, m) to their tops. Values are per observation, and `known` is as in `maximise`."""
    if starts.shape[1] <= LARGE:
        return _climb(likelihood, likelihood.concentrated, starts, rows, known)
    rough = climb_roughly(likelihood, starts, rows, known)
    exact = _per_observation(likelihood, likelihood.concentrated)
    last = maximise(exact, rough.points, rows, known, stages=LAST_STEPS)
    ends = Climbs(likelihood.space.fold(last.points), last.values, last.converged | rough.converged, last.joined)
    # A climb towards a unit root can end so near it that, by rounding, the exact likelihood has no value there.
    lost = np.flatnonzero(np.isfinite(rough.values) & ~np.isfinite(last.values))
    if len(lost):
        ends.place(lost, _climb(likelihood, likelihood.concentrated, starts[lost], rows[lost], None))
    return ends


def climb_roughly(likelihood: Likelihood, starts: Floats, rows: Ints, known: Floats | None = None) -> Climbs:
    """The same, on `Likelihood.rough`."""
    return _climb(likelihood, likelihood.rough, starts, rows, known)


def climb_from(likelihood: Likelihood, starts: Floats, so_far: Maxima, may_join: bool = True) -> Maxima:
    """`so_far`, and the maxima that `starts` (R, count, m) lead to. Starts are box coordinates, or NaN for none.

    A climb is given up once it cannot matter, or, with `may_join`, once it comes near the best maximum so far.
    """
    if not np.isfinite(starts).all(axis=2).any():
        return so_far
    point, height, converged = so_far.best()
    top = np.where(converged, height, np.nan) / likelihood.size
    place = point if may_join else np.full_like(point, np.inf)
    known = np.column_stack([place, top, top - OF_INTEREST / likelihood.size])
    free = likelihood.space.release(starts)
    free[np.isnan(starts)] = np.nan
    if is_small(likelihood, so_far):
        return so_far.followed_by(_each(likelihood, climb, free, known))
    return so_far.followed_by(_race(likelihood, free, known, height))


def _race(likelihood: Likelihood, starts: Floats, known: Floats, to_beat: Floats) -> Maxima:
    """Scout from every start, take the best few to their tops, and finish a winner on the exact likelihood.

    Most of a full climb's steps gain its last digits, or crawl along a ridge, and a loser needs neither.
    """
    scouts = _each(likelihood, _scout, starts, known)
    heights = np.where(np.abs(scouts.heights - to_beat) < SAME_HEIGHT, -np.inf, scouts.heights)
    places = FINALISTS if starts.shape[2] <= LARGE else FINALISTS_IF_LARGE
    most_left = max(1, np.isfinite(heights).sum(axis=0).max())
    promising, _ = Maxima(scouts.points, heights, np.isfinite(heights)).distinct(min(places, most_left))
    finalists = _each(likelihood, climb_roughly, promising.swapaxes(0, 1), known)

    rows = np.flatnonzero(finalists.heights.max(axis=0) > to_beat)
    winner = np.argmax(finalists.heights, axis=0)[rows], rows
    finished = climb(likelihood, finalists.points[winner], rows)
    # A runner-up at the winner's height is the same maximum, and its rough height must not displace the exact one.
    finalists.heights[:, rows] = np.where(
        finalists.heights[:, rows] > finalists.heights[winner] - SAME_HEIGHT, -np.inf, finalists.heights[:, rows]
    )
    finalists.points[winner], finalists.converged[winner] = finished.points, finished.converged
    finalists.heights[winner] = finished.values * likelihood.size[rows]
    return finalists


def _scout(likelihood: Likelihood, starts: Floats, rows: Ints, known: Floats) -> Climbs:
    objective = _per_observation(likelihood, likelihood.rough)
    unknown_height = known.copy()
    unknown_height[:, -2] = np.where(np.isfinite(known[:, 0]), known[:, -2], np.nan)
    scouts = maximise(objective, starts, rows, unknown_height, SCOUTING_TOLERANCE, SCOUTING)
    scouts.points = likelihood.space.fold(scouts.points)
    return scouts


def _each(likelihood: Likelihood, climber: Callable[..., Climbs], starts: Floats, known: Floats) -> Maxima:
    """Run `climber` from those of the free numbers `starts` (R, count, m) that are not NaN."""
    which, rows = np.nonzero(np.isfinite(starts).all(axis=2))
    climbs = climber(likelihood, starts[which, rows], rows, known[rows])
    ends = Maxima(np.zeros(starts.shape), np.full(starts.shape[:2], -np.inf), np.zeros(starts.shape[:2], dtype=bool))
    ends.points[which, rows], ends.converged[which, rows] = climbs.points, climbs.converged
    ends.heights[which, rows] = np.where(climbs.joined, -np.inf, climbs.values * likelihood.size[rows])
    return ends


def _per_observation(likelihood: Likelihood, score: Objective) -> Objective:
    """`score` of free numbers, on the scale that the optimiser expects."""
    return lambda free, rows: score(likelihood.space.constrain(free), rows) / likelihood.size[rows]


def _climb(likelihood: Likelihood, score: Objective, starts: Floats, rows: Ints, known: Floats | None) -> Climbs:
    objective, space = _per_observation(likelihood, score), likelihood.space
    climbs = maximise(objective, starts, rows, known)
    for _ in range(MAX_REFLECTIONS):
        ends = space.constrain(climbs.points)
        within = likelihood.reflected(ends)
        if within is ends:
            break
        moved = np.flatnonzero((np.abs(within - ends) > 0).any(axis=1) & ~climbs.joined)
        if not len(moved):
            break
        theirs = None if known is None else known[moved]
        climbs.place(moved, maximise(objective, space.release(within[moved]), rows[moved], theirs))
    climbs.points = space.fold(climbs.points)

    stuck, inside = _stuck_on_an_edge(likelihood, objective, climbs, rows)
    if len(stuck):
        climbs.place(stuck, _climb(likelihood, score, inside, rows[stuck], None))
    return climbs


def _stuck_on_an_edge(likelihood: Likelihood, objective: Objective, climbs: Climbs, rows: Ints) -> tuple[Ints, Floats]:
    """The climbs that would rise by a step inwards, and those steps' ends.

    On an edge the gradient vanishes whichever way the ground slopes.
    """
    space, m = likelihood.space, climbs.points.shape[1]
    which, coordinate = np.nonzero(space.near_edge(climbs.points, AT_EDGE) & ~climbs.joined[:, None])
    if not len(which):
        return which, np.empty((0, m))
    inside = space.off_edges(climbs.points[which], 2 * AT_EDGE * np.eye(m)[coordinate])
    higher = objective(inside[None], rows[which])[0] > climbs.values[which] + TOLERANCE
    stuck, first = np.unique(which[higher], return_index=True)
    return stuck, inside[higher][first]
