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
from tsident.kernels.jit import Cube, IntVector, Matrix, inner, kernel
from tsident.kernels.lanes import Lanes

# The regression loses digits when several MA roots are near the unit circle. Past this factor the result is NaN, and
# the caller turns to the square-root Kalman filter.
MAX_AMPLIFICATION = 1e5
NEGLIGIBLE = 1e-14  # An impulse response below this has died out.
BLOCK = 16  # Steps between looks at whether it has.


@kernel
def exact_forms(series: Matrix, rows: IntVector, partials: Cube, ma: Cube, with_mean: bool) -> Floats:
    """Forms of the exact likelihood. `partials` (S, B, p) are the AR part's partial autocorrelations."""
    (stencil, count, p), q = partials.shape, ma.shape[2]
    total = series.shape[1] + q
    pad = max(p, q, 2)  # Every sequence begins with this many zeros, so that lags need no bounds check.
    size, spare = pad + total, pad + total if with_mean else 0
    y, e, z, impulse = lanes.zeros(size), lanes.zeros(size), lanes.zeros(size + BLOCK), lanes.zeros(size + BLOCK)
    ones, d = lanes.zeros(spare), lanes.zeros(spare)
    for t in range(pad + q, spare):
        ones[t] = 1.0
    impulse[pad] = 1.0
    pacf, phi, theta, none = lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad), lanes.zeros(pad)
    heads, gram, row = lanes.matrix(3, pad + p), lanes.matrix(q + 2, q + 2), lanes.zeros(q + 2)
    forms = np.empty((4, stencil, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y[pad + q :])
        for s in range(stencil):
            lanes.take(partials[s], first, pacf)
            lanes.take(ma[s], first, theta)
            for i in range(q + 2):
                for j in range(i + 1):
                    gram[i, j] = 0.0

            # The first p values of x have their own predictors and variances.
            zero, begin, end = np.int64(0), pad + p, pad + total
            _filter(impulse, none, zero, theta, q, heads[0], pad, begin)
            _filter(y, none, zero, theta, q, heads[1], pad, begin)
            if with_mean:
                _filter(ones, none, zero, theta, q, heads[2], pad, begin)
            log_det = _add_heads(heads, pacf, p, q, phi, row, gram)

            _filter(y, phi, p, theta, q, e, pad, begin)
            gram[q, q] += _filter(y, phi, p, theta, q, e, begin, end)
            if with_mean:
                _filter(ones, phi, p, theta, q, d, pad, begin)
                gram[q + 1, q + 1] += _filter(ones, phi, p, theta, q, d, begin, end)
                gram[q + 1, q] += lanes.dot(e, begin, d, begin, end - begin)
            if q:
                alive = _respond(impulse, phi, p, theta, q, z, pad, end)
                _add_responses(z, q, begin, alive, gram)
                for j in range(q):
                    gram[q, j] += lanes.dot(z, begin - j, e, begin, alive - begin)
                    if with_mean:
                        gram[q + 1, j] += lanes.dot(z, begin - j, d, begin, alive - begin)

            lanes.put(log_det + _eliminate(gram, q, row), forms[0, s], first)
            lanes.put(gram[q, q], forms[1, s], first)
            lanes.put(gram[q + 1, q], forms[2, s], first)
            lanes.put(gram[q + 1, q + 1], forms[3, s], first)
    return forms


@inner
def _filter(source: Lanes, phi: Lanes, p: int, theta: Lanes, q: int, out: Lanes, begin: int, end: int) -> Lanes:
    """Continue out = ar(B)/ma(B) source from `begin` to `end`, and return the sum of its squares there."""
    # Two lags stay in registers, which is all that most models have.
    phi1, phi2, theta1, theta2 = phi[0], phi[1], theta[0], theta[1]
    in1, in2, out1, out2 = source[begin - 1], source[begin - 2], out[begin - 1], out[begin - 2]
    longer = p > 2 or q > 2
    total = lanes.full(0.0)
    for t in range(np.uint64(begin), np.uint64(end)):
        current = source[t]
        value = current - phi1 * in1 - phi2 * in2
        if longer:
            for i in range(2, p):
                value -= phi[i] * source[np.int64(t) - 1 - i]
            for j in range(2, q):
                value -= theta[j] * out[np.int64(t) - 1 - j]
        value = value - theta2 * out2 - theta1 * out1
        out[t] = value
        total += value * value
        in1, in2, out1, out2 = current, in1, value, out1
    return total


@inner
def _add_heads(heads: Lanes, pacf: Lanes, p: int, q: int, phi: Lanes, row: Lanes, gram: Lanes) -> Lanes:
    """Add the first p whitened rows to `gram`, run Durbin-Levinson into `phi`, and return log|AR covariance|."""
    pad = heads.shape[1] - p
    weight = lanes.full(1.0)  # sigma2 over the variance of the prediction error
    for t in range(p):
        weight *= (1.0 - pacf[t]) * (1.0 + pacf[t])
    log_det = lanes.full(0.0)
    for t in range(p):
        for j in range(q + 2):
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
    return log_det


@inner
def _respond(impulse: Lanes, phi: Lanes, p: int, theta: Lanes, q: int, z: Lanes, pad: int, end: int) -> int:
    """Fill z with the impulse response, and return where its last q values are zero in every lane, or `end`."""
    t = pad
    while t < end:
        _filter(impulse, phi, p, theta, q, z, t, t + BLOCK)
        t += BLOCK
        if t > pad + p + q:
            size = lanes.full(0.0)
            for j in range(q):
                size += abs(z[t - 1 - j])
            alive = size > NEGLIGIBLE
            for j in range(q):  # Each lane is cut at its own time, whatever its neighbours do.
                z[t - 1 - j] *= alive
            if not lanes.some(alive):
                break
    return min(t, end)


@inner
def _add_responses(z: Lanes, q: int, begin: int, end: int, gram: Lanes) -> None:
    """Add Z'Z over rows `begin` to `end`. Down a diagonal, one product enters and one leaves."""
    for lag in range(q):
        total = lanes.dot(z, begin, z, begin - lag, end - begin)
        for j in range(q - lag):
            gram[j + lag, j] += total
            total += z[begin - 1 - j] * z[begin - 1 - j - lag] - z[end - 1 - j] * z[end - 1 - j - lag]


@inner
def _eliminate(gram: Lanes, q: int, diagonal: Lanes) -> Lanes:
    """Sweep out the q unknowns, leaving the forms in the last two rows. Return log|Z'Z|, or NaN if unreliable."""
    for i in range(q + 2):
        diagonal[i] = gram[i, i]
    log_det, loss = lanes.full(0.0), lanes.full(1.0)
    for j in range(q):
        log_det += lanes.log(gram[j, j])
        inverse = 1.0 / gram[j, j]
        loss = lanes.maximum(loss, diagonal[j] * inverse)
        for i in range(j + 1, q + 2):
            factor = gram[i, j] * inverse
            for k in range(j + 1, i + 1):
                gram[i, k] -= factor * gram[k, j]
    reliable = loss * diagonal[q] <= MAX_AMPLIFICATION * gram[q, q]
    reliable *= diagonal[q + 1] <= MAX_AMPLIFICATION * gram[q + 1, q + 1]
    return lanes.where(reliable, log_det, np.nan)


@kernel
def conditional_forms(series: Matrix, rows: IntVector, ar: Cube, ma: Cube, with_mean: bool) -> Floats:
    """Forms of the conditional sum of squares: the first p values given, earlier shocks zero."""
    (stencil, count, p), q = ar.shape, ma.shape[2]
    pad = max(p, q, 2)
    begin, end = pad + p, pad + series.shape[1]
    y, e, ones, d = lanes.zeros(end), lanes.zeros(end), lanes.zeros(end), lanes.zeros(end)
    for t in range(end if with_mean else 0):
        ones[t] = 1.0
    phi, theta = lanes.zeros(pad), lanes.zeros(pad)
    forms = np.zeros((4, stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y[pad:])
        for s in range(stencil):
            lanes.take(ar[s], first, phi)
            lanes.take(ma[s], first, theta)
            lanes.put(_filter(y, phi, p, theta, q, e, begin, end), forms[1, s], first)
            if with_mean:
                lanes.put(_filter(ones, phi, p, theta, q, d, begin, end), forms[3, s], first)
                lanes.put(lanes.dot(e, begin, d, begin, end - begin), forms[2, s], first)
    return forms
