"""Simulated paths of a linear state-space model, in the tables of `families.kalman`."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, Matrix, Vector, kernel
from tsident.kernels.state_steps import Table


@kernel
def simulate(weights: Table, diffuse: int, steady: Vector, timed: Matrix, before: Matrix, shocks: Cube) -> Floats:
    """Every row below T, (count, n, rows), from the states `before` (count, m) the first of `shocks` (count, ., s).

    The columns after the states' are the constant and then the shocks. `timed` is (n, numbers). Any shocks more than n
    come first, and meet the first time's numbers. The diffuse states stay as they were `before` up to that time.
    """
    (count, steps, s), m, n = shocks.shape, before.shape[1], len(timed)
    out, pool = np.empty((count, n, len(weights) - m)), np.empty(len(steady) + timed.shape[1])
    terms, moved = np.ones(m + 1 + s), np.empty(m)
    for j in range(len(steady)):
        pool[j] = steady[j]
    for b in range(count):
        for i in range(m):
            terms[i] = before[b, i]
        for step in range(steps):
            t = max(step - (steps - n), 0)
            for j in range(timed.shape[1]):
                pool[len(steady) + j] = timed[t, j]
            for j in range(s):
                terms[m + 1 + j] = shocks[b, step, j]
            for i in range(len(weights)):
                for k in range(m if i == m else 0):
                    terms[k] = before[b, k] if t == 0 and k >= m - diffuse else moved[k]
                value = 0.0
                for j in range(len(terms)):
                    if weights[i, j]:
                        value += pool[weights[i, j]] * terms[j]
                if i < m:
                    moved[i] = value
                else:
                    out[b, t, i - m] = value
    return out
