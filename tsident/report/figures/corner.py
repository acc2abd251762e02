"""A corner plot: each pair of parameters below the diagonal, and each one alone on it."""

from collections.abc import Sequence
from itertools import combinations

from matplotlib.axes import Axes

from tsident.report.figures.style import Look, Sheet


class Corner:
    def __init__(
        self, title: str, names: Sequence[str], limits: Sequence[tuple[float, float]], key: Sequence[tuple[str, Look]]
    ) -> None:
        k = len(names)
        side = {1: 3.0, 2: 2.2, 3: 1.7, 4: 1.35}.get(k, 1.15)
        self.sheet = Sheet(title, k, k, (side, side), (0.14, 0.14), key=key)
        self.alone: list[Axes] = [self.sheet.axes(i, i) for i in range(k)]
        self.pairs: dict[tuple[int, int], Axes] = {(x, y): self.sheet.axes(y, x) for x, y in combinations(range(k), 2)}
        for (x, y), axes in {**self.pairs, **{(i, i): axes for i, axes in enumerate(self.alone)}}.items():
            axes.set_xlim(limits[x])
            if y == k - 1:
                axes.set_xlabel(names[x])
            else:
                axes.set_xticks([])
            if x != y:
                axes.set_ylim(limits[y])
            if x == 0 and y:
                axes.set_ylabel(names[y])
            else:
                axes.set_yticks([])
            axes.spines["left"].set_visible(x != y)
