"""The work of a study. A job is something to do to each series; a chunk is a job on a fixed range of replications.

A chunk's name is a digest of all that decides its contents. Resuming, extending a study, job arrays and clusters are
therefore one mechanism: compute the chunks that are missing.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Status
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.inference.orders import CRITERIA, Orders, best_order
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.numerics import sampler
from tsident.numerics.streams import entropy, replication_seeds
from tsident.study.fingerprint import computing_code, digest

Columns = dict[str, np.ndarray]

CHUNK_SIZES = (1000, 500, 250, 100, 50, 25, 10, 5, 2, 1)  # Round, so that round numbers of replications end on one.
CHUNK_OBSERVATIONS = 500_000
OVERHEAD = 300  # A fit's bookkeeping costs about as much as this many observations.


class Job(Protocol):
    kind: ClassVar[str]

    @property
    def model(self) -> Model: ...

    @property
    def kernels(self) -> tuple[str, ...]:
        """The kernel modules that it needs beyond the model's."""

    @property
    def cost(self) -> float:
        """Its rough work for each series, in maximum-likelihood fits of `model`."""

    @property
    def most(self) -> int:
        """The most series that its own results leave room for in a chunk."""

    def describe(self) -> dict[str, Any]: ...

    def compute(self, series: Floats, replications: Ints, seeds: Ints) -> Columns: ...


@dataclass(frozen=True)
class EstimateJob:
    model: Model
    estimator: Estimator
    level: float

    kind: ClassVar[str] = "estimates"
    most = 1000

    @property
    def kernels(self) -> tuple[str, ...]:
        return self.estimator.bound(self.model).kernels

    @property
    def cost(self) -> float:
        return self.estimator.bound(self.model).cost * (8 if self.estimator.options.get("interval") == "profile" else 1)

    def describe(self) -> dict[str, Any]:
        return {**self.estimator.describe(self.model), "level": self.level}

    def compute(self, series: Floats, replications: Ints, seeds: Ints) -> Columns:
        fits = self.estimator.fit(self.model, series, self.level, seeds)
        columns: Columns = {"replication": replications, "status": fits.status.astype(np.int8), "message": fits.message}
        columns |= {"loglik": fits.loglik, "local_gap": fits.local_gap, "second_gap": fits.second_gap}
        return columns | _by_parameter(self.model, estimate=fits.values, se=fits.se, lower=fits.lower, upper=fits.upper)


@dataclass(frozen=True)
class PosteriorJob:
    model: Model
    sampling: Sampling

    kind: ClassVar[str] = "posterior"
    kernels = sampler.KERNELS
    cost = 300

    @property
    def most(self) -> int:
        return min(25, 2_000_000 // (self.sampling.chains * self.sampling.draws * len(self.model.parameters)))

    def describe(self) -> dict[str, Any]:
        settings = self.sampling.model_dump(mode="json", include=set(Sampling.model_fields))
        return settings | {"priors": {k: v for k, v in settings["priors"].items() if k in self.model.parameters}}

    def compute(self, series: Floats, replications: Ints, seeds: Ints) -> Columns:
        """A row for each draw. A series that cannot be sampled has NaN throughout."""
        shape = (len(series), self.sampling.chains, self.sampling.draws, len(self.model.parameters))
        value, r_hat, ess = np.full((3, *shape), np.nan)
        if len(rows := _usable(self.model, series)):
            with np.errstate(all="ignore"):
                samples = sample_posteriors(self.model, series[rows], seeds[rows], self.sampling)
            value[rows], r_hat[rows], ess[rows] = (
                samples.draws,
                samples.r_hat[:, None, None],
                samples.ess[:, None, None],
            )
        row, chain, draw = np.indices(shape[:3]).reshape(3, -1)
        columns = {"replication": replications[row], "chain": chain, "draw": draw}
        return columns | _by_parameter(self.model, value=value, r_hat=r_hat, ess=ess)


@dataclass(frozen=True)
class OrderJob:
    model: Model
    orders: Orders
    max_order: int

    kind: ClassVar[str] = "orders"
    kernels = ()
    most = 1000

    @property
    def cost(self) -> float:
        return self.orders.cost(self.max_order) / self.model.cost

    def describe(self) -> dict[str, Any]:
        return {"max_order": self.max_order}

    def compute(self, series: Floats, replications: Ints, seeds: Ints) -> Columns:
        """The order that each criterion picks, or -1."""
        picks = np.full((len(CRITERIA), len(series), 2), -1)
        if len(rows := _usable(self.model, series)):
            _, criteria = self.orders.fit(series[rows], self.max_order)
            picks[:, rows] = [[best_order(grid) or (-1, -1) for grid in criteria[name]] for name in CRITERIA]
        columns = {f"{side}.{name}": picks[i, :, j] for i, name in enumerate(CRITERIA) for j, side in enumerate("pq")}
        return {"replication": replications, **columns}


@dataclass(frozen=True, eq=False)
class Source:
    """Where a cell's series come from: a seeded process, or one observed series."""

    seed: int
    n: int
    process: Process | None = None
    observed: Floats | None = None
    gaps: Floats | None = None  # A series whose gaps the simulated ones copy.
    origin: str = ""  # Names the observed series.

    @cached_property
    def description(self) -> dict[str, Any]:
        """What names its chunks and seeds its estimators. It is the same on every kind of CPU."""
        description: dict[str, Any] = {"seed": self.seed, "n": self.n}
        description["process"] = self.process.identity() if self.process else None
        if self.observed is not None:
            description["observed"] = self.origin
        if self.gaps is not None:
            description["gaps"] = hashlib.sha256(np.isnan(self.gaps).tobytes()).hexdigest()
        return description

    @property
    def missing_share(self) -> float:
        if (pattern := self.gaps if self.observed is None else self.observed) is not None:
            return float(np.isnan(pattern).mean())
        return self.process.missing if self.process else 0.0

    def series(self, replications: range) -> Floats:
        if self.observed is not None:
            return self.observed[None]
        assert self.process
        series = self.process.series(self.seed, self.n, replications)
        return series if self.gaps is None else np.where(np.isnan(self.gaps), np.nan, series)


@dataclass(frozen=True)
class Chunk:
    source: Source
    job: Job
    replications: range
    name: str

    @property
    def cost(self) -> float:
        return (
            len(self.replications) * (self.source.n + OVERHEAD) * self.job.cost * fit_cost(self.source, self.job.model)
        )

    @property
    def kernels(self) -> set[str]:
        generator = self.source.process.model.kernels if self.source.process else ()
        return {*generator, *self.job.model.kernels, *self.job.kernels}

    def compute(self) -> Columns:
        seeds = replication_seeds(entropy(digest(self.source.description)), self.replications)
        return self.job.compute(self.source.series(self.replications), np.array(self.replications), seeds)


def chunk_size(source: Source, job: Job) -> int:
    """Small enough to bound memory at any n, and smaller for costly work. It depends on nothing but the work itself."""
    by_memory = CHUNK_OBSERVATIONS // (source.n * int(np.prod(job.model.observation_shape)))
    by_time = max(25, CHUNK_OBSERVATIONS / (source.n * job.cost * fit_cost(source, job.model)))
    return next((size for size in CHUNK_SIZES if size <= min(by_memory, by_time, job.most)), 1)


def split(source: Source, job: Job, replications: int, first: int = 0) -> list[Chunk]:
    work = digest([computing_code(), source.description, job.kind, job.model.describe(), job.describe()])
    size = chunk_size(source, job)
    ranges = [range(start, min(start + size, replications)) for start in range(first, replications, size)]
    return [Chunk(source, job, r, digest([work, r.start, r.stop])) for r in ranges]


def fit_cost(source: Source, model: Model) -> float:
    """The rough work of a maximum-likelihood fit, for each observation."""
    return model.cost * (model.gap_cost if source.missing_share else 1)


def _usable(model: Model, series: Floats) -> Ints:
    return np.flatnonzero(Estimator("exact_ml").screen(model, series).status == Status.ok)


def _by_parameter(model: Model, **arrays: Floats) -> Columns:
    names = list(enumerate(model.parameters))
    return {f"{kind}.{name}": array[..., j].ravel() for kind, array in arrays.items() for j, name in names}
