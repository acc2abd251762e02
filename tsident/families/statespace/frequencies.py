"""The values of a parameter that sets a wave's frequency, be it written as a frequency, a period or their logarithm.

A frequency is measured by the angle that its wave sweeps from the first time to the last, which has no units.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.families.statespace.ranges import Range

MULTIPLES = np.geomspace(1e-9, 1e12, 211)  # Of the parameter's size. They bracket the value that sweeps any angle.
HALVINGS = 52
MOST_EACH = 8  # Half cycles over the series, for each observation. Uneven times have no highest frequency of their own.
FINEST = 200  # Values to a half cycle.
PADDING = 4  # Of the periodogram: its frequencies to each Fourier frequency.


class Frequency:
    def __init__(
        self, swept: Callable[[Floats], Floats], times: Floats, fineness: float, limit: Range, size: float
    ) -> None:
        """`swept` gives the angles for some values, and `times` (n,) run from 0 to 1.

        The grid has `fineness` values to each half cycle. `limit` and `size` are the parameter's range and likely size.
        """
        self.swept, self.times, self.limit = swept, times, limit
        self.fineness = min(int(np.ceil(fineness - 1e-6)), FINEST)
        gaps = np.diff(np.sort(times))
        gaps = gaps[gaps > 1e-9]
        steps = gaps / gaps.min()
        self.has_aliases = bool(np.abs(steps - steps.round()).max() < 1e-4) and steps.sum() < 1e3 * len(times)
        self.nyquist = np.pi * (steps.round().sum() if self.has_aliases else 1 / np.quantile(gaps, 0.25))

        # From the largest down, so that a positive value is found before its negative.
        values = np.concatenate([size * MULTIPLES, -size * MULTIPLES, [limit.lower, limit.upper]])
        self._values = np.unique(values[np.isfinite(values) & (values >= limit.lower) & (values <= limit.upper)])[::-1]
        self._angles = swept(self._values)

    @cached_property
    def grid(self) -> Floats:
        """From the lowest frequency in the range up, with no two that are aliases."""
        lowest, highest, most = np.nanmin(self._angles), np.nanmax(self._angles), np.pi * MOST_EACH * len(self.times)
        whole_range = self.limit.is_interval and highest - lowest < most
        width = highest - lowest if whole_range else min(self.nyquist * (1 + self.has_aliases), most)
        step = np.pi / self.fineness
        angles = step * (np.arange(lowest // step, (lowest + width) // step + 1) + 0.5)
        values = self._solved(angles)
        angles, values = angles[~np.isnan(values)], values[~np.isnan(values)]
        _, first = np.unique(self._lowest_alias(angles) // step, return_index=True)
        if len(first) < 4 and self.limit.is_interval:
            return np.linspace(self.limit.lower, self.limit.upper, 6)[1:-1]
        return values[np.sort(first)]

    def folded(self, values: Floats) -> Floats:
        """The values of their lowest positive aliases, where those are in the range."""
        lowest = self._solved(self._lowest_alias(self.swept(values)))
        return np.where(np.isnan(lowest), values, lowest)

    def periodogram(self, errors: Floats, angles: Floats) -> Floats:
        """Of one series' errors (n, p). Times are rounded onto a fine lattice, so that one FFT serves uneven ones."""
        cells = 2 ** int(np.ceil(np.log2(1.5 * angles.max() + 2)))
        places = np.round(self.times * cells).astype(np.int64)
        spread = np.array([np.bincount(places, weights=column) for column in errors.T])
        power = (np.abs(np.fft.rfft(spread, PADDING * cells)) ** 2).sum(axis=0)
        return power[np.round(angles * PADDING / (2 * np.pi)).astype(np.int64)]

    def _lowest_alias(self, angles: Floats) -> Floats:
        return np.abs((angles + self.nyquist) % (2 * self.nyquist) - self.nyquist) if self.has_aliases else angles

    def _solved(self, angles: Floats) -> Floats:
        """The largest values that sweep these angles, by bisection. NaN where the range has none."""
        ends = np.sort([self._angles[:-1], self._angles[1:]], axis=0)
        brackets = (ends[0] <= angles[:, None]) & (angles[:, None] <= ends[1])
        first = np.argmax(brackets, axis=1)
        one, other = self._values[first], self._values[first + 1]
        one_is_short = self._angles[first] < self._angles[first + 1]
        for _ in range(HALVINGS):
            middle = (one + other) / 2
            like_one = (self.swept(middle) < angles) == one_is_short
            one, other = np.where(like_one, middle, one), np.where(like_one, other, middle)
        return np.where(brackets.any(axis=1), one, np.nan)
