"""Whether a series can bear a statistic, and the answer given when it cannot.

Every statistic in this package returns its result or an `Unavailable`, so that one short or constant series costs a
report a line and not the whole page.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats

# Variation below this share of the values' size is what rounding alone leaves.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Unavailable:
    reason: str  # completes "not available, because ..."

    def __str__(self) -> str:
        return f"not available, because {self.reason}"


def screen(values: Floats, at_least: int) -> Unavailable | None:
    """The reason, if there is one, why these values are too few or too alike."""
    present = values[~np.isnan(values)]
    if np.isinf(present).any():
        return Unavailable("a value is infinite")
    if present.size < at_least:
        return Unavailable(f"it needs {at_least} values and has {present.size}")
    if np.ptp(present) <= ROUNDING * np.abs(present).max():
        return Unavailable("the values are all the same")
    return None


def standardise(values: Floats) -> Floats:
    """Mean 0 and variance 1, so that no tolerance downstream depends on the data's units. Gaps stay."""
    centred = values - np.nanmean(values)
    centred /= np.nanmax(np.abs(centred))  # first, or the squares of extreme units overflow
    return centred / np.nanstd(centred)


def bridge_gaps(values: Floats) -> Floats:
    """Gaps filled by straight lines between their neighbours."""
    times, present = np.arange(values.size), ~np.isnan(values)
    return np.where(present, values, np.interp(times, times[present], values[present]))
