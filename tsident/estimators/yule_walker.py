"""Yule-Walker estimates: the AR(p) model whose first p autocovariances equal the sample's.

Always stationary, at the price of a bias towards zero that grows near a unit root.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.classical import asymptotic_fits, autocovariances, centre
from tsident.estimators.fits import Fits
from tsident.families.arima import Arima


def yule_walker(model: Arima, series: Floats) -> Fits:
    centred, mean = centre(model, series)
    ar, sigma2 = durbin_levinson(autocovariances(centred, model.p))
    return asymptotic_fits(model, centred.shape[1], ar, mean, sigma2)


def durbin_levinson(gamma: Floats) -> tuple[Floats, Floats]:
    """The coefficients (count, p) and error variance of the best predictor, from autocovariances (count, 1 + p)."""
    ar, variance = gamma[:, :0], gamma[:, 0]
    for lag in range(1, gamma.shape[1]):
        partial = (gamma[:, lag] - (ar * gamma[:, lag - 1 : 0 : -1]).sum(axis=1)) / variance
        ar = np.column_stack([ar - partial[:, None] * ar[:, ::-1], partial])
        variance = variance * (1 - partial**2)
    return ar, variance
