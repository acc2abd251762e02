"""How large each parameter is likely to be, by dimensional analysis.

Terms that are added have the same units, those of a product multiply, and the argument of exp or cos has none. In
logarithms these are linear equations. Given the size of each series and input, least squares solves them for the
sizes of the parameters and the states. So results follow the data's units, whichever way the model is written.

A parameter on a logarithmic scale, as in a variance exp(h), has size 1. What follows the units is its centre.
One that is subtracted from t or an input, as a break date is, is centred on their mean, and sized by their SD.
A frequency is sized to turn its wave by a radian from one time to the next.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.program import ZERO
from tsident.families.statespace.system import System

WEAK = 1e-3  # The weight of an equation from a plain number in a sum, which counts only where nothing else does.
MIN_DIFFERENCES = 5  # Fewer say too little about a series' scale.


@dataclass(frozen=True)
class Scales:
    """Each is (k, series + 1): a weight for the logarithm of each series' unit, and then a constant."""

    log_sizes: Floats
    centres: Floats

    def at(self, units: Floats) -> tuple[Floats, Floats]:
        """The sizes and centres (count, k), for series with these units (count, series)."""
        weights = np.stack([self.log_sizes, self.centres])[:, None]
        out = np.repeat(weights[..., -1], len(units), axis=1)
        for i, logarithm in enumerate(np.log(units).T):  # A matrix product's rounding would depend on the batch.
            out += logarithm[:, None] * weights[..., i]
        return np.exp(out[0]), out[1]


def series_units(data: Floats) -> Floats:
    """About the one-step error (count, p) of series (count, n, p): the least SD of their values and differences."""
    series, least = np.ascontiguousarray(data.mT), np.full((len(data), data.shape[2]), np.nan)
    for order in range(3):
        terms = (~np.isnan(series)).sum(axis=2)
        centred = series - (np.nansum(series, axis=2) / np.maximum(terms, 1))[..., None]
        variance = np.nansum(centred**2, axis=2) / np.maximum(terms, 1)
        usable = (terms >= MIN_DIFFERENCES) & (variance > 1e-12 * least) if order else variance > 0
        least = np.where(usable, np.fmin(least, variance), least)
        series = np.diff(series, axis=2)
    # A series with next to no values borrows from the others.
    return np.sqrt(np.nan_to_num(np.where(np.isnan(least), np.fmax.reduce(least, axis=1)[:, None], least), nan=1.0))


def find_scales(system: System, names: tuple[str, ...], clock: Clock) -> Scales:
    analysis, k, m = _Analysis(system, names, clock), len(names), system.size
    rows, sizes = analysis.basis[2 * k : -1], analysis.sizes  # Those of the carried values, and then of the series.
    for i, j in np.argwhere(system.weights[: len(rows)] != ZERO):
        step = int(system.weights[i, j])
        if j < m or analysis.is_unknown(step):
            analysis.equate(rows[i], sizes[step] + (rows[j] if j < m else 0.0))
    for i, j in np.argwhere(np.tril(system.noise) != ZERO):
        analysis.equate(rows[i] + rows[j], sizes[int(system.noise[i, j])])
    unknown, given = np.hsplit(np.array(analysis.equations), [2 * k + m])
    solution = np.linalg.lstsq(unknown, -given, rcond=1e-9)[0].round(12)
    return Scales(solution[:k], solution[k : 2 * k])


class _Analysis:
    """A logarithm is a vector of weights: on the parameters' sizes, their centres, the states, the series, and 1."""

    def __init__(self, system: System, names: tuple[str, ...], clock: Clock) -> None:
        self.program, self.names = system.program, names
        self.basis = np.eye(2 * len(names) + system.size + system.series + 1)
        self.none = 0.0 * self.basis[0]
        self.equations = [self.none]
        steps = self.program.needed(system.filtering[0].steps)
        self.known = known = self.program.run(clock, [step for step in steps if not self.is_unknown(step)])
        self.sizes: dict[int, Floats] = {}
        self.paths = {name: path for name, path in clock.items() if name != "dt" and np.ptp(path) > 0}
        waves = [self.program.steps[step] for step in steps if self.program.steps[step].function in (np.sin, np.cos)]
        angles = [wave.arguments[0] for wave in waves if self.program.names[wave.arguments[0]] & self.paths.keys()]
        self.in_angles = {step for angle in angles for step in self._sums_and_terms(angle)}
        for step in steps:
            if step in known:
                size = np.sqrt(np.mean(np.square(known[step])))
                self.sizes[step] = self.basis[-1] * (np.log(size) if 0 < size < np.inf else 0.0)
            else:
                self.sizes[step] = self._size(step)

    def is_unknown(self, step: int) -> bool:
        return not self.program.names[step].isdisjoint(self.names)

    def equate(self, one: Floats, other: Floats, weight: float = 1.0) -> None:
        self.equations.append(weight * (one - other))

    def _size(self, place: int) -> Floats:
        step = self.program.steps[place]
        if step.name:
            return self.basis[self.names.index(step.name)]
        function, first, last = step.function, self.sizes[step.arguments[0]], self.sizes[step.arguments[-1]]
        if origin := self._origin(place):
            path, moved = self.known[origin[0]], origin[1]
            spread = self.basis[-1] * np.log(np.std(path))
            self.equate(self._centre(moved), self.basis[-1] * np.mean(path))
            self.equate(self.sizes[moved], spread)
            return spread
        if function in (np.add, np.subtract):
            unknown = list(map(self.is_unknown, step.arguments))
            if place not in self.in_angles:
                self.equate(first, last, 1.0 if all(unknown) else WEAK)
            return first if unknown[0] else last
        if function in (np.multiply, np.divide):
            return first + last if function is np.multiply else first - last
        powers: dict[object, float] = {np.negative: 1.0, np.abs: 1.0, np.sqrt: 0.5, np.log: 0.0}
        power = self.program.steps[step.arguments[1]].number if function is np.power else powers.get(function)
        if power is not None:
            return power * first
        if function in (np.sin, np.cos) and step.arguments[0] in self.in_angles:
            for term in filter(self.is_unknown, self._sums_and_terms(step.arguments[0])):
                if not self._is_sum(term):
                    self.equate(self.sizes[term], self.basis[-1] * np.log(self._gaps_in(term)))
            return self.none
        for argument in filter(self.is_unknown, step.arguments):
            self.equate(self.sizes[argument], self.none)
        return self._centre(step.arguments[0]) if function is np.exp else self.none

    def _is_sum(self, place: int) -> bool:
        return self.program.steps[place].function in (np.add, np.subtract) and not self._origin(place)

    def _sums_and_terms(self, place: int) -> list[int]:
        parts = self.program.steps[place].arguments if self._is_sum(place) else ()
        return [place, *[step for part in parts for step in self._sums_and_terms(part)]]

    def _gaps_in(self, term: int) -> float:
        """The size of a term's time or input, in gaps between its values. It is 1 for a term that has neither."""
        for name in sorted(self.program.names[term] & self.paths.keys()):
            path = self.paths[name]
            centre = np.mean(path) if any(map(self._origin, self.program.needed([term]))) else 0.0
            return float(np.sqrt(np.mean((path - centre) ** 2)) / np.median(np.diff(np.unique(path))))
        return 1.0

    def _origin(self, place: int) -> tuple[int, int] | None:
        """For the difference of a known path and a parameter, as in t - t0, their two steps."""
        step = self.program.steps[place]
        if step.function is np.subtract:
            for path, other in (step.arguments, step.arguments[::-1]):
                if self.program.steps[other].name in self.names and np.ptp(self.known.get(path, 0.0)) > 0:
                    return path, other
        return None

    def _centre(self, place: int) -> Floats:
        """The part of a step that is a plain sum of multiples of parameters, at their centres."""
        step = self.program.steps[place]
        if step.name in self.names:
            return self.basis[len(self.names) + self.names.index(step.name)]
        if self._origin(place):
            return self.none
        parts = [self._centre(argument) for argument in step.arguments]
        numbers = [self.program.steps[argument].number for argument in step.arguments]
        if step.function in (np.add, np.subtract, np.negative):
            return step.function(*parts)
        if step.function in (np.multiply, np.divide) and numbers[1]:
            return step.function(parts[0], numbers[1])
        if step.function is np.multiply and numbers[0]:
            return numbers[0] * parts[1]
        return self.none
