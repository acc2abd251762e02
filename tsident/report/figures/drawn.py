"""Figures for truths that are drawn anew in each replication."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.measures import density
from tsident.measures.tally import Tally
from tsident.report.figures.style import BLUE, INK, PALE, RED, REFERENCE, THEORY, Look, Sheet, label, swatch

MAX_POINTS = 2000
POINTS: Look = {"color": "#5d88a8", "marker": ".", "markeredgewidth": 0, "linestyle": "none"}
MEDIAN: Look = {"color": RED, "linewidth": 1.3}
SPREAD: Look = {"color": INK, "linewidth": 0.9}
BAND = "#e6e8ec"
Z99 = 2.576


def recovery(title: str, fits: Tally, shown: list[int]) -> Figure:
    """For each quantity: its estimates against its true values, and below, its errors against them."""
    key = [("no error", THEORY), ("median error", MEDIAN), ("90% of errors", SPREAD)]
    points: Look = POINTS | {"markersize": 2.8 if fits.used > 500 else 4.0}
    sheet = Sheet(title, 2, len(shown), (max(4.0 / len(shown), 1.9), 1.9), (0.7, 0.6), key=key)
    for i, j in enumerate(shown):
        name, both = label(fits.names[j]), ~np.isnan(fits.sample[:, j] + fits.sample_truths[:, j])
        truths, estimates = fits.sample_truths[both, j], fits.sample[both, j]
        errors, ends = estimates - truths, density.view_range(truths)

        axes = sheet.axes(0, i)
        axes.plot(truths[:MAX_POINTS], estimates[:MAX_POINTS], alpha=0.7, **points)
        axes.plot(ends, ends, **THEORY)
        axes.set(xlim=ends, ylim=density.view_range(estimates, *ends), title=name, xlabel="truth", ylabel="estimate")

        axes = sheet.axes(1, i)
        axes.plot(truths[:MAX_POINTS], errors[:MAX_POINTS], alpha=0.5, **points)
        axes.axhline(0.0, **THEORY)
        places, (low, median, high) = _running_quantiles(truths, errors)
        axes.plot(places, median, **MEDIAN)
        axes.plot(places, low, places, high, **SPREAD)
        axes.set(xlim=ends, ylim=density.view_range(errors, 0.0), xlabel="truth", ylabel="error")
    return sheet.figure


def ranks(title: str, counts: Mapping[str, np.ndarray]) -> Figure:
    """Each quantity's histogram of the truth's rank among its posterior's draws."""
    columns = min(len(counts), 3)
    key: list[tuple[str, Look]] = [("replications", swatch(PALE)), ("99% band for a flat histogram", swatch(BAND))]
    sheet = Sheet(title, -(-len(counts) // columns), columns, (5.2 / max(columns, 1.4), 1.5), (0.5, 0.75), key=key)
    for i, (name, heights) in enumerate(counts.items()):
        axes, share = sheet.axes(*divmod(i, columns)), 1 / len(heights)
        expected = heights.sum() * share
        margin = Z99 * np.sqrt(expected * (1 - share))
        edges = np.linspace(0, 1, len(heights) + 1)
        axes.axhspan(max(expected - margin, 0), expected + margin, color=BAND, linewidth=0)
        axes.stairs(heights, edges, fill=True, color=PALE, alpha=0.75)
        axes.stairs(heights, edges, color=BLUE, linewidth=0.9)
        axes.axhline(expected, **REFERENCE)
        axes.set(xlim=(0, 1), title=label(name), xlabel="share of the posterior below the truth")
    return sheet.figure


def _running_quantiles(truths: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The 5%, 50% and 95% points of the errors, in groups of neighbouring truths, and each group's middle."""
    groups = np.array_split(np.argsort(truths), int(np.clip(len(truths) // 50, 2, 15)))
    places = np.array([np.median(truths[group]) for group in groups])
    return places, np.array([np.quantile(errors[group], [0.05, 0.5, 0.95]) for group in groups]).T
