"""Power curves, and forecast errors against the horizon."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from tsident.report.figures.performance import Rows, column, count_key, distinct, where, with_bars
from tsident.report.figures.style import REFERENCE, THEORY, Look, Sheet, series_look

MAX_PANELS = 12


def power(title: str, rows: Rows, along: str, level: float) -> Figure:
    """Rows have `x`, the value of `along`; `line`, which names a curve; and `panel`, which names its panel."""
    panels, lines = distinct(rows, "panel")[:MAX_PANELS], distinct(rows, "line")
    key: list[tuple[str, Look]] = [(name, series_look(i)) for i, name in enumerate(lines)]
    key.append((f"nominal size, {1 - level:.3g}", THEORY))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    sheet = Sheet(title, -(-len(panels) // columns), columns, (5.4 / max(columns, 1.3), 2.1), (0.55, 0.75), key=key)
    for p, panel in enumerate(panels):
        axes = sheet.axes(*divmod(p, columns))
        for i, name in enumerate(lines):
            part = sorted(where(rows, panel=panel, line=name), key=lambda row: row["x"])
            with_bars(axes, column(part, "x"), part, "rejection", series_look(i))
        axes.axhline(1 - level, **THEORY)
        axes.set(ylim=(0, 1.02), title=panel, xlabel=along, ylabel="" if p % columns else "share rejected")
        if along == "n":
            axes.set_xscale("log")
            axes.set_xticks(distinct(rows, "x"), [f"{n:,}" for n in distinct(rows, "x")])
            axes.xaxis.set_minor_locator(NullLocator())
    return sheet.figure


def forecasts(title: str, rows: Rows, level: float) -> Figure:
    names, sizes = distinct(rows, "estimator"), distinct(rows, "n")[:4]
    has_oracle = np.isfinite(column(rows, "oracle_rmse")).any()
    key: list[tuple[str, Look]] = [(name, series_look(i)) for i, name in enumerate(names)]
    if has_oracle:
        key.append(("the true model", THEORY))
    key += count_key(rows)
    sheet = Sheet(title, 2, len(sizes), (max(5.0 / max(len(sizes), 1.3), 1.7), 1.7), (0.55, 0.55), key=key)
    for c, n in enumerate(sizes):
        for r, (measure, label) in enumerate({"rmse": "RMSE", "coverage": f"coverage of {level:.0%} limits"}.items()):
            axes = sheet.axes(r, c)
            for i, name in enumerate(names):
                part, nudge = where(rows, n=n, estimator=name), 0.05 * (i - (len(names) - 1) / 2)
                with_bars(axes, column(part, "horizon") + nudge, part, measure, series_look(i) | {"linewidth": 0.9})
            by_estimator = [where(rows, n=n, estimator=name) for name in names]
            fullest = max(by_estimator, key=lambda part: column(part, "forecasts").sum())
            axes.plot(column(fullest, "horizon"), column(fullest, f"oracle_{measure}"), marker="_", **THEORY)
            if measure == "coverage":
                axes.axhline(level, **REFERENCE)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            axes.set(title="" if r else f"n = {n:,}", xlabel="steps ahead", ylabel="" if c else label)
    return sheet.figure
