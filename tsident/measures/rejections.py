"""How often each test rejects: its size where the null is true, and its power elsewhere."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from tsident.arrays import Bools
from tsident.measures.moments import ratio, share_error


class Rejections:
    """One estimator's. A test is a null value that an interval may leave out, or a p-value that the estimator gives."""

    def __init__(self, nulls: Mapping[str, float], level: float) -> None:
        self.nulls, self.level = nulls, level
        self.tested: Counter[str] = Counter()
        self.rejected: Counter[str] = Counter()

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count in one chunk. An estimator's own p-value takes the place of a test of the same name."""
        p_values = {key.partition(".")[2]: each for key, each in columns.items() if key.startswith("p_value.")}
        for name, null in self.nulls.items():
            if name not in p_values and f"lower.{name}" in columns:
                lower, upper = columns[f"lower.{name}"], columns[f"upper.{name}"]
                self._count(name, lower <= upper, (null < lower) | (null > upper))
        for name, each in p_values.items():
            self._count(name, ~np.isnan(each), each <= round(1 - self.level, 12))

    def share(self, name: str) -> float:
        return float(ratio(self.rejected[name], self.tested[name]))

    def rows(self, truths: Mapping[str, float]) -> list[dict[str, Any]]:
        """Those of `tests.csv`."""
        return [
            {
                "test": name,
                "null": self.nulls.get(name, np.nan),
                "truth": truths.get(name, np.nan),
                "rejection": self.share(name),
                "rejection_mcse": float(share_error(self.share(name), tested)),
                "tested": tested,
            }
            for name, tested in self.tested.items()
        ]

    def _count(self, name: str, tested: Bools, rejected: Bools) -> None:
        self.tested[name] += int(tested.sum())
        self.rejected[name] += int((tested & rejected).sum())
