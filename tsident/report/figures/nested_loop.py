"""Nested-loop plots (Rücker and Schwarzer 2014): every combination of a sweep along one axis."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.report.figures.maps import VERDICTS, verdict_colours, verdict_key
from tsident.report.figures.performance import Rows, column, count_key, distinct, where
from tsident.report.figures.style import GREY, INK, REFERENCE, Look, Sheet, label, series_look

LOOP_HEIGHT = 0.36  # Inches.


def nested_loop(title: str, keys: list[str], rows: Rows, references: Mapping[str, float | None]) -> Figure:
    """Rows have `varied`, a value for each key. `references` are the measures to draw, each with its ideal value."""
    combinations = sorted({tuple(row["varied"]) for row in rows})
    place = {combination: i for i, combination in enumerate(combinations)}
    names, edges = distinct(rows, "estimator"), np.arange(len(combinations) + 1)
    key: list[tuple[str, Look]] = [(name, series_look(i) | {"marker": ""}) for i, name in enumerate(names)]
    key += count_key(rows)

    loops = LOOP_HEIGHT * (len(keys) + 0.6) / 1.3
    sheet = Sheet(title, len(references) + loops, 1, (6.6, 1.3), (0, 0.15), left=0.8, key=key + verdict_key(rows))
    for r, (measure, ideal) in enumerate(references.items()):
        axes = sheet.axes(r, 0)
        for i, name in enumerate(names):
            part, heights = where(rows, estimator=name), np.full(len(combinations), np.nan)
            heights[[place[tuple(row["varied"])] for row in part]] = column(part, measure)
            axes.stairs(heights, edges, baseline=None, color=series_look(i)["color"], linewidth=1.1)
        if ideal is not None:
            axes.axhline(ideal, **REFERENCE)
        axes.set(xlim=(0, edges[-1]), xticks=[], ylabel=measure.replace("rmse", "RMSE"))

    axes = sheet.axes(len(references), 0, tall=loops)
    grades = np.full(len(combinations), np.nan)
    for row in (row for row in rows if row["finding"]):
        grades[place[tuple(row["varied"])]] = list(VERDICTS).index(row["finding"].verdict)
        if row["finding"].borderline:
            axes.plot(place[tuple(row["varied"])] + 0.5, 0.38, "o", markersize=2.5, color=INK, markerfacecolor="none")
    axes.pcolormesh(edges, [0.2, 0.55], grades[None], **verdict_colours())
    _loops(axes, keys, np.array(combinations))
    return sheet.figure


def _loops(axes: Axes, keys: list[str], combinations: Floats) -> None:
    """A staircase for each key, which shows the value that it has at each place."""
    for i, (name, values) in enumerate(zip(keys, combinations.T, strict=True)):
        levels, steps = np.unique(values, return_inverse=True)
        floor = -i - 0.85
        heights = floor + 0.4 * steps / max(len(levels) - 1, 1)
        axes.stairs(heights, np.arange(len(values) + 1), baseline=None, color=GREY, linewidth=0.9)
        shown = [f"{value:g}" for value in levels]
        listed = ", ".join(shown if len(shown) <= 10 else [*shown[:3], "…", shown[-1]])
        axes.text(0, floor + 0.47, f"{label(name)}: {listed}".replace("-", "−"), fontsize=7.5, va="bottom", color=INK)
    axes.set(xlim=(0, len(combinations)), ylim=(-len(keys), 0.6))
    axes.set_axis_off()
