"""Any family's likelihood with some parameters held at given values."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.slices import Slice
from tsident.inference.structure import Structure
from tsident.inference.walls import Wall, Walls
from tsident.numerics.matrices import inverse, sandwich

# A search that goes through the wall is scored on it, less this times the squared distance, for each observation.
# It then slides along the wall to the best point there, and ends outside by about a hundred-thousandth.
WALL_STIFFNESS = 1e4
LEEWAY = 0.01  # How far a likelihood that is smooth past an edge is followed, so that its curvature can be measured.
ON_THE_WALL = 0.015  # In free numbers.
STEPS_BACK = np.geomspace(1e-9, 1.0, 70)  # Shares of the way from a point outside the wall to one inside.
SCATTERED = 6  # Restarts spread over the space. The family's own lie where the free model's maxima do.


class HeldLikelihood(Likelihood):
    def __init__(self, model: Structure, whole: Likelihood, fixed: Mapping[str, float]) -> None:
        """`model` has the free parameters, and `fixed` the others, in the data's units."""
        names, k = whole.model.parameters, len(whole.space.coordinates)
        held = np.isin(names, list(fixed))
        given = np.array([fixed[name] for name in names if name in fixed])
        standardised = (given - whole.shift[:, held]) / whole.scale[:, held]

        self.model, self.whole = model, whole
        self.slice = Slice(whole.space, whole.values, whole.box, held[:k])
        self._held_values, self._held_effects = np.hsplit(standardised, [held[:k].sum()])
        self._is_held_effect = held[k:]  # Among the parameters that the family integrates out.
        self.space, self.shift, self.scale = self.slice.space, whole.shift[:, ~held], whole.scale[:, ~held]
        self.size = whole.size + self._is_held_effect.sum()
        self.offset = whole.offset - np.log(whole.scale[:, k:][:, self._is_held_effect]).sum(axis=1)

        # The family's closed forms for its last coordinates hold only while all of those are free.
        self._whole_start = whole.start()
        searched = self._whole_start.shape[1]
        self._concentrates = searched < k and not held[searched:].any()
        self._whole_searched = searched if self._concentrates else k
        self._searched = int(self.slice.free[: self._whole_searched].sum())

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        whole = self._to_whole(box, rows)
        leeway = [LEEWAY if getattr(each, "mirrored", False) else 0.0 for each in self.whole.space.coordinates]
        inside = np.asarray((np.abs(self.slice.beyond(whole)) <= leeway).all(axis=-1))
        scores = self._score(np.where(inside[..., None], whole, self.slice.ordinary), rows)
        return np.where(inside, scores, -np.inf)

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        whole = self._to_whole(box, rows)
        beyond = self.slice.beyond(whole)
        on_wall = np.where(beyond == 0, whole, np.clip(whole, self.slice.lower, self.slice.upper))
        if self._concentrates:
            scores = self.whole.concentrated(on_wall[..., : self._whole_searched], rows)
        else:
            scores = self._score(on_wall, rows)
        return np.where(self._is_reflected(on_wall), -np.inf, scores) - WALL_STIFFNESS * self.size[rows] * (
            beyond**2
        ).sum(axis=-1)

    def start(self) -> Floats:
        return self._inside

    def restarts(self, found: Floats) -> Floats:
        """The family's own, and more if it searches what is held. A start that cannot be scored moves to the middle."""
        rows, m = np.arange(len(found)), self._whole_start.shape[1]
        whole = np.clip(self._to_whole(found, rows), self.slice.lower, self.slice.upper)
        starts = [*self.whole.restarts(whole[:, :m])]
        if starts and self.slice.held[:m].any():
            starts += self._scattered(whole[:, :m])
        unscored = ~np.isfinite(self.concentrated(found[None], rows)[0])
        if unscored.any():
            middle = self.slice.ordinary[:m]
            starts += [
                np.where(unscored[:, None], middle + share * (self._whole_start - middle), np.nan)
                for share in (0.5, 0.0)
            ]
        return np.array([self._moved_in(start) for start in starts]).reshape(len(starts), *found.shape)

    def complete(self, box: Floats, rows: Ints) -> Floats:
        box = self._back_inside(box, rows)
        if not self._concentrates:
            return box
        whole = self.whole.complete(self._to_whole(box, rows)[:, : self._whole_searched], rows)
        return np.hstack([box, whole[:, self._whole_searched :]])

    def values(self, box: Floats) -> Floats:
        return self.slice.values(box)

    def box(self, values: Floats) -> Floats:
        return self.slice.box(values)

    def at_limit(self, box: Floats) -> Bools:
        whole, space = self._to_whole(box, np.arange(len(box))), self.whole.space
        # A value that is held on an edge is no estimate on the boundary.
        movable = self.slice.converted & (self.slice.converted & self.slice.free).any()
        on_wall = space.near_edge(space.release(whole), ON_THE_WALL) & movable & ~(self.slice.held & (whole == 0))
        return on_wall.any(axis=1) | self.whole.at_limit(whole)

    def cautions(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        return self.whole.cautions(self._to_whole(box, rows), rows)

    def log_jacobian(self, box: Floats, rows: Ints) -> Floats:
        """That of the groups that keep their coordinates, and minus infinity outside the wall."""
        whole = self._to_whole(box, rows)
        kept = self.whole.log_jacobian(np.where(self.slice.converted, self.slice.ordinary, whole), rows)
        return np.where((self.slice.beyond(whole) == 0).all(axis=-1), kept, -np.inf)

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        whole = np.empty((len(values), len(self.slice.held)))
        whole[:, self.slice.free], whole[:, self.slice.held] = values, self._held_values[rows]
        return self.whole.log_prior(whole, rows)[:, self.slice.free]

    def integrated(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The free effects, given the held ones."""
        mean, covariance = self.whole.integrated(self._to_whole(box, rows), rows)
        held, free = self._is_held_effect, ~self._is_held_effect
        if not held.any():
            return mean, covariance
        between = covariance[:, free][:, :, held]
        precision = inverse(covariance[:, held][:, :, held])
        pull = between @ precision @ (self._held_effects[rows] - mean[:, held])[..., None]
        return mean[:, free] + pull[..., 0], covariance[:, free][:, :, free] - sandwich(between, precision)

    def score_covariance(self, box: Floats, rows: Ints) -> Floats | None:
        products = self.whole.score_covariance(self._to_whole(box, rows), rows)
        return None if products is None else products[:, self.slice.free][:, :, self.slice.free]

    @cached_property
    def walls(self) -> Walls:
        """The family's ranges, where holding has made a wall of them, for a profile's searches to slide along."""
        converted = self.slice.converted

        def margin(box: Floats, rows: Ints) -> Floats:
            whole = self._to_whole(box, rows)
            return np.minimum(whole - self.slice.lower, self.slice.upper - whole)[:, converted].min(axis=1)

        coordinates = converted[self.slice.free]
        return Walls([Wall(coordinates, margin)] if coordinates.any() else [], self.space, self.size)

    def _is_reflected(self, whole: Floats) -> Bools:
        """The family lets a search leave its region, and reflects it back in. That would move the held values."""
        points = whole.reshape(-1, whole.shape[-1])[:, : self._whole_start.shape[1]]
        within = self.whole.reflected(points)
        if within is points:
            return np.zeros(whole.shape[:-1], dtype=bool)
        return np.reshape(~np.isclose(within, points).all(axis=1), whole.shape[:-1])

    def _to_whole(self, box: Floats, rows: Ints) -> Floats:
        return self.slice.to_whole(box, self._held_values[rows])

    def _score(self, whole: Floats, rows: Ints) -> Floats:
        """The log-likelihood (S, B) of whole boxes.

        With an effect integrated out, the likelihood at one value of it is that times the value's normal density.
        """
        scores, held = self.whole.loglik(whole, rows), self._is_held_effect
        if not held.any():
            return scores
        each = np.tile(rows, len(whole))
        mean, covariance = self.whole.integrated(whole.reshape(len(each), -1), each)
        distance, spread = self._held_effects[each] - mean[:, held], covariance[:, held][:, :, held]
        squares = sandwich(distance[:, None], inverse(spread))[:, 0, 0]
        log_density = -0.5 * (held.sum() * LOG_2PI + np.linalg.slogdet(spread).logabsdet + squares)
        return scores + log_density.reshape(scores.shape)

    @cached_property
    def _inside(self) -> Floats:
        """An admissible point for each series, near the family's first start."""
        return self._moved_in(self._whole_start)

    def _moved_in(self, starts: Floats) -> Floats:
        """Admissible starts (count, searched) near the family's own (count, m). NaN ones stay NaN."""
        out = np.full((len(starts), self._searched), np.nan)
        rows = np.flatnonzero(np.isfinite(starts).all(axis=1))
        if len(rows):
            whole = np.tile(self.slice.ordinary, (len(rows), 1))
            whole[:, : starts.shape[1]] = starts[rows]
            if starts.shape[1] < self._whole_searched:
                whole = self.whole.complete(starts[rows], rows)
            out[rows] = self.slice.admissible_near(whole, self._held_values[rows])[:, : self._searched]
        return out

    def _scattered(self, around: Floats) -> list[Floats]:
        """`around` (count, m) with its bounded coordinates anywhere in their ranges. The seed is fixed."""
        m = around.shape[1]
        bounded = np.isfinite(self.slice.upper[:m] - self.slice.lower[:m])
        if not bounded.any():
            return []
        spread = self.whole.space.constrain(np.random.default_rng(0).uniform(-1.1, 1.1, (SCATTERED, m)))
        return [np.where(bounded, point, around) for point in spread]

    def _back_inside(self, box: Floats, rows: Ints) -> Floats:
        """Points (B, searched), with any that are just outside the wall brought back onto it."""
        held_values = self._held_values[rows]
        outside = np.flatnonzero(~self.slice.admits(box, held_values))
        if not len(outside):
            return box
        walled = self.slice.touched[self.slice.free][: box.shape[1]]  # The wall does not depend on the others.
        path = box[outside] + STEPS_BACK[:, None, None] * walled * (self._inside[rows[outside]] - box[outside])
        first = np.argmax(self.slice.admits(path, held_values[outside]), axis=0)
        box = box.copy()
        box[outside] = path[first, np.arange(len(outside))]
        return box
