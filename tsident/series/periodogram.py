"""The periodogram, I(f) = |Σ y(t) exp(−2πift)|² / n, raw and smoothed by a modified Daniell window.

The scale is that of R's `spec.pgram` without a taper: white noise has a flat spectrum at its variance.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.series.screening import Unavailable, screen


@dataclass(frozen=True, eq=False)
class Periodogram:
    frequencies: Floats  # cycles an observation, from 1/n to 1/2
    raw: Floats
    smoothed: Floats
    lower: Floats  # pointwise limits for the spectrum, about `smoothed`
    upper: Floats
    span: int  # ordinates under the window
    df: float  # of each smoothed ordinate's chi-squared distribution
    note: str = ""

    @property
    def peak_period(self) -> float:
        """The length, in observations, of the cycle with the highest raw ordinate."""
        return float(1 / self.frequencies[self.raw.argmax()])


def periodogram(values: Floats, span: int | None = None, level: float = 0.95) -> Periodogram | Unavailable:
    """Of the series less its mean. `span` is rounded to an odd number of 3 or more, by default near √n / 2."""
    from scipy.ndimage import convolve1d
    from scipy.stats import chi2

    if reason := screen(values, at_least=8):
        return reason
    n, present = values.size, int(np.sum(~np.isnan(values)))
    centred = np.nan_to_num(values - np.nanmean(values))
    if not 1e-140 < np.abs(centred).max() < 1e140:
        return Unavailable("the squares of these values are beyond floating point; change their units")
    raw = np.abs(np.fft.fft(centred)) ** 2 / present
    # Centring empties frequency zero, which would drag down its neighbours' averages.
    raw[0] = raw[1]

    half = int(np.clip((span or np.sqrt(n) / 2) // 2, 1, (n - 1) // 2))
    weights = np.concatenate([[0.5], np.ones(2 * half - 1), [0.5]]) / (2 * half)
    kept = slice(1, n // 2 + 1)
    smoothed = convolve1d(raw, weights, mode="wrap")[kept]
    df = float(2 / (weights @ weights) * present / n)
    lower, upper = (df * smoothed / chi2.ppf(tail, df) for tail in ((1 + level) / 2, (1 - level) / 2))
    note = "Gaps were set to the mean, which spreads some power evenly over all frequencies." if present < n else ""
    return Periodogram(np.arange(n)[kept] / n, raw[kept], smoothed, lower, upper, weights.size, df, note)
