"""Sweeps of the true values: curves for one parameter, heat maps for two."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from tsident.arrays import Floats
from tsident.report.figures.performance import Rows, column, distinct, log_scale, where
from tsident.report.figures.style import INK, REFERENCE, THEORY, Look, Sheet, bound_look, series_look

VERDICTS = {"identified": "#cfe6f5", "weak": "#e69f00", "unidentified": "#5c1f00"}  # Distinct in grey too.
_SWATCH: Look = {
    "marker": "s",
    "markersize": 8,
    "linestyle": "none",
    "markeredgecolor": "#7b8594",
    "markeredgewidth": 0.4,
}
_BORDERLINE: Look = {"marker": "o", "markersize": 3.5, "linestyle": "none", "color": INK, "markerfacecolor": "none"}


def curves(title: str, varied: list[str], rows: Rows, level: float) -> Figure:
    parameters, sizes = distinct(rows, "parameter"), distinct(rows, "n")
    rows = sorted(rows, key=lambda row: row["varied"])
    xs = np.unique(column(rows, "varied"))
    piled = column(rows, "boundary").any()
    key = [
        *((f"n = {n:,}", series_look(i)) for i, n in enumerate(sizes)),
        ("Cramér-Rao bound", THEORY),
        *_verdict_key(rows),
    ]
    columns = max(len(parameters), 2)
    sheet = Sheet(title, 3, columns, (max(5.6 / columns, 1.8), 1.5), (0.65, 0.65), left=0.8, key=key)
    # Values that span decades, or start at zero and then do, are evenly spaced and labelled as they are.
    steps = np.diff(xs)
    ranked = len(xs) > 2 and xs[0] >= 0 and steps.max() > 8 * steps.min()

    def panel(row: int, at: int, name: str, label: str, parameter: str, share: bool = False) -> Axes:
        axes = sheet.axes(row, at)
        for i, n in enumerate(sizes):
            part = where(rows, parameter=parameter, n=n)
            true = column(part, "varied").ravel()
            x = np.searchsorted(xs, true) if ranked else true
            axes.plot(x, column(part, name) / (column(part, "replications") if share else 1), **series_look(i))
            if name == "rmse":
                top = 3 * np.nanmax(column(rows, "rmse"), initial=0.0)
                bound = np.where(column(part, "crlb_sd") < top, column(part, "crlb_sd"), np.nan)
                axes.plot(x, bound, **bound_look(i))
        axes.set(xlabel=f"true {varied[0]}", title=label)
        if ranked:
            _ticks(axes.set_xticks, xs)
        return axes

    for j, parameter in enumerate(parameters):
        log_scale(panel(0, j, "rmse", f"RMSE of {parameter}", parameter))
        panel(1, j, "coverage", f"coverage of {parameter}", parameter).axhline(level, **REFERENCE)
    if piled:
        panel(2, 1, "boundary", "share on the boundary", parameters[0], share=True).set_ylim(bottom=0)
    axes = sheet.axes(2, 0)
    places = [(row["varied"][0], row["n"]) for row in rows]
    _verdicts(axes, rows, places)
    axes.set(xlabel=f"true {varied[0]}", ylabel="n")
    return sheet.figure


def heat(title: str, varied: list[str], rows: Rows, level: float) -> Figure:
    parameters = distinct(rows, "parameter")
    sheet = Sheet(title, 2, len(parameters) + 1, (2.0, 2.0), (1.15, 0.75), left=0.75, key=_verdict_key(rows), right=0.3)
    for j, parameter in enumerate(parameters):
        part = where(rows, parameter=parameter)
        places = [tuple(row["varied"]) for row in part]
        scales: dict[str, tuple[str, Any, str]] = {
            "rmse": (f"RMSE of {parameter}", LogNorm(), "cividis_r"),
            "coverage": (
                f"coverage of {parameter}",
                Normalize(np.nanmin([*column(rows, "coverage"), level - 0.15]), 1),
                "cividis",
            ),
        }
        for r, (name, (label, norm, colours)) in enumerate(scales.items()):
            axes = sheet.axes(r, j)
            axes.set(title=label, xlabel=f"true {varied[0]}", ylabel=f"true {varied[1]}")
            grid = _grid(part, places, lambda row, name=name: row[name] if row[name] > 0 or name != "rmse" else np.nan)  # type: ignore[misc]
            if np.isnan(grid[2]).all():
                continue
            bar = sheet.figure.colorbar(
                _cells(axes, grid, norm=norm, cmap=colours), cax=axes.inset_axes((1.04, 0, 0.05, 1))
            )
            bar.outline.set_visible(False)
            if name == "coverage":
                bar.ax.axhline(level, color="black", linewidth=1.2)
            else:
                bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if norm.vmax < 300 * norm.vmin else (1,)))
                bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                bar.ax.yaxis.set_minor_locator(NullLocator())
    axes = sheet.axes(0, len(parameters))
    _verdicts(axes, rows, [tuple(row["varied"]) for row in rows])
    axes.set(xlabel=f"true {varied[0]}", ylabel=f"true {varied[1]}")
    return sheet.figure


def _grid(
    rows: Rows, places: list[tuple[float, float]], value: Callable[[Any], float]
) -> tuple[Floats, Floats, Floats]:
    xs, ys = (np.unique(axis) for axis in zip(*places, strict=True))
    cells = np.full((len(ys), len(xs)), np.nan)
    for row, (x, y) in zip(rows, places, strict=True):
        cells[np.searchsorted(ys, y), np.searchsorted(xs, x)] = value(row)
    return xs, ys, cells


def _verdict_key(rows: Rows) -> list[tuple[str, Look]]:
    findings = [row["finding"] for row in rows if row["finding"]]
    key = [(name, _SWATCH | {"color": colour}) for name, colour in VERDICTS.items() if findings]
    if any(finding.borderline for finding in findings):
        key.append(("borderline", _BORDERLINE))
    return key


def _verdicts(axes: Axes, rows: Rows, places: list[tuple[float, float]]) -> None:
    """A cell for each verdict, with a ring in those that are borderline."""
    if not any(row["finding"] for row in rows):
        axes.set_visible(False)
        return
    grades = _grid(rows, places, lambda row: list(VERDICTS).index(row["finding"].verdict) if row["finding"] else np.nan)
    colours = ListedColormap(list(VERDICTS.values()))
    _cells(axes, grades, cmap=colours, vmin=-0.5, vmax=2.5, edgecolors="white", linewidth=0.4)
    doubts = _grid(rows, places, lambda row: bool(row["finding"] and row["finding"].borderline))[2]
    y, x = np.nonzero(doubts == 1)
    axes.plot(x, y, **_BORDERLINE)
    axes.set_title("verdict")


def _cells(axes: Axes, grid: tuple[Floats, Floats, Floats], **look: Any) -> Any:
    """Every value of the sweep gets a cell of the same size."""
    xs, ys, cells = grid
    mesh = axes.pcolormesh(np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5, cells, **look)
    _ticks(axes.set_xticks, xs)
    _ticks(axes.set_yticks, ys)
    return mesh


def _ticks(set_ticks: Callable[..., Any], values: Floats) -> None:
    stride = -(-len(values) // 6)
    set_ticks(range(0, len(values), stride), [f"{value:g}".replace("-", "−") for value in values[::stride]])
