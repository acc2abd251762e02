"""The exact Gaussian likelihood of ARIMA models."""

from functools import cached_property

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.arima.criterion import ArmaCriterion
from tsident.families.arima.moves import has_roots_near_the_circle, moved_roots
from tsident.families.arima.nested import is_large, one_smaller
from tsident.families.arima.ridge import ridge_starts
from tsident.families.arima.structure import ArimaStructure


class ArmaLikelihood(ArmaCriterion):
    """A criterion with the family's restarts."""

    def restarts(self, found: Floats) -> Floats:
        return ridge_starts(self, found)

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        return moved_roots(self, best, rows)

    def has_ripples(self, found: Floats) -> Bools:
        return has_roots_near_the_circle(self, found)


class ExactLikelihood(ArmaLikelihood):
    """Complete series go through the fast kernel. Gaps, and points where it loses digits, go to the Kalman filter."""

    def __init__(self, model: ArimaStructure, series: Floats) -> None:
        self.gappy = np.isnan(np.einsum("ij->i", series))
        self.any_gaps = bool(self.gappy.any())
        if len(model.delta) and self.any_gaps:
            # Gaps can spoil every difference. Interpolated ones serve to choose the units; the filter sees the gaps.
            times, observed = np.arange(series.shape[1]), ~np.isnan(series)
            filled = [np.interp(times, times[seen], y[seen]) for y, seen in zip(series, observed, strict=True)]
            super().__init__(model, np.array(filled))
            self.series = series
            self.size = _counted(model, series)
        else:
            super().__init__(model, series)

    def forms(self, box: Floats, rows: Ints) -> Floats:
        return self._forms(box, rows, kernels.arma.MAX_ERROR)

    def rough(self, box: Floats, rows: Ints) -> Floats:
        return self.concentrate(self._forms(box, rows, kernels.arma.ROUGH_ERROR), rows)

    def nested(self) -> list[ArimaStructure]:
        return [] if is_large(self.model) else one_smaller(self.model)

    def single_peaked(self) -> Bools:
        """One AR polynomial makes a regression, but for the first few values. Gaps spoil that."""
        model = self.model
        regression = model.coefficients in (model.p, model.seasonal_order[0])
        return ~self.gappy & regression

    def _forms(self, box: Floats, rows: Ints, max_error: float) -> Floats:
        partials, ma = self.model.kernel_form(box)
        if not self.any_gaps:
            return self._complete_forms(partials, ma, rows, max_error)
        gappy = self.gappy[rows]
        if gappy.all():
            return self._gappy_forms(partials, ma, rows)
        forms, whole = np.empty((4, *box.shape[:2])), ~gappy
        forms[..., gappy] = self._gappy_forms(partials[:, gappy], ma[:, gappy], rows[gappy])
        forms[..., whole] = self._complete_forms(partials[:, whole], ma[:, whole], rows[whole], max_error)
        return forms

    def _complete_forms(self, partials: Floats, ma: Floats, rows: Ints, max_error: float) -> Floats:
        forms = kernels.arma.exact_forms(self.data, rows, partials, ma, self.with_mean, max_error)
        which, of = np.isnan(forms[0]).nonzero()
        if len(which):
            # A complete series' differences will do, and they spare the filter a state for each lag of differencing.
            constant, no_differencing = np.ones(self.data.shape[1] if self.with_mean else 0), np.empty(0)
            forms[:, which, of] = kernels.kalman.run(
                self.data, rows[of], partials[which, of], ma[which, of], no_differencing, constant, False
            )[0]
        return forms

    def _gappy_forms(self, partials: Floats, ma: Floats, rows: Ints) -> Floats:
        levels, trend = self._undifferenced
        stencil, count = ma.shape[:2]
        partials, ma = (each.reshape(stencil * count, each.shape[2]) for each in (partials, ma))
        their_rows = rows[None].repeat(stencil, axis=0).ravel()
        forms, _ = kernels.kalman.run(levels, their_rows, partials, ma, self.model.delta, trend, False)
        return forms.reshape(4, stencil, count)

    def at_limit(self, box: Floats) -> Bools:
        return np.prod(1 - self.model.kernel_form(box)[0] ** 2, axis=1) < 10 / kernels.arma.MAX_AR_VARIANCE

    @cached_property
    def _undifferenced(self) -> tuple[Floats, Floats]:
        """The standardised levels, and the path that a unit mean adds to them, which is empty if none is fitted."""
        trend = self.model.integrate(np.ones(self.series.shape[1]))
        levels = self.data
        if len(self.model.delta):
            centred = self.series - np.nanmean(self.series, axis=1, keepdims=True)
            levels = _without_leading_gaps((centred - self.centre[:, None] * trend) / self.unit[:, None])
        return levels, trend if self.with_mean else np.empty(0)


def _without_leading_gaps(series: Floats) -> Floats:
    """With those gaps moved to the end. They do not bear on a differenced likelihood, but cost the filter digits."""
    first, n = np.argmax(~np.isnan(series), axis=1), series.shape[1]
    return np.take_along_axis(series, (first[:, None] + np.arange(n)) % n, axis=1) if first.any() else series


def _counted(model: ArimaStructure, series: Floats) -> Floats:
    """How many values (count,) of series with gaps are left after those that fix the start."""
    series = _without_leading_gaps(series)
    observed = ~np.isnan(series)
    if not model.seasonal_order[1]:
        return np.maximum(observed.sum(axis=1) - model.order[1], 0.0)
    # Fewer values fix the start if some season is never observed.
    none, everyone, no_trend = np.empty((len(series), 0)), np.arange(len(series)), np.empty(0)
    variances = kernels.kalman.run(series, everyone, none, none, model.delta, no_trend, True)[1][2]
    return (observed & np.isfinite(variances)).sum(axis=1).astype(float)
