"""Special functions, to the last digits that a finite difference of a log-likelihood needs."""

import numpy as np

from tsident.arrays import Floats

SHIFT = 16  # From here on, the series below is exact to rounding.


def log_gamma_ratio(x: Floats) -> Floats:
    """log Gamma(x + 1/2) - log Gamma(x). For large x, taking one from the other would leave few digits.

    >>> round(float(np.exp(log_gamma_ratio(np.array(0.5))) * np.sqrt(np.pi)), 14)
    1.0
    """
    ratio = np.ones_like(x)
    for step in range(SHIFT):
        ratio = ratio * (x + step) / (x + step + 0.5)
    z = 1 / (x + SHIFT)
    series = z * (-1 / 8 + z**2 * (1 / 192 + z**2 * (-1 / 640 + z**2 * (17 / 14336 - z**2 * 31 / 18432))))
    return np.log(ratio / np.sqrt(z)) + series
