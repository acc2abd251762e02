"""Stored results of other software, and slow but plain computations to check the fast ones against."""

import json
from functools import cache
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
from scipy import linalg, signal

FOLDER = Path(__file__).parent / "reference"


@cache
def stored(name):
    if name.endswith(".json"):
        return json.loads((FOLDER / name).read_text())
    frame = pd.read_csv(FOLDER / name)
    return frame.assign(values=frame["values"].map(numbers))


def numbers(text):
    return np.array(text.split(), dtype=float)


def autocovariances(ar, ma, n):
    """From the moving-average weights, for roots well inside the circle."""
    psi = signal.lfilter([1, *ma], [1, *-np.array(ar)], np.eye(1, n + 4000)[0])
    return signal.fftconvolve(psi, psi[::-1])[len(psi) - 1 :][:n]


def dense_loglik(y, ar, ma, sigma2=1.0, mean=0.0):
    seen = ~np.isnan(y)
    factor = np.linalg.cholesky(sigma2 * linalg.toeplitz(autocovariances(ar, ma, len(y)))[np.ix_(seen, seen)])
    white = linalg.solve_triangular(factor, y[seen] - mean, lower=True)
    return -0.5 * (seen.sum() * np.log(2 * np.pi) + white @ white) - np.log(np.diag(factor)).sum()


@mpmath.workdps(70)
def precise_loglik(y, ar, ma, sigma2=1.0):
    """The Cholesky factorisation of the Toeplitz covariance, by Levinson's recursion, in 70 digits."""
    ar, ma, y = ([mpmath.mpf(float(x)) for x in part] for part in (ar, [1, *ma], y))
    p, q, psi = len(ar), len(ma) - 1, []
    for j in range(q + 1):
        psi.append(ma[j] + sum(ar[i] * psi[j - 1 - i] for i in range(min(j, p))))
    right = [sum(ma[j] * psi[j - h] for j in range(h, q + 1)) for h in range(len(y) + p + 1)]
    system = mpmath.eye(p + 1)
    for h, i in np.ndindex(p + 1, p):
        system[h, abs(h - 1 - i)] -= ar[i]
    gamma = list(mpmath.lu_solve(system, mpmath.matrix(right[: p + 1])))
    for h in range(p + 1, len(y) + 1):
        gamma.append(right[h] + sum(ar[i] * gamma[h - 1 - i] for i in range(p)))
    total, phi, variance = 0, [], gamma[0]
    for t in range(len(y)):
        error = y[t] - mpmath.fdot(phi, y[:t][::-1])
        total -= (mpmath.log(2 * mpmath.pi * sigma2 * variance) + error**2 / (sigma2 * variance)) / 2
        partial = (gamma[t + 1] - mpmath.fdot(phi, gamma[t:0:-1])) / variance
        phi = [*(a - partial * b for a, b in zip(phi, phi[::-1], strict=True)), partial]
        variance *= 1 - partial**2
    return float(total)
