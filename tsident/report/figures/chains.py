"""Traces, and priors over posteriors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tsident.arrays import Floats
from tsident.inference.model import Model
from tsident.inference.posterior import prior_curves
from tsident.inference.priors import Prior
from tsident.measures import density
from tsident.numerics.space import Bounded
from tsident.report.figures.style import INK, PALE, RED, Look, Sheet, label, series_look, swatch
from tsident.study.chunks import Source

CHAINS, LENGTH = 4, 300
PRIOR: Look = {"color": RED, "linestyle": (0, (4, 2))}
RESCALED: Look = {"color": RED, "linestyle": (0, (1, 1.5))}


def traces(title: str, names: Sequence[str], draws: Floats, mixing: tuple[Floats, Floats], shown: list[int]) -> Figure:
    chains, stride = min(CHAINS, len(draws)), -(-draws.shape[1] // LENGTH)
    key = [(f"chain {c}", {"color": series_look(c)["color"]}) for c in range(chains)]
    sheet = Sheet(title, len(shown), 1, (5.6, 0.85), (0, 0.3), left=0.6, key=key)
    steps = np.arange(draws.shape[1])[::stride]
    for row, j in enumerate(shown):
        axes = sheet.axes(row, 0)
        for c in range(chains):
            axes.plot(steps, draws[c, ::stride, j], color=series_look(c)["color"], linewidth=0.5, alpha=0.75)
        axes.set_xlim(0, draws.shape[1])
        axes.set_title(label(names[j]), loc="left", pad=2)
        axes.set_title(f"R-hat {mixing[0][j]:.3f}, ESS {mixing[1][j]:,.0f}", loc="right", fontsize=7.5, pad=2)
        axes.set_xlabel("draw") if row == len(shown) - 1 else axes.set_xticks([])
    return sheet.figure


def priors(
    title: str,
    model: Model,
    series: tuple[Source, int],
    given: Mapping[str, Any],
    draws: Floats,
    truth: Floats,
    shown: list[int],
) -> Figure:
    flat = draws.reshape(-1, draws.shape[2])
    y = series[0].series(range(series[1], series[1] + 1))[0]
    curves = prior_curves(model, y, {name: Prior(**prior) for name, prior in given.items()}, flat)
    coordinates = model.space.coordinates
    for j in range(len(coordinates), len(model.parameters)):  # These are integrated out, under a flat prior.
        ends = np.quantile(flat[:, j], [0.0005, 0.9995])
        curves[model.parameters[j]] = ends, np.full(2, 1 / np.ptp(ends))
    looks = {
        j: PRIOR if j < len(coordinates) and isinstance(coordinates[j], Bounded) else RESCALED
        for j in shown
        if model.parameters[j] in curves
    }
    key: list[tuple[str, Look]] = [("posterior", swatch(PALE))]
    key += [entry for entry in (("prior", PRIOR), ("prior, rescaled", RESCALED)) if entry[1] in looks.values()]
    key += [("truth", {"color": INK, "linewidth": 0.9})] * bool(np.isfinite(truth).any())
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    sheet = Sheet(
        title, -(-len(shown) // columns), columns, (5.4 / max(columns, 2), 1.5), (0.3, 0.6), left=0.3, key=key
    )
    for i, j in enumerate(shown):
        axes, name = sheet.axes(*divmod(i, columns)), model.parameters[j]
        heights, edges = density.bars(flat[:, j], density.view_range(flat[:, j]), 40)
        axes.stairs(heights, edges, fill=True, color=PALE)
        if j in looks:
            axes.plot(*curves[name], **looks[j])
        if np.isfinite(truth[j]):
            axes.axvline(truth[j], color=INK, linewidth=0.9)
        axes.set(xlabel=label(name), yticks=[], ylim=(0, 1.2 * heights.max()))
        axes.spines["left"].set_visible(False)
    return sheet.figure
