"""The ARIMA(p,d,q)(P,D,Q)[s] family, with R's signs. For w, the series after differencing,

    (1 - ar(B)) (1 - sar(B^s)) (w - mean) = (1 + ma(B)) (1 + sma(B^s)) e,    Var e = sigma2.

With regressors, interventions or a trend, that is the model of the errors: the series less each of those times its
coefficient. The box coordinates of each of the four polynomials are its partial autocorrelations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from tsident import kernels
from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import polynomials as poly
from tsident.families.effects import Intervention, Interventions, Regressor, Regressors, WithEffects
from tsident.families.orders import whole_numbers
from tsident.inference.structure import Structure
from tsident.numerics.space import Bounded, Coordinate, Positive, Real, Space
from tsident.validation import Section, validate

MAX_ORDER = 50  # Of each polynomial.
MAX_DIFFERENCES = 4
MAX_LAG = 400  # Of the AR and of the MA part, seasonal terms included.
MAX_DIFFERENCING_LAG = 800
AR_EDGE = 1 - 1e-8  # How near a partial autocorrelation may come to the unit root.
SIGNS = {"ar": 1.0, "ma": -1.0, "sar": 1.0, "sma": -1.0}
TREND = Intervention(name="trend", kind="ramp", at=1)
# Names that a larger order may need, and those of the columns beside the parameters in a table of draws.
RESERVED = (*[f"{name}{lag + 1}" for name in SIGNS for lag in range(MAX_ORDER)], "mean", "sigma2", "chain", "draw")

Map = Callable[[Floats], Floats]


class RegressionKeys(Section):
    regressors: Regressors = Field((), description="Explanatory variables.")
    interventions: Interventions = Field((), description="Steps, pulses and ramps.")
    trend: bool = Field(False, description="Whether to fit a linear trend: the parameter `trend` times t = 1, 2...")


@dataclass(frozen=True)
class ArimaStructure(WithEffects, Structure):
    """The parameters, their ranges and their box coordinates."""

    order: tuple[int, int, int] = (0, 0, 0)
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)
    fit_mean: bool = False
    regressors: tuple[Regressor, ...] = ()
    interventions: tuple[Intervention, ...] = ()
    trend: bool = False

    family: ClassVar[str] = "arima"

    def __post_init__(self) -> None:
        p, d, q = order = whole_numbers("order", self.order, p=MAX_ORDER, d=MAX_DIFFERENCES, q=MAX_ORDER)
        limits = {"P": MAX_ORDER, "D": MAX_DIFFERENCES, "Q": MAX_ORDER, "period": MAX_LAG}
        *seasonal, period = whole_numbers("seasonal_order", self.seasonal_order or (0, 0, 0, 0), **limits)
        if any(seasonal) and period < 2:
            raise KeyedError("seasonal_order", "seasonal terms need a period of 2 or more, such as 12 for months.")
        if (lag := max(p + period * seasonal[0], q + period * seasonal[2])) > MAX_LAG:
            raise KeyedError(
                "seasonal_order", f"the model reaches back {lag} steps; the limit is {MAX_LAG}. Use fewer terms."
            )
        if (lag := d + period * seasonal[1]) > MAX_DIFFERENCING_LAG:
            cause = f"the differences reach back {lag} steps; the limit is {MAX_DIFFERENCING_LAG}."
            raise KeyedError("seasonal_order", f"{cause} Take fewer.")
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "seasonal_order", (*seasonal, period if any(seasonal) else 0))
        object.__setattr__(self, "fit_mean", bool(self.fit_mean))
        for key, value in validate(RegressionKeys, {key: getattr(self, key) for key in RegressionKeys.model_fields}):
            object.__setattr__(self, key, value)
        if self.places:
            _check_regression(self)

    @property
    def effects(self) -> tuple[Regressor | Intervention, ...]:
        """All that has a regression coefficient, but the mean. Among the parameters they follow the polynomials."""
        given: tuple[Regressor | Intervention, ...] = (*self.regressors, *self.interventions)
        return (*given, TREND) if self.trend else given

    @property
    def effect_block(self) -> slice:
        return slice(self.coefficients, self.coefficients + len(self.effects))

    @cached_property
    def errors(self) -> Self:
        """The model of the series less its effects."""
        return replace(self, regressors=(), interventions=(), trend=False)

    @property
    def p(self) -> int:
        return self.order[0]

    @property
    def q(self) -> int:
        return self.order[2]

    @property
    def period(self) -> int:
        return self.seasonal_order[3]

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
        if self.effects:
            return " + ".join([self.errors.label, *[effect.name for effect in self.effects]])
        p, d, q = self.order
        if self.period:
            return "ARIMA({},{},{})({},{},{})[{}]".format(*self.order, *self.seasonal_order)
        if d:
            return f"ARIMA({p},{d},{q})"
        return f"ARMA({p},{q})" if p and q else f"AR({p})" if p else f"MA({q})" if q else "white noise"

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        lags = [f"{name}{i + 1}" for name, block in self.blocks.items() for i in range(block.stop - block.start)]
        return (*lags, *[effect.name for effect in self.effects], *["mean"] * self.fit_mean, "sigma2")

    @property
    def min_observations(self) -> int:
        """After differencing, two values must lie a seasonal term's lag apart, and the parameters must leave one over.

        A lone variance needs none left over.
        """
        reach = self.period * max(self.seasonal_order[0], self.seasonal_order[2])
        k = len(self.parameters)
        return len(self.delta) + max(reach + 1, k + 1 if k > 1 else 1)

    @property
    def cost(self) -> float:
        """Fitted to timings. Restarts multiply once there is an MA part, and again once complex pairs can cancel."""
        m, (seasonal_p, _, seasonal_q, _) = self.coefficients, self.seasonal_order
        if max(min(self.p, self.q), min(seasonal_p, seasonal_q)) > 1:
            search = 12 * (m / 4) ** 4
        else:
            search = (m / 3) ** 3 if self.q or seasonal_q else (m / 6) ** 2
        search *= 5 if self.q > max(self.p + 1, 2) and self.p < 2 else 1
        search *= 8 if seasonal_p and seasonal_q else 1  # Their ridge often needs the Kalman filter.
        search = max(1.0, search) * (1 + len(self.effects))
        return search * (1 + self.period * max(seasonal_p, seasonal_q) / 6)

    @cached_property
    def space(self) -> Space:
        ar, ma = Bounded(-AR_EDGE, AR_EDGE), Bounded(-1.0, 1.0, mirrored=True)
        lags: list[Coordinate] = [ar if "ar" in name else ma for name in self.parameters[: self.coefficients]]
        return Space((*lags, *[Real()] * (len(self.effects) + self.fit_mean), Positive()))

    def values(self, box: Floats) -> Floats:
        return self.by_block(box, poly.from_partials, lambda partials: -poly.from_partials(partials))

    def box(self, values: Floats) -> Floats:
        return self.by_block(values, poly.to_partials, lambda coefficients: poly.to_partials(-coefficients))

    def log_jacobian(self, box: Floats) -> Floats:
        longer = [block for block in self.blocks.values() if block.stop > block.start + 1]
        return sum((poly.partials_log_jacobian(box[..., block]) for block in longer), np.zeros(box.shape[:-1]))

    def describe(self) -> dict[str, Any]:
        """Seeds are a hash of this, so the regression's keys are left out where they have their defaults."""
        keys = RegressionKeys(regressors=self.regressors, interventions=self.interventions, trend=self.trend)
        regression = {key: value for key, value in keys.model_dump(mode="json").items() if value}
        errors = {"order": self.order, "seasonal_order": self.seasonal_order, "fit_mean": self.fit_mean}
        return {"family": self.family, **errors, **regression}

    def polynomials(self, values: Floats) -> tuple[Floats, Floats]:
        """The AR and MA coefficients with the seasonal factors multiplied in."""
        ar, ma, sar, sma = (values[..., block] for block in self.blocks.values())
        if not self.has_seasonal_terms:
            return ar, ma
        return poly.multiply(ar, sar, self.period), -poly.multiply(-ma, -sma, self.period)

    def kernel_form(self, box: Floats) -> tuple[Floats, Floats]:
        """What the kernels take: the partial autocorrelations of the whole AR part, and the whole MA part."""
        (p, _, q), (seasonal_p, _, seasonal_q, period), lead = self.order, self.seasonal_order, box.shape[:-1]
        flat = box.reshape(math.prod(lead), box.shape[-1])
        partials, ma = kernels.polynomials.multiplied_out(flat, p, q, seasonal_p, seasonal_q, period)
        return partials.reshape(*lead, partials.shape[1]), ma.reshape(*lead, ma.shape[1])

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

    def by_block(self, points: Floats, ar: Map | None = None, ma: Map | None = None) -> Floats:
        """A copy of `points` with one map applied to each AR polynomial's columns, and another to each MA one's."""
        out = points.copy()
        for name, block in self.blocks.items():
            if block.stop > block.start and (convert := ar if "ar" in name else ma):
                out[..., block] = convert(points[..., block])
        return out


def _check_regression(model: ArimaStructure) -> None:
    model.check_effects(taken=[*RESERVED, TREND.name] if model.trend else RESERVED)
    for i, regressor in enumerate(model.regressors):
        if regressor.stochastic:
            cure = "Remove this key, or use `family: dlm`."
            raise KeyedError(("regressors", i, "stochastic"), f"an ARIMA model's coefficients cannot drift. {cure}")
