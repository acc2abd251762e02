"""How often each test rejects: its size where the null is true, and its power elsewhere."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsident.arrays import Bools
from tsident.estimators.fits import Status
from tsident.measures.moments import ratio, share_error


@dataclass
class _Counts:
    """By test: the fits that gave what it goes by, and those of them that rejected."""

    given: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)

    def add(self, name: str, given: Bools, rejected: Bools) -> None:
        self.given[name] += int(given.sum())
        self.rejected[name] += int((given & rejected).sum())


class Rejections:
    """One estimator's. A test is a null value that an interval may leave out, or a p-value that the estimator gives.

    A rate is over all the fits that did not fail, and one with no interval or p-value does not reject. To leave those
    out would inflate a test's size, since they are often the fits that lie on the null value itself.
    """

    def __init__(self, nulls: Mapping[str, float], level: float) -> None:
        self.nulls, self.level = nulls, level
        self._tried = self._used = 0
        self._by_interval, self._by_p_value = _Counts(), _Counts()
        self._estimates: Counter[str] = Counter()

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count in one chunk."""
        kept = columns["status"] != Status.failed
        self._tried += len(kept)
        self._used += int(kept.sum())
        for name, null in self.nulls.items():
            if f"lower.{name}" in columns:
                lower, upper = columns[f"lower.{name}"], columns[f"upper.{name}"]
                self._by_interval.add(name, kept & (lower <= upper), (null < lower) | (null > upper))
                self._estimates[name] += int((kept & ~np.isnan(columns[f"estimate.{name}"])).sum())
        for key, each in columns.items():
            if key.startswith("p_value."):
                self._by_p_value.add(key.partition(".")[2], kept & ~np.isnan(each), each <= round(1 - self.level, 12))

    @property
    def tested(self) -> Counter[str]:
        """By test: the fits that its rate is over."""
        return Counter(dict.fromkeys(self._counts, self._used))

    @property
    def rejected(self) -> Counter[str]:
        return Counter({name: counts.rejected[name] for name, counts in self._counts.items()})

    @property
    def given(self) -> Counter[str]:
        """By test: the fits that gave an interval or a p-value."""
        return Counter({name: counts.given[name] for name, counts in self._counts.items()})

    def share(self, name: str) -> float:
        """NaN for a test that no fit could make."""
        return float(ratio(self.rejected[name], self._used)) if self.given[name] else np.nan

    def rows(self, truths: Mapping[str, float]) -> list[dict[str, Any]]:
        """Those of `tests.csv`."""
        return [
            {
                "test": name,
                "null": self.nulls.get(name, np.nan),
                "truth": truths.get(name, np.nan),
                "rejection": self.share(name),
                "rejection_mcse": float(share_error(self.share(name), self._used)),
                "tested": self._used,
                "intervals": counts.given[name],
                "failures": self._tried - (self._estimates[name] if counts is self._by_interval else self._used),
            }
            for name, counts in self._counts.items()
        ]

    @property
    def _counts(self) -> dict[str, _Counts]:
        """What each test goes by. An estimator's own p-value takes the place of a test of the same name."""
        return {name: counts for counts in (self._by_interval, self._by_p_value) for name in counts.given}
