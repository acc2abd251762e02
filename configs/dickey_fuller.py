"""A generator, and an estimator that is also a test."""

from functools import cache

import numpy as np
from scipy.signal import lfilter


def autoregression(n, rng, ar1):
    """One series, started from zero."""
    return lfilter([1], [1, -ar1], rng.normal(size=n))


def dickey_fuller(y, model):
    """Least squares with a constant, and the p-value of ar1 = 1 against ar1 < 1."""
    ar1, se = regress(y)
    p_value = np.mean(null_statistics(len(y)) <= (ar1 - 1) / se)
    return {"estimates": {"ar1": ar1}, "se": {"ar1": se}, "p_values": {"unit_root": p_value}}


def regress(y):
    """The slope of each value on the one before, with its standard error. Time runs along the last axis."""
    before = y[..., :-1] - y[..., :-1].mean(axis=-1, keepdims=True)
    after = y[..., 1:] - y[..., 1:].mean(axis=-1, keepdims=True)
    squares = (before**2).sum(axis=-1)
    slope = (before * after).sum(axis=-1) / squares
    variance = ((after**2).sum(axis=-1) - slope**2 * squares) / (y.shape[-1] - 3)
    return slope, np.sqrt(variance / squares)


@cache
def null_statistics(n):
    """The statistic's distribution for a random walk of this length, by simulation."""
    slope, se = regress(np.random.default_rng(0).normal(size=(20_000, n)).cumsum(axis=1))
    return (slope - 1) / se
