"""The exact likelihood of a regression with ARIMA errors.

Given the ARMA terms, the coefficients are those of generalised least squares, so a search moves the ARMA terms alone.
They are ordinary coordinates all the same, and standard errors, profiles and chains treat all parameters together.
"""

from functools import cached_property

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.families.arima.design import Design, innovations
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.families.arima.structure import ArimaStructure
from tsident.inference.likelihood import LOG_2PI

MAX_FILTERED = 1_000_000  # Values in one call of the Kalman filter, which keeps all its predictions.


def exact_likelihood(model: ArimaStructure, series: Floats) -> ExactLikelihood:
    return RegressionLikelihood(model, series) if model.effects else ExactLikelihood(model, series)


class RegressionLikelihood(ExactLikelihood):
    """Its data are the least-squares residuals, and its standardised coefficients are changes from least squares."""

    def __init__(self, model: ArimaStructure, series: Floats) -> None:
        self.design = Design(model, series.shape[1])
        first = self.design.least_squares(series)
        super().__init__(model, first.residuals)
        self.series, self.residuals, self.searched = series, first.residuals, model.coefficients

        # In these units every coefficient's least-squares standard error is about 1 / sqrt(n).
        spreads = np.linalg.norm(np.linalg.inv(self.design.triangle), axis=1)
        self.shift[:, self.searched : -1] += first.coefficients
        self.scale[:, self.searched : -1] = self.unit[:, None] * spreads
        self.to_basis = self.design.triangle * spreads

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        log_det, products = self._products(box[..., : self.searched], rows, kernels.arma.MAX_ERROR)
        coefficients = np.einsum("ij,sbj->isb", self.to_basis, box[..., self.searched : -1])
        weights = [*-coefficients, 1.0]  # What makes the errors out of the columns and the data.
        squares = sum(products[i, j] * a * b for i, a in enumerate(weights) for j, b in enumerate(weights))
        return -0.5 * (self.size[rows] * (LOG_2PI + np.log(box[..., -1])) + log_det + squares / box[..., -1])

    def forms(self, box: Floats, rows: Ints) -> Floats:
        return self._at_best(box, rows, kernels.arma.MAX_ERROR)

    def rough(self, box: Floats, rows: Ints) -> Floats:
        return self.concentrate(self._at_best(box, rows, kernels.arma.ROUGH_ERROR), rows)

    def complete(self, box: Floats, rows: Ints) -> Floats:
        _, products = self._products(box[None], rows, kernels.arma.MAX_ERROR)
        on_basis, squares = _regress(products[:, :, 0])
        coefficients = np.einsum("ij,bj->bi", np.linalg.inv(self.to_basis), np.ascontiguousarray(on_basis.T))
        return np.column_stack([box, coefficients, np.maximum(squares / self.size[rows], 1e-20)])

    def _at_best(self, box: Floats, rows: Ints, max_error: float) -> Floats:
        """Forms with every coefficient at its best already, which leaves a mean nothing to gain."""
        log_det, products = self._products(box, rows, max_error)
        return np.array([log_det, _regress(products)[1], np.zeros_like(log_det), np.ones_like(log_det)])

    def _products(self, box: Floats, rows: Ints, max_error: float) -> tuple[Floats, Floats]:
        """The log-determinant (S, B), and the weighted products (c + 1, c + 1, S, B) of the basis and the data."""
        partials, ma = self.model.kernel_form(box)
        log_det, products = kernels.arma_regression.products(
            self.data, rows, self._differences, partials, ma, max_error
        )
        gappy = self.gappy[rows] & (log_det != np.inf)
        inexact = np.isnan(log_det) & ~gappy
        each = np.broadcast_to(rows, log_det.shape)
        if gappy.any():
            found = filtered(self._levels, each[gappy], self.design.basis, partials[gappy], ma[gappy], self.model.delta)
            log_det[gappy], products[:, :, gappy] = found
        if inexact.any():
            found = filtered(self.data, each[inexact], self._differences, partials[inexact], ma[inexact], np.empty(0))
            log_det[inexact], products[:, :, inexact] = found
        return log_det, products

    @cached_property
    def _differences(self) -> Floats:
        return self.model.difference(self.design.basis)

    @cached_property
    def _levels(self) -> Floats:
        """The standardised data before differencing."""
        levels = self.residuals - self.centre[:, None] * self.model.integrate(np.ones(self.design.n))
        origin = np.nanmean(levels, axis=1, keepdims=True) if len(self.model.delta) else 0.0
        return (levels - origin) / self.unit[:, None]


def filtered(
    series: Floats, rows: Ints, columns: Floats, partials: Floats, ma: Floats, delta: Floats
) -> tuple[Floats, Floats]:
    """By the Kalman filter: the log-determinants (B,), and the products (c + 1, c + 1, B) of columns and series."""
    width, n = len(columns) + 1, series.shape[1]
    log_det, products = np.empty(len(rows)), np.empty((width, width, len(rows)))
    size = max(1, MAX_FILTERED // (width * n))
    for first in range(0, len(rows), size):
        part = slice(first, first + size)
        y = series[rows[part], None]
        paths = np.concatenate([np.where(np.isnan(y), np.nan, columns), y], axis=1)
        of_ar, of_ma = (np.repeat(each[part], width, axis=0) for each in (partials, ma))
        errors, variances = (x.reshape(paths.shape) for x in innovations(paths.reshape(-1, n), of_ar, of_ma, delta))
        log_det[part] = np.log(np.where(np.isinf(variances[:, 0]), 1.0, variances[:, 0])).sum(axis=1)
        products[..., part] = np.einsum("bit,bjt->bij", errors, errors).transpose(1, 2, 0)
    return log_det, products


def _regress(products: Floats) -> tuple[Floats, Floats]:
    """The coefficients (c, ...) of the last column on the others, and its residual sum of squares (...)."""
    swept = products.copy()
    for j in range(len(products) - 1):
        pivot_row = swept[j, j + 1 :] / swept[j, j]
        swept[:, j + 1 :] -= swept[:, j, None] * pivot_row
        swept[j, j + 1 :] = pivot_row
    return swept[:-1, -1], swept[-1, -1]
