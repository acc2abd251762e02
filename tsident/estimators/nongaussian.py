"""Maximum likelihood for state-space models whose observations are not normal: approximate, and exact."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits, Status
from tsident.estimators.search import Interval, maximum_fits
from tsident.families.statespace.nongaussian.model import NonGaussian
from tsident.families.statespace.nongaussian.scoring import PARTICLES
from tsident.inference.maximum import Search
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, held_in
from tsident.validation import Whole

Particles = Annotated[Whole, Field(ge=16, le=100_000)]

# The height at the estimate is found again with these multiples of the particles, until its error is small.
EFFORTS, SMALL_ERROR = (16, 128), 0.05
# An error of the search's likelihood moves the estimate by about a fifth as many standard errors.
DEGENERATE = 2.0
TOO_FEW = "the importance weights degenerate, so the estimate has a large Monte Carlo error. Raise `particles`"


def laplace_ml(
    model: Model, series: Floats, *, level: float, search: Search = "global", interval: Interval = "wald"
) -> Fits:
    """Its log-likelihood is the approximation's own. For a linear Gaussian model, that is the exact one."""
    free = _without_held(model)
    likelihood = free.laplace(series) if isinstance(free, NonGaussian) else model.likelihood(series)
    return maximum_fits(likelihood, search, interval, level, quantities=model.quantities)


def exact_ml(
    model: Model,
    series: Floats,
    *,
    level: float,
    seeds: Ints,
    search: Search = "global",
    interval: Interval = "wald",
    particles: Particles = PARTICLES,
) -> Fits:
    likelihood = _without_held(model).likelihood(series, particles, seeds)
    fits = maximum_fits(likelihood, search, interval, level, quantities=model.quantities)

    # Fresh random numbers, since a maximum leans on the errors of those that it was found with.
    values = fits.values[:, : len(model.parameters)]
    rows, search_error = np.flatnonzero(np.isfinite(values).all(axis=1)), np.zeros(len(series))
    fits.loglik_mcse = np.full(len(series), np.nan)
    for effort in EFFORTS:
        scores = likelihood.scorer.at(values[rows], rows, "SAMPLED", effort * particles, ~seeds)
        fits.loglik[rows], fits.loglik_mcse[rows] = scores.loglik, scores.error
        if effort == EFFORTS[0]:
            search_error[rows] = scores.error * np.sqrt(effort)
        rows = rows[scores.error > SMALL_ERROR]
    fits.mark((search_error > DEGENERATE) & (fits.status == Status.ok), Status.not_converged, TOO_FEW)
    return fits


def _without_held(model: Model) -> Any:
    """The family's own model, with any held parameters as numbers in its equations."""
    return base_of(model).holding(held_in(model))
