"""Shapes of a cloud of estimates or draws: ranges, densities and 95% contours."""

import numpy as np

from tsident.arrays import Floats

CHI2_95 = 5.991464547107979  # With two degrees of freedom.
_CELLS = 72


def view_range(sample: Floats, *marks: float) -> tuple[float, float]:
    """A range that shows the cloud and the marks, without letting a few wild values flatten the rest."""
    low, q1, q3, high = np.quantile(sample, [0.001, 0.1, 0.9, 0.999])
    if q3 > q1:
        low, high = max(low, q1 - 3 * (q3 - q1)), min(high, q3 + 3 * (q3 - q1))
    low, high = np.nanmin([low, *marks]), np.nanmax([high, *marks])
    margin = 0.07 * (high - low) or 0.1 * abs(high) or 1.0
    return float(low - margin), float(high + margin)


def histogram(sample: Floats, limits: tuple[float, float], bins: int) -> tuple[Floats, Floats]:
    """Heights and edges, normalised by the whole sample, including any of it outside the limits."""
    counts, edges = np.histogram(sample, bins, limits)
    return counts / (len(sample) * (edges[1] - edges[0])), edges


def bars(sample: Floats, limits: tuple[float, float], bins: int) -> tuple[Floats, Floats]:
    """A histogram with no bin past the sample: that would show a negative variance, and halve a peak at an edge."""
    low, high = np.clip(limits, sample.min(), sample.max())
    if not high - low > 1e-6 * (limits[1] - limits[0]):  # All alike, so one thin bar.
        return histogram(sample, (low, low + (limits[1] - limits[0]) / bins), 1)
    return histogram(sample, (low, high), bins)


def density(sample: Floats, limits: tuple[float, float]) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate on a grid: (grid, heights)."""
    heights, edges = histogram(sample, limits, 160)
    bandwidth = 0.9 * sample.std() * len(sample) ** -0.2 / (edges[1] - edges[0])
    # The kernel is reflected at the ends of the sample's range, which may be edges of the parameter space.
    grid, inside = (edges[1:] + edges[:-1]) / 2, (edges[1:] >= sample.min()) & (edges[:-1] <= sample.max())
    size = inside.sum()
    mirrored = np.concatenate([heights[inside][::-1], heights[inside], heights[inside][::-1]])
    kernel = np.exp(-0.5 * (np.arange(-size, size + 1) / max(bandwidth, 0.7)) ** 2)
    return grid[inside], np.convolve(mirrored, kernel / kernel.sum(), "valid") if size else mirrored


def normal_density(mean: float, sd: float, limits: tuple[float, float]) -> tuple[Floats, Floats]:
    grid = np.linspace(*limits, 160)
    return grid, np.exp(-0.5 * ((grid - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


def ellipse(centre: Floats, covariance: Floats) -> Floats:
    """The line (points, 2) around 95% of a normal distribution; empty if it has no covariance."""
    if not np.isfinite(covariance).all():
        return np.empty((0, 2))
    angles = np.linspace(0, 2 * np.pi, 100)
    return centre + np.sqrt(CHI2_95) * np.column_stack([np.cos(angles), np.sin(angles)]) @ _root(covariance).T


def contour(cloud: Floats) -> Floats:
    """The line (points, 2) around the densest region that holds 95% of a cloud (count, 2). NaN separates its pieces.

    The kernel has the cloud's own shape, so a thin ridge stays thin.
    """
    from contourpy import contour_generator

    core = np.clip(cloud, *np.quantile(cloud, [0.005, 0.995], axis=0))
    if len(cloud) < 40 or not np.ptp(core, axis=0).all():
        return np.empty((0, 2))
    centre, root = core.mean(axis=0), _root(np.cov(core.T))
    white = np.linalg.solve(root, (cloud - centre).T)
    axis = np.linspace(-5.5, 5.5, _CELLS)
    cells = np.rint((white - axis[0]) / (axis[1] - axis[0]))
    inside = ((cells >= 0) & (cells < _CELLS)).all(axis=0)
    index = (cells[0, inside] * _CELLS + cells[1, inside]).astype(int)
    blur = _blur(_CELLS, max(len(cloud) ** (-1 / 6), 0.24) / (axis[1] - axis[0]))
    surface = blur @ np.bincount(index, minlength=_CELLS**2).reshape(_CELLS, _CELLS) @ blur.T
    level = np.quantile(np.concatenate([surface.ravel()[index], np.zeros((~inside).sum())]), 0.05)
    pieces: list = contour_generator(axis, axis, surface.T, line_type="Separate").lines(level)  # type: ignore[assignment]
    line = np.vstack([np.empty((0, 2)), *(np.vstack([centre + piece @ root.T, [np.nan] * 2]) for piece in pieces)])
    return np.clip(line, cloud.min(axis=0), cloud.max(axis=0))  # Smoothing must not cross the edge of the space.


def _root(covariance: Floats) -> Floats:
    """A 2 by 2 Cholesky factor that tolerates a correlation of 1."""
    sd = np.sqrt(np.diag(covariance))
    rho = np.clip(covariance[0, 1] / (sd[0] * sd[1]), -1 + 1e-12, 1 - 1e-12)
    return sd[:, None] * np.array([[1, 0], [rho, np.sqrt(1 - rho**2)]])


def _blur(size: int, bandwidth: float) -> Floats:
    cells = np.arange(size)
    weights = np.exp(-0.5 * ((cells[:, None] - cells) / bandwidth) ** 2)
    return weights / weights.sum(axis=0)
