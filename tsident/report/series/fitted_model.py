"""All that is reported of one fitted model, whether by `tsident fit` or in a case study."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from tsident.arrays import Floats
from tsident.families.arima import Arima
from tsident.inference.defaults import Component
from tsident.inference.model import Model
from tsident.inference.posterior import summarise
from tsident.inference.tailored import base_of, held_in, whole_values
from tsident.measures.reasons import listed
from tsident.numerics.space import Bounded, NonNegative, Positive
from tsident.report.drawing import Drawing
from tsident.series import box_jenkins, forecasts
from tsident.series.fitted import Fitted
from tsident.series.forecasts import Forecast
from tsident.series.screening import Unavailable
from tsident.study.files import slug

PATHS = 30  # Sampled paths of each component.
Rows = Iterator[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class FitReport:
    name: str
    fitted: Fitted
    horizon: int
    holdout: int = 0
    draws: Floats | None = None  # From the posterior, (count, quantities).
    seed: int = 0
    ends: Floats | None = None  # (2, n): each value's lower and upper end, if the data are listed intervals.
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def forecast(self) -> Forecast:
        return forecasts.forecast(self.fitted, self.horizon)

    @cached_property
    def posterior_forecast(self) -> Forecast | None:
        return None if self.draws is None else forecasts.posterior_forecast(self.fitted, self.draws, self.horizon)

    @cached_property
    def components(self) -> dict[str, Component]:
        fitted = self.fitted
        draws = np.tile(fitted.values, (PATHS, 1)) if self.draws is None else self.draws
        return fitted.model.components(
            fitted.prepared.values, fitted.values, forecasts.thinned(draws, 1, PATHS), self.seed
        )

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """All the CSV files, by stem."""
        return self.some(*self._makers)

    def some(self, *stems: str) -> dict[str, pd.DataFrame]:
        """Those of these files that have rows. Each is computed when it is first asked for."""
        for stem in stems:
            if stem not in self._frames:
                with np.errstate(all="ignore"):
                    self._frames[stem] = pd.DataFrame([{"model": self.name} | row for row in self._makers[stem]()])
        return {stem: self._frames[stem] for stem in stems if len(self._frames[stem])}

    @property
    def left_out(self) -> list[str]:
        """A sentence for each extra that was not made."""
        if not (model := self._ladder_model):
            return []
        _, slow = box_jenkins.larger_models(model, self.fitted.prepared.values)
        if not slow:
            return []
        labels = listed([each.label for each in slow])
        return [f"Testing {model.label} against {labels} is left out, since that would be slow. Fit them to compare."]

    @property
    def _ladder_model(self) -> Arima | None:
        """The model, if it is one that can be tested against larger orders."""
        base = base_of(self.fitted.model)
        return base if isinstance(base, Arima) and not held_in(self.fitted.model) else None

    @property
    def _makers(self) -> dict[str, Callable[[], Rows]]:
        return {
            "fit": self._estimates,
            "diagnostics": self._diagnostics,
            "forecast": self._forecast,
            "holdout": self._holdout,
            "components": self._components,
            "roots": self._roots,
            "weights": self._weights,
            "larger_orders": self._larger_orders,
        }

    def drawings(self, stem: str) -> Iterator[Drawing]:
        """`stem` goes into each file's name, after the kind of figure."""
        fitted, prepared = self.fitted, self.fitted.prepared

        def drawing(kind: str, painter: str, caption: str, *arguments: Any, part: str = "") -> Drawing:
            file = ".".join(filter(None, [kind, stem, part and slug(part)]))
            return Drawing(file, painter, arguments, caption, {"figure": kind, "model": self.name})

        known = f"Bands are {fitted.level:.0%} limits, with the parameters taken as known."
        posterior = "The posterior's limits allow for their uncertainty too." * (self.draws is not None)
        caption = " ".join(filter(None, [known, posterior, fitted.model.forecast_caveat]))
        bands = (self.forecast, self.posterior_forecast, NormalDist().inv_cdf((1 + fitted.level) / 2))
        yield drawing(
            "forecast", "observed.forecast", caption, f"{self.name}: forecast", prepared, fitted.predictions, *bands
        )
        for j, checks in enumerate(fitted.checks):
            if not isinstance(checks, Unavailable):
                caption = "Under the model, these standardised one-step errors are independent and normal."
                title, part = (
                    f"{self.name}: residuals of {prepared.label(j)}",
                    prepared.names[j] * (len(prepared.names) > 1),
                )
                arguments = (title, prepared.axis, fitted.residuals[:, j], checks)
                yield drawing("residuals", "residuals.diagnostics", caption, *arguments, part=part)
        if self.components:
            source = "the estimate" if self.draws is None else "a posterior draw"
            caption = f"Smoothed at the estimate, with 95% bands. Each thin line is a path sampled at {source}."
            caption += " Paths that stray from the band show the parameters' uncertainty." * (self.draws is not None)
            yield drawing(
                "components", "observed.components", caption, f"{self.name}: components", prepared, self.components
            )
        if auxiliary := fitted.model.auxiliary_residuals(prepared.values, fitted.values):
            caption = "A spike in the observation's residual marks an outlier; one in the level's marks a break."
            caption += " The band should hold 95% of them."
            yield drawing(
                "auxiliary",
                "residuals.auxiliary",
                caption,
                f"{self.name}: auxiliary residuals",
                prepared.axis,
                auxiliary,
            )
        if "roots" in self.frames:
            caption = "An AR root and an MA root that lie close together nearly cancel."
            tables = (self.frames[name].to_dict("list") for name in ("roots", "weights"))
            yield drawing(
                "roots", "roots.roots_and_weights", caption, f"{self.name}: inverse roots and weights", *tables
            )

    def _estimates(self) -> Rows:
        fitted = self.fitted
        draws = np.full((2, len(fitted.estimates)), np.nan) if self.draws is None else self.draws
        mean, sd, limits = summarise(draws.T, [(1 - fitted.level) / 2, (1 + fitted.level) / 2])
        for j, name in enumerate(fitted.model.quantities.names):
            t = fitted.estimates[j] / fitted.se[j] if _can_be_tested(fitted.model, j) else np.nan
            yield {
                "parameter": name,
                "estimate": fitted.estimates[j],
                "se": fitted.se[j],
                "posterior_mean": mean[j],
                "posterior_sd": sd[j],
                "loglik": fitted.loglik,
                "lower": fitted.lower[j],
                "upper": fitted.upper[j],
                "t": t,
                "p_value": math.erfc(abs(t) / math.sqrt(2)),
                "posterior_lower": limits[0, j],
                "posterior_upper": limits[1, j],
                "n_used": fitted.size,
                **fitted.criteria,
                "status": fitted.status.name,
            }

    def _diagnostics(self) -> Rows:
        for series, checks, r2 in zip(
            self.fitted.prepared.names, self.fitted.checks, self.fitted.r_squared, strict=True
        ):
            blank = {"series": series, "test": "", "statistic": np.nan, "df": np.nan, "p_value": np.nan, "detail": ""}
            for test, check in ({"residuals": checks} if isinstance(checks, Unavailable) else checks.checks).items():
                found = {"detail": str(check)} if isinstance(check, Unavailable) else vars(check)
                yield blank | {"test": test} | {key: value for key, value in found.items() if value is not None}
            yield blank | {"test": "r_squared", "statistic": r2, "detail": "of one-step prediction"}

    def _forecast(self) -> Rows:
        prepared = self.fitted.prepared
        columns = {name: getattr(self.forecast, name) for name in ("mean", "se", "lower", "upper")}
        for prefix, bands in (("", self.forecast), ("posterior_", self.posterior_forecast)):
            if bands and prefix:
                columns |= {prefix + name: getattr(bands, name) for name in ("mean", "se", "lower", "upper")}
            if bands and prepared.back:
                columns |= {
                    f"original_{prefix}{name}": prepared.back.invert(getattr(bands, name))
                    for name in ("median", "lower", "upper")
                }
        for j, series in enumerate(prepared.names):
            for h, time in enumerate(prepared.axis.future_labels(self.horizon)):
                yield {"series": series, "step": h + 1, "time": time} | {name: x[h, j] for name, x in columns.items()}

    def _holdout(self) -> Rows:
        scores = forecasts.holdout(self.fitted, self.holdout, self.ends) if self.holdout else []
        for series, by_method in zip(self.fitted.prepared.names, scores, strict=False):
            for method, score in by_method.items():
                errors = {name: getattr(score, name, None) for name in ("rmse", "mae", "mean_error", "mape", "mase")}
                detail = str(score) if isinstance(score, Unavailable) else ""
                yield (
                    {"series": series, "method": method}
                    | {k: np.nan if v is None else v for k, v in errors.items()}
                    | {"detail": detail}
                )

    def _components(self) -> Rows:
        for name, part in self.components.items():
            for time, mean, variance in zip(self.fitted.prepared.axis.labels(), part.mean, part.variance, strict=True):
                yield {"component": name, "time": time, "mean": mean, "variance": variance}

    def _roots(self) -> Rows:
        if isinstance(model := base_of(self.fitted.model), Arima):
            yield from box_jenkins.roots(model, whole_values(self.fitted.model, self.fitted.values))

    def _weights(self) -> Rows:
        if isinstance(model := base_of(self.fitted.model), Arima):
            weights = box_jenkins.weights(model, whole_values(self.fitted.model, self.fitted.values))
            for lag, (psi, pi) in enumerate(zip(*weights, strict=True), start=1):
                yield {"lag": lag, "psi": psi, "pi": pi}

    def _larger_orders(self) -> Rows:
        if self._ladder_model:
            yield from box_jenkins.larger_orders(self._ladder_model, self.fitted.prepared.values)


def _can_be_tested(model: Model, j: int) -> bool:
    """Whether a t test of zero means anything for parameter j. It does not for a variance or a period."""
    if j >= len(model.parameters):
        return False
    coordinate = model.space.coordinates[j] if j < len(model.space.coordinates) else None
    return not (
        isinstance(coordinate, NonNegative | Positive) or (isinstance(coordinate, Bounded) and coordinate.lower > 0)
    )
