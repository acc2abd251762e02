"""A square-root Kalman filter for ARIMA models: slower than `arma`, but stable anywhere, and at ease with gaps.

The state holds the last values of the pure AR process x (where the differenced series is ma(B) x) and of the series
itself. It is kept as mean + L z + D delta, with z standard normal and delta diffuse. An observation reflects the
columns of L, or of D while any is left, until only one of them bears on it, and then drops that column. No covariance
is ever formed, so none can lose its digits, and Durbin-Levinson gives the stationary start's L directly.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import IntVector, Matrix, Vector, inner, kernel
from tsident.kernels.polynomials import extend


@kernel
def run(
    series: Matrix, rows: IntVector, partials: Matrix, ma: Matrix, delta: Vector, trend: Vector, paths: bool
) -> tuple[Floats, Floats]:
    """Filter series[rows[b]] under row b of the parameters, with unit innovation variance.

    The differencing polynomial is 1 - sum(delta[j] B^(j+1)), and `trend` is the path that a mean of 1 adds.
    Returns the forms (4, B), as in `arma`. With `paths`, also (3, B, n): the one-step predictions of the series and
    of the trend, and their variance, which is infinite for the values that only fix the diffuse start.
    """
    (count, p), q, n = partials.shape, ma.shape[1], series.shape[1]
    lags = max(p, q + 1)
    size = lags + len(delta)
    forms, predicted = np.zeros((4, count)), np.zeros((3, count if paths else 0, n))
    # Columns 0 and 1 are the means for the series and the trend; then come those of D, then those of L.
    state, loading, phi = np.empty((size, 2 * size + 4)), np.empty(2 * size + 4), np.empty(p)
    fresh = np.empty(2 * size + 4)

    for b in range(count):
        split = 2 + len(delta)
        end = split + lags
        _start(state, partials[b], phi, lags, split)
        determinant = 1.0
        for t in range(n):
            for c in range(end):
                value = state[0, c]
                for j in range(q):
                    value += ma[b, j] * state[j + 1, c]
                for j in range(size - lags):
                    value += delta[j] * state[lags + j, c]
                loading[c] = value
            diffuse = variance = 0.0
            for c in range(2, split):
                diffuse += loading[c] ** 2
            for c in range(split, end):
                variance += loading[c] ** 2
            if paths:
                predicted[0, b, t], predicted[1, b, t] = loading[0], loading[1]
                predicted[2, b, t] = np.inf if diffuse > 1e-12 else variance

            y = series[rows[b], t]
            if not np.isnan(y):
                loading[0] -= y
                loading[1] -= trend[t]
                if diffuse > 1e-12:
                    _condition(state, loading, 2, split, diffuse, end)
                    split -= 1
                    for i in range(size):
                        state[i, split] = state[i, end - 1]
                else:
                    forms[1, b] += loading[0] ** 2 / variance
                    forms[2, b] += loading[0] * loading[1] / variance
                    forms[3, b] += loading[1] ** 2 / variance
                    determinant *= variance
                    if determinant > 1e100:
                        forms[0, b] += np.log(determinant)
                        determinant = 1.0
                    _condition(state, loading, split, end, variance, np.int64(2))
                end -= 1
                for c in range(2, end):
                    loading[c] = 0.0
                loading[0], loading[1] = y, trend[t]

            for c in range(end):
                value = 0.0
                for i in range(p):
                    value += phi[i] * state[i, c]
                fresh[c] = value
            for i in range(size - 1, -1, -1):
                for c in range(end):
                    state[i, c] = fresh[c] if i == 0 else loading[c] if i == lags else state[i - 1, c]
                state[i, end] = 1.0 if i == 0 else 0.0
            end += 1
            if end == state.shape[1]:
                end = _compress(state, loading, split, end)
        forms[0, b] += np.log(determinant)
    return forms, predicted


@inner
def _start(state: Floats, pacf: Floats, phi: Floats, lags: int, split: int) -> None:
    """Draw the oldest x first, and each later one from its predictor of growing order."""
    p = len(pacf)
    for i in range(state.shape[0]):
        for c in range(state.shape[1]):
            state[i, c] = 1.0 if i >= lags and c == 2 + i - lags else 0.0
    for t in range(lags):
        at, sd = lags - 1 - t, 1.0
        for j in range(t, p):
            sd /= np.sqrt((1.0 - pacf[j]) * (1.0 + pacf[j]))
        state[at, split + t] = sd
        for i in range(min(t, p)):
            for c in range(split, split + t):
                state[at, c] += phi[i] * state[at + 1 + i, c]
        if t < p:
            extend(phi, t, pacf[t])


@inner
def _condition(state: Floats, loading: Floats, begin: int, end: int, square: float, others: int) -> None:
    """Reflect columns `begin` to `end` so that only the last has a loading, and solve for it in the `others`."""
    last = end - 1
    pivot = -np.copysign(np.sqrt(square), loading[last])
    loading[last] -= pivot
    scale = 1.0 / (pivot * loading[last])
    for i in range(state.shape[0]):
        projection = 0.0
        for c in range(begin, end):
            projection += state[i, c] * loading[c]
        projection *= scale
        for c in range(begin, end):
            state[i, c] += projection * loading[c]
        gain = state[i, last] / pivot
        for c in range(others):
            if c < begin or c >= end:
                state[i, c] -= gain * loading[c]


@inner
def _compress(state: Floats, loading: Floats, split: int, end: int) -> int:
    """Each gap adds a column to L. Reflect them back into one for each row of the state, and return the new end."""
    kept = end
    for i in range(state.shape[0]):
        square = 0.0
        for c in range(split, kept):
            loading[c] = state[i, c]
            square += loading[c] ** 2
        if square > 1e-200:
            _condition(state, loading, split, kept, square, np.int64(0))
            kept -= 1
    for i in range(state.shape[0]):
        for c in range(end - kept):
            state[i, split + c] = state[i, kept + c]
    return split + end - kept
