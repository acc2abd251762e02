"""Starts for the parameters that a cloud cannot place, since their modes are too many or too narrow.

Those that shape a curve in time take their values from a `Scan`. Loadings that must match the levels of several series
are fitted to those first. A model with neither has the plain `Starts`.
"""

from functools import cached_property

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace.exchanges import exchanges, highest
from tsident.families.statespace.pivots import pivoted
from tsident.families.statespace.scan import Scan, needs_scan
from tsident.families.statespace.starts import TAME, Starts
from tsident.inference.climbing import SCOUTING, SCOUTING_TOLERANCE
from tsident.inference.walls import walls_of
from tsident.numerics.optimise import maximise

MATCHING_ROUNDS = 3  # Each gains about five digits of a loading.
PINNED = 100.0  # The factor by which the squared errors grow without a parameter that the data's level decides.
MODES, OTHER_MODES = 4, 2  # That are climbed: of each scan through the best maximum, and of each other scan.


class ScannedStarts(Starts):
    @cached_property
    def scan(self) -> Scan | None:
        return Scan(self.model, self.likelihood.series) if needs_scan(self.model) else None

    def first(self) -> Floats:
        """The guess. What it leaves out has its best value in a scan, or else a moderate positive one."""
        return self._first.copy()

    def scattered(self) -> Floats:
        starts = self._highest_apart(self._with_curves(self._cloud_points()), self.everyone)
        return np.concatenate([starts, self._from_other_scans(self.scan)]) if self.scan and self.scan.blocks else starts

    def scanned(self, best: Floats, rows: Ints) -> Floats:
        """The highest modes of each scan through the maxima `best` (B, m), and of a cloud at their level."""
        starts = self._at_the_same_level(best, rows)
        if self.scan and self.scan.blocks:
            modes = self._modes(self.scan, best, rows, MODES)
            if any(curve.pivots for curve in self.scan.curves):
                modes = pivoted(self.likelihood, self.scan.curves, np.concatenate([best[None], modes]), rows)
            starts = np.concatenate([starts, modes])
            if self.model.constraints:
                starts = np.concatenate([starts, self._exchanged(modes, rows)])
        return starts

    def natural(self, box: Floats, rows: Ints) -> Floats:
        """The points (B, m), with their frequencies and phases at the most natural of their aliases."""
        if not (self.scan and self.scan.blocks):
            return box
        here = self._whole(self.likelihood.in_data_units(self.likelihood.values(box), rows))
        moved = self.scan.natural(here, rows)[:, : self.m]
        standardised = (moved - self.likelihood.shift[rows, : self.m]) / self.likelihood.scale[rows, : self.m]
        return np.where(moved == here[:, : self.m], box, self.likelihood.values(standardised))

    def with_exchanges(self, boxes: Floats) -> Floats:
        """These starts (R, count, m), and an exchanged equivalent that obeys the constraints for each that does not."""
        return np.concatenate([boxes, self._exchanged(boxes, self.everyone)])

    def _exchanged(self, boxes: Floats, rows: Ints) -> Floats:
        """For each start (R, B, m) that breaks a constraint, the highest exchange that does not; or else NaN."""
        walls, orders, out = walls_of(self.likelihood), exchanges(self.model), np.full(boxes.shape, np.nan)
        which, row = np.nonzero(np.isfinite(boxes).all(axis=2) & ~walls.admit(boxes, rows))
        if not (len(orders) and len(which)):
            return out[:0]
        of = rows[row]
        here = self._whole(self.likelihood.in_data_units(self.likelihood.values(boxes[which, row]), of))
        points = here[:, orders].swapaxes(0, 1)
        if self.scan and self.scan.fits_more:
            points = self.scan.regressed(points, of)[0]
        tried = self._boxed(points[..., : self.m], of)
        out[which, row] = highest(tried, np.where(walls.admit(tried, of), self.forms(tried, of).loglik, -np.inf))
        return out

    @cached_property
    def _first(self) -> Floats:
        if not self.scan:
            return self._first_scored(self._matched)
        scanned = self._through_scans(self.scan, self._guess)[None, :, : self.m]
        box = self._first_scored(np.concatenate([scanned, self._matched]))
        return pivoted(self.likelihood, self.scan.curves, box[None], self.everyone)[0]

    def _unscanned(self, scan: Scan, guess: dict[int, float]) -> Floats:
        """The first moderate point (count, k) that can be scored, with each curve at an arbitrary place of its grid."""
        # The second place serves where the first is singular, as two equal rates can be.
        shifts = np.repeat([[0], [1]], len(self._matched), axis=0)
        tried = self._whole(np.tile(self._matched, (2, 1, 1)))
        for i, block in enumerate(scan.blocks):  # At different places, since two curves that coincide are only one.
            place = (len(block.grid) * (i + 1) // (len(scan.blocks) + 1) + shifts) % len(block.grid)
            tried = scan.placed(tried, self.everyone, block, place)
        tried[..., list(guess)] = list(guess.values())
        tried, logliks = scan.regressed(tried, self.everyone)
        return tried[np.argmax(np.isfinite(logliks), axis=0), self.everyone]

    def _through_scans(self, scan: Scan, guess: dict[int, float]) -> Floats:
        """That point, moved to the best of each scan in turn."""
        here = self._unscanned(scan, guess)
        blocks = [block for block in scan.blocks if guess.keys().isdisjoint(block.columns)]
        for block in blocks + blocks[:-1]:
            best = scan.modes(here, self.everyone, block, 1)[0]
            here = np.where(np.isnan(best).any(axis=1, keepdims=True), here, best)
        return here

    def _from_other_scans(self, scan: Scan) -> Floats:
        """The highest modes at the moderate point, and where the rest of the model has been fitted without the curves.

        Either can be misled. A wave can stand in for a misplaced level, and the states can take a wave for their own.
        """
        space, everyone = self.likelihood.space, self.everyone
        moderate = self._boxed(self._rescaled(self._unscanned(scan, {})[None, :, : self.m], everyone)[0], everyone)[0]
        held, start = (
            np.isin(range(self.m), [j for block in scan.blocks for j in block.columns]),
            space.release(moderate),
        )

        def objective(free: Floats, rows: Ints) -> Floats:
            box = space.constrain(np.where(held, start[rows], free))
            return self.likelihood.concentrated(box, rows) / self.likelihood.size[rows]

        fitted = space.constrain(maximise(objective, start, everyone, None, SCOUTING_TOLERANCE, SCOUTING).points)
        starts = [self._modes(scan, moderate, everyone, OTHER_MODES), self._modes(scan, fitted, everyone, OTHER_MODES)]
        return pivoted(self.likelihood, scan.curves, np.concatenate(starts), everyone)

    def _modes(self, scan: Scan, box: Floats, rows: Ints, count: int) -> Floats:
        here = self._whole(self.likelihood.in_data_units(self.likelihood.values(box), rows))
        modes = np.concatenate([scan.modes(here, rows, block, count) for block in scan.blocks])
        return self._boxed(self._rescaled(modes[..., : self.m], rows)[0], rows)

    def _with_curves(self, points: Floats) -> Floats:
        """A cloud that explores the other parameters, with the curves of the first start and the means fitted to them.

        In case that scan was misled, every other point has instead its own place on each grid that has no wave.
        """
        if not self.scan:
            return points
        first = self.likelihood.in_data_units(self.likelihood.values(self._first), self.everyone)
        points, generator = self._whole(points), np.random.default_rng(0)
        for block in self.scan.blocks:
            points[..., block.columns] = first[:, block.columns]
            if not any(curve.frequencies for curve in block.curves):
                places = generator.integers(len(block.grid), size=(len(points[::2]), 1))
                points[::2] = self.scan.placed(points[::2], self.everyone, block, places)
        if not self.scan.fits_more:
            return points[..., : self.m]
        return self.scan.regressed(points, self.everyone)[0][..., : self.m]

    def _whole(self, points: Floats) -> Floats:
        """With zeros for the effects."""
        return np.concatenate([points, np.zeros((*points.shape[:-1], len(self.model.effects)))], axis=-1)

    @cached_property
    def _matched(self) -> Floats:
        """The moderate points, with least-squares loadings for series whose levels leave errors far too large.

        A search would meet such errors with large variances, and then let a persistent state take the level.
        """
        points = self._moderate
        system, space, names = self.model.system, self.likelihood.space, self.model.parameters[: self.m]
        steps = system.weights[system.size + 1 : system.size + system.series, : system.size]
        in_loadings = frozenset().union(*[system.program.names[step] for step in steps.flat])
        loadings = np.isin(names, list(in_loadings.difference(system.feedback_parameters)))
        if not loadings.any():
            return points
        free = space.release(self._boxed(points[1], self.everyone))
        for _ in range(MATCHING_ROUNDS):
            squares = self.forms(space.constrain(free)[None], self.everyone).squares[0]
            rows = np.flatnonzero(squares > PINNED * self.likelihood.size)
            if not len(rows):
                break

            def shortfall(tried: Floats, of: Ints, squares: Floats = squares) -> Floats:
                return -self.forms(space.constrain(np.where(loadings, tried, free[of])), of).squares / squares[of]

            free[rows] = maximise(shortfall, free[rows], rows).points
            matched = self.likelihood.in_data_units(self.likelihood.values(space.constrain(free[rows])), rows)
            points[:, rows] = np.where(loadings, matched, points[:, rows])
        return points

    def _at_the_same_level(self, best: Floats, rows: Ints) -> Floats:
        """The cloud again, for series so far from zero that some parameters, such as loadings, must have many digits.

        Those keep their values in `best`. The first cloud told nothing of the rest, beside its error in the level.
        """
        if len(self.model.observed) == 1:
            return np.empty((0, *best.shape))
        here = self.likelihood.in_data_units(self.likelihood.values(best), rows)
        system, moderate = self.model.system, self._placed(np.full((1, self.m), 0.6), np.array(TAME[1:2]))[0, rows]
        in_weights = frozenset().union(*[system.program.names[step] for step in system.weights.flat])
        kept = np.where(np.isin(self.model.parameters[: self.m], list(in_weights)), here, moderate)
        one_changed = np.where(np.eye(self.m, dtype=bool)[:, None], moderate, kept)
        squares = self.forms(self._boxed(np.concatenate([kept[None], one_changed]), rows), rows).squares
        pinned = (squares[1:] > PINNED * squares[0]).T
        some = np.flatnonzero(pinned.any(axis=1))
        if not len(some):
            return np.empty((0, *best.shape))
        cloud = np.where(pinned[some], here[some], self._cloud_points()[:, rows[some]])
        highest = self._highest_apart(cloud, rows[some])
        out = np.full((len(highest), *best.shape), np.nan)
        out[:, some] = highest
        return out
