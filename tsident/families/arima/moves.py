"""Starts near an ARIMA model's best maximum so far, each with one MA root or pair of roots moved.

Around the unit circle the likelihood ripples, with a maximum wherever the periodogram has a low ordinate. And between
the circle and a maximum just inside it there is a dip. A climb crosses neither.
"""

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Bools, Floats, Ints
from tsident.families import polynomials as poly
from tsident.families.arima.criterion import ArmaCriterion
from tsident.families.arima.factors import Parts, Ratio, heights, joined, pair, ratios, split, times
from tsident.families.arima.nested import is_large
from tsident.families.scans import at_peaks
from tsident.inference.climbing import SMALL

Roots = NDArray[np.complex128]

OUTERMOST = 0.998  # The radius of a start's roots: any nearer the circle, and a climb could not leave it.
ON_THE_CIRCLE = 0.995  # A root beyond this radius counts as on it,
NEAR_THE_CIRCLE = 0.8  # and one beyond this may have a rival there.
RIPPLING = 0.9  # With one beyond this, the likelihood is too steep for the height of a start to tell where it leads.
DIP = 5.0  # A root that leaves the circle starts about this over n inside it, which is past the dip.
RIPPLES = 3  # The best places around the circle that each pair is tried at.
REAL = 1e-9  # An imaginary part this small is rounding error.


def moved_roots(criterion: ArmaCriterion, best: Floats, rows: Ints) -> Floats:
    """Starts (R, B, m) near the maxima `best` (B, m) of the series `rows`."""
    model = criterion.model
    starts = [np.empty((0, *best.shape))]
    if is_large(model) or (model.coefficients <= SMALL and model.q <= model.p):
        return starts[0]
    parts = split(model, criterion.to_partials(best, model))
    for ratio in ratios(criterion):
        if ratio.q:
            roots = _inverse_roots(parts[ratio.ma])
            starts += _across_the_dip(parts, ratio, roots)
            starts += _around_the_circle(criterion, rows, parts, ratio, roots)
    return criterion.from_partials(np.clip(np.concatenate(starts), -0.9995, 0.9995))


def has_roots_near_the_circle(criterion: ArmaCriterion, points: Floats) -> Bools:
    """Which points (B, m) have an MA root beyond `RIPPLING`. Dividing the roots by that carries such a one outside."""
    parts, near = split(criterion.model, points), np.zeros(len(points), dtype=bool)
    for ratio in ratios(criterion):
        stretched = poly.from_partials(parts[ratio.ma]) / RIPPLING ** np.arange(1, ratio.q + 1)
        near |= ~(np.abs(poly.to_partials(stretched)) < 1).all(axis=1)
    return near


def _across_the_dip(parts: Parts, ratio: Ratio, roots: Roots) -> list[Floats]:
    """Each root on the circle drawn in, and each root near it pushed onto it."""
    inner = max(1 - DIP / ratio.length, NEAR_THE_CIRCLE)
    starts = []
    for root in roots.T:
        radius = np.abs(root)
        wanted = (radius > NEAR_THE_CIRCLE) & (root.imag > -REAL)  # A pair moves once, by its upper root.
        stretch = np.where(radius > ON_THE_CIRCLE, inner, OUTERMOST) / np.maximum(radius, NEAR_THE_CIRCLE)
        moves = (roots == root[:, None]) | (roots == root.conj()[:, None])
        moved = np.where(moves, roots * stretch[:, None], roots)
        start = joined(parts | {ratio.ma: _partials(moved)})
        starts.append(np.where(wanted[:, None], start, np.nan))
    return starts


def _around_the_circle(criterion: ArmaCriterion, rows: Ints, parts: Parts, ratio: Ratio, roots: Roots) -> list[Floats]:
    """Each complex pair put on the circle, at the frequencies that suit the rest of the fit best."""
    starts = []
    by_height = np.take_along_axis(roots, np.argsort(-roots.imag, axis=1, kind="stable"), axis=1)
    for j in range(ratio.q // 2):
        # In this order, a pair's two roots are as far from the one end as from the other.
        is_pair = np.flatnonzero(by_height[:, j].imag > REAL)
        start = np.full((RIPPLES, len(rows), criterion.searched), np.nan)
        if len(is_pair):
            others = np.delete(by_height[is_pair], [j, ratio.q - 1 - j], axis=1)
            rest = {name: part[is_pair] for name, part in parts.items()} | {ratio.ma: _partials(others)}
            grid = joined(times(rest, {ratio.ma: pair(ON_THE_CIRCLE, ratio.frequencies[:, None])}))
            start[:, is_pair] = at_peaks(grid, heights(criterion, grid, rows[is_pair]), RIPPLES)
        starts.append(start)
    return starts


def _inverse_roots(partials: Floats) -> Roots:
    """(B, q), of the polynomials with these partial autocorrelations, and none beyond `OUTERMOST`."""
    count, q = partials.shape
    companion = np.tile(np.eye(q, k=-1), (count, 1, 1))
    companion[:, 0] = poly.from_partials(partials)
    roots = np.linalg.eigvals(companion).astype(np.complex128)
    return roots * (OUTERMOST / np.maximum(np.abs(roots), OUTERMOST))


def _partials(roots: Roots) -> Floats:
    """The partial autocorrelations (B, q) of the polynomials with these inverse roots."""
    product = np.zeros((len(roots), roots.shape[1] + 1), dtype=np.complex128)
    product[:, 0] = 1.0
    for root in roots.T:
        product[:, 1:] -= root[:, None] * product[:, :-1]
    return poly.to_partials(-product[:, 1:].real)
