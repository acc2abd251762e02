"""Forecasts from each fit, scored against the values that follow, beside those of the true model."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.families.statespace.nongaussian.recorded import predict_recorded
from tsident.inference.model import Model
from tsident.study.jobs import Batch, Columns, EstimateJob

PREDICTION_COST = 5  # Forecasts are made a series at a time. That takes about as long as this many batched fits.
MAX_SCORES = 200_000  # In one chunk.


@dataclass(frozen=True)
class ForecastJob(EstimateJob):
    """Its series are `horizon` values longer than those that are fitted."""

    horizon: int
    true_model: Model | None  # A user's generator has none.

    kind: ClassVar[str] = "forecasts"

    @property
    def cost(self) -> float:
        return super().cost + PREDICTION_COST

    @property
    def most(self) -> int:
        return min(1000, MAX_SCORES // self.horizon)

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "horizon": self.horizon}

    def compute(self, batch: Batch) -> Columns:
        """A row for each replication and step ahead. It has NaN where there is no forecast, or no value to score it by.

        The true model is scored on just the values that the fit is.
        """
        past, future = np.split(batch.series, [batch.series.shape[1] - self.horizon], axis=1)
        fits = self.estimator.fit(self.model, np.ascontiguousarray(past), self.level, batch.seeds)
        estimates = fits.values[:, : len(self.model.parameters)]

        own, oracle = np.full((2, 2, len(past), self.horizon), np.nan)
        for i in np.flatnonzero(np.isfinite(fits.loglik)):
            own[:, i] = self._scores(self.model, estimates[i], past[i], future[i])
            if self.true_model:
                oracle[:, i] = self._scores(self.true_model, batch.truths[i], past[i], future[i])
        oracle[np.isnan(own)] = np.nan
        has_outcome = ~np.isnan(future).reshape(len(past), self.horizon, -1).all(axis=2)
        return {
            "replication": np.repeat(batch.replications, self.horizon),
            "error": own[0].ravel(),
            "covered": own[1].ravel(),
            "oracle_error": oracle[0].ravel(),
            "oracle_covered": oracle[1].ravel(),
            "failed": (has_outcome & np.isnan(own[0])).ravel().astype(np.int8),
        }

    def _scores(self, model: Model, values: Floats, past: Floats, future: Floats) -> Floats:
        """The error's size, and whether the limits cover, (2, horizon). Several series are pooled at each step.

        A step is scored only if every one of its values has a forecast, so that all models pool the same series.
        """
        with np.errstate(all="ignore"):
            mean, variance = (x[0, len(past) :] for x in predict_recorded(model, past, values[None], self.horizon))
            tails = np.array([(1 - self.level) / 2, (1 + self.level) / 2])
            limits = model.forecast_quantiles(past, values[None], self.horizon, tails)
            if limits is None:
                limits = np.array([mean + NormalDist().inv_cdf(share) * np.sqrt(variance) for share in tails])
            # Heavy tails can leave a forecast without a variance. It is limits that show whether there is one.
            has_forecast = np.isfinite(mean) & np.isfinite(limits).all(axis=0)
            covered = (limits[0] <= future) & (future <= limits[1])
            terms = np.where(has_forecast, [(future - mean) ** 2, covered], np.nan).reshape(2, self.horizon, -1)
            present = ~np.isnan(future).reshape(self.horizon, -1)
            square, share = np.where(present, terms, 0.0).sum(axis=2) / present.sum(axis=1)
            return np.array([np.sqrt(square), share])
