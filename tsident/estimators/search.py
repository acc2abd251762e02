"""From a criterion to fits: shared by every estimator that maximises something."""

from typing import Literal

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits, Status
from tsident.inference.climbing import OF_INTEREST, SAME_HEIGHT, Maxima
from tsident.inference.curvature import Peak, peak
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import Search, find_maxima, settle
from tsident.inference.profile import profile_intervals
from tsident.inference.quantities import Quantities
from tsident.inference.rivals import with_rivals_confirmed
from tsident.numerics.matrices import sandwich

Interval = Literal["wald", "profile"]

NO_CURVATURE = "a standard error is missing: in some direction, the likelihood has no curvature that can be measured"


def maximum_fits(
    likelihood: Likelihood,
    search: Search,
    interval: Interval = "wald",
    level: float = 0.95,
    extra_starts: Floats | None = None,
    quantities: Quantities | None = None,
) -> Fits:
    """The criterion's maximum for each series, with standard errors from its curvature there."""
    quantities = quantities or Quantities(likelihood.model.parameters)
    maxima = with_rivals_confirmed(likelihood, find_maxima(likelihood, search, extra_starts))
    free, height, converged = maxima.best()
    free, settled = settle(likelihood, free, height)
    rows = np.arange(len(free))
    box = likelihood.complete(likelihood.space.constrain(free), rows)
    k = box.shape[1]

    def derived_slopes(points: Floats) -> Floats:
        return _slopes(likelihood, quantities, _values(likelihood, points, rows))[:, :, :k]

    top = peak(likelihood, box, rows, derived_slopes if quantities.formulas else None)
    higher = np.flatnonzero(top.gain)  # On a long, thin ridge, measuring the curvature finishes the climb.
    if len(higher):
        free[higher] = likelihood.space.release(top.box[higher, : free.shape[1]])
        box[higher] = likelihood.complete(likelihood.space.constrain(free[higher]), higher)
    fits = _fits_at(likelihood, quantities, box, top)
    reached = settled + top.gain
    if len(higher):  # What was gained just past a wall is lost again when the point is brought back inside.
        inside = likelihood.concentrated(box[None, higher, : free.shape[1]], higher)[0]
        reached[higher] = np.fmin(reached[higher], inside)
    fits.loglik = reached + likelihood.offset

    # Within about 0.02 / n of an edge, the data cannot tell a point from the edge itself.
    on_edge = likelihood.space.near_edge(free, np.minimum(0.014, 0.2 / np.sqrt(likelihood.size[:, None])))
    on_edge = on_edge.any(axis=1) | likelihood.at_limit(box)
    fits.mark(~np.isfinite(height), Status.failed, "the likelihood could not be computed at any starting point")
    for message, against in likelihood.cautions(box, rows).items():
        fits.mark(against, Status.boundary, message)
    fits.mark(on_edge, Status.boundary, "the maximum is on the edge of the parameter space")
    if likelihood.effects:
        for message, missed in likelihood.effects.obstacles(box[:, : free.shape[1]], rows).items():
            fits.mark(missed, Status.not_converged, message)
    climbing = ~converged & ~top.confirmed & (fits.status == Status.ok)
    fits.mark(climbing, Status.not_converged, "the search was still climbing at its last step")
    fits.mark((np.isnan(fits.se) & ~np.isnan(fits.values)).any(axis=1), Status.ok, NO_CURVATURE)

    if search == "global":
        _add_other_maxima(fits, likelihood, quantities, maxima)
    if interval == "profile":
        raised = top.gain > 0
        finished = Maxima(free[None], np.where(raised, reached, -np.inf)[None], raised[None])
        _add_profile_limits(fits, likelihood, quantities, maxima.followed_by(finished), top, level)
    return fits


def _values(likelihood: Likelihood, box: Floats, rows: Ints) -> Floats:
    """Of all the parameters, in the data's units."""
    integrated, _ = likelihood.integrated(box, rows)
    return likelihood.in_data_units(np.hstack([likelihood.values(box), integrated]), rows)


def _slopes(likelihood: Likelihood, quantities: Quantities, values: Floats) -> Floats:
    """The derived quantities' derivatives (count, d, parameters) by the standardised values."""
    return quantities.slopes(values) * likelihood.scale[:, None]


def _fits_at(likelihood: Likelihood, quantities: Quantities, box: Floats, top: Peak) -> Fits:
    """Estimates and covariances. The parameters that are integrated out count as uncorrelated with the others."""
    rows, k = np.arange(len(box)), box.shape[1]
    integrated, their_covariance = likelihood.integrated(box, rows)
    values = likelihood.in_data_units(np.hstack([likelihood.values(box), integrated]), rows)
    parameters, width = values.shape[1], len(quantities.names)

    standard = np.zeros((len(rows), width, width))
    searched = np.r_[:k, parameters:width]
    standard[:, searched[:, None], searched] = top.covariance
    if integrated.shape[1]:
        own = np.tile(np.eye(parameters - k), (len(rows), 1, 1))
        by_integrated = np.concatenate([own, _slopes(likelihood, quantities, values)[:, :, k:]], axis=1)
        standard[:, k:, k:] += sandwich(by_integrated, their_covariance)

    scale = np.hstack([likelihood.scale, np.ones((len(rows), width - parameters))])
    fits = Fits.of(quantities.at(values), standard * scale[:, :, None] * scale[:, None, :])
    fits.se[np.isnan(fits.values)] = np.nan
    return fits


def _add_other_maxima(fits: Fits, likelihood: Likelihood, quantities: Quantities, maxima: Maxima) -> None:
    points, heights = maxima.distinct(2)
    short = heights[:, 0] - maxima.heights[0]
    fits.local_gap, fits.second_gap = np.where(short > SAME_HEIGHT, short, 0.0), heights[:, 0] - heights[:, 1]
    fits.mark(fits.local_gap > 0, Status.ok, "a local search stops at a lower maximum")
    rows = np.flatnonzero(fits.second_gap < OF_INTEREST)
    if len(rows):
        box = likelihood.complete(likelihood.space.constrain(points[rows, 1]), rows)
        fits.rival[rows] = quantities.at(_values(likelihood, box, rows))


def _add_profile_limits(
    fits: Fits, likelihood: Likelihood, quantities: Quantities, maxima: Maxima, top: Peak, level: float
) -> None:
    """A parameter that is integrated out has no profile. It keeps its Wald limits, as does what is derived from it."""
    rows, k, parameters = np.arange(len(fits.values)), top.box.shape[1], len(quantities.parameters)
    limits = np.stack(profile_intervals(likelihood, maxima, top.covariance[:, :k, :k], level))
    fits.lower[:, :k], fits.upper[:, :k] = likelihood.in_data_units(limits, rows)
    if not quantities.formulas:
        return

    def derived(values: Floats, of: Ints) -> Floats:
        whole = np.full((*values.shape[:-1], parameters), np.nan)
        whole[..., :k] = likelihood.in_data_units(values, of)
        return quantities.at(whole)[..., parameters:]

    lower, upper = profile_intervals(likelihood, maxima, top.covariance[:, :k, :k], level, derived)
    undefined = np.isnan(fits.values[:, parameters:])
    fits.lower[:, parameters:], fits.upper[:, parameters:] = np.where(undefined, np.nan, [lower, upper])
