"""A robust estimator of an AR(1) coefficient. It gives that one parameter, and no standard error."""

import numpy as np


def robust(y, model):
    """The lag-1 correlation from the spreads of sums and differences, each by its median absolute deviation.

    `y` has a row for each series. Var(a + b) - Var(a - b) is 4 Cov(a, b), and so it is for any measure of spread.
    """
    sums, differences = spread(y[:, 1:] + y[:, :-1]), spread(y[:, 1:] - y[:, :-1])
    return {"ar1": (sums**2 - differences**2) / (sums**2 + differences**2)}


def spread(x):
    return np.median(np.abs(x - np.median(x, axis=1, keepdims=True)), axis=1)
