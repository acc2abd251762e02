"""Drawing against time, at any length of series."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from tsident.arrays import Floats
from tsident.reading import TimeAxis
from tsident.report.figures.style import BLUE, PALE, REFERENCE, Sheet

MAX_POINTS = 4000


def time_axes(sheet: Sheet, row: int, axis: TimeAxis, label: str, wide: int = 1, last: bool = True) -> Axes:
    axes = sheet.axes(row, 0, wide)
    axes.set_title(label, loc="left", pad=3)
    axes.margins(x=0.01)
    if axis.kind == "dates":
        axes.xaxis_date()
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=float(axis.step).is_integer(), steps=[1, 2, 5, 10]))
        axes.set_xlabel(axis.name if last else "")
    return axes


def trace(axes: Axes, times: Any, values: Floats, **look: Any) -> None:
    """A line. A long one keeps the highs and lows that show at this width, and a value between two gaps gets a dot."""
    if (stride := 2 * len(values) // MAX_POINTS) > 2:
        starts = np.arange(0, len(values), stride)
        values = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]).ravel()
        times, look = np.repeat(times[starts], 2), look | {"linewidth": 0.4}
    axes.plot(times, values, **look)
    gaps = np.isnan(np.concatenate([[np.nan], values, [np.nan]]))
    if (alone := gaps[:-2] & gaps[2:] & ~gaps[1:-1]).any():
        axes.plot(times[alone], values[alone], ".", markersize=2.5, color=look.get("color"))


def band(axes: Axes, times: Any, lower: Floats, upper: Floats, colour: str = PALE, **look: Any) -> None:
    stride = -(-len(lower) // MAX_POINTS) or 1
    axes.fill_between(times[::stride], lower[::stride], upper[::stride], color=colour, linewidth=0, **look)


def spikes(axes: Axes, values: Floats, half_width: Floats | None, title: str) -> None:
    """A correlogram, or weights, from lag 1."""
    lags = np.arange(1, len(values) + 1)
    if half_width is not None:
        band(axes, lags, -half_width, half_width, step="mid")
    axes.axhline(0, **REFERENCE)
    axes.vlines(lags, 0, values, color=BLUE, linewidth=1.4 if len(lags) < 50 else 0.7)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title=title, xlabel="lag", xlim=(0, len(lags) + 1))
