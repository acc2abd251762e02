"""Paths of such a model's series and states: simulated, predicted and smoothed.

Given the data, the states are taken to be normal, with the moments of the guide in `kernels.site_likelihood`. That is a
linear model of made-up values with made-up noise, which the linear family's filter and smoother can take.
"""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Floats
from tsident.families import kalman
from tsident.families.statespace import paths
from tsident.families.statespace.nongaussian.outcomes import Arguments, Normal, Outcome, special
from tsident.families.statespace.nongaussian.scoring import Scorer
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.pool import Pool
from tsident.families.statespace.program import ONE, ZERO
from tsident.inference.defaults import Component
from tsident.inference.model import Start
from tsident.numerics.streams import Draws, entropy

LEAST_CURVE = 1e-5  # Over the square of the signal's unit. A flatter site would have a made-up value near infinity.
NODES, MASSES = np.polynomial.hermite_e.hermegauss(32)  # For the moments of a smooth function of a signal.
GRID = np.linspace(-6.0, 6.0, 601)  # In SDs of a signal: for a value's cdf, which can be nearly a step.
FUTURES = 40_000  # Simulated at each step ahead, for a forecast's quantiles.
MAX_NUMBERS = 2_000_000  # In one array of those.


def simulate(model: NonGaussianStructure, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
    """(count, n, p). The states take their random numbers first, so they are those of the linear family."""
    series = paths.simulate(model, values, n, draws, start)[..., : len(model.observed)].copy()
    arguments = model.arguments(model.clock(n), values)
    for one, seed in zip(series, (draws.uniform(1)[:, 0] * 2**53).astype(np.int64).tolist(), strict=True):
        generator = np.random.default_rng(seed)
        for j, outcome in enumerate(model.outcomes):
            one[:, j] = outcome.draw(generator, one[:, j], arguments[j])
    return series


class Guide:
    """For each of the values (B, k), and one series (1, n, p) or one for each."""

    def __init__(self, model: NonGaussianStructure, series: Floats, values: Floats, horizon: int = 0) -> None:
        scorer, rows, future = (
            Scorer(model, series),
            np.arange(len(values)) % len(series),
            ((0, 0), (0, horizon), (0, 0)),
        )
        centres, slopes, curves = scorer.at(values, rows, "GUIDE", with_sites=True).sites
        curves = np.maximum(curves, LEAST_CURVE / scorer.units[rows, None] ** 2)
        is_normal = np.array([isinstance(outcome, Normal) for outcome in model.outcomes])
        exact = is_normal & (scorer.data[..., 0] == scorer.data[..., 1])[rows]
        missing = np.isnan(scorer.values[rows])
        self.model, self.values, self.clock = model, values, model.clock(series.shape[1], horizon)
        self.data = np.pad(np.where(missing, np.nan, centres + slopes / curves), future, constant_values=np.nan)
        self.noise = np.pad(np.where(missing | exact, 0.0, 1 / curves), future)  # (B, n + horizon, p)
        self.arguments = model.arguments(self.clock, values)

    def signals(self) -> tuple[Floats, Floats]:
        """Their means and variances (B, n + horizon, p), given all earlier times."""
        means, variances = self._run(kalman.predictions, self.model.system.filtering, self.data)
        return means, np.maximum(variances - self.noise, 0.0)

    def smoothed(self, data: Floats | None = None) -> tuple[Floats, Floats]:
        """The same given all the data, (B, n, p + states), for the signals less their noise and then the states."""
        readings = self._run(kalman.smoothed, self.model.system.reporting, self.data if data is None else data)
        means, variances = (part[..., len(self.model.observed) :] for part in readings)
        return np.where(np.isfinite(variances), means, np.nan), variances

    def diffuse_starts(self) -> Floats:
        """The smoothed diffuse values (B, d) that the system carries at the first time."""
        system = self.model.system
        readings = np.where(np.eye(system.size, system.size + 1), ONE, ZERO)[system.size - system.diffuse :]
        weights = np.vstack([system.weights[: system.size + system.series], readings])
        pool = Pool(system.equations, np.append(weights, system.noise))
        layout = kalman.Layout(pool.places(weights), pool.places(system.noise), system.size, system.diffuse)
        return self._run(kalman.smoothed, (pool, layout), self.data)[0][:, 0, system.series :]

    def _run(
        self, run: Callable[..., tuple[Floats, Floats]], tables: tuple[Pool, kalman.Layout], data: Floats
    ) -> tuple[Floats, Floats]:
        """Each series' noise, with the made-up noise added, becomes one more of the numbers that vary."""
        (pool, layout), (count, _, p) = tables, data.shape
        steady, known, varying = pool.numbers(self.model.parameters, self.values[None], self.clock)
        noise, table = self.noise.mT.copy(), layout.noise.copy()
        by_place = [*steady[0].T[..., None], *known, *varying[0].swapaxes(0, 1)]
        for j in range(p):
            noise[:, j] += by_place[table[layout.size + j, layout.size + j]]
            table[layout.size + j, layout.size + j] = len(by_place) + j
        numbers = kalman.Numbers(steady, known, np.concatenate([varying, noise[None]], axis=2))
        return run(kalman.Layout(layout.weights, table, layout.size, layout.diffuse), numbers, data, np.arange(count))


def predict(model: NonGaussianStructure, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
    """The series' means and variances (B, n + horizon, p), before any recording."""
    guide = Guide(model, y.reshape(1, len(y), -1), values, horizon)
    means, variances = guide.signals()
    for j, (outcome, given) in enumerate(zip(model.outcomes, guide.arguments, strict=True)):
        signal = means[..., j].copy(), variances[..., j].copy()
        mean, between = _moments(lambda x, o=outcome, g=given: o.moments(x, g)[0], *signal)
        within, _ = _moments(lambda x, o=outcome, g=given: o.moments(x, g)[1], *signal)
        means[..., j], variances[..., j] = mean, np.where(np.isfinite(signal[1]), between + within, np.inf)
    return means, variances


def quantile_residuals(model: NonGaussianStructure, y: Floats, values: Floats) -> Floats:
    """(n, p). A value with a chance of its own gets a random place within it, from a fixed seed."""
    y = y.reshape(len(y), -1)
    guide = Guide(model, y[None], values[None])
    (means,), (variances,) = guide.signals()
    sds, places = np.sqrt(np.where(np.isfinite(variances), variances, np.nan)), np.random.default_rng(0).random(y.shape)
    for j, (outcome, given) in enumerate(zip(model.outcomes, guide.arguments, strict=True)):
        lower, upper = (_cdf(outcome, end, means[:, j], sds[:, j], given) for end in outcome.ends(y[:, j]))
        places[:, j] = lower + places[:, j] * (upper - lower)
    return np.where(np.isnan(y + sds), np.nan, special().ndtri(np.clip(places, 1e-15, 1 - 1e-15)))


def forecast_quantiles(model: NonGaussianStructure, y: Floats, values: Floats, horizon: int, shares: Floats) -> Floats:
    """(shares, horizon, p), of simulated futures, so that each is a value that the series can take."""
    n, guide = len(y), Guide(model, y.reshape(1, len(y), -1), values, horizon)
    means, variances = (part[:, n:] for part in guide.signals())
    known, generator = np.isfinite((means + variances).sum(axis=0)), np.random.default_rng(0)
    each = max(1, min(FUTURES, MAX_NUMBERS // max(horizon, 1)) // len(values))
    out = np.full((len(shares), *known.shape), np.nan)
    for j, (outcome, given) in enumerate(zip(model.outcomes, guide.arguments, strict=True)):
        ahead = {key: np.broadcast_to(value, (len(values), n + horizon))[:, n:] for key, value in given.items()}
        mean, variance = (np.where(known[:, j], part[..., j], 0.0) for part in (means, variances))
        signals = mean + np.sqrt(variance) * generator.normal(size=(each, *mean.shape))
        futures = signals if isinstance(outcome, Normal) else outcome.draw(generator, signals, ahead)
        quantiles = np.quantile(futures.reshape(each * len(values), horizon), shares, axis=0, method="inverted_cdf")
        if isinstance(outcome, Normal) and outcome.recorded:  # Each time has its own rule, which keeps values in order.
            quantiles = outcome.recorded.rule(n + horizon).record(np.pad(quantiles, ((0, 0), (n, 0))))[:, n:]
        out[..., j] = quantiles
    return np.where(known, out, np.nan)


def components(
    model: NonGaussianStructure, y: Floats, values: Floats, draws: Floats, seed: int
) -> dict[str, Component]:
    series, p = y.reshape(1, len(y), -1), len(model.observed)
    guide = Guide(model, series, values[None])
    means, variances = (part[0] for part in guide.smoothed())
    sampled = _sampled_paths(model, series, draws, seed) if len(draws) else np.empty((0, *means.shape))

    parts = {}
    for j, ((name, _), outcome) in enumerate(zip(model.observed, model.outcomes, strict=True)):
        given, at_draws = guide.arguments[j], model.arguments(guide.clock, draws)[j]
        mean, variance = _moments(lambda x, o=outcome, g=given: o.level(x, g), means[None, :, j], variances[None, :, j])
        label = "signal" if outcome.shows_data else "volatility"
        part = Component(
            mean[0], variance[0], outcome.level(sampled[..., j], at_draws), j if outcome.shows_data else None
        )
        parts[f"{name} {label}" if p > 1 else label] = part
    for j, (name, _) in enumerate(model.states, start=p):
        parts[name] = Component(means[:, j], variances[:, j], sampled[..., j])
    return parts


def _sampled_paths(model: NonGaussianStructure, series: Floats, draws: Floats, seed: int) -> Floats:
    """As in the linear family, with the made-up values for data."""
    guide, random, (_, n, p) = Guide(model, series, draws), Draws(entropy(int(seed)), range(1), block=1), series.shape
    made = np.concatenate([paths.simulate(model, each, n, random, "stationary") for each in draws])
    simulated = made[..., :p] + np.sqrt(guide.noise) * random.normal(*guide.noise.shape)[0]
    return made[..., p:] + guide.smoothed()[0] - guide.smoothed(np.where(np.isnan(guide.data), np.nan, simulated))[0]


def _moments(function: Callable[..., Floats], means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a function of normal signals."""
    sds = np.sqrt(np.where(np.isfinite(variances), variances, np.nan))
    centre, first, second = function(means), np.zeros_like(means), np.zeros_like(means)
    centre = np.where(np.isfinite(centre), centre, 0.0)
    for node, mass in zip(NODES, MASSES / MASSES.sum(), strict=True):
        change = function(means + node * sds) - centre
        first, second = first + mass * change, second + mass * change**2
    return centre + first, np.maximum(second - first**2, 0.0)


def _cdf(outcome: Outcome, y: Floats, means: Floats, sds: Floats, given: Arguments) -> Floats:
    """Of each value (n,), whose signal is normal."""
    if isinstance(outcome, Normal):
        return special().ndtr((y - means) / sds)
    masses = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()
    chances = (mass * outcome.cdf(y, means + node * sds, given) for node, mass in zip(GRID, masses, strict=True))
    return sum(chances, np.zeros(len(y))).reshape(len(y))
