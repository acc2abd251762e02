"""The ARIMA(p,d,q)(P,D,Q)[s] family, with R's signs. For w, the series after differencing,

    (1 - ar(B)) (1 - sar(B^s)) (w - mean) = (1 + ma(B)) (1 + sma(B^s)) e,    Var e = sigma2.

The box coordinates of each of the four polynomials are its partial autocorrelations.

>>> Arima(order=(2, 0, 1), fit_mean=True).parameters
('ar1', 'ar2', 'ma1', 'mean', 'sigma2')
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.families import polynomials as poly
from tsident.families.arima.information import arima_information
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.families.orders import whole_numbers
from tsident.inference.protocol import Model, Start
from tsident.numerics.space import Bounded, Coordinate, Positive, Real, Space
from tsident.numerics.streams import Draws

MAX_ORDER = 50  # Of each polynomial.
MAX_DIFFERENCES = 4
MAX_LAG = 400  # Of the products, seasonal terms and differencing included.
AR_EDGE = 1 - 1e-8  # How near a partial autocorrelation may come to the unit root.
SIGNS = {"ar": 1.0, "ma": -1.0, "sar": 1.0, "sma": -1.0}

Map = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Arima(Model):
    """ARIMA with `order` (p, d, q) and `seasonal_order` (P, D, Q, period). After differencing, the mean is a drift."""

    order: tuple[int, int, int] = (0, 0, 0)
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)
    fit_mean: bool = False

    family: ClassVar[str] = "arima"
    kernels: ClassVar[tuple[str, ...]] = ("arma", "filters", "kalman", "polynomials")
    allows_gaps: ClassVar[bool] = True
    gap_cost: ClassVar[float] = 40.0

    def __post_init__(self) -> None:
        p, d, q = order = whole_numbers("order", self.order, p=MAX_ORDER, d=MAX_DIFFERENCES, q=MAX_ORDER)
        limits = {"P": MAX_ORDER, "D": MAX_DIFFERENCES, "Q": MAX_ORDER, "period": MAX_LAG}
        *seasonal, period = whole_numbers("seasonal_order", self.seasonal_order or (0, 0, 0, 0), **limits)
        if any(seasonal) and period < 2:
            raise KeyedError("seasonal_order", "seasonal terms need a period of 2 or more, such as 12 for months.")
        if (lag := max(p + d + period * sum(seasonal[:2]), q + period * seasonal[2])) > MAX_LAG:
            raise KeyedError("seasonal_order", f"the model reaches back {lag} steps; the limit is {MAX_LAG}.")
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "seasonal_order", (*seasonal, period if any(seasonal) else 0))
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))

    @property
    def p(self) -> int:
        return self.order[0]

    @property
    def q(self) -> int:
        return self.order[2]

    @property
    def period(self) -> int:
        return self.seasonal_order[3]

    @property
    def season(self) -> int | None:
        return self.period or None

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """Where each polynomial sits among the parameters."""
        ends = list(accumulate([0, self.p, self.q, self.seasonal_order[0], self.seasonal_order[2]]))
        return {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(SIGNS)}

    @property
    def coefficients(self) -> int:
        return self.blocks["sma"].stop

    @property
    def has_seasonal_terms(self) -> bool:
        return self.coefficients > self.p + self.q

    @cached_property
    def delta(self) -> Floats:
        """The differencing polynomial's coefficients."""
        out = np.zeros(0)
        for lag in [1] * self.order[1] + [self.period] * self.seasonal_order[1]:
            out = poly.multiply(out, np.ones(1), lag)
        return out

    @property
    def label(self) -> str:
        p, d, q = self.order
        if self.period:
            return "ARIMA({},{},{})({},{},{})[{}]".format(*self.order, *self.seasonal_order)
        if d:
            return f"ARIMA({p},{d},{q})"
        return f"ARMA({p},{q})" if p and q else f"AR({p})" if p else f"MA({q})" if q else "white noise"

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        lags = [f"{name}{i + 1}" for name, block in self.blocks.items() for i in range(block.stop - block.start)]
        return (*lags, *["mean"] * self.fit_mean, "sigma2")

    @property
    def min_observations(self) -> int:
        reach = self.period * max(self.seasonal_order[0], self.seasonal_order[2])
        return len(self.delta) + reach + len(self.parameters) + 1

    @property
    def cost(self) -> float:
        """Fitted to timings. Restarts multiply once there is an MA part, and again once complex pairs can cancel."""
        m, moving = self.coefficients, self.q + self.seasonal_order[2]
        search = 12 * (m / 4) ** 4 if min(self.p, self.q) > 1 else (m / 3) ** 3 if moving else (m / 6) ** 2
        search *= 5 if self.q > max(self.p + 1, 2) and self.p < 2 else 1
        return max(1.0, search) * (1 + self.period * max(self.seasonal_order[0], self.seasonal_order[2]) / 6)

    @cached_property
    def space(self) -> Space:
        ar, ma = Bounded(-AR_EDGE, AR_EDGE), Bounded(-1.0, 1.0, mirrored=True)
        lags: list[Coordinate] = [ar if "ar" in name else ma for name in self.parameters[: self.coefficients]]
        return Space((*lags, *[Real()] * self.fit_mean, Positive()))

    def values(self, box: Floats) -> Floats:
        return self.by_block(box, poly.from_partials, lambda partials: -poly.from_partials(partials))

    def box(self, values: Floats) -> Floats:
        return self.by_block(values, poly.to_partials, lambda coefficients: poly.to_partials(-coefficients))

    def log_jacobian(self, box: Floats) -> Floats:
        longer = [block for block in self.blocks.values() if block.stop > block.start + 1]
        return sum((poly.partials_log_jacobian(box[..., block]) for block in longer), np.zeros(box.shape[:-1]))

    def polynomials(self, values: Floats) -> tuple[Floats, Floats]:
        """The AR and MA coefficients with the seasonal factors multiplied in."""
        ar, ma, sar, sma = (values[..., block] for block in self.blocks.values())
        if not self.has_seasonal_terms:
            return ar, ma
        return poly.multiply(ar, sar, self.period), -poly.multiply(-ma, -sma, self.period)

    def kernel_form(self, box: Floats) -> tuple[Floats, Floats]:
        """What the kernels take: the partial autocorrelations of the whole AR part, and the whole MA part."""
        if not self.has_seasonal_terms:
            return box[..., : self.p], -poly.from_partials(box[..., self.blocks["ma"]])
        ar, ma = self.polynomials(self.values(box))
        return (poly.to_partials(ar) if self.seasonal_order[0] else box[..., : self.p]), ma

    def check(self, values: Floats) -> None:
        if not 1e-100 <= values[-1] <= 1e100:
            raise KeyedError(
                "sigma2", f"sigma2 is a variance: it must lie between 1e-100 and 1e100, not {values[-1]:g}."
            )
        for name in ("ar", "sar"):
            poly.check_stationary(name, values[self.blocks[name]])
        for name in ("ma", "sma"):
            poly.check_invertible(name, values[self.blocks[name]], values[-1])

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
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

    def difference(self, series: Floats) -> Floats:
        for lag in [1] * self.order[1] + [self.period] * self.seasonal_order[1]:
            series = series[..., lag:] - series[..., :-lag]
        return series

    def integrate(self, series: Floats) -> Floats:
        """Undo the differencing, from zeros."""
        for lag in [1] * self.order[1] + [self.period] * self.seasonal_order[1]:
            series = series.copy()
            for phase in range(lag):
                series[..., phase::lag] = np.cumsum(series[..., phase::lag], axis=-1)
        return series

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return arima_information(self, values, n, missing)

    def likelihood(self, series: Floats) -> ExactLikelihood:
        return ExactLikelihood(self, series)

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        trend = self.integrate(np.ones(len(y) + horizon))
        origin = np.nanmean(y) if len(self.delta) or self.fit_mean else 0.0  # Keeps the digits of a large level.
        padded = np.concatenate([y - origin, np.full(horizon, np.nan)])[None]
        ar, ma = self.polynomials(values)
        rows = np.zeros(len(values), dtype=np.int64)
        partials = _partials(ar)
        _, (level, of_trend, variance) = kernels.kalman.run(padded, rows, partials, ma, self.delta, trend, True)
        mean = values[:, -2:-1] - (0.0 if len(self.delta) else origin) if self.fit_mean else 0.0
        return origin + level + mean * (trend - of_trend), variance * values[:, -1:]

    def embed(self, other: Model, values: Floats) -> Floats | None:
        if not isinstance(other, Arima):
            return None
        if not np.array_equal(self.delta, other.delta):
            surplus = _over_differenced(other, values, self)
            return self.embed(*surplus) if surplus else None
        if other.has_seasonal_terms and other.period != self.period:
            ar, ma = other.polynomials(values)  # A long enough plain model holds a seasonal one.
            named = {f"{name}{i + 1}": c for name, part in (("ar", ar), ("ma", ma)) for i, c in enumerate(part) if c}
            named |= {name: values[other.parameters.index(name)] for name in other.parameters[other.coefficients :]}
            if any(value and name not in self.parameters for name, value in named.items()):
                return None
            return np.array([named.get(name, 0.0) for name in self.parameters])
        return super().embed(other, values)

    def without_variation(self, series: Floats) -> Bools:
        if not len(self.delta):
            return super().without_variation(series)
        differences = self.difference(series)  # Those of a straight line vary by rounding error alone.
        spread = np.fmax.reduce(differences, axis=1) - np.fmin.reduce(differences, axis=1)
        rounding = 1e-15 * (1 + np.abs(self.delta).sum()) * np.fmax.reduce(np.abs(series), axis=1)
        return super().without_variation(series) | (spread <= rounding) & (np.isfinite(differences).sum(axis=1) > 2)

    def root_gap(self, values: Floats) -> float:
        roots = [poly.inverse_roots(sign * values[self.blocks[name]]) for name, sign in SIGNS.items()]
        gaps = [abs(a - b) for ar, ma in (roots[:2], roots[2:]) for a in ar for b in ma]
        return float(min(gaps, default=np.nan))

    def by_block(self, points: Floats, ar: Map | None = None, ma: Map | None = None) -> Floats:
        """A copy of `points` with one map applied to each AR polynomial's columns, and another to each MA one's."""
        out = points.copy()
        for name, block in self.blocks.items():
            if block.stop > block.start and (convert := ar if "ar" in name else ma):
                out[..., block] = convert(points[..., block])
        return out


def _over_differenced(true: Arima, values: Floats, fitted: Arima) -> tuple[Arima, Floats] | None:
    """The same process as `fitted` differences it: a surplus difference adds a unit MA root and takes the mean."""
    plain, seasonal = fitted.order[1] - true.order[1], fitted.seasonal_order[1] - true.seasonal_order[1]
    if min(plain, seasonal) < 0 or (true.period not in (0, fitted.period) and (seasonal or true.seasonal_order[1])):
        return None
    ar, ma, sar, sma = (values[block] for block in true.blocks.values())
    ma, sma = (np.convolve([1, *part], np.poly(np.ones(k)))[1:] for part, k in ((ma, plain), (sma, seasonal)))
    if max(len(ma), len(sma)) > MAX_ORDER:
        return None
    season = (len(sar), fitted.seasonal_order[1], len(sma), true.period or fitted.period)
    return Arima((len(ar), fitted.order[1], len(ma)), season), np.concatenate([ar, ma, sar, sma, values[-1:]])


def _partials(ar: Floats) -> Floats:
    """Of stationary coefficients, some of which rounding may have carried just over the edge."""
    return np.clip(poly.to_partials(ar), -AR_EDGE, AR_EDGE)
