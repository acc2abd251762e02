"""Global identifiability: separate values with the truth's distribution, such as a loading's negative.

They are sought by optimisation, from the family's symmetries and from scattered points. The first stage is rough: it
has the linear effects concentrated out, and short series, whose likelihood has few maxima. The second finishes the
points that came close, on the likelihood itself.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.measures.likelihood_ratios import TRUST_RADII, LikelihoodRatios

MOST_STARTS, FEWEST_STARTS = 96, 8
BUDGET = 6e6  # For the first stage: values scored in one of its steps, each weighted by its cost.
ROUGH_STEPS, LAST_STEPS = 30, 30
CLOSE = 0.05  # The distance within which the end of a rough search is worth finishing.
MOST_FINISHED = 24
SAME_PLACE = 1e-3  # In sizes of the parameters.
APART = 1e-4  # The distance halfway between two equivalent points, if they are separate ones.


def rough_search(ratios: LikelihoodRatios, symmetries: Floats, cost: float) -> Floats:
    """Points (., k) that are close to being equivalent to the truth. `cost` is that of scoring one value."""
    likelihood, rows, k = ratios.likelihood, ratios.rows, len(ratios.truth)
    searched = likelihood.start().shape[1]
    at_truth = ratios.scored(likelihood.concentrated, ratios.truth[None], searched)

    def residuals(points: Floats) -> Floats:
        """These are not centred. Their mean is the Kullback-Leibler divergence, which leads in from afar."""
        return (ratios.scored(likelihood.concentrated, points, searched) - at_truth) / np.sqrt(len(rows))

    each = cost * ratios.n * len(rows) * (2 * searched + len(TRUST_RADII))
    count = int(np.clip(BUDGET / each, FEWEST_STARTS, MOST_STARTS))
    symmetries = _distinct(ratios, np.where(np.arange(k) < searched, symmetries, ratios.truth))
    distances = np.linalg.norm(residuals(symmetries), axis=1)
    exact = symmetries[distances < CLOSE]
    promising = symmetries[np.argsort(distances)[len(exact) : np.isfinite(distances).sum()]][: count // 2]
    scattered = _scattered(ratios, searched, 4 * count)
    scattered = scattered[np.isfinite(residuals(scattered)).all(axis=1)]
    starts = np.vstack([exact[:MOST_FINISHED], promising, scattered[: count - len(promising)]])

    ends, distances = ratios.nearest(starts, np.tile(np.arange(k) < searched, (len(starts), 1)), ROUGH_STEPS, residuals)
    ends = _distinct(ratios, ends[distances < CLOSE])
    if searched < k and len(ends):
        box = likelihood.complete(likelihood.box_at(ends, rows[:1])[:, :searched], np.repeat(rows[:1], len(ends)))
        ends[:, searched:] = likelihood.in_data_units(likelihood.values(box), rows[:1])[:, searched:]
    return ends


def confirmed(ratios: LikelihoodRatios, candidates: Floats) -> Floats:
    """The separate points (., k) with the truth's distribution that `candidates` lead to, the nearest first."""
    candidates = _nearest_first(ratios, _distinct(ratios, candidates))[:MOST_FINISHED]
    if not len(candidates):
        return candidates
    # A parameter that is on an edge has no central difference, and may have to stay there.
    stays = ratios.on_edge & (candidates == ratios.truth)
    points, distances = ratios.nearest(candidates, ~stays, LAST_STEPS)
    points = points[distances <= ratios.tolerance(points, ratios.rounding_at(points))]
    unmoved = np.abs(points - ratios.truth) < 1e-7 * ratios.sizes
    found = [ratios.truth]
    for point in _nearest_first(ratios, np.where(unmoved, ratios.truth, points)):
        halfway = (point + np.array(found)) / 2
        if not (ratios.distance(halfway) < APART + 100 * ratios.tolerance(halfway)).any():
            found.append(point)
    return np.array(found)[1:]


def _scattered(ratios: LikelihoodRatios, searched: int, count: int) -> Floats:
    """The truth with some of its first `searched` parameters moved far off, within their ranges. The seed is fixed."""
    likelihood, first, generator = ratios.likelihood, ratios.rows[:1], np.random.default_rng(0)
    k = len(ratios.truth)
    home = likelihood.space.release(likelihood.box_at(ratios.truth[None], first))
    shares = generator.choice([0.0, 2 / searched, 0.5, 1.0], (count, 1))
    moved = (generator.random((count, k)) < shares) | (np.arange(k) == np.arange(count)[:, None] % searched)
    free = home * generator.choice([-1.0, 0.0, 1.0], (count, k)) + generator.normal(0.0, 1.0, (count, k))
    points = likelihood.in_data_units(likelihood.values(likelihood.space.constrain(free)), first)
    return np.where(moved & (np.arange(k) < searched), points, ratios.truth)


def _distinct(ratios: LikelihoodRatios, points: Floats) -> Floats:
    """Without repeats, the truth, or points that are not numbers."""
    kept = [ratios.truth]
    for point in points[np.isfinite(points).all(axis=1)]:
        if (np.abs(point - np.array(kept)) > SAME_PLACE * ratios.sizes).any(axis=1).all():
            kept.append(point)
    return np.array(kept)[1:]


def _nearest_first(ratios: LikelihoodRatios, points: Floats) -> Floats:
    return points[np.argsort(np.linalg.norm((points - ratios.truth) / ratios.sizes, axis=1).round(6), kind="stable")]
