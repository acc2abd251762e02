"""Paths of a state-space model, a(t + 1) = T a(t) + w(t), and least squares on the paths that no shock moves.

A *reader* is a row that picks a combination out of the state. Results have one entry for each reader, then one for
the loadings Z(t).
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, IntVector, Matrix, inner, kernel

DEPENDENT = 1e-8  # A column of size about 1 that the others explain to within this adds nothing to them.


@inner
def multiply(sparse: Floats, dense: Floats, out: Floats) -> None:
    """out = sparse @ dense, skipping the zeros."""
    for i in range(sparse.shape[0]):
        for j in range(dense.shape[1]):
            out[i, j] = 0.0
        for k in range(sparse.shape[1]):
            entry = sparse[i, k]
            if entry != 0.0:
                for j in range(dense.shape[1]):
                    out[i, j] += entry * dense[k, j]


@inner
def transform(sparse: Floats, symmetric: Floats, work: Floats) -> None:
    """symmetric = sparse @ symmetric @ sparse.T, in place."""
    multiply(sparse, symmetric, work)
    for i in range(len(work)):
        for j in range(i):
            work[i, j], work[j, i] = work[j, i], work[i, j]
    multiply(sparse, work, symmetric)
    for i in range(len(work)):
        for j in range(i):
            symmetric[j, i] = symmetric[i, j]


@kernel
def propagate(
    transition: Matrix, first: Matrix, shaken: IntVector, shocks: Cube, loadings: Matrix, readers: Matrix
) -> Floats:
    """Read (count, n, r + 1) the states that start at `first` (count, m).

    `shocks` (count, n, s) are added to the states numbered `shaken`, at the first time too.
    """
    (count, m), n, r = first.shape, len(loadings), len(readers)
    out, state, moved = np.zeros((count, n, r + 1)), np.empty(m), np.empty(m)
    row, column = np.nonzero(transition)
    for b in range(count):
        for i in range(m):
            moved[i] = first[b, i]
        for t in range(n):
            for s in range(len(shaken)):
                moved[shaken[s]] += shocks[b, t, s]
            for i in range(m):
                state[i], moved[i] = moved[i], 0.0
                for j in range(r):
                    out[b, t, j] += readers[j, i] * state[i]
                out[b, t, r] += loadings[t, i] * state[i]
            for e in range(len(row)):
                moved[row[e]] += transition[row[e], column[e]] * state[column[e]]
    return out


@kernel
def project(series: Matrix, design: Matrix) -> tuple[Floats, Floats, Floats]:
    """Regress each series (count, n) on `design` (d, n), over the times that it has, by modified Gram-Schmidt.

    Returns the residuals (count, n), the coefficients (count, d), and 1 or 0 (count, d) for whether each column was
    kept. Columns are taken from the last to the first, and one that adds nothing is dropped.
    """
    (count, n), d = series.shape, len(design)
    residuals, coefficients, kept = np.empty((count, n)), np.zeros((count, d)), np.zeros((count, d))
    basis, triangle, squares, seen = np.empty((d, n)), np.zeros((d, d)), np.zeros(d), np.full(n, -1.0)
    for b in range(count):
        changed = False
        for t in range(n):
            present = 0.0 if np.isnan(series[b, t]) else 1.0
            changed |= present != seen[t]
            seen[t], residuals[b, t] = present, series[b, t] if present else 0.0
        for j in range(d - 1 if changed else -1, -1, -1):
            for t in range(n):
                basis[j, t] = design[j, t] * seen[t]
            squares[j] = 0.0
            for i in range(d - 1, j, -1):
                triangle[i, j] = _remove(basis[j], basis[i], squares[i])
            for t in range(n):
                squares[j] += basis[j, t] * basis[j, t]
            if squares[j] <= n * DEPENDENT**2:
                squares[j] = 0.0
        for _ in range(2):  # The second pass removes the rounding error that a large level leaves in the first.
            for j in range(d - 1, -1, -1):
                coefficients[b, j] += _remove(residuals[b], basis[j], squares[j])
        for j in range(d):
            kept[b, j] = squares[j] > 0.0
            for i in range(j):
                coefficients[b, j] -= triangle[j, i] * coefficients[b, i]
        for t in range(n):
            if not seen[t]:
                residuals[b, t] = np.nan
    return residuals, coefficients, kept


@inner
def _remove(vector: Floats, direction: Floats, square: float) -> float:
    """Take out of `vector` its part along `direction`, whose squared length is given, and return the multiple."""
    if square == 0.0:
        return 0.0
    product = 0.0
    for t in range(len(vector)):
        product += vector[t] * direction[t]
    multiple = product / square
    for t in range(len(vector)):
        vector[t] -= multiple * direction[t]
    return multiple
