"""The look of every figure: colour-blind safe (Okabe and Ito), and told apart by line and marker in print."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tsident.report.figures.ticks import Ticks
from tsident.report.labels import Labels

BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2430", "#7b8594", "#b9d7ea"
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)
_MARKERS = "os^Dv<>PXh*p"

Look = dict[str, Any]
TRUTH: Look = {"color": INK, "marker": "+", "markersize": 10, "markeredgewidth": 1.6, "linestyle": "none", "zorder": 6}
MEAN: Look = {
    "color": RED,
    "marker": "D",
    "markersize": 4,
    "markeredgecolor": "white",
    "markeredgewidth": 0.5,
    "linestyle": "none",
    "zorder": 7,
}
THEORY: Look = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 1.1}
REFERENCE: Look = {"color": GREY, "linewidth": 0.8, "zorder": 1}

_SETTINGS = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titley": 1.0,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # Users' names are text, dollar signs and all.
    "pdf.fonttype": 42,
    "svg.hashsalt": "tsident",
    **{f"{axis}tick.major.{key}": value for axis in "xy" for key, value in (("size", 2.5), ("width", 0.6), ("pad", 2))},
}


_LABELS: ContextVar[Labels] = ContextVar("labels")


def label(name: str) -> str:
    """What the figure being drawn calls this parameter."""
    return _LABELS.get(Labels())(name)


@contextmanager
def applied(labels: Labels) -> Iterator[None]:
    """These settings over matplotlib's defaults, whatever the user's own are."""
    _LABELS.set(labels)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS | {"font.family": ["DejaVu Sans", *_more_scripts()]})  # type: ignore[arg-type]
        yield


@cache
def _more_scripts() -> list[str]:
    """Installed fonts for the Chinese, Japanese and Korean letters that matplotlib's own lacks."""
    known = "Noto Sans CJK|Source Han Sans|WenQuanYi|PingFang|Hiragino Sans|Microsoft YaHei|Yu Gothic|Malgun Gothic"
    return sorted({font.name for font in fontManager.ttflist if re.match(known, font.name)})[:4]


def series_look(index: int) -> Look:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def bound_look(index: int) -> Look:
    """The bound that goes with a series."""
    return THEORY | {"color": series_look(index)["color"], "linewidth": 0.8}


def swatch(colour: str) -> Look:
    """How a filled area appears in a key."""
    return {"color": colour, "linewidth": 6, "solid_capstyle": "butt"}


class Sheet:
    """A figure with a title and a grid of panels, laid out in inches: a fixed layout is much quicker to draw."""

    def __init__(
        self,
        title: str,
        rows: float,
        columns: int,
        panel: tuple[float, float] = (2.0, 1.5),
        gap: tuple[float, float] = (0.6, 0.6),
        left: float = 0.7,
        right: float = 0.25,
        key: Sequence[tuple[str, Look]] = (),
        reuse: Figure | None = None,
    ) -> None:
        self.panel, self.gap, self.left = panel, gap, left
        self.width = max(left + columns * (panel[0] + gap[0]) - gap[0] + right, 4.6)
        lines = textwrap.wrap(title, int(self.width * 11.5)) or [""]
        widths = [0.45 + 0.066 * len(label) for label, _ in key] or [1.0]
        across = len(widths) if sum(widths) < self.width else max(1, int((self.width - 0.15) / max(widths)))
        heading = 0.17 + 0.18 * len(lines)
        self.top = heading + 0.18 * -(-len(key) // across) + 0.33
        self.height = self.top + rows * (panel[1] + gap[1]) - gap[1] + 0.55
        self.figure = reuse or Figure()
        self.figure.set_size_inches(self.width, self.height)
        for old in [*self.figure.texts, *self.figure.legends]:
            old.remove()
        self.figure.text(*self.at(0.15, 0.12), "\n".join(lines), va="top", fontsize=10, fontweight="bold", color=INK)
        if key:
            handles, labels = [Line2D([], [], **look) for _, look in key], [label for label, _ in key]
            placing: Look = {
                "loc": "upper left",
                "bbox_to_anchor": self.at(0.15, heading),
                "borderaxespad": 0,
                "borderpad": 0,
            }
            self.figure.legend(handles, labels, ncols=across, columnspacing=1.4, handletextpad=0.5, **placing)

    def at(self, x: float, y: float) -> tuple[float, float]:
        """Figure coordinates of a point, from inches right of and below the top left corner."""
        return x / self.width, 1 - y / self.height

    def corner_of(self, row: float, column: float) -> tuple[float, float]:
        """A panel's top left corner, in inches."""
        return self.left + column * (self.panel[0] + self.gap[0]), self.top + row * (self.panel[1] + self.gap[1])

    def place(self, row: float, column: float, wide: float = 1, tall: float = 1) -> tuple[float, float, float, float]:
        """A panel's left, bottom, width and height, as shares of the figure."""
        x, y = self.corner_of(row, column)
        width, height = (
            span * (size + gap) - gap for span, size, gap in zip((wide, tall), self.panel, self.gap, strict=True)
        )
        return *self.at(x, y + height), width / self.width, height / self.height

    def axes(self, row: float, column: float, wide: float = 1, tall: float = 1) -> Axes:
        place = self.place(row, column, wide, tall)
        axes, width, height = self.figure.add_axes(place), place[2] * self.width, place[3] * self.height
        axes.xaxis.set_major_locator(MaxNLocator(max(3, int(width * 1.8 + 1e-6)), steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(max(3, int(height * 3 + 1e-6)), steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(Ticks())
        axes.yaxis.set_major_formatter(Ticks())
        return axes
