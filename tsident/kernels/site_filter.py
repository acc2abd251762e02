"""The Kalman filter of a state-space model whose observations are the sites of `site_densities`.

The tables are those of `families.kalman`. Observation o is series o % p at time o // p, and they are taken one by one.
For a signal with mean d (less the site's centre) and variance f given the earlier sites, and covariances M
with the state,

    DIVISOR = soft + curve f,    KEPT = soft / DIVISOR
    WEIGHT = curve / DIVISOR,    PULL = (slope - curve d) / DIVISOR
    mean += M PULL,    covariance -= M M' WEIGHT

which holds for a flat site and for an exact one too. Each diffuse start has a column of means of its own, as in de
Jong (1991), and they are integrated out by a regression.
"""

from typing import NamedTuple

from tsident.arrays import Floats, Ints
from tsident.kernels import lanes
from tsident.kernels.elementary import HALF_LOG_2PI
from tsident.kernels.jit import inlined, inner, leaf
from tsident.kernels.lanes import Lanes
from tsident.kernels.site_densities import (
    CENTRE,
    CURVE,
    DIVISOR,
    FIELDS,
    KEPT,
    NOISE,
    PREDICTED,
    PRIOR,
    PULL,
    SLOPE,
    SOFT,
    WEIGHT,
)

DOUBLINGS = 40  # Of the terms in a stationary sum. A root within 1e-11 of the unit circle needs more, and is refused.
UNREACHED = 1e-11  # A diffuse start with this share of its precision left, given those before it, is redundant.


class System(NamedTuple):
    """A tile of models with m states, d of them diffuse, and p series. A *place* is an index into `pool`."""

    weights: Ints  # (m + p, m + 1): places of [T c] and [Z d]
    noise: Ints  # (m + p, m + p): places of Q and H
    pool: Lanes  # The steady numbers, the known ones, and the varying ones.
    known: Floats  # (., n)
    varying: Lanes  # (. * n,)


class Work(NamedTuple):
    sites: Lanes  # (n p, FIELDS)
    gains: Lanes  # (n p, m): M
    columns: Lanes  # (n p, d): what each diffuse start adds to the signal's prediction
    first_mean: Lanes  # (m,). Its diffuse part is only an origin, which is kept near the estimate to save digits.
    first_covariance: Lanes  # (m, m)
    means: Lanes  # (1 + d, m). The smoother keeps its r here,
    covariance: Lanes  # (m, m) and its N here.
    precision: Lanes  # (d, d), of the diffuse starts
    root: Lanes  # (d, d): upper triangular, with root root' as their covariance
    starts: Lanes  # (d,): their estimates
    vector: Lanes  # (m,), for scratch
    square: Lanes  # (m, m), for scratch


@inner
def workspace(observations: int, m: int, d: int) -> Work:
    return Work(
        lanes.matrix(observations, FIELDS),
        lanes.matrix(observations, m),
        lanes.matrix(observations, d),
        lanes.zeros(m),
        lanes.matrix(m, m),
        lanes.matrix(1 + d, m),
        lanes.matrix(m, m),
        lanes.matrix(d, d),
        lanes.matrix(d, d),
        lanes.zeros(d),
        lanes.zeros(m),
        lanes.matrix(m, m),
    )


@inlined
def turn_to(t: int, system: System) -> None:
    """Put one time's numbers in the pool."""
    known, n = system.known.shape
    varying = len(system.varying) // n if len(system.varying) else 0
    steady = len(system.pool) - known - varying
    for i in range(known):
        system.pool[steady + i] = system.known[i, t]
    for i in range(varying):
        system.pool[steady + known + i] = system.varying[i * n + t]


@leaf
def begin(system: System, work: Work) -> Lanes:
    """Find the state's first mean and covariance. Returns which lanes have a stationary distribution to start from."""
    weights, pool, m = system.weights, system.pool, len(work.vector)
    size, power, mean, covariance = m - len(work.starts), work.covariance, work.first_mean, work.first_covariance
    turn_to(0, system)
    for i in range(m):
        mean[i] = pool[weights[i, m]] if i < size else lanes.full(0.0)
        for j in range(m):
            covariance[i, j] = pool[system.noise[i, j]] if max(i, j) < size else lanes.full(0.0)
            power[i, j] = pool[weights[i, j]] if max(i, j) < size else lanes.full(0.0)

    lasting = lanes.full(1.0)
    for _ in range(DOUBLINGS):
        lasting = _double(power, mean, covariance, work.vector, work.square)
        if not lanes.some(lasting):
            break

    # A flat start absorbs any finite variance. This one keeps the first signal's variance from being zero.
    shaken = lanes.full(0.0)
    for i in range(m):
        shaken += pool[system.noise[i, i]]
    for i in range(size, m):
        covariance[i, i] = shaken
    return 1.0 - lasting


@inlined
def _double(power: Lanes, mean: Lanes, covariance: Lanes, vector: Lanes, square: Lanes) -> Lanes:
    """Double the terms of the sums of T^j c and of T^j Q T'^j. Returns the lanes in which T^j has yet to die out."""
    m, size = len(mean), lanes.full(0.0)
    for i in range(m):
        vector[i] = lanes.dot(power[i], 0, mean, 0, m)
        for j in range(m):
            square[i, j] = lanes.dot(power[i], 0, covariance[j], 0, m)
    for i in range(m):
        mean[i] += vector[i]
        for j in range(m):
            covariance[i, j] += lanes.dot(square[i], 0, power[j], 0, m)
    for i in range(m):
        for j in range(m):
            square[i, j] = 0.0
            for k in range(m):
                square[i, j] += power[i, k] * power[k, j]
            size += abs(square[i, j])
    lasting = 1.0 - (size < 1e-17)
    for i in range(m):
        for j in range(m):
            power[i, j] = square[i, j] * lasting  # Exact zeros, so that a lane's sums do not depend on its neighbours.
    return lasting


@leaf
def forward(system: System, work: Work) -> Lanes:
    """Filter the sites. Returns the log of the mean of their product, but for the part that `log_divisors` gives."""
    if len(work.vector) == 1 and not len(work.starts):  # Told the sizes, the compiler makes this several times faster.
        return _forward(1, 0, system, work)
    return _forward(len(work.vector), len(work.starts), system, work) + _integrate_starts(work)


@leaf
def log_divisors(work: Work) -> Lanes:
    total = lanes.full(0.0)
    for o in range(len(work.sites)):
        total -= 0.5 * lanes.log(work.sites[o, DIVISOR])
    return total


@inlined
def _forward(m: int, d: int, system: System, work: Work) -> Lanes:
    weights, pool, sites, means, covariance = system.weights, system.pool, work.sites, work.means, work.covariance
    p, total = len(weights) - m, lanes.full(0.0)
    for i in range(m):
        means[0, i] = work.first_mean[i]
        for k in range(d):
            means[1 + k, i] = 1.0 if i == m - d + k else 0.0
        for j in range(m):
            covariance[i, j] = work.first_covariance[i, j]
    for k in range(d):
        work.starts[k] = 0.0
        for j in range(d):
            work.precision[k, j] = 0.0

    for t in range(system.known.shape[1]):
        turn_to(t, system)
        if t:
            _advance(m, d, system, work)
        for series in range(p):
            o, z = t * p + series, m + series
            predicted, prior = pool[weights[z, m]] - sites[o, CENTRE], sites[o, NOISE]
            for i in range(m):
                work.gains[o, i] = gain = _times_row(m, system, z, covariance, i)
                predicted += pool[weights[z, i]] * means[0, i]
                prior += pool[weights[z, i]] * gain

            slope, curve, soft = sites[o, SLOPE], sites[o, CURVE], sites[o, SOFT]
            divisor = soft + curve * prior
            inverse = 1.0 / divisor
            weight, pull = curve * inverse, (slope - curve * predicted) * inverse
            total += (predicted * (slope - 0.5 * curve * predicted) + 0.5 * slope * slope * prior) * inverse
            sites[o, PREDICTED], sites[o, PRIOR], sites[o, DIVISOR] = predicted, prior, divisor
            sites[o, WEIGHT], sites[o, PULL], sites[o, KEPT] = weight, pull, soft * inverse

            for k in range(d):
                work.columns[o, k] = column = _times_row(m, system, z, means, 1 + k)
                work.starts[k] += pull * column
                for j in range(k + 1):
                    work.precision[k, j] += weight * column * work.columns[o, j]
                for i in range(m):
                    means[1 + k, i] -= work.gains[o, i] * weight * column
            for i in range(m):
                means[0, i] += work.gains[o, i] * pull
            left = (soft + curve * sites[o, NOISE]) * inverse
            _narrow(m, _only_state(m, system, z), work.gains[o], weight, left, covariance)
    return total


@inlined
def _only_state(m: int, system: System, row: int) -> int:
    """The one state that a row of Z reads, or -1 if there is not just one."""
    count, state = 0, -1
    for i in range(m):
        if system.weights[row, i]:
            count, state = count + 1, i
    return state if count == 1 else -1


@inlined
def _narrow(m: int, only: int, gains: Lanes, weight: Lanes, left: Lanes, covariance: Lanes) -> None:
    """covariance -= M M' WEIGHT.

    A large count leaves so little of its state's variance that subtraction would lose it, and a second count of that
    state would divide by it. So where the signal reads `only` one state, its row is multiplied by the share `left`.
    """
    for i in range(m):
        for j in range(m):
            if only in (i, j):
                covariance[i, j] *= left
            else:
                covariance[i, j] -= gains[i] * gains[j] * weight


@inlined
def _times_row(m: int, system: System, row: int, matrix: Lanes, i: int) -> Lanes:
    """A row of T or Z times row i of a matrix."""
    total = lanes.full(0.0)
    for j in range(m):
        if system.weights[row, j]:
            total += system.pool[system.weights[row, j]] * matrix[i, j]
    return total


@inlined
def _advance(m: int, d: int, system: System, work: Work) -> None:
    for k in range(1 + d):
        for i in range(m):
            work.vector[i] = _times_row(m, system, i, work.means, k)
        for i in range(m):
            work.means[k, i] = work.vector[i] if k else work.vector[i] + system.pool[system.weights[i, m]]
    for i in range(m):
        for j in range(m):
            work.square[i, j] = _times_row(m, system, i, work.covariance, j)
    for i in range(m):
        for j in range(i + 1):
            entry = _times_row(m, system, j, work.square, i) + system.pool[system.noise[i, j]]
            work.covariance[i, j] = work.covariance[j, i] = entry


@leaf
def _integrate_starts(work: Work) -> Lanes:
    """Returns what that adds to the log. The predictions move to the estimates, and the columns become independent."""
    d, precision, root, total = len(work.starts), work.precision, work.root, lanes.full(0.0)
    scores = work.vector
    for k in range(d):
        # Gram-Schmidt on the unit vectors, in the precision's inner product.
        left = precision[k, k]
        for i in range(d):
            root[i, k] = 1.0 if i == k else 0.0
        for j in range(k):
            overlap = lanes.full(0.0)
            for i in range(j + 1):
                overlap += precision[k, i] * root[i, j]
            left -= overlap * overlap
            for i in range(j + 1):
                root[i, k] -= overlap * root[i, j]
        reached, scores[k] = left > UNREACHED * precision[k, k], 0.0
        for i in range(k + 1):
            root[i, k] = lanes.where(reached, root[i, k] / lanes.sqrt(left), 0.0)
            scores[k] += root[i, k] * work.starts[i]
        total += lanes.where(reached, 0.5 * (scores[k] * scores[k] - lanes.log(left)) + HALF_LOG_2PI, 0.0)
    for i in range(d):
        work.starts[i] = lanes.dot(root[i], 0, scores, 0, d)

    for o in range(len(work.sites) if d else 0):
        moved = lanes.dot(work.columns[o], 0, work.starts, 0, d)
        work.sites[o, PREDICTED] += moved
        work.sites[o, PULL] -= work.sites[o, WEIGHT] * moved
        for k in range(d - 1, -1, -1):
            column = lanes.full(0.0)
            for i in range(k + 1):
                column += work.columns[o, i] * root[i, k]
            work.columns[o, k] = column
    return total
