"""The process that generates a study's series."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.families import rebuild
from tsident.inference.model import Model, Start
from tsident.numerics.streams import Draws, entropy

FIRST_FIELDS = ("model", "values", "start", "student_t", "missing")


@dataclass(frozen=True)
class Process:
    """All that decides the distribution of a series."""

    model: Model
    values: tuple[float, ...]
    start: Start = "stationary"
    student_t: float | None = None
    missing: float = 0.0
    fitted_to: str | None = None  # Names the data, if the values are estimates from them.

    def series(self, seed: int, n: int, replications: range) -> Floats:
        """The series of these replications. Each depends on the process, the seed, n and its own number alone."""
        key = entropy(seed, n, self.identity())
        draws = Draws(key, replications, block=25 if n <= 10_000 else 1, student_t=self.student_t)
        series = self.model.simulate(np.array(self.values), n, draws, self.start)
        if self.missing:
            series[draws.uniform(*series.shape[1:]) < self.missing] = np.nan
        return series

    def describe(self) -> dict[str, Any]:
        """JSON from which `rebuild` makes this again.

        Seeds are a hash of it. So a field that came after the first release is left out while it has its default.
        """
        later = {field.name: field.default for field in fields(self) if field.name not in FIRST_FIELDS}
        given = {name: value for name, value in vars(self).items() if name not in later or value != later[name]}
        return {**given, "model": self.model.describe()}

    def identity(self) -> dict[str, Any]:
        """What seeds and chunks are named by. Estimates differ in their last digits between CPUs, so not by those."""
        description = self.describe()
        if self.fitted_to:
            del description["values"]
        return description

    @classmethod
    def rebuild(cls, stored: Mapping[str, Any]) -> "Process":
        return cls(**{**stored, "model": rebuild(stored["model"]), "values": tuple(stored["values"])})
