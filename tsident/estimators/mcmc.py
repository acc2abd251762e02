"""The posterior mean as an estimate, with the posterior SD and the equal-tailed credible interval."""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits, Status
from tsident.inference.model import Model
from tsident.inference.posterior import Sampling, sample_posteriors, summarise
from tsident.numerics.mixing import R_HAT_LIMIT

VENTILES = np.arange(1, 20) / 20
MAX_DRAWS = 4_000_000  # Numbers held at once.


def mcmc(model: Model, series: Floats, *, level: float, seeds: Ints, settings: Sampling) -> Fits:
    k, fits = len(model.quantities.names), Fits.blank(len(series), model)
    size = max(1, MAX_DRAWS // (settings.chains * settings.draws * k))
    for rows in np.split(np.arange(len(series)), range(size, len(series), size)):
        samples = sample_posteriors(model, series[rows], seeds[rows], settings)
        draws = samples.draws.reshape(len(rows), -1, k).swapaxes(1, 2).copy()
        mean, sd, quantiles = summarise(draws, [(1 - level) / 2, (1 + level) / 2, *VENTILES])
        part = Fits.of(mean, np.array([np.cov(one).reshape(k, k) for one in draws]))
        part.se, part.lower, part.upper = sd, quantiles[0], quantiles[1]
        part.ventiles = np.moveaxis(quantiles[2:], 0, -1)
        part.mark(np.isnan(draws[:, 0, 0]), Status.failed, "no admissible point has any prior probability")
        unmixed = ~(samples.r_hat[:, : len(model.parameters)] < R_HAT_LIMIT).all(axis=1)
        part.mark(unmixed, Status.not_converged, f"the chains have not mixed (R-hat over {R_HAT_LIMIT})")
        fits.place(rows, part)
    return fits
