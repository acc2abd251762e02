"""An observed series with its forecast, and with its components."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.inference.defaults import Component
from tsident.measures.tally import Z95
from tsident.report.figures.style import BLUE, GREY, INK, PALE, RED, Look, Sheet, swatch
from tsident.report.figures.time_plots import MAX_POINTS, band, time_axes, trace
from tsident.series.forecasts import Forecast
from tsident.series.prepared import PreparedSeries

DATA: Look = {"color": INK, "linewidth": 0.9}
FITTED: Look = {"color": BLUE, "linewidth": 1.3}
POSTERIOR: Look = {"color": RED, "linewidth": 1.0, "linestyle": (0, (4, 2))}
PATH: Look = {"color": RED, "linewidth": 0.4, "alpha": 0.3}
ONE_STEP = "#e2e6eb"


def forecast(
    title: str,
    prepared: PreparedSeries,
    one_step: tuple[Floats, Floats],
    ahead: Forecast,
    posterior: Forecast | None,
    z: float,
) -> Figure:
    """In the data's own units, where the transform can be undone. A lone long series also gets a close-up.

    The one-step band reaches `z` standard deviations each way.
    """
    horizon, back = len(ahead.mean), prepared.back.invert if prepared.back else np.asarray
    labels = [name if prepared.back else prepared.label(j) for j, name in enumerate(prepared.names)]
    panels = [(j, max(300, 4 * horizon), label) for j, label in enumerate(labels)]
    if len(panels) == 1 and horizon and len(prepared.values) > 2 * (near := max(20, 3 * horizon // 2)):
        panels.append((0, near, f"the last {near:,} values, and the forecast"))
    key = [("data", DATA), ("one step ahead", swatch(ONE_STEP))]
    key += [("forecast", FITTED), ("limits", swatch(PALE))] * bool(horizon)
    key += [("posterior limits", POSTERIOR)] * bool(horizon and posterior)
    sheet = Sheet(title, len(panels), 1, (6.0, {1: 2.6, 2: 1.9}.get(len(panels), 1.5)), left=0.75, key=key)
    for row, (j, length, label) in enumerate(panels):
        recent = slice(-length, None)
        past, future = prepared.axis.positions()[recent], prepared.axis.future_positions(horizon)
        axes = time_axes(sheet, row, prepared.axis, label, last=row == len(panels) - 1)
        trace(axes, past, back(prepared.columns[recent, j]), zorder=3, **DATA)
        band(axes, future, back(ahead.lower[:, j]), back(ahead.upper[:, j]))
        axes.plot(future, back(ahead.median[:, j]), marker="." if horizon < 4 else "", **FITTED)
        for limit in (posterior.lower, posterior.upper) if posterior else ():
            axes.plot(future, back(limit[:, j]), **POSTERIOR)
        axes.margins(y=0.12)
        axes.set_ylim(axes.get_ylim())  # The first predictions are too vague to set the scale by.
        mean, sd = (x[recent, j] for x in one_step)
        band(axes, past, back(mean - z * sd), back(mean + z * sd), ONE_STEP)
    return sheet.figure


def components(title: str, prepared: PreparedSeries, parts: Mapping[str, Component]) -> Figure:
    names = sorted(parts, key=lambda name: parts[name].series is None)
    key = [
        ("data", {"color": GREY, "marker": ".", "linestyle": "none"}),
        ("smoothed", FITTED),
        ("95% band", swatch(PALE)),
    ]
    sheet = Sheet(
        title, len(names), 1, (6.0, 1.25), (0, 0.5), left=0.75, key=[*key, ("sampled paths", PATH | {"alpha": 0.8})]
    )
    stride = -(-len(prepared.values) // MAX_POINTS)
    times = prepared.axis.positions()
    for row, name in enumerate(names):
        part = parts[name]
        label = name if part.series is None else f"{prepared.label(part.series)} and its signal"
        axes = time_axes(sheet, row, prepared.axis, label, last=row == len(names) - 1)
        margin = Z95 * np.sqrt(np.maximum(part.variance, 0))
        band(axes, times, part.mean - margin, part.mean + margin)
        if part.series is not None:
            axes.plot(times[::stride], prepared.columns[::stride, part.series], ".", color=GREY, markersize=3, zorder=3)
        else:
            axes.plot(times[::stride], part.paths.T[::stride], **PATH)
        trace(axes, times, part.mean, **FITTED | {"linewidth": 1.0})
    return sheet.figure
