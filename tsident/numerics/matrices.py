"""Linear algebra on batches of small matrices, where one bad matrix gives NaN and spares the rest."""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats


def inverse(matrices: Floats, tolerance: float = 1e-10) -> Floats:
    """Inverses of (B, k, k) positive definite matrices, and NaN for the others."""
    return kernels.linear.inverse(matrices, tolerance)


def solve(matrices: Floats, right: Floats) -> Floats:
    """Solutions (B, k, m) of linear systems (B, k, k), and NaN for the singular ones."""
    usable = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    usable[usable] = np.linalg.slogdet(matrices[usable]).sign != 0
    out = np.full(right.shape, np.nan)
    out[usable] = np.linalg.solve(matrices[usable], right[usable])
    return out


def sandwich(outer: Floats, middle: Floats) -> Floats:
    """outer @ middle @ outer.T for each of a batch."""
    return outer @ middle @ outer.swapaxes(1, 2)


def toeplitz(rows: Floats) -> Floats:
    """The symmetric Toeplitz matrices (B, k, k) with these first rows (B, k)."""
    lags = np.arange(rows.shape[1])
    return rows[:, np.abs(lags[:, None] - lags)]
