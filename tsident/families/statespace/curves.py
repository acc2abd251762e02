"""The parameters that shape a curve in t or in an input, and a grid of values that misses none of its shapes.

Such a parameter lies under a nonlinear function of time: a frequency, a phase, a break date, a width, a rate. Its
grid comes from what the formula does on the clock, so it follows the units and the origin of t, and any spelling.

- A *frequency* is spaced by half a cycle over the whole series, up to the Nyquist frequency.
- A *phase* goes round one cycle, given the frequency.
- A *location* puts the zero of its sum, such as t - t0, at each time in turn.
- Any other is a *scale*, which is tried over many powers of ten.

Of the last two, values are kept only as often as the curve's shape changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace.frequencies import Frequency
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.program import Program
from tsident.families.statespace.ranges import Range
from tsident.families.statespace.system import System

LINEAR = (np.add, np.subtract, np.multiply, np.negative)
PHASES = 6
MULTIPLES = np.geomspace(1e-6, 1e6, 97)  # Of a scale's likely size.
EXPONENTS = np.geomspace(1 / 8, 8, 9)
BEYOND = np.geomspace(1e-4, 30, 34)  # In spans of the times: how far outside them a location is tried.
FAINT = 0.01  # A curve that a location has shrunk to this share is only its tail.
LONG_STEP = 1e9  # In sizes of a parameter that a sum is linear in. It gives the slope to the last digit.
SPACING = 0.3  # In radians: the angle between the shapes of neighbours on a grid.
# The times on which shapes are compared, and at which a location is tried. With no width to search, there are more.
MOST_TIMES, MOST_TIMES_ALONE = 400, 2000
MOST_PARENTS = 120  # Settings of the earlier parameters for which the next one's values are chosen.
MOST_POINTS, MOST_EACH_FREQUENCY = 2500, 24


@dataclass(frozen=True)
class Prior:
    """What is known of a parameter before the data: its range, and where dimensional analysis puts it."""

    limit: Range
    centre: float
    size: float
    multiple: float  # Of its size, at which it is held while the others are tried.

    @property
    def usual(self) -> float:
        value = self.centre + self.multiple * self.size
        if self.limit.lower < value < self.limit.upper:
            return value
        if self.limit.is_interval:
            return self.limit.upper - (self.limit.upper - self.limit.lower) / (1 + self.multiple)
        return self.limit.anchor + self.limit.sign * self.multiple * self.size

    def allowed(self, values: Floats) -> Floats:
        """NaN outside the range."""
        return np.where((values > self.limit.lower) & (values < self.limit.upper), values, np.nan)


def nonlinear_steps(system: System) -> dict[int, frozenset[str]]:
    """The steps that bend a function of the parameters and of time, each with the parameters under the bend.

    The sine and cosine by which a cycle's states turn count too, since their angles add up over time.
    """
    program, equations, out = system.program, system.equations, {}
    timed = equations.timed.keys() - {"dt"}
    turning = program.needed(system.weights[: system.size, : system.size][system.reaches & system.reaches.T].tolist())
    for place in program.needed(system.filtering[0].steps):
        step = program.steps[place]
        if step.function is None or step.function in LINEAR:
            continue
        under = program.names[step.arguments[1] if step.function is np.divide else place]
        turns = step.function in (np.sin, np.cos) and place in turning
        if (turns or under & timed) and under & equations.parameters.keys():
            out[place] = under.intersection(equations.parameters)
    return out


def find_curves(system: System, clock: Clock, priors: Mapping[str, Prior]) -> list["Curve"]:
    """Steps that share a parameter belong to one curve."""
    groups: list[dict[int, frozenset[str]]] = []
    for place, names in nonlinear_steps(system).items():
        joined = [group for group in groups if any(names & others for others in group.values())]
        groups = [group for group in groups if group not in joined]
        groups.append({step: each for group in joined for step, each in group.items()} | {place: names})
    with np.errstate(all="ignore"):
        curves = [Curve(system.program, group, clock, priors) for group in groups]
        return [curve for curve in curves if len(curve.grid)]


class Curve:
    """Points are values (..., g) of its parameters, `names`."""

    def __init__(
        self, program: Program, steps: Mapping[int, frozenset[str]], clock: Clock, priors: Mapping[str, Prior]
    ) -> None:
        self.program, self.clock, self.priors, self.steps = program, clock, priors, sorted(steps)
        self.n = len(clock["t"])
        self.names = sorted(frozenset().union(*steps.values()), key=lambda name: (self._meeting(name), name))
        self.usual = np.array([priors[name].usual for name in self.names])
        inner = program.needed(each for step in steps for each in program.steps[step].arguments)
        self.outermost = [step for step in self.steps if step not in inner]

        shifts = [j for j in range(len(self.names)) if self._is_shift(j)]
        angles = [self._angles(name) for name in self.names]
        self.phases = {j: angles[j][0] for j in shifts if angles[j]}
        self.locations = [j for j in shifts if not angles[j]]
        frequencies = {j: self._frequency(j, each) for j, each in enumerate(angles) if each and j not in shifts}
        self.frequencies = {j: frequency for j, frequency in frequencies.items() if frequency}
        scales = [j for j in range(len(self.names)) if j not in shifts and j not in self.frequencies]
        self.scales = sorted(scales, key=lambda j: not self._is_power(j, 1))

    @cached_property
    def grid(self) -> Floats:
        """(points, g). Each parameter's values are chosen given those before it."""
        points, most = self.usual[None], MOST_POINTS
        for j in self.scales:
            points = np.concatenate([self._scaled(point, j) for point in _at_most(points, MOST_PARENTS)] or [points])
        for j in self.locations:
            points = np.concatenate([self._located(point, j) for point in _at_most(points, MOST_PARENTS)] or [points])
        for j, frequency in self.frequencies.items():
            most = max(most, MOST_EACH_FREQUENCY * len(frequency.grid))
            points = _at_most(
                _with(_at_most(points, 2 * MOST_POINTS), j, frequency.grid[: 500_000 // len(points)]), most
            )
        for j in self.phases:
            points = _with(points, j, np.arange(PHASES) * 2 * np.pi / PHASES)
            points = _at_most(self.with_middle(points, j, points[:, j]), most)
        return _at_most(points, most)

    def shapes(self, points: Floats, times: Ints | slice = slice(None)) -> Floats:
        """Unit vectors (..., d) of the curve's levels and its changes, whatever its mean and size. NaN if it is flat.

        The changes are what counts where the noise is persistent.
        """
        parts = []
        for step in self.outermost:
            path = self._path(step, points, times)
            if self._is_turn(step):
                path = np.cos(self._angle(self.program.steps[step].arguments[0], points))[..., times]
            path = path / np.abs(path).max(axis=-1, keepdims=True)
            for part in (path - path.mean(axis=-1, keepdims=True), np.diff(path, axis=-1)):
                length = np.sqrt((part**2).sum(axis=-1, keepdims=True))
                parts.append(part / np.where(length > 1e-8, length, np.nan))
        return np.concatenate(parts, axis=-1) / np.sqrt(len(parts))

    @cached_property
    def pivots(self) -> list[int]:
        """The phases and locations whose sums have a slope that is a parameter too."""
        sums = {j: self._meeting(self.names[j]) for j in self.locations} | self.phases
        slopes = {self.names[j] for j in [*self.scales, *self.frequencies]}
        return [j for j, step in sums.items() if self.program.names[step] & slopes]

    def at_middle(self, points: Floats, j: int) -> Floats:
        """The sum that a phase or location is in, at the middle time."""
        step = self.phases[j] if j in self.phases else self._meeting(self.names[j])
        return self._path(step, points, [self.n // 2])[..., 0]

    def with_middle(self, points: Floats, j: int, sums: Floats) -> Floats:
        """The points, with that sum at these values. A phase is in the cycle nearest its centre that its range has."""
        prior, out = self.priors[self.names[j]], np.stack([points, points])
        out[0, ..., j], out[1, ..., j] = prior.centre, prior.centre + LONG_STEP * prior.size
        here, there = self.at_middle(out, j)
        slope, lower, upper = (there - here) / (LONG_STEP * prior.size), prior.limit.lower, prior.limit.upper
        value = prior.centre + (sums - here) / slope
        if j in self.phases:
            cycle = 2 * np.pi / np.abs(slope)
            reach = np.minimum(cycle, upper - lower) / 2
            first = np.clip(prior.centre, lower + reach, upper - reach) - cycle / 2
            value = first + (value - first) % cycle
        out[0, ..., j] = np.clip(value, lower, upper)
        return out[0]

    def aliases(self, points: Floats) -> Floats:
        """Points (4, B, g) that may be the same curve, or its mirror image, with the most natural first.

        Those have the lowest frequencies, positive widths, and phases in the first cycle.
        """
        positive, signed = points.copy(), [*self.scales, *self.frequencies]
        positive[:, signed] = np.abs(points[:, signed])
        lowest = positive.copy()
        for j, frequency in self.frequencies.items():
            lowest[:, j] = frequency.folded(positive[:, j])
        out = np.stack([lowest, lowest, positive, points])
        for j in self.phases.keys() | self.pivots:
            out = self.with_middle(out, j, np.array([[1], [-1], [-1], [1]]) * self.at_middle(points, j))
        return np.where(np.isclose(out, points, rtol=1e-9, atol=0.0), points, out)

    def _path(self, step: int, points: Floats, times: Any = slice(None)) -> Floats:
        """A step's values (..., times)."""
        named: dict[str, Any] = {name: prior.usual for name, prior in self.priors.items()}
        named |= {name: path[times] for name, path in self.clock.items()}
        named |= {name: points[..., j, None] for j, name in enumerate(self.names)}
        return np.broadcast_to(self.program.run(named, [step])[step], points.shape[:-1] + named["t"].shape)

    def _angle(self, step: int, points: Floats, times: Any = slice(None)) -> Floats:
        if self._is_timed(step):
            return self._path(step, points, times)
        elapsed = self.clock["t"] - self.clock["t"][0]
        turns = elapsed / self.clock["dt"][0] if "dt" in self.program.names[step] else np.arange(self.n)
        return self._path(step, points, [0]) * turns[times]

    # What each parameter does.

    def _is_timed(self, step: int) -> bool:
        return bool(self.program.names[step] & (self.clock.keys() - {"dt"}))

    def _is_turn(self, step: int) -> bool:
        return not self._is_timed(step)

    def _meeting(self, name: str) -> int:
        """The first step in which the parameter meets time."""
        steps = [step for step in self.program.needed(self.steps) if name in self.program.names[step]]
        return next(filter(self._is_timed, steps), steps[-1])

    def _is_shift(self, j: int) -> bool:
        """Whether a multiple of the parameter is added to a function of time."""
        meeting = self._meeting(self.names[j])
        if self.program.steps[meeting].function not in (np.add, np.subtract):
            return False
        low, middle, high = self._path(meeting, _with(self.usual[None], j, self.usual[j] * np.arange(1, 4)), [0])[:, 0]
        return bool(high != low and abs(high - 2 * middle + low) < 1e-6 * abs(high - low))

    def _is_power(self, j: int, side: int) -> bool:
        """Whether the parameter is the base (side 0) of a power, or is in its exponent (1), with no time beside it."""
        steps = [self.program.steps[step] for step in self.steps]
        sides = [step.arguments[side] for step in steps if step.function is np.power]
        return any(self.names[j] in self.program.names[step] and not self._is_timed(step) for step in sides)

    def _angles(self, name: str) -> list[int]:
        """The arguments of the sines and cosines that the parameter enters with no other bend on the way."""
        having = [step for step in self.steps if name in self.program.names[step]]
        angles = [self.program.steps[step].arguments[0] for step in having if self._is_wave(step)]
        return [angle for angle in angles if set(having).isdisjoint(self.program.needed([angle]))]

    def _is_wave(self, step: int) -> bool:
        return self.program.steps[step].function in (np.sin, np.cos)

    def _is_singular(self, meeting: int) -> bool:
        """Whether this sum cannot be zero, being a denominator or under a logarithm or a root."""
        steps = [self.program.steps[step] for step in self.steps]
        return any(s.function in (np.divide, np.log, np.sqrt) and s.arguments[-1] == meeting for s in steps)

    # The values of each kind.

    def _frequency(self, j: int, angles: list[int]) -> Frequency | None:
        """Its range is that of the slowest of its waves, and its resolution that of the fastest."""
        prior = self.priors[self.names[j]]
        pair = _with(self.usual[None], j, self.usual[j] * np.array([1.0, 0.9]))
        changes = [np.diff(self._angle(step, pair), axis=0)[0] for step in angles]
        spans = np.ptp(changes, axis=1)
        if not (np.isfinite(spans).all() and spans.min() > 0):
            return None
        slowest = int(np.argmin(spans))
        # A wave with no free phase, and no sine beside its cosine, is pinned at the origin of t, however far that is.
        pinned = not self.phases and len(set(angles)) == len(angles) and self._is_timed(angles[0])
        reach = max(spans.max(), 2 * np.abs(changes).max()) if pinned else spans.max()
        ends = [int(np.argmin(changes[slowest])), int(np.argmax(changes[slowest]))]

        def swept(values: Floats) -> Floats:
            return np.abs(np.diff(self._angle(angles[slowest], _with(self.usual[None], j, values), ends))[:, 0])

        times = (changes[slowest] - changes[slowest].min()) / spans.min()
        return Frequency(swept, times, reach / spans.min(), prior.limit, prior.size)

    def _scaled(self, point: Floats, j: int) -> Floats:
        prior = self.priors[self.names[j]]
        if self._is_power(j, 1):
            values = prior.allowed(np.concatenate([EXPONENTS, -EXPONENTS, [prior.usual]]))
            return _with(point[None], j, values[~np.isnan(values)])
        runs = [prior.limit.anchor + sign * prior.size * MULTIPLES for sign in (1, -1)]
        if self._is_power(j, 0):
            runs = [np.exp(sign * MULTIPLES) for sign in (1, -1)]
        if prior.limit.is_interval:
            across = np.linspace(prior.limit.lower, prior.limit.upper, 34)
            runs = [np.union1d(run, across[(across >= run.min()) & (across <= run.max())]) for run in runs]
        kept = []
        for each in map(prior.allowed, runs):
            points = _with(point[None], j, each[~np.isnan(each)])
            for i in self.locations:
                outside = self._is_singular(self._meeting(self.names[i]))
                zeros = self._zeros(points, i)
                points[:, i] = 2 * zeros.max(axis=1) - zeros.min(axis=1) if outside else np.median(zeros, axis=1)
            kept.append(self._thinned(points))
        return np.concatenate(kept)

    def _located(self, point: Floats, j: int) -> Floats:
        prior, zeros = self.priors[self.names[j]], np.unique(self._zeros(point[None], j))
        beyond = np.ptp(zeros) * BEYOND
        before, after = zeros[0] - beyond[::-1], zeros[-1] + beyond
        runs = [np.concatenate([before, (zeros[1:] + zeros[:-1]) / 2, after])]
        if self._is_singular(self._meeting(self.names[j])):
            runs = [before, after]
        values = [run[~np.isnan(prior.allowed(run))] for run in runs]
        if len(runs) == 1 and len(values[0]):
            # Far outside the times only a tail is left, which rounding error would swamp.
            sizes = np.abs(self._path(self.outermost[0], _with(point[None], j, values[0]), self._some_times)).max(
                axis=1
            )
            values = [values[0][np.abs(np.log(sizes / sizes[len(sizes) // 2])) < -np.log(FAINT)]]
        if prior.limit.is_interval and sum(map(len, values)) < 8:
            values = [np.linspace(prior.limit.lower, prior.limit.upper, 10)[1:-1]]
        return np.concatenate([self._thinned(_with(point[None], j, each)) for each in values])

    def _zeros(self, points: Floats, j: int) -> Floats:
        """The values (P, times) of location j that make its sum zero at each time."""
        prior, pair = self.priors[self.names[j]], np.stack([points, points])
        pair[0, :, j], pair[1, :, j] = prior.centre, prior.centre + prior.size
        here, there = self._path(self._meeting(self.names[j]), pair, self._some_times)
        return prior.centre - prior.size * here / (there - here)[:, :1]

    def _thinned(self, points: Floats) -> Floats:
        """Of points (P, g) in order, one for each `SPACING` that the shape turns. It keeps off the flat ends."""
        shapes = self.shapes(points, self._some_times)
        valid = np.isfinite(shapes).all(axis=1)
        points, shapes = points[valid], shapes[valid]
        turned = np.cumsum(np.sqrt((np.diff(shapes, axis=0, prepend=shapes[:1]) ** 2).sum(axis=1)))
        kept = np.diff(np.round(turned / SPACING), prepend=0) > 0
        return points[kept] if kept.any() else points[len(points) // 2 :][:1]

    @cached_property
    def _some_times(self) -> Ints:
        most = MOST_TIMES if self.scales else MOST_TIMES_ALONE
        return np.linspace(0, self.n - 1, min(self.n, most)).round().astype(np.int64)


def _with(points: Floats, j: int, values: Floats) -> Floats:
    """Each of the points (P, g) with each of these values for parameter j."""
    out = np.repeat(points, len(values), axis=0)
    out[:, j] = np.tile(values, len(points))
    return out


def _at_most(points: Floats, most: int) -> Floats:
    """A fixed random sample, which unlike a regular one cannot fall in step with the grid."""
    if len(points) <= most:
        return points
    return points[np.sort(np.random.default_rng(0).choice(len(points), most, replace=False))]
