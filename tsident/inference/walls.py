"""Constraints that no box of coordinates can say, and how a search slides along them.

Each series has a *centre*, a point well inside the constraints. A point outside is projected onto the *wall* along the
line to that centre, which needs no derivatives and never leaves the box. A search scores it there, less a penalty.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import completed, find_maxima
from tsident.numerics import Objective
from tsident.numerics.optimise import maximise
from tsident.numerics.space import Space

# Distances are in free numbers.
STIFFNESS = 1.0  # Of the quadratic penalty, for each observation.
BAND = 1e-3  # The penalty begins so far out. A search then ends clear of the wall itself, where the score has a kink.
PROBE = 1e-4  # The step inwards that tells whether the likelihood rises that way.
ON_THE_WALL = 1e-4
CLEARANCE = 1e-8  # The share of the way to the centre by which a projection keeps inside, whatever the rounding.
MOST_STEPS, PRECISION = 100, 1e-14  # Of the search for the wall, in shares of the line.
CANDIDATES, AT_A_TIME = 256, 16  # For a first point inside.
REACHES = np.append(0.0, np.geomspace(1e-6, 1.0, 21))  # How far each way from it the walls are looked for.
CENTRING_ROUNDS = 3
BEYOND = 1.1  # A point that is kept on a wall looks for it up to so many times its own distance from the centre.
FREE_MAXIMA = 3


@dataclass(frozen=True, eq=False)
class Wall:
    """One constraint, or several that share parameters."""

    coordinates: Bools  # (k,): those that it depends on
    # Of box coordinates (P, m) and their series (P,): continuous, and negative or NaN just where it is broken.
    margin: Callable[[Floats, Ints], Floats]

    def holds(self, box: Floats, rows: Ints) -> Bools:
        """At points (..., B, m)."""
        each = np.broadcast_to(rows, box.shape[:-1])
        return (self.margin(box.reshape(-1, box.shape[-1]), each.ravel()) >= 0).reshape(each.shape)


class Walls:
    """Methods take all the box coordinates, or the first few, which must include all that are constrained."""

    def __init__(self, walls: Sequence[Wall], space: Space, size: Floats) -> None:
        self.walls, self.space, self.size = walls, space, size

    def for_rows(self, rows: Ints) -> "Walls":
        """The same walls for B searches, each numbered by its place in `rows` (B,), which are their series."""

        def renumbered(wall: Wall) -> Wall:
            return Wall(wall.coordinates, lambda box, searches: wall.margin(box, rows[searches]))

        out = Walls([renumbered(wall) for wall in self.walls], self.space, self.size[rows])
        out._centres = [centres[rows] for centres in self._centres]
        return out

    def admit(self, box: Floats, rows: Ints) -> Bools:
        """Which points (..., B, m) obey every constraint."""
        inside = np.ones(box.shape[:-1], dtype=bool)
        for wall in self.walls:
            inside &= wall.holds(box, rows)
        return inside

    def within(self, score: Objective, box: Floats, rows: Ints) -> Floats:
        """`score` (S, B), and minus infinity outside."""
        return np.where(self.admit(box, rows), score(box, rows), -np.inf) if self.walls else score(box, rows)

    def sliding(self, score: Objective, box: Floats, rows: Ints) -> Floats:
        """`score` (S, B), continued outside so that its maxima are the constrained ones, at their own values.

        A point outside has its projection's score, less a penalty. Where the score rises inwards from the wall, it
        also falls outwards at the same rate, which leads a search back in.
        """
        if not self.walls:
            return score(box, rows)
        points, each = box.reshape(-1, box.shape[2]), np.tile(rows, len(box))
        on_wall, out = points.copy(), np.zeros(len(points))
        crossed = []
        for wall, centre in zip(self.walls, self._centres, strict=True):
            outside = np.flatnonzero(~wall.holds(points, each) & np.isfinite(points).all(axis=1))
            if len(outside):
                moves = _moves_inside(wall, centre, points[outside], each[outside])
                on_wall[outside] += moves
                crossed.append((outside, moves))
        scores = score(on_wall.reshape(box.shape), rows).ravel()
        for outside, moves in crossed:
            here, of = on_wall[outside], each[outside]
            distance = np.linalg.norm(self.space.release(here) - self.space.release(here - moves), axis=1)
            inwards = here + moves * (PROBE / np.maximum(distance, 1e-12))[:, None]
            rise = np.fmax(score(inwards[None], of)[0] - scores[outside], 0.0) / PROBE
            out[outside] -= rise * distance + STIFFNESS * self.size[of] * np.maximum(distance - BAND, 0.0) ** 2
        return (scores + out).reshape(box.shape[:2])

    def projected(self, box: Floats, rows: Ints) -> Floats:
        """Points (..., B, m), with those outside brought onto the wall."""
        return self._moved(box, rows, mirrored=False)

    def mirrored(self, box: Floats, rows: Ints) -> Floats:
        """Starts (..., B, m), with those outside brought inside: a point r times the wall's distance goes to 1 / r."""
        return self._moved(box, rows, mirrored=True)

    def touched(self, box: Floats, rows: Ints) -> Bools:
        """Which points (B, k) are on each wall: (walls, B)."""
        out = np.zeros((len(self.walls), len(box)), dtype=bool)
        for on_it, wall in zip(out, self.walls, strict=True):
            steps = ON_THE_WALL * np.eye(box.shape[1])[wall.coordinates, None]
            around = self.space.constrain(self.space.release(box) + np.concatenate([steps, -steps]))
            on_it |= ~wall.holds(around, rows).all(axis=0)
        return out & np.isfinite(box).all(axis=1)

    def kept_on(self, box: Floats, rows: Ints, touched: Bools, fixed: Bools) -> tuple[Floats, Floats]:
        """Points (S, B, k) taken, from either side, onto the walls that are `touched` (walls, B).

        The coordinates that are `fixed` (B, k) stay. With the points come the squared shares (S, B) that they moved by.
        """
        points, squares = box.copy(), np.zeros(box.shape[:2])
        for wall, centres, on_it in zip(self.walls, self._centres, touched, strict=True):
            some = np.flatnonzero(on_it)
            here, each = box[:, some].reshape(-1, box.shape[2]), np.tile(rows[some], len(box))
            line = (here - centres[each]) * np.tile(wall.coordinates & ~fixed[some], (len(box), 1))
            share = BEYOND * _share_inside(wall, here - line, BEYOND * line, each) * (1 - CLEARANCE) - 1
            points[:, some] += (share[:, None] * line).reshape(len(box), len(some), box.shape[2])
            squares[:, some] += share.reshape(len(box), len(some)) ** 2
        return points, squares

    def _moved(self, box: Floats, rows: Ints, mirrored: bool) -> Floats:
        if not self.walls or not box.size:
            return box
        points, each = box.reshape(-1, box.shape[-1]).copy(), np.broadcast_to(rows, box.shape[:-1]).ravel()
        for wall, centre in zip(self.walls, self._centres, strict=True):
            outside = np.flatnonzero(~wall.holds(points, each) & np.isfinite(points).all(axis=1))
            points[outside] += _moves_inside(wall, centre, points[outside], each[outside], mirrored)
        return points.reshape(box.shape)

    @cached_property
    def _centres(self) -> list[Floats]:
        """For each wall, box coordinates (count, k). NaN for a series that has no point inside."""
        return [self.space.constrain(self._centred(wall, self._first_inside(wall))) for wall in self.walls]

    def _first_inside(self, wall: Wall) -> Floats:
        """Free numbers (count, k): the first of a widening cloud that is inside, or else the end of a climb inwards."""
        space, k = self.space, len(wall.coordinates)
        lower, upper = space.edge(np.full(k, -1.0)), space.edge(np.ones(k))
        ordinary = np.where(lower == upper, space.release(np.ones(k)), 0.0)  # On a half-line, the usual size.
        widths = np.geomspace(0.05, 10.0, CANDIDATES)[:, None] * wall.coordinates
        cloud = space.fold(ordinary + widths * np.random.default_rng(0).normal(size=widths.shape))

        out, rows = np.full((len(self.size), k), np.nan), np.arange(len(self.size))
        for points in np.split(cloud, CANDIDATES // AT_A_TIME):
            inside = wall.holds(np.repeat(space.constrain(points)[:, None], len(rows), axis=1), rows)
            found = inside.any(axis=0)
            out[rows[found]], rows = points[inside.argmax(axis=0)[found]], rows[~found]
            if not len(rows):
                return out

        def margin(free: Floats, of: Ints) -> Floats:
            margins = wall.margin(space.constrain(free).reshape(-1, k), np.tile(of, len(free))).reshape(free.shape[:2])
            return np.arcsinh(np.minimum(margins, 1.0))

        scores = np.nan_to_num(margin(np.repeat(cloud[:, None], len(rows), axis=1), rows), nan=-np.inf)
        climbs = maximise(margin, cloud[scores.argmax(axis=0)], rows, tolerance=1e-30)
        out[rows] = np.where(climbs.values[:, None] >= 0, space.fold(climbs.points), np.nan)
        return out

    def _centred(self, wall: Wall, free: Floats) -> Floats:
        """The points (count, k), with each coordinate in turn moved to the middle of its room."""
        rows = np.arange(len(free))
        for j in np.tile(np.flatnonzero(wall.coordinates), CENTRING_ROUNDS):
            tried = np.tile(free, (2, len(REACHES), 1, 1))
            tried[..., j] += np.array([REACHES, -REACHES])[..., None]
            inside = wall.holds(self.space.constrain(tried), rows) & (self.space.slope(tried)[..., j] > 0)
            inside[:, 0] = True
            ahead, behind = REACHES[np.logical_and.accumulate(inside, axis=1).sum(axis=1) - 1]
            moved = free + np.outer((ahead - behind) / 2, np.arange(free.shape[1]) == j)
            free = np.where(wall.holds(self.space.constrain(moved), rows)[:, None], moved, free)
        return free


def walls_of(likelihood: Likelihood) -> Walls:
    """A likelihood that has constraints keeps them as its `walls`."""
    return getattr(likelihood, "walls", None) or Walls((), likelihood.space, likelihood.size)


def free_maxima(unconstrained: Likelihood) -> Floats:
    """The highest maxima without the constraints, as starts (R, count, k) for the search with them."""
    points = completed(unconstrained, find_maxima(unconstrained, "global").distinct(FREE_MAXIMA)[0]).swapaxes(0, 1)
    return np.where(np.isnan(points), np.nan, unconstrained.space.constrain(np.nan_to_num(points)))


def _moves_inside(wall: Wall, centres: Floats, points: Floats, rows: Ints, mirrored: bool = False) -> Floats:
    """What takes points (P, m) that are outside to the wall, or to their mirror images."""
    m = points.shape[1]
    line = np.where(wall.coordinates[:m], points - centres[rows, :m], 0.0)
    share = _share_inside(wall, points - line, line, rows)
    return ((share**2 if mirrored else share * (1 - CLEARANCE)) - 1)[:, None] * line


def _share_inside(wall: Wall, starts: Floats, lines: Floats, rows: Ints) -> Floats:
    """How much of each line (P, m) comes before the wall. NaN unless it starts inside and ends outside.

    It is Chandrupatla's method: inverse quadratic interpolation where that is safe, and otherwise bisection.
    """

    def margin(shares: Floats, some: Ints) -> Floats:
        return wall.margin(starts[some] + shares[:, None] * lines[some], rows[some])

    # The newest point, the one across the wall from it, and the one last dropped; with their margins.
    on, out = np.arange(len(rows)), np.full(len(rows), np.nan)
    new, across = np.ones(len(on)), np.zeros(len(on))
    at_new, at_across = margin(new, on), margin(across, on)
    step, going = np.full(len(on), 0.5), (at_across >= 0) & ~(at_new >= 0)
    for _ in range(MOST_STEPS):
        on, (new, across, at_new, at_across, step) = (
            on[going],
            np.array([new, across, at_new, at_across, step])[:, going],
        )
        if not len(on):
            break
        tried = new + step * (across - new)
        found = margin(tried, on)
        same_side = (found >= 0) == (at_new >= 0)
        old, at_old = np.where(same_side, [new, at_new], [across, at_across])
        across, at_across = np.where(same_side, [across, at_across], [new, at_new])
        new, at_new = tried, found
        out[on] = np.minimum(new, across)

        with np.errstate(all="ignore"):
            place, rise = (new - across) / (old - across), (at_new - at_across) / (at_old - at_across)
            safe = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place)
            step = at_new / (at_across - at_new) * at_old / (at_across - at_old)
            step += (old - new) / (across - new) * at_new / (at_old - at_new) * at_across / (at_old - at_across)
            least = PRECISION * np.maximum(new, across) / np.abs(across - new)
        step, going = np.clip(np.where(safe, step, 0.5), least, 1 - least), least < 0.5
    return out
