"""Estimators side by side, and their error against the sample size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from tsident.arrays import Floats
from tsident.measures.tally import Z95
from tsident.report.figures.style import REFERENCE, THEORY, Look, Sheet, bound_look, label, series_look

Rows = Sequence[Mapping[str, Any]]


def column(rows: Rows, name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)


def distinct(rows: Rows, name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows))


def where(rows: Rows, **wanted: Any) -> Rows:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def count_key(rows: Rows) -> list[tuple[str, Look]]:
    """A key's entry that says how many intervals each of the rows' coverages is over."""
    counts = [row["intervals"] for row in rows if np.isfinite(row.get("coverage", np.nan))]
    if not counts:
        return []
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))
    return [(f"coverage is of {span} intervals", {"linestyle": "none"})]


def estimators(title: str, rows: Rows, parameters: list[str], level: float) -> Figure:
    names, sizes = distinct(rows, "estimator"), distinct(rows, "n")
    measures = {"bias": "bias", "rmse": "RMSE", "coverage": f"coverage of {level:.0%} intervals"}
    if np.isnan(column(rows, "bias")).all():
        measures = {"mean": "mean", "sd": "SD"}
    key: list[tuple[str, Look]] = [(f"n = {n:,}", series_look(i) | {"linestyle": "none"}) for i, n in enumerate(sizes)]
    key += [("Cramér-Rao bound", THEORY)] * bool(np.isfinite(column(rows, "crlb_sd")).any())
    key += count_key([row for row in rows if row["parameter"] in parameters])
    height = max(
        0.5, 0.075 * max(len(label(name)) for name in parameters) - 0.3, len(names) * (0.1 + 0.045 * len(sizes))
    )
    left = 0.55 + 0.066 * max(map(len, names))
    sheet = Sheet(title, len(parameters), len(measures), (1.7, height), (0.28, 0.38), left, key=key)
    for r, parameter in enumerate(parameters):
        _, y = sheet.corner_of(r, 0)
        sheet.figure.text(
            *sheet.at(0.22, y + height / 2), label(parameter), rotation=90, ha="center", va="center", weight="bold"
        )
        for c, (measure, heading) in enumerate(measures.items()):
            axes = sheet.axes(r, c)
            for i, n in enumerate(sizes):
                part, look = where(rows, parameter=parameter, n=n), series_look(i)
                places = [names.index(row["estimator"]) + 0.6 * (i + 0.5) / len(sizes) - 0.3 for row in part]
                with_bars(axes, np.array(places), part, measure, look | {"linestyle": "none"}, across=True)
                if measure in ("rmse", "sd"):  # Estimators that fit different structures have different bounds.
                    lines = np.array([names.index(row["estimator"]) for row in part])
                    axes.vlines(column(part, "crlb_sd"), lines - 0.5, lines + 0.5, **_dashes(i))
            if measure in ("bias", "coverage"):
                axes.axvline(level if measure == "coverage" else 0.0, **REFERENCE)
            axes.set(ylim=(len(names) - 0.5, -0.5), title="" if r else heading)
            axes.set_yticks(range(0 if c else len(names)), [] if c else names)
    return sheet.figure


def rmse_against_n(title: str, rows: Rows, parameters: list[str]) -> Figure:
    names, sizes = distinct(rows, "estimator"), sorted(distinct(rows, "n"))
    measure = "sd" if np.isnan(column(rows, "bias")).all() else "rmse"
    key = [(name, series_look(i) | {"linewidth": 0.9}) for i, name in enumerate(names)]
    key += [("Cramér-Rao bound", THEORY)] * bool(np.isfinite(column(rows, "crlb_sd")).any())
    columns = 2 if len(parameters) == 4 else min(len(parameters), 3)
    sheet = Sheet(title, -(-len(parameters) // columns), columns, (5.2 / max(columns, 2), 1.8), (0.6, 0.7), key=key)
    for i, parameter in enumerate(parameters):
        axes = sheet.axes(*divmod(i, columns))
        part = sorted(where(rows, parameter=parameter), key=lambda row: row["n"])
        for e, name in enumerate(names):
            own = where(part, estimator=name)
            nudge = 1.02 ** (e - (len(names) - 1) / 2)  # So that equal estimators do not hide one another.
            with_bars(axes, column(own, "n") * nudge, own, measure, series_look(e) | {"linewidth": 0.9})
        bounds = np.array([_bound(where(part, n=n)) for n in sizes])
        ends = np.array([0.8 * sizes[0], *sizes, 1.25 * sizes[-1]])
        axes.plot(ends, [bounds[0] / 0.8**0.5, *bounds, bounds[-1] / 1.25**0.5], zorder=1, **THEORY)
        axes.set(xscale="log", title=label(parameter), xlabel="n", ylabel="" if i % columns else measure.upper())
        axes.set_xticks(sizes, [f"{n:,}" for n in sizes])
        axes.xaxis.set_minor_locator(NullLocator())
        log_scale(axes)
    return sheet.figure


def _dashes(index: int) -> Look:
    look = bound_look(index)
    return {"colors": look["color"], "linestyles": [look["linestyle"]], "linewidths": look["linewidth"]}


def _bound(rows: Rows) -> float:
    """That of the first estimator that has one."""
    return next((row["crlb_sd"] for row in rows if not np.isnan(row["crlb_sd"])), np.nan)


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers on it, if the data span enough for one."""
    low, high = axes.dataLim.intervaly
    if 0 < 1.8 * low < high < np.inf:
        axes.set_yscale("log")
        steps = (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 300 * low else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_locator(NullLocator())


def with_bars(axes: Axes, places: Floats, rows: Rows, measure: str, look: Look, across: bool = False) -> None:
    values, margins = column(rows, measure), Z95 * column(rows, f"{measure}_mcse")
    bars = np.repeat(places, 3), np.column_stack([values - margins, values + margins, values * np.nan]).ravel()
    order = slice(None, None, -1 if across else 1)
    axes.plot(*bars[order], color=look["color"], linewidth=0.9)
    axes.plot(*(places, values)[order], **look)
