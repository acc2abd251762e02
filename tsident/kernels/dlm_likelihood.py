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

`_filter` is the algorithm. The Kalman steps are in `dlm_steps`, and the regression is in `dlm_regression`.
"""

from typing import NamedTuple

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import dlm_regression, dlm_steps, lanes
from tsident.kernels.dlm_steps import Columns, Moments, System
from tsident.kernels.jit import Cube, IntMatrix, IntVector, Matrix, Vector, inlined, kernel
from tsident.kernels.lanes import Lanes

MIN_VARIANCE = 1e-11  # An innovation variance under this share of the shocks' total is rounding error.
FACTORS_PER_LOG = 4  # Logarithms are dear, and a product of this many variances stays within the range of a double.


class Workspace(NamedTuple):
    """What the filter writes to. It is allocated once, and serves every problem of the batch."""

    now: Moments
    following: Moments
    spread: Lanes  # (m,): P Z', the covariance of the state with the innovation.
    carried: Lanes  # (m,): T P Z', which is the gain K times F.
    innovations: Lanes  # (columns,): v.
    triangle: Lanes  # (columns, columns): the regression so far.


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

    `numbers` (S, B, u) begin with H and the total of the shocks' variances. `System` and `Columns` describe the other
    arguments. `kept` has a row of `Columns.wanted` for each series.

    The triangle (corner, corner, S, B) has weights on its diagonal, the first being the residual sum of squares, and
    below it the regression of column i on column j at [j, i].
    """
    stencil, count, own = numbers.shape
    n, m = loadings.shape
    shared, width = len(constants), starts.shape[1]

    y, wanted, pool = lanes.zeros(n), lanes.zeros(width), lanes.zeros(shared + own)
    for i in range(shared):
        pool[i] = constants[i]
    system = System(pool, pairs, tiles, shocks, initial, loaded, loadings)
    columns = Columns(inputs, starts, wanted)
    now = Moments(lanes.matrix(m, width), lanes.matrix(m, m))
    following = Moments(lanes.matrix(m, width), lanes.matrix(m, m))
    triangle = lanes.matrix(width, width)
    work = Workspace(now, following, lanes.zeros(m), lanes.zeros(m), lanes.zeros(width), triangle)
    log_dets, triangles = np.empty((stencil, count)), np.empty((corner, corner, stencil, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        lanes.take_rows(kept, rows, first, wanted)
        for s in range(stencil):
            lanes.take(numbers[s], first, pool[shared:])
            noise, total = pool[shared], pool[shared + 1]
            log_det = _filter(y, system, noise, total, columns, work)
            lanes.put(log_det, log_dets[s], first)
            for i in range(corner):
                for j in range(corner):
                    lanes.put(triangle[i, j], triangles[i, j, s], first)
    return log_dets, triangles


@inlined
def _filter(y: Lanes, system: System, noise: Lanes, total: Lanes, columns: Columns, work: Workspace) -> Lanes:
    """Filter the series y (n,). Returns sum log F(t) + log|S|, and leaves the regression in `work.triangle`."""
    now, following, spread, carried, innovations, triangle = work
    dlm_steps.start(system, columns, now)
    dlm_regression.clear(triangle)
    log_det = lanes.full(0.0)
    product = lanes.full(1.0)  # Of the variances that are not yet in `log_det`.

    lasting = columns.inputs.shape[1]  # The data and the coefficients. The diffuse states' columns follow them.
    live = len(triangle)  # The columns still filtered: all of them, until every lane has collapsed.
    diffuse = lanes.full(1.0)  # Set in the lanes that have not.
    next_attempt = live - lasting + 1  # The data cannot pin the states down with fewer observations.

    for t in range(len(y)):
        seen = y[t] > -np.inf  # A gap is NaN.
        variance = dlm_steps.innovation_variance(system, t, noise, now, spread)
        variance = _usable(variance, seen, total)
        weight = seen / variance  # A gap has no weight, and so changes neither the state nor the regression.
        dlm_steps.innovate(system, columns, t, lanes.where(seen, y[t], 0.0), now, live, innovations)

        product *= variance
        if t % FACTORS_PER_LOG == FACTORS_PER_LOG - 1:
            log_det += lanes.log(product)
            product = lanes.full(1.0)

        dlm_steps.predict(system, now, spread, weight, innovations, live, carried, following)
        now, following = following, now
        dlm_regression.add_row(triangle, innovations, weight, live)

        if t == next_attempt and live > lasting:
            next_attempt += 1 + next_attempt // 2  # An attempt is dear, so they grow rarer.
            spare = following.means
            ready, log_precision = dlm_regression.collapse(now, spare, triangle, columns, diffuse, total)
            log_det += log_precision
            diffuse -= ready
            if not lanes.some(diffuse):
                live = lasting

    log_det += lanes.log(product)
    for j in range(1, len(triangle)):  # log|S|, less the part that a collapse has already given.
        counts = columns.wanted[j] if j < lasting else columns.wanted[j] * diffuse
        log_det += lanes.log(lanes.where(counts, triangle[j, j], 1.0))
    return log_det


@inlined
def _usable(variance: Lanes, seen: Lanes, total: Lanes) -> Lanes:
    """F as the likelihood takes it: 1 in a gap, and NaN where it is all rounding error."""
    trusted = lanes.where(variance > MIN_VARIANCE * total, variance, np.nan)
    return lanes.where(seen, trusted, 1.0)
