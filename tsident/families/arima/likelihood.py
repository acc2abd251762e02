"""The exact Gaussian likelihood of ARIMA models."""

from functools import cached_property

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.arima.criterion import ArmaCriterion
from tsident.families.arima.ridge import ridge_starts
from tsident.families.arima.structure import ArimaStructure


class ArmaLikelihood(ArmaCriterion):
    """A criterion with the family's restarts."""

    def restarts(self, found: Floats) -> Floats:
        return ridge_starts(self, found)


class ExactLikelihood(ArmaLikelihood):
    """Complete series go through the fast kernel. Gaps, and points where it loses digits, go to the Kalman filter."""

    def __init__(self, model: ArimaStructure, series: Floats) -> None:
        self.levels, self.gappy = series, np.isnan(np.einsum("ij->i", series))
        self.any_gaps = bool(self.gappy.any())
        if len(model.delta) and self.any_gaps:
            # Gaps can spoil every difference. Interpolated ones serve to choose the units; the filter sees the gaps.
            times, observed = np.arange(series.shape[1]), ~np.isnan(series)
            filled = [np.interp(times, times[seen], y[seen]) for y, seen in zip(series, observed, strict=True)]
            super().__init__(model, np.array(filled))
            # The values that fix the start do not count. There are fewer of them if some season is never observed.
            none, everyone = np.empty((len(series), 0)), np.arange(len(series))
            variances = kernels.kalman.run(series, everyone, none, none, model.delta, np.zeros(len(times)), True)[1][2]
            self.size = (observed & np.isfinite(variances)).sum(axis=1).astype(float)
        else:
            super().__init__(model, series)

    def forms(self, box: Floats, rows: Ints) -> Floats:
        partials, ma = self.model.kernel_form(box)
        forms = kernels.arma.exact_forms(self.data, rows, partials, ma, self.with_mean)
        redo = np.isnan(forms[0]) | (self.gappy[rows] & (forms[0] != np.inf)) if self.any_gaps else np.isnan(forms[0])
        if redo.any():
            series, trend = self._undifferenced
            where = np.broadcast_to(rows, redo.shape)[redo]
            forms[:, redo], _ = kernels.kalman.run(
                series, where, partials[redo], ma[redo], self.model.delta, trend, False
            )
        return forms

    def at_limit(self, box: Floats) -> Bools:
        return np.prod(1 - self.model.kernel_form(box)[0] ** 2, axis=1) < 10 / kernels.arma.MAX_AR_VARIANCE

    @cached_property
    def _undifferenced(self) -> tuple[Floats, Floats]:
        """The standardised levels, and the path that a unit mean adds to them."""
        trend = self.model.integrate(np.ones(self.levels.shape[1]))
        if not len(self.model.delta):
            return self.data, trend
        levels = self.levels - np.nanmean(self.levels, axis=1, keepdims=True)
        return (levels - self.centre[:, None] * trend) / self.unit[:, None], trend
