"""A model's plain structure: its parameters' names and ranges. It holds no values and no data.

Parameters appear in two forms. *Values* are the ones that users see. *Box* coordinates are an equivalent set, each
with a range of its own (partial autocorrelations, say), which is what searches and chains move in.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np

from tsident.arrays import Floats
from tsident.numerics.space import Space


class Structure(ABC):
    """A frozen dataclass whose fields are the family's structure keys. Bad ones raise `InputError`."""

    # Required.

    family: ClassVar[str]

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's usual name, such as "ARMA(2,1)"."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]:
        """One name for each coordinate of `space`, then those of `Likelihood.integrated`, if any."""

    @property
    @abstractmethod
    def space(self) -> Space:
        """The range of each box coordinate."""

    # Only for a family whose admissible values do not form a box.

    def values(self, box: Floats) -> Floats:
        """Values (..., k) from box coordinates (..., k)."""
        return box

    def box(self, values: Floats) -> Floats:
        """The inverse of `values`."""
        return values

    def log_jacobian(self, box: Floats) -> Floats:
        """log |d values / d box|, (...,), up to a constant."""
        return np.zeros(box.shape[:-1])

    # Optional.

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """The shape of the data at one time. A batch of series is (count, n, *observation_shape)."""
        return ()

    @property
    def min_observations(self) -> int:
        return len(self.parameters) + 1

    def matching(self, named: Mapping[str, float]) -> Floats | None:
        """Values by name in this structure's order, with 0 for the rest. None if one that it lacks is not 0."""
        if any(value != 0 and name not in self.parameters for name, value in named.items()):
            return None
        return np.array([named.get(name, 0.0) for name in self.parameters])

    def describe(self) -> dict[str, Any]:
        """JSON from which `families.rebuild` makes this model again."""
        return {"family": self.family, **asdict(self)}  # type: ignore[call-overload]
