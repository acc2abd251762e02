"""Tick labels. matplotlib puts a shared power of ten or offset at the end of the axis, where it runs into the label."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter


class Ticks(Formatter):
    """Each label has its own power of ten, and counts from `origin`."""

    origin = 0.0

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x - self.origin:g}")

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if len(values) < 2:
            return [self(x) for x in values]
        shown, step = np.array(values) - self.origin, np.abs(np.diff(values)).min()
        power = math.floor(math.log10(np.abs(shown).max()) + 1e-9)
        power = 0 if -3 < power < 5 else power
        scaled, slack = shown / 10.0**power, 1e-3 * step / 10.0**power
        decimals = next((d for d in range(12) if np.abs(scaled - scaled.round(d)).max() < slack), 12)
        rounded = scaled.round(decimals) + 0.0
        if not power:
            return [self.fix_minus(f"{x:.{decimals}f}") for x in rounded]
        # These labels are long, so a narrow panel shows every other one.
        axis: Any = self.axis
        inches = axis.axes.bbox.width / axis.axes.figure.dpi * step / abs(axis.axes.viewLim.width)
        kept = (np.round(shown / step) % 2 == 0) | (inches > 0.45 or not isinstance(axis, XAxis))
        return [
            self.fix_minus(f"{x:g}e{power}" if x else "0") if keep else ""
            for x, keep in zip(rounded, kept, strict=True)
        ]


def set_origins(figure: Figure) -> None:
    """An axis whose ticks are far from zero counts from a round number near them, which its label gives."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(ticks := axis.get_major_formatter(), Ticks):
            low, high = map(float, axis.get_view_interval())
            far = abs(low) > 1000 * abs(high - low)
            ticks.origin = round((low + high) / 2, -1 - math.floor(math.log10(abs(high - low)))) if far else 0.0
            if far:
                axis.label.set_text(f"{axis.label.get_text()} {'−' if low > 0 else '+'} {abs(ticks.origin):.15g}")
