"""A corner plot: each pair of parameters below the diagonal, and each one alone on it."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsident.report.figures.style import Look, Sheet, label
from tsident.report.figures.ticks import Ticks

GAP = 0.14


class Corner:
    """Making axes costs as much as drawing them, so plots of one size share theirs. Save each before the next."""

    def __init__(
        self, title: str, names: Sequence[str], limits: Sequence[tuple[float, float]], key: Sequence[tuple[str, Look]]
    ) -> None:
        k = len(names)
        figure, panels = _frame(k)
        self.sheet = Sheet(title, k, k, (_side(k), _side(k)), (GAP, GAP), left=0.8, key=key, reuse=figure)
        self.alone = [panels[i, i] for i in range(k)]
        self.pairs = {(x, y): axes for (x, y), axes in panels.items() if x != y}
        for (x, y), axes in panels.items():
            for artist in [*axes.lines, *axes.patches]:
                artist.remove()
            axes.relim()
            axes.set_position(self.sheet.place(y, x))
            axes.set_xlim(limits[x])
            axes.set_ylim(limits[y], auto=x == y)
            axes.xaxis.label.set_text(label(names[x]) if y == k - 1 else "")
            axes.yaxis.label.set_text(label(names[y]) if x == 0 and y else "")


def _side(k: int) -> float:
    return {1: 3.0, 2: 2.2, 3: 1.7, 4: 1.35}.get(k, 1.15)


@cache
def _frame(k: int) -> tuple[Figure, dict[tuple[int, int], Axes]]:
    sheet = Sheet("", k, k, (_side(k), _side(k)), (GAP, GAP))
    panels = {(x, y): sheet.axes(y, x) for x, y in combinations_with_replacement(range(k), 2)}
    for (x, y), axes in panels.items():
        axes.xaxis.set_visible(y == k - 1)
        axes.xaxis.set_major_formatter(Ticks(overhang=GAP / 2))
        axes.yaxis.set_visible(x == 0 and y > 0)
        axes.xaxis.set_label_coords(0.5, -0.23 / _side(k))
        axes.yaxis.set_label_coords(-0.48 / _side(k), 0.5)
        axes.spines["left"].set_visible(x != y)
    return sheet.figure, panels
