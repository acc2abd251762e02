"""Starting points along the ridge where AR and MA factors cancel.

Extra maxima sit where a near-common factor adds a narrow peak or notch to the spectrum of a lower-order model. So
fit the lower order, and multiply both of its polynomials by a factor: a real one, or a complex pair at whichever
frequencies the data reward most.
"""

from collections.abc import Sequence

import numpy as np

from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arima.criterion import ArmaCriterion
from tsident.inference.maximum import find_maxima

REAL_FACTORS = ((0.8, 0.8), (-0.8, -0.8), (0.97, 0.99), (-0.97, -0.99))  # Inverse roots: AR, then MA.
PAIR_RADII = ((0.9, 0.99), (0.97, 0.85), (0.97, 0.995))
PAIRS_KEPT = 3  # For each choice of radii.
MAX_FREQUENCIES = 64
MOST_SCATTERED = 12
# n (1 - |partial|)^2 beyond which an MA(1) or MA(2) has no rival maximum: 52 was the most in 100,000 random cases.
FAR_INSIDE = 80.0
DEEP_ORDER = 3  # Lower-order fits up to this order are global searches themselves.
INSIDE = 0.995  # A start on an edge could never leave it.


def ridge_starts(likelihood: ArmaCriterion, found: Floats) -> Floats:
    model = likelihood.model
    p, q = model.p, model.q
    found = likelihood.to_partials(found)
    starts = [np.empty((0, *found.shape))]
    if p and q:
        lower = _fit(likelihood, p - 1, q - 1)
        starts += [_times(lower, p - 1, q - 1, np.array([ar]), np.array([ma]))[None] for ar, ma in REAL_FACTORS]
    if p > 1 and q > 1:
        starts += _pairs(likelihood, _fit(likelihood, p - 2, q - 2), p - 2, PAIR_RADII)
    if p + q > 2 and q > 1:
        starts += [np.insert(_fit(likelihood, p, q - 1), p + q - 1, 0.0, axis=1)[None]]
    # An MA part can also peak with roots on the circle, beyond a dip. Where there is as long an AR part, the factors
    # above have already led there.
    for ar_part, block in ((p, model.blocks["ma"]), (model.seasonal_order[0], model.blocks["sma"])):
        if block.stop - block.start > ar_part:
            starts += _across_the_dip(found, block)
    if not p and 0 < q == model.coefficients <= 2:
        far = likelihood.size * (1 - np.abs(found).max(axis=1)) ** 2 > FAR_INSIDE
        starts = [np.where(far[:, None], np.nan, start) for start in starts]
    if q > max(p + 1, 2):
        starts += _pairs(likelihood, _fit(likelihood, p, q - 2), p, ((0.0, 0.99),))
    if q > p + 1:
        # Several roots near the circle leave maxima that no lower order foretells. The seed is fixed.
        scattered = np.tile(found, (min(2 * q + 2, MOST_SCATTERED), 1, 1))
        scattered[..., p : p + q] = np.random.default_rng(0).uniform(-0.9, 0.9, (len(scattered), 1, q))
        starts.append(np.where((q > 2) | (np.abs(found[:, p : p + q, None]).max(axis=1) > 0.7), scattered, np.nan))
    sar, sma = model.blocks["sar"], model.blocks["sma"]
    if sar.stop > sar.start and sma.stop > sma.start:
        for ar, ma in REAL_FACTORS:
            moved = found.copy()
            moved[:, sar.start :] = 0.0
            moved[:, sar.start], moved[:, sma.start] = ar, ma
            starts.append(moved[None])
    return likelihood.from_partials(np.clip(np.concatenate(starts), -INSIDE, INSIDE))


def _fit(likelihood: ArmaCriterion, p: int, q: int) -> Floats:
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


def _across_the_dip(found: Floats, block: slice) -> list[Floats]:
    """One MA polynomial with roots pushed onto the circle, or, where they are on it, drawn in."""
    starts, size = [], block.stop - block.start
    for j, side in [(block.start, 1), *[(block.start, -1), (block.stop - 1, 1)] * (size > 1)]:
        moved = found.copy()
        moved[:, j] = side * np.copysign(INSIDE, found[:, j])
        starts.append(moved[None])
    moved = found.copy()
    moved[:, block] = poly.to_partials(poly.from_partials(found[:, block]) * 0.75 ** np.arange(1, size + 1))
    near = (np.abs(found[:, block]) > 0.9).any(axis=1, keepdims=True)
    return [*starts, np.where(near, moved, np.nan)[None]]


def _pairs(likelihood: ArmaCriterion, lower: Floats, p: int, choices: Sequence[tuple[float, float]]) -> list[Floats]:
    """`lower`, of order (p, q - 2), times complex pairs with these AR and MA radii. A radius of 0 adds no pair."""
    q, rows = likelihood.model.q - 2, np.arange(len(lower))
    count = min(MAX_FREQUENCIES, max(likelihood.data.shape[1] // 2, 8))
    cosines = np.cos(np.pi * (np.arange(count) + 0.5) / count)[:, None, None]
    starts = []
    for radii in choices:
        factors = [np.dstack([2 * r * cosines, np.full_like(cosines, -r * r)])[..., : 2 * (r > 0)] for r in radii]
        candidates = _times(lower, p, q, *factors)
        heights = np.nan_to_num(likelihood.concentrated(likelihood.from_partials(candidates), rows), nan=-np.inf)
        padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
        peaks = np.where((heights >= padded[:-2]) & (heights > padded[2:]), heights, -np.inf)
        best = np.argsort(-peaks, axis=0, kind="stable")[:PAIRS_KEPT]
        starts.append(np.where(np.isfinite(peaks[best, rows])[..., None], candidates[best, rows], np.nan))
    return starts
