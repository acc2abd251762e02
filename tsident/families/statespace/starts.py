"""Where searches start, for a model of which nothing is known but its equations.

A fixed cloud of points is laid over each parameter's likely size. Every point has its variances multiplied by the
common factor that suits the series best, and is scored. The restarts are the highest points that lie well apart.
Parameters that shape a curve in time have too many modes for a cloud, and take their values from a `Scan`.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.kalman import Forms
from tsident.families.statespace.pivots import pivoted
from tsident.families.statespace.ranges import sd_parameters, variance_parameters
from tsident.families.statespace.scales import Scales, series_units
from tsident.families.statespace.scan import Scan, needs_scan
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.climbing import SCOUTING, SCOUTING_TOLERANCE
from tsident.inference.likelihood import Likelihood
from tsident.numerics.optimise import maximise

POINTS_EACH, MOST_POINTS = 16, 256  # In the cloud: for each searched parameter, and in all.
MOST_RESTARTS = 12
APART = 0.2  # The least distance between restarts, as a root mean square of shares of the cloud's width.
REACH = 10.0  # In sizes of the parameter: how much of a long interval the cloud covers.
INSIDE = 1e-3  # The share of an interval by which a start keeps off its edges.
TAME = (1.0, 0.3, 0.05)  # What the first start's coefficients are multiplied by, should it not be stationary.
FAINT = 0.003  # In sizes of the parameter: a variance that adds little, though a climb can still feel it.
MOST_MOVES = 40
STILL = 5e-5  # Likewise: that of the shocks to a state at the very end of its range, which is then a fixed pattern.
MOST_PATTERNS = 8
MATCHING_ROUNDS = 3  # Each gains about five digits of a loading.
PINNED = 100.0  # The factor by which the squared errors grow without a parameter that the data's level decides.
MODES, OTHER_MODES = 4, 2  # That are climbed: of each scan through the best maximum, and of each other scan.


class Starts:
    """Points are values in the data's units until `_boxed`. Arrays are (points, series, m)."""

    def __init__(
        self,
        likelihood: Likelihood,
        model: StateSpaceStructure,
        scales: Scales,
        sizes: Floats,
        centres: Floats,
        forms: Callable[[Floats, Ints], Forms],
    ) -> None:
        self.m = m = len(model.parameters) - len(model.effects)
        self.likelihood, self.model, self.forms = likelihood, model, forms
        self.sizes, self.centres, self.limits = sizes[:, :m], centres[:, :m], model.limits[:m]
        self.everyone = np.arange(len(sizes))
        # A shock's SD counts as its variance, and is placed at the square root of that one's multiple of its size.
        sds = np.isin(model.parameters[:m], list(sd_parameters(model.written)))
        self.variances = sds | np.isin(model.parameters[:m], list(variance_parameters(model.written)))
        self.roots = np.where(sds, 0.5, 1.0)
        self.still = STILL**self.roots * self.sizes
        # How each size and centre follows the logarithm of a factor that multiplies every series.
        self.powers, self.drifts = (part[:m, :-1].sum(axis=1) for part in (scales.log_sizes, scales.centres))
        self.powers[np.isin(model.parameters[:m], model.mean_parameters)] = 0.0
        self.scan = None
        if needs_scan(model):
            data = likelihood.series.reshape(*likelihood.series.shape[:2], -1)
            self.scan = Scan(model, np.ascontiguousarray(data), series_units(data), scales)

    def first(self) -> Floats:
        """The guess. What it leaves out has its best value in a scan, or else a moderate positive one."""
        return self._first.copy()

    def scattered(self) -> Floats:
        cloud = self._with_curves(self._placed(*_cloud(self.m)))
        starts = self._highest_apart(cloud, self.everyone, min(2 + self.m, MOST_RESTARTS))
        return np.concatenate([starts, self._from_other_scans(self.scan)]) if self.scan and self.scan.blocks else starts

    def fixed_patterns(self, found: Floats) -> Floats:
        """Each persistent state as a constant, or as a steady alternation, with the noise in the lead.

        On a series that is nearly white, these are often the highest maxima, and they are too narrow for the cloud.
        """
        here = self.likelihood.in_data_units(self.likelihood.values(found), self.everyone)
        here[:, self.variances] = self._placed(np.full((1, self.m), 0.6), np.ones(1))[0][:, self.variances]
        points = []
        for j in (j for j, limit in enumerate(self.limits) if limit.is_interval):
            for end, shock in product(self.limits[j].edges, self._shaking(j)):
                points.append(here.copy())
                points[-1][:, j], points[-1][:, shock] = end, self.model.anchors[shock] + self.still[:, shock]
        if not points:
            return np.empty((0, *found.shape))
        return self._boxed(self._rescaled(np.array(points[:MOST_PATTERNS]), self.everyone)[0], self.everyone)

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        """One parameter changed outright. Maxima differ by which part of the model takes which part of the data."""
        here = self.likelihood.in_data_units(self.likelihood.values(best), rows)
        moves = np.repeat(here[None], min(len(self._changes), MOST_MOVES), axis=0)
        for move, changes in zip(moves, self._changes, strict=False):
            for j, value in changes.items():
                move[:, j] = 2 * self.centres[rows, j] - here[:, j] if value is None else value[rows]
        return self._boxed(self._rescaled(moves, rows)[0], rows) if len(moves) else moves

    def scanned(self, best: Floats, rows: Ints) -> Floats:
        """The highest modes of each scan through the maxima `best` (B, m), and of a cloud at their level."""
        starts = self._at_the_same_level(best, rows)
        if self.scan and self.scan.blocks:
            modes = self._modes(self.scan, best, rows, MODES)
            if any(curve.pivots for curve in self.scan.curves):
                modes = pivoted(self.likelihood, self.scan.curves, np.concatenate([best[None], modes]), rows)
            starts = np.concatenate([starts, modes])
        return starts

    def natural(self, box: Floats, rows: Ints) -> Floats:
        """The points (B, m), with their frequencies and phases at the most natural of their aliases."""
        if not (self.scan and self.scan.blocks):
            return box
        here = self._whole(self.likelihood.in_data_units(self.likelihood.values(box), rows))
        moved = self.scan.natural(here, rows)[:, : self.m]
        standardised = (moved - self.likelihood.shift[rows, : self.m]) / self.likelihood.scale[rows, : self.m]
        return np.where(moved == here[:, : self.m], box, self.likelihood.values(standardised))

    def _highest_apart(self, cloud: Floats, rows: Ints, count: int) -> Floats:
        """Box coordinates (count, B, m) of a cloud's highest points that lie well apart."""
        (shares, _), (points, heights), each = _cloud(self.m), self._rescaled(cloud, rows), np.arange(len(rows))
        close = np.sqrt(((shares[:, None] - shares) ** 2).mean(axis=2)) < APART
        out = np.empty((count, *points.shape[1:]))
        for start in out:
            best = np.argmax(heights, axis=0)
            start[:] = np.where(np.isfinite(heights[best, each, None]), points[best, each], np.nan)
            heights = np.where(close[:, best], -np.inf, heights)
        return self._boxed(out, rows)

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
        out = np.full((min(2 + self.m, MOST_RESTARTS) if len(some) else 0, *here.shape), np.nan)
        if len(some):
            cloud = np.where(pinned[some], here[some], self._placed(*_cloud(self.m))[:, rows[some]])
            out[:, some] = self._highest_apart(cloud, rows[some], len(out))
        return out

    @cached_property
    def _first(self) -> Floats:
        points = self._moderate
        guess = {
            j: value for name, value in self.model.guess for j in range(self.m) if self.model.parameters[j] == name
        }
        if self.scan:
            points = np.concatenate([self._through_scans(self.scan, guess)[None, :, : self.m], points])
        points, _ = self._rescaled(points, self.everyone)
        points[..., list(guess)] = list(guess.values())
        boxes = self._boxed(points, self.everyone)
        box = boxes[np.argmax(np.isfinite(self.forms(boxes, self.everyone).determinant), axis=0), self.everyone]
        return pivoted(self.likelihood, self.scan.curves, box[None], self.everyone)[0] if self.scan else box

    @cached_property
    def _moderate(self) -> Floats:
        shares = np.tile(np.where(self.variances, 0.6, 0.7) - np.linspace(0, 0.06, self.m), (len(TAME), 1))
        return self._with_levels_matched(self._placed(shares, np.array(TAME)))

    def _with_levels_matched(self, points: Floats) -> Floats:
        """With the loadings at their least-squares values, for series whose levels leave errors far too large.

        A search would meet such errors with large variances, and then let a persistent state take the level.
        """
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

    def _unscanned(self, scan: Scan, guess: dict[int, float]) -> Floats:
        """The first moderate point (count, k) that can be scored, with each curve at an arbitrary place of its grid."""
        tried = self._whole(self._moderate)
        for i, block in enumerate(scan.blocks):  # At different places, since two curves that coincide are only one.
            place = np.full((len(tried), 1), len(block.grid) * (i + 1) // (len(scan.blocks) + 1))
            tried = scan.placed(tried, self.everyone, block, place)
        tried[..., list(guess)] = list(guess.values())
        tried, heights = scan.regressed(tried, self.everyone)
        return tried[np.argmax(np.isfinite(heights), axis=0), self.everyone]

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
    def _changes(self) -> list[dict[int, Floats | None]]:
        """New values (count,) by parameter. None turns its sign."""
        ordinary = self._placed(np.full((1, self.m), 0.6), np.ones(1))[0]
        extremes = self._placed(np.full((2, self.m), [[0.04], [0.96]]), np.ones(2))
        faint = self.model.anchors[: self.m] + FAINT**self.roots * self.sizes
        variances = np.flatnonzero(self.variances).tolist()
        changes: list[dict[int, Floats | None]] = []
        for j in variances:
            changes.append({i: ordinary[:, i] if i != j else faint[:, i] for i in variances})
        for j in np.flatnonzero(~self.variances).tolist():
            if not (self.limits[j].is_interval or self.limits[j].is_half_line):
                changes.append({j: None})
                continue
            # A state that is nearly a fixed pattern has a persistence at an end of its range, and faint shocks.
            others = {i: ordinary[:, i] for i in variances}
            for extreme in extremes:
                changes += [others | {j: extreme[:, j], i: faint[:, i]} for i in self._shaking(j)]
        return changes

    def _shaking(self, j: int) -> list[int]:
        """The variances of the shocks to the states that parameter j carries forward."""
        system, names = self.model.system, self.model.parameters[: self.m]
        transition, uses = system.weights[: system.size, : system.size], system.program.names
        rows = [i for i, row in enumerate(transition) if any(names[j] in uses[step] for step in row)]
        return [
            i
            for i in np.flatnonzero(self.variances).tolist()
            if any(names[i] in uses[system.noise[r, r]] for r in rows)
        ]

    def _placed(self, shares: Floats, boldness: Floats) -> Floats:
        """From shares (points, m) of the cloud's width. `boldness` (points,) scales coefficients with no range."""
        out = np.empty((len(shares), *self.sizes.shape))
        for j, limit in enumerate(self.limits):
            share, size, centre = shares[:, j, None], self.sizes[:, j], self.centres[:, j]
            if limit.is_half_line:
                multiple = (2 * share**3 + FAINT) ** self.roots[j] if self.variances[j] else np.exp(6 * share - 4.5)
                out[..., j] = limit.anchor + limit.sign * size * multiple
            elif limit.is_interval:
                low = np.where(
                    centre - REACH * size < limit.upper, np.maximum(centre - REACH * size, limit.lower), limit.lower
                )
                high = np.where(
                    centre + REACH * size > low, np.minimum(centre + REACH * size, limit.upper), limit.upper
                )
                out[..., j] = low + (high - low) * np.sin(np.pi * share / 2) ** 2
            elif abs(self.drifts[j]) > 1e-6:
                out[..., j] = centre + size * (7 * share - 6)
            else:
                out[..., j] = centre + size * boldness[:, None] * 2.5 * (share - 0.5)
        return out

    def _rescaled(self, points: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The points with their errors' variances brought to the size of the errors, and their log-likelihoods."""
        forms = self.forms(self._boxed(points, rows), rows)
        with np.errstate(all="ignore"):
            log_factor = (
                0.5 * np.log(forms.squares / (self.likelihood.size[rows] * len(self.model.observed)))[..., None]
            )
            moved = points * np.exp(log_factor * self.powers) + log_factor * self.drifts
            before, after = forms.loglik, self.likelihood.concentrated(self._boxed(moved, rows), rows)
        heights = np.fmax(before, after)
        return np.where((after > before)[..., None], moved, points), np.where(np.isnan(heights), -np.inf, heights)

    def _boxed(self, points: Floats, rows: Ints) -> Floats:
        """Box coordinates, off the edges of their ranges."""
        shift, scale = self.likelihood.shift[rows, : self.m], self.likelihood.scale[rows, : self.m]
        lower, upper = np.array([(limit.lower, limit.upper) for limit in self.limits]).T
        margin = np.minimum(INSIDE * (upper - lower), np.where(self.variances, self.still, INSIDE * self.sizes)[rows])
        return self.likelihood.values((np.clip(points, lower + margin, upper - margin) - shift) / scale)


@lru_cache
def _cloud(m: int) -> tuple[Floats, Floats]:
    """A Latin hypercube (points, m), and each point's boldness: many large coefficients are seldom stationary."""
    generator, count = np.random.default_rng(0), min(POINTS_EACH * m, MOST_POINTS)
    shares = generator.permuted(np.tile((np.arange(count) + 0.5) / count, (m, 1)), axis=1).T
    return shares, np.geomspace(min(0.7, m**-0.5), 1.3, count)
