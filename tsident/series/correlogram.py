"""Sample autocorrelations and partial autocorrelations, with the bands that they are judged by.

The band at lag k is Bartlett's, which supposes an MA(k − 1): Var r(k) = (1 + 2 r(1)² + ... + 2 r(k − 1)²) / n.
With gaps, each lag uses the pairs that are present, as R's `acf(na.action = na.pass)` does.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.series.screening import Unavailable, screen, standardise

_MOST_DEFAULT_LAGS = 120


@dataclass(frozen=True, eq=False)
class Correlogram:
    """Arrays run from lag 1. Bands are half-widths about zero. NaN marks a lag that gaps leave undetermined."""

    n: int  # values present
    lags: Ints
    acf: Floats
    pacf: Floats
    acf_band: Floats  # Bartlett's
    white_band: Floats  # under white noise: the band for the PACF, and for the ACF of residuals


def correlogram(
    values: Floats, max_lag: int | None = None, period: int | None = None, level: float = 0.95
) -> Correlogram | Unavailable:
    """By default to lag 10 log10(n), or to three seasonal periods if that is further."""
    if reason := screen(values, at_least=4):
        return reason
    n = int(np.sum(~np.isnan(values)))
    if max_lag is None:
        max_lag = max(int(10 * np.log10(n)), min(3 * (period or 0), n // 2, _MOST_DEFAULT_LAGS))
    lags = np.arange(1, max(1, min(max_lag, values.size - 1)) + 1)
    acf, pairs = autocorrelations(values, lags.size)
    white_band = NormalDist().inv_cdf((1 + level) / 2) / np.sqrt(pairs + lags)
    white_band[pairs == 0] = np.nan
    earlier = np.concatenate([[0], np.nancumsum(acf**2)[:-1]])
    return Correlogram(n, lags, acf, partial_autocorrelations(acf), white_band * np.sqrt(1 + 2 * earlier), white_band)


def autocorrelations(values: Floats, max_lag: int) -> tuple[Floats, Floats]:
    """r(1..max_lag) of a series that varies, and the number of pairs behind each."""
    padded = 1 << (2 * values.size).bit_length()  # So that no lag wraps round.

    def lagged_sums(series: Floats) -> Floats:
        return np.fft.irfft(np.abs(np.fft.rfft(series, padded)) ** 2)[1 : min(series.size, max_lag + 1)]

    pairs = np.round(lagged_sums(1.0 * ~np.isnan(values)))
    acf = lagged_sums(np.nan_to_num(standardise(values))) / (pairs + np.arange(1, max_lag + 1))
    return np.where(pairs > 0, np.clip(acf, -1, 1), np.nan), np.abs(pairs)


def partial_autocorrelations(acf: Floats) -> Floats:
    """From r(1..K) by the Durbin-Levinson recursion.

    Autocorrelations from different pairs need not belong to any one process. From the lag where they stop doing
    so, the result is NaN.
    """
    pacf = np.full(acf.size, np.nan)
    ar, variance = np.empty(0), 1.0
    for k in range(acf.size):
        partial = (acf[k] - ar @ acf[:k][::-1]) / variance
        if not abs(partial) < 1:
            break
        pacf[k] = partial
        ar = np.append(ar - partial * ar[::-1], partial)
        variance *= 1 - partial**2
    return pacf
