"""The figures of `tsident explore`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.reading import TimeAxis
from tsident.report.figures.style import BLUE, GREY, INK, PALE, Look, Sheet, swatch
from tsident.report.figures.time_plots import band, spikes, time_axes, trace
from tsident.series.correlogram import Correlogram
from tsident.series.decomposition import Decomposition
from tsident.series.periodogram import Periodogram


def series(label: str, axis: TimeAxis, values: Floats, differenced: Floats | None) -> Figure:
    panels = {"": values} if differenced is None else {"the series": values, "differenced": differenced}
    return _stack(label, axis, panels, 2.2 if differenced is None else 1.4)


def decomposition(label: str, axis: TimeAxis, values: Floats, parts: Decomposition) -> Figure:
    seasonal = f"seasonal, {parts.harmonics} harmonic(s)" if parts.harmonics else "seasonal means"
    panels = {"the series": values, "trend": parts.trend, seasonal: parts.seasonal, "remainder": parts.remainder}
    return _stack(
        f"{label}: {'multiplicative' if parts.multiplicative else 'additive'} decomposition", axis, panels, 0.9
    )


def correlogram(label: str, found: Correlogram) -> Figure:
    sheet = Sheet(f"{label}: autocorrelations", 1, 2, (2.75, 1.9))
    spikes(sheet.axes(0, 0), found.acf, found.acf_band, "ACF")
    spikes(sheet.axes(0, 1), found.pacf, found.white_band, "PACF")
    return sheet.figure


def periodogram(label: str, found: Periodogram) -> Figure:
    raw = {"color": GREY, "linewidth": 0.6}
    key: list[tuple[str, Look]] = [
        ("raw", raw),
        (f"smoothed over {found.span}", {"color": BLUE}),
        ("95% limits", swatch(PALE)),
    ]
    sheet = Sheet(f"{label}: periodogram, highest at a period of {found.peak_period:.4g}", 1, 1, (6.0, 2.2), key=key)
    axes = sheet.axes(0, 0)
    band(axes, found.frequencies, found.lower, found.upper)
    trace(axes, found.frequencies, found.raw, **raw)
    trace(axes, found.frequencies, found.smoothed, color=BLUE)
    axes.set(yscale="log", xlabel="frequency, in cycles an observation", xlim=(0, 0.5))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], found.smoothed.min() / 300))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    return sheet.figure


def orders(label: str, criteria: Mapping[str, Floats]) -> Figure:
    size = len(next(iter(criteria.values())))
    side = max(1.7, 0.33 * size)
    sheet = Sheet(f"{label}: criteria, less their lowest", 1, len(criteria), (side, side), (0.45, 0), left=0.55)
    for column, (name, grid) in enumerate(criteria.items()):
        axes, excess = sheet.axes(0, column), grid - np.fmin.reduce(grid, axis=None)
        axes.imshow(excess, cmap="Blues_r", vmin=-2, vmax=12)
        for (p, q), value in np.ndenumerate(excess):
            text = "" if np.isnan(value) else "best" if value == 0 else f"{value:.1f}" if value < 100 else ">100"
            axes.text(q, p, text, ha="center", va="center", fontsize=7, color="white" if value < 3.5 else INK)
        axes.set(title=name, xlabel="q", ylabel="" if column else "p", xticks=range(size), yticks=range(size))
    return sheet.figure


def _stack(title: str, axis: TimeAxis, panels: Mapping[str, Floats], height: float) -> Figure:
    sheet = Sheet(title, len(panels), 1, (6.0, height), (0, 0.5), left=0.75)
    times = axis.positions()
    for row, (name, values) in enumerate(panels.items()):
        axes = time_axes(sheet, row, axis, name, last=row == len(panels) - 1)
        trace(axes, times[len(times) - len(values) :], values, color=BLUE, linewidth=1.0)
        axes.set_xlim(times[0], times[-1])
    return sheet.figure
