"""Starts along the direction in which a first maximum is least determined.

Where a model can nearly cancel a part of itself, as an AR root does an MA root, the likelihood has a long ridge. It can
peak again at either end, where the part is almost a unit root, and such a peak is too narrow for a cloud to find.
"""

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.numerics.derivatives import hessian

RIDGE = 0.1  # An eigenvalue of the curvature, on a unit diagonal, that is small enough to follow.
FURTHEST = 4.0  # In sizes of the parameter that moves most. Coefficients of stationary states end sooner.
HALVINGS = 10  # In the search for the ridge's end.
SHARES = (0.6, 0.9, 0.99)  # Of the way there.
# A weight on a past shock often peaks at exactly 1 in size, where it and its reciprocal are the same process.
NEARLY_ONE, WITHIN_REACH = 0.995, 0.5


def along_ridges(likelihood: Likelihood, found: Floats, moving: Bools, feedback: Bools) -> Floats:
    """Starts (R, count, m) from the maxima `found` (count, m), in which only the `moving` coordinates change.

    `feedback` marks those that decide whether the states are stationary.
    """
    directions = _weakest_directions(likelihood, found, moving)
    out = np.full((len(SHARES), 2, *found.shape), np.nan)
    rows = np.flatnonzero(np.isfinite(directions).all(axis=1))
    if len(rows):
        both_ways = np.stack([directions[rows], -directions[rows]])
        reach = _distances_to_the_end(likelihood, found[rows], both_ways, rows)[..., None] * both_ways
        out[:, :, rows] = found[rows] + np.array(SHARES)[:, None, None, None] * reach
    out = out.reshape(-1, *found.shape)
    near_one = (np.abs(np.abs(out) - 1) < WITHIN_REACH) & moving & ~feedback
    at_one = np.where(near_one, np.copysign(NEARLY_ONE, out), out)
    return np.concatenate([out, np.where(near_one.any(axis=2, keepdims=True), at_one, np.nan)])


def _weakest_directions(likelihood: Likelihood, found: Floats, moving: Bools) -> Floats:
    """(count, m), with a largest entry of 1. NaN where there is no ridge."""

    def loglik(points: Floats, rows: Ints) -> Floats:
        whole = np.tile(found[rows], (len(points), 1, 1))
        whole[..., moving] = points
        return likelihood.concentrated(whole, rows)

    curvature = -hessian(loglik, found[:, moving], np.arange(len(found)))[0]
    units = np.abs(np.diagonal(curvature, axis1=1, axis2=2)) ** -0.5
    scaled = curvature * units[:, :, None] * units[:, None]
    measured = np.isfinite(scaled.sum(axis=(1, 2)))
    eigenvalues, axes = np.linalg.eigh(np.where(measured[:, None, None], scaled, np.eye(moving.sum())))
    out = np.zeros(found.shape)
    out[:, moving] = axes[:, :, 0] * units
    return np.where(eigenvalues[:, :1] < RIDGE, out / np.abs(out).max(axis=1, keepdims=True), np.nan)


def _distances_to_the_end(likelihood: Likelihood, found: Floats, directions: Floats, rows: Ints) -> Floats:
    """How far (2, B) each direction leads before it leaves the ranges, or the model is no longer stationary."""
    inside, outside = np.zeros(directions.shape[:2]), np.full(directions.shape[:2], FURTHEST)
    space = likelihood.space
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        points = found + middle[..., None] * directions
        in_range = np.isclose(space.constrain(space.release(points)), points).all(axis=2)
        valid = in_range & np.isfinite(likelihood.concentrated(points, rows))
        inside, outside = np.where(valid, middle, inside), np.where(valid, outside, middle)
    return inside
