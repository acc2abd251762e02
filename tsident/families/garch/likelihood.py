"""The conditional Gaussian likelihood of GARCH models: -2 log L = sum of log(2 pi h(t)) + e(t)^2 / h(t).

Every e^2 and h before the sample is taken to be the sample's mean of e^2. The estimates are consistent under any
noise, and `score_covariance` makes their standard errors so too (Bollerslev and Wooldridge 1992).
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.families.garch import starts
from tsident.families.garch.structure import GarchStructure
from tsident.families.orders import smaller_orders
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.nesting import is_affordable


class GarchLikelihood(Likelihood):
    """The default prior is flat. A factor of 1 / omega would not do: the likelihood is positive at omega = 0."""

    model: GarchStructure

    def __init__(self, model: GarchStructure, series: Floats) -> None:
        (count, n), k = series.shape, len(model.parameters)
        centre = series.mean(axis=1) if model.fit_mean else np.zeros(count)
        centred = series - centre[:, None] if model.fit_mean else series
        unit = np.sqrt(np.einsum("ij,ij->i", centred, centred) / n)
        self.model, self.space, self.data = model, model.space, centred * (1 / unit[:, None])
        self.series, self.size, self.offset = series, np.full(count, float(n)), -n * np.log(unit)
        self.shift, self.scale = np.zeros((count, k)), np.ones((count, k))
        self.scale[:, 0] = unit**2
        if model.fit_mean:
            self.shift[:, -1], self.scale[:, -1] = centre, unit

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        values = self.model.kernel_form(self.values(box))
        return -0.5 * (self.size[rows] * LOG_2PI + kernels.garch.deviances(self.data, rows, values, self.model.p))

    def start(self) -> Floats:
        return np.tile(starts.first(self.model), (len(self.size), 1))

    def restarts(self, found: Floats) -> Floats:
        return np.repeat(starts.others(self.model)[:, None], len(found), axis=1)

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        return starts.nearby(self.model, best)

    def nested(self) -> list[GarchStructure]:
        return _one_smaller(self.model) if is_affordable(self.model, _one_smaller) else []

    def score_covariance(self, box: Floats, rows: Ints) -> Floats:
        values, k = self.model.kernel_form(self.values(box)), box.shape[1]
        slopes = np.zeros_like(values)
        slopes[:, -1] = 2 * values[:, -1]
        before = 1 + values[:, -1] ** 2
        return kernels.garch.score_products(self.data[rows], values, self.model.p, before, slopes, 0, False)[:, :k, :k]


def _one_smaller(model: GarchStructure) -> list[GarchStructure]:
    return smaller_orders(model, least_p=1)
