"""What every estimator returns."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Self

import numpy as np

from tsident.arrays import Bools, Floats, Ints, Texts
from tsident.inference.model import Model
from tsident.inference.quantities import Quantities


class Status(IntEnum):
    """From best to worst. Only `failed` fits lack an estimate."""

    ok = 0
    boundary = 1
    not_converged = 2
    failed = 3


@dataclass
class Fits:
    """One estimator's results for a batch of series, in the data's units. NaN stands for whatever it does not give.

    The k columns are the model's parameters, and then any quantities derived from them.
    """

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
    rival: Floats  # (count, k): the values at that maximum, if it is a close one
    p_values: dict[str, Floats] = field(default_factory=dict)  # (count,), by test
    ventiles: Floats | None = None  # (count, k, 19): a posterior's quantiles, at every 5%
    loglik_mcse: Floats | None = None  # (count,): the Monte Carlo error of a log-likelihood that is simulated

    @classmethod
    def of(cls, values: Floats, covariance: Floats | None = None) -> Self:
        count, k = values.shape
        covariance = np.full((count, k, k), np.nan) if covariance is None else covariance
        variances = np.diagonal(covariance, axis1=1, axis2=2)
        se = np.sqrt(np.where(variances > 0, variances, np.nan))
        lower, upper, rival = np.full((3, count, k), np.nan)
        loglik, local_gap, second_gap = np.full((3, count), np.nan)
        status, message = np.zeros(count, dtype=np.int64), np.full(count, "", dtype=object)
        return cls(values, se, lower, upper, covariance, loglik, status, message, local_gap, second_gap, rival)

    @classmethod
    def blank(cls, count: int, model: Model) -> Self:
        return cls.of(np.full((count, len(model.quantities.names)), np.nan))

    def mark(self, where: Bools | np.bool_, status: Status, message: str) -> None:
        """Record a status and its cause, for those of the fits that have none as bad already."""
        if not where.any():
            return
        where = where & ((self.status < status) | (self.status == status) & (self.message == ""))
        self.status[where], self.message[where] = status, message

    def place(self, rows: Ints, other: "Fits") -> None:
        """Fill these rows, which are in rising order. `other` may have only the first few columns."""
        where, count = slice(None) if len(rows) == len(self.status) else rows, len(self.status)
        for name in ARRAYS:
            array = getattr(other, name)
            getattr(self, name)[where, *map(slice, array.shape[1:])] = array
        for name, p_values in other.p_values.items():
            self.p_values.setdefault(name, np.full(count, np.nan))[where] = p_values
        if other.loglik_mcse is not None:
            if self.loglik_mcse is None:
                self.loglik_mcse = np.full(count, np.nan)
            self.loglik_mcse[where] = other.loglik_mcse
        if other.ventiles is not None:
            if self.ventiles is None:
                self.ventiles = np.full((count, *other.ventiles.shape[1:]), np.nan)
            self.ventiles[where] = other.ventiles

    def derive(self, quantities: Quantities) -> None:
        """Fill in the derived quantities that the estimator left out, with standard errors by the delta method."""
        if not quantities.formulas:
            return
        k = len(quantities.parameters)
        values, absent = self.values[:, :k], np.isnan(self.values[:, k:])
        covariance = self.covariance[:, :k, :k].copy()
        covariance[:, range(k), range(k)] = self.se[:, :k] ** 2

        # A quantity needs only the covariances of the parameters that it moves with.
        slopes = quantities.slopes(values)
        weights = slopes[..., :, None] * slopes[..., None, :]
        variances = np.where(weights == 0, 0.0, weights * covariance[:, None]).sum(axis=(2, 3))
        self.values[:, k:][absent] = quantities.at(values)[:, k:][absent]
        self.se[:, k:][absent] = np.sqrt(np.where(variances > 0, variances, np.nan))[absent]
        self.rival[:, k:] = quantities.at(self.rival[:, :k])[:, k:]


ARRAYS = [each.name for each in fields(Fits) if each.name not in ("p_values", "ventiles", "loglik_mcse")]
