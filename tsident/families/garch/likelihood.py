"""The conditional Gaussian likelihood of GARCH models: -2 log L = sum of log(2 pi h(t)) + e(t)^2 / h(t).

Every e^2 and h before the sample is taken to be the sample's mean of e^2. The estimates are consistent under any
noise, and `score_covariance` makes their standard errors so too (Bollerslev and Wooldridge 1992).
With t errors, the density of z = e / sqrt(h) is that of a t scaled to variance 1.
"""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.families.garch import starts
from tsident.families.garch.structure import GarchStructure
from tsident.families.orders import smaller_orders
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.nesting import is_affordable
from tsident.numerics.special import log_gamma_ratio


class GarchLikelihood(Likelihood):
    """The default prior is flat, but for df. 1 / omega would not do: the likelihood is positive at omega = 0."""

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
        if self.model.has_df or self.model.asymmetric:
            return self._general_loglik(self.values(box), rows)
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

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Uniform on 1 / df. A flat prior on df would put nearly all its weight on errors that look normal."""
        out = np.zeros_like(values)
        out[:, self.model.df] = -2 * np.log(values[:, self.model.df])
        return out

    def score_covariance(self, box: Floats, rows: Ints) -> Floats:
        model, values = self.model, self.values(box)
        plain, gammas = model.kernel_form(values), values[:, model.gammas]
        slopes = np.hstack([np.zeros_like(plain), np.zeros_like(gammas)])
        slopes[:, model.lags.stop] = 2 * plain[:, -1]
        before = 1 + plain[:, -1] ** 2
        tails = np.column_stack([model.tails(values), _constant_slope(values[:, model.df]).sum(axis=1)])
        products = kernels.garch.score_products(
            self.data[rows], plain, model.p, gammas, tails, before, slopes, 0, False
        )
        return products[:, model.score_columns][:, :, model.score_columns]

    def _general_loglik(self, values: Floats, rows: Ints) -> Floats:
        model = self.model
        gammas, df = values[..., model.gammas], values[..., model.df]
        deviances = kernels.garch.general_deviances(self.data, rows, model.kernel_form(values), model.p, gammas, 1 / df)
        constant = _log_constant(df[..., 0]) if model.has_df else -0.5 * LOG_2PI
        return self.size[rows] * constant - 0.5 * deviances


class StationaryStart(GarchLikelihood):
    """With the model's own long-run variance before the sample.

    From any other start, h takes a while to settle, and that would tell beta from omega even where every alpha is 0.
    """

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        model, values = self.model, self.values(box)
        out, long_run = np.empty(box.shape[:2]), values[..., 0] / (1 - model.symmetric(values)[..., model.lags].sum(-1))
        for i, y in enumerate(self.data[rows]):
            plain, df = model.kernel_form(values[:, i]), values[:, i, model.df]
            h = kernels.garch.forecast(y, plain, model.p, values[:, i, model.gammas], long_run[:, i], 0)
            squares = (y - plain[:, -1:]) ** 2 / h
            densities = (
                _log_constant(df) - (df + 1) / 2 * np.log1p(squares / (df - 2)) if model.has_df else -squares / 2
            )
            out[:, i] = (densities - np.log(h) / 2).sum(axis=1)
        return out


def _log_constant(df: Floats) -> Floats:
    """Of the density of a t with variance 1."""
    return log_gamma_ratio(df / 2) - 0.5 * np.log(np.pi * (df - 2))


def _constant_slope(df: Floats) -> Floats:
    return 0.5 * (digamma((df + 1) / 2) - digamma(df / 2) - 1 / (df - 2))


def _one_smaller(model: GarchStructure) -> list[GarchStructure]:
    symmetric = [replace(model, asymmetric=False)] if model.asymmetric else []
    return smaller_orders(model, least_p=1) + symmetric
