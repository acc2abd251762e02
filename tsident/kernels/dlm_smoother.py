"""The Kalman filter and smoother for one series, keeping what happens at every time (Durbin and Koopman, chapter 4).

    v = y - Z a,   F = Z P Z' + H,   K = T P Z' / F,   L = T - K Z
    a <- T a + K v,      P <- T P T' - K F K' + Q                    forwards
    r <- Z' v / F + L' r,   N <- Z' Z / F + L' N L                   backwards

The smoothed state is a + P r, with variance P - P N P. As in `dlm_likelihood`, several columns share the gains; as in
`dlm_paths`, results have one entry for each reader and then one for Z(t).
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.dlm_paths import multiply, transform
from tsident.kernels.jit import Cube, Matrix, Vector, kernel

ROUNDING = 1e-20  # The squared size, for columns of size about 1, of what is left of a row that earlier rows span.


@kernel
def forward(
    transition: Matrix,
    shocks: Vector,
    initial: Matrix,
    noise: float,
    loadings: Matrix,
    inputs: Matrix,
    seen: Vector,
    starts: Matrix,
    readers: Matrix,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """v (n, columns), F (n,), K (n, m), and the readings of a (n, r + 1, columns) and of P (n, r + 1, m)."""
    (n, m), columns, r = loadings.shape, starts.shape[1], len(readers)
    errors, variances, gains = np.empty((n, columns)), np.empty(n), np.zeros((n, m))
    means, spreads = np.empty((n, r + 1, columns)), np.empty((n, r + 1, m))
    state, moved, covariance, work = starts.copy(), starts.copy(), initial.copy(), initial.copy()
    reading = np.empty((r + 1, m))
    for t in range(n):
        for i in range(m):
            for j in range(r + 1):
                reading[j, i] = readers[j, i] if j < r else loadings[t, i]
        multiply(reading, state, means[t])
        multiply(reading, covariance, spreads[t])
        variance = noise
        for i in range(m):
            variance += spreads[t, r, i] * loadings[t, i]
        variances[t] = variance
        for j in range(columns):
            errors[t, j] = inputs[t, j] - means[t, r, j]
        multiply(transition, state, moved)
        transform(transition, covariance, work)
        for i in range(m if seen[t] else 0):
            for j in range(m):
                gains[t, i] += transition[i, j] * spreads[t, r, j]
            gains[t, i] /= variance
        for i in range(m):
            for j in range(columns):
                state[i, j] = moved[i, j] + gains[t, i] * errors[t, j]
            for j in range(m):
                covariance[i, j] -= gains[t, i] * gains[t, j] * variance
            covariance[i, i] += shocks[i]
    return errors, variances, gains, means, spreads


@kernel
def backward(
    transition: Matrix,
    loadings: Matrix,
    readers: Matrix,
    errors: Matrix,
    weights: Vector,
    gains: Matrix,
    means: Cube,
    spreads: Cube,
) -> tuple[Floats, Floats, Floats]:
    """Smooth `means` in place. `weights` are 1 / F, and 0 in a gap.

    Returns their variances (n, r + 1), the scores (n, r + 1, columns), and the scores' variances (n, r + 1). A score is
    a smoothed disturbance over its own variance: of the shock that arrives at t for a reader, and last of the noise.
    """
    (n, m), columns, r = loadings.shape, errors.shape[1], len(readers)
    variances, scores, score_variances = np.zeros((n, r + 1)), np.zeros((n, r + 1, columns)), np.zeros((n, r + 1))
    pull, moved, precision, work = np.zeros((m, columns)), np.empty((m, columns)), np.zeros((m, m)), np.empty((m, m))
    closed, shift = np.empty((m, m)), np.empty((r + 1, columns))
    for t in range(n - 1, -1, -1):
        score_variances[t, r] = weights[t]
        for j in range(columns):
            scores[t, r, j] = weights[t] * errors[t, j]
        for i in range(m):
            for j in range(columns):
                scores[t, r, j] -= gains[t, i] * pull[i, j]
            for j in range(m):
                score_variances[t, r] += gains[t, i] * precision[i, j] * gains[t, j]
                closed[j, i] = transition[i, j] - gains[t, i] * loadings[t, j]
        multiply(closed, pull, moved)
        transform(closed, precision, work)
        for i in range(m):
            for j in range(columns):
                pull[i, j] = moved[i, j] + loadings[t, i] * weights[t] * errors[t, j]
            for j in range(m):
                precision[i, j] += loadings[t, i] * loadings[t, j] * weights[t]

        multiply(spreads[t], pull, shift)
        multiply(readers, pull, scores[t])
        for c in range(r + 1):
            for j in range(columns):
                means[t, c, j] += shift[c, j]
            for i in range(m):
                explained = 0.0
                for j in range(m):
                    explained += precision[i, j] * spreads[t, c, j]
                variances[t, c] += spreads[t, c, i] * ((readers[c, i] if c < r else loadings[t, i]) - explained)
                for j in range(m if c < r and readers[c, i] else 0):
                    score_variances[t, c] += readers[c, i] * precision[i, j] * readers[c, j]
    return variances, scores, score_variances


@kernel
def recursive_errors(errors: Matrix, variances: Vector, seen: Vector) -> tuple[Floats, Floats]:
    """Column 0's errors (n,) and their variances, once the other columns are fitted to all earlier times.

    The variance is infinite where a row needs a coefficient that earlier rows do not determine.
    """
    n, columns = errors.shape
    left, widened, row, triangle = np.empty(n), np.empty(n), np.empty(columns), np.zeros((columns, columns))
    for t in range(n):
        for j in range(columns):
            row[j] = errors[t, j]
        share = 1.0  # Of the row's weight, that the rotations have left it.
        for j in range(columns - 1, 0, -1):
            pivot, before = row[j], triangle[j, j]
            if before == 0.0 and share * pivot * pivot <= ROUNDING:
                continue
            after = before + share * pivot * pivot / variances[t]
            old, new = before / after, share * pivot / variances[t] / after
            share *= old
            for i in range(j):
                entry = row[i]
                row[i] = entry - pivot * triangle[j, i]
                if seen[t]:
                    triangle[j, i] = old * triangle[j, i] + new * entry
            if seen[t]:
                triangle[j, j] = after
        left[t], widened[t] = row[0], variances[t] / share
    return left, widened
