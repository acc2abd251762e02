"""VARMA models in the Kalman filter of `families.kalman`, which takes series with gaps and gives predictions.

The state is that of `system`, and the series are its first block plus their means, with no noise of their own.
"""

from functools import lru_cache

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families import kalman
from tsident.families.information import gap_patterns, grown
from tsident.families.varma.structure import VarmaStructure


def loglik(model: VarmaStructure, values: Floats, series: Floats, rows: Ints) -> Floats:
    """(S, B), at values (S, B, k), of standardised series (count, n, K)."""
    numbers = kalman.Numbers.unchanging(_pool(model, values), series.shape[1])
    units = np.ones((len(series), model.dimension))
    return kalman.forms(_layout(model), numbers, series, rows, units, conditional=False).loglik


def predictions(model: VarmaStructure, values: Floats, y: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Means and variances (B, n + horizon, K) of one series (n, K), given all earlier times, at values (B, k)."""
    series = np.pad(y, ((0, horizon), (0, 0)), constant_values=np.nan)
    numbers = kalman.Numbers.unchanging(_pool(model, values[None]), len(series))
    return kalman.predictions(_layout(model), numbers, series[None], np.zeros(len(values), dtype=np.int64))


def information_with_gaps(model: VarmaStructure, values: Floats, n: int, missing: float) -> Floats:
    """For shocks of variance about 1, averaged over seeded patterns of gaps."""
    steps, point = kalman.affordable_steps(_layout(model), len(values)), tuple(values.tolist())
    return grown(lambda length: _information(model, point, length, missing, steps), n, steps)


@lru_cache(maxsize=64)
def _information(model: VarmaStructure, point: tuple[float, ...], n: int, missing: float, steps: int) -> Floats:
    values, moves = np.array(point), np.eye(len(point))
    # No number is more than quadratic in any one parameter, so central differences are exact.
    slopes = (_pool(model, values + moves) - _pool(model, values - moves)) / 2
    steady = np.vstack([_pool(model, values), slopes])
    patterns = gap_patterns((n, model.dimension), missing, steps)
    return kalman.information(_layout(model), steady, np.empty((len(steady), n, 0)), patterns)


def _pool(model: VarmaStructure, values: Floats) -> Floats:
    """0, 1, the AR coefficients, the means, and the covariance of what the shocks add to the state."""
    (ar, ma, mean, cov), batch, dimension = model.split(values), values.shape[:-1], model.dimension
    ones = np.broadcast_to(np.eye(dimension), cov.shape)
    loading = np.concatenate([ones, ma.reshape(*batch, model.q * dimension, dimension)], axis=-2)
    shocks = (loading @ cov @ loading.mT).reshape(*batch, loading.shape[-2] ** 2)
    coefficients = ar.reshape(*batch, model.p * dimension**2)
    return np.concatenate([np.broadcast_to([0.0, 1.0], (*batch, 2)), coefficients, mean, shocks], axis=-1)


@lru_cache(maxsize=64)
def _layout(model: VarmaStructure) -> kalman.Layout:
    dimension = model.dimension
    lagged, shaken = dimension * model.p, dimension * (model.q + 1)
    m, ends = max(lagged, shaken), np.cumsum([2, lagged * dimension, dimension, shaken**2])
    _, ar, means, shocks = np.split(np.arange(ends[-1]), ends[:-1])

    weights = np.zeros((m + dimension, m + 1), dtype=np.int64)
    weights[:m, :m] = np.eye(m, k=dimension)
    weights[:lagged, :dimension] = ar.reshape(lagged, dimension)
    weights[m:, :dimension], weights[m:, m] = np.eye(dimension), means
    noise = np.zeros((m + dimension, m + dimension), dtype=np.int64)
    noise[:shaken, :shaken] = shocks.reshape(shaken, shaken)
    return kalman.Layout(weights, noise, m)
