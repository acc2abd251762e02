"""The config keys of the `dlm` family."""

import re
from typing import Any, ClassVar, Literal

from pydantic import Field

from tsident.errors import KeyedError, suggest
from tsident.families.dlm.model import Dlm
from tsident.families.dlm.parts import LONGEST_CYCLE, MAX_AR_ORDER, Parts, named_seasons
from tsident.families.effects import Regressor, with_columns, with_positions
from tsident.families.spec import Data, Spec
from tsident.validation import Number

CYCLE = ("sigma2_cycle", "cycle_damping", "cycle_period")


class DlmSpec(Spec, Parts):
    value_keys: ClassVar[tuple[str, ...]] = ("values",)

    family: Literal["dlm"] = "dlm"
    values: dict[str, Number] = Field({}, description="True values by parameter. One that is left out is 0.")

    def generator(self) -> tuple[Dlm, dict[str, float]]:
        named = self._named()
        self._check_names()
        slope = "sigma2_slope" in named
        regressors = [
            _drifting_if(f"sigma2_{regressor.name}" in named, regressor)
            for regressor in self.structure().regressors
            if {regressor.name, f"sigma2_{regressor.name}"} & named
        ]
        keys: dict[str, Any] = {
            "level": "stochastic" if "sigma2_level" in named else "fixed" if slope else "none",
            "slope": "stochastic" if slope else "none",
            "cycle": "sigma2_cycle" in named,
            "ar_order": self._implied_order(),
            "regressors": regressors,
            "interventions": [intervention for intervention in self.interventions if intervention.name in named],
        }
        seasons = named_seasons(self.seasonal)
        if any(f"sigma2_{name}" in named for name in seasons):  # All are kept, since their names depend on that.
            keys["seasonal"] = [
                each.model_copy(update={"stochastic": f"sigma2_{name}" in named}) for name, each in seasons.items()
            ]
        model = Dlm(**keys)
        return model, {name: self.values.get(name, 0.0) for name in model.parameters}

    def structure(self, data: Data | None = None) -> Dlm:
        named = self._named()
        keys: dict[str, Any] = {key: getattr(self, key) for key in Parts.model_fields}
        if self.slope is None and "sigma2_slope" in named and self.level != "none":
            keys["slope"] = "stochastic"
        if "cycle" not in self.model_fields_set and "sigma2_cycle" in named:
            longest = max([self.values.get("cycle_period", 0.0), *self.vary.get("cycle_period", [])])
            keys["cycle"] = {"max_period": max(LONGEST_CYCLE, 2 * longest)}
        if self.ar_order is None:
            keys["ar_order"] = self._implied_order()
        keys["regressors"] = [
            each if "stochastic" in each.model_fields_set else _drifting_if(f"sigma2_{each.name}" in named, each)
            for each in self.regressors
        ]
        if data is not None:
            keys["regressors"] = with_columns(keys["regressors"], data)
            keys["interventions"] = with_positions(self.interventions, data)
        return Dlm(**keys)

    def _named(self) -> set[str]:
        return {*self.values, *self.moved}

    def _implied_order(self) -> int:
        lags = [int(name[2:]) for name in self._named() if re.fullmatch("ar[1-9][0-9]?", name)]
        return max([lag for lag in lags if lag <= MAX_AR_ORDER], default=int("sigma2_ar" in self._named()))

    def _check_names(self) -> None:
        """Refuse values that name no parameter, or that would have no effect without another."""
        named, regressors = self._named(), [regressor.name for regressor in self.regressors]
        lags = [f"ar{lag + 1}" for lag in range(MAX_AR_ORDER)]
        seasons = named_seasons(self.seasonal) or ["seasonal"]
        known = [f"sigma2_{part}" for part in ("obs", "level", "slope", *seasons, "ar", *regressors)]
        known += [*CYCLE, *regressors, *[intervention.name for intervention in self.interventions]]
        for name in [*self.values, *self.moved]:
            key = ("values" if name in self.values else "vary" if name in self.vary else "draw", name)
            if name not in known + lags:
                raise KeyedError(key, f"there is no parameter '{name}'. {suggest(name, known + lags[:2])}")
            if name == "sigma2_seasonal" and not self.seasonal:
                raise KeyedError(key, "a seasonal variance needs a season. Add `seasonal: {period: 12}`, say.")
            if name in lags and "sigma2_ar" not in named:
                raise KeyedError(key, "an AR part needs the variance of its shocks. Add sigma2_ar to `values`.")
            if name in CYCLE and (absent := [other for other in CYCLE if other not in named]):
                raise KeyedError(key, f"a cycle also needs {' and '.join(absent)} in `values`.")
            if name in regressors and f"sigma2_{name}" in named:
                raise KeyedError(
                    key, f"with sigma2_{name}, the coefficient drifts, and no estimate depends on its start. Remove it."
                )


def _drifting_if(drifts: bool, regressor: Regressor) -> Regressor:
    return regressor.model_copy(update={"stochastic": drifts})
