"""The weighted sums of products that a regression with ARMA errors needs, for complete series.

The method is that of `arma`, with any columns in place of its constant. Every *sequence* goes through the filter
ar(B)/ma(B): first an impulse, whose q delays stand for the values before the sample, then the c columns, then the data.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.arma import MAX_AR_VARIANCE
from tsident.kernels.filters import continue_filter, slide, window_for
from tsident.kernels.jit import Cube, IntVector, Matrix, kernel, leaf
from tsident.kernels.lanes import Lanes

FADED = 1e-60  # A filtered value below this is set to zero, before it can underflow and slow the arithmetic.


@kernel
def products(
    series: Matrix, rows: IntVector, columns: Matrix, partials: Cube, ma: Cube, max_error: float
) -> tuple[Floats, Floats]:
    """log|V| (S, B), and M' V^-1 M (c + 1, c + 1, S, B), where M holds `columns` (c, n) and then the series.

    V is the errors' covariance at unit variance. The log-determinant is NaN or infinite where it is in `arma`.
    """
    (stencil, count, p), q, c = partials.shape, ma.shape[2], len(columns)
    total, zero = series.shape[1] + q, np.int64(0)
    if p > total:
        return np.full((stencil, count), np.nan), np.empty((c + 1, c + 1, stencil, count))
    pad = max(p, q, np.int64(2))
    window = window_for(pad)
    size = pad + min(total, window)
    y, source = lanes.zeros(pad + total), lanes.zeros(size)
    heads, filtered = lanes.matrix(c + 2, pad + p), lanes.matrix(c + 2, size)
    pacf, phi, theta, none = lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad)
    gram, row = lanes.matrix(q + c + 1, q + c + 1), lanes.zeros(q + c + 1)
    log_dets, out = np.empty((stencil, count)), np.empty((c + 1, c + 1, stencil, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y[pad + q :])
        for s in range(stencil):
            lanes.take(partials[s], first, pacf)
            lanes.take(ma[s], first, theta)
            for k in range(c + 2):
                _load(k, columns, y, q, pad, zero, source, pad + p)
                continue_filter(source, zero, none, zero, theta, q, heads[k], pad, pad + p)
            log_det = _begin_gram(heads, pacf, p, q, phi, row, gram)

            for offset in range(0, total, window):
                end = pad + min(window, total - offset)
                for k in range(0 if q else 1, c + 2):
                    _load(k, columns, y, q, pad, offset, source, end)
                    continue_filter(source, zero, phi, p, theta, q, filtered[k], pad, end)
                _add_products(filtered, q, pad if offset else pad + p, end, gram)
                if total > window:
                    _next_window(filtered, pad, window, offset + window < total)

            log_det = lanes.where(log_det < np.inf, log_det + _eliminate(gram, q, total, row, max_error), np.inf)
            lanes.put(log_det, log_dets[s], first)
            for i in range(c + 1):
                for j in range(c + 1):
                    lanes.put(gram[q + max(i, j), q + min(i, j)], out[i, j, s], first)
    return log_dets, out


@leaf
def _load(k: int, columns: Floats, y: Lanes, q: int, pad: int, offset: int, source: Lanes, end: int) -> None:
    """Copy a window of sequence k, with the `pad` values before it."""
    if k > len(columns):
        for t in range(end):
            source[t] = y[offset + t]
    elif k == 0:
        for t in range(end):
            source[t] = lanes.full(1.0 if offset + t == pad else 0.0)
    else:
        for t in range(end):
            time = offset + t - pad - q
            source[t] = lanes.full(columns[k - 1, time] if time >= 0 else 0.0)


@leaf
def _begin_gram(heads: Lanes, pacf: Lanes, p: int, q: int, phi: Lanes, row: Lanes, gram: Lanes) -> Lanes:
    """Set `gram` to the first p whitened rows' products, run Durbin-Levinson into `phi`, return log|AR covariance|."""
    pad, width = heads.shape[1] - p, len(gram)
    for i in range(width):
        for j in range(i + 1):
            gram[i, j] = 0.0
    weight = lanes.full(1.0)  # sigma2 over the variance of the prediction error
    for t in range(p):
        weight *= lanes.maximum((1.0 - pacf[t]) * (1.0 + pacf[t]), 0.0)
    stationary, log_det = weight > 1 / MAX_AR_VARIANCE, lanes.full(0.0)

    for t in range(p):
        for j in range(width):
            sequence, at = (0, pad + t - j) if j < q else (j - q + 1, pad + t)
            error = heads[sequence, at]
            for i in range(min(t, at)):
                error -= phi[i] * heads[sequence, at - 1 - i]
            row[j] = error
            for i in range(j + 1):
                gram[j, i] += weight * error * row[i]
        log_det -= lanes.log(weight)
        weight /= (1.0 - pacf[t]) * (1.0 + pacf[t])
        for i in range((t + 1) // 2):
            low, high = phi[i], phi[t - 1 - i]
            phi[i], phi[t - 1 - i] = low - pacf[t] * high, high - pacf[t] * low
        phi[t] = pacf[t]
    return lanes.where(stationary, log_det, np.inf)


@leaf
def _add_products(filtered: Lanes, q: int, begin: int, end: int, gram: Lanes) -> None:
    """Add the products of rows `begin` to `end`. Down a diagonal of the impulse's, one enters and one leaves."""
    z, length = filtered[0], end - begin
    for lag in range(q):
        total = lanes.dot(z, begin, z, begin - lag, length)
        for j in range(q - lag):
            gram[j + lag, j] += total
            total += z[begin - 1 - j] * z[begin - 1 - j - lag] - z[end - 1 - j] * z[end - 1 - j - lag]
    for k in range(1, len(filtered)):
        for j in range(q):
            gram[q + k - 1, j] += lanes.dot(z, begin - j, filtered[k], begin, length)
        for j in range(1, k + 1):
            gram[q + k - 1, q + j - 1] += lanes.dot(filtered[j], begin, filtered[k], begin, length)


@leaf
def _next_window(filtered: Lanes, pad: int, window: int, more: bool) -> None:
    for k in range(len(filtered)):
        slide(filtered[k], pad, window, more)
        for t in range(pad):
            filtered[k, t] *= abs(filtered[k, t]) > FADED


@leaf
def _eliminate(gram: Lanes, q: int, n: int, sizes: Lanes, max_error: float) -> Lanes:
    """Sweep out the q values before the sample. Return their log-determinant, or NaN if too many digits were lost."""
    last = len(gram) - 1
    for i in range(last + 1):
        sizes[i] = gram[i, i]  # Of all that the entry's rounding error comes from.
    log_det, loss = lanes.full(0.0), lanes.full(0.0)
    for j in range(q):
        log_det += lanes.log(gram[j, j])
        inverse = 1.0 / gram[j, j]
        loss += sizes[j] * inverse
        for i in range(j + 1, last + 1):
            factor = gram[i, j] * inverse
            sizes[i] += sizes[j] * factor * factor
            for k in range(j + 1, i + 1):
                gram[i, k] -= factor * gram[k, j]
    allowed = max_error / 2e-16
    reliable = loss * gram[last, last] + n * sizes[last] <= allowed * gram[last, last]
    for i in range(q, last):
        reliable *= sizes[i] <= allowed * gram[i, i]
    return lanes.where(reliable, log_det, np.nan)
