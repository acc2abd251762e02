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

from tsident.arrays import Floats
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
    shocks: IntVector,
    initial: IntMatrix,
    loadings: Matrix,
    inputs: Matrix,
    starts: Matrix,
    corner: int,
) -> tuple[Floats, Floats]:
    """The log-determinant (S, B), and the first `corner` rows and columns of the regression's triangle.

    `numbers` (S, B, u) begin with H and the total of the shocks' variances. A row of `pairs` is two entries of one row
    of T: (row, whether it opens the row, column, slot, column, slot). `inputs` (n, 1 + c) and `starts` (m, columns)
    define the columns, and `kept` (count, columns) is 0 for a diffuse state that the others make redundant.

    The triangle (corner, corner, S, B) has weights on its diagonal, the first being the residual sum of squares, and
    below it the regression of column i on column j at [j, i].
    """
    (stencil, count, _), (n, m) = numbers.shape, loadings.shape
    lasting, columns = inputs.shape[1], starts.shape[1]
    y, wanted, pool = lanes.zeros(n), lanes.zeros(columns), lanes.zeros(len(constants) + numbers.shape[2])
    for i in range(len(constants)):
        pool[i] = constants[i]
    # The state's covariance and the columns' states sit side by side, so that one pass multiplies them all by T.
    state, moved = lanes.matrix(m, m + columns), lanes.matrix(m, m + columns)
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
                for j in range(m + live):
                    seen_as[j] = 0.0
                for i in range(m):
                    loading = loadings[t, i]
                    if loading != 0.0:
                        for j in range(m + live):
                            seen_as[j] += loading * state[i, j]
                variance = noise
                for i in range(m):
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

                for e in range(len(pairs)):
                    row, p, q = np.uint64(pairs[e, 0]), np.uint64(pairs[e, 2]), np.uint64(pairs[e, 4])
                    a, b = pool[pairs[e, 3]], pool[pairs[e, 5]]
                    if pairs[e, 1]:
                        gain[row] = a * seen_as[p] + b * seen_as[q]
                        for j in range(m + live):
                            moved[row, j] = a * state[p, j] + b * state[q, j]
                    else:
                        gain[row] += a * seen_as[p] + b * seen_as[q]
                        for j in range(m + live):
                            moved[row, j] += a * state[p, j] + b * state[q, j]
                for e in range(len(pairs)):
                    row, p, q = np.uint64(pairs[e, 0]), np.uint64(pairs[e, 2]), np.uint64(pairs[e, 4])
                    a, b = pool[pairs[e, 3]], pool[pairs[e, 5]]
                    if pairs[e, 1]:
                        share = gain[row] * weight
                        for j in range(pairs[e, 0] + 1):
                            state[row, j] = state[j, row] = a * moved[j, p] + b * moved[j, q] - share * gain[j]
                        state[row, row] += pool[shocks[row]]
                        for j in range(np.uint64(m), np.uint64(m + live)):
                            state[row, j] = moved[row, j] + share * seen_as[j]
                    else:
                        for j in range(pairs[e, 0] + 1):
                            state[row, j] = state[j, row] = state[row, j] + a * moved[j, p] + b * moved[j, q]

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
                    ready, added = _collapse(state, moved, triangle, wanted, lasting, pending, total)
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
            state[i, k] = state[k, i] = lanes.where(ready, entry, state[i, k])
        for j in range(columns):
            state[i, m + j] = lanes.where(ready, work[i, j] if j < lasting else lanes.full(0.0), state[i, m + j])
    for j in range(lasting, columns):
        for k in range(j + 1):
            triangle[j, k] = lanes.where(ready, 0.0, triangle[j, k])
    return ready, lanes.where(ready, log_det, 0.0)
