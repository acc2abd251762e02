"""The ARMA likelihood of complete series, as a quadratic form and a determinant.

Write y = ma(B) x, where x is the pure AR process. Given the q values of x before the sample, the data give all the
others, and the density of an AR process is explicit in its partial autocorrelations. Those q unknowns enter the
whitened residuals linearly, so they are integrated out by a q by q regression (after Ljung and Box 1979):

    -2 log L = n log(2 pi sigma2) + log|AR covariance| + log|Z'Z| + min_u |e + Z u|^2 / sigma2

e is y filtered by ar(B)/ma(B) from a zero start, and column j of Z is that filter's impulse response, delayed by j.
This is the number that a Kalman filter gives, without its division at every step or its stationary covariance.

Kernels return *forms*, (4, S, B): the log-determinant and the yy, y1 and 11 parts of the quadratic form, which at
mean m is yy - 2 m y1 + m^2 11. Each of B series is scored at S parameter vectors.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.filters import continue_filter, continue_steadily, slide, window_for
from tsident.kernels.jit import Cube, IntVector, Matrix, kernel, leaf
from tsident.kernels.lanes import Lanes

# The regression loses digits when several MA roots are near the unit circle. Where the log-likelihood's rounding error
# may pass `max_error`, the log-determinant is NaN, and the caller turns to the square-root Kalman filter.
MAX_ERROR = 3e-10  # For a result, whose finite differences must hold.
ROUGH_ERROR = 1e-5  # For choosing among starts.
# Past this ratio of the AR part's variance to sigma2, coefficients rounded to doubles no longer name the model that was
# scored. The log-determinant is infinite there, which stops a search.
MAX_AR_VARIANCE = 1e12
NEGLIGIBLE = 1e-14  # An impulse response below this has died out.
BLOCK = 16  # Steps between looks at whether it has.


@kernel
def exact_forms(series: Matrix, rows: IntVector, partials: Cube, ma: Cube, with_mean: bool, max_error: float) -> Floats:
    """Forms of the exact likelihood. `partials` (S, B, p) are the AR part's partial autocorrelations."""
    (stencil, count, p), q = partials.shape, ma.shape[2]
    total, zero = series.shape[1] + q, np.int64(0)
    if p > total:  # The series ends among the AR part's first values, so it is left to the Kalman filter.
        return np.full((4, stencil, count), np.nan)
    pad = max(p, q, np.int64(2))  # Every sequence begins with this many zeros, so that lags need no bounds check.
    window = window_for(pad)
    size = pad + window
    y, e, d, z = lanes.zeros(pad + total), lanes.zeros(size), lanes.zeros(size), lanes.zeros(size)
    steady = pad + p + q + 1  # From here on, ar(B) makes constants of the impulse and the ones.
    impulse, ones = lanes.zeros(steady), lanes.zeros(steady)
    impulse[pad] = 1.0
    for t in range(pad + q, steady):
        ones[t] = 1.0
    pacf, phi, theta, none = lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad)
    impulse_head, y_head, ones_head = lanes.zeros(pad + p), lanes.zeros(pad + p), lanes.zeros(pad + p)
    gram, row, sample = lanes.matrix(q + 2, q + 2), lanes.zeros(q + 2), y[pad + q :]
    forms = np.zeros((4, stencil, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, sample)
        for s in range(stencil):
            lanes.take(partials[s], first, pacf)
            lanes.take(ma[s], first, theta)

            # The first p values of x have their own predictors and variances.
            begin = pad + p
            if p:
                continue_filter(impulse, zero, none, zero, theta, q, impulse_head, pad, begin)
                continue_filter(y, zero, none, zero, theta, q, y_head, pad, begin)
                if with_mean:
                    continue_filter(ones, zero, none, zero, theta, q, ones_head, pad, begin)
            log_det = _begin_gram(impulse_head, y_head, ones_head, pacf, p, q, phi, row, gram)
            if p:
                continue_filter(y, zero, phi, p, theta, q, e, pad, begin)
            continue_filter(impulse, zero, phi, p, theta, q, z, pad, steady)
            level = lanes.full(1.0)
            if with_mean:
                continue_filter(ones, zero, phi, p, theta, q, d, pad, steady)
                for i in range(p):
                    level -= phi[i]

            responding = q > 0
            for offset in range(0, total, window):
                end, known = pad + min(window, total - offset), pad if offset else steady
                gram[q, q] += continue_filter(y, offset, phi, p, theta, q, e, begin, end)
                if with_mean:
                    continue_steadily(level, theta, q, d, known, end)
                    gram[q + 1, q + 1] += lanes.dot(d, begin, d, begin, end - begin)
                    gram[q + 1, q] += lanes.dot(e, begin, d, begin, end - begin)
                if responding:
                    alive = _respond(theta, q, z, known, end)
                    _add_responses(z, q, begin, alive, gram)
                    for j in range(q):
                        gram[q, j] += lanes.dot(z, begin - j, e, begin, alive - begin)
                        if with_mean:
                            gram[q + 1, j] += lanes.dot(z, begin - j, d, begin, alive - begin)
                    responding = alive == end
                if total > window:
                    begin = pad
                    for sequence in (e, d, z):
                        slide(sequence, pad, window, offset + window < total)

            log_det = lanes.where(log_det < np.inf, log_det + _eliminate(gram, q, total, row, max_error), np.inf)
            lanes.put(log_det, forms[0, s], first)
            lanes.put(gram[q, q], forms[1, s], first)
            if with_mean:
                lanes.put(gram[q + 1, q], forms[2, s], first)
                lanes.put(gram[q + 1, q + 1], forms[3, s], first)
    return forms


@leaf
def _begin_gram(
    impulse: Lanes, y: Lanes, ones: Lanes, pacf: Lanes, p: int, q: int, phi: Lanes, row: Lanes, gram: Lanes
) -> Lanes:
    """Set `gram` to the first p whitened rows' products, run Durbin-Levinson into `phi`, return log|AR covariance|."""
    pad = len(y) - p
    for i in range(q + 2):
        for j in range(i + 1):
            gram[i, j] = 0.0
    weight = lanes.full(1.0)  # sigma2 over the variance of the prediction error
    for t in range(p):
        weight *= lanes.maximum((1.0 - pacf[t]) * (1.0 + pacf[t]), 0.0)
    log_det, product = lanes.where(weight > 1 / MAX_AR_VARIANCE, 0.0, np.inf), lanes.full(1.0)
    for t in range(p):
        for j in range(q + 2):
            at = pad + t - j if j < q else pad + t
            error = impulse[at] if j < q else y[at] if j == q else ones[at]
            for i in range(min(t, at)):
                error -= phi[i] * (impulse[at - 1 - i] if j < q else y[at - 1 - i] if j == q else ones[at - 1 - i])
            row[j] = error
            for i in range(j + 1):
                gram[j, i] += weight * error * row[i]
        product *= weight
        if t % 16 == 15 or t == p - 1:  # A logarithm is costly, and sixteen weights cannot underflow.
            log_det, product = log_det - lanes.log(product), lanes.full(1.0)
        weight /= (1.0 - pacf[t]) * (1.0 + pacf[t])
        for i in range((t + 1) // 2):
            low, high = phi[i], phi[t - 1 - i]
            phi[i], phi[t - 1 - i] = low - pacf[t] * high, high - pacf[t] * low
        phi[t] = pacf[t]
    return log_det


@leaf
def _respond(theta: Lanes, q: int, z: Lanes, begin: int, end: int) -> int:
    """Continue the impulse response z, and return where its last q values are zero in every lane, or `end`."""
    t = begin
    while t < end:
        continue_steadily(lanes.full(0.0), theta, q, z, t, min(t + BLOCK, end))
        t = min(t + BLOCK, end)
        size = lanes.full(0.0)
        for j in range(q):
            size += abs(z[t - 1 - j])
        alive = size > NEGLIGIBLE
        for j in range(q):  # Each lane is cut at its own time, whatever its neighbours do.
            z[t - 1 - j] *= alive
        if not lanes.some(alive):
            break
    return min(t, end)


@leaf
def _add_responses(z: Lanes, q: int, begin: int, end: int, gram: Lanes) -> None:
    """Add Z'Z over rows `begin` to `end`. Down a diagonal, one product enters and one leaves."""
    for lag in range(q):
        total = lanes.dot(z, begin, z, begin - lag, end - begin)
        for j in range(q - lag):
            gram[j + lag, j] += total
            total += z[begin - 1 - j] * z[begin - 1 - j - lag] - z[end - 1 - j] * z[end - 1 - j - lag]


@leaf
def _eliminate(gram: Lanes, q: int, n: int, diagonal: Lanes, max_error: float) -> Lanes:
    """Sweep out the q unknowns, leaving the forms in the last two rows. Return log|Z'Z|, or NaN if unreliable."""
    for i in range(q + 2):
        diagonal[i] = gram[i, i]
    log_det, loss = lanes.full(0.0), lanes.full(0.0)
    for j in range(q):
        log_det += lanes.log(gram[j, j])
        inverse = 1.0 / gram[j, j]
        loss += diagonal[j] * inverse
        for i in range(j + 1, q + 2):
            factor = gram[i, j] * inverse
            diagonal[i] += diagonal[j] * factor * factor  # Now the size of all that the entry's rounding comes from.
            for k in range(j + 1, i + 1):
                gram[i, k] -= factor * gram[k, j]
    reliable = loss * gram[q, q] + n * diagonal[q] <= max_error / 2e-16 * gram[q, q]
    reliable *= diagonal[q + 1] <= max_error / 2e-16 * gram[q + 1, q + 1]
    return lanes.where(reliable, log_det, np.nan)
