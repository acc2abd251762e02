"""The process that generates a study's series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.inference.model import Model, Start
from tsident.numerics.streams import Draws, entropy


@dataclass(frozen=True)
class Process:
    """All that decides the distribution of a series."""

    model: Model
    values: tuple[float, ...]
    start: Start = "stationary"
    student_t: float | None = None
    missing: float = 0.0

    def series(self, seed: int, n: int, replications: range) -> Floats:
        """The series of these replications. Each depends on the process, the seed, n and its own number alone."""
        key = entropy(seed, n, self.describe())
        draws = Draws(key, replications, block=25 if n <= 10_000 else 1, student_t=self.student_t)
        series = self.model.simulate(np.array(self.values), n, draws, self.start)
        if self.missing:
            series[draws.uniform(*series.shape[1:]) < self.missing] = np.nan
        return series

    def describe(self) -> dict[str, Any]:
        return {**vars(self), "model": self.model.describe()}
