"""The config keys of the `arfima` family."""

from typing import ClassVar, Literal

from pydantic import Field

from tsident.families.arfima.model import Arfima
from tsident.families.arfima.structure import MAX_ORDER
from tsident.families.spec import Data, Spec
from tsident.validation import Number, Numbers, Whole


class ArfimaSpec(Spec):
    value_keys: ClassVar[tuple[str, ...]] = ("d", "ar", "ma", "mean", "sigma2")

    family: Literal["arfima"] = "arfima"
    d: Number = Field(0.0, description="The true memory parameter, between -0.5 and 0.5.")
    ar: Numbers = Field([], max_length=MAX_ORDER, description="True autoregressive coefficients, from lag 1.")
    ma: Numbers = Field([], max_length=MAX_ORDER, description="True moving-average coefficients, with R's sign.")
    mean: Number | None = Field(None, description="The true mean. Giving it fits one too.")
    sigma2: Number = Field(1.0, gt=0, description="The true variance of the shocks.")
    order: list[Whole] | None = Field(None, description="The order to fit, [p, q]. d is always estimated.")
    fit_mean: bool | None = Field(None, description="Whether to estimate a mean. A case study does by default.")

    def generator(self) -> tuple[Arfima, dict[str, float]]:
        with_mean = bool(self.mean) or "mean" in self.moved
        model = Arfima((len(self.ar), len(self.ma)), with_mean)
        values = [self.d, *self.ar, *self.ma, *[self.mean or 0.0] * with_mean, self.sigma2]
        return model, dict(zip(model.parameters, values, strict=True))

    def structure(self, data: Data | None = None) -> Arfima:
        implied, _ = self.generator()
        with_mean = implied.fit_mean or self.mean is not None or data is not None
        return Arfima(
            implied.order if self.order is None else self.order,  # type: ignore[arg-type]
            with_mean if self.fit_mean is None else self.fit_mean,
        )
