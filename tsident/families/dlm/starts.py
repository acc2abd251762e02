"""Where searches begin.

Rival maxima differ in which part takes the blame for the movement in the data: a wandering level or a turning slope,
noise or a short-lived AR part. So restarts take each variance away in turn, and give the noise and each random walk
the leading role. A cycle, or an AR part of order 2 or more, adds a maximum at every peak of the spectrum, so a grid of
frequencies is scored first.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design

# The first partial autocorrelation, and the part's variance over that of the one-step errors.
AR_STARTS = ((0.98, 0.05), (0.8, 0.05), (0.3, 1.0), (-0.6, 0.05), (-0.999, 0.02))
WAVES = ((0.9999, 0.1), (0.97, 0.1), (0.8, 0.3))  # The damping of a spectral peak, and the same ratio.
PEAKS = 3  # Frequencies that get a restart, at each damping.
MAX_FREQUENCIES = 256

Placer = Callable[[DlmStructure, Floats, Floats, float, float], None]


class Scorer(Protocol):
    """What the starts need of the likelihood."""

    model: DlmStructure
    design: Design
    size: Floats  # (count,)
    knees: Floats  # (variances,): the least variances that the data could detect

    def forms(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The log-determinant and the quadratic form, each (S, B)."""


def first(likelihood: Scorer) -> Floats:
    """(count, k): noise and every part share the variance, with any cycle at its best frequency."""
    if likelihood.model.cycle:
        return _peaks(likelihood, _shared(likelihood), _place_cycle, 0.9, 0.5)[0]
    return _rescaled(likelihood, _shared(likelihood)[None])[0][0]


def others(likelihood: Scorer, found: Floats) -> Floats:
    """(R, count, k): starts around the local search's result `found`, and far from it."""
    model, knees, v = likelihood.model, likelihood.knees, len(likelihood.knees)
    middle = first(likelihood)
    around = middle.copy()
    around[:, :v] = np.fmax(found[:, :v], knees)
    around[:, 0] = np.maximum(around[:, 0], 0.3)
    starts = []
    for j, name in enumerate(model.variances if v > 1 else ()):
        absent = middle.copy()
        absent[:, :v] = np.fmax(found[:, :v], middle[:, :v])
        absent[:, j] = 0.1 * knees[j]
        starts.append(absent)
        if name not in ("sigma2_seasonal", "sigma2_cycle", "sigma2_ar"):
            leading = middle.copy()
            leading[:, :v] = knees
            leading[:, 0], leading[:, j] = 0.1, 1.0
            starts.append(leading)
    for partial, variance in AR_STARTS if model.ar_order else ():
        start = around.copy()
        start[:, model.ar.start], start[:, model.variances.index("sigma2_ar")] = partial, variance * (1 - partial**2)
        starts.append(start)
    out = [_rescaled(likelihood, np.array(starts).reshape(-1, *found.shape))[0]]
    for place in [_place_cycle] * bool(model.cycle) + [_place_ar] * (model.ar_order > 1):
        out += [_peaks(likelihood, around, place, damping, variance) for damping, variance in WAVES]
    return np.concatenate(out)


def _shared(likelihood: Scorer) -> Floats:
    model = likelihood.model
    start = np.zeros(len(model.space.coordinates))
    start[: len(model.variances)] = np.sqrt(likelihood.knees)
    start[0] = 0.5
    if model.ar_order:
        start[model.variances.index("sigma2_ar")], start[model.ar.start] = 0.2, 0.6
    return np.tile(start, (len(likelihood.size), 1))


def _place_cycle(model: DlmStructure, grid: Floats, shares: Floats, damping: float, variance: float) -> None:
    """Give each row of `grid` a cycle, at these shares of the way through the range of its frequency."""
    assert model.cycle
    low, high = 2 * np.pi / model.cycle.max_period, 2 * np.pi / model.cycle.min_period
    grid[..., model.ar.start - 2], grid[..., model.ar.start - 1] = damping, low + (high - low) * shares
    grid[..., model.variances.index("sigma2_cycle")] = variance * (1 - damping**2)


def _place_ar(model: DlmStructure, grid: Floats, shares: Floats, damping: float, variance: float) -> None:
    """The same for an AR part with one pair of complex roots."""
    grid[..., model.ar.start] = 2 * damping * np.cos(np.pi * shares) / (1 + damping**2)
    grid[..., model.ar.start + 1] = -(damping**2)
    grid[..., model.variances.index("sigma2_ar")] = variance * model.ar_precision(grid)


def _peaks(likelihood: Scorer, around: Floats, place: Placer, damping: float, variance: float) -> Floats:
    """(PEAKS, count, k): `around` with a wave at the highest peaks of the likelihood over frequency; NaN if fewer."""
    count = min(int(np.pi / max((1 - damping) / 2, 2 / likelihood.design.n)) + PEAKS, MAX_FREQUENCIES)
    grid = np.tile(around, (count, 1, 1))
    place(likelihood.model, grid, (np.arange(count)[:, None] + 0.5) / count, damping, variance)
    grid, heights = _rescaled(likelihood, grid)
    padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
    heights = np.where((heights >= padded[:-2]) & (heights >= padded[2:]), heights, -np.inf)
    best = np.argsort(-heights, axis=0, kind="stable")[:PEAKS], np.arange(len(around))
    return np.where(np.isfinite(heights[best])[..., None], grid[best], np.nan)


def _rescaled(likelihood: Scorer, starts: Floats) -> tuple[Floats, Floats]:
    """Starts (R, count, k) with all variances multiplied by the best common factor, and their relative heights."""
    log_det, squares = likelihood.forms(starts, np.arange(starts.shape[1]))
    factor = squares / likelihood.size
    out = starts.copy()
    out[..., : len(likelihood.knees)] *= factor[..., None]
    return out, -0.5 * (log_det + likelihood.size * np.log(factor))
