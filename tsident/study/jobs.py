"""The work of a study. A job is something to do to each series; `chunks` shares it out."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Status
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.inference.orders import CRITERIA, Orders, best_order
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.measures.estimand import Estimand
from tsident.measures.search_failures import truth_loglik
from tsident.measures.state_recovery import TrueStates, state_scores
from tsident.numerics import sampler

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Batch:
    """The replications of one chunk."""

    series: Floats  # (count, n, ...)
    replications: Ints
    seeds: Ints  # For an estimator's own random numbers.
    truths: Floats  # (count, values): those that generated the series. Only the true model's forecasts use them.
    drawn: bool  # Whether they differ between the replications.
    hidden: TrueStates | None = None
    process: Process | None = None  # Observed series have none.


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

    def compute(self, batch: Batch) -> Columns: ...


@dataclass(frozen=True)
class EstimateJob:
    model: Model
    estimator: Estimator
    level: float

    kind: ClassVar[str] = "estimates"

    @property
    def most(self) -> int:
        return 1000

    @property
    def kernels(self) -> tuple[str, ...]:
        return self.estimator.bound(self.model).kernels

    @property
    def cost(self) -> float:
        return self.estimator.bound(self.model).cost * (
            20 if self.estimator.options.get("interval") == "profile" else 1
        )

    @property
    def is_global_ml(self) -> bool:
        description = self.describe()
        return description.get("method") == "exact_ml" and description["search"] == "global"

    def describe(self) -> dict[str, Any]:
        return {**self.estimator.describe(self.model), "level": self.level}

    def compute(self, batch: Batch) -> Columns:
        fits = self.estimator.fit(self.model, batch.series, self.level, batch.seeds)
        columns: Columns = {"replication": batch.replications, "status": fits.status.astype(np.int8)}
        columns |= {"message": fits.message, "loglik": fits.loglik}
        columns |= {"local_gap": fits.local_gap, "second_gap": fits.second_gap}
        columns |= _by_quantity(self.model, estimate=fits.values, se=fits.se, lower=fits.lower, upper=fits.upper)
        if fits.loglik_mcse is not None:
            columns["loglik_mcse"] = fits.loglik_mcse
        if batch.process and self.is_global_ml:
            truths = Estimand(self.model, batch.process).true_parameters(batch.truths)
            if truths is not None:
                columns["truth_loglik"] = truth_loglik(self.model, batch.series, truths, fits)
        if not np.isnan(fits.rival).all():
            columns |= _by_quantity(self.model, rival=fits.rival)
        columns |= {f"p_value.{name}": p_values for name, p_values in fits.p_values.items()}
        if batch.hidden:
            estimates = fits.values[:, : len(self.model.parameters)]
            columns |= state_scores(self.model, estimates, batch.series, batch.hidden, self.level)
        if batch.drawn:
            columns |= {f"drawn.{j}": values for j, values in enumerate(batch.truths.T)}
        if batch.drawn and fits.ventiles is not None:
            for i, quantiles in enumerate(np.moveaxis(fits.ventiles, -1, 0)):
                columns |= _by_quantity(self.model, **{f"ventile{i}": quantiles})
        return columns


@dataclass(frozen=True)
class PosteriorJob:
    model: Model
    sampling: Sampling

    kind: ClassVar[str] = "posterior"
    kernels = sampler.KERNELS
    cost = 300

    @property
    def most(self) -> int:
        return min(25, 2_000_000 // (self.sampling.chains * self.sampling.draws * len(self.model.quantities.names)))

    def describe(self) -> dict[str, Any]:
        settings = self.sampling.model_dump(mode="json", include=set(Sampling.model_fields))
        return settings | {"priors": {k: v for k, v in settings["priors"].items() if k in self.model.parameters}}

    def compute(self, batch: Batch) -> Columns:
        """A row for each draw. A series that cannot be sampled has NaN throughout."""
        series, seeds = batch.series, batch.seeds
        shape = (len(series), self.sampling.chains, self.sampling.draws, len(self.model.quantities.names))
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
        columns = {"replication": batch.replications[row], "chain": chain, "draw": draw}
        return columns | _by_quantity(self.model, value=value, r_hat=r_hat, ess=ess)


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

    def compute(self, batch: Batch) -> Columns:
        """The order that each criterion picks, or -1."""
        series = batch.series
        picks = np.full((len(CRITERIA), len(series), 2), -1)
        if len(rows := _usable(self.model, series)):
            _, criteria = self.orders.fit(series[rows], self.max_order)
            picks[:, rows] = [[best_order(grid) or (-1, -1) for grid in criteria[name]] for name in CRITERIA]
        columns = {f"{side}.{name}": picks[i, :, j] for i, name in enumerate(CRITERIA) for j, side in enumerate("pq")}
        return {"replication": batch.replications, **columns}


def _usable(model: Model, series: Floats) -> Ints:
    return np.flatnonzero(Estimator("exact_ml").screen(model, series).status == Status.ok)


def _by_quantity(model: Model, **arrays: Floats) -> Columns:
    names = list(enumerate(model.quantities.names))
    return {f"{kind}.{name}": array[..., j].ravel() for kind, array in arrays.items() for j, name in names}
