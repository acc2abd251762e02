"""What each kind of series is, given its signal: how it is drawn, its moments, and which values it can take.

Signals and arguments broadcast against each other, with time on the last axis.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.expressions import FUNCTIONS
from tsident.families.statespace.distributions import Distribution
from tsident.families.statespace.recording import Recorded

Arguments = Mapping[str, Any]  # The distribution's other arguments, by name.

LARGEST_LOG_MEAN = 34.0  # Counts past about 1e15 are not whole numbers in a double.
NEARLY_NORMAL = 1e10  # The mean from which a Poisson count's skewness is under 1e-5.
MOST_COUNT = 1e15  # As in `kernels.site_densities`.
# Rounds of expectation propagation. Sites that start from the mode need fewest, and a run of censored values most.
ROUNDS_FROM_MODE, ROUNDS_FROM_DATA, ROUNDS_IF_CENSORED = 2, 4, 14
TABULATED = 30  # From this count up, four terms of Stirling's series are exact in a double.
logistic = FUNCTIONS["logistic"]


def special() -> Any:
    """Only case studies need SciPy, which is slow to import."""
    return import_module("scipy.special")


class Outcome(ABC):
    kind: ClassVar[str]  # Its name in `kernels.site_densities`.
    shows_data: ClassVar[bool] = True  # Whether `level` is on the scale of the data, rather than of their spread.

    @abstractmethod
    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats: ...

    @abstractmethod
    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        """The mean and the variance."""

    @abstractmethod
    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats: ...

    def draw_unlimited(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        """As `draw`, but a count's mean may pass the largest that a study simulates."""
        return self.draw(generator, signal, given)

    @property
    def rounds(self) -> int:
        return ROUNDS_FROM_MODE

    def guess(self, y: Floats, given: Arguments) -> Floats:
        """The signal that each value (count, n) suggests by itself. Only the arguments that are known are given."""
        return y

    def ends(self, y: Floats) -> tuple[Floats, Floats]:
        """The points between which `cdf` rises by the chance of y."""
        return y, y

    def level(self, signal: Floats, given: Arguments) -> Floats:
        """What the signal means to a user."""
        return self.moments(signal, given)[0]

    def peak(self, y: Floats, given: Arguments) -> Floats:
        """The signal at which each count is likeliest, where there is one."""
        return y

    def constant(self, y: Floats, given: Arguments) -> Floats:
        """The part of each value's log density that the kernel leaves out."""
        return np.zeros_like(y)

    def impossible(self, y: Floats, given: Arguments) -> tuple[Bools, str]:
        """Which values it cannot take, and what they must be."""
        return np.zeros(y.shape, dtype=bool), ""


@dataclass(frozen=True)
class Normal(Outcome):
    """Its signal includes its noise, so all that is left to do is to record it."""

    recorded: Recorded | None = None
    kind = "NORMAL"

    @property
    def rounds(self) -> int:
        if not self.recorded:
            return 0
        only_rounded = self.recorded == Recorded(round=self.recorded.round or 1.0)
        return ROUNDS_FROM_DATA if only_rounded else ROUNDS_IF_CENSORED

    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        return self.recorded.rule(signal.shape[-1]).record(signal) if self.recorded else signal

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        return signal, np.zeros_like(signal)

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        return np.where(signal <= y, 1.0, 0.0)

    def ends(self, y: Floats) -> tuple[Floats, Floats]:
        return self.recorded.rule(y.shape[-1]).ends(y) if self.recorded else (y, y)


class Poisson(Outcome):
    kind = "POISSON"

    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        log_mean = self._log_mean(generator, signal, given)
        return generator.poisson(np.exp(np.minimum(log_mean, LARGEST_LOG_MEAN))).astype(float)

    def draw_unlimited(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        mean = np.exp(self._log_mean(generator, signal, given))
        large = np.round(mean * (1 + generator.normal(size=mean.shape) / np.sqrt(np.clip(mean, 1, MOST_COUNT))))
        return np.where(mean < NEARLY_NORMAL, generator.poisson(np.minimum(mean, NEARLY_NORMAL)), large)

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        return np.exp(signal), np.exp(signal)

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        return np.where(y < 0, 0.0, special().gammaincc(y + 1, np.exp(signal)))

    def guess(self, y: Floats, given: Arguments) -> Floats:
        return np.log(y + np.clip(_mean(y), 1e-3, 0.5))

    def ends(self, y: Floats) -> tuple[Floats, Floats]:
        return y - 1, y

    def peak(self, y: Floats, given: Arguments) -> Floats:
        return np.log(np.maximum(y, 1.0))

    def constant(self, y: Floats, given: Arguments) -> Floats:
        """Where the kernel widens a density, this keeps its integral over the signal at 1 / y."""
        return -_factorial_rest(y) - np.log(np.maximum(y / MOST_COUNT, 1.0)) / 2

    def impossible(self, y: Floats, given: Arguments) -> tuple[Bools, str]:
        return (y < 0) | (y % 1 > 0), "a count, which is a whole number from 0"

    def _log_mean(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        return signal


class NegativeBinomial(Poisson):
    """Its variance is mean + mean^2 / size."""

    kind = "NEGATIVE_BINOMIAL"

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        mean = np.exp(signal)
        return mean, mean + mean**2 / given["size"]

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        return np.where(y < 0, 0.0, _beta_cdf(given["size"], y + 1, np.log(given["size"]) - signal))

    def constant(self, y: Floats, given: Arguments) -> Floats:
        return -_factorial_rest(y)

    def _log_mean(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        frailty = generator.gamma(given["size"], 1 / given["size"], signal.shape)
        return signal + np.log(np.maximum(frailty, 1e-300))


class Binomial(Poisson):
    kind = "BINOMIAL"

    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        return generator.binomial(np.round(given["size"]).astype(np.int64), logistic(signal)).astype(float)

    draw_unlimited = draw

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        mean = given["size"] * logistic(signal)
        return mean, mean * logistic(-signal)

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        inside = _beta_cdf(given["size"] - y, y + 1, -signal)
        return np.where(y < 0, 0.0, np.where(y >= given["size"], 1.0, inside))

    def guess(self, y: Floats, given: Arguments) -> Floats:
        return np.log((y + 0.5) / (given["size"] - y + 0.5))

    def peak(self, y: Floats, given: Arguments) -> Floats:
        return np.log(np.maximum(y, 1.0) / np.maximum(given["size"] - y, 1.0))

    def constant(self, y: Floats, given: Arguments) -> Floats:
        size = np.broadcast_to(given["size"], y.shape)
        return _factorial_rest(size) - _factorial_rest(y) - _factorial_rest(size - y)

    def impossible(self, y: Floats, given: Arguments) -> tuple[Bools, str]:
        wanted = "0 or 1" if np.all(given["size"] == 1) else "a whole number from 0 to the binomial's size"
        return (y < 0) | (y % 1 > 0) | (y > given["size"]), wanted


class Student(Outcome):
    kind = "STUDENT"

    @property
    def rounds(self) -> int:
        return ROUNDS_FROM_DATA

    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        mean, scale = self._placed(signal, given)
        return mean + scale * generator.standard_t(given["df"], signal.shape)

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        mean, scale = self._placed(signal, given)
        with np.errstate(divide="ignore"):
            variance = scale**2 * given["df"] / np.maximum(given["df"] - 2, 0.0)
        return mean + np.zeros_like(signal), variance + np.zeros_like(signal)

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        mean, scale = self._placed(signal, given)
        return special().stdtr(given["df"], (y - mean) / scale)

    def guess(self, y: Floats, given: Arguments) -> Floats:
        """The median of each value and its neighbours, which a lone outlier cannot move."""
        padded = np.pad(y, ((0, 0), (1, 1)), mode="reflect")
        before, after = (np.where(np.isnan(other), y, other) for other in (padded[:, :-2], padded[:, 2:]))
        return np.clip(y, np.minimum(before, after), np.maximum(before, after))

    def _placed(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        return signal, given["scale"]


class HeavyVolatility(Student):
    """Its signal is the log of 1 / scale^2."""

    kind, shows_data = "HEAVY_VOLATILITY", False

    def guess(self, y: Floats, given: Arguments) -> Floats:
        squares = (y - given.get("mean", _mean(y))) ** 2
        return -np.log((squares + _mean(squares)) / 2)

    def level(self, signal: Floats, given: Arguments) -> Floats:
        return np.exp(-signal / 2)

    def _placed(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        return given["mean"], np.exp(-signal / 2)


class Volatility(HeavyVolatility):
    kind = "VOLATILITY"

    def draw(self, generator: np.random.Generator, signal: Floats, given: Arguments) -> Floats:
        return generator.normal(*self._placed(signal, given))

    def moments(self, signal: Floats, given: Arguments) -> tuple[Floats, Floats]:
        return given["mean"] + np.zeros_like(signal), np.exp(-signal)

    def cdf(self, y: Floats, signal: Floats, given: Arguments) -> Floats:
        return special().ndtr((y - given["mean"]) * np.exp(signal / 2))


def outcome_of(distribution: Distribution) -> Outcome:
    outcomes: dict[tuple[str, str], Outcome] = {
        ("poisson", "mean"): Poisson(),
        ("negative_binomial", "mean"): NegativeBinomial(),
        ("bernoulli", "p"): Binomial(),
        ("binomial", "p"): Binomial(),
        ("normal", "variance"): Volatility(),
        ("student_t", "mean"): Student(),
        ("student_t", "scale"): HeavyVolatility(),
    }
    return outcomes[distribution.name, distribution.linked]


def _mean(y: Floats) -> Floats:
    """Of each series (count, n), over the values that it has: (count, 1)."""
    return (np.nansum(y, axis=1) / np.maximum((~np.isnan(y)).sum(axis=1), 1))[:, None]


def _beta_cdf(a: Floats, b: Floats, log_odds: Floats) -> Floats:
    """From the nearer end, since a share next to 1 has lost its digits."""
    mirrored = log_odds > 0
    tail = special().betainc(np.where(mirrored, b, a), np.where(mirrored, a, b), logistic(-np.abs(log_odds)))
    return np.where(mirrored, 1 - tail, tail)


def _factorial_rest(counts: Floats) -> Floats:
    """log y! - (y log y - y): from a table, or by Stirling's series."""
    table = np.array([math.lgamma(y + 1) - y * math.log(max(y, 1)) + y for y in range(TABULATED)])
    counts = np.nan_to_num(counts)
    inverse = 1 / np.maximum(counts, TABULATED)
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    small = table[np.clip(counts, 0, TABULATED - 1).astype(np.int64)]
    return np.where(counts < TABULATED, small, series - np.log(inverse / (2 * math.pi)) / 2)
