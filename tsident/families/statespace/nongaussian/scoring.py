"""A batch of series laid out for `kernels.site_likelihood`, and their log-likelihoods at any values."""

import copy
import math
from functools import cache
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.families.statespace.nongaussian.checks import check_data
from tsident.families.statespace.nongaussian.outcomes import ROUNDS_IF_CENSORED, Binomial, Normal
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.pool import Pool
from tsident.families.statespace.program import ZERO
from tsident.families.statespace.scales import series_units

Method = Literal["ONE_STEP", "LAPLACE", "GUIDE", "SAMPLED"]

TILE = 16  # Particles come in tiles of this many.
PARTICLES = 128
DAMPING = 0.95  # All the sites move at once, so each going the whole way could overshoot.
SLOW_ROUNDS, SLOW_DAMPING = 12, 0.4
NARROW = 1e-3  # In units of the series. A narrower interval's chance is its width times the density.
UNBOUNDED = 1e150  # Stands for infinity, and still has a square.
MAX_VARYING = 1_000_000  # Coefficients that change with time, in one call.


class Scores(NamedTuple):
    loglik: Floats  # (P,)
    error: Floats  # (P,): its Monte Carlo error
    sites: Floats  # (3, P, n, p): their centres, slopes and curves, if asked for


class Scorer:
    def __init__(self, model: NonGaussianStructure, series: Floats) -> None:
        count, n = series.shape[:2]
        self.model, self.clock, self.values = model, model.clock(n), series.reshape(count, n, -1)
        check_data(model, self.values)
        columns = [np.ascontiguousarray(y) for y in np.moveaxis(self.values, 2, 0)]
        by_series = list(zip(model.outcomes, columns, model.arguments(self.clock), strict=True))
        self.guesses = np.stack([outcome.guess(y, given) for outcome, y, given in by_series], axis=2)
        self.units = series_units(self.guesses)

        # For each observation: its value or lower end, its peak or upper end, and a first site's centre and curve.
        self.data = np.stack([self.values, self.values, self.guesses, np.zeros_like(self.values)], axis=3)
        self.constants = np.zeros(count)
        for j, (outcome, y, given) in enumerate(by_series):
            self.constants += np.where(np.isnan(y), 0.0, outcome.constant(y, given)).sum(axis=1)
            if isinstance(outcome, Normal):
                self._set_intervals(j, *outcome.ends(y))
            else:
                self.data[:, :, j, 1] = outcome.peak(y, given)
        self.data[..., 2] = np.nan_to_num(self.data[..., 2])
        self.kinds = [outcome.kind for outcome in model.outcomes]
        self.shares = np.full(max(outcome.rounds for outcome in model.outcomes), DAMPING)

        system = model.system
        arguments = np.array([[*steps.values(), ZERO, ZERO][:2] for steps in model.argument_steps])
        weights = system.weights[: system.size + system.series]
        self.pool = Pool(system.equations, np.concatenate([weights.ravel(), system.noise.ravel(), arguments.ravel()]))
        self.tables = self.pool.places(weights), self.pool.places(system.noise), system.diffuse
        self.arguments = self.pool.places(arguments)

    def at(
        self,
        values: Floats,
        rows: Ints,
        method: Method,
        particles: int = 0,
        seeds: Ints | None = None,
        with_sites: bool = False,
    ) -> Scores:
        """At values (P, k) in the data's units. `seeds` has one for each series."""
        module, (count, n, p) = kernels.site_likelihood, self.values.shape
        kinds = np.array([getattr(kernels.site_densities, kind) for kind in self.kinds])
        seeds = np.zeros(count, dtype=np.int64) if seeds is None else seeds
        table = _table() if method == "SAMPLED" else np.empty(0)

        size = TILE * max(1, MAX_VARYING // (TILE * n * len(self.pool.varying))) if self.pool.varying else len(rows) + 1
        pieces = []
        for first in range(0, max(len(rows), 1), size):
            of = rows[first : first + size]
            steady, known, varying = self.pool.numbers(
                self.model.parameters, values[None, first : first + size], self.clock
            )
            numbers = steady[0], known, varying.reshape(len(of), len(self.pool.varying) * n)
            data = self.data.reshape(count, -1), of
            effort = getattr(module, method), self.shares, table, seeds[of], -(-particles // TILE), _memory(particles)
            pieces.append(module.logliks(*self.tables, kinds, self.arguments, *numbers, *data, *effort, with_sites))
        (loglik, error), sites = (np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True))
        sites = np.moveaxis(sites, 2, 1).reshape(3, len(rows), n if with_sites else 0, p)
        return Scores(loglik + self.constants[rows], error, sites)

    @property
    def all_or_nothing(self) -> np.ndarray:
        """The series (count,) in which every value is binomial, and is either 0 or the most that it can be."""
        out = np.full(len(self.values), all(isinstance(outcome, Binomial) for outcome in self.model.outcomes))
        for j, given in enumerate(self.model.arguments(self.clock) if out.any() else ()):
            out &= ~((self.values[..., j] > 0) & (self.values[..., j] < given["size"])).any(axis=1)
        return out

    def by_signs(self) -> "Scorer":
        """For such series, the limit as the signals grow without bound: each value tells its signal's sign."""
        limit = copy.copy(self)
        limit.data, limit.constants = self.data.copy(), np.zeros(len(self.values))
        limit.kinds, limit.shares = [Normal.kind] * len(self.kinds), np.full(ROUNDS_IF_CENSORED, DAMPING)
        for j, (guess, given) in enumerate(
            zip(np.moveaxis(self.guesses, 2, 0), self.model.arguments(self.clock), strict=True)
        ):
            nothing = np.where(np.isnan(guess) | (given["size"] == 0), np.nan, 0.0)
            limit._set_intervals(j, np.where(guess < 0, -np.inf, nothing), np.where(guess > 0, np.inf, nothing))
        return limit

    def with_slow_guide(self) -> "Scorer":
        """The same likelihoods, sampled from a guide that is found in more and shorter steps."""
        other = copy.copy(self)
        other.shares = np.full(max(SLOW_ROUNDS, 2 * len(self.shares)), SLOW_DAMPING)
        return other

    def _set_intervals(self, j: int, lower: Floats, upper: Floats) -> None:
        unit, width = self.units[:, j, None], upper - lower
        narrow = width < NARROW * unit
        self.constants += np.log(np.where(narrow & (width > 0), width, 1.0)).sum(axis=1)
        for end, field in ((lower, 0), (upper, 1)):
            self.data[:, :, j, field] = np.where(narrow, self.values[..., j], np.clip(end, -UNBOUNDED, UNBOUNDED))
        # The first site has the variance of a uniform distribution, or is vague where there is only one end.
        self.data[:, :, j, 3] = np.where(np.isinf(width), 0.3 / unit**2, 12 / np.where(width > 0, width, 1.0) ** 2)


def _memory(particles: int) -> int:
    """The blocks that the sampler's weights remember. More particles can bear more, and the bias then vanishes."""
    return max(2, round(math.log2(max(particles, 1)) / 2))


@cache
def _table() -> Floats:
    """Evenly spaced quantiles of the normal distribution and then their probabilities, starting on a cache line.

    Each lane has one from every run of sixteen, and each tile one from every sixteenth of the distribution.
    """
    tiles, generator = 2**kernels.site_sampler.TABLE_BITS, np.random.default_rng(0)
    by_lane = generator.permuted(np.arange(TILE * tiles).reshape(tiles, TILE), axis=1)
    by_sixteenth = generator.permuted(by_lane.reshape(TILE, -1, TILE), axis=1)
    orders = generator.permuted(np.broadcast_to(np.arange(TILE), by_sixteenth.shape[1:]), axis=1)
    ranks = np.take_along_axis(by_sixteenth, (np.arange(TILE)[:, None, None] + orders) % TILE, axis=0)
    uniforms = (ranks.ravel() + 0.5) / ranks.size
    room = np.empty(2 * len(uniforms) + 8)
    table = room[-room.ctypes.data % 64 // 8 :][: 2 * len(uniforms)]
    table[:] = [*map(NormalDist().inv_cdf, uniforms.tolist()), *uniforms.tolist()]
    return table
