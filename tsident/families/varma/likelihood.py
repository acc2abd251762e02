"""The exact Gaussian likelihood of VARMA models, with its default prior.

Searches move the coefficients freely. The likelihood falls away before the AR part stops being stationary, and runs
on smoothly where the MA part stops being invertible. A climb that ends out there goes on from its invertible twin.
A profile holds a coefficient, which the twin would change, so `loglik` has a penalty that leans it back in.

Complete series go through the banded kernel, and those with gaps through the Kalman filter.
"""

from functools import cached_property

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.orders import smaller_orders
from tsident.families.varma import filtering, system
from tsident.families.varma.starts import first_start, gap_starts, ridge_starts
from tsident.families.varma.structure import VarmaStructure
from tsident.inference.curvature import covariance
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.nesting import is_affordable

PRIOR_SD = 2.0  # Of each coefficient, between series scaled to variance 1.
LEEWAY = 1.01  # `loglik` is untouched up to this MA radius, so that a maximum on the circle has its own curvature.
VAGUE = 0.15  # A standard error, on that scale, that calls for the wider search.
RUNAWAY = 1e3  # A coefficient this large, on that scale, is on its way to infinity along a ridge.


class VarmaLikelihood(Likelihood):
    model: VarmaStructure

    def __init__(self, model: VarmaStructure, series: Floats) -> None:
        count, _, dimension = series.shape
        components = np.ascontiguousarray(series.mT)
        seen = ~np.isnan(components)
        self.gappy = ~seen.min(axis=(1, 2))
        average = np.nanmean if self.gappy.any() else np.mean
        centre = average(components, axis=2) if model.fit_mean else np.zeros((count, dimension))
        unit = np.sqrt(average((components - centre[..., None]) ** 2, axis=2))
        self.model, self.space, self.data = model, model.space, (series - centre[:, None]) / unit[:, None]
        self.series, self.size = series, seen.sum(axis=(1, 2)) / dimension
        self.offset = -(seen.sum(axis=2) * np.log(unit)).sum(axis=1)
        self.scale = model.units(unit)
        self.shift = np.zeros_like(self.scale)
        if model.fit_mean:
            self.shift[:, model.blocks["mean"]] = centre

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        beyond = system.radius_over(-self.model.split(box)[1], LEEWAY) if self.model.q else 0.0
        return self.concentrated(box, rows) - 10 * self.size[rows] * beyond**2

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        gappy = self.gappy[rows]
        if not gappy.any():
            return self._banded(box, rows)
        out = np.empty(box.shape[:2])
        out[:, ~gappy] = self._banded(box[:, ~gappy], rows[~gappy])
        out[:, gappy] = filtering.loglik(self.model, self.model.values(box[:, gappy]), self.data, rows[gappy])
        return out

    def _banded(self, box: Floats, rows: Ints) -> Floats:
        model, flat = self.model, self.data.reshape(len(self.data), -1)
        deviances = kernels.varma.deviances(flat, rows, box, model.dimension, *model.order, model.fit_mean)
        return -0.5 * (flat.shape[1] * LOG_2PI + deviances)

    def start(self) -> Floats:
        return first_start(self.model, self._filled)

    def restarts(self, found: Floats) -> Floats:
        starts = [super().restarts(found)]
        if self.model.q:
            starts.append(self._along_ridges(found))
        if self.gappy.any():
            starts.append(np.where(self.gappy[:, None], gap_starts(self.model, self._filled, found), np.nan))
        return np.concatenate(starts)

    @cached_property
    def _filled(self) -> Floats:
        """For the regressions that give starts, each gap has the series' mean."""
        return np.nan_to_num(self.data) if self.gappy.any() else self.data

    def _along_ridges(self, found: Floats) -> Floats:
        rows = np.arange(len(found))
        found = self.complete(found, rows)
        vague: Bools = np.zeros(len(found), dtype=bool)
        if self.model.p:
            variances = np.diagonal(covariance(self, found, rows), axis1=1, axis2=2)[:, : self.model.blocks["ma"].stop]
            vague = ~np.all(variances < VAGUE**2, axis=1)
        return ridge_starts(self.model, self._filled, found, vague)

    def nested(self) -> list[VarmaStructure]:
        return smaller_orders(self.model) if is_affordable(self.model, smaller_orders) else []

    def single_peaked(self) -> Bools:
        """A VAR is a regression, but for the first few values. Gaps spoil that."""
        return ~self.gappy & (self.model.q == 0)

    def box_units(self) -> tuple[Floats, Floats]:
        """Off the diagonal, the box has a regression coefficient where the values have a covariance."""
        scale, cov = self.scale.copy(), self.model.blocks["cov"]
        i, j = np.triu_indices(self.model.dimension)
        variances = self.scale[:, cov][:, i == j]
        scale[:, cov] /= np.where(i == j, 1.0, variances[:, i])
        return self.shift, scale

    def reflected(self, box: Floats) -> Floats:
        """With one of two real roots outside the circle, the two cannot become a complex pair, and a climb sticks."""
        out = box.copy()
        if self.model.q and (outside := system.radius_over(-self.model.split(box)[1], 1.001) > 0).any():
            out[outside] = self.model.box(self.model.values(box[outside]))
        return out

    def complete(self, box: Floats, rows: Ints) -> Floats:
        return self.model.box(self.model.values(box)) if self.model.q else box

    def at_limit(self, box: Floats) -> Bools:
        ar, ma, _, _ = self.model.split(box)
        near = 1 - np.minimum(1e-4, 0.02 / self.size)
        runaway = (np.abs(box[:, : self.model.blocks["ma"].stop]) > RUNAWAY).any(axis=1)
        return (system.radius(ar) > near) | (system.radius(-ma) > near) | runaway

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Wide normals on the coefficients, flat on the mean, 1 / variance, and uniform on the correlation matrices.

        Flat coefficients would not do: a ridge of equal likelihood can be infinitely long.
        """
        out, blocks = np.zeros_like(values), self.model.blocks
        out[:, : blocks["ma"].stop] = -0.5 * (values[:, : blocks["ma"].stop] / PRIOR_SD) ** 2
        i, j = np.triu_indices(self.model.dimension)
        logs = np.log(values[:, blocks["cov"]][:, i == j])
        out[:, blocks["cov"]] = -0.5 * (logs[:, i] + logs[:, j])
        return out
