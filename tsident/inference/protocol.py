"""What every family supplies. The optimiser, the sampler, the runner and the reports know nothing else about it.

A `Model` is a structure: it names parameters, and can simulate, forecast and give the information at any values of
them. Its `Likelihood` holds a batch of series and scores many parameter vectors at once.

Parameters appear in two forms. *Values* are the ones that users see. *Box* coordinates are an equivalent set, each
with a range of its own (partial autocorrelations, say), which is what searches and chains move in.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.numerics.space import Space
from tsident.numerics.streams import Draws

Start = Literal["stationary", "zero"]


@dataclass(frozen=True)
class Component:
    """One unobserved part of a series, such as its level, given all the data."""

    mean: Floats  # (n,)
    variance: Floats  # (n,)
    paths: Floats  # (draws, n): one sampled path for each parameter vector asked for


class Model(ABC):
    """A frozen dataclass whose fields are the family's structure keys. Bad ones raise `InputError`."""

    family: ClassVar[str]
    kernels: ClassVar[tuple[str, ...]]  # The modules of `tsident.kernels` to compile before workers start.
    allows_gaps: ClassVar[bool] = False
    no_variation: ClassVar[str] = "the series is constant, or is so after differencing"  # See `without_variation`.
    gap_cost: ClassVar[float] = 1.0  # What gaps multiply `cost` by.

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's usual name, such as "ARMA(2,1)"."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]:
        """One name for each coordinate of `space`, then those of `Likelihood.integrated`, if any."""

    @property
    def judged(self) -> tuple[str, ...]:
        """The parameters that the verdict is about: all but a plain location and scale."""
        return tuple(name for name in self.parameters if name not in ("mean", "sigma2")) or self.parameters

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """The shape of the data at one time. A batch of series is (count, n, *observation_shape)."""
        return ()

    @property
    def season(self) -> int | None:
        """The length of the season that the model has, if any."""
        return None

    @property
    def min_observations(self) -> int:
        return len(self.parameters) + 1

    @property
    def fitted_terms(self) -> int:
        """The degrees of freedom that fitting takes from a portmanteau test of one series' residuals."""
        return len(self.space.coordinates) - 1 - ("mean" in self.parameters)

    @property
    def cost(self) -> float:
        """The rough work of a fit for each observation, a small ARMA model's being 1. It sizes chunks and shards."""
        return max(1.0, (len(self.parameters) / 5) ** 3)

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @abstractmethod
    def values(self, box: Floats) -> Floats:
        """Values (..., k) from box coordinates (..., k)."""

    @abstractmethod
    def box(self, values: Floats) -> Floats:
        """The inverse of `values`."""

    @abstractmethod
    def log_jacobian(self, box: Floats) -> Floats:
        """log |d values / d box|, (...,), up to a constant."""

    @abstractmethod
    def check(self, values: Floats) -> None:
        """Raise `KeyedError` unless these values (k,) can generate data."""

    def check_length(self, n: int) -> None:  # noqa: B027
        """Raise `KeyedError` if the structure rules out this length, as an intervention past the end would."""

    def check_series(self, y: Floats) -> None:  # noqa: B027
        """Raise `KeyedError` if the structure rules out this series, as a regressor with a gap of its own would."""

    @abstractmethod
    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        """A batch of `draws.count` series of length n."""

    @abstractmethod
    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        """The Gaussian Fisher information (k, k) of n observations, a share `missing` of them dropped at random.

        It must be singular to rounding error where the model is unidentified, and NaN where it does not exist.
        """

    @abstractmethod
    def likelihood(self, series: Floats) -> "Likelihood": ...

    @abstractmethod
    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        """Means and variances of one series, given all before: one step ahead within it, then `horizon` steps past it.

        `values` is (draws, k), and each result is (draws, n + horizon, *observation_shape). The variance is infinite
        where the past says nothing yet.
        """

    @property
    def forecast_caveat(self) -> str | None:
        """What a forecast has to assume beyond the model, as a sentence."""
        return None

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        """The series' unobserved parts by name: smoothed at `values` (k,), and sampled at each of `draws` (D, k).

        The one named "signal", if any, is their sum as the data see it, without the observation noise.
        """
        return {}

    def auxiliary_residuals(self, y: Floats, values: Floats) -> dict[str, Floats]:
        """Standardised smoothed disturbances (n,) by name, which show outliers and breaks."""
        return {}

    def embed(self, other: "Model", values: Floats) -> Floats | None:
        """The values at which this model is the same process as `other` at `values`; None if there are none."""
        truth = dict(zip(other.parameters, values, strict=True))
        if type(other) is not type(self) or any(truth[name] != 0 for name in truth if name not in self.parameters):
            return None
        return np.array([truth.get(name, 0.0) for name in self.parameters])

    def without_variation(self, series: Floats) -> Bools:
        """Which of a batch of series leave the model nothing to explain, such as constant ones."""
        if series.shape[1] > 1 and (np.abs(series[:, 1] - series[:, 0]) > 0).all():
            return np.zeros(len(series), dtype=bool)
        flat = np.fmax.reduce(series, axis=1) == np.fmin.reduce(series, axis=1)
        return flat.reshape(len(series), -1).any(axis=1)

    def root_gap(self, values: Floats) -> float:
        """The least distance between an inverse AR root and an inverse MA root; NaN without both."""
        return np.nan

    def describe(self) -> dict[str, Any]:
        """JSON from which `families.rebuild` makes this model again."""
        return {"family": self.family, **asdict(self)}  # type: ignore[call-overload]


class Likelihood(ABC):
    """A model's log-likelihood for each of a batch of series.

    It works on standardised data, which is what frees results from the data's units. In the data's own units the
    values are `shift + scale * values`, and the log-likelihood is larger by `offset`. Methods take box coordinates
    (S, B, k) and the series that each of the B belongs to, `rows`; invalid points score NaN or -inf.
    """

    model: Model
    size: Floats  # (count,): the observations that count
    shift: Floats  # (count, parameters)
    scale: Floats  # (count, parameters)
    offset: Floats  # (count,)
    space: Space

    @abstractmethod
    def loglik(self, box: Floats, rows: Ints) -> Floats:
        """The log-likelihood (S, B), with its constants."""

    @abstractmethod
    def start(self) -> Floats:
        """Where the local search begins: (count, m). Searches move the first m coordinates; see `concentrated`."""

    def restarts(self, found: Floats) -> Floats:
        """More starts (R, count, m) for the global search, given the local search's result. NaN ones are skipped."""
        return np.empty((0, *found.shape))

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        """The log-likelihood of the first m coordinates, with any others at their closed-form best."""
        return self.loglik(box, rows)

    def reflected(self, box: Floats) -> Floats:
        """Climbs' ends (B, m), with any outside the admissible region moved to their equivalents inside, to go on."""
        return box

    def complete(self, box: Floats, rows: Ints) -> Floats:
        """All coordinates (B, k) from the first m (B, m)."""
        return box

    def values(self, box: Floats) -> Floats:
        return self.model.values(box)

    def at_limit(self, box: Floats) -> Bools:
        """Which points (B, k) have met a limit of the family's other than the edges of `space`."""
        return np.zeros(len(box), dtype=bool)

    def in_data_units(self, values: Floats, rows: Ints) -> Floats:
        """Standardised values (..., B, k), or the first few of them, in the units of their series."""
        k = values.shape[-1]
        return self.shift[rows, :k] + self.scale[rows, :k] * values

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """The default prior's log density (B, k), one factor for each standardised value, up to constants."""
        return np.zeros_like(values)

    def integrated(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The mean (B, c) and covariance (B, c, c), given `box` (B, k), of parameters that `loglik` integrates out."""
        return np.empty((len(rows), 0)), np.empty((len(rows), 0, 0))

    def score_covariance(self, box: Floats, rows: Ints) -> Floats | None:
        """The summed outer products (B, k, k) of the observations' scores for the values, for sandwich errors."""
        return None
