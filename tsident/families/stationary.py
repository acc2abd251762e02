"""The exact Fisher information of n values of any stationary Gaussian model.

The first values of a series have little past to be predicted from, so they carry more or less information than later
ones do. `levinson` gives each one's exactly, for as long as that end effect lasts. From there on, each adds
what large-sample theory says, plus what is left of the end effect.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.families import levinson
from tsident.inference.structure import Structure

FADED = 1e-6  # The end effect is over once the slowest root's powers are this small. Most of it goes by their square.
# With long memory it is never over. But after these steps, and this many times as long as the roots take to fade,
# its decline is regular enough to be carried on, with an error in the bounds of under 0.1%.
LONG_MEMORY_STEPS, LONG_MEMORY_FACTOR = 240, 6
MAX_WORK = 2e9  # Multiplications in the exact recursion: a few seconds, and over 10,000 steps of a small model.
MAX_STORED = 2_000_000  # Numbers in its results.
# An MA root this near the unit circle counts as on it. The information is singular there, as a root and its
# reciprocal give one process, and that must not pass for cancelling roots.
ON_CIRCLE = 1e-6
NEARLY_SINGULAR = 1e-10  # An eigenvalue, on a unit diagonal, that rounding could account for or soon would.


@dataclass(frozen=True)
class Stationary(ABC):
    """A model at given values, with shocks of variance about 1. Its `mean` parameters leave the covariances alone."""

    model: Structure
    point: tuple[float, ...]  # The values, in a form that can key a cache.

    @property
    def values(self) -> Floats:
        return np.array(self.point)

    @property
    def is_mean(self) -> Bools:
        return np.array([name.startswith("mean") for name in self.model.parameters])

    @property
    def d(self) -> float | None:
        """The memory parameter, if the model has one."""
        return None

    @property
    @abstractmethod
    def reach(self) -> int:
        """The longest AR lag plus the longest MA lag."""

    @property
    @abstractmethod
    def radius(self) -> float:
        """The factor by which the end effect fades with each step, once past `reach`."""

    @abstractmethod
    def autocovariances(self, count: int) -> Floats:
        """(1 + m, count, K, K): Cov(y(t), y(t-h)) for h < count, then its derivatives by all values but the means."""

    @abstractmethod
    def large_sample(self, n: int) -> Floats:
        """The information (k, k) of n observations but for the end effect; NaN where there is no bound."""


def exact_information(process: Stationary, n: int) -> Floats:
    """The information (k, k) of n observations."""
    large_sample = process.large_sample(n)
    if not np.isfinite(large_sample).all():
        return large_sample
    if n < 1:
        return np.zeros_like(large_sample)
    steps = _exact_steps(process)
    if n <= steps:
        shared = min(2 ** math.ceil(math.log2(n)), steps)  # A search for n asks about many, and one pass serves all.
        out = _increments(process, shared)[:n].sum(axis=0)
        enough = n > process.reach + len(out)
        return np.full_like(out, np.nan) if enough and _singular_by_the_circle(out, large_sample) else out

    exact = _increments(process, steps)
    rest = large_sample - process.large_sample(steps)
    if steps < _fading_steps(process):
        rest = _while_fading(process, exact, rest, n)
    elif process.d is not None:
        rest = rest + _lasting_end_effect(process, process.d, exact, n)
    return exact.sum(axis=0) + rest


def complex_step(function: Callable[[np.ndarray], np.ndarray], values: Floats, moved: Bools) -> Floats:
    """A function of values (B, k) at `values`, then its derivatives by those that are `moved`, along the first axis.

    An imaginary step gives a derivative with no subtraction, so it is exact to rounding even beside a unit root.
    """
    step = 1e-60
    out = function(values + 1j * step * np.eye(len(values))[moved])
    return np.concatenate([out[:1].real, out.imag / step])


def _singular_by_the_circle(exact: Floats, large_sample: Floats) -> bool:
    """Whether a short series cannot tell repeated MA roots from ones on the circle, though a long one could."""
    least = _least_eigenvalue(exact)
    return least < NEARLY_SINGULAR and _least_eigenvalue(large_sample) > 100 * max(least, NEARLY_SINGULAR / 100)


def _least_eigenvalue(information: Floats) -> float:
    """That of the matrix scaled to a unit diagonal."""
    diagonal = np.diag(information)
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return float(np.linalg.eigvalsh(np.nan_to_num(information * np.outer(unit, unit)))[0])


def _fading_steps(process: Stationary) -> int:
    return math.ceil(math.log(FADED) / math.log(process.radius)) if process.radius else 0


def _exact_steps(process: Stationary) -> int:
    """How long the end effect lasts, or as much of that as the budget allows."""
    lasting = process.reach + 1 + _fading_steps(process)
    if process.d is not None:
        lasting = LONG_MEMORY_STEPS + LONG_MEMORY_FACTOR * lasting
    size, k = math.prod(process.model.observation_shape), int((~process.is_mean).sum())
    work = size**2 * (4 * size * (1 + k) + k**2 / 2)  # Times the square of the steps.
    affordable = min(math.sqrt(MAX_WORK / work), MAX_STORED / k**2)
    return max(min(lasting, int(affordable)), process.reach + 1)


def _while_fading(process: Stationary, exact: Floats, large_sample: Floats, n: int) -> Floats:
    """What the observations after the `exact` ones add, up to n, when the budget ended before the end effect did.

    Each one's information moves from the last exact one's to the `large_sample` one, at the pace that it does in an
    MA(1) of the same radius. That has closed forms in x = -(t + 1) log radius, here of the end effect still to come.
    """
    steps = len(exact)
    x = -math.log(process.radius) * (np.array([steps - 1, steps, n]) + 1.0)
    coth_less_one = 2 * np.exp(-2 * x) / -np.expm1(-2 * x)
    of_root = x * coth_less_one + x**2 * coth_less_one * (coth_less_one + 2)  # x (coth x - 1) + x^2 / sinh^2 x
    of_mean = np.exp(-x) / (1 + np.exp(-x))  # (1 - tanh(x / 2)) / 2
    before, last, end = np.where(process.is_mean, of_mean[:, None], of_root[:, None])
    like_the_last = ((last - end) / (before - last))[:, None]  # (k, 1), in observations. The means' block is apart.
    return like_the_last * exact[-1] + (1 - like_the_last / (n - steps)) * large_sample


def _lasting_end_effect(process: Stationary, d: float, exact: Floats, n: int) -> Floats:
    """The end effect of long memory in the observations after the `exact` ones, up to n.

    In observation t it is (a + b log t) / t, and two of the exact ones give a and b. For the mean it is
    a / t^(1 + 2d).
    """
    steps, half = len(exact), len(exact) // 2
    earlier, last = (t * (exact[t - 1] - process.large_sample(t) + process.large_sample(t - 1)) for t in (half, steps))
    slope = (last - earlier) / math.log(steps / half)
    span = math.log((n + 0.5) / (steps + 0.5))
    span_for_mean = -math.expm1(-2 * d * span) / (2 * d) if d else span
    return np.where(process.is_mean[:, None], last * span_for_mean, last * span + slope * span**2 / 2)


@lru_cache(maxsize=16)
def _increments(process: Stationary, count: int) -> Floats:
    """What each of the first `count` observations adds to the information, (count, k, k)."""
    about_others, about_mean = levinson.increments(process.autocovariances(count))
    means, others = np.flatnonzero(process.is_mean), np.flatnonzero(~process.is_mean)
    out = np.zeros((count, len(process.point), len(process.point)))
    out[:, others[:, None], others] = about_others
    if len(means):
        out[:, means[:, None], means] = about_mean
    return out
