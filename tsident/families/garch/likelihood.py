"""The conditional Gaussian likelihood of GARCH models: -2 log L = sum of log(2 pi h(t)) + e(t)^2 / h(t).

Every e^2 and h before the sample is taken to be the sample's mean of e^2. The estimates are consistent under any
noise, and `score_covariance` makes their standard errors so too (Bollerslev and Wooldridge 1992).
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.families.garch.structure import GarchStructure
from tsident.inference.likelihood import LOG_2PI, Likelihood

# Sums of the alphas and of the betas. With weak alphas, the likelihood can peak at any length of memory.
STARTS = ((0.08, 0.85), (0.15, 0.05), (0.05, 0.55), (0.015, 0.97), (0.001, 0.998), (0.5, 0.4))


class GarchLikelihood(Likelihood):
    """The default prior is flat. A factor of 1 / omega would not do: the likelihood is positive at omega = 0."""

    model: GarchStructure

    def __init__(self, model: GarchStructure, series: Floats) -> None:
        (count, n), k = series.shape, len(model.parameters)
        centre = series.mean(axis=1) if model.fit_mean else np.zeros(count)
        centred = series - centre[:, None] if model.fit_mean else series
        unit = np.sqrt(np.einsum("ij,ij->i", centred, centred) / n)
        self.model, self.space, self.data = model, model.space, centred * (1 / unit[:, None])
        self.size, self.offset = np.full(count, float(n)), -n * np.log(unit)
        self.shift, self.scale = np.zeros((count, k)), np.ones((count, k))
        self.scale[:, 0] = unit**2
        if model.fit_mean:
            self.shift[:, -1], self.scale[:, -1] = centre, unit

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        values = self.model.kernel_form(self.values(box))
        return -0.5 * (self.size[rows] * LOG_2PI + kernels.garch.deviances(self.data, rows, values, self.model.p))

    def start(self) -> Floats:
        return np.tile(self._point(*STARTS[0]), (len(self.size), 1))

    def restarts(self, found: Floats) -> Floats:
        """Other lengths of memory, and at higher orders, nearly all of the weight on one lag."""
        p, q = self.model.order
        points = [self._point(*sums) for sums in STARTS[1:] if q or sums[0] > 0.1]
        if q > 1 or (q and p > 1):
            pairs = [(i, j) for i in sorted({0, p - 1}) for j in range(q)]
            points += [self._point(*sums, *pair) for pair in pairs for sums in (STARTS[0], STARTS[3])]
        return np.repeat(np.array(points)[:, None], len(found), axis=1)

    def score_covariance(self, box: Floats, rows: Ints) -> Floats:
        values, k = self.model.kernel_form(self.values(box)), box.shape[1]
        slopes = np.zeros_like(values)
        slopes[:, -1] = 2 * values[:, -1]
        before = 1 + values[:, -1] ** 2
        return kernels.garch.score_products(self.data[rows], values, self.model.p, before, slopes, 0, False)[:, :k, :k]

    def _point(self, alpha: float, beta: float, alpha_lag: int | None = None, beta_lag: int | None = None) -> Floats:
        """The box of a model with variance 1 and these sums, spread evenly or else mostly on the lags given."""
        p, q = self.model.order
        lags = np.concatenate([alpha * _shares(p, alpha_lag), beta * _shares(q, beta_lag)])
        return self.model.box(np.array([1 - lags.sum(), *lags, *[0.0] * self.model.fit_mean]))


def _shares(count: int, favoured: int | None) -> Floats:
    weights = np.where(np.arange(count) == favoured, 30.0 * count, 1.0)
    return weights / weights.sum()
