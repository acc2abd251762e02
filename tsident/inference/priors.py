"""Priors that a user sets on single parameters, in the data's own units."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from tsident.arrays import Floats
from tsident.validation import Number, Section


class Prior(Section):
    """One of three shapes. It replaces the default prior's factor for that parameter; the model's own limits stay."""

    normal: tuple[Number, Number] | None = Field(None, description="[mean, sd]")
    lognormal: tuple[Number, Number] | None = Field(None, description="[mean, sd] of the logarithm")
    uniform: tuple[Number, Number] | None = Field(None, description="[lower, upper]")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.normal, self.lognormal, self.uniform].count(None) != 2:
            raise ValueError(
                "a prior is one of {normal: [mean, sd]}, {lognormal: [mean, sd]}, {uniform: [lower, upper]}"
            )
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise ValueError("a uniform prior is [lower, upper], with lower below upper")
        if (shape := self.normal or self.lognormal) and shape[1] <= 0:
            raise ValueError("this prior is [mean, sd], with a positive sd")
        return self

    def log_density(self, x: Floats) -> Floats:
        """Up to a constant."""
        if self.uniform:
            return np.where((x >= self.uniform[0]) & (x <= self.uniform[1]), 0.0, -np.inf)
        if self.normal:
            return -0.5 * ((x - self.normal[0]) / self.normal[1]) ** 2
        assert self.lognormal
        logarithm = np.log(np.where(x > 0, x, 1.0))
        return np.where(x > 0, -logarithm - 0.5 * ((logarithm - self.lognormal[0]) / self.lognormal[1]) ** 2, -np.inf)

    def draw(self, generator: np.random.Generator) -> float:
        if self.uniform:
            return generator.uniform(*self.uniform)
        if self.normal:
            return generator.normal(*self.normal)
        assert self.lognormal
        return generator.lognormal(*self.lognormal)

    def pull(self, x: Floats) -> Floats:
        """Zero well inside the support, and rising smoothly outside: it guides a search into the support."""
        if self.uniform:
            lower, upper = self.uniform
            return np.maximum(np.abs(2 * x - lower - upper) / (upper - lower) - 0.8, 0.0) ** 2
        if self.lognormal:
            return np.maximum(0.2 - x / np.exp(self.lognormal[0]), 0.0) ** 2
        return np.zeros_like(x)
