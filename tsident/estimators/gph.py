"""Geweke and Porter-Hudak's (1983) estimate of d: the slope of the log periodogram on -log |2 sin(w/2)|^2.

It uses the lowest n^bandwidth Fourier frequencies, where the ARMA part is taken to be flat. The regression gives d
alone. The other parameters are Whittle's with d held there, and get no standard errors, since theirs would leave
out the large error in d. The mean is the sample's.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.estimators.fits import Fits, Status
from tsident.estimators.fractional_whittle import with_sample_mean
from tsident.estimators.search import maximum_fits
from tsident.estimators.whittle import WhittleLikelihood, periodograms
from tsident.families.arfima import Arfima
from tsident.families.arfima.structure import D_EDGE


def gph(model: Arfima, series: Floats, *, bandwidth: Annotated[float, Field(gt=0, lt=1)] = 0.5) -> Fits:
    centred = series - series.mean(axis=1, keepdims=True)
    frequencies, power = periodograms(centred)
    regressor = -2 * np.log(2 * np.sin(frequencies / 2))
    low = regressor[: max(int(series.shape[1] ** bandwidth + 1e-9), 2)]
    low = low - low.mean()
    d = (np.log(power[:, : len(low)]) * low).sum(axis=1) / (low**2).sum()

    short_memory = WhittleLikelihood(replace(model.arma, fit_mean=False), centred)
    short_memory.power = short_memory.power * np.exp(-d[:, None] * regressor)
    rest = maximum_fits(short_memory, "global")

    values = np.column_stack([d, rest.values])
    covariance = np.full((*values.shape, values.shape[1]), np.nan)
    covariance[:, 0, 0] = np.pi**2 / 6 / (low**2).sum()  # The logarithm of an exponential has variance pi^2 / 6.
    fits = Fits.of(values, covariance)
    fits.mark(np.abs(d) >= 0.5, Status.boundary, "the estimate of d is outside (-0.5, 0.5)")
    fits.mark(rest.status == Status.boundary, Status.boundary, "the ARMA part is on the edge of the parameter space")
    fits.mark(rest.status == Status.not_converged, Status.not_converged, "the search for the ARMA part did not finish")
    fits.mark(
        fits.status == Status.ok, Status.ok, "by design, this method gives no standard error for sigma2 or an ARMA part"
    )
    return with_sample_mean(model, series, fits, np.column_stack([np.clip(d, -D_EDGE, D_EDGE), rest.values]))
