"""Importance sampling of the signals, guided by the sites: the factor by which the true likelihood exceeds theirs.

Signals are drawn from the last to the first, each given the later draws and the earlier sites, as in the simulation
smoother of de Jong and Shephard (1995). A draw's weight is its density over its site. A signal known to an interval is
drawn inside it, and one seen through a t is drawn given that t's own mixing precision, so that no weight is wild.

A product of n weights would degenerate, and resampling is not smooth in the parameters. So each block of observations
is weighted by only the `memory` blocks after it. Under the guide, the weights of those further off are independent
of it, and would cancel. The bias from that falls geometrically with `memory`.

Here the lanes hold particles, of one problem at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from tsident.arrays import Ints
from tsident.kernels import lanes
from tsident.kernels.elementary import HALF_LOG_2PI, exp, truncated_draw
from tsident.kernels.jit import inlined, inner, leaf
from tsident.kernels.lanes import Lanes, lane
from tsident.kernels.site_densities import (
    CENTRE,
    CURVE,
    HEAVY,
    INTERVAL,
    KEPT,
    LEAST_VARIANCE,
    LINKED,
    PEAK,
    PEAKED,
    PREDICTED,
    PRIOR,
    PULL,
    RATIO,
    SHAPES,
    SIDE,
    SLOPE,
    SPREAD_OUT,
    WEIGHT,
    A,
    B,
    Density,
    E,
    cavity,
    gamma_posterior,
    log_density,
)
from tsident.kernels.site_filter import System, Work, turn_to
from tsident.kernels.site_smoother import clear, through_site, through_transition

BLOCK = 8  # Times.
TOGETHER = 8  # Tiles of particles that go through the series side by side.
GROUPS = 16  # Of tiles, whose scatter gives the Monte Carlo error.
JITTER = (
    1e-10  # Of a signal's variance. It is kept where the later draws would fix the signal, as rounding leaves more.
)
TABLE_BITS = 13  # The table of random numbers has two to this power of tiles.


class Particles(NamedTuple):
    normals: Lanes  # (2^TABLE_BITS,): the table. Random numbers are whole tiles of it, picked at random.
    uniforms: Lanes  # The same, as probabilities.
    stream: np.ndarray  # (1,): the state of the generator that picks them
    variances: Lanes  # (n p,): of each signal, given the later draws. Here and in the next, the lanes hold problems.
    directions: Lanes  # (n p, m): how r moves with a draw's distance from its mean
    r: Lanes  # (m, TOGETHER): the smoother's, for each particle
    moved: Lanes  # (m, TOGETHER), for scratch
    starts: Lanes  # (d, TOGETHER): the diffuse starts, standardised
    means: Lanes  # (TOGETHER,): of the present signal, less its site's centre
    draws: Lanes  # (TOGETHER,): of the same
    pulls: Lanes  # (TOGETHER,)
    logs: Lanes  # (blocks + 1, TOGETHER): the log weights up to the start of each block
    sums: Lanes  # (GROUPS, 2 blocks): of the weights that a block remembers, with its own and without
    influences: Lanes  # (GROUPS,)


@inner
def particles_for(normals: Lanes, uniforms: Lanes, n: int, observations: int, m: int, d: int) -> Particles:
    blocks = (n + BLOCK - 1) // BLOCK
    return Particles(
        normals,
        uniforms,
        np.zeros(1, np.uint64),
        lanes.zeros(observations),
        lanes.matrix(observations, m),
        lanes.matrix(m, TOGETHER),
        lanes.matrix(m, TOGETHER),
        lanes.matrix(d, TOGETHER),
        lanes.zeros(TOGETHER),
        lanes.zeros(TOGETHER),
        lanes.zeros(TOGETHER),
        lanes.matrix(blocks + 1, TOGETHER),
        lanes.matrix(GROUPS, 2 * blocks),
        lanes.zeros(GROUPS),
    )


@leaf
def plan(system: System, work: Work, swarm: Particles) -> None:
    """After the filter, find `variances` and `directions`, which all particles share."""
    m, sites = len(work.vector), work.sites
    p = len(system.weights) - m
    clear(m, 0, work)
    for t in range(system.known.shape[1] - 1, -1, -1):
        turn_to(t, system)
        for series in range(p - 1, -1, -1):
            o, z = t * p + series, m + series
            variance, explained = through_site(m, o, z, system, work)
            variance = lanes.maximum(0.0, variance) + JITTER * sites[o, KEPT] * sites[o, PRIOR] + LEAST_VARIANCE
            swarm.variances[o] = variance
            for i in range(m):
                direction = system.pool[system.weights[z, i]] * (1.0 + sites[o, WEIGHT] * explained) - work.vector[i]
                swarm.directions[o, i] = sites[o, SPREAD_OUT] * sites[o, KEPT] * direction / variance
                for j in range(i + 1):
                    entry = work.covariance[i, j] + swarm.directions[o, i] * swarm.directions[o, j] * variance
                    work.covariance[i, j] = work.covariance[j, i] = entry
        through_transition(m, system, work)


@leaf
def correction(
    system: System, kinds: Ints, work: Work, swarm: Particles, which: int, seed: int, tiles: int, memory: int
) -> tuple[float, float]:
    """The log of the factor for the problem in lane `which`, less the sites' RATIOs; and its Monte Carlo error."""
    sums, logs, blocks, groups = swarm.sums, swarm.logs, len(swarm.logs) - 1, min(tiles, GROUPS)
    swarm.stream[0] = np.uint64(seed)
    for group in range(groups):
        for j in range(2 * blocks):
            sums[group, j] = 0.0
    for done in range(0, tiles, TOGETHER):
        count = min(TOGETHER, tiles - done)
        _sweep(system, kinds, work, swarm, which, count)
        for k in range(count):
            for block in range(blocks):
                forgotten = logs[max(block - memory, 0), k]
                sums[(done + k) % GROUPS, 2 * block] += exp(logs[block + 1, k] - forgotten)
                sums[(done + k) % GROUPS, 2 * block + 1] += exp(logs[block, k] - forgotten)

    # The estimate is a sum of logs of ratios of sums. A group's influence on it is its shares of those sums.
    estimate, influences = 0.0, swarm.influences
    for group in range(groups):
        influences[group] = 0.0
    for j in range(2 * blocks):
        sign, total = -1.0 if j % 2 else 1.0, lanes.full(0.0)
        for group in range(groups):
            total += sums[group, j]
        whole = _total(total)
        estimate += sign * math.log(whole)
        for group in range(groups):
            influences[group] += sums[group, j] * (sign / whole)
    squares = 0.0
    for group in range(groups):
        squares += _total(influences[group]) ** 2
    return estimate, math.sqrt(squares * groups / (groups - 1))


@inlined
def _total(x: Lanes) -> float:
    total = 0.0
    for i in range(lanes.WIDTH):
        total += lane(x, i)
    return total


@inlined
def _shared(x: Lanes, which: int) -> Lanes:
    """One problem's number, for all its particles."""
    return lanes.full(lane(x, which))


@inlined
def _pick(stream: np.ndarray) -> np.uint64:
    """A tile of the table, by the top bits of a linear congruential generator with Knuth's constants."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return stream[0] >> np.uint64(64 - TABLE_BITS)


@leaf
def _sweep(system: System, kinds: Ints, work: Work, swarm: Particles, which: int, count: int) -> None:
    """Take `count` tiles of particles from the last time to the first, and fill in their `logs`."""
    (m, _), n, p = swarm.r.shape, system.known.shape[1], len(kinds)
    for k in range(count):
        swarm.logs[0, k] = 0.0
        for i in range(m):
            swarm.r[i, k] = 0.0
        for i in range(len(swarm.starts)):
            swarm.starts[i, k] = swarm.normals[_pick(swarm.stream)]

    for step in range(n):
        t, logs = n - 1 - step, swarm.logs[1 + step // BLOCK]
        for k in range(0 if step % BLOCK else count):
            logs[k] = swarm.logs[step // BLOCK, k]
        turn_to(t, system)
        for series in range(p - 1, -1, -1):
            o = t * p + series
            _predict(work, swarm, o, which, count)
            if lane(work.sites[o, SPREAD_OUT], which):
                _draw(SHAPES[kinds[series]], work.sites[o], lane(swarm.variances[o], which), swarm, which, count, logs)
            for i in range(m):
                loading = lane(system.pool[system.weights[m + series, i]], which)
                direction = lane(swarm.directions[o, i], which)
                for k in range(count):
                    swarm.r[i, k] += loading * swarm.pulls[k] + direction * (swarm.draws[k] - swarm.means[k])
        _step_back(system, swarm, which, count)


@inlined
def _predict(work: Work, swarm: Particles, o: int, which: int, count: int) -> None:
    """Each particle's mean for signal o, and what the site adds to its r. Until one is drawn, a signal is its mean."""
    site = work.sites[o]
    kept, weight, pull = lane(site[KEPT], which), lane(site[WEIGHT], which), lane(site[PULL], which)
    filtered = lane(site[PREDICTED], which) + lane(site[PRIOR], which) * pull
    for k in range(count):
        shift = lanes.full(0.0)
        for i in range(len(swarm.r)):
            shift += lane(work.gains[o, i], which) * swarm.r[i, k]
        for i in range(len(swarm.starts)):
            shift += lane(work.columns[o, i], which) * swarm.starts[i, k]
        swarm.means[k] = swarm.draws[k] = filtered + kept * shift
        swarm.pulls[k] = pull - weight * shift


@inlined
def _step_back(system: System, swarm: Particles, which: int, count: int) -> None:
    """r becomes T'r."""
    m = len(swarm.r)
    for i in range(m):
        for k in range(count):
            swarm.moved[i, k], swarm.r[i, k] = swarm.r[i, k], 0.0
    for j in range(m):
        for i in range(m):
            if system.weights[j, i]:
                weight = lane(system.pool[system.weights[j, i]], which)
                for k in range(count):
                    swarm.r[i, k] += weight * swarm.moved[j, k]


@leaf
def _draw(shape: int, site: Lanes, variance: float, swarm: Particles, which: int, count: int, logs: Lanes) -> None:
    """Fill in `draws`, and add their log weights to `logs`."""
    a, b, e = _shared(site[A], which), _shared(site[B], which), _shared(site[E], which)
    density = Density(a, b, e, _shared(site[PEAK], which), _shared(site[PEAKED], which), _shared(site[SIDE], which))
    centre, slope, curve = lane(site[CENTRE], which), lane(site[SLOPE], which), lane(site[CURVE], which)
    usual, sd = lane(site[RATIO], which), math.sqrt(variance)
    if shape == HEAVY:
        usual += math.lgamma(lane(b, 0)) - HALF_LOG_2PI
    for k in range(count):
        pick = _pick(swarm.stream)
        if shape not in LINKED:
            mean, spread, of_site = cavity(swarm.means[k], lanes.full(variance), lanes.full(slope), lanes.full(curve))
            if shape == INTERVAL:
                wide = lanes.sqrt(spread)
                lower, upper = (a - centre - mean) / wide, (b - centre - mean) / wide
                of_density, standard = truncated_draw(lower, upper, swarm.uniforms[pick])
                u = mean + wide * standard
            else:
                of_density, kept = _draw_precision(b, e, a - centre - mean, spread, swarm.normals[pick])
                u = mean + (1.0 - kept) * (a - centre - mean)
                u += lanes.sqrt(spread * kept) * swarm.normals[_pick(swarm.stream)]
        else:
            u = swarm.means[k] + sd * swarm.normals[pick]
            of_density, of_site = log_density(shape, density, lanes.full(centre), u), u * (slope - 0.5 * curve * u)
        swarm.draws[k] = u
        logs[k] += of_density - of_site - usual


@inlined
def _draw_precision(b: Lanes, e: Lanes, error: Lanes, spread: Lanes, normal: Lanes) -> tuple[Lanes, Lanes]:
    """A t is a normal whose precision is 2 e times a gamma variable. Draw that, given the error of a normal signal.

    A gamma is close to the cube of a normal (Wilson and Hilferty). Returns the log
    weight, but for a constant, and the share of the signal's variance that is kept once the value is seen.
    """
    misfit, reach = e * error * error, 2.0 * e * spread
    shape, rate = gamma_posterior(b, misfit, reach, 1.0 + misfit / (1.0 + reach * b), 2)
    third = 1.0 / (3.0 * lanes.sqrt(shape))
    root = lanes.maximum(1e-10, 1.0 + third * (normal - third))
    gamma = shape / rate * root * root * root
    kept = 1.0 / (1.0 + reach * gamma)
    of_proposal = 0.5 * (lanes.log(root * root * shape / kept) - normal * normal)
    return b * lanes.log(gamma) - gamma * (1.0 + misfit * kept) - of_proposal, kept
