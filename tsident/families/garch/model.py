"""GARCH models, whole. `structure` has the equations.

>>> Garch(order=(1, 1), fit_mean=True).parameters
('omega', 'alpha1', 'beta1', 'mean')
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import polynomials as poly
from tsident.families.garch.likelihood import GarchLikelihood
from tsident.families.garch.structure import GarchStructure
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws

MAX_BURN_IN = 20_000
PATHS, PATH_LENGTH = 128, 16_384  # The information is an average over these.


@dataclass(frozen=True)
class Garch(GarchStructure, Model):
    """GARCH with `order` (p, q): p alphas and q betas. ARCH(p) is (p, 0)."""

    kernels: ClassVar[tuple[str, ...]] = ("garch",)

    def check(self, values: Floats) -> None:
        if not 1e-100 <= values[0] <= 1e100:
            raise KeyedError("omega", f"omega is a variance: it must lie between 1e-100 and 1e100, not {values[0]:g}.")
        for key, part in zip(("alpha", "beta"), self.split(values), strict=True):
            if (part < 0).any():
                raise KeyedError(
                    key,
                    f"{key}{part.argmin() + 1} is {part.min():g}, so the variance can turn negative. Use 0 or more.",
                )
        if (persistence := values[self.lags].sum()) > 1 - 1e-9:
            raise KeyedError(
                "beta" if self.q else "alpha",
                f"{' + '.join(self.parameters[self.lags])} is {persistence:.6g}, so the series is not stationary with "
                "a finite variance. Make it less than 1.",
            )

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        row = self.kernel_form(values[None])
        state = np.zeros((draws.count, 2, max(self.order)))
        if start == "stationary":
            state[:] = self._typical_variance(values)
            alpha, beta = (np.pad(part, (0, max(self.order) - len(part))) for part in self.split(values))
            lead = _fading_time(alpha + beta) if alpha.any() else 0
            for done in range(0, lead, 1000):  # In pieces, to bound memory.
                kernels.garch.colour(draws.noise(min(1000, lead - done)), row, self.p, state)
        return kernels.garch.colour(draws.noise(n), row, self.p, state) + row[0, -1]

    def likelihood(self, series: Floats) -> GarchLikelihood:
        return GarchLikelihood(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        """It has no closed form, so it is averaged along seeded paths. What makes it singular holds on every path."""
        k, level = len(values), self._typical_variance(values)
        each = _unit_information(self.order, (values[0] / level, *values[self.lags]))
        scale = np.array([level, *np.ones(self.p + self.q), np.sqrt(level)])
        return n * (each / np.outer(scale, scale))[:k, :k]

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        rows = self.kernel_form(values)
        variance = kernels.garch.forecast(y, rows, self.p, y.var() + (y.mean() - rows[:, -1]) ** 2, horizon)
        return np.repeat(rows[:, -1:], variance.shape[1], axis=1), variance

    @property
    def cost(self) -> float:
        """Fitted to timings. With betas, the restarts grow with the order."""
        return max(1.0, ((self.p + self.q) / 2) ** (3 if self.q else 1))

    @property
    def fitted_terms(self) -> int:
        """None: a fitted variance takes no autocorrelation out of the residuals themselves."""
        return 0

    @property
    def forecast_caveat(self) -> str:
        return "The limits treat forecast errors as normal; beyond one step a GARCH model's have heavier tails."

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        same = super().embed(other, values)
        if same is None and isinstance(other, Garch) and not other.split(values)[0].any():
            plain = values.copy()  # Without alphas, the betas only scale a constant variance.
            plain[0], plain[other.lags] = other._typical_variance(values), 0.0
            return super().embed(other, plain)
        return same

    def _typical_variance(self, values: Floats) -> float:
        """Roughly the harmonic mean of h. Unlike the mean, it stays typical as the persistence nears 1."""
        return float(values[0] / (1 - values[self.lags].sum() + self.split(values)[0].sum() ** 2))


@lru_cache(maxsize=64)
def _unit_information(order: tuple[int, int], values: tuple[float, ...]) -> Floats:
    """That of one observation, the mean's included, where h is about 1. A plan asks for it again at many n."""
    model, row = Garch(order), np.array([*values, 0.0])
    beta = model.split(row)[1]
    skip = _fading_time(beta)
    paths = model.simulate(row[:-1], skip + PATH_LENGTH, Draws(0, range(PATHS), PATHS), "stationary")
    slopes = np.append(np.full(len(values), 1 / (1 - beta.sum())), 0.0)  # As after a long, steady past.
    products = kernels.garch.score_products(
        paths, np.tile(row, (PATHS, 1)), model.p, np.ones(PATHS), np.tile(slopes, (PATHS, 1)), skip, True
    )
    each = products.mean(axis=0) / PATH_LENGTH
    each[-1, :-1] = each[:-1, -1] = 0.0  # Symmetric noise makes the mean orthogonal to the rest.
    return each


def _fading_time(coefficients: Floats) -> int:
    """The steps after which a linear recursion remembers under a hundred-millionth of its start."""
    slowest = np.abs(poly.inverse_roots(coefficients)).max(initial=1e-3)
    return len(coefficients) + min(int(np.log(1e-8) / np.log(slowest)), MAX_BURN_IN)
