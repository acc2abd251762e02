"""Structural identifiability at the true values, as the likelihood itself shows it.

What short series identify, longer ones do too. So the work is done on short series, and whatever they leave
unidentified is checked at the study's own n, and then at a much larger one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.inference.model import Model
from tsident.measures import equivalent_values
from tsident.measures.flat_directions import Direction, weak_directions
from tsident.measures.likelihood_ratios import LikelihoodRatios, NotComparable

SHORT, SHORTEST = 100, 24  # Beyond the fewest that can be fitted: for the local analysis, and for the rough search.
MUCH_LARGER, LEAST_LARGE, LARGE_ENOUGH = 10, 2000, 100_000  # "Any n" is so many times n, within these limits.
LONGEST = 1_000_000  # No study has longer series, though theory may be asked about them.
LEAST_ERROR = 1e-7
STILL_EQUIVALENT = 1e-6  # The distance, on longer series, of a point that was found on short ones.


def identify(model: Model, values: Floats, n: int, gaps: Bools | None = None) -> "Identification":
    """Of a model at its `values` (k,), from n times of which those that `gaps` marks are missing."""
    pattern = None if gaps is None or not gaps.any() else gaps.tobytes()
    # Where all times are alike, a longer series than this tells nothing new.
    long = max(LEAST_LARGE, MUCH_LARGER * model.min_observations)
    n = min(n, LONGEST if model.depends_on_time or not _allows(model, min(n, long)) else long)
    return _identification(model, tuple(values.tolist()), n, pattern)


@dataclass(frozen=True)
class Identification:
    """Points have all the model's parameters. Those that the likelihood integrates out are always identified."""

    model: Model
    point: tuple[float, ...]
    n: int
    gaps: bytes | None

    @cached_property
    def values(self) -> Floats:
        return np.array(self.point)

    @property
    def checked(self) -> bool:
        """False if the likelihood could not be computed well enough. Then nothing is found."""
        return self._local[0] is not None

    @property
    def on_edge(self) -> bool:
        """Whether some parameter cannot move both ways."""
        ratios, _ = self._local
        return ratios is not None and bool(ratios.on_edge.any())

    @property
    def precision(self) -> float:
        """The error of the points that are found, as a share of the parameters' sizes."""
        ratios, _ = self._local
        return max(LEAST_ERROR, 10 * float(ratios.tolerance(ratios.truth))) if ratios else np.nan

    @property
    def sizes(self) -> Floats:
        """A large move of each parameter."""
        ratios, _ = self._local
        return np.append(ratios.sizes, np.abs(self.values[len(ratios.sizes) :])) if ratios else np.abs(self.values)

    @cached_property
    def flat(self) -> list[Direction]:
        """A direction that is flat to rounding error only because t is far from 0 does not count."""
        found = [each for each in self._local[1] if each.kind == "flat"]
        moved = self.model.near_origin() if found else None
        if moved is None or not (near := self.of_another(moved, self.values)).checked or len(near.flat) >= len(found):
            return found
        of_powers = np.isin(self.model.parameters, list(self.model.coefficients_of_powers))
        ratios = self._local[0]
        assert ratios
        has_no_effect = ratios.problem.slopes <= ratios.tolerance(ratios.truth)

        def is_rounding(direction: Direction) -> bool:
            moving = self.moving_along([direction])
            # Of several terms, one must be a power of t for them to be collinear here and not there.
            depends_on_origin = moving.sum() == 1 or of_powers[moving].any()
            return bool(depends_on_origin and not has_no_effect[direction.pivot] and not near.lost[moving].all())

        return [each for each in found if not is_rounding(each)]

    @property
    def lacks_digits(self) -> bool:
        """Whether there is such a direction."""
        return len(self.flat) < sum(each.kind == "flat" for each in self._local[1])

    @cached_property
    def singular(self) -> list[Direction]:
        return [each for each in self._local[1] if each.kind == "singular"]

    @cached_property
    def lost(self) -> Bools:
        """The parameters (k,) that move along a flat direction."""
        return self.moving_along(self.flat)

    def moving_along(self, directions: list[Direction]) -> Bools:
        out = np.zeros(len(self.point), dtype=bool)
        for each in directions:
            out[: len(each.moving)] |= each.moving
        return out

    @cached_property
    def flat_points(self) -> Floats:
        """Points (., k) of the flat curves, out to a long way from the truth."""
        points = np.vstack([np.empty((0, len(self.point))), *[self._whole(each.points) for each in self.flat]])
        return np.where(self.lost, points, self.values)

    def tangents(self, directions: list[Direction]) -> Floats:
        """Columns (k, directions), each with a 1 at its pivot."""
        out = np.zeros((len(self.point), len(directions)))
        for column, each in zip(out.T, directions, strict=True):
            move = (self._whole(each.points[:2])[-1] - self.values) * self.moving_along([each])
            column[:] = move / move[each.pivot]
        return out

    @cached_property
    def larger(self) -> "Identification | None":
        """The same at a much larger n, or at the largest that the inputs and times allow. None if there is none."""
        wanted = max(self.n, LEAST_LARGE)
        if self.model.depends_on_time:
            wanted = max(wanted, min(MUCH_LARGER * self.n, LARGE_ENOUGH))
        n = largest(self.n, wanted, partial(_allows, self.model))
        larger = _identification(self.model, self.point, n, self.gaps)
        return larger if (n > self.n or n == wanted) and larger.checked else None

    @cached_property
    def lost_at_any_n(self) -> Bools:
        """Those of `lost` that stay so in far longer series."""
        is_tried = self.flat and self.larger and self.larger.n >= min(MUCH_LARGER * self.n, LEAST_LARGE)
        if not (is_tried and self.larger) or self.model.can_change_late:
            return np.zeros(len(self.point), dtype=bool)
        return self.lost & self.larger.lost

    @cached_property
    def equivalents(self) -> Floats:
        """Separate points (., k) with the truth's distribution, the nearest first. A flat model gets none."""
        ratios, _ = self._local
        if ratios is None or self.flat or (symmetries := self.model.symmetries(self.values)) is None:
            return np.empty((0, len(self.point)))
        if ratios.n < self.n:
            found = self._at_length(ratios.n).equivalents
            return found[self._still_equivalent(found)]

        # Where a parameter acts late, the shortest series say nothing of it.
        shortest = self._at_length(min(self.n, SHORTEST + self.model.min_observations))
        searched = shortest if shortest.checked and not shortest.flat else self
        candidates = symmetries[:, : len(ratios.truth)]
        with np.errstate(all="ignore"):
            if rough := searched._ratios(rough=True):
                candidates = equivalent_values.rough_search(rough, candidates, self.model.comparison_cost)
            found = equivalent_values.confirmed(ratios, candidates)
            # A periodic parameter has its equivalents on both sides.
            mirrored = 2 * ratios.truth - found
            if len(mirrored := mirrored[ratios.distance(mirrored) < equivalent_values.CLOSE]):
                found = equivalent_values.confirmed(ratios, np.vstack([found[:1], mirrored[:1], found[1:]]))
        return self._whole(found)

    def of_another(self, model: Model, values: Floats) -> "Identification":
        """The same for a changed model, with the same times and gaps."""
        return _identification(model, tuple(values.tolist()), self.n, self.gaps)

    # The local analysis.

    @cached_property
    def _local(self) -> tuple[LikelihoodRatios | None, list[Direction]]:
        """The likelihood ratios at the shortest length that tells all that n does, and its weak directions."""
        if self.n > (length := SHORT + self.model.min_observations) and (short := self._at_length(length)).checked:
            ends = [
                each.points[pick(each.points[:, each.pivot])] for each in short.flat for pick in (np.argmin, np.argmax)
            ]
            if not short.singular and self._still_equivalent(np.array(ends)).all():
                return short._local
        ratios = self._ratios()
        with np.errstate(all="ignore"):
            return ratios, weak_directions(ratios) if ratios else []

    def _still_equivalent(self, points: Floats) -> Bools:
        """Which points (., k) that short series cannot tell from the truth stay so at this n."""
        if not len(points) or not (ratios := self._ratios()):
            return np.full(len(points), not self.model.depends_on_time)
        points = points[:, : len(ratios.truth)]
        return ratios.distance(points) <= STILL_EQUIVALENT + ratios.tolerance(points, ratios.rounding_at(points))

    def _ratios(self, rough: bool = False) -> LikelihoodRatios | None:
        if not _allows(self.model, self.n):
            return None
        gaps = None if self.gaps is None else np.frombuffer(self.gaps, bool).reshape(-1, *self.model.observation_shape)
        try:
            with np.errstate(all="ignore"):
                return LikelihoodRatios(self.model, self.values, self.n, gaps, rough)
        except NotComparable:
            return None

    def _at_length(self, n: int) -> "Identification":
        return _identification(self.model, self.point, n, self.gaps)

    def _whole(self, points: Floats) -> Floats:
        return np.hstack([points, np.tile(self.values[points.shape[1] :], (len(points), 1))])


_identification = lru_cache(maxsize=32)(Identification)


def _allows(model: Model, n: int) -> bool:
    try:
        model.check_length(n)
    except KeyedError:
        return False
    return True


def largest(low: int, high: int, allows: Callable[[int], bool]) -> int:
    """The greatest length up to `high` that is allowed, given that `low` is. Past 1,000 it is found to within 1%."""
    if allows(high):
        return high
    while high - low > (low // 100 if low > 1000 else 1):
        middle = (low + high) // 2
        low, high = (middle, high) if allows(middle) else (low, middle)
    return low
