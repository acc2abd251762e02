"""Corner plots: of an estimator's scatter, of a posterior, and of both beside theory."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.measures import density
from tsident.measures.posterior import Posteriors
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.report.figures.corner import Corner
from tsident.report.figures.style import BLUE, INK, MEAN, PALE, RED, THEORY, TRUTH, Look, label
from tsident.report.numbers import brief, fixed

MAX_POINTS = 2000
CONTOUR: Look = {"color": BLUE, "linewidth": 1.3}
POSTERIOR: Look = {"color": RED, "linewidth": 1.5, "linestyle": (0, (1, 0.8))}
TRUE_LINE: Look = {"color": INK, "linewidth": 0.9}
OTHERS: Look = {"color": RED, "linewidth": 0.5, "alpha": 0.3}


def estimates(title: str, fits: Tally, theory: Theory, shown: list[int]) -> Figure:
    key = [("mean", MEAN), ("95% of estimates", CONTOUR)]
    if np.isfinite(theory.sd[shown]).any():
        key.append(("Cramér-Rao, 95%", THEORY))
    if fits.used < fits.tried:
        title += f" ({fits.tried - fits.used:,} of {fits.tried:,} fits failed)"
    given = [name for name, count in zip(fits.model.parameters, fits.values.count, strict=False) if count]
    title += _of_more(shown, given)
    corner, limits = _cloud(title, fits.names, fits.sample, fits.truth, fits.mean, shown, key, theory)
    _draw_theory(corner, theory, shown, limits)
    return corner.sheet.figure


def posterior(title: str, names: Sequence[str], draws: Floats, truth: Floats, shown: list[int]) -> Figure:
    flat, title = draws.reshape(-1, draws.shape[2]), title + _of_more(shown, names)
    key = [("posterior mean", MEAN), ("95% of draws", CONTOUR)]
    return _cloud(title, names, flat, truth, flat.mean(axis=0), shown, key)[0].sheet.figure


def comparison(title: str, which: str, theory: Theory, fits: Tally, posteriors: Posteriors, shown: list[int]) -> Figure:
    assert posteriors.first is not None
    names = [fits.model.parameters[j] for j in shown]
    simulated, drawn = fits.sample[:, shown], posteriors.first.reshape(-1, len(fits.truth))[:, shown]
    limits = [
        density.view_range(
            simulated[:, i], *density.view_range(drawn[:, i]), theory.values[j], *_ends(theory, j, simulated[:, i])
        )
        for i, j in enumerate(shown)
    ]
    key = [("simulation", CONTOUR), (f"posterior, {which}", POSTERIOR)]
    if np.isfinite(theory.sd[shown]).any():
        key.insert(0, ("theory", THEORY))
    if posteriors.others:
        key.append(("other series' posteriors", OTHERS | {"alpha": 0.7}))
    if len(shown) > 1 and np.isfinite(fits.truth[shown]).any():
        key.append(("truth", TRUTH))
    corner = Corner(f"{title}: theory, simulation and posterior", names, limits, key)
    _draw_theory(corner, theory, shown, limits)
    for (x, y), axes in corner.pairs.items():
        axes.plot(*density.contour(simulated[:, [x, y]]).T, **CONTOUR)
        axes.plot(*density.contour(drawn[:, [x, y]]).T, **POSTERIOR)
        axes.plot(*fits.truth[[shown[x], shown[y]]], **TRUTH)
    for i, axes in enumerate(corner.alone):
        axes.plot(*density.density(simulated[:, i], limits[i]), **CONTOUR)
        axes.plot(*density.density(drawn[:, i], limits[i]), **POSTERIOR)
        top = 1.5 * axes.get_ylim()[1] if posteriors.others else None
        if curves := [np.column_stack(density.density(other[:, shown[i]], limits[i])) for other in posteriors.others]:
            axes.plot(*np.vstack([np.vstack([curve, [np.nan] * 2]) for curve in curves]).T, zorder=1, **OTHERS)
        axes.set_ylim(0, top)
    _add_numbers(corner, theory, fits, posteriors, shown)
    return corner.sheet.figure


def _add_numbers(corner: Corner, theory: Theory, fits: Tally, posteriors: Posteriors, shown: list[int]) -> None:
    """A table of SDs and the strongest correlations, in the empty upper corner."""
    names, sheet, across = [label(name) for name in fits.names], corner.sheet, posteriors.across()
    if len(shown) < 2:
        return
    sds = (theory.sd, fits.sd, across["posterior_sd"].to_numpy())
    correlations = (theory.correlation, fits.correlation, posteriors.correlation)
    pairs = sorted(
        ((i, j) for i in shown for j in shown if i < j), key=lambda pair: -abs(np.nan_to_num(fits.correlation[pair]))
    )
    rows: list[tuple[str, ...]] = [("SD", "theory", "simulation", "posterior")]
    rows += [(names[j], *(brief(sd[j], 2) for sd in sds)) for j in shown]
    rows += [("correlation", "", "", "")]
    rows += [(f"{names[i]}, {names[j]}", *(fixed(c[i, j]) for c in correlations)) for i, j in pairs[:3]]
    for column, (texts, colour) in enumerate(zip(zip(*rows, strict=True), (INK, INK, BLUE, RED), strict=True)):
        place = sheet.at(sheet.width - 0.2 - 0.68 * (3 - column), sheet.top + 0.15 * len(rows))
        sheet.figure.text(*place, "\n".join(texts), ha="right", fontsize=7.5, color=colour, linespacing=1.4)


def _of_more(shown: list[int], names: Sequence[str]) -> str:
    return f"; the {len(shown)} most entangled of {len(names)} parameters" if len(shown) < len(names) else ""


def _cloud(
    title: str,
    names: Sequence[str],
    sample: Floats,
    truth: Floats,
    mean: Floats,
    shown: list[int],
    key: list[tuple[str, Look]],
    theory: Theory | None = None,
) -> tuple[Corner, list[tuple[float, float]]]:
    sample, truth, mean = sample[:, shown], truth[shown], mean[shown]
    limits = [density.view_range(sample[:, i], truth[i], *_ends(theory, j, sample[:, i])) for i, j in enumerate(shown)]
    contours = {pair: density.contour(sample[:, pair]) for pair in combinations(range(len(shown)), 2)}
    if not any(map(len, contours.values())):
        key = [(name, look) for name, look in key if look is not CONTOUR]
    if np.isfinite(truth).any():
        key = [("truth", TRUTH if contours else TRUE_LINE), *key]

    corner = Corner(title, [names[j] for j in shown], limits, key)
    points = sample[:: -(-len(sample) // MAX_POINTS)]
    for (x, y), axes in corner.pairs.items():
        axes.plot(points[:, x], points[:, y], ".", color="#5d88a8", markersize=2.6, markeredgewidth=0, alpha=0.45)
        axes.plot(*contours[x, y].T, **CONTOUR)
        axes.plot(truth[x], truth[y], **TRUTH)
        axes.plot(mean[x], mean[y], **MEAN)
    bins = int(np.clip(np.sqrt(len(sample)), 8, 50))
    for i, axes in enumerate(corner.alone):
        heights, edges = density.bars(sample[:, i], limits[i], bins)
        axes.stairs(heights, edges, fill=True, color=PALE)
        axes.axvline(truth[i], **TRUE_LINE)
        axes.plot(mean[i], 0, clip_on=not limits[i][0] < mean[i] < limits[i][1], **MEAN)
        axes.set_ylim(0, 1.15 * heights.max() or 1.0)
    return corner, limits


def _ends(theory: Theory | None, j: int, sample: Floats) -> list[float]:
    """Where the Cramér-Rao ellipse ends, unless showing all of it would squash the sample."""
    if theory is None or not (reach := density.CHI2_95**0.5 * theory.sd[j]) < np.ptp(sample):
        return []
    return [theory.values[j] - reach, theory.values[j] + reach]


def _draw_theory(corner: Corner, theory: Theory, shown: list[int], limits: list[tuple[float, float]]) -> None:
    for (x, y), axes in corner.pairs.items():
        pair = [shown[x], shown[y]]
        axes.plot(*density.ellipse(theory.values[pair], theory.covariance[np.ix_(pair, pair)]).T, zorder=5, **THEORY)
    for i, j in enumerate(shown):
        if np.isfinite(theory.sd[j]):
            axes = corner.alone[i]
            grid, heights = density.normal_density(theory.values[j], theory.sd[j], limits[i])
            axes.plot(grid, heights, **THEORY)
            if not axes.get_autoscaley_on():
                top = axes.get_ylim()[1]
                axes.set_ylim(0, min(max(top, 1.05 * heights.max()), 2 * top))
