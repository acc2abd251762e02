"""GARCH models, whole. `structure` has the equations.

>>> Garch(order=(1, 1), fit_mean=True).parameters
('omega', 'alpha1', 'beta1', 'mean')
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import ndtri, polygamma, stdtr, stdtrit

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import notation
from tsident.families import polynomials as poly
from tsident.families.garch.likelihood import GarchLikelihood, StationaryStart
from tsident.families.garch.structure import MAX_DF, MIN_DF, GarchStructure
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.mixtures import mixture_quantiles
from tsident.numerics.streams import Draws

MAX_BURN_IN = 20_000
PATHS, PATH_LENGTH = 128, 16_384  # The information is an average over these.


@dataclass(frozen=True)
class Garch(GarchStructure, Model):
    """GARCH with `order` (p, q): p alphas and q betas. ARCH(p) is (p, 0).

    `errors="student_t"` adds the parameter df, and `asymmetric` the gammas of GJR.
    """

    kernels: ClassVar[tuple[str, ...]] = ("garch",)

    @property
    def equations(self) -> tuple[str, ...]:
        terms = ["omega", notation.lagged("alpha", self.p, "e", "^2"), notation.lagged("beta", self.q, "h")]
        if self.asymmetric:
            terms.append(notation.lagged("gamma", self.p, "min(0, e", ")^2"))
        return (
            "y[t] = mean + e[t]" if self.fit_mean else "y[t] = e[t]",
            f"e[t] has variance h[t]{', and is t on df degrees of freedom' if self.has_df else ''}",
            f"h[t] = {notation.total(terms)}",
        )

    def check(self, values: Floats) -> None:
        if not 1e-100 <= values[0] <= 1e100:
            raise KeyedError("omega", f"omega is a variance: it must lie between 1e-100 and 1e100, not {values[0]:g}.")
        for key, part in zip(("alpha", "beta"), self.split(values), strict=True):
            if (part < 0).any():
                raise KeyedError(
                    key,
                    f"{key}{part.argmin() + 1} is {part.min():g}, so the variance can turn negative. Use 0 or more.",
                )
        for lag, (alpha, gamma) in enumerate(zip(values[self.alphas], values[self.gammas], strict=False), start=1):
            if alpha + gamma < 0:
                cause = f"alpha{lag} + gamma{lag} is {alpha + gamma:g}, so a fall can turn the variance negative."
                raise KeyedError("gamma", f"{cause} Make it 0 or more.")
        if (persistence := self.symmetric(values)[self.lags].sum()) > 1 - 1e-9:
            terms = [*self.parameters[self.lags], *[f"{name} / 2" for name in self.parameters[self.gammas]]]
            raise KeyedError(
                "beta" if self.q else "alpha",
                f"{' + '.join(terms)} is {persistence:.6g}, so the series is not stationary with "
                "a finite variance. Make it less than 1.",
            )
        for df in values[self.df]:
            if not MIN_DF - 1e-9 <= df <= MAX_DF + 1e-6:
                raise KeyedError("df", f"df must lie between {MIN_DF:g} and {MAX_DF:g}, not {df:g}.")

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        row, gammas = self.kernel_form(values[None]), values[None, self.gammas]
        if self.has_df:
            draws = draws.with_tails(values[self.df].item())
        state = np.zeros((draws.count, 3, max(self.order)))
        if start == "stationary":
            state[:] = self._typical_variance(values)
            state[:, kernels.garch.FALLS] /= 2
            alpha, beta = (
                np.pad(part, (0, max(self.order) - len(part))) for part in self.split(self.symmetric(values))
            )
            lead = _fading_time(alpha + beta) if alpha.any() else 0
            for done in range(0, lead, 1000):  # In pieces, to bound memory.
                kernels.garch.colour(draws.noise(min(1000, lead - done)), row, self.p, gammas, state)
        return kernels.garch.colour(draws.noise(n), row, self.p, gammas, state) + row[0, -1]

    def likelihood(self, series: Floats) -> GarchLikelihood:
        return GarchLikelihood(self, series)

    def comparison_likelihood(self, series: Floats, rough: bool = False) -> StationaryStart:
        return StationaryStart(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        """It has no closed form, so it is averaged along seeded paths. What makes it singular holds on every path."""
        level, scale = self._typical_variance(values), np.ones(len(values))
        scale[0] = level
        if self.fit_mean:
            scale[-1] = np.sqrt(level)
        each = _unit_information(replace(self, fit_mean=False), tuple((values / scale)[: self.df.stop].tolist()))
        return n * each[np.ix_(self.score_columns, self.score_columns)] / np.outer(scale, scale)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        rows = self.kernel_form(values)
        before = y.var() + (y.mean() - rows[:, -1]) ** 2
        variance = kernels.garch.forecast(y, rows, self.p, values[:, self.gammas], before, horizon)
        return np.repeat(rows[:, -1:], variance.shape[1], axis=1), variance

    def quantile_residuals(self, y: Floats, values: Floats) -> Floats | None:
        if not self.has_df:
            return None
        (mean,), (variance,), df = *self.predict(y, values[None], 0), values[self.df]
        t = (y - mean) / np.sqrt(variance * (1 - 2 / df))
        return -np.sign(t) * ndtri(stdtr(df, -np.abs(t)))

    def forecast_quantiles(self, y: Floats, values: Floats, horizon: int, shares: Floats) -> Floats | None:
        if not self.has_df:
            return None
        (means, variances), df = (x[:, len(y) :] for x in self.predict(y, values, horizon)), values[:, self.df]
        scales = np.sqrt(variances * (1 - 2 / df))
        each = means + scales * stdtrit(df, shares[:, None, None])
        return mixture_quantiles(lambda x: stdtr(df, (x - means) / scales), each, shares)

    @property
    def cost(self) -> float:
        """Fitted to timings. With betas, the restarts grow with the order."""
        extras = (1 + 2 * self.asymmetric) * (1 + 2 * self.has_df)
        return max(1.0, ((self.p + self.q) / 2) ** (3 if self.q else 1)) * extras

    @property
    def fitted_terms(self) -> int:
        """None: a fitted variance takes no autocorrelation out of the residuals themselves."""
        return 0

    @property
    def forecast_caveat(self) -> str:
        shape = "Student's t" if self.has_df else "normal"
        return f"The limits treat forecast errors as {shape}; beyond one step a GARCH model's have heavier tails."

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        """A normal likelihood estimates the same values under t errors, but a t one has no df for normal errors."""
        if not isinstance(other, Garch) or (self.has_df and not other.has_df):
            return None
        named = dict(zip(other.parameters, values.tolist(), strict=True))
        if not self.has_df:
            named.pop("df", None)
        same = self.matching(named)
        if same is None and not other.symmetric(values)[other.alphas].any():
            # Without alphas, the betas only scale a constant variance.
            constant = {"omega": other._typical_variance(values)} | dict.fromkeys(other.parameters[other.lags], 0.0)
            return self.matching(named | constant)
        return same

    def _typical_variance(self, values: Floats) -> float:
        """Roughly the harmonic mean of h. Unlike the mean, it stays typical as the persistence nears 1."""
        values = self.symmetric(values)
        return float(values[0] / (1 - values[self.lags].sum() + values[self.alphas].sum() ** 2))


@lru_cache(maxsize=64)
def _unit_information(model: Garch, point: tuple[float, ...]) -> Floats:
    """That of one observation where h is about 1, in the kernel's columns. A plan asks for it again at many n."""
    values, mean = np.array(point), model.lags.stop
    beta = model.split(values)[1]
    skip = _fading_time(beta)
    paths = model.simulate(values, skip + PATH_LENGTH, Draws(0, range(PATHS), PATHS), "stationary")
    rows = np.tile(values, (PATHS, 1))
    slopes = np.full((PATHS, model.gammas.stop + 1), 1 / (1 - beta.sum()))  # As after a long, steady past.
    slopes[:, mean], slopes[:, mean + 1 :] = 0.0, slopes[:, mean + 1 :] / 2
    tails = np.column_stack([model.tails(rows), np.zeros(PATHS)])
    arguments = model.kernel_form(rows), model.p, rows[:, model.gammas], tails, np.ones(PATHS), slopes
    each = kernels.garch.score_products(paths, *arguments, skip, True).mean(axis=0) / PATH_LENGTH

    if not values[model.gammas].any():  # Then a series is as likely as its mirror image, which makes these zero.
        others = [*range(mean), -1]
        each[mean, others] = each[others, mean] = 0.0
    for df in values[model.df]:
        # The moments of a t's scores, by df and by the scale.
        each[-1] *= 3 / ((df - 2) * (df + 1) * (df + 3)) / np.sqrt(df / (2 * df + 6))
        each[:, -1] = each[-1]
        of_constant = (polygamma(1, df / 2) - polygamma(1, (df + 1) / 2)) / 4
        each[-1, -1] = of_constant - (df + 4) * (df - 3) / (2 * (df - 2) ** 2 * (df + 1) * (df + 3))
    return each


def _fading_time(coefficients: Floats) -> int:
    """The steps after which a linear recursion remembers under a hundred-millionth of its start."""
    slowest = np.abs(poly.inverse_roots(coefficients)).max(initial=1e-3)
    return len(coefficients) + min(int(np.log(1e-8) / np.log(slowest)), MAX_BURN_IN)
