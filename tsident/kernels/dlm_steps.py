"""The steps of the Kalman filter in `dlm_likelihood`, for several columns that share one covariance.

    F = Z P Z' + H,    v = input - Z a,    K = T P Z' / F
    a <- T a + K v,    P <- T P T' - K F K' + Q

T is mostly zeros, so it is stored as 2 by 2 tiles, and its products are formed two rows at a time. That way each
number that is fetched from memory serves twice.
"""

from typing import NamedTuple

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.kernels import lanes
from tsident.kernels.jit import inlined
from tsident.kernels.lanes import Lanes

Index = int | np.uint64


class System(NamedTuple):
    """The matrices of a model with m states. A *slot* is an index into `pool`."""

    pool: Lanes
    pairs: Ints  # (pairs, 4): two rows of T, and the first and past-the-last of their tiles. A row may be its own pair.
    tiles: Ints  # (tiles, 6): two columns of T, and the slots of the pair's four entries in them, row by row.
    shocks: Ints  # (m,): the slots of Q's diagonal.
    initial: Ints  # (m, m): the slots of P(1).
    loaded: Ints  # The states at which Z is not zero.
    loadings: Floats  # (n, m): Z(t).


class Columns(NamedTuple):
    """What is filtered: the data, then a column for each of c coefficients, then one for each diffuse state."""

    inputs: Floats  # (n, 1 + c): the regressors, from column 1. A diffuse state has no input.
    starts: Floats  # (m, columns): a(1).
    wanted: Lanes  # (columns,): 0 for a diffuse state that the others make redundant, and otherwise 1.


class Moments(NamedTuple):
    """The state at one time, given the observations before it."""

    means: Lanes  # (m, columns): a.
    covariance: Lanes  # (m, m): P, of which only the lower triangle is kept.


@inlined
def start(system: System, columns: Columns, state: Moments) -> None:
    m, width = columns.starts.shape
    for i in range(m):
        for j in range(i + 1):
            state.covariance[i, j] = system.pool[system.initial[i, j]]
        for j in range(width):
            state.means[i, j] = columns.starts[i, j] * columns.wanted[j]


@inlined
def innovation_variance(system: System, t: int, noise: Lanes, state: Moments, spread: Lanes) -> Lanes:
    """F = Z P Z' + H. On the way it sets `spread` (m,) to P Z'."""
    for j in range(len(spread)):
        entry = lanes.full(0.0)
        for i in system.loaded:
            entry += system.loadings[_at(t, i)] * state.covariance[_below(i, j)]
        spread[j] = entry
    variance = noise
    for i in system.loaded:
        variance += system.loadings[_at(t, i)] * spread[i]
    return variance


@inlined
def innovate(system: System, columns: Columns, t: int, y: Lanes, state: Moments, live: int, out: Lanes) -> None:
    """v = input - Z a, for the first `live` columns. The first one's input is the observation y."""
    out[0] = y - _forecast(system, t, state, 0)
    for j in range(1, live):
        regressor = columns.inputs[_at(t, j)] if j < columns.inputs.shape[1] else 0.0
        out[j] = regressor - _forecast(system, t, state, j)


@inlined
def predict(
    system: System, now: Moments, spread: Lanes, weight: Lanes, v: Lanes, live: int, carried: Lanes, out: Moments
) -> None:
    """Set `out` to the next time's state. `weight` is 1 / F, and `carried` (m,) is set to T P Z'."""
    for pair in range(len(system.pairs)):
        i, k = _rows(system, pair)
        carried[i], carried[k] = _rows_times(system, pair, spread, lanes.full(0.0), lanes.full(0.0))
        gain_i, gain_k = carried[i] * weight, carried[k] * weight

        for j in range(live):  # a <- T a + K v
            out.means[_at(i, j)], out.means[_at(k, j)] = _rows_times(
                system, pair, now.means[:, j], gain_i * v[j], gain_k * v[j]
            )
        for other in range(pair + 1):  # P is symmetric, so the later pairs will fill in the rest of these rows.
            _predict_covariance(system, pair, other, now.covariance, gain_i, gain_k, carried, out.covariance)

    for i in range(len(system.shocks)):
        out.covariance[_at(i, i)] += system.pool[system.shocks[i]]


@inlined
def _forecast(system: System, t: int, state: Moments, column: int) -> Lanes:
    """Z a."""
    forecast = lanes.full(0.0)
    for i in system.loaded:
        forecast += system.loadings[_at(t, i)] * state.means[_at(i, column)]
    return forecast


@inlined
def _rows_times(system: System, pair: int, vector: Lanes, upper: Lanes, lower: Lanes) -> tuple[Lanes, Lanes]:
    """A pair of T's rows times a vector (m,), added to `upper` and `lower`."""
    for tile in range(*_tiles_of(system, pair)):
        p, q, a, b, c, d = _tile(system, tile)
        upper += a * vector[p] + b * vector[q]
        lower += c * vector[p] + d * vector[q]
    return upper, lower


@inlined
def _predict_covariance(
    system: System, pair: int, other: int, covariance: Lanes, gain_i: Lanes, gain_k: Lanes, carried: Lanes, out: Lanes
) -> None:
    """The four entries of T P T' - K F K' that lie in the rows (i, k) of one pair and the columns (j, u) of another."""
    i, k = _rows(system, pair)
    j, u = _rows(system, other)
    ij, iu = -gain_i * carried[j], -gain_i * carried[u]
    kj, ku = -gain_k * carried[j], -gain_k * carried[u]
    for left in range(*_tiles_of(system, pair)):
        p, q, a, b, c, d = _tile(system, left)
        for right in range(*_tiles_of(system, other)):
            pj, pu = _row_times_tile(system, covariance, p, right)  # Rows p and q of P T' ...
            qj, qu = _row_times_tile(system, covariance, q, right)
            ij, iu = ij + a * pj + b * qj, iu + a * pu + b * qu  # ... and the left tile times them.
            kj, ku = kj + c * pj + d * qj, ku + c * pu + d * qu
    out[_below(i, j)], out[_below(i, u)] = ij, iu
    out[_below(k, j)], out[_below(k, u)] = kj, ku


@inlined
def _row_times_tile(system: System, covariance: Lanes, row: Index, tile: int) -> tuple[Lanes, Lanes]:
    """What one tile adds to two entries of a row of P T'."""
    p, q, a, b, c, d = _tile(system, tile)
    first, second = covariance[_below(row, p)], covariance[_below(row, q)]
    return a * first + b * second, c * first + d * second


# Indices are made unsigned, which spares numba its test for negative ones.


@inlined
def _rows(system: System, pair: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(system.pairs[pair, 0]), np.uint64(system.pairs[pair, 1])


@inlined
def _tiles_of(system: System, pair: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(system.pairs[pair, 2]), np.uint64(system.pairs[pair, 3])


@inlined
def _tile(system: System, tile: int) -> tuple[np.uint64, np.uint64, Lanes, Lanes, Lanes, Lanes]:
    """Its columns p and q, and its entries [[a, b], [c, d]]."""
    tiles, pool = system.tiles, system.pool
    a, b = pool[np.uint64(tiles[tile, 2])], pool[np.uint64(tiles[tile, 3])]
    c, d = pool[np.uint64(tiles[tile, 4])], pool[np.uint64(tiles[tile, 5])]
    return np.uint64(tiles[tile, 0]), np.uint64(tiles[tile, 1]), a, b, c, d


@inlined
def _at(row: Index, column: Index) -> tuple[np.uint64, np.uint64]:
    return np.uint64(row), np.uint64(column)


@inlined
def _below(i: Index, j: Index) -> tuple[np.uint64, np.uint64]:
    """Where entry (i, j) of a symmetric matrix is kept."""
    return np.uint64(max(i, j)), np.uint64(min(i, j))
