"""The config keys of the `garch` family."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field, model_validator

from tsident.errors import KeyedError
from tsident.families.garch.model import Garch
from tsident.families.garch.structure import MAX_ORDER
from tsident.families.spec import Data, Spec
from tsident.validation import Number, Numbers, Whole


class GarchSpec(Spec):
    value_keys: ClassVar[tuple[str, ...]] = ("omega", "alpha", "beta", "gamma", "df", "mean")

    family: Literal["garch"] = "garch"
    omega: Number = Field(1.0, gt=0, description="The true constant of the variance recursion.")
    alpha: Numbers = Field([], max_length=MAX_ORDER, description="True weights of past squared shocks, from lag 1.")
    beta: Numbers = Field([], max_length=MAX_ORDER, description="True weights of past variances, from lag 1.")
    gamma: Numbers = Field([], max_length=MAX_ORDER, description="True further weights of past falls, from lag 1.")
    df: Number | None = Field(None, description="The true degrees of freedom of Student's t errors.")
    mean: Number | None = Field(None, description="The true mean. Giving it fits one too.")
    order: list[Whole] | None = Field(None, description="The order to fit, [p, q]: p alphas and q betas.")
    fit_mean: bool | None = Field(None, description="Whether to estimate a mean. A case study does by default.")
    errors: Literal["normal", "student_t"] | None = Field(
        None, description="The distribution of errors to fit. The default is normal, unless `df` is given."
    )
    asymmetric: bool | None = Field(None, description="Whether to fit GJR's gammas. `gamma` implies it.")

    @model_validator(mode="before")
    @classmethod
    def _df_from_noise(cls, given: Any) -> Any:
        """Where t errors are fitted to simulated t noise, its degrees of freedom are the true df."""
        if not isinstance(given, Mapping) or given.get("errors") != "student_t" or "df" in given:
            return given
        noise, is_simulation = given.get("noise"), any(key in given for key in cls.value_keys)
        if not (is_simulation and isinstance(noise, Mapping) and noise.keys() == {"student_t"}):
            return given
        return {**given, "df": noise["student_t"], "noise": "normal"}

    def generator(self) -> tuple[Garch, dict[str, float]]:
        model = self._implied()
        if model.has_df and self.student_t:
            raise KeyedError("noise", "`df` already makes the errors Student's t. Keep one of the two.")
        if self.errors == "student_t" and not model.has_df:
            cure = "Add `df: 5`, say. To fit t errors to normal ones, give an estimator `fit: {errors: student_t}`."
            raise KeyedError("errors", f"t errors need their true degrees of freedom. {cure}")
        given = {"omega": self.omega, "df": self.df or 0.0, "mean": self.mean or 0.0}
        for key in ("alpha", "beta", "gamma"):
            given |= {f"{key}{lag}": value for lag, value in enumerate(getattr(self, key), start=1)}
        return model, {name: given.get(name, 0.0) for name in model.parameters}

    def structure(self, data: Data | None = None) -> Garch:
        implied = self._implied()
        order = implied.order if self.alpha or self.beta or self.gamma else (1, 1)
        with_mean = implied.fit_mean or self.mean is not None or data is not None
        return Garch(
            order if self.order is None else self.order,  # type: ignore[arg-type]
            with_mean if self.fit_mean is None else self.fit_mean,
            self.errors or implied.errors,
            implied.asymmetric if self.asymmetric is None else self.asymmetric,
        )

    def _implied(self) -> Garch:
        """The model that has the values given."""
        order = max(len(self.alpha), len(self.gamma), 1), len(self.beta)
        has_df = self.df is not None or "df" in self.moved
        asymmetric = bool(self.gamma) or any(name.startswith("gamma") for name in self.moved)
        return Garch(order, bool(self.mean) or "mean" in self.moved, "student_t" if has_df else "normal", asymmetric)
