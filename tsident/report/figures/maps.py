"""Sweeps of the true values: curves for one parameter, heat maps for two."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from tsident.arrays import Floats
from tsident.report.figures.performance import Rows, column, count_key, distinct, log_scale, where, with_bars
from tsident.report.figures.style import INK, REFERENCE, THEORY, Look, Sheet, bound_look, label, series_look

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
    """One estimator's measures against the one varied key, with a line for each n."""
    parameters, sizes = distinct(rows, "parameter"), distinct(rows, "n")
    rows = [
        {**row} | {"piled": row["boundary"] / row["replications"]} for row in sorted(rows, key=lambda r: r["varied"])
    ]
    panels = [("rmse", f"RMSE of {label(name)}", name) for name in parameters]
    if np.isfinite(column(rows, "coverage")).any():
        panels += [("coverage", f"coverage of {label(name)}", name) for name in parameters]
    if column(rows, "piled").any():
        panels.append(("piled", "share on the boundary", parameters[0]))

    key = [(f"n = {n:,}", series_look(i)) for i, n in enumerate(sizes)]
    if np.isfinite(column(rows, "crlb_sd")).any():
        key.append(("Cramér-Rao bound", THEORY))
    key += count_key(rows)
    count, columns = len(panels) + bool(verdict_key(rows)), max(len(parameters), 2)
    size = (max(5.6 / columns, 1.8), 1.5)
    sheet = Sheet(title, -(-count // columns), columns, size, (0.65, 0.7), left=0.8, key=key + verdict_key(rows))

    along = SweepAxis(varied[0], np.unique(column(rows, "varied")))
    for p, (measure, heading, parameter) in enumerate(panels):
        axes = sheet.axes(*divmod(p, columns))
        for i, n in enumerate(sizes):
            part = where(rows, parameter=parameter, n=n)
            axes.plot(along.places(part), column(part, measure), **series_look(i))
            if measure == "rmse":  # A bound that soars near a singularity would squash the rest.
                bound, top = column(part, "crlb_sd"), 3 * np.nanmax(column(rows, "rmse"), initial=0.0)
                axes.plot(along.places(part), np.where(bound < top, bound, np.nan), **bound_look(i))
        along.name_on(axes, heading)
        _set_against_ideal(axes, measure, level)
    if verdict_key(rows):
        axes = sheet.axes(*divmod(len(panels), columns))
        _verdicts(axes, rows, [(row["varied"][0], row["n"]) for row in rows])
        axes.set(xlabel=varied[0], ylabel="n")
    return sheet.figure


def compared(title: str, varied: list[str], rows: Rows, level: float) -> Figure:
    """One quantity's measures against the one varied key: a line for each estimator, and a row for each n."""
    names, sizes = distinct(rows, "estimator"), distinct(rows, "n")
    rows = sorted(rows, key=lambda row: row["varied"])
    measures = {"bias": "bias", "rmse": "RMSE", "coverage": "coverage"}
    measures = {name: heading for name, heading in measures.items() if np.isfinite(column(rows, name)).any()}
    key = [(name, series_look(i)) for i, name in enumerate(names)] + count_key(rows)
    sheet = Sheet(title, len(sizes), len(measures), (1.9, 1.5), (0.6, 0.75), key=key)
    along = SweepAxis(varied[0], np.unique(column(rows, "varied")))
    for r, n in enumerate(sizes):
        for c, (measure, heading) in enumerate(measures.items()):
            axes = sheet.axes(r, c)
            for i, name in enumerate(names):
                part = where(rows, estimator=name, n=n)
                with_bars(axes, along.places(part), part, measure, series_look(i))
            along.name_on(axes, f"{heading}, n = {n:,}")
            _set_against_ideal(axes, measure, level)
    return sheet.figure


class SweepAxis:
    """Values that span decades, or start at zero and then do, are evenly spaced and labelled as they are."""

    def __init__(self, name: str, values: Floats) -> None:
        steps = np.diff(values)
        self.name, self.values = name, values
        self.ranked = len(values) > 2 and values[0] >= 0 and steps.max() > 8 * steps.min()

    def places(self, rows: Rows) -> Floats:
        values = column(rows, "varied").ravel()
        return np.searchsorted(self.values, values).astype(float) if self.ranked else values

    def name_on(self, axes: Axes, title: str) -> None:
        axes.set(xlabel=self.name, title=title)
        if self.ranked:
            _ticks(axes.set_xticks, self.values)


def _set_against_ideal(axes: Axes, measure: str, level: float) -> None:
    if measure == "rmse":
        log_scale(axes)
    elif measure == "piled":
        axes.set_ylim(bottom=0)
    else:
        axes.axhline(level if measure == "coverage" else 0.0, **REFERENCE)


def heat(title: str, varied: list[str], rows: Rows, level: float) -> Figure:
    parameters = distinct(rows, "parameter")
    key = verdict_key(rows) + count_key(rows)
    sheet = Sheet(title, 2, len(parameters) + 1, (2.0, 2.0), (1.15, 0.75), left=0.75, key=key, right=0.3)
    for j, parameter in enumerate(parameters):
        part = where(rows, parameter=parameter)
        places = [tuple(row["varied"]) for row in part]
        scales: dict[str, tuple[str, Any, str]] = {
            "rmse": (f"RMSE of {label(parameter)}", LogNorm(), "cividis_r"),
            "coverage": (
                f"coverage of {label(parameter)}",
                Normalize(np.nanmin([*column(rows, "coverage"), level - 0.15]), 1),
                "cividis",
            ),
        }
        for r, (name, (heading, norm, colours)) in enumerate(scales.items()):
            axes = sheet.axes(r, j)
            axes.set(title=heading, xlabel=varied[0], ylabel=varied[1])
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
    axes.set(xlabel=varied[0], ylabel=varied[1])
    return sheet.figure


def _grid(
    rows: Rows, places: list[tuple[float, float]], value: Callable[[Any], float]
) -> tuple[Floats, Floats, Floats]:
    xs, ys = (np.unique(axis) for axis in zip(*places, strict=True))
    cells = np.full((len(ys), len(xs)), np.nan)
    for row, (x, y) in zip(rows, places, strict=True):
        cells[np.searchsorted(ys, y), np.searchsorted(xs, x)] = value(row)
    return xs, ys, cells


def verdict_key(rows: Rows) -> list[tuple[str, Look]]:
    findings = [row["finding"] for row in rows if row["finding"]]
    given = {finding.verdict for finding in findings}
    key = [(name, _SWATCH | {"color": colour}) for name, colour in VERDICTS.items() if name in given]
    if any(finding.borderline for finding in findings):
        key.append(("borderline", _BORDERLINE))
    return key


def verdict_colours() -> Look:
    """For cells that hold a verdict's place in `VERDICTS`."""
    return {"cmap": ListedColormap(list(VERDICTS.values())), "vmin": -0.5, "vmax": 2.5}


def _verdicts(axes: Axes, rows: Rows, places: list[tuple[float, float]]) -> None:
    """A cell for each verdict, with a ring in those that are borderline."""
    if not any(row["finding"] for row in rows):
        axes.set_visible(False)
        return
    grades = _grid(rows, places, lambda row: list(VERDICTS).index(row["finding"].verdict) if row["finding"] else np.nan)
    _cells(axes, grades, **verdict_colours(), edgecolors="white", linewidth=min(0.4, 4 / max(grades[2].shape)))
    doubts = _grid(rows, places, lambda row: bool(row["finding"] and row["finding"].borderline))[2]
    y, x = np.nonzero(doubts == 1)
    cell = 110 / max(doubts.shape)  # In points, roughly.
    (rings,) = axes.plot(x, y, **_BORDERLINE)
    rings.set(markersize=min(3.5, cell / 2), markeredgewidth=min(1.0, cell / 8))
    axes.set_title("the model's verdict")


def _cells(axes: Axes, grid: tuple[Floats, Floats, Floats], **look: Any) -> Any:
    """Every value of the sweep gets a cell of the same size."""
    xs, ys, cells = grid
    mesh = axes.pcolormesh(np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5, cells, **look)
    _ticks(axes.set_xticks, xs)
    _ticks(axes.set_yticks, ys)
    return mesh


def _ticks(set_ticks: Callable[..., Any], values: Floats) -> None:
    texts = [f"{value:g}".replace("-", "−") for value in values]
    most = int(np.clip(26 // (max(map(len, texts)) + 1), 2, 6))  # A panel is some 26 characters wide.
    stride = -(-len(values) // most)
    set_ticks(range(0, len(values), stride), texts[::stride])
