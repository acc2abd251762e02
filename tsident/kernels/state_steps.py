"""The Kalman filter for any linear state-space model, with a problem in each lane (Durbin and Koopman, 6.4 and 5.7).

    s(t) = c + T s(t-1) + shock,   Var shock = Q;        y(t) = d + Z s(t) + noise,   Var noise = H, diagonal

The series of one time are taken one after another, so a missing value is an update that is left out. The means are
linear in some unknowns b: coefficients in c and d, and then the starts of the diffuse states. So the filter carries
one *column* of means for the data and one for each unknown, and a least-squares `triangle` of their errors gives b.

`state` is the covariance (m, m) with the columns beside it, and a `row` is one row of Z times that. The matrices hold
no numbers, only places in a `pool` of them: `families.kalman` describes these tables, which together are `system`.
"""

from typing import Annotated, Any

import numpy as np
from numba import types

from tsident.arrays import Floats, Ints
from tsident.kernels import lanes
from tsident.kernels.jit import inlined, inner, leaf
from tsident.kernels.lanes import Lanes

Table = Annotated[Ints, types.uint64[:, ::1]]  # Unsigned: no test for negative indices.
Arrays = Any  # A tuple of arrays.

DOUBLINGS = 40  # A transition whose powers have not died out after 2^40 steps is not stationary.
DIED_OUT = 1e-100  # So small that it does not matter in which units the states are.
UNDERFLOW = 1e-200  # A square too small to divide by, as in the far tail of a logistic curve.
ROUNDING = 1e-20  # The most that is left, in squares, of a column that the others span.
NEGLIGIBLE = 1e-50  # Numbers that decay past this are set to zero, before they become slow subnormal ones.
TIDY_EVERY = 8  # Times.
SIZE, FIRST = range(2)  # The rows of `history`: a column's summed squares, and the square of its first pivot.


@inner
def workspace(system: Arrays, known: Floats, varying: Floats, steady: int) -> Arrays:
    """The pool, one tile's varying numbers and series, and the filter's own arrays."""
    weights, used, noise = system
    m, width, n = used.shape[1] - 1, weights.shape[1], known.shape[1]
    p, columns = len(noise) - m, width - m
    tile = lanes.zeros(steady + len(known) + varying.shape[1] // n), lanes.empty(varying.shape[1]), lanes.empty(n * p)
    matrices = lanes.matrix(m, width), lanes.matrix(m, width), lanes.matrix(m, m)
    return tile, matrices, (lanes.empty(width), lanes.matrix(columns, columns), lanes.matrix(2, columns))


@inlined
def set_time(t: int, known: Floats, tile: Arrays) -> None:
    """The pool ends with the numbers that depend on time: those that all problems share, then each one's own."""
    pool, varying, _ = tile
    n, at = known.shape[1], len(pool)
    for j in range(len(varying) - n + t, -1, -n):
        at -= 1
        pool[np.uint64(at)] = varying[np.uint64(j)]
    for j in range(len(known)):
        pool[np.uint64(at - len(known) + j)] = known[j, t]


@leaf
def start(system: Arrays, diffuse: int, pool: Lanes, matrices: Arrays) -> Lanes:
    """The state at the first time. Returns the lanes in which the states that are not diffuse are stationary.

    Their mean and covariance are sums over the powers of T, and each pass doubles the number of terms.
    """
    weights, _, noise = system
    state, work, power = matrices
    (m, width), size = state.shape, lanes.full(0.0)
    stationary = m - diffuse
    for i in range(m):
        for j in range(width):
            place = weights[i, j] if j >= m else noise[i, j]
            state[i, j] = pool[place] if i < stationary and not stationary <= j < m else lanes.full(0.0)
        for j in range(m):
            power[i, j] = pool[weights[i, j]]
    for _ in range(DOUBLINGS):
        _multiply(power, state, stationary, width, work)
        for i in range(stationary):
            for j in range(i + 1):
                value = state[i, j]
                for k in range(stationary):
                    value += work[i, k] * power[j, k]
                state[i, j] = state[j, i] = value
            for j in range(m, width):
                state[i, j] += work[i, j]
        size = _multiply(power, power, stationary, stationary, work)
        for i in range(stationary):
            for j in range(stationary):  # Each lane stops at its own time, whatever its neighbours do.
                power[i, j] = lanes.where(size > DIED_OUT, work[i, j], 0.0)
        if not lanes.some((size > DIED_OUT) * (size < 1e300)):
            break

    # A flat prior absorbs any finite variance. Some keeps the first errors' variances positive where H is zero.
    for _ in range(diffuse):
        predict(system, pool, state, work)
    for j in range(diffuse):
        state[stationary + j, width - diffuse + j] = 1.0
    return size <= DIED_OUT


@leaf
def _multiply(left: Lanes, right: Lanes, rows: int, columns: int, out: Lanes) -> Lanes:
    """The product of the leading blocks. Returns the sum of its entries' sizes."""
    size = lanes.full(0.0)
    for i in range(rows):
        for j in range(columns):
            value = lanes.full(0.0)
            for k in range(rows):
                value += left[i, k] * right[k, j]
            out[i, j] = value
            size += abs(value)
    return size


@inlined
def predict(system: Arrays, pool: Lanes, state: Lanes, work: Lanes) -> None:
    weights, used, noise = system
    m, width = state.shape
    for i in range(m):
        for j in range(width):
            value = lanes.full(0.0)
            for e in range(np.int64(used[i, m])):
                value += pool[weights[i, used[i, e]]] * state[used[i, e], j]
            work[i, j] = value
    for i in range(m):
        for j in range(i + 1):
            value = pool[noise[i, j]]
            for e in range(np.int64(used[j, m])):
                value += pool[weights[j, used[j, e]]] * work[i, used[j, e]]
            state[i, j] = state[j, i] = value
        for j in range(m, width):
            state[i, j] = work[i, j] + pool[weights[i, j]]


@inlined
def read(system: Arrays, i: int, pool: Lanes, state: Lanes, row: Lanes) -> Lanes:
    """For row i of the weights: its covariances with the states, then its means. Returns its variance."""
    weights, used, _ = system
    m, width = state.shape
    for j in range(width):
        value = pool[weights[i, j]] if j >= m else lanes.full(0.0)
        for e in range(np.int64(used[i, m])):
            value += pool[weights[i, used[i, e]]] * state[used[i, e], j]
        row[j] = value
    variance = lanes.full(0.0)
    for e in range(np.int64(used[i, m])):
        variance += pool[weights[i, used[i, e]]] * row[used[i, e]]
    return variance


@inlined
def absorb(weight: Lanes, squares: Arrays) -> Lanes:
    """Rotate the errors at the end of `row` into the triangle (Gentleman, 1973), from the last column to the first.

    Returns what they add to the residual sum of squares. The triangle's diagonal holds each unknown's precision
    given those before it, and stays zero for as long as the data say nothing of that unknown.
    """
    row, triangle, history = squares
    columns = len(triangle)
    m = len(row) - columns
    errors = row[m:]
    for j in range(1, columns):
        history[SIZE, j] += errors[j] * errors[j]
    for j in range(columns - 1, 0, -1):
        before, pivot = triangle[j, j], errors[j]
        unmet = before <= 0.0
        pivot = lanes.where(unmet * (pivot * pivot <= ROUNDING * history[SIZE, j] + UNDERFLOW), 0.0, pivot)
        after = before + weight * pivot * pivot
        history[FIRST, j] = lanes.where(unmet, pivot * pivot, history[FIRST, j])
        inverse = 1.0 / after
        kept = lanes.where(after <= 0.0, 1.0, before * inverse)
        taken = lanes.where(after <= 0.0, 0.0, weight * pivot * inverse)
        for i in range(j):
            entry = errors[i]
            errors[i] = entry - pivot * triangle[j, i]
            triangle[j, i] = kept * triangle[j, i] + taken * entry
        triangle[j, j] = after
        weight *= kept
    return weight * errors[0] * errors[0]


@leaf
def clear(matrix: Lanes) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@leaf
def sweep(system: Arrays, diffuse: int, known: Floats, scales: Lanes, space: Arrays, record: Arrays) -> Arrays:
    """Filter one tile. Returns the sum of log(2 pi F), the residual sum of squares, and the lanes that are valid.

    Each F is first multiplied by its series' entry of `scales`, which should bring it near 1. Unless they are empty,
    `record` gets the state before each time's values, and each value's row with 1 / F after it.
    """
    (tile, matrices, squares), (states, rows), noise = space, record, system[2]
    (pool, _, y), (state, work, _), (row, triangle, history) = tile, matrices, squares
    (m, width), p = state.shape, len(scales)
    clear(triangle)
    clear(history)
    set_time(0, known, tile)
    valid, floor = start(system, diffuse, pool, matrices), lanes.full(1.0)
    for i in range(p):
        floor = lanes.maximum(floor, scales[i])
    floor = NEGLIGIBLE / floor

    logs, product, residual, worst = lanes.full(0.0), lanes.full(1.0), lanes.full(0.0), lanes.full(-1.0)
    for t in range(known.shape[1]):
        if t:
            set_time(t, known, tile)
            predict(system, pool, state, work)
        for i in range(m if len(rows) or t % TIDY_EVERY == TIDY_EVERY - 1 else 0):
            for j in range(width):
                state[i, j] = lanes.where(abs(state[i, j]) < floor, 0.0, state[i, j])
                if len(rows):
                    states[t * m + i, j] = state[i, j]
        for series in range(p):
            at = t * p + series
            variance = read(system, m + series, pool, state, row) + pool[noise[m + series, m + series]]
            seen = y[at] <= y[at]
            weight = lanes.where(seen, 1.0 / variance, 0.0)
            row[m] = lanes.where(seen, row[m] - y[at], 0.0)
            for i in range(m):
                gain = row[i] * weight
                for j in range(width):
                    state[i, j] -= gain * row[j]
            for j in range(width + 1 if len(rows) else 0):
                rows[at, j] = row[j] if j < width else weight
            residual += absorb(weight, squares)
            factor = lanes.where(seen, 2 * np.pi * variance * scales[series], 1.0)
            product *= factor
            worst = lanes.maximum(worst, -factor)
            if at % 16 == 15:
                logs += lanes.log(product)
                product = 1.0
    return logs + lanes.log(product), residual, valid * (worst < 0.0)
