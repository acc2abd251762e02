"""ARIMA models, whole. `structure` has the equations.

>>> Arima(order=(2, 0, 1), fit_mean=True).parameters
('ar1', 'ar2', 'ma1', 'mean', 'sigma2')
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.families import polynomials as poly
from tsident.families.arima.design import Design
from tsident.families.arima.embedding import embed
from tsident.families.arima.equations import written_out
from tsident.families.arima.information import arima_information, in_shock_units
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.families.arima.orders import ArmaOrders
from tsident.families.arima.regression import exact_likelihood
from tsident.families.arima.regression_information import about_coefficients
from tsident.families.arima.structure import AR_EDGE, SIGNS, ArimaStructure
from tsident.families.information import from_predictions
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws

EXACT_FIT = 1e-14  # Residuals this small, beside the series, are rounding error.


@dataclass(frozen=True)
class Arima(ArimaStructure, Model):
    """ARIMA with `order` (p, d, q) and `seasonal_order` (P, D, Q, period). After differencing, the mean is a drift.

    `regressors`, `interventions` and `trend` make it a regression with such errors. They are given as in a config.
    """

    kernels: ClassVar[tuple[str, ...]] = ("arma", "concentrating", "filters", "kalman", "polynomials")
    allows_gaps: ClassVar[bool] = True
    gap_cost: ClassVar[float] = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.effects:
            object.__setattr__(self, "kernels", (*self.kernels, "arma_regression"))
            object.__setattr__(self, "no_variation", "the series is constant, or the regression reproduces it exactly")

    @property
    def equations(self) -> tuple[str, ...]:
        return written_out(self)

    def check(self, values: Floats) -> None:
        if not 1e-100 <= values[-1] <= 1e100:
            raise KeyedError(
                "sigma2", f"sigma2 is a variance: it must lie between 1e-100 and 1e100, not {values[-1]:g}."
            )
        for name in ("ar", "sar"):
            poly.check_stationary(name, values[self.blocks[name]])
        for name in ("ma", "sma"):
            poly.check_invertible(name, values[self.blocks[name]], values[-1])

    def check_length(self, n: int) -> None:
        if self.effects:
            self.check_span(n)
            design = Design(self, n)
            design.check_measured(design.known)

    def check_series(self, y: Floats) -> None:
        if self.effects:
            self.check_regressors(~np.isnan(y))
            Design(self, len(y)).check_measured(~np.isnan(y))

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        if self.effects:
            self.check_regressors(np.zeros(n, dtype=bool))
            errors = self.errors.simulate(np.delete(values, self.effect_block), n, draws, start)
            return self._explained(values, n) + errors
        ar, ma = self.polynomials(values)
        lead = 0
        if start == "stationary" and not draws.gaussian and len(ar):
            # The start has the exact covariance under any noise, but the exact shape only under normal noise.
            # So let it fade to a millionth first, as fast as the slowest root allows.
            slowest = max(np.abs(poly.inverse_roots(ar)).max(), 1e-3)
            lead = len(ar) + min(int(np.log(1e-6) / np.log(slowest)), 10_000)
        shocks = np.sqrt(values[-1]) * draws.noise(lead + len(ma) + n)
        if start == "zero":
            shocks[:, : len(ma)] = 0.0
        series = kernels.polynomials.colour(shocks, _partials(ar[None]), ma[None], start == "stationary")
        return self.integrate(series[:, lead:] + (values[-2] if self.fit_mean else 0.0))

    def likelihood(self, series: Floats) -> ExactLikelihood:
        return exact_likelihood(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        if self.effects:
            return self._regression_information(values, n, missing, np.eye(len(values)))
        complete = arima_information(self, values, n)
        if not missing or not np.isfinite(complete).all():
            return complete
        _, units = in_shock_units(values, self.fit_mean)
        return from_predictions(self, values, n, missing, units, lost=len(self.delta))

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats | None:
        return self._regression_information(values, n, missing, axes) if self.effects else None

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        if self.effects:
            return self.for_length(len(y))._regression_predict(y, values, horizon)
        trend = self.integrate(np.ones(len(y) + horizon))
        origin = np.nanmean(y) if len(self.delta) or self.fit_mean else 0.0  # Keeps the digits of a large level.
        padded = np.concatenate([y - origin, np.full(horizon, np.nan)])[None]
        ar, ma = self.polynomials(values)
        rows = np.zeros(len(values), dtype=np.int64)
        partials = _partials(ar)
        _, (level, of_trend, variance) = kernels.kalman.run(padded, rows, partials, ma, self.delta, trend, True)
        mean = values[:, -2:-1] - (0.0 if len(self.delta) else origin) if self.fit_mean else 0.0
        return origin + level + mean * (trend - of_trend), variance * values[:, -1:]

    @property
    def season(self) -> int | None:
        return self.period or None

    @property
    def fitted_terms(self) -> int:
        return self.coefficients

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        return embed(self, other, values)

    @property
    def orders(self) -> ArmaOrders:
        return ArmaOrders(self)

    def symmetries(self, values: Floats) -> Floats | None:
        """A plain polynomial that reaches the seasonal lag may be able to exchange a factor with the seasonal one."""
        pairs = zip(self.order[::2], self.seasonal_order[::2], strict=True)
        return (
            np.empty((0, len(values))) if any(seasonal and plain >= self.period for plain, seasonal in pairs) else None
        )

    def root_gap(self, values: Floats, between: tuple[int, int] | None = None) -> float:
        roots = {name: poly.inverse_roots(sign * values[self.blocks[name]]) for name, sign in SIGNS.items()}
        opposed = [("ar", "ma"), ("sar", "sma")]
        if between:
            owners = tuple(self.parameters[j].rstrip("0123456789") for j in sorted(between))
            opposed = [pair for pair in opposed if pair == owners]
        gaps = [abs(a - b) for ar, ma in opposed for a in roots[ar] for b in roots[ma]]
        return float(min(gaps, default=np.nan))

    def without_variation(self, series: Floats) -> Bools:
        """A mean, or an AR root at 1, fits any constant exactly. Without either, only zeros leave no noise."""
        if self.effects:
            return self._fitted_exactly(series)
        fits_constants = self.fit_mean or self.p or self.seasonal_order[0]
        if fits_constants and not len(self.delta):
            return super().without_variation(series)
        differences = self.difference(series)
        if not differences.shape[1]:
            return np.zeros(len(series), dtype=bool)
        highest, lowest = np.fmax.reduce(differences, axis=1), np.fmin.reduce(differences, axis=1)
        spread = highest - lowest if fits_constants else np.fmax(highest, -lowest)
        # The differences of a straight line vary by rounding error alone.
        rounding = 1e-15 * (1 + np.abs(self.delta).sum()) * np.fmax.reduce(np.abs(series), axis=1)
        # Gaps can spoil nearly every difference, and the few that are left then say nothing of the rest.
        telling = np.isfinite(differences).sum(axis=1) >= min(3, differences.shape[1])
        flat = (spread <= rounding) & telling
        return flat | super().without_variation(series) if len(self.delta) else flat

    def _explained(self, values: Floats, n: int) -> Floats:
        """What the effects add to a series, (..., n), at values (..., k)."""
        return values[..., self.effect_block] @ np.array([effect.path(n) for effect in self.effects])

    def _regression_information(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
        linear = slice(self.coefficients, -1)
        others = np.delete(np.arange(len(values)), linear)
        about_errors = replace(self.errors, fit_mean=False).information(values[others], n, missing)
        out = axes[others].T @ about_errors @ axes[others]
        moving = np.flatnonzero(axes[linear].any(axis=0))
        if len(moving):
            out[np.ix_(moving, moving)] += about_coefficients(self, values, n, missing, axes[linear, moving])
        return out if np.isfinite(out).all() else np.full_like(out, np.nan)

    def _regression_predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        self.check_regressors(~np.isnan(y))
        explained, of_errors = self._explained(values, len(y) + horizon), np.delete(values, self.effect_block, axis=1)
        means, variances = np.empty((2, *explained.shape))
        for i, path in enumerate(explained):
            means[i], variances[i] = self.errors.predict(y - path[: len(y)], of_errors[i, None], horizon)
        return means + np.nan_to_num(explained), np.where(np.isnan(explained), np.inf, variances)

    def _fitted_exactly(self, series: Floats) -> Bools:
        """Which series leave only rounding error. One that cannot be regressed fails later, with its cause."""
        try:
            residuals = Design(self, series.shape[1]).least_squares(series).residuals
        except (KeyedError, np.linalg.LinAlgError):
            halves = np.array_split(series, 2)
            return (
                np.concatenate([self._fitted_exactly(half) for half in halves])
                if len(series) > 1
                else np.zeros(1, bool)
            )
        largest = np.fmax.reduce(np.abs(self.difference(residuals)), axis=1, initial=np.nan)
        return np.asarray(largest <= EXACT_FIT * np.fmax.reduce(np.abs(series), axis=1))


def _partials(ar: Floats) -> Floats:
    """Of stationary coefficients, some of which rounding may have carried just over the edge."""
    return np.clip(poly.to_partials(ar), -AR_EDGE, AR_EDGE)
