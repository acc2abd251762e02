"""Sequences of fractional noise x, where (1 - B)^d x is unit white noise, and of u, where (1 - ar(B)) u = x.

`models.arfima.covariance` and `models.arfima.likelihood` have the mathematics that joins these pieces.
"""

import math

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inner, kernel

MAX_AMPLIFICATION = 1e11  # Of rounding error, by a pivot's cancellation. Past this the result is NaN.


@inner
def _variance(d: float) -> float:
    return math.gamma(1.0 - 2.0 * d) / math.gamma(1.0 - d) ** 2


@kernel
def factors(d: Vector, n: int) -> tuple[Floats, Floats]:
    """Hosking's (1981) predictors of x, whose error at time t is sum(pi[j] a[t-j] x[t-j]) / a[t], with variance v[t].

    Returns (3, B, n), which holds pi, a and 1 / (a sqrt(v)), and the sums (B,) of log v.
    """
    out, log_det = np.empty((3, len(d), n)), np.empty(len(d))
    for b in range(len(d)):
        pi = a = product = 1.0  # v tends to 1 so fast that its product cannot overflow.
        v = _variance(d[b])
        for t in range(n):
            out[0, b, t], out[1, b, t], out[2, b, t] = pi, a, a * a * v
            product *= v
            share, partial = 1.0 / (t + 1), d[b] / (t + 1 - d[b])
            pi *= (t - d[b]) * share
            a *= 1.0 - d[b] * share
            v *= 1.0 - partial * partial
        for t in range(n):
            out[2, b, t] = 1.0 / np.sqrt(out[2, b, t])
        log_det[b] = np.log(product)
    return out, log_det


@kernel
def cross_covariances(d: Vector, ar: Matrix, count: int, nodes: Vector) -> Floats:
    """c(h) = Cov(u(t), x(t + h)) for h < count, (B, count), by running c(h) = gamma(h) + sum ar(i) c(h + i) down.

    It starts from c(H + i) = gamma(H) E[z^i / (1 - ar(z))], where z has the Beta(H + d, 1 - 2d) distribution. That
    mean is a sum over `nodes`, a geometric grid of -log z, and is as accurate next to a unit root as anywhere.
    """
    p, top = ar.shape[1], max(count, 8)
    out, c = np.empty((len(d), count)), np.empty(top + p + 1)
    z, log_gap, ratio = np.exp(-nodes), np.log(-np.expm1(-nodes)), nodes[0] / nodes[1]
    for b in range(len(d)):
        c[0] = _variance(d[b])
        for h in range(top):
            c[h + 1] = c[h] * ((h + d[b]) / (h + 1 - d[b]))
        gamma, total = c[top], 0.0
        c[top:] = 0.0
        for j in range(len(nodes) if p else 0):
            if nodes[j] * top > 60.0:
                break
            weight = nodes[j] * np.exp(-nodes[j] * (top + d[b]) - 2.0 * d[b] * log_gap[j])
            if j == 0:  # The nodes that would lie below the first have z = 1, and weights in geometric progression.
                weight /= 1.0 - ratio ** (1.0 - 2.0 * d[b])
            total += weight
            polynomial = 0.0
            for i in range(p - 1, -1, -1):
                polynomial = (polynomial + ar[b, i]) * z[j]
            weight /= 1.0 - polynomial
            for i in range(p):
                c[top + i] += weight
                weight *= z[j]
        for i in range(p):
            c[top + i] *= gamma / total
        for h in range(top - 1, -1, -1):
            value = c[h]
            for i in range(p):
                value += ar[b, i] * c[h + 1 + i]
            c[h] = value
        for h in range(count):
            out[b, h] = c[h]
    return out


@kernel
def unfilter(series: Matrix, rows: IntVector, ar: Matrix, ma: Matrix, with_mean: bool) -> Floats:
    """Undo the ARMA filter on a unit impulse at each of the q times before the sample, the series, and ones.

    Returns (B, q + 1 + with_mean, q + n): for each of those, the first p values of u, and from there on x.
    """
    p, q = ar.shape[1], ma.shape[1]
    total = q + series.shape[1]
    out, u = np.empty((len(rows), q + 1 + with_mean, total)), np.zeros(q + total)
    for b in range(len(rows)):
        for column in range(out.shape[1]):
            for t in range(total):
                value = 1.0 if t == column and column < q else 0.0
                if t >= q and column >= q:
                    value = series[rows[b], t - q] if column == q else 1.0
                for j in range(q):
                    value -= ma[b, j] * u[q + t - 1 - j]
                u[q + t] = value = 0.0 if abs(value) < 1e-100 else value  # Subnormal numbers are slow.
                for i in range(p if t >= p else 0):
                    value -= ar[b, i] * u[q + t - 1 - i]
                out[b, column, t] = value
    return out


@kernel
def eliminate(white: Cube, border: Cube, q: int) -> Floats:
    """Forms (4, B) from the Gram matrix of `white` (B, columns, n), less `border` (B, columns, p) in its first columns.

    The first p pivots are minus a conditional variance, and the next q are those of a regression.
    """
    (count, columns, n), p = white.shape, border.shape[2]
    forms, gram, size = np.zeros((4, count)), np.zeros((p + q + 2, p + q + 2)), np.empty(columns)
    for b in range(count):
        for i in range(columns):
            for j in range(i + 1):
                even = odd = 0.0
                for t in range(0, n - 1, 2):
                    even += white[b, i, t] * white[b, j, t]
                    odd += white[b, i, t + 1] * white[b, j, t + 1]
                last = white[b, i, n - 1] * white[b, j, n - 1] if n % 2 else 0.0
                gram[i, j] = even + odd + last - (border[b, i, j] if j < p else 0.0)
            size[i] = border[b, i, i] if i < p else gram[i, i]
        for j in range(columns):
            pivot = -gram[j, j] if j < p else gram[j, j]
            if not pivot * MAX_AMPLIFICATION > size[j]:
                forms[0, b] = np.nan
            if j < p + q:
                forms[0, b] += np.log(pivot)
                for i in range(j + 1, columns):
                    for k in range(j + 1, i + 1):
                        gram[i, k] -= gram[i, j] * gram[k, j] / gram[j, j]
        forms[1, b], forms[2, b], forms[3, b] = gram[p + q, p + q], gram[p + q + 1, p + q], gram[p + q + 1, p + q + 1]
    return forms


@kernel
def predict(centred: Matrix, gamma: Matrix) -> Floats:
    """Means and variances (2, B, n + horizon) of series (B, n) given their past, from autocovariances (B, n + horizon).

    Schur's algorithm gives the Cholesky factor of the covariance a column at a time, in O(n^2) steps.
    """
    n, (count, total) = centred.shape[1], gamma.shape
    out = np.zeros((2, count, total))
    for b in range(count):
        column = gamma[b] / np.sqrt(gamma[b, 0])
        other = column.copy()
        for t in range(total):
            mean, variance, ahead = out[0, b, t:], out[1, b, t:], other[t + 1 :]
            if t < n:
                shock = (centred[b, t] - mean[0]) / column[0]
                variance[0] = column[0] ** 2
                for i in range(1, total - t):
                    mean[i] += column[i] * shock
            else:
                for i in range(total - t):
                    variance[i] += column[i] ** 2
            partial = ahead[0] / column[0] if len(ahead) else 0.0
            shrink = np.sqrt((1.0 - partial) * (1.0 + partial))
            stretch = 1.0 / shrink
            for i in range(len(ahead)):
                column[i] = (column[i] - partial * ahead[i]) * stretch
                ahead[i] = shrink * ahead[i] - partial * column[i]
    return out
