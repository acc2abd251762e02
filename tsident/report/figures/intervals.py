"""Zip plots (Morris, White and Crowther 2019): every interval, ranked by how far it lies from the truth."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.report.figures.style import INK, RED, SKY, THEORY, Look, Sheet, label, swatch


def zipped(title: str, intervals: Mapping[str, Mapping[str, Floats]], level: float) -> Figure:
    """`intervals` are by quantity and estimator: rows of the lower limit, estimate and upper limit, less the truth."""
    estimators = list(dict.fromkeys(name for each in intervals.values() for name in each))
    key: list[tuple[str, Look]] = [("covers", swatch(SKY)), ("misses", swatch(RED)), (f"{level:.0%}", THEORY)]
    width = float(np.clip(5.6 / len(estimators), 1.15, 3.0))
    sheet = Sheet(title, len(intervals), len(estimators), (width, 1.5), (0.18, 0.62), key=key)
    for row, (quantity, by_estimator) in enumerate(intervals.items()):
        limits = np.concatenate([each[:, [0, 2]].ravel() for each in by_estimator.values()])
        reach = 1.1 * np.quantile(np.abs(limits[np.isfinite(limits)]), 0.98) or 1.0
        for position, (name, each) in enumerate(by_estimator.items()):
            axes = sheet.axes(row, estimators.index(name))
            _zip(axes, each, reach)
            axes.text(0.03, 0.03, f"{len(each):,} intervals", transform=axes.transAxes, fontsize=7, color=INK)
            axes.axhline(100 * level, **THEORY)
            axes.set(xlim=(-reach, reach), ylim=(0, 100), title=name, xlabel=f"{label(quantity)} less its truth")
            if position:
                axes.set_yticks([])
            else:
                axes.set_ylabel("centile of |error| / width")
    return sheet.figure


def _zip(axes: Axes, intervals: Floats, reach: float) -> None:
    lower, error, upper = intervals.T
    # The error over the arm that points towards the truth is over 1 just where the interval misses.
    strain = np.nan_to_num(np.abs(error) / np.where(error > 0, error - lower, upper - error))
    misses = (lower > 0) | (upper < 0)
    order = np.lexsort([strain, misses])
    lower, upper = (np.clip(limit[order], -2 * reach, 2 * reach) for limit in (lower, upper))
    centiles, covering = np.linspace(0, 100, len(order) + 1), int((~misses).sum())
    for part, colour in ((slice(0, covering), SKY), (slice(covering, len(order)), RED)):
        heights = np.repeat(centiles[part.start : part.stop + 1], 2)[1:-1]
        axes.fill_betweenx(heights, np.repeat(lower[part], 2), np.repeat(upper[part], 2), color=colour, linewidth=0)
    axes.axvline(0.0, color=INK, linewidth=0.7)
