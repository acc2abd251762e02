"""The exact likelihood of vector ARMA models in K dimensions, by a banded Cholesky factor (after Ansley 1979).

Filter the centred series by the AR part, from zeros: w(t) = y(t) - sum ar(i) y(t-i). That leaves the determinant as
it was. With m = max(p, q + 1) blocks in the state s of `models.varma.system`, and ma(0) = I,

    w(t) = block t of s(0), if t < m, + the sum over l = 1 to t of ma(t-l) e(l).

So the covariance of w is banded, and needs the stationary covariance of s in its first corner only. Nothing here
needs the MA part to be invertible.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, inner, kernel
from tsident.kernels.lanes import Lanes

DOUBLINGS = 29  # An AR part whose powers have not died out after 2^29 steps counts as not stationary.
MAX_AMPLIFICATION = 1e9  # Of rounding error, by a pivot's cancellation. Past this the result is NaN.
SETTLED = 1e-14  # A row of the factor that changes by less than this in one time step has reached its limit.


@kernel
def deviances(series: Matrix, rows: IntVector, box: Cube, dimension: int, p: int, q: int, with_mean: bool) -> Floats:
    """The log-determinant plus the quadratic form, (S, B), of series (count, n * K) at box coordinates (S, B, k)."""
    (stencil, count, k), total = box.shape, series.shape[1]
    r, reach, mean = dimension * max(p, q + 1), dimension * p, dimension * dimension * (p + q)
    y, centred, w, theta = lanes.empty(total), lanes.zeros(reach + total), lanes.empty(total), lanes.empty(k)
    weights, loading = lanes.zeros(dimension * reach), lanes.matrix(r, dimension)
    power, shock, state, work = lanes.matrix(r, r), lanes.matrix(r, r), lanes.matrix(r, r), lanes.matrix(r, 2 * r)
    ring = 1
    while ring <= r:
        ring *= 2
    band, lower, pivots = lanes.matrix(r + dimension, r), lanes.matrix(ring, r), lanes.matrix(ring, 2)
    out = np.empty((stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        for s in range(stencil):
            lanes.take(box[s], first, theta)
            for i in range(r):
                for j in range(r):
                    power[i, j] = 1.0 if j == i + dimension else 0.0
            for i in range(reach):
                for b in range(dimension):
                    power[i, b] = theta[i * dimension + b]
                    weights[i % dimension * reach + (p - 1 - i // dimension) * dimension + b] = power[i, b]
            for a in range(dimension):
                level = theta[mean + a] if with_mean else lanes.full(0.0)
                for i in range(a, total, dimension):
                    centred[reach + i] = y[i] - level
            for a in range(dimension):
                for i in range(0, total, dimension):
                    w[i + a] = centred[reach + i + a] - lanes.dot(weights, a * reach, centred, i, reach)

            _shock_covariance(theta, p, q, loading, shock)
            stationary = _stationary_covariance(power, shock, state, work)
            _fill_band(state, shock, q, band)
            lanes.put(lanes.where(stationary, _factorise(band, q, w, lower, pivots), np.nan), out[s], first)
    return out


@inner
def _shock_covariance(theta: Lanes, p: int, q: int, loading: Lanes, out: Lanes) -> None:
    """Block (i, j) of `out` becomes ma(i) cov ma(j)'. The last of `theta` are cov = L D L', column by column."""
    r, dimension = loading.shape
    at = len(theta) - dimension * (dimension + 1) // 2
    for c in range(dimension):
        sd = lanes.sqrt(theta[at])
        for a in range(c, dimension):
            loading[a, c] = sd if a == c else sd * theta[at + a - c]
        at += dimension - c
        for i in range(dimension * q):
            value = lanes.full(0.0)
            for b in range(c, dimension):
                value += theta[(p * dimension + i) * dimension + b] * loading[b, c]
            loading[dimension + i, c] = value
    for i in range(r):
        for j in range(r):
            value = lanes.full(0.0)
            for c in range(dimension):
                value += loading[i, c] * loading[j, c]
            out[i, j] = value


@inner
def _stationary_covariance(power: Lanes, shock: Lanes, out: Lanes, work: Lanes) -> Lanes:
    """Sum T^j shock T'^j by doubling, where `power` begins as T. Returns the lanes in which the sum converged."""
    r, size = len(out), lanes.full(0.0)
    for i in range(r):
        for j in range(r):
            out[i, j] = shock[i, j]
    for _ in range(DOUBLINGS):
        size = lanes.full(0.0)
        for i in range(r):
            for j in range(r):
                moved, squared = lanes.full(0.0), lanes.full(0.0)
                for m in range(r):
                    moved += power[i, m] * out[m, j]
                    squared += power[i, m] * power[m, j]
                work[i, j], work[i, r + j] = moved, squared
                size += abs(squared)
        for i in range(r):
            for j in range(i + 1):
                value = out[i, j]
                for m in range(r):
                    value += work[i, m] * power[j, m]
                out[i, j] = out[j, i] = value
        alive = (size > 1e-10) * (size < 1e50)
        for i in range(r):
            for j in range(r):  # Each lane stops at its own time, whatever its neighbours do.
                power[i, j] = lanes.where(size > 1e-10, work[i, r + j], 0.0)
        if not lanes.some(alive):
            break
    return (size <= 1e-10) * (out[0, 0] < 1e50)


@inner
def _fill_band(state: Lanes, shock: Lanes, q: int, band: Lanes) -> None:
    """band[i, lag] = Cov(w[i], w[i - lag]). Its last K rows hold for all later times."""
    r = len(state)
    dimension = len(band) - r
    for i in range(len(band)):
        for j in range(0 if i < r else r - q * dimension, i + 1):
            value = state[i, j] if i < r else lanes.full(0.0)
            for back in range(dimension, j + 1, dimension):
                value += shock[i - back, j - back]
            band[i, i - j] = value


@inner
def _factorise(band: Lanes, q: int, w: Lanes, lower: Lanes, pivots: Lanes) -> Lanes:
    """Run the L D L' factorisation down the band, turning `w` into prediction errors. Returns the deviance.

    The latest rows of L are kept in the ring `lower`, with D in its first column. They tend to a limit. Each lane
    stops updating them at its own time, whatever its neighbours do, and once all have, only the errors are left.
    """
    r, mask = band.shape[1], len(lower) - 1
    dimension, row, last, moving = len(band) - r, 0, 0, True
    total, product, slack = lanes.full(0.0), lanes.full(1.0), lanes.full(-1.0)
    calm, steady = lanes.full(0.0), lanes.full(0.0)  # Rows since the last change, and whether those are enough.
    for i in range(len(w)):
        width = i if i < r else row - r + q * dimension
        if moving:
            here, earlier = np.uint64(i & mask), np.uint64((i - dimension) & mask)
            variance, change = band[np.uint64(row), 0], lanes.full(0.0)
            limit = variance * (1.0 / MAX_AMPLIFICATION)
            for lag in range(width, 0, -1):
                there, at = np.uint64((i - lag) & mask), np.uint64(lag)
                value = band[np.uint64(row), at]
                for further in range(width, lag, -1):
                    value -= pivots[np.uint64(further), 1] * lower[there, np.uint64(further - lag)]
                factor, before = value * pivots[there, 0], lower[earlier, at]
                pivots[at, 1], lower[here, at] = value, lanes.where(steady, before, factor)
                variance -= value * factor
                change += abs(factor - before)
            variance = lanes.where(steady, lower[earlier, 0], variance)
            precision = 1.0 / variance
            change += abs(variance - lower[earlier, 0]) * precision
            lower[here, 0], pivots[here, 0] = variance, precision
            slack = lanes.maximum(slack, limit - variance)
            if i >= len(band):
                calm = (calm + 1.0) * lanes.maximum(steady, change < SETTLED)
                if row + 1 == len(band):
                    steady = calm >= r
                    moving, last = lanes.some(steady < 1.0), i
        else:
            here = np.uint64((last + 1 + row - len(band)) & mask)
        error = w[i]
        for lag in range(width, 0, -1):
            error -= lower[here, np.uint64(lag)] * w[np.uint64(i - lag)]
        w[i] = error
        total += error * error * pivots[here, 0]
        product *= lower[here, 0]
        if i % 16 == 15:
            total += lanes.log(product)
            product = 1.0
        row = row + 1 if row + 1 < len(band) else r
    return lanes.where(slack < 0.0, total + lanes.log(product), np.nan)


@kernel
def colour(shocks: Cube, transition: Matrix, loading: Matrix, spread: Matrix, first: Matrix) -> Floats:
    """Series (count, n, K) from s(t) = transition s(t-1) + loading shocks(t), with s(-1) = spread first."""
    (count, n, dimension), r = shocks.shape, len(transition)
    out, state, moved = np.empty(shocks.shape), np.empty(r), np.empty(r)
    for row in range(count):
        for i in range(r):
            state[i] = 0.0
            for j in range(r):
                state[i] += spread[i, j] * first[row, j]
        for t in range(n):
            for i in range(r):
                value = state[i + dimension] if i + dimension < r else 0.0
                for b in range(dimension):
                    value += transition[i, b] * state[b] + loading[i, b] * shocks[row, t, b]
                moved[i] = value
            for i in range(r):
                state[i] = moved[i]
            for a in range(dimension):
                out[row, t, a] = state[a]
    return out
