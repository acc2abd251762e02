"""The GARCH variance recursion, h(t) = omega + sum alpha(i) e(t-i)^2 + sum beta(j) h(t-j), with e = y - mean.

A row of `values` is omega, the p alphas, the betas, and the mean. `before` stands for every e^2 and h before the
first observation. Each of `gammas`, of which there are p or none, is a further weight on e^2 where e is negative.
Half of `before` counts as such a *fall*. `tails` is 1 / df for Student's t errors, and 0 for normal ones.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inlined, inner, kernel

BLOCK = 16  # Terms that share one division and one logarithm. Their product of variances stays well within range.
SQUARES, VARIANCES, FALLS = range(3)  # The rows of a recursion's past.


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


@kernel
def general_deviances(series: Matrix, rows: IntVector, values: Cube, p: int, gammas: Cube, tails: Cube) -> Floats:
    """The same with `gammas` and `tails` (S, B, 1 or 0). t errors put (df + 1) log(1 + z^2 / (df - 2)) for z^2."""
    (stencil, count, k), n, g = values.shape, series.shape[1], gammas.shape[2]
    q = k - 2 - p
    pad = max(p, q)
    y, theta, gamma, tail = lanes.empty(n), lanes.empty(k), lanes.empty(p), lanes.zeros(1)
    squares, falls, variances = lanes.empty(pad + n), lanes.empty(pad + n), lanes.empty(pad + n)
    out = np.empty((stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        for s in range(stencil):
            lanes.take(values[s], first, theta)
            lanes.take(gammas[s], first, gamma)
            lanes.take(tails[s], first, tail)
            mean, shrink = theta[k - 1], tail[0] / (1.0 - 2.0 * tail[0])
            for t in range(pad):
                squares[t] = variances[t] = 1.0 + mean * mean
                falls[t] = 0.5 * squares[t]
            total = lanes.full(0.0)
            for begin in range(pad, pad + n, BLOCK):
                product, normal, heavy = lanes.full(1.0), lanes.full(0.0), lanes.full(1.0)
                for t in range(begin, min(begin + BLOCK, pad + n)):
                    h, error = theta[0], y[t - pad] - mean
                    for i in range(p):
                        h += theta[1 + i] * squares[t - 1 - i]
                    for i in range(g):
                        h += gamma[i] * falls[t - 1 - i]
                    for j in range(q):
                        h += theta[1 + p + j] * variances[t - 1 - j]
                    squares[t], falls[t], variances[t] = error * error, error * error * (error < 0.0), h
                    standardised = error * error / h
                    product *= h
                    normal += standardised
                    heavy *= 1.0 + shrink * standardised
                total += lanes.log(product)
                total += (1.0 / tail[0] + 1.0) * lanes.log(heavy) if tails.shape[2] else normal
            lanes.put(total, out[s], first)
    return out


@inner
def _step(values: Floats, gammas: Floats, row: int, p: int, past: Floats, t: int) -> float:
    h = values[row, 0]
    for i in range(p):
        h += values[row, 1 + i] * past[SQUARES, t - 1 - i]
    for j in range(values.shape[1] - 2 - p):
        h += values[row, 1 + p + j] * past[VARIANCES, t - 1 - j]
    for i in range(gammas.shape[1]):
        h += gammas[row, i] * past[FALLS, t - 1 - i]
    return h


@kernel
def forecast(y: Vector, values: Matrix, p: int, gammas: Matrix, before: Vector, horizon: int) -> Floats:
    """h(t) within one series and its expectation beyond, (draws, n + horizon), at each row of `values`."""
    pad, total = values.shape[1], len(y) + horizon
    out, past = np.empty((len(values), total)), np.empty((3, pad + total))
    for row in range(len(values)):
        for t in range(pad):
            past[SQUARES, t], past[VARIANCES, t], past[FALLS, t] = before[row], before[row], 0.5 * before[row]
        for t in range(total):
            out[row, t] = past[VARIANCES, pad + t] = h = _step(values, gammas, row, p, past, pad + t)
            square, falls = h, 0.5
            if t < len(y):
                error = y[t] - values[row, -1]
                square, falls = error**2, 1.0 if error < 0 else 0.0
            past[SQUARES, pad + t], past[FALLS, pad + t] = square, falls * square
    return out


@kernel
def colour(noise: Matrix, values: Matrix, p: int, gammas: Matrix, state: Cube) -> Floats:
    """Turn unit noise (count, n) into e. `state` (count, 3, lags) holds the latest past, and is moved on."""
    (count, n), pad = noise.shape, state.shape[2]
    out, past = np.empty((count, n)), np.empty((3, pad + n))
    for row in range(count):
        for kind in range(3):
            for t in range(pad):
                past[kind, t] = state[row, kind, t]
        for t in range(n):
            past[VARIANCES, pad + t] = h = _step(values, gammas, row % len(values), p, past, pad + t)
            past[SQUARES, pad + t] = square = h * noise[row, t] ** 2
            past[FALLS, pad + t] = square if noise[row, t] < 0 else 0.0
            out[row, t] = np.sqrt(h) * noise[row, t]
        for kind in range(3):
            for t in range(pad):
                state[row, kind, t] = past[kind, n + t]
    return out


@kernel
def score_products(
    series: Matrix,
    values: Matrix,
    p: int,
    gammas: Matrix,
    tails: Matrix,
    before: Vector,
    its_slopes: Matrix,
    skip: int,
    expected: bool,
) -> Floats:
    """The sums (count, k, k), from time `skip` on, of each observation's score times its transpose.

    The k are those of `values`, the gammas, and df. A row of `tails` is 1 / df, then the derivative by df of the
    density's constant. `its_slopes` (count, k - 1) are the derivatives of h before the sample.
    With `expected`, each product is replaced by its mean given the past, which makes the sum the Fisher information.
    df's score is then taken to be 1, which leaves its row to be scaled.
    """
    (count, n), last, g = series.shape, values.shape[1] - 1, gammas.shape[1]
    q, k = last - 1 - p, last + g + 2
    pad = max(p, q)
    out, score = np.zeros((count, k, k)), np.empty(k)
    past, by_mean, slopes = np.empty((3, pad + n)), np.empty((3, pad + n)), np.empty((pad + n, k - 1))
    for row in range(count):
        tail = tails[row, 0]
        for t in range(pad):
            past[SQUARES, t], past[VARIANCES, t], past[FALLS, t] = before[row], before[row], 0.5 * before[row]
            by_mean[SQUARES, t], by_mean[FALLS, t] = its_slopes[row, last], 0.5 * its_slopes[row, last]
            for a in range(k - 1):
                slopes[t, a] = its_slopes[row, a]
        for t in range(pad, pad + n):
            past[VARIANCES, t] = h = _step(values, gammas, row, p, past, t)
            error = series[row, t - pad] - values[row, last]
            fall = min(error, 0.0)
            past[SQUARES, t], past[FALLS, t] = error * error, fall * fall
            by_mean[SQUARES, t], by_mean[FALLS, t] = -2.0 * error, -2.0 * fall
            _extend_slopes(values[row], gammas[row], p, past, by_mean, slopes, t)
            if t - pad < skip:
                continue

            precision = 1.0 / h
            if expected:
                weight, score[k - 1] = precision * np.sqrt(0.5 / (1.0 + 3.0 * tail)), 1.0
                out[row, last, last] += precision * (1.0 + tail) / ((1.0 - 2.0 * tail) * (1.0 + 3.0 * tail))
                of_error = 0.0
            else:
                standardised = error * error * precision
                damping = (1.0 + tail) / (1.0 + tail * (standardised - 2.0))  # What a t makes of a wild value.
                weight, of_error = 0.5 * precision * (damping * standardised - 1.0), damping * error * precision
                ratio = standardised * tail / (1.0 - 2.0 * tail)
                score[k - 1] = tails[row, 1] + 0.5 * (damping * ratio - np.log1p(ratio)) if tail else 0.0
            for a in range(k - 1):
                score[a] = weight * slopes[t, a]
            score[last] += of_error
            for a in range(k):
                for b in range(a + 1):
                    out[row, a, b] += score[a] * score[b]
        for a in range(k):
            for b in range(a):
                out[row, b, a] = out[row, a, b]
    return out


@inlined
def _extend_slopes(row: Floats, gammas: Floats, p: int, past: Floats, by_mean: Floats, slopes: Floats, t: int) -> None:
    """The derivatives of h(t), from those of the earlier ones."""
    last = len(row) - 1
    slopes[t, 0], slopes[t, last] = 1.0, 0.0
    for i in range(p):
        slopes[t, 1 + i] = past[SQUARES, t - 1 - i]
        slopes[t, last] += row[1 + i] * by_mean[SQUARES, t - 1 - i]
    for i in range(len(gammas)):
        slopes[t, last + 1 + i] = past[FALLS, t - 1 - i]
        slopes[t, last] += gammas[i] * by_mean[FALLS, t - 1 - i]
    for j in range(last - 1 - p):
        slopes[t, 1 + p + j] = past[VARIANCES, t - 1 - j]
    for j in range(last - 1 - p):
        for a in range(slopes.shape[1]):
            slopes[t, a] += row[1 + p + j] * slopes[t - 1 - j, a]
