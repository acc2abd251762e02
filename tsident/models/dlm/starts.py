"""Where searches begin.

Rival maxima differ in which part takes the blame for the movement in the data: a wandering level or a turning slope,
noise or a short-lived AR part. So restarts give each variance in turn the leading role, and take each in turn away.
A cycle adds a maximum at every peak of the spectrum, so a grid of frequencies is scored first.
"""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from tsident.arrays import Floats

if TYPE_CHECKING:
    from tsident.models.dlm.likelihood import DiffuseLikelihood

AR_PARTIALS = ((0.9, 0.0), (0.3, 0.0), (-0.5, 0.0), (-0.95, 0.0), (0.9, -0.8), (0.0, -0.8), (-0.8, -0.8))
PEAKS = 4  # Frequencies that get a restart, at each of two dampings.
MAX_FREQUENCIES = 256


def first(likelihood: "DiffuseLikelihood") -> Floats:
    """(count, k): noise and every part share the variance, with any cycle at its best frequency."""
    if likelihood.model.cycle:
        return _peaks(likelihood, _shared(likelihood), 0.9, 0.1, 1)[0]
    return _rescaled(likelihood, _shared(likelihood)[None])[0][0]


def others(likelihood: "DiffuseLikelihood", found: Floats) -> Floats:
    """(R, count, k): starts around the local search's result `found`, and far from it."""
    model, knees, v = likelihood.model, likelihood.knees, len(likelihood.knees)
    middle = first(likelihood)
    found = np.where(np.isfinite(found), found, middle)
    starts = []
    for j in range(v if v > 1 else 0):
        leading, absent = middle.copy(), middle.copy()
        leading[:, :v] = knees
        leading[:, 0], absent[:, :v] = 0.1, np.maximum(found[:, :v], middle[:, :v])
        leading[:, j], absent[:, j] = 1.0, 0.1 * knees[j]
        starts += [leading, absent]
    if model.ar_order:
        shares = (1.0, 0.05)
        for partials, share in product(dict.fromkeys(pair[: model.ar_order] for pair in AR_PARTIALS), shares):
            start = middle.copy()
            start[:, :v] = np.maximum(found[:, :v], knees)
            start[:, 0], start[:, model.ar.start : model.ar.start + len(partials)] = 0.3, partials
            start[:, model.variances.index("sigma2_ar")] = share * model.ar_precision(start)
            starts.append(start)
    out = _rescaled(likelihood, np.array(starts).reshape(-1, *found.shape))[0]
    if model.cycle:
        around = middle.copy()
        around[:, :v] = np.maximum(found[:, :v], knees)
        around[:, 0] = np.maximum(around[:, 0], 0.1)
        sharp, broad = _peaks(likelihood, around, 0.99, 0.002, PEAKS), _peaks(likelihood, middle, 0.8, 0.1, PEAKS)
        out = np.concatenate([out, sharp, broad])
    return out


def _shared(likelihood: "DiffuseLikelihood") -> Floats:
    model = likelihood.model
    start = np.zeros(len(model.space.coordinates))
    start[: len(model.variances)] = np.sqrt(likelihood.knees)
    start[0] = 0.5
    if model.ar_order:
        start[model.variances.index("sigma2_ar")], start[model.ar.start] = 0.2, 0.6
    return np.tile(start, (len(likelihood.size), 1))


def _peaks(likelihood: "DiffuseLikelihood", around: Floats, damping: float, variance: float, most: int) -> Floats:
    """(most, count, k): `around` with a cycle at the highest peaks of the likelihood over frequency; NaN if fewer."""
    model, v = likelihood.model, len(likelihood.knees)
    assert model.cycle
    low, high = 2 * np.pi / model.cycle.max_period, 2 * np.pi / model.cycle.min_period
    width = max(1 - damping, 2 / likelihood.design.n)
    count = int(np.clip((high - low) / width, 4, MAX_FREQUENCIES))
    grid = np.tile(around, (count, 1, 1))
    grid[..., model.variances.index("sigma2_cycle")], grid[..., v] = variance, damping
    grid[..., v + 1] = (low + (high - low) * (np.arange(count) + 0.5) / count)[:, None]
    grid, heights = _rescaled(likelihood, grid)
    padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
    heights = np.where((heights >= padded[:-2]) & (heights >= padded[2:]), heights, -np.inf)
    best = np.argsort(-heights, axis=0, kind="stable")[:most], np.arange(len(around))
    return np.where(np.isfinite(heights[best])[..., None], grid[best], np.nan)


def _rescaled(likelihood: "DiffuseLikelihood", starts: Floats) -> tuple[Floats, Floats]:
    """Starts (R, count, k) with all variances multiplied by the best common factor, and their relative heights."""
    log_det, squares = likelihood.forms(starts, np.arange(starts.shape[1]))
    factor = squares / likelihood.size
    out = starts.copy()
    out[..., : len(likelihood.knees)] *= factor[..., None]
    return out, -0.5 * (log_det + likelihood.size * np.log(factor))
