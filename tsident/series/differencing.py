"""Differences, and the signs of one too many.

Differencing a series that did not need it plants a moving-average root on the unit circle. That pulls the
autocorrelation at the differenced lag towards −1/2, and often raises the variance.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.series.correlogram import autocorrelations
from tsident.series.screening import ROUNDING, screen

_SUSPECT_AUTOCORRELATION = -0.45


def difference(values: Floats, d: int = 1, seasonal_d: int = 0, period: int | None = None) -> Floats:
    """Shorter by d + seasonal_d × period. A gap makes a gap of every difference that it enters."""
    result = values
    for lag in [1] * d + [period or 1] * seasonal_d:
        result = result[lag:] - result[:-lag]
    present = result[~np.isnan(result)]
    # The differences of a straight line vary in their last digits, which must not pass for a signal.
    if present.size and np.ptp(present) <= ROUNDING * np.nanmax(np.abs(values)):
        return np.where(np.isnan(result), np.nan, np.median(present))
    return result


def overdifferencing(values: Floats, d: int, seasonal_d: int = 0, period: int | None = None) -> str | None:
    """A warning if the last ordinary or seasonal difference of `values`, the undifferenced series, looks needless."""
    after = difference(values, d, seasonal_d, period)
    for name, lag, fewer in (("", 1, (d - 1, seasonal_d)), ("seasonal ", period or 1, (d, seasonal_d - 1))):
        if min(fewer) < 0 or screen(after, at_least=lag + 8):
            continue
        before = difference(values, *fewer, period)
        size = np.nanmax(np.abs(before))
        ratio = np.nanvar(after / size) / np.nanvar(before / size)
        correlation = autocorrelations(after, lag)[0][-1]
        signs = []
        if ratio > 1:
            signs.append(f"multiplied the variance by {ratio:.2f}")
        if correlation <= _SUSPECT_AUTOCORRELATION:
            signs.append(f"left an autocorrelation of {correlation:.2f} at lag {lag}")
        if signs:
            return (
                f"The series may be over-differenced: the last {name}difference {' and '.join(signs)}. "
                f"Try one fewer, above all if a fitted {name}MA root lies near 1."
            )
    return None
