"""Tick labels. matplotlib puts a shared power of ten or offset at the end of the axis, where it runs into the label."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from tsident.arrays import Bools, Floats

CHARACTER = 0.062  # Inches, at the ticks' size.
CLEAR = 0.05  # Inches between two labels.


class Ticks(Formatter):
    """Each label has its own power of ten, and counts from `origin`. It may pass its panel's side by `overhang`."""

    def __init__(self, overhang: float = math.inf) -> None:
        self.origin, self.overhang = 0.0, overhang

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
        texts = [f"{x:g}e{power}" if x else "0" for x in rounded] if power else [f"{x:.{decimals}f}" for x in rounded]
        kept = self._with_room(np.array(values), texts, step)
        return [self.fix_minus(text) if keep else "" for text, keep in zip(texts, kept, strict=True)]

    def _with_room(self, values: Floats, texts: list[str], step: float) -> Bools:
        """Along an x axis, the labels that touch neither each other nor the next panel's."""
        axis: Any = self.axis
        if axis.axis_name != "x":
            return np.ones(len(values), dtype=bool)
        width, (low, high) = axis.axes.bbox.width / axis.axes.figure.dpi, axis.get_view_interval()
        places, halves = width * (values - low) / (high - low), CHARACTER / 2 * np.array([len(text) for text in texts])
        fits = (places - halves > CLEAR / 2 - self.overhang) & (places + halves < width + self.overhang - CLEAR / 2)
        if width * step / abs(high - low) > 2 * halves.max() + CLEAR:
            return fits
        # Every other one: those that include zero, unless more of the others can be seen.
        is_even, seen = np.round((values - self.origin) / step) % 2 == 0, fits & (places >= 0) & (places <= width)
        return fits & (is_even if (seen & is_even).sum() >= (seen & ~is_even).sum() else ~is_even)


def set_origins(figure: Figure) -> None:
    """An axis whose ticks are far from zero counts from a round number near them, which its label gives."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(ticks := axis.get_major_formatter(), Ticks):
            low, high = map(float, axis.get_view_interval())
            far = abs(low) > 1000 * abs(high - low)
            ticks.origin = round((low + high) / 2, -1 - math.floor(math.log10(abs(high - low)))) if far else 0.0
            if far:
                axis.label.set_text(f"{axis.label.get_text()} {'−' if low > 0 else '+'} {abs(ticks.origin):.15g}")
