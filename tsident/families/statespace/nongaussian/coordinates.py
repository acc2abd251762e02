"""The coordinates that searches and chains move in, and where they start.

Each parameter's size comes from the signals that the values suggest by themselves. Those that only move the signals'
means, the *levels*, are always placed by a regression on the same, so a start has only the others to guess.
Those that shape a curve in time start at the modes of a working model.
"""

import math
from functools import lru_cache

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace.curves import Curve, nonlinear_steps
from tsident.families.statespace.likelihood import half_line_coordinate
from tsident.families.statespace.nongaussian.scoring import Scorer
from tsident.families.statespace.nongaussian.working import MODES, working_model, working_modes
from tsident.families.statespace.pivots import pivoted
from tsident.families.statespace.ranges import sd_parameters, variance_parameters
from tsident.families.statespace.reciprocals import divisors
from tsident.families.statespace.scales import find_scales
from tsident.families.statespace.scan import find_blocks
from tsident.inference.likelihood import Likelihood
from tsident.numerics.derivatives import hessian_by_steps
from tsident.numerics.space import Coordinate, Positive, Real, Space, Wide

USUAL = {"size": 5.0, "df": 6.0, "scale": 0.5}  # Where these arguments start; the last in units of the series.
TRIED_LOGS = np.linspace(-60, 60, 481)  # Of a parameter, in the search for the one that gives its argument that value.
POINTS_EACH, MOST_POINTS = 8, 128  # In the cloud of restarts: for each parameter that is not a level, and in all.
TAME = (1.0, 0.3, 0.05)  # What the first start's coefficients are multiplied by, should it not be stationary.
INSIDE = 0.02  # In free numbers: how far a start keeps off an edge.


class Coordinates:
    """In the data's units, the values are `shift + scale * signs * box`."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer, self.model = scorer, scorer.model
        model, names = self.model, self.model.parameters
        scales = find_scales(model.system, names, scorer.clock)
        self.powers = scales.log_sizes[:, :-1].sum(axis=1)  # Of a factor on all the signals, in each value.
        self.variances = np.isin(names, list(variance_parameters(model.written)))
        self.sds = np.isin(names, list(sd_parameters(model.written)))
        self.intervals = np.array([limit.is_interval for limit in model.limits])
        self.half_lines = np.array([limit.is_half_line for limit in model.limits])
        self.logarithmic = np.isin(names, model.positives) & self.half_lines & (model.anchors == 0)
        moves_means = np.isin(names, model.mean_parameters) & ~np.isin(names, model.outcome_parameters)
        self.curves, self._modes = _curves_and_modes(scorer)
        nonlinear = np.isin(names, [*divisors(model), *[name for curve in self.curves for name in curve.names]])
        self.levels = moves_means & ~nonlinear & (self.logarithmic | ~(self.intervals | self.half_lines))
        self.space = Space(tuple(map(self._coordinate, range(len(names)))))

        sizes, centres = scales.at(scorer.units)
        self.scale = np.where(self.intervals | self.logarithmic, 1.0, sizes)
        self.shift = np.where(self.intervals | self.half_lines, model.anchors, centres)
        self._size_outcome_parameters()
        everyone = np.arange(len(sizes))
        for _ in range(2):  # The second pass removes the rounding error that a large level leaves in the first.
            placed = self.in_data_units(self.space.constrain(self.first(guessed=False)), everyone)
            self.shift = np.where(self.levels & ~self.logarithmic, placed, self.shift)
            self.scale = np.where(self.levels & self.logarithmic, placed, self.scale)

    def in_data_units(self, box: Floats, rows: Ints) -> Floats:
        """NaN outside a range whose far end is only a wall."""
        values = self.shift[rows] + self.scale[rows] * self.model.signs * box
        for j, limit in enumerate(self.model.limits):
            if limit.edges != (limit.lower, limit.upper):
                values[(values[..., j] < limit.lower) | (values[..., j] > limit.upper)] = np.nan
        return values

    def first(self, guessed: bool = True, mode: int = 0) -> Floats:
        """Free numbers (count, k): the guess, with moderate values for the parameters that it leaves out.

        Any curves are as at this `mode` of the working model, of which 0 is the highest.
        """
        names, everyone = self.model.parameters, np.arange(len(self.shift))
        shares = np.tile(0.7 - np.linspace(0, 0.06, len(names)), (len(TAME), 1))
        box = self._at_modes(self._spread(shares, np.array(TAME)), np.full(len(TAME), mode))
        guess = {names.index(name): value for name, value in self.model.guess if guessed and name in names}
        for j, value in guess.items():
            box[..., j] = (value - self.shift[:, j]) / (self.scale[:, j] * self.model.signs[j])
        free = self.space.off_edges(self.space.release(box), INSIDE)
        scored = np.isfinite(self._rough(free, everyone))
        point = free[np.argmax(scored, axis=0), everyone]
        return self._with_levels(point, everyone, self.levels & ~np.isin(range(len(names)), list(guess)))

    def cloud(self) -> tuple[Floats, Floats]:
        """Free numbers (points, count, k) over each parameter's likely size, and the points' shares of its width."""
        count, k = self.shift.shape
        shares, boldness = _cloud(k, min(POINTS_EACH * int((~self.levels).sum()), MOST_POINTS))
        box = self._at_modes(self._spread(shares, boldness), np.zeros(len(shares), dtype=np.int64))
        free = self.space.off_edges(self.space.release(box), INSIDE)
        each = np.tile(np.arange(count), len(free))
        points = self._with_levels(free.reshape(-1, k), each, self.levels)
        return points.reshape(len(free), count, k), shares[:, ~self.levels]

    def modes(self, likelihood: Likelihood) -> Floats:
        """Box coordinates (R, count, k) at each mode of the working model."""
        starts = np.array([self.first(False, mode) for mode in range(MODES if self.curves else 0)])
        starts = self.space.constrain(starts.reshape(-1, *self.shift.shape))
        return pivoted(likelihood, self.curves, starts, np.arange(len(self.shift)))

    def _at_modes(self, box: Floats, modes: Ints) -> Floats:
        """The points (P, k) for each series (P, count, k), with what the working model says at these modes (P,)."""
        out = np.repeat(box[:, None], len(self.shift), axis=1)
        for j, name in enumerate(self.model.parameters):
            if name in self._modes and not self.levels[j]:
                placed = (self._modes[name][modes] - self.shift[:, j]) / (self.scale[:, j] * self.model.signs[j])
                out[..., j] = np.where(np.isfinite(placed), placed, out[..., j])
        return out

    def _coordinate(self, j: int) -> Coordinate:
        if self.logarithmic[j]:
            return Positive()
        if self.half_lines[j]:
            return half_line_coordinate(self.model, j, len(self.scorer.clock["t"]))
        if self.intervals[j]:
            return self.model.limits[j].coordinate
        return Real() if self.levels[j] else Wide()

    def _size_outcome_parameters(self) -> None:
        """A parameter of a distribution's other arguments is sized so that its argument has a usual value."""
        model, program = self.model, self.model.system.program
        for series, steps in enumerate(model.argument_steps):
            y, unit = self.scorer.values[..., series], self.scorer.units[:, series]
            for key, step in steps.items():
                for j, name in enumerate(model.parameters):
                    if name not in program.names[step] or name not in model.outcome_parameters or self.intervals[j]:
                        continue
                    if key == "mean":
                        self.scale[:, j] = np.nanstd(y, axis=1)
                        if program.steps[step].name == name and not self.half_lines[j]:
                            self.shift[:, j] = np.nanmean(y, axis=1)
                        continue
                    tried = np.exp(TRIED_LOGS) if self.half_lines[j] else TRIED_LOGS
                    named = {other: np.ones(1) for other in program.names[step]} | {name: tried}
                    with np.errstate(all="ignore"):
                        wanted = USUAL[key] * (unit if key == "scale" else np.ones(len(unit)))
                        misses = np.abs(np.log(program.run(named, [step])[step] / wanted[:, None]))
                    best = tried[np.argmin(np.nan_to_num(misses, nan=np.inf), axis=1)]
                    (self.scale if self.half_lines[j] else self.shift)[:, j] = best

    def _spread(self, shares: Floats, boldness: Floats) -> Floats:
        """Box coordinates from shares (points, k) of the cloud's width. `boldness` scales those with no range."""
        out = np.empty(shares.shape)
        for j, (name, limit) in enumerate(zip(self.model.parameters, self.model.limits, strict=True)):
            share = shares[:, j]
            if self.intervals[j]:
                out[:, j] = limit.lower + (limit.upper - limit.lower) * np.sin(np.pi * share / 2) ** 2
            elif self.levels[j]:
                out[:, j] = 0.5 if self.logarithmic[j] else 0.0
            elif name in self.model.outcome_parameters:
                out[:, j] = np.exp(3 * (share - 0.7)) if self.half_lines[j] else 0.0
            elif self.half_lines[j]:
                out[:, j] = np.exp(8 * share - 6.5) ** (0.5 if self.sds[j] else 1.0)
            else:
                out[:, j] = boldness * 2.5 * (share - 0.5)
        return out

    def _rough(self, free: Floats, rows: Ints) -> Floats:
        """(S, B): the log-likelihood of a linear model, which is a parabola in the levels' free numbers."""
        values = self.in_data_units(self.space.constrain(free), rows).reshape(-1, free.shape[2])
        return self.scorer.at(values, np.tile(rows, len(free)), "ONE_STEP").loglik.reshape(free.shape[:2])

    def _with_levels(self, points: Floats, rows: Ints, moved: np.ndarray) -> Floats:
        """The points (B, k), with the levels that are `moved` at the top of that parabola."""
        if not (c := int(moved.sum())):
            return points

        def height(moves: Floats, of: Ints) -> Floats:
            free = np.repeat(points[None, of], len(moves), axis=0)
            free[..., moved] += moves
            return self._rough(free, rows[of])

        each, origin = np.arange(len(points)), np.zeros((len(points), c))
        bends = np.nan_to_num(hessian_by_steps(height, origin, each, origin + 1.0)[0])
        ahead, behind = (height(sign * np.eye(c)[:, None] + origin, each) for sign in (1, -1))
        slopes = np.nan_to_num((ahead - behind).T / 2)
        # A level that a diffuse state absorbs has a curvature of rounding error alone, and must stay where it is.
        ridge = 1e-6 * np.eye(c)
        out = points.copy()
        out[:, moved] += (np.linalg.pinv(ridge - bends, hermitian=True) @ slopes[..., None])[..., 0]
        return out


def _curves_and_modes(scorer: Scorer) -> tuple[list[Curve], dict[str, Floats]]:
    """The signals' curves, and the working model's values for their parameters and for those of the means."""
    if not nonlinear_steps(scorer.model.system):
        return [], {}
    working = working_model(scorer.model)
    curves = [curve for block in find_blocks(working, scorer.values.shape[1]) for curve in block.curves]
    wanted = {name for curve in curves for name in curve.names}.union(working.mean_parameters)
    return curves, {name: values for name, values in working_modes(working, scorer.guesses).items() if name in wanted}


@lru_cache
def _cloud(k: int, count: int) -> tuple[Floats, Floats]:
    """A Latin hypercube (count, k), and each point's boldness: many large coefficients are seldom stationary."""
    shares = np.random.default_rng(0).permuted(np.tile((np.arange(count) + 0.5) / max(count, 1), (k, 1)), axis=1).T
    return shares, np.geomspace(min(0.7, 1 / math.sqrt(k)), 1.3, count)
