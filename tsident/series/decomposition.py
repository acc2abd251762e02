"""Classical decomposition: trend + seasonal + remainder, or their product.

The trend is a centred moving average over one period. The seasonal figure is the mean of what is left at each
season, or the first few harmonics of those means. On a complete series this is R's `decompose`.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.series.screening import Unavailable, bridge_gaps, screen

_PASSES_WITH_GAPS = 20


@dataclass(frozen=True, eq=False)
class Decomposition:
    trend: Floats  # (n,), NaN for half a period at each end
    seasonal: Floats  # (n,)
    remainder: Floats  # (n,), NaN at the ends and at gaps
    figure: Floats  # (period,), starting at the season of the first value
    multiplicative: bool
    harmonics: int | None


def decompose(
    values: Floats, period: int | None, multiplicative: bool = False, harmonics: int | None = None
) -> Decomposition | Unavailable:
    """`harmonics` keeps that many sine-cosine pairs of the seasonal figure; None keeps the seasonal means."""
    if period is None or period < 2:
        return Unavailable("the series has no seasonal period")
    if harmonics is not None and not 1 <= harmonics <= period // 2:
        return Unavailable(f"a period of {period} has from 1 to {period // 2} harmonics, not {harmonics}")
    if reason := screen(values, at_least=2 * period):
        return reason
    if multiplicative and np.nanmin(values) <= 0:
        return Unavailable("a multiplicative decomposition needs values above zero")
    seasons = np.arange(values.size) % period
    half = period // 2
    usable = np.flatnonzero(~np.isnan(values[half:-half])) + half
    counts = np.bincount(seasons[usable], minlength=period)
    if not counts.all():
        return Unavailable("gaps leave one season without any value")

    remove, restore = (np.divide, np.multiply) if multiplicative else (np.subtract, np.add)
    weights = np.ones(2 * half + 1) / period
    if period % 2 == 0:
        weights[[0, -1]] /= 2
    figure, trend = np.full(period, float(multiplicative)), np.full(values.size, np.nan)
    # The moving average needs a value at each gap. It is bridged with the season taken out, which needs the figure.
    for _ in range(_PASSES_WITH_GAPS if np.isnan(values).any() else 1):
        filled = restore(bridge_gaps(remove(values, figure[seasons])), figure[seasons])
        trend[half:-half] = np.convolve(filled, weights, mode="valid")
        figure = np.bincount(seasons[usable], remove(values, trend)[usable], minlength=period) / counts
        figure = remove(figure, figure.mean())
    if harmonics is not None:
        figure = np.fft.irfft(np.fft.rfft(figure)[: harmonics + 1], period)
        if multiplicative and figure.min() <= 0:
            return Unavailable("so few harmonics give a seasonal factor below zero")
    remainder = remove(remove(values, trend), figure[seasons])
    return Decomposition(trend, figure[seasons], remainder, figure, multiplicative, harmonics)
