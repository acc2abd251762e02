"""The exact diffuse likelihood, with the constants that KFAS gives it.

It does not change when a path of the unknowns with flat priors is added to the data. So each series is replaced by its
least-squares residuals from those paths, in units of about its one-step prediction error.
"""

from dataclasses import replace

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.dlm import checks, starts
from tsident.families.dlm.nested import one_smaller
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design
from tsident.families.dlm.waves import placers
from tsident.inference.likelihood import LOG_2PI, Likelihood
from tsident.inference.maximum import nested_maximum
from tsident.inference.nesting import is_affordable
from tsident.numerics.space import Space, Variance

# The filter loses digits in proportion to the AR part's variance over its shocks'. The search stops at this ratio.
MAX_AR_VARIANCE = 1e8
PRIOR_DEGREES = 3  # Of the half-t prior on each standard deviation.
MIN_DIFFERENCES = 10  # Fewer say too little about a series' scale.


class DiffuseLikelihood(Likelihood):
    model: DlmStructure

    def __init__(self, model: DlmStructure, series: Floats) -> None:
        (count, n), v, k = series.shape, len(model.variances), len(model.space.coordinates)
        self.model, self.series, self.design = model, series, Design(model, n)
        design, seen = self.design, ~np.isnan(series)
        model.check_regressors(seen.max(axis=0))
        residuals, coefficients, kept = kernels.dlm_paths.project(series, design.paths)
        checks.check_measured(model, kept)
        self.kept = np.column_stack([np.ones(count), kept])
        self.size = seen.sum(axis=1) - kept.sum(axis=1)
        self.unit = _unit(model, residuals)
        self.data = residuals / self.unit[:, None]
        self.knees = np.array([_knee(model, name, n) for name in model.variances])
        self.space = Space((*map(Variance, self.knees.tolist()), *model.space.coordinates[v:]))

        sizes = design.sizes[1 : design.lasting]
        self.shift, self.scale = np.zeros((count, k + len(sizes))), np.ones((count, k + len(sizes)))
        self.scale[:, :v] = self.unit[:, None] ** 2 * design.variance_scales[:v]
        self.shift[:, k:], self.scale[:, k:] = coefficients[:, : len(sizes)] / sizes, self.unit[:, None] / sizes
        self.offset = -self.size * np.log(self.unit) - (self.kept * np.log(design.sizes)).sum(axis=1)
        for row in np.flatnonzero(~kept.all(axis=1)):
            # With a season never seen, say, the determinant is over the directions that the data do reach.
            lost = design.redundancies(seen[row]) / design.sizes[1:] * design.sizes[1:][kept[row] == 0, None]
            self.offset[row] -= 0.5 * np.linalg.slogdet(lost @ lost.T)[1]

    def forms(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The log-determinant and the quadratic form, each (S, B)."""
        log_det, triangle = self.design.forms(self.data, rows, self.kept, box, 1)
        if self.model.ar_order > 1:
            log_det[self.model.ar_precision(box) < 1 / MAX_AR_VARIANCE] = np.nan
        return log_det, triangle[0, 0]

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        log_det, squares = self.forms(box, rows)
        return -0.5 * (self.size[rows] * LOG_2PI + log_det + squares)

    def start(self) -> Floats:
        return starts.first(self)

    def restarts(self, found: Floats) -> Floats:
        if not placers(self.model):
            return starts.others(self, found, found)
        without_waves = replace(self.model, cycle=None, ar_order=0)
        return starts.others(self, found, nested_maximum(self, without_waves, np.arange(len(found))))

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        return starts.nearby(self, best, rows)

    def nested(self) -> list[DlmStructure]:
        return one_smaller(self.model) if is_affordable(self.model, one_smaller) else []

    def at_limit(self, box: Floats) -> Bools:
        return self.model.ar_precision(box) < 10 / MAX_AR_VARIANCE

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Half-t on each standard deviation, in the series' unit, and uniform on the cycle's frequency."""
        out, v = np.zeros_like(values), len(self.model.variances)
        out[:, :v] = -0.5 * np.log(values[:, :v]) - (PRIOR_DEGREES + 1) / 2 * np.log1p(values[:, :v] / PRIOR_DEGREES)
        if self.model.cycle:
            out[:, v + 1] = -2 * np.log(values[:, v + 1])
        return out

    def integrated(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        if not (c := len(self.model.effects)):
            return super().integrated(box, rows)
        triangle = self.design.forms(self.data, rows, self.kept, box[None], 1 + c)[1][:, :, 0]
        inverse = np.zeros((c, c, len(rows)))
        for j in range(c):
            inverse[j, j] = 1.0
            for i in range(j):
                inverse[j] -= triangle[1 + j, 1 + i] * inverse[i]
        mean, covariance = np.zeros((c, len(rows))), np.zeros_like(inverse)
        for j in range(c):
            mean += inverse[:, j] * triangle[1 + j, 0]
            covariance += inverse[:, None, j] * inverse[:, j] / triangle[1 + j, 1 + j]
        return mean.T, np.moveaxis(covariance, -1, 0)


def _unit(model: DlmStructure, residuals: Floats) -> Floats:
    """The least root mean square of the residuals and of their first, second and seasonal differences."""
    candidates = [np.diff(residuals, order) for order in range(3)]
    for season in model.seasons.values():
        lag = round(season.period)
        candidates += [series[:, lag:] - series[:, :-lag] for series in candidates[:2]]
    least = np.nanmean(residuals**2, axis=1)
    for series in candidates[1:]:
        terms, squares = (~np.isnan(series)).sum(axis=1), np.nansum(series**2, axis=1)
        usable = (terms >= MIN_DIFFERENCES) & (squares > 1e-12 * terms * least)
        least = np.where(usable, np.minimum(least, squares / np.maximum(terms, 1)), least)
    return np.sqrt(least)


def _knee(model: DlmStructure, name: str, n: int) -> float:
    """About the standard error of this variance when it is zero and the one-step errors have variance 1."""
    if name == "sigma2_obs":
        return 0.1 / np.sqrt(n)
    if name == "sigma2_slope":
        return min(700 / n**4, 0.1)
    season = model.seasons.get(name.removeprefix("sigma2_"))
    if season and season.form == "dummy":
        return min(10 * season.period / n**2, 0.1)
    return min(10 / n**2, 0.1)  # That of a random walk. A cycle or an AR part is one at its most persistent.
