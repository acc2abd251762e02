"""The exact diffuse likelihood of a state-space model, by the augmented Kalman filter (de Jong 1991).

    y(t) = Z(t) a(t) + x(t) b + e(t),    a(t + 1) = T a(t) + w(t),    Var e = H,  Var w = Q, diagonal

The unknowns with flat priors are b and the diffuse part of a(1). Each gets a *column*: an input and a starting state
of its own, which go through the same gains as the data, column 0. The data's innovations are then a weighted
regression on the others', with cross-products S, and for d unknowns

    -2 log L = (n - d) log(2 pi) + sum log F(t) + log|S| + the regression's residual sum of squares.

The regression is updated by Givens rotations (Gentleman 1973), from the last column to the first. Nothing has to
decide whether a small number is zero, so nearly collinear first observations (slow harmonics, a smooth regressor) do no
harm. Once the data have pinned the diffuse states down, their columns are *collapsed* into the state's covariance.

The matrices are given as *slots*: indices into a pool of shared constants, followed by each problem's own numbers.
"""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntMatrix, IntVector, Matrix, Vector, inner, kernel
from tsident.kernels.lanes import Lanes

MAX_COLLAPSED = 1e3  # Variance that a collapse may add, over the shocks' total. The filter loses that factor in digits.
MIN_VARIANCE = 1e-11  # An innovation variance under this share of the shocks' total is rounding error.


@kernel
def forms(
    series: Matrix,
    rows: IntVector,
    kept: Matrix,
    numbers: Cube,
    constants: Vector,
    pairs: IntMatrix,
    tiles: IntMatrix,
    shocks: IntVector,
    initial: IntMatrix,
    loaded: IntVector,
    loadings: Matrix,
    inputs: Matrix,
    starts: Matrix,
    corner: int,
) -> tuple[Floats, Floats]:
    """The log-determinant (S, B), and the first `corner` rows and columns of the regression's triangle.

    `numbers` (S, B, u) begin with H and the total of the shocks' variances. T is sparse: each of `pairs` is two of its
    rows and a range of `tiles`, and a tile is two columns and the slots of the four entries. Z is zero but for the
    states `loaded`. `inputs` (n, 1 + c) and `starts` (m, columns) define the columns, and `kept` (count, columns) is 0
    for a diffuse state that the others make redundant.

    The triangle (corner, corner, S, B) has weights on its diagonal, the first being the residual sum of squares, and
    below it the regression of column i on column j at [j, i].
    """
    (stencil, count, _), (n, m) = numbers.shape, loadings.shape
    lasting, columns = inputs.shape[1], starts.shape[1]
    y, wanted, pool = lanes.zeros(n), lanes.zeros(columns), lanes.zeros(len(constants) + numbers.shape[2])
    for i in range(len(constants)):
        pool[i] = constants[i]
    # The lower triangle of P sits beside the columns' states. Each step reads one half of `state` and writes the other.
    state = lanes.matrix(2 * m, m + columns)
    seen_as, gain, triangle = lanes.zeros(m + columns), lanes.zeros(m), lanes.matrix(columns, columns)
    log_dets, triangles = np.empty((stencil, count)), np.empty((corner, corner, stencil, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        lanes.take_rows(kept, rows, first, wanted)
        for s in range(stencil):
            lanes.take(numbers[s], first, pool[len(constants) :])
            noise, total = pool[len(constants)], pool[len(constants) + 1]
            for i in range(m):
                for j in range(m):
                    state[i, j] = pool[initial[i, j]]
                for j in range(columns):
                    state[i, m + j] = starts[i, j] * wanted[j]
            for i in range(columns):
                for j in range(i + 1):
                    triangle[i, j] = 0.0
            log_det, product, pending = lanes.full(0.0), lanes.full(1.0), lanes.full(1.0)
            live, attempt = columns, columns - lasting + 1

            for t in range(n):
                now, then = m * (t % 2), m * (1 - t % 2)
                for j in range(m + live):
                    reading = lanes.full(0.0)
                    for i in loaded:
                        entry = state[_at(now + max(i, j), min(i, j)) if j < m else _at(now + i, j)]
                        reading += loadings[_at(t, i)] * entry
                    seen_as[j] = reading
                variance = noise
                for i in loaded:
                    variance += loadings[t, i] * seen_as[i]
                seen = y[t] > -np.inf
                variance = lanes.where(seen, lanes.where(variance > MIN_VARIANCE * total, variance, np.nan), 1.0)
                weight = seen / variance
                product *= variance
                if t % 4 == 3:
                    log_det += lanes.log(product)
                    product = lanes.full(1.0)
                seen_as[m] = lanes.where(seen, y[t], 0.0) - seen_as[m]
                for j in range(1, live):
                    seen_as[m + j] = (inputs[t, j] if j < lasting else 0.0) - seen_as[m + j]

                for g in range(len(pairs)):
                    i, k = pairs[g, 0], pairs[g, 1]
                    upper, lower = lanes.full(0.0), lanes.full(0.0)
                    for e in range(np.uint64(pairs[g, 2]), np.uint64(pairs[g, 3])):
                        p, q, a, b, c, d = _tile(tiles, e, pool)
                        upper += a * seen_as[p] + b * seen_as[q]
                        lower += c * seen_as[p] + d * seen_as[q]
                    gain[i], gain[k], upper, lower = upper, lower, upper * weight, lower * weight

                    for j in range(m, m + live):  # a <- T a + K v
                        top, bottom = upper * seen_as[j], lower * seen_as[j]
                        for e in range(np.uint64(pairs[g, 2]), np.uint64(pairs[g, 3])):
                            p, q, a, b, c, d = _tile(tiles, e, pool)
                            top += a * state[_at(now + p, j)] + b * state[_at(now + q, j)]
                            bottom += c * state[_at(now + p, j)] + d * state[_at(now + q, j)]
                        state[_at(then + i, j)], state[_at(then + k, j)] = top, bottom

                    for h in range(g + 1):  # P <- T P T' - K F K' + Q, four entries at a time
                        j, u = pairs[h, 0], pairs[h, 1]
                        ij, iu, kj, ku = -upper * gain[j], -upper * gain[u], -lower * gain[j], -lower * gain[u]
                        for e in range(np.uint64(pairs[g, 2]), np.uint64(pairs[g, 3])):
                            p, q, a, b, c, d = _tile(tiles, e, pool)
                            for f in range(np.uint64(pairs[h, 2]), np.uint64(pairs[h, 3])):
                                r, v, a2, b2, c2, d2 = _tile(tiles, f, pool)
                                pr, pv = state[_below(now, p, r)], state[_below(now, p, v)]
                                qr, qv = state[_below(now, q, r)], state[_below(now, q, v)]
                                pj, pu = a2 * pr + b2 * pv, c2 * pr + d2 * pv
                                qj, qu = a2 * qr + b2 * qv, c2 * qr + d2 * qv
                                ij, iu = ij + a * pj + b * qj, iu + a * pu + b * qu
                                kj, ku = kj + c * pj + d * qj, ku + c * pu + d * qu
                        state[_below(then, i, j)], state[_below(then, i, u)] = ij, iu
                        state[_below(then, k, j)], state[_below(then, k, u)] = kj, ku
                for i in range(m):
                    state[_at(then + i, i)] += pool[shocks[i]]

                for j in range(live - 1, 0, -1):
                    pivot, before = seen_as[m + j], triangle[j, j]
                    triangle[j, j] = after = before + weight * pivot * pivot
                    opened = after > 1e-250
                    inverse = lanes.where(opened, 1.0 / after, 0.0)
                    old, new = lanes.where(opened, before * inverse, 1.0), weight * pivot * inverse
                    weight *= old
                    for i in range(j):
                        entry = seen_as[m + i]
                        seen_as[m + i] = entry - pivot * triangle[j, i]
                        triangle[j, i] = old * triangle[j, i] + new * entry
                triangle[0, 0] += weight * seen_as[m] * seen_as[m]

                if t == attempt and live > lasting:
                    attempt += 1 + attempt // 2
                    current, spare = state[then : then + m], state[now : now + m]
                    ready, added = _collapse(current, spare, triangle, wanted, lasting, pending, total)
                    log_det += added
                    pending -= ready
                    if not lanes.some(pending):
                        live = lasting

            log_det += lanes.log(product)
            for j in range(1, columns):
                counts = wanted[j] if j < lasting else wanted[j] * pending
                log_det += lanes.log(lanes.where(counts, triangle[j, j], 1.0))
            lanes.put(log_det, log_dets[s], first)
            for i in range(corner):
                for j in range(corner):
                    lanes.put(triangle[i, j], triangles[i, j, s], first)
    return log_dets, triangles


@inner
def _at(row: int, column: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(row), np.uint64(column)  # Unsigned: no test for negative indices.


@inner
def _below(offset: int, i: int, j: int) -> tuple[np.uint64, np.uint64]:
    """Where entry (i, j) of a symmetric matrix is kept."""
    return np.uint64(offset + max(i, j)), np.uint64(min(i, j))


@inner
def _tile(tiles: Ints, e: int, pool: Lanes) -> tuple[int, int, Lanes, Lanes, Lanes, Lanes]:
    a, b = pool[np.uint64(tiles[e, 2])], pool[np.uint64(tiles[e, 3])]
    return tiles[e, 0], tiles[e, 1], a, b, pool[np.uint64(tiles[e, 4])], pool[np.uint64(tiles[e, 5])]


@inner
def _collapse(
    state: Lanes, work: Lanes, triangle: Lanes, wanted: Lanes, lasting: int, pending: Lanes, total: Lanes
) -> tuple[Lanes, Lanes]:
    """Integrate the diffuse states out, in the pending lanes where that is safe. Return those lanes and their log|S|.

    Their columns become exact zeros, so a lane's result is the same however long its neighbours keep theirs.
    """
    m, columns = len(state), len(triangle)
    for i in range(m):
        for j in range(columns):
            work[i, j] = state[i, m + j]
    added, log_det = lanes.full(0.0), lanes.full(0.0)
    for j in range(columns - 1, lasting - 1, -1):
        precision = lanes.where(wanted[j], triangle[j, j], 1.0)
        log_det += lanes.log(precision)
        spread = 1.0 / lanes.sqrt(precision)
        for i in range(m):
            for k in range(j):
                work[i, k] -= triangle[j, k] * work[i, j]
            work[i, j] *= spread
            added += work[i, j] * work[i, j]
    ready = pending * (added < MAX_COLLAPSED * total)
    for i in range(m):
        for k in range(i + 1):
            entry = state[i, k]
            for j in range(lasting, columns):
                entry += work[i, j] * work[k, j]
            state[i, k] = lanes.where(ready, entry, state[i, k])
        for j in range(columns):
            state[i, m + j] = lanes.where(ready, work[i, j] if j < lasting else lanes.full(0.0), state[i, m + j])
    for j in range(lasting, columns):
        for k in range(j + 1):
            triangle[j, k] = lanes.where(ready, 0.0, triangle[j, k])
    return ready, lanes.where(ready, log_det, 0.0)
