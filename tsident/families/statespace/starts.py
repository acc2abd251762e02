"""Where searches start, for a model of which nothing is known but its equations.

A fixed cloud of points is laid over each parameter's likely size. Every point has its variances multiplied by the
common factor that suits the series best, and is scored. The restarts are the highest points that lie well apart.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.kalman import Forms
from tsident.families.statespace.ranges import sd_parameters, variance_parameters
from tsident.families.statespace.scales import Scales
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.likelihood import Likelihood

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

    def first(self) -> Floats:
        """The guess, with moderate positive values for the parameters that it leaves out."""
        return self._first_scored(self._moderate)

    def scattered(self) -> Floats:
        return self._highest_apart(self._cloud_points(), self.everyone)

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

    def _highest_apart(self, cloud: Floats, rows: Ints) -> Floats:
        """Box coordinates (R, B, m) of a cloud's highest points that lie well apart."""
        (shares, _), (points, heights), each = _cloud(self.m), self._rescaled(cloud, rows), np.arange(len(rows))
        close = np.sqrt(((shares[:, None] - shares) ** 2).mean(axis=2)) < APART
        out = np.empty((min(2 + self.m, MOST_RESTARTS), *points.shape[1:]))
        for start in out:
            best = np.argmax(heights, axis=0)
            start[:] = np.where(np.isfinite(heights[best, each, None]), points[best, each], np.nan)
            heights = np.where(close[:, best], -np.inf, heights)
        return self._boxed(out, rows)

    @property
    def _moderate(self) -> Floats:
        shares = np.tile(np.where(self.variances, 0.6, 0.7) - np.linspace(0, 0.06, self.m), (len(TAME), 1))
        return self._placed(shares, np.array(TAME))

    @property
    def _guess(self) -> dict[int, float]:
        names = self.model.parameters[: self.m]
        return {names.index(name): value for name, value in self.model.guess if name in names}

    def _first_scored(self, points: Floats) -> Floats:
        """Box coordinates (count, m) of the first of these points that can be scored, with the guess put in."""
        points, _ = self._rescaled(points, self.everyone)
        points[..., list(self._guess)] = list(self._guess.values())
        boxes = self._boxed(points, self.everyone)
        return boxes[np.argmax(np.isfinite(self.forms(boxes, self.everyone).determinant), axis=0), self.everyone]

    def _cloud_points(self) -> Floats:
        return self._placed(*_cloud(self.m))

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
