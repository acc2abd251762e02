"""From a criterion to fits: shared by every estimator that maximises something."""

from typing import Literal

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Fits, Status
from tsident.inference.climbing import SAME_HEIGHT, Maxima
from tsident.inference.curvature import peak
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import Search, find_maxima, settle
from tsident.inference.profile import profile_intervals

Interval = Literal["wald", "profile"]

NO_CURVATURE = "a standard error is missing: in some direction, the likelihood has no curvature that can be measured"


def maximum_fits(
    likelihood: Likelihood,
    search: Search,
    interval: Interval = "wald",
    level: float = 0.95,
    extra_starts: Floats | None = None,
) -> Fits:
    """The criterion's maximum for each series, with standard errors from its curvature there."""
    maxima = find_maxima(likelihood, search, extra_starts)
    free, height, converged = maxima.best()
    free, settled = settle(likelihood, free, height)
    rows = np.arange(len(free))
    box = likelihood.complete(likelihood.space.constrain(free), rows)
    top, k = peak(likelihood, box, rows), box.shape[1]
    higher = np.flatnonzero(top.gain)  # On a long, thin ridge, measuring the curvature finishes the climb.
    if len(higher):
        free[higher] = likelihood.space.release(top.box[higher, : free.shape[1]])
        box[higher] = likelihood.complete(likelihood.space.constrain(free[higher]), higher)

    integrated, their_covariance = likelihood.integrated(box, rows)
    standard = np.zeros((len(rows), k + integrated.shape[1], k + integrated.shape[1]))
    standard[:, :k, :k], standard[:, k:, k:] = top.covariance, their_covariance
    values = likelihood.in_data_units(np.hstack([likelihood.values(box), integrated]), rows)
    fits = Fits.of(values, standard * likelihood.scale[:, :, None] * likelihood.scale[:, None, :])
    fits.loglik = settled + top.gain + likelihood.offset

    # Within about 0.02 / n of an edge, the data cannot tell a point from the edge itself.
    on_edge = likelihood.space.near_edge(free, np.minimum(0.014, 0.2 / np.sqrt(likelihood.size[:, None])))
    on_edge = on_edge.any(axis=1) | likelihood.at_limit(box)
    fits.mark(~np.isfinite(height), Status.failed, "the likelihood could not be computed at any starting point")
    for message, against in likelihood.cautions(box, rows).items():
        fits.mark(against, Status.boundary, message)
    fits.mark(on_edge, Status.boundary, "the maximum is on the edge of the parameter space")
    climbing = ~converged & ~top.confirmed & (fits.status == Status.ok)
    fits.mark(climbing, Status.not_converged, "the search was still climbing at its last step")
    fits.mark(np.isnan(fits.se).any(axis=1), Status.ok, NO_CURVATURE)
    if search == "global":
        fits.local_gap = np.where(height - maxima.heights[0] > SAME_HEIGHT, height - maxima.heights[0], 0.0)
        fits.second_gap = height - maxima.distinct(2)[1][:, 1]
        fits.mark(fits.local_gap > 0, Status.ok, "a local search stops at a lower maximum")
    if interval == "profile":
        raised = top.gain > 0
        moved = maxima.followed_by(
            Maxima(free[None], np.where(raised, settled + top.gain, -np.inf)[None], raised[None])
        )
        limits = np.stack(profile_intervals(likelihood, moved, top.covariance, level))
        fits.lower[:, :k], fits.upper[:, :k] = likelihood.in_data_units(limits, rows)
    return fits
