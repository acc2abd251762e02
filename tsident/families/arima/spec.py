"""The config keys of the `arima` family."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from tsident.errors import KeyedError, suggest
from tsident.families.arima.model import Arima
from tsident.families.arima.structure import MAX_DIFFERENCES, MAX_LAG, MAX_ORDER, RegressionKeys
from tsident.families.effects import with_columns, with_positions
from tsident.families.spec import Data, Spec
from tsident.validation import Number, Numbers, Whole


class ArimaSpec(Spec, RegressionKeys):
    value_keys: ClassVar[tuple[str, ...]] = ("ar", "ma", "sar", "sma", "mean", "sigma2", "effects")

    family: Literal["arima"] = "arima"
    ar: Numbers = Field([], max_length=MAX_ORDER, description="True autoregressive coefficients, from lag 1.")
    ma: Numbers = Field([], max_length=MAX_ORDER, description="True moving-average coefficients, with R's sign.")
    sar: Numbers = Field([], max_length=MAX_ORDER, description="True seasonal autoregressive coefficients.")
    sma: Numbers = Field([], max_length=MAX_ORDER, description="True seasonal moving-average coefficients.")
    d: Whole = Field(0, ge=0, le=MAX_DIFFERENCES, description="How often the series must be differenced.")
    seasonal_d: Whole = Field(0, ge=0, le=MAX_DIFFERENCES, description="How often it must be seasonally differenced.")
    period: Whole | None = Field(None, ge=2, le=MAX_LAG, description="Observations in a season.")
    mean: Number | None = Field(None, description="The true mean, after any differencing. Giving it fits one too.")
    sigma2: Number = Field(1.0, gt=0, description="The true variance of the shocks.")
    order: list[Whole] | None = Field(None, description="The order to fit, [p, d, q].")
    seasonal_order: list[Whole] | None = Field(None, description="The seasonal order to fit, [P, D, Q, period].")
    fit_mean: bool | None = Field(None, description="Whether to estimate a mean.")
    effects: dict[str, Number] = Field(
        {}, description="True coefficients of the regressors, interventions and trend. One that is left out is 0."
    )

    @property
    def coefficients(self) -> list[str]:
        return [*self.values, "trend", *[each.name for each in self.regressors], *[e.name for e in self.interventions]]

    def generator(self) -> tuple[Arima, dict[str, float]]:
        errors, values = self._errors()
        model = self._regression_on(errors, None)
        names = [effect.name for effect in model.effects]
        for name in self.effects:
            if name not in names:
                cure = "Add `trend: true`." if name == "trend" else suggest(name, names) if names else "Add it first."
                raise KeyedError(("effects", name), f"there is no regressor, intervention or trend '{name}'. {cure}")
        return model, values | {name: self.effects.get(name, 0.0) for name in names}

    def _errors(self) -> tuple[Arima, dict[str, float]]:
        seasonal = (len(self.sar), self.seasonal_d, len(self.sma))
        period = self.period or (self.seasonal_order or [0])[-1]
        if any(seasonal) and not period:
            key = "sar" if self.sar else "sma" if self.sma else "seasonal_d"
            raise KeyedError(key, "seasonal terms need a period. Add `period: 12` for monthly data, say.")
        with_mean = bool(self.mean) or "mean" in self.moved
        model = Arima((len(self.ar), self.d, len(self.ma)), (*seasonal, period), with_mean)
        values = [*self.ar, *self.ma, *self.sar, *self.sma, *[self.mean or 0.0] * with_mean, self.sigma2]
        return model, dict(zip(model.parameters, values, strict=True))

    def structure(self, data: Data | None = None) -> Arima:
        implied, _ = self._errors()
        seasonal = self.seasonal_order
        if seasonal is not None and len(seasonal) == 3 and self.period:
            seasonal = [*seasonal, self.period]
        model = Arima(
            implied.order if self.order is None else self.order,  # type: ignore[arg-type]
            implied.seasonal_order if seasonal is None else seasonal,  # type: ignore[arg-type]
        )
        # Observed data have a mean unless they are differenced.
        usual = not len(model.delta) if data else implied.fit_mean or self.mean is not None
        return self._regression_on(replace(model, fit_mean=usual if self.fit_mean is None else self.fit_mean), data)

    def _regression_on(self, errors: Arima, data: Data | None) -> Arima:
        regressors = with_columns(self.regressors, data) if data else self.regressors
        interventions = with_positions(self.interventions, data) if data else self.interventions
        return replace(errors, regressors=tuple(regressors), interventions=tuple(interventions), trend=self.trend)
