"""Profile likelihoods and likelihood contours of one series."""

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.estimators.estimator import Estimator
from tsident.inference.model import Model
from tsident.measures.tally import RIVAL_GAP
from tsident.report.figures.style import BLUE, GREY, INK, MEAN, REFERENCE, THEORY, TRUTH, Look, Sheet, label
from tsident.series import likelihood_surface
from tsident.study.chunks import Source

REGIONS = {"99%": 4.605, "95%": 2.996, "80%": 1.609, "50%": 0.693}  # Half of chi-squared on two degrees of freedom.
SHADES = ["#e3eef6", "#b9d7ea", "#7db6d9", "#3b8fc3"]
FLOOR = -6.0


def profiles(
    title: str, model: Model, series: tuple[Source, int], truth: Floats, shown: list[int], ridge: tuple[int, int] | None
) -> Figure | None:
    batch = series[0].series(range(series[1], series[1] + 1))
    if Estimator("exact_ml").screen(model, batch).status[0] or not (
        found := likelihood_surface.profiles(model, batch[0], shown, ridge)
    ):
        return None
    drawn = list(found.curves)
    key: list[tuple[str, Look]] = [("profile", {"color": BLUE})]
    if np.isfinite(found.se[drawn]).any():
        key.append(("Wald's parabola", THEORY))
    key += [("95% cut-off", REFERENCE), ("maximum", MEAN)]
    if np.isfinite(truth[drawn]).any():
        key.append(("truth", TRUTH))
    names, columns = [label(name) for name in model.parameters], -(-len(drawn) // 2)
    sheet = Sheet(
        title, min(len(found.curves), 2), columns + 2 * bool(found.pair), (1.45, 1.3), (0.45, 0.55), left=0.6, key=key
    )
    for i, (j, (grid, heights)) in enumerate(found.curves.items()):
        axes = sheet.axes(*divmod(i, columns))
        axes.axhline(-RIVAL_GAP, **REFERENCE)
        axes.plot(grid, heights, color=BLUE)
        axes.plot(grid, -0.5 * ((grid - found.estimate[j]) / found.se[j]) ** 2, **THEORY)
        axes.plot(found.estimate[j], 0, **MEAN)
        axes.plot(truth[j], FLOOR + 0.5, **TRUTH)
        axes.set(xlabel=names[j], ylim=(FLOOR, 0.4), ylabel="" if i % columns else "log-likelihood")
    if found.pair and found.surface and np.isfinite(found.surface[2]).any():
        axes, pair = sheet.axes(0, columns + 0.15, 1.85, 2), list(found.pair)
        x, y, heights = found.surface
        levels = [*(-np.array(list(REGIONS.values()))), 0.1]
        axes.contourf(x, y, heights, levels, colors=SHADES)
        axes.contour(x, y, heights, levels[1:2], colors=INK, linewidths=0.8, linestyles="solid")
        axes.plot(*found.estimate[pair], **MEAN)
        axes.plot(*truth[pair], **TRUTH)
        axes.set(xlabel=names[pair[0]], ylabel=names[pair[1]])
        axes.set_title("50%, 80%, 95% (outlined) and 99% regions", color=GREY, fontsize=7.5)
    return sheet.figure
