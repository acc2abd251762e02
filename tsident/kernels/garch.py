"""The GARCH variance recursion, h(t) = omega + sum alpha(i) e(t-i)^2 + sum beta(j) h(t-j), with e = y - mean.

A row of `values` is omega, the p alphas, the betas, and the mean. `before` stands for every e^2 and h before the
first observation.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inner, kernel

BLOCK = 16  # Terms that share one division and one logarithm. Their product of variances stays well within range.


@kernel
def deviances(series: Matrix, rows: IntVector, values: Cube, p: int) -> Floats:
    """The sums (S, B) of log h + e^2 / h, for series with mean square 1 and, if a mean is fitted, mean 0."""
    (stencil, count, k), n = values.shape, series.shape[1]
    q = k - 2 - p
    pad = max(p, q)
    y, theta, squares, variances = lanes.empty(n), lanes.empty(k), lanes.empty(pad + n), lanes.empty(pad + n)
    out = np.empty((stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        for s in range(stencil):
            lanes.take(values[s], first, theta)
            omega, alpha, mean = theta[0], theta[1], theta[k - 1]
            beta = theta[1 + p] if q else lanes.full(0.0)
            alpha2 = theta[2] if p > 1 else lanes.full(0.0)
            beta2 = theta[2 + p] if q > 1 else lanes.full(0.0)
            square = h = 1.0 + mean * mean
            older = omega + (alpha2 + beta2) * h  # The constant and the terms of lag 2.
            for t in range(pad):
                squares[t] = variances[t] = h
            total = lanes.full(0.0)
            for begin in range(0, n, BLOCK):
                numerator, product = lanes.full(0.0), lanes.full(1.0)
                for t in range(begin, min(begin + BLOCK, n)):
                    h, previous = older + alpha * square + beta * h, h
                    if pad > 1:
                        older = omega + alpha2 * square + beta2 * previous
                    error = y[np.uint64(t)] - mean
                    square = error * error
                    if pad > 2:  # The first two lags stay in registers, and are all that most models have.
                        for i in range(2, p):
                            h += theta[1 + i] * squares[pad + t - 1 - i]
                        for j in range(2, q):
                            h += theta[1 + p + j] * variances[pad + t - 1 - j]
                        squares[pad + t], variances[pad + t] = square, h
                    numerator = numerator * h + square * product
                    product *= h
                total += lanes.log(product) + numerator / product
            lanes.put(total, out[s], first)
    return out


@inner
def _step(values: Floats, row: int, p: int, squares: Floats, variances: Floats, t: int) -> float:
    h = values[row, 0]
    for i in range(p):
        h += values[row, 1 + i] * squares[t - 1 - i]
    for j in range(values.shape[1] - 2 - p):
        h += values[row, 1 + p + j] * variances[t - 1 - j]
    return h


@kernel
def forecast(y: Vector, values: Matrix, p: int, before: Vector, horizon: int) -> Floats:
    """h(t) within one series and its expectation beyond, (draws, n + horizon), at each row of `values`."""
    pad, total = values.shape[1], len(y) + horizon
    out, squares, variances = np.empty((len(values), total)), np.empty(pad + total), np.empty(pad + total)
    for row in range(len(values)):
        for t in range(pad):
            squares[t] = variances[t] = before[row]
        for t in range(total):
            out[row, t] = variances[pad + t] = h = _step(values, row, p, squares, variances, pad + t)
            squares[pad + t] = (y[t] - values[row, -1]) ** 2 if t < len(y) else h
    return out


@kernel
def colour(noise: Matrix, values: Matrix, p: int, state: Cube) -> Floats:
    """Turn unit noise (count, n) into e. `state` (count, 2, lags) holds the latest e^2 and h, and is moved on."""
    (count, n), pad = noise.shape, state.shape[2]
    out, squares, variances = np.empty((count, n)), np.empty(pad + n), np.empty(pad + n)
    for row in range(count):
        for t in range(pad):
            squares[t], variances[t] = state[row, 0, t], state[row, 1, t]
        for t in range(n):
            variances[pad + t] = h = _step(values, row % len(values), p, squares, variances, pad + t)
            squares[pad + t] = h * noise[row, t] ** 2
            out[row, t] = np.sqrt(h) * noise[row, t]
        for t in range(pad):
            state[row, 0, t], state[row, 1, t] = squares[n + t], variances[n + t]
    return out


@kernel
def score_products(
    series: Matrix, values: Matrix, p: int, before: Vector, its_slopes: Matrix, skip: int, expected: bool
) -> Floats:
    """The sums (count, k, k), from time `skip` on, of each observation's score times its transpose.

    `its_slopes` (count, k) are the derivatives of h before the sample. With `expected`, each product is replaced by
    its mean given the past under normal noise, which makes the sum the Fisher information.
    """
    (count, n), k = series.shape, values.shape[1]
    q, last = k - 2 - p, k - 1
    pad = max(p, q)
    out, score = np.zeros((count, k, k)), np.empty(k)
    squares, variances, square_slopes = np.empty(pad + n), np.empty(pad + n), np.empty(pad + n)
    slopes = np.empty((pad + n, k))
    for row in range(count):
        for t in range(pad):
            squares[t] = variances[t] = before[row]
            square_slopes[t] = its_slopes[row, last]
            for a in range(k):
                slopes[t, a] = its_slopes[row, a]
        for t in range(pad, pad + n):
            variances[t] = h = _step(values, row, p, squares, variances, t)
            error = series[row, t - pad] - values[row, last]
            squares[t], square_slopes[t] = error * error, -2.0 * error
            slopes[t, 0], slopes[t, last] = 1.0, 0.0
            for i in range(p):
                slopes[t, 1 + i] = squares[t - 1 - i]
                slopes[t, last] += values[row, 1 + i] * square_slopes[t - 1 - i]
            for j in range(q):
                slopes[t, 1 + p + j] = variances[t - 1 - j]
            precision = 1.0 / h
            weight = precision * (np.sqrt(0.5) if expected else 0.5 * (squares[t] * precision - 1.0))
            for a in range(k):
                for j in range(q):
                    slopes[t, a] += values[row, 1 + p + j] * slopes[t - 1 - j, a]
                score[a] = weight * slopes[t, a]
            if t - pad < skip:
                continue
            if expected:
                out[row, last, last] += precision
            else:
                score[last] += error * precision
            for a in range(k):
                for b in range(a + 1):
                    out[row, a, b] += score[a] * score[b]
        for a in range(k):
            for b in range(a):
                out[row, b, a] = out[row, a, b]
    return out
