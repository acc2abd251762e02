"""Paths of a model's series and states: simulated, predicted, smoothed, and sampled given the data.

A path is sampled as Durbin and Koopman (2002) do: simulate states and data, and add to those states the smoothed
value of the real data less that of the simulated.
"""

from collections.abc import Callable

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.families import kalman
from tsident.families.statespace.checks import radius
from tsident.families.statespace.pool import Pool
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.defaults import Component
from tsident.inference.model import Start
from tsident.numerics.streams import Draws, entropy

MAX_NUMBERS = 2_000_000  # Problems times observations in one call of the smoother.
MAX_LEAD = 10_000  # Steps in which a start of the wrong shape fades.


def simulate(model: StateSpaceStructure, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
    """(count, n, .): the series, then the same less their noise, then the states.

    Diffuse states have their `initial` values at the first time.
    """
    system, clock = model.system, model.clock(n)
    model.check_coefficients(values, clock)
    before, lead, stationary = np.zeros((draws.count, system.size)), 0, system.size - system.diffuse
    if start == "stationary" and stationary:
        pool, layout = system.filtering
        first = pool.numbers(model.parameters, values[None, None], clock).at(0)[0]
        means, covariances = kalman.stationary_moments(layout, first)
        before += means[0]
        for weights in _root(covariances[0, :stationary, :stationary]).T:
            before[:, :stationary] += draws.noise(1) * weights
        if not draws.gaussian:  # That start has the right covariance but not the right shape, so let it fade.
            slowest = np.clip(radius(first[0, layout.weights[:stationary, :stationary]]), 1e-3, 1 - 1e-9)
            lead = stationary + min(int(np.log(1e-6) / np.log(slowest)), MAX_LEAD)
    before[:, stationary:] = model.initial_values
    pool, weights = system.generating
    steady, known, varying = pool.numbers(model.parameters, values[None, None], clock)
    shocks, timed = draws.noise(lead + n, len(model.source.shocks)), np.vstack([known, varying[0, 0]]).T
    return kernels.state_paths.simulate(weights, system.diffuse, steady[0, 0], timed, before, shocks)


def predict(model: StateSpaceStructure, series: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Means and variances (B, n + horizon, p) at values (B, k), of one series (1, n, p) or of one for each.

    Past the series' end, a shock's variance may turn negative. The variances are NaN from then on.
    """
    means, variances = _in_pieces(kalman.predictions, model.system.filtering, model, series, values, horizon)
    if horizon:
        n, system = series.shape[1], model.system
        future = {name: path[n:] for name, path in model.clock(n, horizon).items()}
        named = dict(zip(model.parameters, values.T[..., None], strict=True))
        steps = list(system.equations.variances.values())
        results = system.program.run(future | named, steps)
        for step in steps:
            negative = np.broadcast_to(results[step] < 0, (len(values), horizon))
            variances[:, n:][np.logical_or.accumulate(negative, axis=1)] = np.nan
    return means, variances


def smooth(model: StateSpaceStructure, series: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The same given all the data, (B, n, series + states), for the series less their noise and then the states."""
    readings = _in_pieces(kalman.smoothed, model.system.reporting, model, series, values, 0)
    means, variances = (part[..., len(model.observed) :] for part in readings)
    return np.where(np.isfinite(variances), means, np.nan), variances


def components(model: StateSpaceStructure, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
    series, p = y.reshape(1, len(y), -1), len(model.observed)
    means, variances = (part[0] for part in smooth(model, series, values[None]))
    paths = np.empty((len(draws), *means.shape))
    if len(draws):
        random = Draws(entropy(int(seed)), range(1), block=1)
        made = np.concatenate([simulate(model, each, len(y), random, "stationary") for each in draws])
        simulated = np.where(np.isnan(series), np.nan, made[..., :p])
        paths = made[..., p:] + smooth(model, series, draws)[0] - smooth(model, simulated, draws)[0]
    signals = [f"{name} signal" for name, _ in model.observed] if p > 1 else ["signal"]
    return {
        name: Component(means[:, j], variances[:, j], paths[..., j], series=j if j < p else None)
        for j, name in enumerate([*signals, *dict(model.states)])
    }


def _in_pieces(
    run: Callable[..., tuple[Floats, Floats]],
    tables: tuple[Pool, kalman.Layout],
    model: StateSpaceStructure,
    series: Floats,
    values: Floats,
    horizon: int,
) -> tuple[Floats, Floats]:
    (pool, layout), clock = tables, model.clock(series.shape[1], horizon)
    series = np.pad(series, ((0, 0), (0, horizon), (0, 0)), constant_values=np.nan)
    rows, size = np.arange(len(values)) % len(series), max(16, MAX_NUMBERS // series.shape[1])
    pieces = [
        run(layout, pool.numbers(model.parameters, values[None, i : i + size], clock), series, rows[i : i + size])
        for i in range(0, len(values), size)
    ]
    means, variances = map(np.concatenate, zip(*pieces, strict=True))
    return means, variances


def _root(covariance: Floats) -> Floats:
    """The symmetric root of the correlations, scaled back: it is unique, and suits states in any units."""
    sd = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    safe = np.where(sd > 0, sd, 1.0)
    spreads, axes = np.linalg.eigh(covariance / np.outer(safe, safe))
    return sd[:, None] * (axes * np.sqrt(np.where(spreads > 1e-14, spreads, 0.0))) @ axes.T
