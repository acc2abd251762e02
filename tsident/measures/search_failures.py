"""Fits that end below the truth's own log-likelihood. The highest maximum cannot, so the search has failed there.

The truth only checks a search, after it has ended. It never starts one.
"""

import math
from collections.abc import Mapping

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.estimators.fits import Fits, Status
from tsident.inference.climbing import SAME_HEIGHT
from tsident.inference.model import Model
from tsident.measures.tally import Tally

# A simulated likelihood's search, and this check, each have an error some four times the `loglik_mcse` of the result.
TIMES_MCSE = 8.0


def truth_loglik(model: Model, series: Floats, truths: Floats, fits: Fits) -> Floats:
    """The log-likelihood (count,) at each series' true values (count, k), comparable with `fits.loglik`; or NaN."""
    out, rows = np.full(len(series), np.nan), np.flatnonzero(fits.status != Status.failed)
    if not len(rows):
        return out
    with np.errstate(all="ignore"):
        likelihood = model.likelihood(series if len(rows) == len(series) else series[rows])
        out[rows] = likelihood.loglik_at(truths[rows])
        if fits.loglik_mcse is not None:  # With common random numbers, most of the error cancels.
            out[rows] += fits.loglik[rows] - likelihood.loglik_at(fits.values[rows])
    return out


def failed_searches(columns: Mapping[str, np.ndarray]) -> Bools:
    """Which fits of a chunk that has the truth's log-likelihood are below it."""
    return columns["loglik"] < columns["truth_loglik"] - SAME_HEIGHT - TIMES_MCSE * columns.get("loglik_mcse", 0.0)


class SearchedTally(Tally):
    """Of the fits that a verdict rests on, which are those whose search has not been seen to fail."""

    search_failures = 0
    was_checked = False  # It is not without a truth that the model can hold, nor in a folder of an earlier format.

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        if "truth_loglik" in columns:
            failed, self.was_checked = failed_searches(columns), True
            self.search_failures += int(failed.sum())
            if failed.any():
                columns = {name: column[~failed] for name, column in columns.items()}
        if len(columns["status"]):
            super().add(columns)

    @property
    def failed_share(self) -> float:
        return self.search_failures / (self.search_failures + self.tried) if self.was_checked else math.nan
