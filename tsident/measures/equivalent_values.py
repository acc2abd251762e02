"""Global identifiability: separate values with the truth's distribution, such as a loading's negative.

They are sought by optimisation, from the family's symmetries and from scattered points. The first stage is rough: it
has the linear effects concentrated out, and short series, whose likelihood has few maxima. The second finishes the
points that came close, on the likelihood itself.
"""

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.measures.likelihood_ratios import LikelihoodRatios
from tsident.numerics.least_squares import LeastSquares

MOST_STARTS = 96
BUDGET = 3e7  # For the first stage: values scored in one of its steps, each weighted by its cost.
ROUGH_STEPS, GOOD_ENOUGH = 25, 1e-6
CLOSE = 0.05  # The distance within which the end of a rough search is worth finishing.
MOST_FINISHED = 32
SAME_PLACE = 1e-3  # In sizes of the parameters.
APART = 1e-4  # The distance of a point between two equivalent ones, if they are separate.
GOLDEN = (3 - 5**0.5) / 2  # How far along that point is. Halfway between two aliases there may be a third.


def rough_search(ratios: LikelihoodRatios, symmetries: Floats, cost: float) -> Floats:
    """Points (., k) that are close to being equivalent to the truth. `cost` is that of scoring one value.

    It moves in the free numbers of the likelihood's own searches, in which variances are logarithms.
    """
    likelihood, first, series = ratios.likelihood, ratios.rows[:1], len(ratios.rows)
    space, k, m = likelihood.space, len(ratios.truth), ratios.searched
    home = space.release(likelihood.box_at(ratios.truth[None], first))[0]
    at_truth = ratios.scored(likelihood.concentrated, ratios.truth[None], m)

    def values(free: Floats) -> Floats:
        whole = np.hstack([free, np.tile(home[m:], (len(free), 1))])
        return likelihood.in_data_units(likelihood.values(space.constrain(whole)), first)

    def residuals(free: Floats) -> Floats:
        """These are not centred. Their mean is the Kullback-Leibler divergence, which leads in from afar."""
        return (ratios.scored(likelihood.concentrated, values(free), m) - at_truth) / np.sqrt(series)

    count = min(int(BUDGET / (cost * ratios.n * series * (2 * m + 12))), MOST_STARTS)
    symmetries = _distinct(ratios, np.where(np.arange(k) < m, symmetries, ratios.truth))
    distances = np.linalg.norm(ratios.scored(likelihood.concentrated, symmetries, m) - at_truth, axis=1)
    symmetric = space.release(likelihood.box_at(symmetries, first))[np.argsort(distances), :m]
    symmetric = symmetric[: min(np.isfinite(distances).sum(), (distances < CLOSE).sum() + count // 3)]
    scattered = _scattered(home[:m], np.isfinite(space.edge(home[:m])), 4 * count)
    scattered = scattered[np.isfinite(residuals(scattered).sum(axis=1))][: count - count // 3]
    starts = np.vstack([symmetric, scattered])

    # A search can lose a term of a high level for good. So every other one holds those that it starts at the truth.
    held = ratios.is_high_level[:m] & np.isclose(starts, home[:m], rtol=1e-9, atol=0.0)
    held[::2] = False
    problem = LeastSquares(residuals, np.ones(m), np.ones(m), ratios.rounding)
    ends, distances = problem.minimise(starts, ~held, ROUGH_STEPS, GOOD_ENOUGH)
    order = np.argsort(np.maximum(distances, GOOD_ENOUGH), kind="stable")[: (distances < CLOSE).sum()]
    return _distinct(ratios, values(ends[order]))


def confirmed(ratios: LikelihoodRatios, candidates: Floats) -> Floats:
    """The separate points (., k) with the truth's distribution that `candidates` lead to, the nearest first."""
    candidates = _distinct(ratios, candidates)[:MOST_FINISHED]
    if not len(candidates):
        return candidates
    # On short series, the terms of a high level can have drifted along their ridge at no cost.
    restored = np.where(ratios.is_high_level, ratios.truth, candidates)
    candidates = _with_best_effects(ratios, candidates)
    candidates = np.vstack([candidates, restored[ratios.distance(restored) < ratios.distance(candidates)]])
    # A parameter that is on an edge has no central difference, and may have to stay there.
    stays = ratios.on_edge & (candidates == ratios.truth)
    points, distances = ratios.nearest(candidates, ~stays)
    points = points[distances <= ratios.tolerance(points, ratios.rounding_at(points))]
    for share in (1e-7, 1e-4, 1e-2):  # A parameter has moved only if it cannot go back.
        back = np.where(np.abs(points - ratios.truth) < share * ratios.sizes, ratios.truth, points)
        points = np.where((ratios.distance(back) <= 10 * ratios.tolerance(back))[:, None], back, points)
    found = [ratios.truth]
    for point in _nearest_first(ratios, points):
        between = point + GOLDEN * (np.array(found) - point)
        if not (ratios.distance(between) < APART + 100 * ratios.tolerance(between)).any():
            found.append(point)
    return np.array(found)[1:]


def _with_best_effects(ratios: LikelihoodRatios, points: Floats) -> Floats:
    """Points (P, k), with any concentrated parameters at their mean estimates where that brings them nearer."""
    likelihood, m = ratios.likelihood, ratios.searched
    if m == len(ratios.truth):
        return points
    rows = np.tile(ratios.rows, len(points))
    box = likelihood.complete(likelihood.box_at(np.repeat(points, len(ratios.rows), axis=0), rows)[:, :m], rows)
    estimates = likelihood.in_data_units(likelihood.values(box), rows).reshape(len(points), len(ratios.rows), -1)
    completed = np.hstack([points[:, :m], estimates[..., m:].mean(axis=1)])
    return np.where((ratios.distance(completed) < ratios.distance(points))[:, None], completed, points)


def _scattered(home: Floats, has_edge: Bools, count: int) -> Floats:
    """Free numbers (count, m): `home` with one, a few or all of them moved far off. The seed is fixed."""
    generator, m = np.random.default_rng(0), len(home)
    shares = generator.choice([0.0, 2 / m, 0.5, 1.0], (count, 1))
    moved = (generator.random((count, m)) < shares) | (np.arange(m) == np.arange(count)[:, None] % m)
    centres = np.where(has_edge, home, home * generator.choice([-1.0, 0.0, 1.0], (count, m)))
    return np.where(moved, centres + generator.normal(0.0, 1.0, (count, m)), home)


def _distinct(ratios: LikelihoodRatios, points: Floats) -> Floats:
    """Without repeats, the truth, or points that are not numbers."""
    kept = [ratios.truth]
    for point in points[np.isfinite(points).all(axis=1)]:
        if (np.abs(point - np.array(kept)) > SAME_PLACE * ratios.sizes).any(axis=1).all():
            kept.append(point)
    return np.array(kept)[1:]


def _nearest_first(ratios: LikelihoodRatios, points: Floats) -> Floats:
    return points[np.argsort(np.linalg.norm((points - ratios.truth) / ratios.sizes, axis=1).round(6), kind="stable")]
