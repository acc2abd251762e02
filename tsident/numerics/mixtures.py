"""Quantiles of an even mixture of continuous distributions."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Floats

HALVINGS = 40


def mixture_quantiles(cdf: Callable[[Floats], Floats], each: Floats, shares: Floats) -> Floats:
    """(shares, ...), by bisection between the quantiles (shares, D, ...) of `each` of the D distributions.

    `cdf` takes points (shares, 1, ...) to each distribution's probabilities (shares, D, ...).
    """
    low, high = each.min(axis=1), each.max(axis=1)
    if each.shape[1] == 1:
        return low
    wanted = np.expand_dims(shares, tuple(range(1, low.ndim)))
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        below = cdf(middle[:, None]).mean(axis=1) < wanted
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
