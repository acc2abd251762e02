"""A square-root Kalman filter for ARIMA models: slower than `arma`, but stable anywhere, and at ease with gaps.

The state at time t is Akaike's: y[t], and the forecasts of the next few values that the shocks up to t would give. Its
covariance is kept as L D L', with L unit lower triangular, which makes the steps simple:

- Observing y[t] removes the first column of L. A gap leaves that column to be absorbed into the others.
- Time moves on when every column loses its first row, and gains a last one by the AR recursion.
- The new shock is one more column to absorb.

Absorbing only ever adds variance (Gentleman 1973), so no covariance loses its digits.

Differencing leaves the values before the series free. How the last few values depend on those is kept apart, in
`diffuse`. An observation that depends on them is spent on fixing one, as in Koopman's (1997) exact initial filter.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.arma import MAX_AR_VARIANCE
from tsident.kernels.jit import IntVector, Matrix, Vector, inlined, kernel, leaf
from tsident.kernels.lanes import Lanes

ROUNDING = 1e-12  # A squared dependence on the free values that is below this is rounding error.
NEGLIGIBLE = 1e-28  # Leaving out variances below this keeps a settled filter from underflow, and saves it work.
FACTORS = 8  # A logarithm is costly, and the product of this many variances cannot overflow.

Arrays = tuple[Lanes, ...]


@kernel
def run(
    series: Matrix, rows: IntVector, partials: Matrix, ma: Matrix, delta: Vector, trend: Vector, paths: bool
) -> tuple[Floats, Floats]:
    """Filter series[rows[b]] under row b of the parameters, with unit innovation variance.

    The differencing polynomial is 1 - sum(delta[j] B^(j+1)). `trend` is the path that a mean of 1 adds, or is empty.
    Returns the forms (4, B), as in `arma`. With `paths`, also (3, B, n): the one-step predictions of the series and
    of the trend, and their variance, which is infinite for the values that only fix the diffuse start.
    """
    (count, p), q, n, lags = partials.shape, ma.shape[1], series.shape[1], len(delta)
    size = max(p + lags, q + 1)
    y, pacf, theta, ar = lanes.empty(n), lanes.empty(p), lanes.empty(q), lanes.empty(p + lags)
    predictors, x, shock = lanes.matrix(p + 1, p), lanes.empty(max(p, q) + size), lanes.empty(size)
    # Column j of L is stored from its diagonal down, in row (t + j) % size, so that none has to move. Then come D,
    # and the column that is to be absorbed.
    factor = lanes.matrix(size, size + 1), lanes.empty(size), lanes.empty(size)
    means = lanes.empty(size + 1), lanes.empty(size + 1)  # Of the series and of the trend.
    start = lanes.matrix(lags, lags), lanes.empty(lags), lanes.empty(lags + size + 1)  # See `_diffuse_step`.
    forms, predicted = np.zeros((4, count)), np.zeros((3, count if paths else 0, n))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        lanes.take(partials, first, pacf)
        lanes.take(ma, first, theta)
        _durbin_levinson(pacf, predictors)
        _multiply(predictors[p], delta, ar)
        _clear(factor, means, start[0])
        stationary = _start(pacf, predictors, theta, delta, x, shock, factor)
        log_det, squares, cross, constant = _filter(y, trend, ar, shock, delta, factor, means, start, predicted, first)
        lanes.put(lanes.where(stationary, log_det, np.inf), forms[0], first)
        lanes.put(squares, forms[1], first)
        lanes.put(cross, forms[2], first)
        lanes.put(constant, forms[3], first)
    return forms, predicted


@leaf
def _filter(
    y: Lanes,
    trend: Floats,
    ar: Lanes,
    shock: Lanes,
    delta: Floats,
    factor: Arrays,
    means: Arrays,
    start: Arrays,
    predicted: Floats,
    first: int,
) -> Arrays:
    """One tile's forms. Its predictions go to `predicted`, from row `first`, unless that has no rows."""
    (columns, variances, new), (of_series, of_trend), path = factor, means, start[2]
    size, lags = len(shock), len(delta)
    log_det = squares = cross = constant = lanes.full(0.0)
    product, free, head = lanes.full(1.0), lanes.full(lags), np.int64(0)
    for t in range(len(y)):
        variance, seen, unknown = variances[head], abs(y[t]) < np.inf, lanes.full(0.0)
        if lags and lanes.some(free):
            unknown = _diffuse_step(start, t, delta, free > 0.0, seen)
            free -= seen * unknown
        if predicted.shape[1]:
            lanes.put(of_series[0], predicted[0, :, t], first)
            lanes.put(of_trend[0], predicted[1, :, t], first)
            lanes.put(lanes.where(unknown, np.inf, variance), predicted[2, :, t], first)

        _lengthen(columns, variances, head, ar)
        gain, spent, counted = columns[head], seen * unknown, seen > unknown
        for k in range(size):
            new[k] = gain[k + 1]
        if lags and lanes.some(spent):  # Such a value moves the state along a free path, and so does its own noise.
            for k in range(size):
                new[k] -= lanes.where(spent, path[lags + k + 1], 0.0)
                gain[k + 1] = lanes.where(spent, path[lags + k + 1], gain[k + 1])

        error, precision = lanes.where(seen, y[t] - of_series[0], 0.0), counted / variance
        squares += precision * error * error
        _move_mean(of_series, error, gain, ar)
        if len(trend):
            trend_error = lanes.where(seen, trend[t] - of_trend[0], 0.0)
            cross += precision * error * trend_error
            constant += precision * trend_error * trend_error
            _move_mean(of_trend, trend_error, gain, ar)
        product *= lanes.where(counted, variance, 1.0)
        if t % FACTORS == FACTORS - 1 or t == len(y) - 1:
            log_det, product = log_det + lanes.log(product), lanes.full(1.0)

        variances[head] = 0.0
        head = _place(head, np.int64(1), size)
        _absorb(factor, lanes.where(counted, 0.0, variance), head)
        for k in range(size):
            new[k] = shock[k]
        _absorb(factor, lanes.full(1.0), head)
    return log_det, squares, cross, constant


@inlined
def _absorb(factor: Arrays, weight: Lanes, head: int) -> None:
    """Add weight * new new' to L D L'. Each column of L takes its share, and leaves the rest of `new` to the next."""
    columns, variances, new = factor
    size = len(new)
    for j in range(size):
        if not lanes.some(weight):
            break
        matters = weight * new[j] * new[j] > NEGLIGIBLE
        if not lanes.some(matters):
            continue
        at, entry = _place(head, j, size), lanes.where(matters, new[j], 0.0)
        before = variances[at]
        variances[at] = before + weight * entry * entry
        if j == size - 1:
            break
        inverse = 1.0 / lanes.where(matters, variances[at], 1.0)
        kept, taken = lanes.where(matters, before * inverse, 1.0), weight * entry * inverse
        weight *= kept
        column, rest = columns[at], new[j:]
        for k in range(np.uint64(1), np.uint64(size - j)):
            column[k], rest[k] = kept * column[k] + taken * rest[k], rest[k] - entry * column[k]


@leaf
def _diffuse_step(start: Arrays, t: int, delta: Floats, any_free: Lanes, seen: Lanes) -> Lanes:
    """Whether y[t] depends on free values. diffuse[c, u % lags] is the effect on y[u] of free value c.

    Where such a y[t] is seen, `path` gets its effect on each value from y[t - lags] on, and `diffuse` loses that.
    """
    diffuse, loading, path = start
    lags, oldest = len(delta), t % len(delta)
    square = lanes.full(0.0)
    for c in range(lags):
        loading[c] = 0.0
    for i in range(lags):
        for c in range(lags if delta[i] else 0):
            loading[c] += delta[i] * diffuse[c, _place(oldest, lags - 1 - i, lags)]
    for c in range(lags):
        square += loading[c] * loading[c]
    unknown = any_free * (square > ROUNDING)

    if lanes.some(seen * unknown):
        inverse = lanes.where(seen * unknown, 1.0 / square, 0.0)
        for u in range(len(path)):
            path[u] = 0.0
        for c in range(lags):
            for u in range(lags if lanes.some(loading[c]) else 0):
                path[u] += inverse * loading[c] * diffuse[c, _place(oldest, u, lags)]
        for c in range(lags):
            for u in range(lags if lanes.some(loading[c]) else 0):
                diffuse[c, _place(oldest, u, lags)] -= path[u] * loading[c]
        for u in range(lags, len(path)):
            for i in range(lags):
                if delta[i]:
                    path[u] += delta[i] * path[u - 1 - i]
    for c in range(lags):
        diffuse[c, oldest] = lanes.where(unknown > seen, loading[c], 0.0)
    return unknown


@inlined
def _place(head: int, j: int, size: int) -> int:
    """Where item j of a ring is stored, when item 0 is at `head`."""
    return head + j if head + j < size else head + j - size


@inlined
def _lengthen(columns: Lanes, variances: Lanes, head: int, ar: Lanes) -> None:
    """Give each column that is in use one more row."""
    size = len(variances)
    for j in range(size):
        at = _place(head, j, size)
        if lanes.some(variances[at]):
            columns[at, size - j] = _forecast(columns[at], size - j, ar)


@inlined
def _move_mean(mean: Lanes, error: Lanes, gain: Lanes, ar: Lanes) -> None:
    """Correct the state's mean for a prediction error, and move it one step on."""
    size = len(mean) - 1
    mean[size] = _forecast(mean, size, ar)
    for k in range(size):
        mean[k] = mean[k + 1] + error * gain[k + 1]


@inlined
def _forecast(path: Lanes, t: int, ar: Lanes) -> Lanes:
    """path[t] by the AR recursion, with zeros before the path begins."""
    total = lanes.full(0.0)
    for i in range(min(t, len(ar))):
        total += ar[i] * path[np.uint64(t - 1 - i)]
    return total


@leaf
def _durbin_levinson(pacf: Lanes, predictors: Lanes) -> None:
    """Row t of `predictors` becomes the coefficients that predict the pure AR process from t values."""
    for t in range(len(pacf)):
        for i in range(t):
            predictors[t + 1, i] = predictors[t, i] - pacf[t] * predictors[t, t - 1 - i]
        predictors[t + 1, t] = pacf[t]


@leaf
def _multiply(phi: Lanes, delta: Floats, ar: Lanes) -> None:
    """1 - ar(B) = (1 - phi(B)) (1 - delta(B))."""
    for k in range(len(ar)):
        ar[k] = delta[k] if k < len(delta) else 0.0
    for i in range(len(phi)):
        ar[i] += phi[i]
        for j in range(len(delta)):
            ar[i + j + 1] -= phi[i] * delta[j]


@leaf
def _clear(factor: Arrays, means: Arrays, diffuse: Lanes) -> None:
    """No mean or variance yet, and each value before the series is a free one."""
    (columns, variances, _), (of_series, of_trend) = factor, means
    for j in range(len(columns)):
        variances[j] = of_series[j] = of_trend[j] = 0.0
        for k in range(columns.shape[1]):
            columns[j, k] = 1.0 if k == 0 else 0.0
    for c in range(len(diffuse)):
        for i in range(len(diffuse)):
            diffuse[c, i] = 1.0 if i == c else 0.0


@leaf
def _start(
    pacf: Lanes, predictors: Lanes, theta: Lanes, delta: Floats, x: Lanes, shock: Lanes, factor: Arrays
) -> Lanes:
    """Absorb what the past adds to the first state. The differences are ma(B) x, where x is the pure AR process.

    Each of x's last values, the oldest first, adds its own prediction error. The last of those is the shock at the
    first time, and its effect on the state stays in `shock`. Returns whether x's variance is within its limit.
    """
    p, now, new, largest = len(pacf), max(len(pacf), len(theta)), factor[2], lanes.full(1.0)
    for source in range(now + 1):
        for t in range(len(x)):
            x[t] = _forecast(x, t, predictors[min(t, p)]) if t > source else lanes.full(1.0 if t == source else 0.0)
        for k in range(len(shock)):
            value = x[now + k] + _forecast(x, now + k, theta)
            for i in range(min(k, len(delta))):
                value += delta[i] * shock[k - 1 - i]
            shock[k] = new[k] = value
        variance = lanes.full(1.0)
        for j in range(source, p):
            variance /= lanes.maximum((1.0 - pacf[j]) * (1.0 + pacf[j]), 0.0)
        largest = lanes.maximum(variance, largest)
        _absorb(factor, variance, np.int64(0))
    return largest < MAX_AR_VARIANCE
