"""How often the global search ends below the best of 100 random starts, on freshly drawn series of the hard kinds."""

import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.common import Timing, print_table
from tsident import Arima, Dlm, Garch, estimate
from tsident.families.process import Process
from tsident.inference.climbing import climb, climb_roughly
from tsident.inference.model import Model

SEED = 2026  # The search was not tuned on this seed's series.
RANDOM_STARTS = 100
GRID_POINTS = 2001  # For a model with one coefficient, in place of random starts.
MISS = 0.01  # A shortfall in log-likelihood that counts.

Generator = np.random.Generator


def competition_like(generator: Generator, n: int, period: int) -> np.ndarray:
    """A wandering level and slope, a slowly changing season, and autocorrelated noise, in random proportions."""
    slope = generator.normal(0, 0.2) + np.cumsum(generator.normal(0, generator.choice([0, 0.02, 0.1]), n))
    level = 100 + np.cumsum(slope + generator.normal(0, generator.uniform(0.2, 1.5), n))
    noise = lfilter([1], [1, -generator.uniform(-0.2, 0.6)], generator.normal(0, generator.uniform(0.3, 1.5), n))
    if period == 1:
        return np.round(level + noise, 2)
    pattern = generator.normal(0, generator.uniform(0.3, 4), period)
    changes = generator.normal(0, generator.choice([0, 0.1, 0.3]), (n // period + 1, period))
    season = (pattern + np.cumsum(changes, axis=0)).ravel()[:n]
    return np.round(level + season + noise, 2)


def simulated(generator: Generator, n: int, model: Model, values: tuple[float, ...], **process: float) -> np.ndarray:
    return Process(model, values, **process).series(int(generator.integers(2**31)), n, range(1))[0]


def random_arma(generator: Generator, n: int, model: Arima) -> np.ndarray:
    """From the model itself, with its partial autocorrelations drawn anew for each series."""
    box = np.append(generator.uniform(-0.9, 0.9, model.coefficients), 1.0)
    return simulated(generator, n, model, tuple(model.values(box)))


def returns(generator: Generator, n: int) -> np.ndarray:
    """GARCH(1,1) with heavy tails, from faint to strong."""
    alpha = generator.uniform(0.02, 0.4)
    beta = generator.uniform(0, 0.98 - alpha)
    return simulated(
        generator, n, Garch(), (1 - alpha - beta, alpha, beta), student_t=float(generator.choice([3, 5, 30]))
    )


@dataclass(frozen=True)
class Kind:
    model: Model
    data: str
    draw: Callable[[Generator, int], np.ndarray]
    n: int
    count: int

    def generator(self, seed: int) -> Generator:
        return np.random.default_rng([seed, zlib.crc32(f"{self.model.label} {self.data} {self.n}".encode())])

    def series(self, seed: int) -> np.ndarray:
        generator = self.generator(seed)
        return np.array([self.draw(generator, self.n) for _ in range(self.count)])


def _own(order: tuple[int, int, int], n: int, count: int) -> Kind:
    return Kind(Arima(order), "its own", partial(random_arma, model=Arima(order)), n, count)


MONTHLY, QUARTERLY, YEARLY = (partial(competition_like, period=period) for period in (12, 4, 1))
MA1 = Arima((0, 0, 1))
KINDS = (
    Kind(MA1, "ma1 = −1", partial(simulated, model=MA1, values=(-1.0, 1.0)), 20, 10_000),
    _own((0, 0, 3), 40, 1000),
    _own((0, 0, 6), 100, 300),
    _own((1, 0, 3), 100, 1000),
    Kind(Arima((2, 1, 2)), "monthly", MONTHLY, 120, 500),
    Kind(Arima((3, 1, 2), fit_mean=True), "monthly", MONTHLY, 110, 400),
    Kind(Arima((3, 1, 3)), "quarterly", QUARTERLY, 44, 400),
    Kind(Arima((3, 1, 3)), "monthly", MONTHLY, 120, 300),
    Kind(Arima((0, 1, 1), (2, 1, 2, 4)), "quarterly", QUARTERLY, 44, 200),
    Kind(Dlm(slope="stochastic", cycle=True), "yearly", YEARLY, 50, 200),
    Kind(Dlm(slope="stochastic", ar_order=2), "yearly", YEARLY, 50, 200),
    Kind(Garch((2, 2), fit_mean=True), "returns", returns, 200, 1000),
)


def random_starts(model: Model, generator: Generator, shape: tuple[int, int]) -> np.ndarray:
    """Box coordinates (starts, count, m) for standardised series, drawn without regard to the data."""
    if isinstance(model, Arima):
        return generator.uniform(-0.95, 0.95, (*shape, model.coefficients))
    if isinstance(model, Garch):
        shares = generator.uniform(0.01, 0.99, (*shape, 1 + model.p + model.q))
        return np.concatenate([shares, np.zeros((*shape, int(model.fit_mean)))], axis=2)
    variances = 10 ** generator.uniform(-4, 0.3, (*shape, len(model.variances)))
    others = [generator.uniform(c.lower, c.upper, shape) for c in model.space.coordinates[len(model.variances) :]]
    return np.dstack([variances, *others])


def reference(kind: Kind, series: np.ndarray, seed: int) -> np.ndarray:
    """Each series' best log-likelihood over the random starts, every one climbed to its end, or over the grid."""
    likelihood, everyone = kind.model.likelihood(series), np.arange(len(series))
    if kind.model == MA1:
        grid = np.linspace(-1, 1, GRID_POINTS)
        heights = [likelihood.concentrated(np.full((1, len(series), 1), point), everyone)[0] for point in grid]
        return np.nanmax(heights, axis=0) + likelihood.offset
    starts = random_starts(kind.model, kind.generator(seed + 1), (RANDOM_STARTS, len(series)))
    free = likelihood.space.release(np.concatenate(starts))
    with np.errstate(all="ignore"):
        ends = climb_roughly(likelihood, free, np.tile(everyone, RANDOM_STARTS))
        best = ends.values.reshape(RANDOM_STARTS, -1).argmax(axis=0) * len(series) + everyone
        heights = climb(likelihood, ends.points[best], everyone).values
    return heights * likelihood.size + likelihood.offset


def main() -> None:
    rows = []
    for kind in KINDS:
        series = kind.series(SEED)
        estimate(kind.model, series[:2])  # Load the kernels.
        began = time.process_time()
        found = estimate(kind.model, series).loglik
        searched = time.process_time()
        shortfall = reference(kind, series, SEED) - found
        times = [Timing([seconds]).per(kind.count) for seconds in (searched - began, time.process_time() - searched)]
        missed, higher = np.sum(~(shortfall <= MISS)), np.sum(shortfall < -MISS)
        label = kind.model.label + (" with mean" if "mean" in kind.model.parameters else "")
        shares = [f"{count} ({count / kind.count:.1%})" for count in (missed, higher)]
        rows.append([label, kind.data, kind.n, f"{kind.count:,}", *shares, *times])
    header = ["model", "data", "n", "series", "missed", "higher", "time a fit", "random starts' time"]
    print_table(f"The global search against {RANDOM_STARTS} random starts", header, rows)
