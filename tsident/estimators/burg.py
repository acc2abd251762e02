"""Burg's (1968) estimates: each partial autocorrelation minimises the forward and backward prediction errors.

Always stationary, and much less biased than Yule-Walker near a unit root.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.classical import asymptotic_fits, centre
from tsident.estimators.fits import Fits
from tsident.families.arima import Arima
from tsident.families.polynomials import from_partials


def burg(model: Arima, series: Floats) -> Fits:
    centred, mean = centre(model, series)
    forward = backward = centred
    partials = np.empty((len(series), model.p))
    for lag in range(model.p):
        forward, backward = forward[:, 1:], backward[:, :-1]
        partials[:, lag] = 2 * (forward * backward).sum(axis=1) / (forward**2 + backward**2).sum(axis=1)
        partial = partials[:, lag, None]
        forward, backward = forward - partial * backward, backward - partial * forward
    sigma2 = (centred**2).mean(axis=1) * (1 - partials**2).prod(axis=1)
    return asymptotic_fits(model, centred.shape[1], from_partials(partials), mean, sigma2)
