"""The likelihood of one series, as profile curves and as a surface over its two most entangled parameters."""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.inference.curvature import covariance
from tsident.inference.maximum import completed, find_maxima, settle
from tsident.inference.model import Model
from tsident.inference.profile import profile_grid, profile_limits
from tsident.measures.moments import correlation

CURVE_POINTS = 41
MORE_BRANCHES = 2  # Followed besides those of the maxima.
FLAT_REACH = 3  # Times the estimate.
ALONG, ACROSS = 27, 19  # The surface's points along the ridge, and across it.


@dataclass(frozen=True)
class Profiles:
    """In the data's units. Heights are log-likelihoods less the maximum, each maximised over the other parameters."""

    estimate: Floats  # (k,)
    se: Floats  # (k,)
    curves: dict[int, tuple[Floats, Floats]]  # By parameter: its values, and the heights.
    pair: tuple[int, int] | None
    surface: tuple[Floats, Floats, Floats] | None  # x, y and height on a grid, which bends to follow the ridge.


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
    (limits,), (branches,) = profile_limits(likelihood, maxima, spread[None], 0.999)
    lower, upper = limits.T
    branches = branches[shown][~np.isnan(branches[shown, :, 0])][:MORE_BRANCHES]
    # A flat profile runs on for ever, so only its part near the estimate is shown.
    reach = np.where(np.isfinite(sd + lower + upper), np.inf, FLAT_REACH * np.maximum(np.abs(best), 0.5))
    lower, upper = np.fmax(lower, best - reach), np.fmin(upper, best + reach)
    shift, scale = likelihood.shift[0, :k], likelihood.scale[0, :k]
    width = np.fmax(sd, (upper - lower) / 8)  # In a corner, the curvature says nothing of how far the profile runs.

    grids = np.linspace(lower[shown], upper[shown], CURVE_POINTS).T
    held = np.repeat(shown, CURVE_POINTS)[:, None]
    heights, traces = profile_grid(likelihood, maxima, held, grids.reshape(-1, 1), width, branches)
    heights, traces = heights.reshape(grids.shape), traces.reshape(*grids.shape, k)
    curves = {j: (shift[j] + scale[j] * grid, curve) for j, grid, curve in zip(shown, grids, heights, strict=True)}

    if pair is None or not set(pair) <= set(shown):
        pair = (shown[0], shown[1]) if len(shown) > 1 else None
    surface = None
    if pair and (on_ridge := np.isfinite(heights[shown.index(pair[0])])).sum() > 2:
        i, j = pair
        ridge = traces[shown.index(i)][on_ridge]
        thickness = np.nan_to_num(sd[j] * np.sqrt(1 - correlation(spread)[i, j] ** 2), nan=np.inf)
        x, z = _along_ridge(ridge[:, [i, j]], lower[j], upper[j], thickness)
        targets = np.column_stack([x.ravel(), z.ravel()])
        top, _ = profile_grid(likelihood, maxima, np.tile(pair, (len(targets), 1)), targets, width, branches)
        surface = shift[i] + scale[i] * x, shift[j] + scale[j] * z, top.reshape(x.shape)
    return Profiles(shift + scale * best, scale * sd, curves, pair, surface)


def _along_ridge(ridge: Floats, low: float, high: float, thickness: float) -> tuple[Floats, Floats]:
    """A grid (ACROSS, ALONG) whose middle row is the `ridge` (points, 2), and whose other rows fan out from it.

    Contours are interpolated along the rows. On a straight grid, a ridge thinner than a cell would break into beads.
    """
    x = np.linspace(ridge[0, 0], ridge[-1, 0], ALONG)
    centre = np.clip(np.interp(x, *ridge.T), low, high)
    side = np.linspace(-1, 1, ACROSS)[:, None]
    room = np.where(side < 0, centre - low, high - centre)
    unit = np.clip(thickness, 1e-6 * (high - low), high - low)  # Rows are even within this, and spread out beyond it.
    return np.broadcast_to(x, room.shape), centre + unit * np.sinh(side * np.arcsinh(room / unit))
