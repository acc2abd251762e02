"""The Fisher information of a linear state-space model, in one pass and without simulation.

With d for the derivative by one parameter and d' by another, the filter's errors v and their variances F give

    I = sum over the values of  dF d'F / (2 F^2) + E[dv d'v] / F,    -dv = z da + dz a + d(intercept).

The filter's mean a and its derivatives are one linear system, driven by the errors, which are white:

    a <- a + K v,   da <- da + K dv + dK v      at a value;
    a <- T a + c,   da <- T da + dT a + dc      between times.

So their joint mean and covariance, which hold the expectation, follow a recursion like the filter's own. Along their
first axis, arrays have *layers*: a value, then its k derivatives. The tables are those of `families.kalman`.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.dlm_paths import multiply, transform
from tsident.kernels.jit import Cube, Matrix, Vector, inner, kernel
from tsident.kernels.state_steps import Arrays, Table


@kernel
def information(
    weights: Table, noise: Table, steady: Matrix, timed: Cube, means: Matrix, covariances: Cube, seen: Matrix
) -> Floats:
    """The information (k, k), from the first time's `means` (layers, m) and `covariances` (layers, m, m).

    `timed` is (layers, n, numbers), and `seen` (n, series) is 0 where a value is missing.
    """
    (layers, m), (n, p), fixed = means.shape, seen.shape, steady.shape[1]
    size = layers * m
    out, pool = np.zeros((layers, layers)), np.empty((layers, fixed + timed.shape[2]))
    moments = means.copy().reshape(size, 1), np.zeros((size, size)), covariances.copy()
    large = np.zeros((size, size)), np.empty((size, size)), np.empty((size, 1))
    small = np.empty((m, m)), np.empty((m, m)), np.empty((m, m))
    reading = np.zeros((layers, size)), np.empty((layers, size)), np.empty((layers, layers)), np.empty((layers, 1))
    for t in range(n):
        for layer in range(layers):
            for j in range(fixed if t else 0, pool.shape[1]):
                pool[layer, j] = steady[layer, j] if j < fixed else timed[layer, t, j - fixed]
        if t:
            _predict(weights, noise, pool, moments, large, small)
        for series in range(p):
            if seen[t, series]:
                row = m + series
                _observe(weights[row], pool[:, noise[row, row]], pool, moments, reading, small, out)
    return out[1:, 1:].copy()


@kernel
def whitened_paths(
    weights: Table, noise: Table, steady: Vector, timed: Matrix, covariance: Matrix, starts: Matrix, seen: Matrix
) -> Floats:
    """The filter's standardised errors (n * series, d) for the paths that begin at the columns of `starts` (m, d).

    With X for those paths and V for the covariance of the data, their sums of products are X' V^-1 X.
    """
    (m, d), (n, p), fixed = starts.shape, seen.shape, len(steady)
    out, pool = np.zeros((n * p, d)), np.empty((1, fixed + timed.shape[1]))
    paths, moved, covariances = starts.copy(), np.empty((m, d)), covariance.copy().reshape(1, m, m)
    transition, small = np.empty((m, m)), (np.empty((m, m)), np.empty((m, m)), np.empty((m, m)))
    for t in range(n):
        for j in range(fixed if t else 0, pool.shape[1]):
            pool[0, j] = steady[j] if j < fixed else timed[t, j - fixed]
        if t:
            for i in range(m):
                for j in range(m):
                    transition[i, j] = pool[0, weights[i, j]]
            multiply(transition, paths, moved)
            paths, moved = moved, paths
            transform(transition, covariances[0], small[2])
            for i in range(m):
                for j in range(m):
                    covariances[0, i, j] += pool[0, noise[i, j]]
        for series in range(p):
            if not seen[t, series]:
                continue
            row, noises = weights[m + series], pool[:, noise[m + series, m + series]]
            gains, variances = _gains(row, noises, pool, covariances)
            for j in range(d):
                error = 0.0
                for i in range(m):
                    error += pool[0, row[i]] * paths[i, j]
                for i in range(m):
                    paths[i, j] -= gains[0, i] * error
                out[t * p + series, j] = error / np.sqrt(variances[0])
            _condition(row, noises, pool, gains[0], covariances, small)
    return out


@inner
def _predict(weights: Table, noise: Table, pool: Floats, moments: Arrays, large: Arrays, small: Arrays) -> None:
    (mean, joint, covariances), (step, spare, moved), (carried, cross, work) = moments, large, small
    layers, m, _ = covariances.shape
    for layer in range(layers):
        for i in range(m):
            for j in range(m):
                step[layer * m + i, layer * m + j] = pool[0, weights[i, j]]
                step[layer * m + i, j] = pool[layer, weights[i, j]]
    transform(step, joint, spare)
    multiply(step, mean, moved)

    transition = step[:m, :m].copy()
    multiply(transition, covariances[0], work)
    for i in range(m):
        for j in range(m):
            carried[i, j] = work[j, i]
    for layer in range(layers):
        transform(transition, covariances[layer], work)
        multiply(step[layer * m : (layer + 1) * m, :m].copy(), carried, cross)
        for i in range(m):
            mean[layer * m + i, 0] = moved[layer * m + i, 0] + pool[layer, weights[i, m]]
            for j in range(m):
                covariances[layer, i, j] += pool[layer, noise[i, j]] + (cross[i, j] + cross[j, i] if layer else 0.0)


@inner
def _observe(
    row: Table, noises: Floats, pool: Floats, moments: Arrays, reading: Arrays, small: Arrays, out: Floats
) -> None:
    (mean, joint, covariances), (slopes, shared, products, drifts) = moments, reading
    layers, m, _ = covariances.shape
    gains, variances = _gains(row, noises, pool, covariances)
    for layer in range(1, layers):
        for i in range(m):
            slopes[layer, i], slopes[layer, layer * m + i] = pool[layer, row[i]], pool[0, row[i]]
    multiply(slopes, joint, shared)
    multiply(slopes, shared.T.copy(), products)
    multiply(slopes, mean, drifts)
    for one in range(1, layers):
        drifts[one, 0] += pool[one, row[m]]
        for other in range(1, one + 1):
            of_variance = 0.5 * variances[one] / variances[0] * variances[other]
            out[one, other] += (of_variance + products[one, other] + drifts[one, 0] * drifts[other, 0]) / variances[0]
            out[other, one] = out[one, other]

    for one in range(layers):
        for i in range(m):
            at = one * m + i
            mean[at, 0] -= gains[0, i] * drifts[one, 0]
            for other in range(layers):
                across = gains[0, i] * products[one, other] - shared[other, at]
                for j in range(m):
                    change = across * gains[0, j] - gains[0, i] * shared[one, other * m + j]
                    joint[at, other * m + j] += change + variances[0] * gains[one, i] * gains[other, j]
    _condition(row, noises, pool, gains[0], covariances, small)


@inner
def _gains(row: Table, noises: Floats, pool: Floats, covariances: Floats) -> Arrays:
    """K (layers, m) and F (layers,)."""
    layers, m, _ = covariances.shape
    gains, variances, spread = np.zeros((layers, m)), np.empty(layers), np.zeros(m)
    for layer in range(layers):
        variances[layer] = noises[layer]
        for i in range(m):
            for j in range(m):
                gains[layer, i] += covariances[layer, i, j] * pool[0, row[j]]
                if layer:
                    gains[layer, i] += covariances[0, i, j] * pool[layer, row[j]]
            variances[layer] += pool[0, row[i]] * gains[layer, i] + pool[layer, row[i]] * spread[i]
        for i in range(m):
            if layer:
                gains[layer, i] -= gains[0, i] * variances[layer]
            else:
                spread[i] = gains[0, i]
            gains[layer, i] /= variances[0]
    return gains, variances


@inner
def _condition(row: Table, noises: Floats, pool: Floats, gain: Floats, covariances: Floats, small: Arrays) -> None:
    """P <- L P L' + K H K', with L = I - K z'. That is least at the filter's own gain, so dK does not enter dP."""
    (closed, _, work), (layers, m, _) = small, covariances.shape
    for i in range(m):
        for j in range(m):
            closed[i, j] = (1.0 if i == j else 0.0) - gain[i] * pool[0, row[j]]
    for layer in range(layers):
        transform(closed, covariances[layer], work)
        for i in range(m):
            work[0, i] = 0.0
            for j in range(m if layer else 0):
                work[0, i] += covariances[0, i, j] * pool[layer, row[j]]
        for i in range(m):
            for j in range(m):
                change = gain[i] * gain[j] * noises[layer] - gain[i] * work[0, j] - work[0, i] * gain[j]
                covariances[layer, i, j] += change
