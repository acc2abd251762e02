"""The smoother that follows `site_filter`: each signal's mean and variance given all the sites.

Going back in time, it carries the usual r and N, in the filter's `means` and `covariance`.
"""

from tsident.kernels import lanes
from tsident.kernels.jit import inlined, leaf
from tsident.kernels.lanes import Lanes
from tsident.kernels.site_densities import KEPT, MEAN, PREDICTED, PRIOR, PULL, VARIANCE, WEIGHT
from tsident.kernels.site_filter import System, Work, turn_to


@leaf
def backward(system: System, work: Work, with_variances: bool) -> None:
    """After `forward`, find each signal's MEAN given all the sites, and if need be its VARIANCE."""
    if len(work.vector) == 1 and not len(work.starts):
        _backward(1, 0, system, work, with_variances)
    else:
        _backward(len(work.vector), len(work.starts) if with_variances else 0, system, work, with_variances)


@inlined
def _backward(m: int, d: int, system: System, work: Work, with_variances: bool) -> None:
    sites, r, p = work.sites, work.means, len(system.weights) - m
    clear(m, d, work)
    for t in range(system.known.shape[1] - 1, -1, -1):
        turn_to(t, system)
        for series in range(p - 1, -1, -1):
            o, z = t * p + series, m + series
            weight, kept = sites[o, WEIGHT], sites[o, KEPT]
            variance = through_site(m, o, z, system, work)[0] if with_variances else lanes.full(0.0)
            for k in range(1 + d):
                predicted = work.columns[o, k - 1] if k else sites[o, PREDICTED]
                pull = -weight * predicted if k else sites[o, PULL]
                later = lanes.full(0.0)
                for i in range(m):
                    later += work.gains[o, i] * r[k, i]
                smoothed = predicted + sites[o, PRIOR] * pull + kept * later
                if k:
                    variance += smoothed * smoothed
                else:
                    sites[o, MEAN] = smoothed
                for i in range(m):
                    r[k, i] += system.pool[system.weights[z, i]] * (pull - weight * later)
            sites[o, VARIANCE] = variance
        for k in range(1 + d):
            for i in range(m):
                work.vector[i] = _times_column(m, system, i, r, k)
            for i in range(m):
                r[k, i] = work.vector[i]
        if with_variances:
            through_transition(m, system, work)


@inlined
def clear(m: int, d: int, work: Work) -> None:
    """Set the smoother's r and N to zero."""
    for i in range(m):
        for k in range(1 + d):
            work.means[k, i] = 0.0
        for j in range(m):
            work.covariance[i, j] = 0.0


@inlined
def through_site(m: int, o: int, z: int, system: System, work: Work) -> tuple[Lanes, Lanes]:
    """Take N back through a site. Returns the signal's variance given N and the starts, and M'NM. `vector` is NM."""
    spread, product, weight, kept = work.covariance, work.vector, work.sites[o, WEIGHT], work.sites[o, KEPT]
    explained = lanes.full(0.0)
    for i in range(m):
        product[i] = 0.0
        for j in range(m):
            product[i] += spread[i, j] * work.gains[o, j]
        explained += work.gains[o, i] * product[i]
    for i in range(m):
        for j in range(i + 1):
            z_i, z_j = system.pool[system.weights[z, i]], system.pool[system.weights[z, j]]
            change = weight * ((1.0 + weight * explained) * z_i * z_j - z_i * product[j] - product[i] * z_j)
            spread[i, j] = spread[j, i] = spread[i, j] + change
    return kept * (work.sites[o, PRIOR] - kept * explained), explained


@inlined
def through_transition(m: int, system: System, work: Work) -> None:
    """N becomes T'NT."""
    for i in range(m):
        for j in range(m):
            work.square[i, j] = _times_column(m, system, i, work.covariance, j)
    for i in range(m):
        for j in range(i + 1):
            work.covariance[i, j] = work.covariance[j, i] = _times_column(m, system, j, work.square, i)


@inlined
def _times_column(m: int, system: System, column: int, matrix: Lanes, i: int) -> Lanes:
    """A column of T times row i of a matrix."""
    total = lanes.full(0.0)
    for j in range(m):
        if system.weights[j, column]:
            total += system.pool[system.weights[j, column]] * matrix[i, j]
    return total
