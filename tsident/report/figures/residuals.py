"""Residual diagnostics."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.measures.tally import Z95
from tsident.reading import TimeAxis
from tsident.report.figures.style import BLUE, INK, REFERENCE, Sheet
from tsident.report.figures.time_plots import band, spikes, time_axes, trace
from tsident.report.numbers import p_value
from tsident.series.residuals import Check, ResidualChecks
from tsident.series.screening import Unavailable


def diagnostics(title: str, axis: TimeAxis, residuals: Floats, checks: ResidualChecks) -> Figure:
    def titled(what: str, test: str, name: str) -> str:
        check = checks.checks[test]
        return (
            f"{what}\n{name} p " + f"= {p_value(check.p_value)}".replace("= <", "< ")
            if isinstance(check, Check) and check.p_value is not None
            else what
        )

    sheet = Sheet(title, 2, 3, (1.65, 1.5), (0.55, 0.9), left=0.6)
    _standardised(time_axes(sheet, 0, axis, "standardised one-step errors", wide=3), axis, residuals)
    if not isinstance(acf := checks.correlogram, Unavailable):
        axes = sheet.axes(1, 0)
        spikes(axes, acf.acf, acf.white_band, titled("ACF", "ljung_box", "Ljung-Box"))
        reach = max(0.3, *np.abs(axes.get_ylim()))  # So that rival models' figures mostly share a scale.
        axes.set_ylim(-reach, reach)
    axes, size = sheet.axes(1, 1), len(checks.ordered)
    kept = np.unique(np.clip([*range(200), *range(0, size, size // 1000 + 1), *range(size - 200, size)], 0, size - 1))
    axes.axline((0, 0), slope=1, **REFERENCE)
    axes.plot(checks.normal_quantiles[kept], checks.ordered[kept], ".", color=BLUE, markersize=3)
    axes.set(title=titled("normal QQ plot", "shapiro_wilk", "Shapiro-Wilk"), xlabel="normal quantile")
    if not isinstance(power := checks.cumulated_periodogram, Unavailable):
        axes = sheet.axes(1, 2)
        band(axes, power.frequencies, power.expected - power.band, power.expected + power.band)
        trace(axes, power.frequencies, power.cumulated, color=BLUE)
        heading = titled("cumulated periodogram", "cumulated_periodogram", "Bartlett")
        axes.set(title=heading, xlabel="frequency", xlim=(0, 0.5), ylim=(0, 1))
    return sheet.figure


def auxiliary(title: str, axis: TimeAxis, residuals: Mapping[str, Floats]) -> Figure:
    sheet = Sheet(title, len(residuals), 1, (6.0, 1.1), (0, 0.5), left=0.6)
    for row, (name, values) in enumerate(residuals.items()):
        axes = time_axes(sheet, row, axis, name, last=row == len(residuals) - 1)
        _standardised(axes, axis, values)
        axes.set_xlim(*axis.positions()[[0, -1]])
        axes.margins(y=0.1)
        if abs(values[worst := int(np.argmax(np.nan_to_num(np.abs(values))))]) > 3:
            place = (axis.positions()[worst], values[worst])
            axes.annotate(
                axis.label(worst), place, (4, 0), textcoords="offset points", va="center", fontsize=7.5, color=INK
            )
    return sheet.figure


def _standardised(axes: Axes, axis: TimeAxis, values: Floats) -> None:
    axes.axhspan(-Z95, Z95, color="#e9f2f8", linewidth=0)
    axes.axhline(0, **REFERENCE)
    trace(axes, axis.positions(), values, color=BLUE, linewidth=0.8)
