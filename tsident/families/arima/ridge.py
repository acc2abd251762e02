"""Where a global ARIMA search restarts. `IDEAS`, at the end, lists the kinds of start.

Extra maxima have two sources. One is the ridge where AR and MA factors cancel: a factor that is nearly common adds a
narrow peak or notch to the spectrum of a lower-order model, wherever the data happen to have one. The other is the
unit circle, on which an MA root is always at a stationary point of the likelihood.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families import polynomials as poly
from tsident.families.arima.criterion import ArmaCriterion
from tsident.families.arima.factors import INSIDE, Parts, Ratio, heights, joined, pair, ratios, split, times
from tsident.families.arima.nested import is_large, without
from tsident.families.scans import at_peaks
from tsident.inference.climbing import SMALL
from tsident.inference.maximum import best_fit, find_maxima

# Inverse roots, AR then MA: a broad and a narrow feature at each end of the spectrum.
REAL_FACTORS = np.array([(0.8, 0.8), (-0.8, -0.8), (0.97, 0.99), (-0.97, -0.99)])
# Radii of complex pairs, AR then MA: a broad notch, a broad peak and a narrow notch.
PAIR_RADII = ((0.9, 0.99), (0.97, 0.85), (0.97, 0.995))
SHARP_PEAK = (0.995, 0.95)  # The same for a wave that hardly changes, such as one of a season's harmonics.
ON_THE_CIRCLE = 0.99  # The radius from which an MA pair can still choose between the circle and a maximum inside.
NOTCH_OFFSETS = (-0.25, -0.06, 0.06, 0.25)  # From a peak's frequency, in radians: far and near, on each side.
PEAKS = 3  # Of each scan over frequency, that get a start.
NEAR_THE_CIRCLE, DRAWN_IN = 0.9, 0.75  # A partial autocorrelation, and the factor that takes roots across the dip.
WITHIN_REACH = 10.0  # An edge further below the first maximum than this, in log-likelihood, has no rival near it.
# n (1 - |partial|)^2 beyond which an MA(1) or MA(2) has no rival maximum: 52 was the most in 100,000 random cases.
FAR_INSIDE = 80.0
CROWDED = 0.7  # The partial autocorrelation from which an MA(2) has rivals that only scattered starts find.
MOST_SCATTERED = 12
SCATTER = 0.9  # Their partial autocorrelations lie within this of zero.


@dataclass(frozen=True)
class FirstFit:
    """What the restarts go on: the criterion, and where its local search ended."""

    criterion: ArmaCriterion
    partials: Floats  # (count, m)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.partials))

    def lower_order(self, fewer: dict[str, int]) -> Parts:
        """The fit with so many fewer terms. It is a global one, unless that would lead on to too many others."""
        criterion = self.criterion
        model = without(criterion.model, fewer)
        if is_large(criterion.model):
            lower = criterion.for_model(model, self.rows)
            box = lower.space.constrain(find_maxima(lower, "local").best()[0])
        else:
            box, _ = best_fit(criterion, model, self.rows)
        return split(model, np.clip(criterion.to_partials(box, model), -INSIDE, INSIDE))

    def best_of_scan(self, parts: Parts, most: int = PEAKS) -> Floats:
        """The points (most, count, m) at the highest peaks of the criterion along a line of them."""
        grid = joined(parts)
        return at_peaks(grid, heights(self.criterion, grid, self.rows), most)


def ridge_starts(criterion: ArmaCriterion, found: Floats) -> Floats:
    """Starts (R, count, m), given the local search's result (count, m)."""
    model = criterion.model
    first = FirstFit(criterion, criterion.to_partials(found, model))
    groups = [np.empty((0, *found.shape))]
    for ratio in ratios(criterion):
        for idea in IDEAS:
            groups += idea(first, ratio)
    starts = np.concatenate(groups)
    if model.coefficients == model.q and model.q in (1, 2):
        far_inside = criterion.size * (1 - np.abs(first.partials).max(axis=1)) ** 2 > FAR_INSIDE
        starts[:, far_inside] = np.nan
    return criterion.from_partials(np.clip(starts, -INSIDE, INSIDE))


def real_common_factors(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The fit of order (p - 1, q - 1), with a peak or a notch at frequency 0 or pi."""
    if min(ratio.p, ratio.q) < 1:
        return []
    lower = first.lower_order({ratio.ar: 1, ratio.ma: 1})
    ar_roots, ma_roots = REAL_FACTORS.T[:, :, None, None]
    return [joined(times(lower, {ratio.ar: ar_roots, ratio.ma: ma_roots}))]


def complex_common_factors(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The fit of order (p - 2, q - 2), with a peak or a notch at the frequencies that the data reward most."""
    if min(ratio.p, ratio.q) < 2:
        return []
    lower, frequencies = first.lower_order({ratio.ar: 2, ratio.ma: 2}), ratio.frequencies[:, None]
    return [
        first.best_of_scan(times(lower, {ratio.ar: pair(ar, frequencies), ratio.ma: pair(ma, frequencies)}))
        for ar, ma in PAIR_RADII
    ]


def peaks_beside_notches(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The same lower fit with a sharp peak, and a notch to one side of it.

    Seasonal data have such peaks, and the offset tilts the rest of the spectrum as well. A notch cannot climb past
    a peak to get there, so each side needs starts of its own.
    """
    if min(ratio.p, ratio.q) < 2:
        return []
    lower, frequencies = first.lower_order({ratio.ar: 2, ratio.ma: 2}), ratio.frequencies[:, None]
    ar_radius, ma_radius = SHARP_PEAK
    scan = joined(times(lower, {ratio.ar: pair(ar_radius, frequencies), ratio.ma: pair(ma_radius, frequencies)}))
    grid = np.broadcast_to(frequencies[..., None], (*scan.shape[:2], 1))
    peaks = at_peaks(grid, heights(first.criterion, scan, first.rows), PEAKS)[..., 0]  # (PEAKS, count)
    starts = [joined(times(lower, {ratio.ar: pair(ar_radius, peaks), ratio.ma: pair(ma_radius, peaks)}))]
    for offset in NOTCH_OFFSETS:
        factors = {ratio.ar: pair(0.98, peaks), ratio.ma: pair(ON_THE_CIRCLE, peaks + offset)}
        starts.append(joined(times(lower, factors)))
    return starts


def lone_notches(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The fit of order (p, q - 2), with an MA pair on the circle where the data have least power."""
    if ratio.q < 2 or first.criterion.model.coefficients == 2:  # The other starts are enough for an MA(2).
        return []
    lower = first.lower_order({ratio.ma: 2})
    return [first.best_of_scan(times(lower, {ratio.ma: pair(ON_THE_CIRCLE, ratio.frequencies[:, None])}))]


def onto_the_circle(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The first fit with MA roots pushed onto the circle, where the likelihood can peak again beyond a dip.

    Where there is as long an AR part, the common factors have already led there.
    """
    if ratio.q <= ratio.p:
        return []
    block = first.criterion.model.blocks[ratio.ma]
    nearer = _at_edge(first.partials, block.start, side=1)
    opposite = _at_edge(first.partials, block.start, side=-1)
    if ratio.q > 1:
        every_root = _at_edge(first.partials, block.stop - 1, side=1)
        return [np.stack([nearer, opposite, every_root])]
    # A lone root has the wrong sign only in a short series, so a glance at that edge saves most series a climb.
    here, there = heights(first.criterion, np.stack([first.partials, opposite]), first.rows)
    opposite[there < here - WITHIN_REACH] = np.nan
    return [np.stack([nearer, opposite])]


def off_the_circle(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """The other way across that dip: a first fit whose MA roots are near the circle, with them drawn in."""
    if ratio.q <= ratio.p:
        return []
    block = first.criterion.model.blocks[ratio.ma]
    partials, start = first.partials[:, block], first.partials.copy()
    shrunk = poly.from_partials(partials) * DRAWN_IN ** np.arange(1, ratio.q + 1)
    start[:, block] = poly.to_partials(shrunk)
    start[(np.abs(partials) <= NEAR_THE_CIRCLE).all(axis=1)] = np.nan
    return [start[None]]


def scattered(first: FirstFit, ratio: Ratio) -> list[Floats]:
    """Points spread over the whole region: several roots near the circle leave maxima that no lower order foretells."""
    model = first.criterion.model
    mostly_ma = ratio.q > ratio.p + 1
    if not mostly_ma and (ratio.p + ratio.q <= SMALL or not ratio.q):
        return []
    columns = slice(model.blocks[ratio.ar].start, model.blocks[ratio.ma].stop)
    count = min(2 * (ratio.p + ratio.q) + 2, MOST_SCATTERED)
    starts = np.tile(first.partials, (count, 1, 1))
    # The seed is fixed, so that a series always gets the same fit.
    starts[..., columns] = np.random.default_rng(0).uniform(-SCATTER, SCATTER, (count, 1, ratio.p + ratio.q))
    if ratio.p + ratio.q == 2:
        starts[:, np.abs(first.partials[:, columns]).max(axis=1) <= CROWDED] = np.nan
    return [starts]


def _at_edge(partials: Floats, column: int, side: int) -> Floats:
    """A copy with one partial autocorrelation at its nearer edge (side 1) or the opposite one (side -1)."""
    moved = partials.copy()
    moved[:, column] = side * np.copysign(INSIDE, partials[:, column])
    return moved


IDEAS = (
    real_common_factors,
    complex_common_factors,
    peaks_beside_notches,
    lone_notches,
    onto_the_circle,
    off_the_circle,
    scattered,
)
