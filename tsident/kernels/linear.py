"""Small dense matrices, many at a time. One that is not positive definite gives NaN and spares the rest."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, inner, kernel


@inner
def factorise(matrices: Floats, b: int, lower: Floats, tolerance: float) -> bool:
    """Cholesky-factor matrices[b] into `lower`. Fails if a pivot is under `tolerance` times its diagonal entry."""
    for i in range(len(lower)):
        for j in range(i + 1):
            value = matrices[b, i, j]
            for m in range(j):
                value -= lower[i, m] * lower[j, m]
            if j < i:
                lower[i, j] = value / lower[j, j]
            elif value > tolerance * abs(matrices[b, i, i]):
                lower[i, i] = np.sqrt(value)
            else:
                return False
    return True


@kernel
def inverse(matrices: Cube, tolerance: float) -> Floats:
    """Inverses of symmetric positive definite matrices."""
    count, k, _ = matrices.shape
    out, lower = np.empty((count, k, k)), np.empty((k, k))
    for b in range(count):
        valid = factorise(matrices, b, lower, tolerance)
        for c in range(k):
            for i in range(k):
                value = 1.0 if i == c else 0.0
                for m in range(i):
                    value -= lower[i, m] * out[b, c, m]
                out[b, c, i] = value / lower[i, i]
            for i in range(k - 1, -1, -1):
                value = out[b, c, i]
                for m in range(i + 1, k):
                    value -= lower[m, i] * out[b, c, m]
                out[b, c, i] = value / lower[i, i] if valid else np.nan
    return out
