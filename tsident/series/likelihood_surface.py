"""The likelihood of one series, as profile curves and as a surface over its two most entangled parameters."""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.inference.curvature import covariance
from tsident.inference.maximum import completed, find_maxima, settle
from tsident.inference.model import Model
from tsident.inference.profile import profile_grid, profile_intervals
from tsident.measures.moments import correlation

CURVE_POINTS = 41
SURFACE_POINTS = 23


@dataclass(frozen=True)
class Profiles:
    """In the data's units. Heights are log-likelihoods less the maximum, each maximised over the other parameters."""

    estimate: Floats  # (k,)
    se: Floats  # (k,)
    curves: dict[int, tuple[Floats, Floats]]  # By parameter: its values, and the heights.
    pair: tuple[int, int] | None
    surface: tuple[Floats, Floats, Floats] | None  # x, y and height on a grid, which is sheared to follow the ridge.


def profiles(model: Model, y: Floats, shown: list[int], pair: tuple[int, int] | None) -> Profiles | None:
    """Profiles of the parameters `shown`, and the surface over `pair` or the first two. None without a maximum."""
    likelihood, row = model.likelihood(y[None]), np.zeros(1, dtype=np.int64)
    maxima = find_maxima(likelihood, "global")
    point, height, _ = maxima.best()
    if not np.isfinite(height[0]):
        return None
    box = likelihood.space.constrain(completed(likelihood, settle(likelihood, point, height)[0][None])[0])
    best, spread = likelihood.values(box)[0], covariance(likelihood, box, row)[0]
    sd, k = np.sqrt(np.diag(spread)), len(best)
    shown = [j for j in shown if j < k]
    lower, upper = (limit[0] for limit in profile_intervals(likelihood, maxima, spread[None], 0.999))
    lower, upper = np.where(np.isfinite(lower), lower, best - 3), np.where(np.isfinite(upper), upper, best + 3)
    shift, scale = likelihood.shift[0, :k], likelihood.scale[0, :k]
    width = np.fmax(sd, (upper - lower) / 8)  # In a corner, the curvature says nothing of how far the profile runs.

    grids = np.linspace(lower[shown], upper[shown], CURVE_POINTS).T
    held = np.repeat(shown, CURVE_POINTS)[:, None]
    heights, traces = profile_grid(likelihood, maxima, held, grids.reshape(-1, 1), width)
    heights, traces = heights.reshape(grids.shape), traces.reshape(*grids.shape, k)
    curves = {j: (shift[j] + scale[j] * grid, curve) for j, grid, curve in zip(shown, grids, heights, strict=True)}

    if pair is None or not set(pair) <= set(shown):
        pair = (shown[0], shown[1]) if len(shown) > 1 else None
    surface = None
    if pair and (on_ridge := np.isfinite(heights[shown.index(pair[0])])).sum() > 2:
        # The grid is a band around the straight line nearest the ridge that the first one's profile follows.
        i, j = pair
        ridge = traces[shown.index(i)][on_ridge]
        line = np.polynomial.Polynomial.fit(ridge[:, i], ridge[:, j], 1)
        half = (upper[j] - lower[j]) / 2
        across = np.nan_to_num(sd[j] * np.sqrt(1 - correlation(spread)[i, j] ** 2), nan=half)
        band = min(np.abs(ridge[:, j] - line(ridge[:, i])).max() + 5 * across, 1.2 * half)
        band *= max(upper[j] - best[j], best[j] - lower[j]) / half  # A variance's profile reaches further one way.
        x, offset = np.meshgrid(np.linspace(lower[i], upper[i], SURFACE_POINTS), np.linspace(-1, 1, SURFACE_POINTS))
        low, high = (np.clip(line(x) + side * band, lower[j], upper[j]) for side in (-1, 1))
        z = low + (high - low) * (offset + 1) / 2
        targets = np.column_stack([x.ravel(), z.ravel()])
        top, _ = profile_grid(likelihood, maxima, np.tile(pair, (len(targets), 1)), targets, width)
        surface = shift[i] + scale[i] * x, shift[j] + scale[j] * z, top.reshape(x.shape)
    return Profiles(shift + scale * best, scale * sd, curves, pair, surface)
