"""The Fisher information of a state-space model, in one pass and without simulation.

With d for the derivative by one parameter and d' by another, the innovations give

    I = sum over t of  dF d'F / (2 F^2) + E[dv d'v] / F,    dv = -Z da.

The predicted state and its derivatives are one linear system, driven by the innovations, which are white:

    a <- T a + K v,    da <- L da + dT a + dK v,    L = T - K Z.

So their joint covariance, which holds the expectation, follows a recursion like the filter's own.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.dlm_paths import multiply, transform
from tsident.kernels.jit import Cube, Matrix, Vector, kernel


@kernel
def information(
    transitions: Cube, shocks: Matrix, initials: Cube, noises: Vector, loadings: Matrix, seen: Vector
) -> Floats:
    """The information (k, k). Along their first axis the matrices hold a value, then its k derivatives."""
    (n, m), layers = loadings.shape, len(noises)
    size = layers * m
    out, covariances = np.zeros((layers - 1, layers - 1)), initials.copy()
    joint, step, large = np.zeros((size, size)), np.zeros((size, size)), np.empty((size, size))
    closed, carried, cross, work = np.empty((m, m)), np.empty((m, m)), np.empty((m, m)), np.empty((m, m))
    spreads, variances, gains = np.empty((layers, m)), np.empty(layers), np.empty(size)
    for t in range(n):
        for p in range(layers):
            variances[p] = noises[p]
            for i in range(m):
                spreads[p, i] = 0.0
                for j in range(m):
                    spreads[p, i] += covariances[p, i, j] * loadings[t, j]
                variances[p] += loadings[t, i] * spreads[p, i]
        weight = 1.0 / variances[0] if seen[t] else 0.0
        for p in range(layers):
            for i in range(m):
                gain = -gains[i] * variances[p] if p else 0.0
                for j in range(m):
                    gain += transitions[p, i, j] * spreads[0, j] + (transitions[0, i, j] * spreads[p, j] if p else 0.0)
                gains[p * m + i] = gain * weight
            for q in range(1, p + 1):
                term = 0.5 * variances[p] * variances[q] * weight
                for i in range(m):
                    for j in range(m if loadings[t, i] else 0):
                        term += loadings[t, i] * joint[p * m + i, q * m + j] * loadings[t, j]
                out[p - 1, q - 1] = out[q - 1, p - 1] = out[p - 1, q - 1] + term * weight

        for i in range(m):
            for j in range(m):
                closed[i, j] = transitions[0, i, j] - gains[i] * loadings[t, j]
                for p in range(layers):
                    step[p * m + i, p * m + j] = closed[i, j]
                    step[p * m + i, j] = transitions[p, i, j]
        transform(step, joint, large)
        for i in range(size):
            gain = gains[i] * variances[0]
            for j in range(size):
                joint[i, j] += gain * gains[j]

        # P <- L P L' + K H K' + Q is least at the filter's own gain, so its derivative has no term in dK.
        multiply(closed, covariances[0], work)
        for i in range(m):
            for j in range(m):
                carried[i, j] = work[j, i]
        for p in range(layers):
            transform(closed, covariances[p], work)
            multiply(transitions[p], carried, cross)
            for i in range(m):
                for j in range(m):
                    covariances[p, i, j] += gains[i] * gains[j] * noises[p] + (cross[i, j] + cross[j, i] if p else 0.0)
                covariances[p, i, i] += shocks[p, i]
    return out
