"""The delta method: the covariance of any smooth functions of the parameters."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Floats
from tsident.numerics.matrices import sandwich

STEP = 1e-4  # As a share of a value's standard deviation, or of the value itself if that is smaller.
LEAST_SIZE = 1e-3  # In standard deviations. A value nearer zero counts as this large, or rounding would swamp its step.
LEAST_STEP = 1e-9  # As a share of the value, for the same reason.


def delta_method(function: Callable[[Floats], Floats], values: Floats, covariance: Floats) -> Floats:
    """The covariance (B, m, m) of a map from (..., B, k) to (..., B, m), given that (B, k, k) of `values` (B, k).

    The values may be in any units. A result is NaN only if it depends on a value whose variance is NaN.
    """
    return propagate(slopes(function, values, covariance), covariance)


def slopes(function: Callable[[Floats], Floats], values: Floats, covariance: Floats) -> Floats:
    """The function's derivatives (B, m, k), by central steps that suit each value's own scale."""
    size, sd = np.abs(values), np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
    scale = np.where(sd > 0, np.clip(size, LEAST_SIZE * sd, sd), np.where(size > 0, size, 1.0))
    steps = np.maximum(STEP * scale, LEAST_STEP * size)
    moves = np.eye(values.shape[1])[:, None] * steps  # (k, B, k)
    rises = function(values + moves) - function(values - moves)
    return np.moveaxis(rises, 0, -1) / (2 * steps[:, None])


def propagate(slopes: Floats, covariance: Floats) -> Floats:
    """The covariance (B, m, m) of quantities with these `slopes` (B, m, k) by values with this one (B, k, k)."""
    depends = (slopes != 0).astype(float)
    unknown = sandwich(depends, np.isnan(covariance).astype(float)) > 0
    return np.where(unknown, np.nan, sandwich(slopes, np.nan_to_num(covariance)))
