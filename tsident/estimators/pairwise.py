"""The pairwise likelihood: the product of the normal densities of all pairs of values up to `lags` apart.

It treats the pairs as independent, so its curvature overstates what the data know. Standard errors are Godambe's
sandwich, with the variance of the score worked out under the fitted model.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.estimators.fits import Fits
from tsident.estimators.search import maximum_fits
from tsident.families import polynomials as poly
from tsident.families.arima.likelihood import ArmaLikelihood
from tsident.families.arima.structure import MAX_LAG, ArimaStructure
from tsident.inference.maximum import Search
from tsident.inference.model import Model
from tsident.inference.structure import Structure
from tsident.inference.tailored import base_of, criterion_for
from tsident.numerics.derivatives import jacobian
from tsident.validation import Whole

Lags = Annotated[Whole | None, Field(ge=1, le=2 * MAX_LAG)]

LONGEST_MEMORY = 2000  # Lags of the autocovariances that the score's variance takes in.


def pairwise_ml(model: Model, series: Floats, *, lags: Lags = None, search: Search = "global") -> Fits:
    """`lags` defaults to the AR part's longest lag plus the MA part's."""
    base = base_of(model)
    lags = lags or usual_lags(base)
    if lags < (least := max(base.coefficients, _seasonal_reach(base))):
        raise InputError(f"pairs up to {lags} apart cannot identify {base.label}: `lags` must be at least {least}")
    if lags >= series.shape[1] - len(base.delta):
        raise InputError(f"the series is too short for pairs {lags} apart: lower `lags`")
    return maximum_fits(criterion_for(model, partial(PairwiseLikelihood, lags=lags), series), search)


def usual_lags(model: ArimaStructure) -> int:
    return max(model.p + model.q + _seasonal_reach(model), 1)


def observations_needed(model: ArimaStructure) -> int:
    return max(model.min_observations, len(model.delta) + usual_lags(model) + 1)


def _seasonal_reach(model: ArimaStructure) -> int:
    return model.period * (model.seasonal_order[0] + model.seasonal_order[2])


class PairwiseLikelihood(ArmaLikelihood):
    """Divided by 2 `lags`, which is how often each value counts. Arrays by lag have lags 1 to `lags`."""

    def __init__(self, model: ArimaStructure, series: Floats, lags: int) -> None:
        super().__init__(model, series)
        self.lags, (count, n) = lags, self.data.shape
        self.pairs = (n - np.arange(1.0, lags + 1)) / (2 * lags)
        self.size = np.full(count, 2 * self.pairs.sum())
        self.sums, self.squares, self.products = np.empty((3, count, lags))
        for lag in range(1, lags + 1):
            early, late = self.data[:, :-lag], self.data[:, lag:]
            self.sums[:, lag - 1] = np.einsum("ij->i", early + late) / (2 * lags)
            self.squares[:, lag - 1] = np.einsum("ij->i", early**2 + late**2) / (2 * lags)
            self.products[:, lag - 1] = np.einsum("ij,ij->i", early, late) / (2 * lags)

    def forms(self, box: Floats, rows: Ints) -> Floats:
        variance, covariance = np.split(self._autocovariances(self.values(box), 1 + self.lags), [1], axis=-1)
        determinant = (variance - covariance) * (variance + covariance)
        by_lag = [
            self.pairs * np.log(determinant),
            (variance * self.squares[rows] - 2 * covariance * self.products[rows]) / determinant,
            self.sums[rows] / (variance + covariance),
            2 * self.pairs / (variance + covariance),
        ]
        return np.array(by_lag).sum(axis=-1)

    def for_model(self, model: Structure, rows: Ints) -> "PairwiseLikelihood":
        assert isinstance(model, ArimaStructure)
        return PairwiseLikelihood(model, self.series[rows], self.lags)

    def score_covariance(self, box: Floats, rows: Ints) -> Floats:
        """The score is a weighted sum of sample autocovariances, whose variance is given by Bartlett's formula."""
        values, n = self.values(box), self.data.shape[1]
        reach = min(n, LONGEST_MEMORY)
        gamma = self._autocovariances(values, reach + self.lags) * values[:, -1:]
        weights = jacobian(self._weights, values)  # (B, 1 + lags, k)

        # The covariances of the series with the score's filter of it, at shifts 0, 1, 2...
        shifts = np.arange(reach)
        filtered = np.zeros((len(values), values.shape[1], reach))
        for lag in range(1 + self.lags):
            either_side = gamma.take(shifts + lag, axis=1) + gamma.take(np.abs(shifts - lag), axis=1)
            filtered += weights[:, lag, :, None] * either_side[:, None] / 2
        both_ways = np.where(shifts == 0, 1.0, 2.0)
        out = 2 / n * (filtered * both_ways) @ filtered.mT

        if self.with_mean:
            precision = (2 * self.pairs / (gamma[:, :1] + gamma[:, 1 : 1 + self.lags])).sum(axis=1)
            out[:, -2, -2] = precision**2 * (gamma[:, :reach] * both_ways * (1 - shifts / n)).sum(axis=1) / n
        return out

    def _weights(self, values: Floats) -> Floats:
        """What multiplies each sample autocovariance in the criterion, (..., 1 + lags), from lag 0."""
        gamma = self._autocovariances(values, 1 + self.lags) * values[..., -1:]
        variance, covariance = gamma[..., :1], gamma[..., 1:]
        each = self.pairs / ((variance - covariance) * (variance + covariance))
        return np.concatenate([-variance * each.sum(axis=-1, keepdims=True), covariance * each], axis=-1)

    def _autocovariances(self, values: Floats, count: int) -> Floats:
        """For shocks of variance 1."""
        return poly.arma_autocovariances(*self.model.polynomials(values), count)
