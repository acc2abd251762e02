"""Predictions and smoothed states, from what the filter of `state_steps` records (Durbin and Koopman, 6.4).

Backwards through the values, with K the gain, e the errors and L = I - K z':

    r <- z e / F + L' r,    N <- z z' / F + L' N L;        and from one time to the one before, r <- T' r, N <- T' N T.

A reading h's of the state has the mean h'a + h'P r and the variance h'P h - h'P N P h, given the diffuse starts. `pull`
holds N with -r beside it, in the shape of the filter's `state`.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, kernel, leaf
from tsident.kernels.lanes import Lanes
from tsident.kernels.state_steps import ROUNDING, SIZE, Arrays, Table, absorb, clear, read, set_time, sweep, workspace


@kernel
def paths(
    weights: Table,
    used: Table,
    noise: Table,
    diffuse: int,
    steady: Cube,
    known: Matrix,
    varying: Matrix,
    series: Matrix,
    rows: IntVector,
    scales: Matrix,
    smooth: bool,
) -> Floats:
    """Means and variances (2, n, readings, B). The variance is infinite where the data do not decide a reading.

    They are of each series given the earlier times; or with `smooth`, of every row below T given all the data.
    """
    (_, count, size), system, n = steady.shape, (weights, used, noise), known.shape[1]
    space = workspace(system, known, varying, size)
    tile, (state, work, _), squares = space
    (pool, own, y), (row, triangle, history) = tile, squares
    (m, width), p, problems = state.shape, scales.shape[1], np.arange(count)
    readings = len(weights) - m if smooth else p
    scale, spare = lanes.empty(p), lanes.empty(width)
    states, errors = lanes.matrix(n * m, width), lanes.matrix(n * p, width + 1)
    out = np.empty((2, n, readings, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        lanes.take_rows(scales, rows, first, scale)
        lanes.take_rows(varying, problems, first, own)
        lanes.take(steady[0], first, pool)
        valid = sweep(system, diffuse, known, scale, space, (states, errors))[2]
        pull = state
        clear(pull)
        if not smooth:
            clear(triangle)
            clear(history)
        for step in range(n):
            t = n - 1 - step if smooth else step
            set_time(t, known, tile)
            for i in range(p - 1 if smooth else -1, -1, -1):
                _pull_back_value(system, m + i, pool, errors[t * p + i], pull, spare)
            for i in range(readings):
                variance = read(system, m + i, pool, states[t * m : (t + 1) * m], row)
                variance += -_explained(pull, row) if smooth else pool[noise[m + i, m + i]]
                variance += _at_best_starts(squares, spare)
                lanes.put(lanes.where(valid, row[m], np.nan), out[0, t, i], first)
                lanes.put(lanes.where(valid, variance, np.nan), out[1, t, i], first)
            if smooth:
                _pull_back_time(system, pool, pull, work)
            for i in range(0 if smooth else p):
                for j in range(width):
                    row[j] = errors[t * p + i, j]
                absorb(errors[t * p + i, width], squares)
    return out


@leaf
def _pull_back_value(system: Arrays, i: int, pool: Lanes, recorded: Lanes, pull: Lanes, moved: Lanes) -> None:
    weights, used, _ = system
    m, width = pull.shape
    weight = corner = recorded[width]
    for j in range(width):
        value = -recorded[j] if j >= m else lanes.full(0.0)
        for k in range(m):
            value += recorded[k] * pull[k, j]
        moved[j] = value * weight
    for k in range(m):
        corner += recorded[k] * weight * moved[k]
    for e in range(np.int64(used[i, m])):
        state = np.int64(used[i, e])
        loading = pool[weights[i, state]]
        for j in range(width):
            pull[state, j] -= loading * moved[j]
        for j in range(m):
            pull[j, state] += loading * (corner * pool[weights[i, j]] - moved[j])


@leaf
def _pull_back_time(system: Arrays, pool: Lanes, pull: Lanes, work: Lanes) -> None:
    weights, used, _ = system
    m, width = pull.shape
    clear(work)
    for i in range(m):
        for e in range(np.int64(used[i, m])):
            for j in range(width):
                work[used[i, e], j] += pool[weights[i, used[i, e]]] * pull[i, j]
    for j in range(m):
        for k in range(width):
            pull[j, k] = work[j, k] if k >= m else lanes.full(0.0)
        for i in range(m):
            for e in range(np.int64(used[i, m])):
                pull[j, used[i, e]] += work[j, i] * pool[weights[i, used[i, e]]]


@leaf
def _explained(pull: Lanes, row: Lanes) -> Lanes:
    """Smooth the means at the end of `row`, and return the fall in its variance."""
    (m, width), fall = pull.shape, lanes.full(0.0)
    for j in range(width):
        value = lanes.full(0.0)
        for k in range(m):
            value += row[k] * pull[k, j]
        if j < m:
            fall += value * row[j]
        else:
            row[j] -= value
    return fall


@leaf
def _at_best_starts(squares: Arrays, sizes: Lanes) -> Lanes:
    """Move the data's column of `row` to the diffuse starts' estimates, and return the variance that those add."""
    row, triangle, history = squares
    means, added = row[len(row) - len(triangle) :], lanes.full(0.0)
    for j in range(len(triangle)):
        sizes[j] = history[SIZE, j] + means[j] * means[j]
    for j in range(len(triangle) - 1, 0, -1):
        square = means[j] * means[j]
        undecided = lanes.where(square > ROUNDING * sizes[j], np.inf, 0.0)
        added += lanes.where(triangle[j, j] > 0.0, square / triangle[j, j], undecided)
        for i in range(j):
            means[i] -= means[j] * triangle[j, i]
    return added
