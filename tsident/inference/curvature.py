"""Standard errors for any family, from the curvature of the log-likelihood at its maximum."""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.likelihood import Likelihood
from tsident.numerics.derivatives import hessian, jacobian
from tsident.numerics.matrices import inverse, sandwich


def covariance(likelihood: Likelihood, box: Floats, rows: Ints) -> Floats:
    """The inverse observed information (B, k, k) of the standardised values, at maxima `box` (B, k).

    A coordinate on an edge is held there. A value that this pins, and every value at a point that is no proper
    maximum, gets NaN.
    """
    chart = likelihood.space.unfolded()
    free = chart.release(box)
    moving = ~chart.near_edge(free, 1e-7)
    curvature = -hessian(lambda x, r: likelihood.loglik(chart.constrain(x), r), free, rows)
    slopes = jacobian(lambda x: likelihood.values(chart.constrain(x)), free)
    if not moving.all():
        slopes = slopes * moving[:, None, :]
        curvature = np.where(moving[:, :, None] & moving[:, None, :], curvature, np.eye(box.shape[1]))
    out = sandwich(slopes, inverse(curvature))
    if (middle := likelihood.score_covariance(box, rows)) is not None:
        out = sandwich(out, middle)
    pinned = np.einsum("bij->bi", np.abs(slopes)) == 0
    out[pinned], out.swapaxes(1, 2)[pinned] = np.nan, np.nan
    return out
