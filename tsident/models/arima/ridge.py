"""Starting points along the ridge where AR and MA factors cancel.

Extra maxima sit where a near-common factor adds a narrow peak or notch to the spectrum of a lower-order model. So
fit the lower order, and multiply both of its polynomials by a factor: a real one, or a complex pair at whichever
frequencies the data reward most.
"""

from typing import TYPE_CHECKING

import numpy as np

from tsident.arrays import Floats
from tsident.models import polynomials as poly
from tsident.models.maximum import find_maxima

if TYPE_CHECKING:
    from tsident.models.arima.likelihood import ArmaLikelihood

REAL_FACTORS = ((0.8, 0.8), (-0.8, -0.8), (0.97, 0.99), (-0.97, -0.99))  # Inverse roots: AR, then MA.
PAIR_RADII = ((0.9, 0.99), (0.97, 0.85), (0.97, 0.995))
PAIRS_KEPT = 3  # For each choice of radii.
MAX_FREQUENCIES = 64
DEEP_ORDER = 3  # Lower-order fits up to this order are global searches themselves.
INSIDE = 0.995  # A start on an edge could never leave it.


def ridge_starts(likelihood: "ArmaLikelihood", found: Floats) -> Floats:
    model = likelihood.model
    p, q = model.p, model.q
    found = likelihood.to_partials(found)
    starts = [np.empty((0, *found.shape))]
    if p and q:
        lower = _fit(likelihood, p - 1, q - 1)
        starts += [_times(lower, p - 1, q - 1, np.array([ar]), np.array([ma]))[None] for ar, ma in REAL_FACTORS]
    if p > 1 and q > 1:
        starts += _pairs(likelihood, _fit(likelihood, p - 2, q - 2))
    if p + q > 2 and q > 1:
        starts += [np.insert(_fit(likelihood, p, q - 1), p + q - 1, 0.0, axis=1)[None]]
    # An MA part can also peak with a root on the circle, beyond a dip that the first climb stopped short of. Where
    # there is an AR part, the factors above have already led there.
    for ar_part, block in ((p, model.blocks["ma"]), (model.seasonal_order[0], model.blocks["sma"])):
        for j in sorted({block.start, block.stop - 1}) if block.stop - block.start > ar_part else ():
            for side in (1, -1) if j == block.start and block.stop > j + 1 else (1,):
                moved = found.copy()
                there = (np.abs(found[:, j]) > 0.98) & (side > 0)  # Then look on the near side of the dip.
                moved[:, j] = side * np.copysign(np.where(there, 0.8, INSIDE), found[:, j])
                starts.append(moved[None])
    sar, sma = model.blocks["sar"], model.blocks["sma"]
    if sar.stop > sar.start and sma.stop > sma.start:
        for ar, ma in REAL_FACTORS:
            moved = found.copy()
            moved[:, sar.start :] = 0.0
            moved[:, sar.start], moved[:, sma.start] = ar, ma
            starts.append(moved[None])
    return likelihood.from_partials(np.clip(np.concatenate(starts), -INSIDE, INSIDE))


def _fit(likelihood: "ArmaLikelihood", p: int, q: int) -> Floats:
    if (p, q) not in likelihood.known_fits:
        lower = likelihood.at_order(p, q)
        point, _, _ = find_maxima(lower, "global" if min(p, q) > 0 and max(p, q) <= DEEP_ORDER else "local").best()
        likelihood.known_fits[p, q] = lower.to_partials(lower.space.constrain(point))
    return np.clip(likelihood.known_fits[p, q], -INSIDE, INSIDE)


def _times(lower: Floats, p: int, q: int, ar_factor: Floats, ma_factor: Floats) -> Floats:
    """Partials after multiplying the first p and the next q of `lower` (count, m) by factors (..., 1 or 2)."""
    ar = poly.to_partials(poly.multiply(poly.from_partials(lower[:, :p]), ar_factor))
    ma = poly.to_partials(poly.multiply(poly.from_partials(lower[:, p : p + q]), ma_factor))
    rest = np.broadcast_to(lower[:, p + q :], (*ar.shape[:-1], lower.shape[1] - p - q))
    return np.concatenate([ar, ma, rest], axis=-1)


def _pairs(likelihood: "ArmaLikelihood", lower: Floats) -> list[Floats]:
    p, q, rows = likelihood.model.p - 2, likelihood.model.q - 2, np.arange(len(lower))
    count = min(MAX_FREQUENCIES, max(likelihood.data.shape[1] // 2, 8))
    cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)[:, None, None]
    starts = []
    for radii in PAIR_RADII:
        factors = [np.concatenate([2 * r * cosines, np.full_like(cosines, -r * r)], axis=2) for r in radii]
        candidates = _times(lower, p, q, *factors)
        heights = np.nan_to_num(likelihood.concentrated(likelihood.from_partials(candidates), rows), nan=-np.inf)
        padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
        peaks = np.where((heights >= padded[:-2]) & (heights > padded[2:]), heights, -np.inf)
        best = np.argsort(-peaks, axis=0, kind="stable")[:PAIRS_KEPT]
        starts.append(np.where(np.isfinite(peaks[best, rows])[..., None], candidates[best, rows], np.nan))
    return starts
