"""Whittle's (1953) likelihood: the periodogram ordinates as independent exponentials around the spectrum.

It uses the Fourier frequencies strictly between 0 and pi, and so ignores the mean, which is the sample's.
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits
from tsident.estimators.search import maximum_fits
from tsident.families.arima import Arima
from tsident.families.arima.likelihood import ArmaLikelihood
from tsident.inference.maximum import Search
from tsident.inference.model import Model
from tsident.inference.tailored import criterion_for


def whittle(model: Model, series: Floats, *, search: Search = "global") -> Fits:
    return maximum_fits(criterion_for(model, WhittleLikelihood, series), search)


def observations_needed(model: Arima) -> int:
    """Each parameter needs a frequency of its own."""
    return max(model.min_observations, len(model.delta) + 2 * (model.coefficients + 1) + 1)


def periodograms(centred: Floats) -> tuple[Floats, Floats]:
    """The Fourier frequencies in (0, pi), and each series' |DFT|^2 / n at them."""
    n = centred.shape[1]
    transform = np.fft.rfft(centred)[:, 1 : (n + 1) // 2]
    return 2 * np.pi * np.arange(1, (n + 1) // 2) / n, (transform.real**2 + transform.imag**2) / n


class WhittleLikelihood(ArmaLikelihood):
    def __init__(self, model: Arima, series: Floats) -> None:
        super().__init__(model, series)
        self.frequencies, self.power = periodograms(self.data)
        self.size = np.full(len(series), 2.0 * len(self.frequencies))

    def forms(self, box: Floats, rows: Ints) -> Floats:
        ar, ma = self.model.polynomials(self.values(box))
        forms = np.zeros((4, *box.shape[:2]))
        no_memory = np.empty((*box.shape[:2], 0))
        forms[:2] = 2 * kernels.spectral.whittle_sums(self.power, rows, no_memory, ar, ma, self.frequencies)
        if self.with_mean:  # Frequency zero gives the sample mean its variance.
            gain = (1 + ma.sum(axis=2)) / (1 - ar.sum(axis=2))
            forms[3] = self.data.shape[1] / np.clip(gain**2, 1e-12, 1e24)
        return forms
