"""The likelihood of state-space models whose observations are not normal, by four methods of rising cost.

ONE_STEP    One step of Newton's method from the data: a linear model of transformed values, to start searches by.
LAPLACE     Newton's method to the signals' mode, and Laplace's approximation. Not for a t's mean or an interval.
GUIDE       From there, some rounds of expectation propagation, which make each site match two moments of its density.
SAMPLED     The guide's, times the factor that `site_sampler` estimates.

Each is a smooth function of the parameters, since iterations either converge to rounding error or are fixed in number.
"""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.kernels import lanes
from tsident.kernels.elementary import clip
from tsident.kernels.jit import IntMatrix, IntVector, Matrix, Vector, kernel, leaf
from tsident.kernels.lanes import Lanes
from tsident.kernels.simd import as_lanes
from tsident.kernels.site_densities import (
    CENTRE,
    CURVE,
    INTERVAL,
    LINKED,
    MEAN,
    NOISE,
    RATIO,
    SHAPES,
    SPREAD_OUT,
    describe,
    expand,
    match_moments,
    ratio_at_centre,
)
from tsident.kernels.site_filter import System, Work, begin, forward, log_divisors, turn_to, workspace
from tsident.kernels.site_sampler import correction, particles_for, plan
from tsident.kernels.site_smoother import backward

ONE_STEP, LAPLACE, GUIDE, SAMPLED = range(4)
# What is given of each observation. A count has its peak for UPPER. The last two make an interval's first site.
VALUE, UPPER, GUESS, SURENESS = range(4)

SETTLED = 1e-6  # A step of Newton's method this short leaves an error of about its square.
LONGEST_STEP = 2.0  # On the scale of a logarithm or a logit, past which a parabola says little.
MOST_STEPS = 60


@kernel
def logliks(
    weights: IntMatrix,
    noise: IntMatrix,
    diffuse: int,
    kinds: IntVector,
    arguments: IntMatrix,
    steady: Matrix,
    known: Matrix,
    varying: Matrix,
    data: Matrix,
    rows: IntVector,
    method: int,
    shares: Vector,
    table: Vector,
    seeds: IntVector,
    tiles: int,
    memory: int,
    with_sites: bool,
) -> tuple[Floats, Floats]:
    """The log-likelihoods of P problems, less the data's own constants, and their Monte Carlo errors: (2, P).

    `arguments` (p, 2) has the places of each distribution's other arguments. `data` is (count, n p 4), and `seeds` has
    one for each problem. `table` has the sampler's normals and then its uniforms, from the start of a cache line.
    In each round of the guide, the sites move one of `shares` of the way.
    `with_sites` also gives their centres, slopes and curves, (3, n p, P).
    """
    count, m, n, observations = len(rows), weights.shape[1] - 1, known.shape[1], data.shape[1] // 4
    pool = lanes.zeros(steady.shape[1] + len(known) + varying.shape[1] // n)
    system, work = (
        System(weights, noise, pool, known, lanes.zeros(varying.shape[1])),
        workspace(observations, m, diffuse),
    )
    given, problems = lanes.empty(4 * observations), np.arange(count)
    numbers = as_lanes(table, (2, len(table) // (2 * lanes.WIDTH)))
    swarm = particles_for(numbers[0], numbers[1], n, observations if method == SAMPLED else 0, m, diffuse)
    out, sites = np.zeros((2, count)), np.empty((3, observations if with_sites else 0, count))

    for first in range(0, count, lanes.WIDTH):
        lanes.take(steady, first, pool)
        lanes.take_rows(varying, problems, first, system.varying)
        lanes.take_rows(data, rows, first, given)
        valid = begin(system, work)
        total = _describe_all(system, kinds, arguments, given, work)
        if method != ONE_STEP:
            valid *= _find_mode(system, kinds, work)
        elif diffuse:
            forward(system, work)
            _move_origin(work, lanes.full(0.0))
        if method <= LAPLACE:
            total += forward(system, work) + log_divisors(work) + _ratios_at_centres(kinds, work)
        else:
            total += _propagate(system, kinds, work, shares)
        lanes.put(lanes.where(valid, total, np.nan), out[0], first)

        for o in range(sites.shape[1]):
            for field in range(3):
                lanes.put(work.sites[o, CENTRE + field], sites[field, o], first)
        if method == SAMPLED:
            plan(system, work, swarm)
            for i in range(first, min(first + lanes.WIDTH, count)):
                if np.isfinite(out[0, i]):
                    factor, out[1, i] = correction(system, kinds, work, swarm, i - first, seeds[i], tiles, memory)
                    out[0, i] += factor
    return out, sites


@leaf
def _describe_all(system: System, kinds: Ints, arguments: Ints, given: Lanes, work: Work) -> Lanes:
    """Set up every density and its first site. Returns the sum of the constants, or NaN if a variance is negative."""
    m, p, pool, total = len(work.vector), len(kinds), system.pool, lanes.full(0.0)
    for t in range(system.known.shape[1]):
        turn_to(t, system)
        for i in range(m + p):
            total = lanes.where(pool[system.noise[i, i]] >= 0.0, total, np.nan)
        for series in range(p):
            o, shape = t * p + series, SHAPES[kinds[series]]
            row, first, second = work.sites[o], pool[arguments[series, 0]], pool[arguments[series, 1]]
            total += describe(kinds[series], given[4 * o + VALUE], given[4 * o + UPPER], first, second, row)
            row[CENTRE] = given[4 * o + GUESS]
            row[NOISE] = pool[system.noise[m + series, m + series]]
            if shape != INTERVAL:
                expand(shape, row)
            else:
                row[CURVE] = lanes.where(row[SPREAD_OUT], given[4 * o + SURENESS], row[CURVE])
    return total


@leaf
def _find_mode(system: System, kinds: Ints, work: Work) -> Lanes:
    """Move the centres of the smooth, log-concave densities' sites to the signals' mode.

    Returns the lanes that got there. One that has stays exactly as it is, however long its neighbours take.
    """
    p, settled = len(kinds), lanes.full(0.0)
    for _ in range(MOST_STEPS):
        forward(system, work)
        backward(system, work, False)
        _move_origin(work, settled)
        longest = lanes.full(0.0)
        for series in range(p):
            shape = SHAPES[kinds[series]]
            if shape not in LINKED:
                continue
            for o in range(series, len(work.sites), p):
                row = work.sites[o]
                move = lanes.where(row[SPREAD_OUT] * (1.0 - settled), row[MEAN], 0.0)
                row[CENTRE] += clip(move, LONGEST_STEP)
                expand(shape, row)
                longest = lanes.maximum(abs(move), longest)
        settled = longest < SETTLED
        if not lanes.some(1.0 - settled):
            break
    return settled


@leaf
def _move_origin(work: Work, settled: Lanes) -> None:
    """Move the diffuse starts' origin to their estimates, so that a high level costs no digits."""
    m, d = len(work.vector), len(work.starts)
    for k in range(d):
        work.first_mean[m - d + k] += lanes.where(settled, 0.0, work.starts[k])


@leaf
def _ratios_at_centres(kinds: Ints, work: Work) -> Lanes:
    total = lanes.full(0.0)
    for o in range(len(work.sites)):
        total += ratio_at_centre(SHAPES[kinds[o % len(kinds)]], work.sites[o])
    return total


@leaf
def _propagate(system: System, kinds: Ints, work: Work, shares: Floats) -> Lanes:
    total = lanes.full(0.0)
    for turn in range(len(shares) + 1):
        total = forward(system, work)
        backward(system, work, True)
        for o in range(len(work.sites)):
            if lanes.some(work.sites[o, SPREAD_OUT]):
                match_moments(SHAPES[kinds[o % len(kinds)]], shares[turn] if turn < len(shares) else 0.0, work.sites[o])
    for o in range(len(work.sites)):
        total += work.sites[o, RATIO]
    return total + log_divisors(work)
