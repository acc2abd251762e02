"""Minimising the conditional sum of squares S: the first p values are taken as given, and earlier shocks as zero.

As in a regression, the AR part is unconstrained. The MA part stays invertible, since S means nothing otherwise.
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.estimators.classical import mark_inadmissible
from tsident.estimators.fits import Fits
from tsident.estimators.hannan_rissanen import regress
from tsident.estimators.search import maximum_fits
from tsident.families import polynomials as poly
from tsident.families.arima import Arima
from tsident.families.arima.likelihood import ArmaLikelihood
from tsident.families.arima.structure import ArimaStructure
from tsident.inference.maximum import Search
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, criterion_for, whole_values
from tsident.numerics.space import Bounded, Real, Space


def conditional_ml(model: Model, series: Floats, *, search: Search = "global") -> Fits:
    """sigma2 is S / (n - p)."""
    fits = maximum_fits(criterion_for(model, ConditionalLikelihood, series), search)
    mark_inadmissible(base_of(model), fits, whole_values(model, fits.values))
    return fits


def least_squares(model: Model, series: Floats, *, search: Search = "global") -> Fits:
    """sigma2 is S / (n - p - k), for k fitted coefficients, the mean among them."""
    fits, base = conditional_ml(model, series, search=search), base_of(model)
    if "sigma2" not in model.parameters:
        return fits
    terms = series.shape[1] - len(base.delta) - _reach(base)
    ratio = terms / (terms - len(model.parameters) + 1)
    fits.values[:, -1] *= ratio
    fits.rival[:, -1] *= ratio
    widen = np.sqrt([*[ratio] * (len(model.parameters) - 1), ratio**3])
    fits.se, fits.covariance = fits.se * widen, fits.covariance * np.outer(widen, widen)
    return fits


def observations_needed(model: Arima) -> int:
    return len(model.delta) + _reach(model) + len(model.parameters) + 1


class ConditionalLikelihood(ArmaLikelihood):
    """Its box coordinates are the AR coefficients themselves, and the MA part's partial autocorrelations."""

    def __init__(self, model: Arima, series: Floats) -> None:
        super().__init__(model, series)
        self.size = self.size - _reach(model)
        self.space = _space(model)

    def forms(self, box: Floats, rows: Ints) -> Floats:
        return kernels.filters.conditional_forms(
            self.data, rows, *self.model.polynomials(self.values(box)), self.with_mean
        )

    def start(self) -> Floats:
        p = self.model.p
        if not 0 < p == self.searched:
            return super().start()
        # A pure autoregression is a regression, so begin at its solution.
        constant = [(np.ones_like(self.data), 1)] * self.with_mean
        return np.nan_to_num(regress(self.data, p, (self.data, p), *constant)[0][:, :p])

    def values(self, box: Floats) -> Floats:
        return self.model.by_block(box, ma=lambda partials: -poly.from_partials(partials))

    def box(self, values: Floats) -> Floats:
        return self.model.by_block(values, ma=lambda coefficients: poly.to_partials(-coefficients))

    def from_partials(self, box: Floats) -> Floats:
        return self.model.by_block(box, ar=poly.from_partials)

    def to_partials(self, box: Floats, model: ArimaStructure) -> Floats:
        return model.by_block(box, ar=poly.to_partials)


def _reach(model: Arima) -> int:
    return model.p + model.period * model.seasonal_order[0]


def _space(model: ArimaStructure) -> Space:
    lags = [Real() if "ar" in name else Bounded(-1.0, 1.0) for name in model.parameters[: model.coefficients]]
    return Space((*lags, *model.space.coordinates[model.coefficients :]))
