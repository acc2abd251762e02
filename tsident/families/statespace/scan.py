"""A scan of the likelihood over the grids of `curves`, whose parameters give it about as many modes as observations.

At each point, every parameter that moves the means in proportion is concentrated out, even one that has a range, and
so is a common factor of the variances. Small grids are scanned jointly, and large ones in turn.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.families import kalman
from tsident.families.statespace.curves import Curve, Prior, find_curves, nonlinear_steps
from tsident.families.statespace.equations import Equations
from tsident.families.statespace.frequencies import Frequency
from tsident.families.statespace.pool import Pool
from tsident.families.statespace.program import ZERO
from tsident.families.statespace.scales import find_scales, series_units
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.families.statespace.system import System, system_of

MOST_JOINT = 1200  # Points in the product of several curves' grids.
LOOKED_AT = 64  # Of a grid's highest points, in the search for separate modes.
MOST_CLOSE, MOST_MODES = 1000, 48  # For a profile: the points of one grid that are looked at, and the modes kept.
UNDERRATED = 2.5  # In log-likelihood: what a mode may gain off the grid, with the other parameters free to follow.
ALIKE = 0.85  # The cosine of two shapes that lie on one mode.
TIED = 1e-4  # In log-likelihood. Such points are equivalent, and the one with the fewest negative values is kept.
PEAKS, EVENLY = 24, 24  # Frequencies that a long series is scanned at: its periodogram's highest, and others.
CLOSE_PEAKS = 200  # The same highest ones, for a profile.
CHUNK = 50_000  # Problems times observations in one call.


@dataclass(frozen=True, eq=False)
class Block:
    """Curves that are scanned together."""

    curves: list[Curve]
    columns: list[int]  # Of their parameters, among the model's.
    grid: Floats  # (points, columns), for series whose unit is 1
    wave: tuple[Frequency, Floats] | None  # One that a periodogram can see, and the angle that each point sweeps.

    def shapes(self, points: Ints) -> Floats:
        parts = np.split(self.grid[points], np.cumsum([len(curve.names) for curve in self.curves])[:-1], axis=1)
        shapes = [curve.shapes(part) for curve, part in zip(self.curves, parts, strict=True)]
        return np.nan_to_num(np.hstack(shapes)) / np.sqrt(len(shapes))


class Scan:
    """Points are the values (..., B, k) of all the parameters, in the data's units."""

    def __init__(self, model: StateSpaceStructure, series: Floats) -> None:
        self.model, self.data = model, np.ascontiguousarray(series.reshape(*series.shape[:2], -1))
        self.clock, self.system = model.clock(series.shape[1]), _concentrated(model)
        self.units, self.scales = series_units(self.data), find_scales(model.system, model.parameters, self.clock)
        self.linear = [model.parameters.index(name) for name in self.system.effects]
        self.lower, self.upper = np.array([(limit.lower, limit.upper) for limit in model.limits]).T
        self.blocks = find_blocks(model, series.shape[1])
        self.curves = [curve for block in self.blocks for curve in block.curves]

    def modes(self, points: Floats, rows: Ints, block: Block, count: int) -> Floats:
        """The highest separate modes (count, B, k) of the block's grid, with the rest held. NaN if there are fewer."""
        out = np.full((count, *points.shape), np.nan)
        for i, (tried, candidates, logliks) in enumerate(self._scans(points, rows, block, PEAKS)):
            best = _separate(block, tried, logliks, 1 if count == 1 else LOOKED_AT)[:count]
            out[: len(best), i] = candidates[best]
        return out

    def modes_within(self, maxima: Floats, rows: Ints, drop: float) -> Floats:
        """Points (R, B, k) on every mode that may rise to within `drop` of the `maxima` (B, k), padded with NaN."""
        least = self.regressed(maxima[None], rows)[1][0] - drop
        out = np.concatenate([self._close_modes(maxima, rows, block, least) for block in self.blocks])
        return out[np.isfinite(out).all(axis=2).any(axis=1)]

    def _close_modes(self, maxima: Floats, rows: Ints, block: Block, least: Floats) -> Floats:
        """Those of one block, and its points above `least` (B,) at which a parameter is lowest or highest.

        A mode may also lie on the end of a range, which the grid stops short of.
        """
        ends = [(j, end) for j in block.columns for end in (self.lower[j], self.upper[j]) if np.isfinite(end)]
        modes = np.full((MOST_MODES + 2 * maxima.shape[1], *maxima.shape), np.nan)
        on_ends = np.empty((len(ends), *maxima.shape))
        for i, (tried, candidates, logliks) in enumerate(self._scans(maxima, rows, block, CLOSE_PEAKS)):
            close = np.where(logliks > least[i] - UNDERRATED, logliks, -np.inf)
            separate = _spread(tried, logliks, _separate(block, tried, close, MOST_CLOSE))
            kept = np.union1d(separate, _extremes(candidates, np.flatnonzero(logliks > least[i])))
            modes[: len(kept), i] = candidates[kept]
            for point, (j, end) in zip(on_ends[:, i], ends, strict=True):
                point[:] = candidates[np.lexsort([-logliks, np.abs(candidates[:, j] - end)])[0]]
                point[j] = end
        if not ends:
            return modes
        on_ends, logliks = self.regressed(on_ends, rows)
        return np.concatenate([modes, np.where((logliks > least - UNDERRATED)[..., None], on_ends, np.nan)])

    def _scans(self, points: Floats, rows: Ints, block: Block, peaks: int) -> Iterator[tuple[Ints, Floats, Floats]]:
        """For each series: the places (S,) tried on the block's grid, their points (S, k) and log-likelihoods."""
        some = max(1, 200_000 // len(block.grid))
        for part in np.array_split(np.arange(len(rows)), -(-len(rows) // some)):
            tried = self._shortlist(points[part], rows[part], block, peaks)
            candidates, logliks = self.regressed(self.placed(points[part], rows[part], block, tried), rows[part])
            logliks -= TIED / 100 * (candidates < 0) @ self._dislikes + TIED / 1000 * tried / len(block.grid)
            yield from zip(tried.T, candidates.swapaxes(0, 1), logliks.T, strict=True)

    def placed(self, points: Floats, rows: Ints, block: Block, tried: Ints) -> Floats:
        """The points (B, k) or (S, B, k), moved to the places `tried` (S, B) of the block's grid."""
        (sizes, centres), (size, centre) = self._sizes, self.scales.at(np.ones((1, self.units.shape[1])))
        j, out = block.columns, np.broadcast_to(points, (len(tried), *points.shape[-2:])).copy()
        moved = centres[rows][:, j] + sizes[rows][:, j] / size[:, j] * (block.grid[tried] - centre[:, j])
        out[..., j] = np.clip(moved, self.lower[j], self.upper[j])
        return out

    def regressed(self, points: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The points (S, B, k) with their linear parameters at their best, and their log-likelihoods (S, B)."""
        flat, each = points.reshape(-1, points.shape[2]).copy(), np.tile(rows, len(points))
        if self._mean_powers.any():
            flat = self._with_mean_rescaled(flat, each)
        logliks, flat[:, self.linear] = self._scores(*self.system.filtering, flat, each)
        outside = np.flatnonzero(((flat < self.lower) | (flat > self.upper)).any(axis=1))
        if len(outside):
            flat[outside] = np.clip(flat[outside], self.lower, self.upper)
            logliks[outside], effects = self._scores(*self.model.concentrated.filtering, flat[outside], each[outside])
            flat[outside, flat.shape[1] - effects.shape[1] :] = effects
        return flat.reshape(points.shape), logliks.reshape(points.shape[:2])

    def natural(self, points: Floats, rows: Ints) -> Floats:
        """The points (B, k), with each curve at the first of its aliases that fits as well."""
        for curve in self.curves:
            columns = [self.model.parameters.index(name) for name in curve.names]
            aliases = np.clip(curve.aliases(points[:, columns]), self.lower[columns], self.upper[columns])
            some = np.flatnonzero((aliases[0] != points[:, columns]).any(axis=1))
            if len(some):
                tried = np.repeat(points[None, some], len(aliases) + 1, axis=0)
                tried[:-1, :, columns] = aliases[:, some]
                fitted, logliks = self.regressed(tried, rows[some])
                as_high = np.abs(logliks - logliks[-1]) < TIED / 100
                moved = np.flatnonzero(as_high[:-1].any(axis=0))
                points = points.copy()
                points[some[moved]] = fitted[np.argmax(as_high, axis=0)[moved], moved]
        return points

    @property
    def fits_more(self) -> bool:
        """Whether `regressed` places any parameter other than the effects."""
        return len(self.linear) > len(self.model.effects) or bool(self._mean_powers.any())

    @cached_property
    def _sizes(self) -> tuple[Floats, Floats]:
        return self.scales.at(self.units)

    @cached_property
    def _dislikes(self) -> Floats:
        """(k,): how unnatural each parameter is when negative. A width's sign comes before an amplitude's."""
        scales = [curve.names[j] for curve in self.curves for j in curve.scales]
        return 10.0 * np.isin(self.model.parameters, scales) + np.isin(self.model.parameters, self.system.effects)

    @cached_property
    def _mean_powers(self) -> Floats:
        """(2, k): how the sizes and centres of the other parameters of the means follow a factor on those means."""
        others = [name for name in self.model.mean_parameters if name not in self.system.effects]
        powers = np.stack([self.scales.log_sizes, self.scales.centres])[..., :-1].sum(axis=2)
        return np.where(np.isin(self.model.parameters, others) & (np.abs(powers) > 1e-6), powers, 0.0)

    def _with_mean_rescaled(self, points: Floats, rows: Ints) -> Floats:
        """The points (P, k), with the rest of the mean, such as exp(l) or a growth curve, scaled to fit."""
        pool, layout = self.system.filtering
        as_an_effect = replace(layout, weights=np.insert(layout.weights, layout.size, 0, axis=1))
        log_factors = np.log(self._scores(pool, as_an_effect, points, rows)[1][:, :1])
        moved = points * np.exp(log_factors * self._mean_powers[0]) + log_factors * self._mean_powers[1]
        return np.where(np.isfinite(log_factors), np.clip(moved, self.lower, self.upper), points)

    def _scores(self, pool: Pool, layout: kalman.Layout, points: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The log-likelihoods (P,) with the variances' common factor at its best, and the layout's effects."""
        conditional = self.model.written.start_depends_on_parameters
        size, logliks, effects = 16 * max(1, CHUNK // (16 * self.data.shape[1])), [], []
        for first in range(0, len(rows), size):
            of = rows[first : first + size]
            numbers = pool.numbers(self.model.parameters, points[None, first : first + size], self.clock)
            forms = kalman.forms(layout, numbers, self.data, of, self.units, conditional)
            logliks.append(-0.5 * (forms.determinant[0] + self._degrees[of] * np.log(forms.squares[0])))
            effects.append(forms.effects[0])
        joined = np.concatenate(logliks)
        return np.where(np.isfinite(joined), joined, -np.inf), np.concatenate(effects)

    @cached_property
    def _degrees(self) -> Floats:
        return (~np.isnan(self.data)).sum(axis=(1, 2)) - self.system.diffuse

    def _shortlist(self, points: Floats, rows: Ints, block: Block, peaks: int) -> Ints:
        """The places (S, B) of the grid to try. For a wave, a full scan would take time in proportion to n squared."""
        everywhere = np.arange(len(block.grid))
        if block.wave is None:
            return np.tile(everywhere[:, None], len(rows))
        frequency, angles = block.wave
        each = max(1, round(len(angles) * np.pi / max(np.ptp(angles), np.pi)))  # Points to a half cycle.
        if 2 * (peaks + EVENLY) * each > len(angles):
            return np.tile(everywhere[:, None], len(rows))
        evenly = np.linspace(0, len(angles) - 1, EVENLY).astype(np.int64)
        powers = (frequency.periodogram(errors, angles) for errors in self._errors(points, rows))
        return np.column_stack([np.append(np.argsort(-p, kind="stable")[: peaks * each], evenly) for p in powers])

    def _errors(self, points: Floats, rows: Ints) -> Floats:
        """The standardised one-step errors (B, n, p), with 0 where there is none."""
        pool, layout = self.model.system.filtering
        numbers = pool.numbers(self.model.parameters, self.regressed(points[None], rows)[0], self.clock)
        means, variances = kalman.predictions(layout, numbers, self.data, rows)
        errors = (self.data[rows] - means) / np.sqrt(variances)
        return np.where(np.isfinite(errors), errors, 0.0)


def needs_scan(model: StateSpaceStructure) -> bool:
    """Whether the model has a curve, or a parameter of the means that the likelihood does not concentrate out."""
    return bool(nonlinear_steps(model.system)) or model.mean_parameters != model.effects


@lru_cache(maxsize=64)
def _concentrated(model: StateSpaceStructure) -> System:
    """With a column for each parameter that the means are linear in, whatever its range."""
    source, effects = model.system.equations.source, model.effects
    for name in model.mean_parameters:
        if name not in effects:
            with suppress(InputError):
                Equations(source, (*effects, name))
                effects += (name,)
    return system_of(source, effects)


@lru_cache(maxsize=16)
def find_blocks(model: StateSpaceStructure, n: int) -> list[Block]:
    system, clock, names = _concentrated(model), model.clock(n), model.parameters
    sizes, centres = find_scales(model.system, names, clock).at(np.ones((1, system.series)))
    multiples = np.linspace(1.3, 1.9, len(names))  # Neither round nor equal, which could make a special case.
    priors = dict(zip(names, map(Prior, model.limits, centres[0], sizes[0], multiples), strict=True))
    blocks: list[Block] = []
    for curve in sorted(find_curves(system, clock, priors), key=lambda curve: len(curve.grid)):
        curves, columns, grid = [curve], [names.index(name) for name in curve.names], curve.grid
        if blocks and len(blocks[-1].grid) * len(grid) <= MOST_JOINT:
            last = blocks.pop()
            curves, columns = last.curves + curves, last.columns + columns
            grid = np.hstack([np.repeat(last.grid, len(grid), axis=0), np.tile(grid, (len(last.grid), 1))])
        wave = None
        if len(curves) == 1 and len(curve.frequencies) == 1 and _shows_in_periodogram(system, curve):
            ((j, frequency),) = curve.frequencies.items()
            wave = frequency, frequency.swept(grid[:, j])
        blocks.append(Block(curves, columns, grid, wave))
    return blocks[::-1]


def _shows_in_periodogram(system: System, curve: Curve) -> bool:
    """Whether the curve is a cycle of the states, or plain waves in the means, with no other function of time."""
    program, timed = system.program, system.equations.timed.keys() - {"dt"}
    if not any(program.names[step] & timed for step in curve.steps):
        return True
    others = np.append(system.weights[:, : system.size], system.noise)
    if set(program.needed(others[others != ZERO].tolist())) & set(curve.steps):
        return False
    for place in program.needed(system.filtering[0].steps):
        step = program.steps[place]
        has_wave = not set(curve.steps).isdisjoint(program.needed(step.arguments))
        timed_arguments = sum(bool(program.names[each] & timed) for each in step.arguments)
        is_scaled = step.function in (np.multiply, np.negative) and timed_arguments == 1
        if has_wave and not (is_scaled or step.function in (np.add, np.subtract)):
            return False
    return all(program.steps[step].function in (np.sin, np.cos) for step in curve.steps)


def _separate(block: Block, tried: Ints, logliks: Floats, looked_at: int) -> Ints:
    """Of so many of one series' highest points, those that differ from all higher ones in shape and likelihood."""
    order = np.argsort(-logliks, kind="stable")[:looked_at]
    order = order[np.isfinite(logliks[order])]
    if len(order) <= 1:
        return order
    shapes, logliks = block.shapes(tried[order]), logliks[order]
    alike = (np.abs(shapes @ shapes.T) > ALIKE) | (np.abs(logliks[:, None] - logliks) < TIED)
    return order[~np.tril(alike, -1).any(axis=1)]


def _spread(tried: Ints, logliks: Floats, modes: Ints) -> Ints:
    """The modes, or if they are too many, the highest in each stretch of the grid."""
    if len(modes) <= MOST_MODES:
        return modes
    stretches = np.array_split(modes[np.argsort(tried[modes], kind="stable")], MOST_MODES)
    return np.array([each[np.argmax(logliks[each])] for each in stretches])


def _extremes(points: Floats, among: Ints) -> Ints:
    """Those of some points (S, k) at which a parameter is lowest or highest."""
    return among[np.append(points[among].argmin(axis=0), points[among].argmax(axis=0))] if len(among) else among
