"""The map from free numbers onto an interval. It is like a sine, at a tenth of the cost."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Matrix, Vector, kernel


@kernel
def fold_onto(free: Matrix, middles: Vector, radii: Vector) -> Floats:
    """Column j becomes middles[j] + radii[j] t (3 - t^2) / 2, where t is a triangle wave with peaks at ±1.5.

    A column whose radius is zero is copied.
    """
    out = np.empty(free.shape)
    for j in range(free.shape[1]):
        middle, radius = middles[j], radii[j]
        for i in range(len(free)):
            t = free[i, j] / 1.5
            t -= 4.0 * np.floor(0.25 * t + 0.25)
            t = min(t, 2.0 - t)
            out[i, j] = middle + radius * min(max(0.5 * t * (3.0 - t * t), -1.0), 1.0) if radius else free[i, j]
    return out
