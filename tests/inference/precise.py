"""Log-likelihoods in 60-digit arithmetic, written apart from the package's, and their maxima and curvature."""

import mpmath
import numpy as np
from mpmath import mpf

DIGITS = 60


def exact(array):
    return np.vectorize(mpf, otypes=[object])(np.asarray(array, dtype=float))


def gaussian(gamma, y):
    """Of a stationary series with mean zero and these autocovariances, by Durbin-Levinson. Constants are left out."""
    phi, variance, product, squares = [], gamma[0], mpf(1), mpf(0)
    for t in range(len(y)):
        if t:
            partial = (gamma[t] - mpmath.fdot(phi, gamma[t - 1 : 0 : -1])) / variance
            phi = [a - partial * b for a, b in zip(phi, phi[::-1], strict=True)] + [partial]
            variance *= 1 - partial**2
        product *= variance
        squares += (y[t] - mpmath.fdot(phi, y[:t][::-1])) ** 2 / variance
    return -(mpmath.log(product) + squares) / 2


def with_ma1(pure, ma, sigma2):
    return [sigma2 * ((1 + ma**2) * pure[h] + ma * (pure[abs(h - 1)] + pure[h + 1])) for h in range(len(pure) - 1)]


def arma21(y, ar1, ar2, ma1, sigma2, mean=0):
    pure = [(1 - ar2) / ((1 + ar2) * ((1 - ar2) ** 2 - ar1**2))]
    pure.append(pure[0] * ar1 / (1 - ar2))
    for _ in range(len(y) - 1):
        pure.append(ar1 * pure[-1] + ar2 * pure[-2])
    return gaussian(with_ma1(pure, ma1, sigma2), y - mean)


def arfima11(y, d, ar1, ma1, sigma2):
    return gaussian(arfima11_autocovariances(len(y), d, ar1, ma1, sigma2), y)


def arfima11_autocovariances(n, d, ar, ma, sigma2):
    """Hosking's, with the hypergeometric function at lag 0 and a recursion from there."""
    noise = [mpmath.gamma(1 - 2 * d) / mpmath.gamma(1 - d) ** 2]
    for h in range(n):
        noise.append(noise[-1] * (h + d) / (h + 1 - d))
    cross = noise[0] * mpmath.hyp2f1(d, 1, 1 - d, ar)
    pure = [(2 * cross - noise[0]) / (1 - ar**2)]
    for h in range(n):
        cross = (cross - noise[h]) / ar
        pure.append(ar * pure[-1] + cross)
    return with_ma1(pure, ma, sigma2)


def trend(y, obs, level, slope):
    """A local linear trend's diffuse likelihood is that of its second differences, an MA(2)."""
    return gaussian([6 * obs + 2 * level + slope, -4 * obs - level, obs] + [0] * len(y), np.diff(y, 2))


def var1(y, *values):
    """Of two series with mean zero. It needs only their sums of products."""
    ar, (a, b, c) = np.reshape(values[:4], (2, 2)), values[4:]
    cov = mpmath.matrix([[a, b], [b, c]])
    stacked = mpmath.lu_solve(mpmath.matrix((np.eye(4) - np.kron(ar, ar)).tolist()), [a, b, b, c])
    start, first = mpmath.matrix([list(stacked[:2]), list(stacked[2:])]), mpmath.matrix(y[0].tolist())
    errors = y[1:] - y[:-1] @ ar.T
    squares = (first.T * start**-1 * first)[0] + np.sum(np.array((cov**-1).tolist()) * (errors.T @ errors))
    return -(mpmath.log(mpmath.det(start)) + (len(y) - 1) * mpmath.log(mpmath.det(cov)) + squares) / 2


def garch11_terms(y, omega, alpha, beta):
    """Each observation's part of the log-likelihood."""
    square = variance = np.sum(y * y) / len(y)
    terms = []
    for value in y:
        variance, square = omega + alpha * square + beta * variance, value * value
        terms.append(-(mpmath.log(variance) + square / variance) / 2)
    return np.array(terms)


def maximum(loglik, y, estimate, rounds=2):
    """Newton's method from `estimate`. Returns what it gains, and the standard errors where it ends.

    A log-likelihood that comes as a term for each observation gets the sandwich ones.
    """
    with mpmath.workdps(DIGITS):
        y, point, k = exact(y), exact(estimate), len(estimate)
        steps = np.diag(np.abs(point)) * mpf("1e-20")
        start = np.sum(loglik(y, *point))
        for _ in range(rounds):
            here, ahead = loglik(y, *point), [loglik(y, *(point + step)) for step in steps]
            scores = np.array([np.atleast_1d(each - here) / steps[i, i] for i, each in enumerate(ahead)])
            curvature = mpmath.matrix(k, k)
            for i, j in zip(*np.tril_indices(k), strict=True):
                bend = np.sum(loglik(y, *(point + steps[i] + steps[j])) - ahead[i] - ahead[j] + here)
                curvature[int(i), int(j)] = curvature[int(j), int(i)] = -bend / (steps[i, i] * steps[j, j])
            covariance = np.array((curvature**-1).tolist())
            point = point + covariance @ scores.sum(axis=1)
        if scores.shape[1] > 1:
            covariance = covariance @ scores @ scores.T @ covariance
        return float(np.sum(loglik(y, *point)) - start), np.sqrt(np.diag(covariance).astype(float))
