"""Whittle's likelihood for ARFIMA models, whose spectrum is the ARMA one over |2 sin(w/2)|^2d.

It uses the Fourier frequencies strictly between 0 and pi, and so ignores the mean, which is the sample's.
"""

from dataclasses import replace

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits
from tsident.estimators.search import maximum_fits
from tsident.estimators.whittle import periodograms
from tsident.families.arfima import Arfima
from tsident.families.arfima.covariance import autocovariances
from tsident.families.arfima.likelihood import ArfimaLikelihood
from tsident.inference.maximum import Search


def whittle(model: Arfima, series: Floats, *, search: Search = "global") -> Fits:
    centred = series - series.mean(axis=1, keepdims=True)
    fits = maximum_fits(WhittleLikelihood(replace(model, fit_mean=False), centred), search)
    return with_sample_mean(model, series, fits, fits.values)


def with_sample_mean(model: Arfima, series: Floats, fits: Fits, process: Floats) -> Fits:
    """Add the sample mean to fits that lack it, if the model has one, with its exact variance under `process`."""
    if not model.fit_mean:
        return fits
    n = series.shape[1]
    gamma = autocovariances(*model.split(process), n) * process[:, -1:]
    covariance = np.insert(np.insert(fits.covariance, -1, 0.0, axis=1), -1, 0.0, axis=2)
    covariance[:, -2, -2] = (2 * (gamma * np.arange(n, 0, -1)).sum(axis=1) - n * gamma[:, 0]) / n**2
    whole = Fits.of(np.insert(fits.values, -1, series.mean(axis=1), axis=1), covariance)
    return replace(
        whole, status=fits.status, message=fits.message, local_gap=fits.local_gap, second_gap=fits.second_gap
    )


class WhittleLikelihood(ArfimaLikelihood):
    def __init__(self, model: Arfima, series: Floats) -> None:
        super().__init__(model, series)
        self.frequencies, self.power = periodograms(self.data)
        self.size = np.full(len(series), 2.0 * len(self.frequencies))

    def forms(self, box: Floats, rows: Ints) -> Floats:
        d, ar, ma = self.model.split(self.values(box))
        sums = kernels.spectral.whittle_sums(self.power, rows, d[..., None], ar, ma, self.frequencies)
        return np.concatenate([2 * sums, np.zeros_like(sums)])
