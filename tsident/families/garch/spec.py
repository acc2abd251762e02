"""The config keys of the `garch` family."""

from typing import ClassVar, Literal

from pydantic import Field

from tsident.families.garch.model import Garch
from tsident.families.garch.structure import MAX_ORDER
from tsident.families.spec import Data, Spec
from tsident.validation import Number, Numbers, Whole


class GarchSpec(Spec):
    value_keys: ClassVar[tuple[str, ...]] = ("omega", "alpha", "beta", "mean")

    family: Literal["garch"] = "garch"
    omega: Number = Field(1.0, gt=0, description="The true constant of the variance recursion.")
    alpha: Numbers = Field([], max_length=MAX_ORDER, description="True weights of past squared shocks, from lag 1.")
    beta: Numbers = Field([], max_length=MAX_ORDER, description="True weights of past variances, from lag 1.")
    mean: Number | None = Field(None, description="The true mean. Giving it fits one too.")
    order: list[Whole] | None = Field(None, description="The order to fit, [p, q]: p alphas and q betas.")
    fit_mean: bool | None = Field(None, description="Whether to estimate a mean. A case study does by default.")

    def generator(self) -> tuple[Garch, dict[str, float]]:
        alpha, with_mean = self.alpha or [0.0], bool(self.mean) or "mean" in self.moved
        model = Garch((len(alpha), len(self.beta)), with_mean)
        values = [self.omega, *alpha, *self.beta, *[self.mean or 0.0] * with_mean]
        return model, dict(zip(model.parameters, values, strict=True))

    def structure(self, data: Data | None = None) -> Garch:
        implied, _ = self.generator()
        order = implied.order if self.alpha or self.beta else (1, 1)
        with_mean = implied.fit_mean or self.mean is not None or data is not None
        return Garch(
            order if self.order is None else self.order,  # type: ignore[arg-type]
            with_mean if self.fit_mean is None else self.fit_mean,
        )
