"""Elementary and special functions on lanes. None has a branch, so each is smooth enough to be differenced."""

import math
from typing import Any

import numpy as np

from tsident.kernels import lanes
from tsident.kernels.jit import inlined, leaf
from tsident.kernels.lanes import Lanes
from tsident.kernels.simd import power_of_two

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
LARGEST_EXPONENT = 300.0  # Products of two exponentials stay within the range of `lanes.log`.
FARTHEST = 1e6  # In standard deviations: an end of an interval that is as good as infinite.

_ROUNDER = 2.0**52 + 1023  # Adding it rounds to a whole number, and leaves that where `power_of_two` wants it.
_LOG_2_HEAD, _LOG_2_TAIL = 0.6931471803691238, 1.9082149292705877e-10  # Multiples of the head are exact.
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_KNEE = 4.0  # The tail's series is in (x - knee) / (x + knee), which takes all x from 0 up onto [-1, 1).


def _scaled_tail(x: float) -> float:
    """P(Z > x) exp(x^2 / 2), which far out is found by Laplace's continued fraction."""
    if x < _KNEE:
        return math.erfc(x / math.sqrt(2)) / 2 * math.exp(x * x / 2)
    fraction = x
    for k in range(200, 0, -1):
        fraction = x + k / fraction
    return 1 / (fraction * math.sqrt(2 * math.pi))


def _tail_series() -> tuple[float, ...]:
    """Of (x + knee) times the scaled tail, from the highest power. It is good to about 14 digits."""

    def at(points: np.ndarray) -> Any:
        return [(x + _KNEE) * _scaled_tail(x) for x in _KNEE * (1 + points) / (1 - points)]

    return tuple(np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(at, 21))[::-1].tolist())


_TAIL = _tail_series()


@inlined
def minimum(x: Lanes, y: Lanes) -> Lanes:
    return lanes.where(x > y, y, x)


@inlined
def clip(x: Lanes, limit: Lanes) -> Lanes:
    """To within ±limit. NaN stays NaN."""
    return minimum(lanes.maximum(-limit, x), limit)


@inlined
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The parts of exp(x) = power (1 + rest + rest^2 series). Near 0, the power is 1 and the rest is x itself."""
    x = clip(x, LARGEST_EXPONENT)
    rounded = x * 1.4426950408889634 + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = x - doublings * _LOG_2_HEAD - doublings * _LOG_2_TAIL
    series = lanes.full(0.0)
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return power_of_two(rounded), rest, series


@inlined
def exp(x: Lanes) -> Lanes:
    power, rest, series = _exp_parts(x)
    return ((series * rest + 1.0) * rest + 1.0) * power


@inlined
def exp_less_one(x: Lanes, one: Lanes) -> Lanes:
    """exp(x) - one, where `one` is 1 or 0. It keeps its digits near x = 0."""
    power, rest, series = _exp_parts(x)
    return (series * rest + 1.0) * (power * rest) + (power - one)


@inlined
def exp_less_tangent(x: Lanes, one: Lanes) -> Lanes:
    """exp(x) - one (1 + x), likewise."""
    power, rest, series = _exp_parts(x)
    linear = power * rest
    return series * (linear * rest) + ((power - one) + (linear - one * x))


@leaf
def log1p(x: Lanes) -> Lanes:
    """log(1 + x), with what the sum rounds away put back."""
    rounded = 1.0 + x
    return lanes.log(rounded) + (x - (rounded - 1.0)) / rounded


@leaf
def log_rising(base: Lanes, steps: Lanes) -> Lanes:
    """log Gamma(base + steps) - log Gamma(base), by Stirling's series twelve further on. It suits any base."""
    below, above = lanes.full(1.0), lanes.full(1.0)
    for shift in range(12):
        below *= base + shift
        above *= base + steps + shift
    low, high = base + 12.0, base + steps + 12.0
    leading = (high - 0.5) * log1p(steps / low) + steps * (lanes.log(low) - 1.0)
    return leading + _stirling_rest(high) - _stirling_rest(low) + lanes.log(below / above)


@leaf
def stirling_error(x: Lanes) -> Lanes:
    """log Gamma(x) less Stirling's formula for it, by the series twelve further on. It suits any x over 0."""
    inverse, product = 1.0 / (x + 12.0), lanes.full(1.0)
    for shift in range(12):
        product *= (x + shift) * inverse
    return (x - 0.5) * log1p(12.0 / x) - 12.0 - lanes.log(product) + _stirling_rest(x + 12.0)


@inlined
def _stirling_rest(x: Lanes) -> Lanes:
    inverse = 1.0 / x
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188))))


@inlined
def _tail(x: Lanes) -> Lanes:
    """`_scaled_tail` of x, from 0 up."""
    inverse = 1.0 / (x + _KNEE)
    place, series = (x - _KNEE) * inverse, lanes.full(0.0)
    for coefficient in _TAIL:
        series = series * place + coefficient
    return series * inverse


@leaf
def log_cdf(x: Lanes) -> Lanes:
    """log P(Z < x), for a standard normal Z."""
    tail, exponent = _tail(abs(x)), -0.5 * x * x
    return lanes.log(lanes.where(x > 0.0, 1.0 - tail * exp(exponent), tail)) + lanes.where(x > 0.0, 0.0, exponent)


@leaf
def _slice(lower: Lanes, upper: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """An interval as seen from the tail that it is nearer to, where its probability keeps its digits.

    Returns -1 if it was mirrored for that and otherwise 1; log P(Z < its near end); and the share of that beyond it.
    """
    mirrored = lower + upper > 0.0
    near, far = lanes.where(mirrored, -lower, upper), lanes.where(mirrored, -upper, lower)
    log_near = log_cdf(near)
    return 1.0 - 2.0 * mirrored, log_near, exp(log_cdf(far) - log_near)


@leaf
def truncated(lower: Lanes, upper: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The log-probability that Z lies between these ends, and its mean and variance if it does."""
    lower, upper = clip(lower, FARTHEST), clip(upper, FARTHEST)
    _, log_near, beyond = _slice(lower, upper)
    log_chance = log_near + lanes.log(1.0 - beyond)
    at_lower = exp(-0.5 * lower * lower - HALF_LOG_2PI - log_chance)
    at_upper = exp(-0.5 * upper * upper - HALF_LOG_2PI - log_chance)
    mean = at_lower - at_upper
    return log_chance, mean, lanes.maximum(1e-12, 1.0 + lower * at_lower - upper * at_upper - mean * mean)


@leaf
def truncated_draw(lower: Lanes, upper: Lanes, uniform: Lanes) -> tuple[Lanes, Lanes]:
    """That log-probability, and the `uniform` quantile of Z between the ends."""
    sign, log_near, beyond = _slice(clip(lower, FARTHEST), clip(upper, FARTHEST))
    share = 0.5 + sign * (uniform - 0.5)
    log_below = log_near + lanes.log(beyond + share * (1.0 - beyond))
    past_middle = log_below > -0.6931471805599453
    distance = _tail_quantile(lanes.where(past_middle, lanes.log(1.0 - exp(log_below)), log_below))
    return log_near + lanes.log(1.0 - beyond), sign * lanes.where(past_middle, distance, -distance)


@inlined
def _tail_quantile(log_chance: Lanes) -> Lanes:
    """The x, from 0 up, with this log P(Z > x): Hastings's approximation, then one step of Halley's method."""
    t = lanes.sqrt(-2.0 * log_chance)
    x = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    tail = _tail(x)
    mills = tail * 2.5066282746310002
    step = (lanes.log(tail) - 0.5 * x * x - log_chance) * mills
    return x + step / (1.0 + 0.5 * step * (1.0 / mills - x))
