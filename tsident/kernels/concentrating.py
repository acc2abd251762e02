"""A Gaussian log-likelihood from its forms (see `arma`), with the mean and the variance at their best."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, IntVector, Vector, kernel

LEAST_VARIANCE = 1e-20  # Of standardised data. It is rounding error, and keeps a perfect fit finite.


@kernel
def loglik(forms: Cube, sizes: Vector, rows: IntVector, with_mean: bool) -> Floats:
    """(S, B), from forms (4, S, B) of the series `rows`. Every step of a search needs it."""
    out = np.empty(forms.shape[1:])
    for s in range(len(out)):
        for b in range(len(rows)):
            n, squares = sizes[rows[b]], forms[1, s, b]
            if with_mean:
                squares -= forms[2, s, b] / forms[3, s, b] * forms[2, s, b]
            variance = LEAST_VARIANCE if squares < n * LEAST_VARIANCE else squares / n
            out[s, b] = -0.5 * (n * (np.log(2 * np.pi) + 1 + np.log(variance)) + forms[0, s, b])
    return out
