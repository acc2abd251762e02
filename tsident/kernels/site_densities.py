"""The density of an observation as a function of its signal, and the normal *site* that stands in for it.

A site is exp(slope u - curve u^2 / 2), where u is the signal less the site's centre. Every density is of one of four
shapes, with its logarithm, less a constant, as follows:

    EXPONENTIAL    a d - e (exp(d) - peaked)              Poisson, and normal with a log-precision as its signal
    SOFTPLUS       a d - b log(1 + e (exp(d) - peaked))   binomial, negative binomial, and t with such a signal
    HEAVY          -b log(1 + e (signal - a)^2)           t with its mean as the signal
    INTERVAL       0 from a to b, and -inf outside        normal, known to an interval; the signal includes its noise

Here d = side (signal - peak). The terms of a large count's log density are far larger than their sum, so it is written
relative to its maximum, at the signal `peak`. `peaked` is then 1. For a count with no such maximum,
and for a volatility, `peaked` and `peak` are 0. `side` is -1 where failures are fewer than successes and so are counted
in their place, and otherwise 1.

A normal value that is known exactly has a site with SOFT = 0, which pins the signal to its centre.
"""

import math
from typing import NamedTuple

import numpy as np

from tsident.kernels import lanes
from tsident.kernels.elementary import (
    HALF_LOG_2PI,
    exp,
    exp_less_one,
    exp_less_tangent,
    log1p,
    log_rising,
    minimum,
    stirling_error,
    truncated,
)
from tsident.kernels.jit import inlined, leaf
from tsident.kernels.lanes import Lanes

NORMAL, POISSON, NEGATIVE_BINOMIAL, BINOMIAL, VOLATILITY, HEAVY_VOLATILITY, STUDENT = range(7)  # Kinds of series.
INTERVAL, EXPONENTIAL, SOFTPLUS, HEAVY = range(4)
SHAPES = (INTERVAL, EXPONENTIAL, SOFTPLUS, SOFTPLUS, EXPONENTIAL, SOFTPLUS, HEAVY)  # By kind.
LINKED = (EXPONENTIAL, SOFTPLUS)  # The shapes that are smooth and log-concave.

# The fields of one observation's row. First its density, where SPREAD_OUT is 1 unless it is missing or exact;
A, B, E, PEAK, PEAKED, SIDE, NOISE, SPREAD_OUT = range(8)
# its site, and the log of the mean ratio of the density to the site;
CENTRE, SLOPE, CURVE, SOFT, RATIO = range(8, 13)
# the signal given all the sites: its mean, less the centre, and its variance;
MEAN, VARIANCE = range(13, 15)
# and what `site_filter` keeps of its step.
PREDICTED, PRIOR, DIVISOR, WEIGHT, PULL, KEPT = range(15, 21)
FIELDS = 21

MOST_DF, MOST_SIZE = 1e4, 1e20  # Past these, no sample could tell the distribution from its limit.
MOST_COUNT = 1e15  # A larger Poisson count is taken to tell its signal only as closely as this one, to 3e-8.
LEAST_VARIANCE = 1e-24  # Of a signal. It keeps a ratio defined where the states have no shocks.
WIDEST_CAVITY = 1e9  # Times the signal's variance. With a diffuse state, the other sites may say nothing of a signal.
LEAST_CURVE = 0.05  # Times the signal's precision: where a t's site bends away from turning negative.
# Of the log of a density's mean ratio to its site, over that at the mean. Past it the site has lost the density, as
# happens at log odds in the hundreds, and the likelihood would come out as any number at all.
MOST_EXCESS = 3.0
GAMMA_NODES = 16
_NODES, _MASSES = (tuple(part.tolist()) for part in np.polynomial.hermite_e.hermegauss(10))


class Density(NamedTuple):
    """The numbers in the formulas above."""

    a: Lanes
    b: Lanes
    e: Lanes
    peak: Lanes
    peaked: Lanes
    side: Lanes


@inlined
def density_of(row: Lanes) -> Density:
    return Density(row[A], row[B], row[E], row[PEAK], row[PEAKED], row[SIDE])


@leaf
def describe(kind: int, value: Lanes, upper: Lanes, first: Lanes, second: Lanes, row: Lanes) -> Lanes:
    """Fill in a density from the data and its distribution's other arguments. Returns its constant, less the data's.

    `upper` is an interval's upper end, or a count's peak.
    """
    seen = value >= value
    y, constant = lanes.where(seen, value, 0.0), lanes.full(0.0)
    a, b, e = y, lanes.full(0.0), lanes.full(1.0)
    peak, peaked, side = lanes.full(0.0), lanes.full(0.0), lanes.full(1.0)
    if kind == NORMAL:
        b = upper
    elif kind == POISSON:
        a, peak, peaked = minimum(y, MOST_COUNT), upper, y > 0.0
        e = lanes.where(peaked, a, 1.0)
    elif kind == BINOMIAL:
        a, b, side = minimum(y, first - y), first, 1.0 - 2.0 * (y > first - y)
        peak, peaked = upper, a > 0.0
        e = lanes.where(peaked, a / b, 1.0)
    elif kind == NEGATIVE_BINOMIAL:
        size = minimum(first, MOST_SIZE)
        a, b, side = minimum(y, size), y + size, 1.0 - 2.0 * (y > size)
        peak, peaked = upper, y > 0.0
        e = lanes.where(peaked, a, 1.0) / b
        constant = stirling_error(b) - stirling_error(size) - 0.5 * lanes.log(b / size)
    elif kind == VOLATILITY:
        a, e, constant = lanes.full(0.5), 0.5 * (y - first) * (y - first), lanes.full(-HALF_LOG_2PI)
    else:
        df = minimum(second, MOST_DF)
        b, constant = 0.5 * (df + 1.0), log_rising(0.5 * df, lanes.full(0.5)) - 0.5 * lanes.log(math.pi * df)
        if kind == STUDENT:
            e, constant = 1.0 / (df * first * first), constant - lanes.log(first)
        else:
            a, e = lanes.full(0.5), (y - first) * (y - first) / df

    row[A], row[B], row[E] = lanes.where(seen, a, 0.0), lanes.where(seen, b, 0.0), lanes.where(seen, e, 0.0)
    row[PEAK], row[PEAKED], row[SIDE] = lanes.where(peaked, peak, 0.0), peaked, side
    exact = (row[A] >= row[B]) * seen if kind == NORMAL else lanes.full(0.0)
    row[SPREAD_OUT], row[SOFT] = seen - exact, 1.0 - exact
    row[SLOPE], row[CURVE], row[RATIO] = 0.0, exact, -HALF_LOG_2PI * exact
    return lanes.where(seen, constant, 0.0)


@inlined
def log_density(shape: int, density: Density, centre: Lanes, u: Lanes) -> Lanes:
    """At the signal centre + u, a sum that would round away the last digits of u. For the LINKED shapes."""
    a, b, e, peak, peaked, side = density
    d = (centre - peak) + u
    if shape == EXPONENTIAL:
        return (a - e * peaked) * d - e * exp_less_tangent(d, peaked)
    return a * side * d - b * log1p(e * exp_less_one(side * d, peaked))


@leaf
def ratio_at_centre(shape: int, row: Lanes) -> Lanes:
    """The log of the density over its site, which is 1 there."""
    if shape == INTERVAL:
        return row[RATIO]
    if shape == HEAVY:
        error = row[CENTRE] - row[A]
        return -row[B] * log1p(row[E] * error * error)
    return log_density(shape, density_of(row), row[CENTRE], lanes.full(0.0))


@leaf
def expand(shape: int, row: Lanes) -> None:
    """Make the site the density's Taylor series about its centre: a step of Newton's method.

    A t is not log-concave. It gets the parabola that touches it from below.
    """
    centre, a, b, e = row[CENTRE], row[A], row[B], row[E]
    if shape == EXPONENTIAL:
        row[CURVE] = e * exp(centre - row[PEAK])
        row[SLOPE] = a - row[CURVE]
    elif shape == SOFTPLUS:
        success, failure = e * exp(row[SIDE] * (centre - row[PEAK])), 1.0 - e * row[PEAKED]
        inverse = 1.0 / (success + failure)
        expected = b * success * inverse
        row[SLOPE], row[CURVE] = row[SIDE] * (a - expected), expected * failure * inverse
    elif shape == HEAVY:
        row[CURVE] = 2.0 * b * e / (1.0 + e * (a - centre) * (a - centre))
        row[SLOPE] = row[CURVE] * (a - centre)


@inlined
def cavity(mean: Lanes, variance: Lanes, slope: Lanes, curve: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A normal distribution with a site divided out of it: its mean, its variance, and its log mean of that site."""
    widening = 1.0 / lanes.maximum(1.0 / WIDEST_CAVITY, 1.0 - curve * variance)
    tilt = slope - curve * mean
    at_mean = mean * (slope - 0.5 * curve * mean)
    of_site = at_mean - 0.5 * (lanes.log(widening) + tilt * tilt * variance * widening)
    return mean - tilt * variance * widening, variance * widening, of_site


@leaf
def match_moments(shape: int, share: float, row: Lanes) -> None:
    """Find RATIO, and move the site this `share` of the way to the one that gives the signal its true two moments."""
    mean, variance = row[MEAN], lanes.maximum(LEAST_VARIANCE, row[VARIANCE])
    if shape == INTERVAL:
        ratio, shift, narrowing = _interval_moments(mean, variance, row)
    elif shape == HEAVY:
        ratio, shift, narrowing = _heavy_moments(mean, variance, row)
    else:
        ratio, shift, narrowing = _quadrature_moments(shape, mean, variance, row)
    wanted = row[SPREAD_OUT]
    row[RATIO] = lanes.where(wanted, ratio, row[RATIO])
    if not share:
        return

    # The new site is centred on the signal's mean.
    curve, slope = row[CURVE], row[SLOPE] - row[CURVE] * mean
    target = curve + (1.0 / narrowing - 1.0) / variance
    if shape == HEAVY:
        least = LEAST_CURVE / variance
        target = lanes.where(target > least, target, least * least / (2.0 * least - target))
    target = lanes.maximum(0.0, target)
    pull = shift * (1.0 / variance + target - curve)
    row[CENTRE] = lanes.where(wanted, row[CENTRE] + mean, row[CENTRE])
    row[SLOPE] = lanes.where(wanted, slope + share * pull, row[SLOPE])
    row[CURVE] = lanes.where(wanted, curve + share * (target - curve), curve)


@inlined
def _interval_moments(mean: Lanes, variance: Lanes, row: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """With the density in place of the site: RATIO, how far the mean moves, and the variance over the present one."""
    middle, spread, of_site = cavity(mean, variance, row[SLOPE], row[CURVE])
    sd, lower, upper = lanes.sqrt(spread), row[A] - row[CENTRE], row[B] - row[CENTRE]
    log_chance, moved, narrowed = truncated((lower - middle) / sd, (upper - middle) / sd)
    return log_chance - of_site, middle + sd * moved - mean, narrowed * spread / variance


@inlined
def gamma_posterior(b: Lanes, misfit: Lanes, reach: Lanes, rate: Lanes, steps: int) -> tuple[Lanes, Lanes]:
    """A t is a normal whose precision is 2 e times a gamma variable. A gamma near its posterior.

    For a normal signal, `misfit` is e times its squared error and `reach` 2 e times its variance. The posterior may
    have two modes, for an outlier and for a wayward signal. The first `rate` decides which the `steps` approach.
    Returns the shape and the rate.
    """
    shape = b
    for _ in range(steps):
        kept = rate / (rate + reach * shape)
        shape, rate = b - 0.5 + 0.5 * kept, 1.0 + misfit * kept * kept
    return shape, rate


@inlined
def _heavy_moments(mean: Lanes, variance: Lanes, row: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The same by the trapezoid rule in the log of that gamma variable, over a range that takes in both modes."""
    middle, spread, of_site = cavity(mean, variance, row[SLOPE], row[CURVE])
    b, error = lanes.maximum(0.5, row[B]), row[A] - row[CENTRE] - middle
    misfit, reach, width = row[E] * error * error, 2.0 * row[E] * spread, 1.0 / lanes.sqrt(b)
    shape, rate = gamma_posterior(b, misfit, reach, 1.0 + misfit, 4)
    lowest, highest = (
        lanes.log(shape / rate) - width * (4.0 + 3.0 * width),
        lanes.log(b * (1.0 + 4.5 * width + 4.0 / b)),
    )
    step = (highest - lowest) / (GAMMA_NODES - 1)
    level = b * lanes.log(shape / rate) - shape / rate * (1.0 + misfit / (1.0 + reach * shape / rate))

    total, first, second = lanes.full(0.0), lanes.full(0.0), lanes.full(0.0)
    gamma, growth = exp(lowest), exp(step)
    for k in range(GAMMA_NODES):
        kept = 1.0 / (1.0 + reach * gamma)
        mass = lanes.sqrt(kept) * exp(b * (lowest + k * step) - gamma * (1.0 + misfit * kept) - level)
        moved = reach * gamma * kept * error
        total, first, second = total + mass, first + mass * moved, second + mass * (moved * moved + spread * kept)
        gamma *= growth
    first, second = first / total, second / total
    log_mean = level + lanes.log(total * step) - log_rising(lanes.full(1.0), b - 1.0)
    return log_mean - of_site, middle + first - mean, (second - first * first) / variance


@inlined
def _quadrature_moments(shape: int, mean: Lanes, variance: Lanes, row: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The same by Gauss-Hermite quadrature."""
    sd, centre, slope, curve = lanes.sqrt(variance), row[CENTRE], row[SLOPE], row[CURVE]
    density = density_of(row)
    level = log_density(shape, density, centre, mean) - mean * (slope - 0.5 * curve * mean)
    total, first, second = lanes.full(0.0), lanes.full(0.0), lanes.full(0.0)
    for k in range(len(_NODES)):
        u = mean + sd * _NODES[k]
        gap = log_density(shape, density, centre, u) - u * (slope - 0.5 * curve * u)
        mass = _MASSES[k] * exp(gap - level)
        total, first, second = total + mass, first + mass * _NODES[k], second + mass * _NODES[k] ** 2
    first, second = first / total, second / total
    excess = lanes.log(total) - HALF_LOG_2PI
    ratio = lanes.where(excess < MOST_EXCESS, level + excess, np.nan)
    # Nodes this far apart cannot measure a much narrower distribution.
    return ratio, sd * first, lanes.maximum(0.1, second - first * first)
