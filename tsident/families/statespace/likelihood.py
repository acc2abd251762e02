"""The exact likelihood of a state-space model, with any diffuse starts integrated out.

Its constants are those of KFAS, unless the parameters decide what the diffuse starts add to the data. That likelihood
would rise without limit as a diffuse state's loading went to zero. There it is the density of the later values given
the first ones, which is the same whichever way the states are scaled.

The filter runs in the data's own units. It is the box coordinates that are standardised, by the sizes in `scales`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.families import kalman
from tsident.families.statespace import checks
from tsident.families.statespace.least_squares import LeastSquares, in_chunks
from tsident.families.statespace.ranges import (
    precision_parameters,
    scale_parameters,
    sd_parameters,
    variance_parameters,
)
from tsident.families.statespace.reciprocals import by_reciprocals
from tsident.families.statespace.ridges import along_ridges
from tsident.families.statespace.scales import find_scales, series_units
from tsident.families.statespace.scanned_starts import ScannedStarts
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.families.statespace.system import System
from tsident.inference.likelihood import Likelihood
from tsident.inference.walls import Walls, free_maxima
from tsident.numerics.space import Coordinate, Deviation, Space, Variance, Wide

PRIOR_DEGREES = 3  # Of the t and half-t priors.
COEFFICIENT_WIDTH, EFFECT_WIDTH = 2.5, 10.0  # Their scales, in sizes of the parameter.
KNEE = 0.1  # In sizes of the parameter: where a positive one that is no variance begins to move as a logarithm.


class StateSpaceLikelihood(Likelihood):
    model: StateSpaceStructure
    effects: LeastSquares

    def __init__(self, model: StateSpaceStructure, series: Floats) -> None:
        count, n = series.shape[:2]
        self.model, self.series, self.clock = model, series, model.clock(n)
        self.data = np.ascontiguousarray(series.reshape(count, n, -1))
        seen = ~np.isnan(self.data)
        checks.check_inputs(model, seen.max(axis=(0, 2)))
        self.units = series_units(self.data)
        self.size = np.maximum(seen.any(axis=2).sum(axis=1) - model.written.diffuse // seen.shape[2], 1.0)
        self.offset = -(seen.sum(axis=1) * np.log(self.units)).sum(axis=1)

        scales = find_scales(model.system, model.parameters, self.clock)
        sizes, centres = scales.at(self.units)
        self._intervals = np.array([limit.is_interval for limit in model.limits])
        self._half_lines = np.array([limit.is_half_line for limit in model.limits])
        self._variances = np.isin(model.parameters, list(variance_parameters(model.written)))
        self._spreads = self._variances | np.isin(model.parameters, list(sd_parameters(model.written)))
        self._precisions = np.isin(model.parameters, list(precision_parameters(model.written))) & (model.anchors == 0)
        self.scale = np.where(self._intervals, 1.0, sizes)
        self.shift = np.where(self._intervals | self._half_lines, model.anchors, centres)
        self.space = Space(tuple(self._coordinate(j, n) for j in range(len(model.parameters))))
        self.walls = Walls(model.walls(self._unboxed, self.clock), self.space, self.size)
        self._far_ends = [
            (j, limit) for j, limit in enumerate(model.limits) if limit.edges != (limit.lower, limit.upper)
        ]
        self.effects = LeastSquares(model, self.data, self.units, self.scale, self.walls, self._within_range)
        self._starts = ScannedStarts(self, model, scales, sizes, centres, self._searched_forms)

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        return self.walls.within(self._unconstrained, box, rows)

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        return self.walls.sliding(lambda points, of: self.effects.forms(points, of).loglik, box, rows)

    def complete(self, box: Floats, rows: Ints) -> Floats:
        box = self.walls.projected(box, rows)
        if not self.model.effects:
            return box
        effects = self._searched_forms(box[None], rows).effects[0]
        return np.hstack([box, (effects - self.shift[rows, box.shape[1] :]) / self.scale[rows, box.shape[1] :]])

    def start(self) -> Floats:
        return self.walls.mirrored(self._starts.first(), np.arange(len(self.size)))

    def restarts(self, found: Floats) -> Floats:
        starts = [self._starts.scattered(), self._starts.fixed_patterns(found)]
        coefficients = ~self._spreads[: found.shape[1]]
        feedback = np.isin(self.model.parameters[: found.shape[1]], self.model.system.feedback_parameters)
        if coefficients.sum() > 1 and feedback.any():
            starts.append(along_ridges(self, found, coefficients, feedback))
        rewritten = by_reciprocals(self, self.model, lambda model: StateSpaceLikelihood(model, self.series))
        starts.append(rewritten[..., : found.shape[1]])
        if self.model.constraints:
            unconstrained = StateSpaceLikelihood(replace(self.model, constraints=()), self.series)
            starts.append(self._starts.with_exchanges(free_maxima(unconstrained)[..., : found.shape[1]]))
        return self.walls.mirrored(np.concatenate(starts), np.arange(len(found)))

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        return self.walls.mirrored(self._starts.nearby(best, rows), rows)

    def scanned(self, best: Floats, rows: Ints) -> Floats:
        return self.walls.mirrored(self._starts.scanned(best, rows), rows)

    def natural(self, box: Floats, rows: Ints) -> Floats:
        return self._starts.natural(box, rows)

    def values(self, box: Floats) -> Floats:
        return box * self.model.signs[: box.shape[-1]]

    def box(self, values: Floats) -> Floats:
        return self.values(values)

    def at_limit(self, box: Floats) -> Bools:
        """Next to a unit root, to a far end of a range, or to a constraint."""
        values = self.in_data_units(self.values(box), np.arange(len(box)))
        stationary = checks.transition_of(self.model, values, self.clock)
        limited = checks.radius(stationary) > 1 - np.minimum(1e-4, 0.02 / self.size)
        for j, limit in self._far_ends:
            for end in {limit.lower, limit.upper} - set(limit.edges):
                limited |= values[:, j] / end > 0.999
        return limited | self._has_vanished(box) | self.walls.touched(box, np.arange(len(box))).any(axis=0)

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Uniform on an interval; half-t on a shock's SD, or on the distance from a lone edge; and otherwise t."""
        distances = np.where(self._variances, np.sqrt(np.abs(values)), values)
        distances[:, self._precisions] **= -0.5
        out = -(PRIOR_DEGREES + 1) / 2 * np.log1p((distances / self._prior_widths[rows]) ** 2 / PRIOR_DEGREES)
        out[:, self._variances] -= np.log(distances[:, self._variances])
        out[:, self._precisions] += 3 * np.log(distances[:, self._precisions])
        return np.where(self._intervals, 0.0, out)

    @cached_property
    def _prior_widths(self) -> Floats:
        """An effect may have to carry the series' whole level, however far that is from zero."""
        reach = np.fmax.reduce(np.fmax.reduce(np.abs(self.data), axis=1) / self.units, axis=1)
        widths = np.where(self._spreads | self._precisions, 1.0, np.full(self.scale.shape, COEFFICIENT_WIDTH))
        widths[:, np.isin(self.model.parameters, self.model.mean_parameters)] = EFFECT_WIDTH * reach[:, None]
        return widths

    def _has_vanished(self, box: Floats) -> Bools:
        """Where a variance with no edge to reach, such as exp(l) or 1 / tau, is as near zero as one on its edge."""
        model, system, rows = self.model, self.model.written, np.arange(len(box))
        out, edged = np.zeros(len(box), dtype=bool), self._spreads | self._intervals
        for name, shocks in scale_parameters(system).items():
            if name not in model.parameters or edged[j := model.parameters.index(name)]:
                continue
            points = np.stack([box, box])
            points[1, :, j] = float(self._half_lines[j])  # Its usual size.
            named = dict(zip(model.parameters, np.moveaxis(self._unboxed(points, rows), 2, 0)[..., None], strict=True))
            step = system.equations.variances[shocks[0]]
            here, usual = system.program.run({**self.clock, **dict(model._held), **named}, [step])[step].max(axis=2)
            out |= here < usual * _knee(system, shocks, self.data.shape[1]) * np.minimum(2e-4, 0.04 / self.size)
        return out

    def _coordinate(self, j: int, n: int) -> Coordinate:
        model, name = self.model, self.model.parameters[j]
        if self._half_lines[j]:
            return half_line_coordinate(model, j, n)
        return model.space.coordinates[j] if self._intervals[j] or name in model.effects else Wide()

    def _unboxed(self, box: Floats, rows: Ints) -> Floats:
        return self.in_data_units(self.values(box), rows)

    def _within_range(self, box: Floats, rows: Ints) -> Floats:
        """The values in the data's units, and NaN past a far end of a range."""
        values = self._unboxed(box, rows)
        for j, limit in self._far_ends:
            values[(values[..., j] < limit.lower) | (values[..., j] > limit.upper)] = np.nan
        return values

    def _unconstrained(self, box: Floats, rows: Ints) -> Floats:
        (pool, layout), names = self.model.system.filtering, self.model.parameters
        conditional = self.model.written.start_depends_on_parameters

        def run(values: Floats, of: Ints) -> kalman.Forms:
            return kalman.forms(layout, pool.numbers(names, values, self.clock), self.data, of, self.units, conditional)

        return in_chunks(run, self._within_range(box, rows), rows, pool, self.data.shape[1]).loglik

    def _searched_forms(self, box: Floats, rows: Ints) -> kalman.Forms:
        forms = self.effects.forms(box, rows)
        return forms._replace(effects=self.effects.columns.effects(forms.effects, rows))


def half_line_coordinate(model: StateSpaceStructure, j: int, n: int) -> Coordinate:
    """A shock's SD moves just as its variance would."""
    system, name = model.written, model.parameters[j]
    if shocks := variance_parameters(system).get(name):
        return Variance(_knee(system, shocks, n))
    if (shocks := sd_parameters(system).get(name)) and model.anchors[j] == 0:
        return Deviation(_knee(system, shocks, n))
    return Variance(KNEE)


def _knee(system: System, names: list[str], n: int) -> float:
    """About the standard error of these shocks' variance when it is zero and the one-step errors have variance 1."""
    shocks = np.isin(list(system.equations.variances), names)
    struck = system.loadings[: system.size, shocks].any(axis=1)
    moved = system.reaches[:, struck].sum(axis=1) > 0
    if not (moved & np.diagonal(system.reaches)).any():
        return 0.1 / np.sqrt(n)  # Noise, which is soon forgotten.
    if moved[system.size - system.diffuse :].sum() > 1:
        return min(700 / n**4, 0.1)  # That of a slope.
    return min(10 / n**2, 0.1)  # That of a random walk, which any state is at its most persistent.
