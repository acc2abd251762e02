"""A chunk is a job on a fixed range of one source's replications.

Its name is a digest of all that decides its contents. Resuming, extending a study, job arrays and clusters are
therefore one mechanism: compute the chunks that are missing.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.measures.state_recovery import TrueStates
from tsident.numerics.streams import entropy, replication_seeds
from tsident.own.function import OwnFunction
from tsident.study.fingerprint import computing_code, digest
from tsident.study.jobs import Batch, Columns, Job

CHUNK_SIZES = (1000, 500, 250, 100, 50, 25, 10, 5, 2, 1)  # Round, so that round numbers of replications end on one.
CHUNK_OBSERVATIONS = 500_000
OVERHEAD = 300  # A fit's bookkeeping costs about as much as this many observations.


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
        if self.process and self.process.own:
            description["code"] = self.process.own.code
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

    def truths(self, replications: range) -> Floats:
        if self.observed is not None or not self.process:
            return np.empty((1, 0))
        return self.process.truths(self.seed, self.n, replications)

    def hidden(self, replications: range, truths: Floats) -> TrueStates | None:
        if self.observed is not None or not self.process:
            return None
        paths = self.process.hidden(self.seed, self.n, replications, truths)
        return TrueStates(self.process.model, truths, paths) if paths else None

    def series(self, replications: range, truths: Floats | None = None) -> Floats:
        """`truths` saves drawing them again."""
        if self.observed is not None:
            return self.observed[None]
        assert self.process
        series = self.process.series(self.seed, self.n, replications, truths)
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

    @property
    def own_code(self) -> list[OwnFunction]:
        """The user's functions that it calls."""
        own = self.source.process and self.source.process.own
        estimator = getattr(self.job, "estimator", None)
        return [each for each in (own and own.function, estimator and estimator.user) if each]

    def compute(self) -> Columns:
        source, replications = self.source, self.replications
        truths, drawn = source.truths(replications), bool(source.process and source.process.draw)
        seeds = replication_seeds(entropy(digest(source.description)), replications)
        hidden = source.hidden(replications, truths) if self.job.model.hidden else None
        series = source.series(replications, truths)
        return self.job.compute(Batch(series, np.array(replications), seeds, truths, drawn, hidden, source.process))


def chunk_size(source: Source, job: Job) -> int:
    """Small enough to bound memory at any n, and smaller for costly work. It depends on nothing but the work itself."""
    by_memory = CHUNK_OBSERVATIONS // (source.n * max(int(np.prod(job.model.observation_shape)), len(job.model.hidden)))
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
