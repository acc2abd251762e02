"""The config keys of the `arima` family."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from tsident.errors import KeyedError
from tsident.families.arima.model import Arima
from tsident.families.arima.structure import MAX_DIFFERENCES, MAX_LAG, MAX_ORDER
from tsident.families.spec import Data, Spec
from tsident.validation import Number, Numbers, Whole


class ArimaSpec(Spec):
    value_keys: ClassVar[tuple[str, ...]] = ("ar", "ma", "sar", "sma", "mean", "sigma2")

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

    def generator(self) -> tuple[Arima, dict[str, float]]:
        seasonal = (len(self.sar), self.seasonal_d, len(self.sma))
        period = self.period or (self.seasonal_order or [0])[-1]
        if any(seasonal) and not period:
            key = "sar" if self.sar else "sma" if self.sma else "seasonal_d"
            raise KeyedError(key, "seasonal terms need a period. Add `period: 12` for monthly data, say.")
        with_mean = bool(self.mean) or "mean" in self.vary
        model = Arima((len(self.ar), self.d, len(self.ma)), (*seasonal, period), with_mean)
        values = [*self.ar, *self.ma, *self.sar, *self.sma, *[self.mean or 0.0] * with_mean, self.sigma2]
        return model, dict(zip(model.parameters, values, strict=True))

    def structure(self, data: Data | None = None) -> Arima:
        implied, _ = self.generator()
        seasonal = self.seasonal_order
        if seasonal is not None and len(seasonal) == 3 and self.period:
            seasonal = [*seasonal, self.period]
        model = Arima(
            implied.order if self.order is None else self.order,  # type: ignore[arg-type]
            implied.seasonal_order if seasonal is None else seasonal,  # type: ignore[arg-type]
        )
        # Observed data have a mean unless they are differenced.
        usual = not len(model.delta) if data else implied.fit_mean or self.mean is not None
        return replace(model, fit_mean=usual if self.fit_mean is None else self.fit_mean)
