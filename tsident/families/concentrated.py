"""Gaussian likelihoods whose last parameters are an optional mean and `sigma2`, both with closed-form maxima."""

from abc import abstractmethod

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.structure import Structure


class ConcentratedLikelihood(Likelihood):
    """A subclass gives only `forms`; the mean and the variance are concentrated out of every search."""

    def __init__(self, model: Structure, series: Floats, with_mean: bool) -> None:
        """Standardise `series` (count, n), which may have gaps, into `self.data`."""
        count, k = len(series), len(model.parameters)
        self.model, self.space, self.with_mean = model, model.space, with_mean
        self.searched = k - 1 - with_mean
        gaps = np.isnan(series) if np.isnan(np.einsum("ij->", series)) else None
        filled = series if gaps is None else np.where(gaps, 0.0, series)
        self.size = np.full(count, float(series.shape[1])) - (0 if gaps is None else gaps.sum(axis=1))
        self.centre = filled.sum(axis=1) / self.size if with_mean else np.zeros(count)
        if with_mean:
            series = series - self.centre[:, None]
            filled = series if gaps is None else np.where(gaps, 0.0, series)
        self.unit = np.sqrt(np.einsum("ij,ij->i", filled, filled) / self.size)
        self.data = series * (1 / self.unit[:, None])
        self.shift, self.scale = np.zeros((count, k)), np.ones((count, k))
        self.scale[:, -1] = self.unit**2
        if with_mean:
            self.shift[:, -2], self.scale[:, -2] = self.centre, self.unit

    @property
    def offset(self) -> Floats:  # type: ignore[override]
        return -self.size * np.log(self.unit)

    @abstractmethod
    def forms(self, box: Floats, rows: Ints) -> Floats:
        """(4, S, B): the log-determinant and the yy, y1 and 11 parts of the quadratic form, at unit variance.

        At mean m the quadratic form is yy - 2 m y1 + m^2 11. `box` holds the searched coordinates only.
        """

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        log_det, squares, cross, ones = self._distinct_forms(box[..., : self.searched], rows)
        if self.with_mean:
            squares = squares + box[..., -2] * (box[..., -2] * ones - 2 * cross)
        return -0.5 * (self.size[rows] * (LOG_2PI + np.log(box[..., -1])) + log_det + squares / box[..., -1])

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        return self.concentrate(self.forms(box, rows), rows)

    def concentrate(self, forms: Floats, rows: Ints) -> Floats:
        """The log-likelihood (S, B) from its forms, at the best mean and variance."""
        return kernels.concentrating.loglik(forms, self.size, rows, self.with_mean)

    def complete(self, box: Floats, rows: Ints) -> Floats:
        _, squares, cross, ones = self.forms(box[None], rows)[:, 0]
        if self.with_mean:
            box, squares = np.column_stack([box, cross / ones]), squares - cross / ones * cross
        return np.column_stack([box, np.maximum(squares / self.size[rows], kernels.concentrating.LEAST_VARIANCE)])

    def start(self) -> Floats:
        return np.zeros((len(self.size), self.searched))

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Flat, but for 1 / sigma2."""
        out = np.zeros_like(values)
        out[:, -1] = -np.log(values[:, -1])
        return out

    def _distinct_forms(self, box: Floats, rows: Ints) -> Floats:
        """Half of a Hessian's stencil moves only the mean or the variance, which the forms do not depend on."""
        if len(box) == 1:
            return self.forms(box, rows)
        seen: dict[bytes, int] = {}
        twins = [seen.setdefault(points[0].tobytes(), s) for s, points in enumerate(box)]
        if len(seen) == len(box) or not (box[twins] == box).all():
            return self.forms(box, rows)
        distinct = list(seen.values())
        return self.forms(box[distinct], rows)[:, np.searchsorted(distinct, twins)]
