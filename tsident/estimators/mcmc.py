"""The posterior mean as an estimate, with the posterior SD and the equal-tailed credible interval."""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits, Status
from tsident.inference.model import Model
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.numerics.mixing import R_HAT_LIMIT

MAX_DRAWS = 4_000_000  # Numbers held at once.


def mcmc(model: Model, series: Floats, *, level: float, seeds: Ints, settings: Sampling) -> Fits:
    k = len(model.parameters)
    fits = Fits.of(np.full((len(series), k), np.nan))
    size = max(1, MAX_DRAWS // (settings.chains * settings.draws * k))
    for rows in np.split(np.arange(len(series)), range(size, len(series), size)):
        samples = sample_posteriors(model, series[rows], seeds[rows], settings)
        draws = samples.draws.reshape(len(rows), -1, k).swapaxes(1, 2).copy()
        part = Fits.of(draws.mean(axis=2), np.array([np.cov(one).reshape(k, k) for one in draws]))
        part.lower, part.upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=2)
        part.mark(np.isnan(draws[:, 0, 0]), Status.failed, "no admissible point has any prior probability")
        unmixed = ~(samples.r_hat < R_HAT_LIMIT).all(axis=1)
        part.mark(unmixed, Status.not_converged, f"the chains have not mixed (R-hat over {R_HAT_LIMIT})")
        fits.place(rows, part)
    return fits
