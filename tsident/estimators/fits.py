"""What every estimator returns."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Self

import numpy as np

from tsident.arrays import Bools, Floats, Ints, Texts


class Status(IntEnum):
    """From best to worst. Only `failed` fits lack an estimate."""

    ok = 0
    boundary = 1
    not_converged = 2
    failed = 3


@dataclass
class Fits:
    """One estimator's results for a batch of series, in the data's units. NaN stands for whatever it does not give."""

    values: Floats  # (count, k)
    se: Floats  # (count, k)
    lower: Floats  # (count, k); NaN ones become Wald limits
    upper: Floats  # (count, k)
    covariance: Floats  # (count, k, k)
    loglik: Floats  # (count,): the exact Gaussian log-likelihood at the estimate
    status: Ints  # (count,)
    message: Texts  # (count,)
    local_gap: Floats  # (count,): how far below the global maximum the local search stopped
    second_gap: Floats  # (count,): how far below it the next distinct maximum lies; inf if none was found

    @classmethod
    def of(cls, values: Floats, covariance: Floats | None = None) -> Self:
        count, k = values.shape
        covariance = np.full((count, k, k), np.nan) if covariance is None else covariance
        variances = np.diagonal(covariance, axis1=1, axis2=2)
        se = np.sqrt(np.where(variances > 0, variances, np.nan))
        lower, upper = np.full((2, count, k), np.nan)
        loglik, local_gap, second_gap = np.full((3, count), np.nan)
        status, message = np.zeros(count, dtype=np.int64), np.full(count, "", dtype=object)
        return cls(values, se, lower, upper, covariance, loglik, status, message, local_gap, second_gap)

    def mark(self, where: Bools | np.bool_, status: Status, message: str) -> None:
        """Record a status and its cause, for those of the fits that have none as bad already."""
        if not where.any():
            return
        where = where & ((self.status < status) | (self.status == status) & (self.message == ""))
        self.status[where], self.message[where] = status, message

    def place(self, rows: Ints, other: "Fits") -> None:
        """Fill these rows, which are in rising order."""
        where = slice(None) if len(rows) == len(self.status) else rows
        for field in fields(self):
            getattr(self, field.name)[where] = getattr(other, field.name)
