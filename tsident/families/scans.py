"""Choosing starts from a scan of the likelihood along one line, such as that of a wave's frequency."""

import numpy as np

from tsident.arrays import Floats


def evenly(count: int) -> Floats:
    """The middles of `count` equal parts of (0, 1)."""
    return (np.arange(count) + 0.5) / count


def at_peaks(grid: Floats, heights: Floats, most: int) -> Floats:
    """The rows of `grid` (G, B, m) at the highest peaks of `heights` (G, B): (most, B, m), with NaN if fewer."""
    heights = np.where(np.isfinite(heights), heights, -np.inf)
    padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
    is_peak = (heights >= padded[:-2]) & (heights > padded[2:])
    peaks = np.where(is_peak, heights, -np.inf)
    best = np.argsort(-peaks, axis=0, kind="stable")[:most], np.arange(heights.shape[1])
    return np.where(np.isfinite(peaks[best])[..., None], grid[best], np.nan)
