"""Has an estimator become less accurate? A new summary against a baseline, row by row.

Each measure of each row is one one-sided test, with the two studies taken as independent. Bonferroni's correction
holds the chance of any false alarm to `FALSE_ALARM`, however the tests depend on each other.
"""

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import hypergeom

from tsident.text import printable

KEYS = ["model", "n", "estimator", "parameter"]
NEEDED = ["truth", "replications", "failures", "bias", "bias_mcse", "mse", "mse_mcse", "coverage"]
FALSE_ALARM = 0.005
POWER = 0.8

Record = Mapping[Any, Any]  # A row of a summary.


@dataclass(frozen=True)
class Test:
    measure: str
    old: float
    new: float
    p_value: float
    error: float = math.nan  # The loss's standard error: in SDs for bias, on the log scale for MSE, else absolute.
    freedom: float = math.inf  # The degrees of freedom of that error.


@dataclass
class Row:
    key: tuple[str, ...]
    tests: list[Test] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    detectable: dict[str, float] = field(default_factory=dict)  # By measure, the loss that shows with `POWER`.

    @property
    def label(self) -> str:
        return printable("{}, n = {}, {}, {}".format(*self.key))


@dataclass(frozen=True)
class Check:
    rows: list[Row]
    added: int  # New rows, which have nothing to be compared with.
    tests: int

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row.faults]

    @property
    def detectable(self) -> dict[str, float]:
        """That of the median row."""
        measures = dict.fromkeys(name for row in self.rows for name in row.detectable)
        return {m: statistics.median(r.detectable[m] for r in self.rows if m in r.detectable) for m in measures}


def compare(baseline: pd.DataFrame, summary: pd.DataFrame, level: float) -> Check:
    """`summary` may have a column `cause`, the commonest cause of a row's failures."""
    news = {_key(row): row for row in summary.to_dict("records")}
    rows, pairs = [], []
    for old in baseline.to_dict("records"):
        rows.append(row := Row(_key(old)))
        if (new := news.pop(row.key, None)) is None:
            row.faults.append("this row of the baseline is gone")
        elif not (math.isclose(old["truth"], new["truth"], rel_tol=1e-4, abs_tol=1e-12) or math.isnan(old["truth"])):
            row.faults.append(f"the truth was {old['truth']:.6g} and is now {new['truth']:.6g}: renew the baseline")
        else:
            row.tests = list(_tests(old, new, level))
            pairs.append((row, old, new))

    count = sum(len(row.tests) for row in rows)
    threshold = FALSE_ALARM / max(count, 1)
    for row, old, new in pairs:
        row.faults = [_fault(test, old, new) for test in row.tests if test.p_value < threshold]
        row.detectable = {test.measure: _reach(test, threshold) for test in row.tests if 0 < test.error < math.inf}
        row.detectable["failures"] = _failures_reach(old, new["replications"], threshold)
    return Check(rows, len(news), count)


def _key(row: Record) -> tuple[str, ...]:
    """Without outer spaces, which a baseline loses when it is read."""
    return tuple(str(row[key]).strip() for key in KEYS)


def _tests(old: Record, new: Record, level: float) -> Iterator[Test]:
    rates = [row["failures"] / row["replications"] for row in (old, new)]
    p_value = _fisher(old["failures"], old["replications"], new["failures"], new["replications"])
    yield Test("failures", rates[0], rates[1], p_value)

    used = [row["replications"] - row["failures"] for row in (old, new)]
    intervals = [row.get("intervals", size) for row, size in zip((old, new), used, strict=True)]
    if old.get("intervals") and all(used):  # Coverage alone would let an estimator withhold its doubtful intervals.
        without = [max(size - count, 0) for size, count in zip(used, intervals, strict=True)]
        p_value = _fisher(without[0], used[0], without[1], used[1])
        yield Test("intervals", without[0] / used[0], without[1] / used[1], p_value)

    freedom = max(min(used) - 1, 1)  # Student's t, since a small study's Monte Carlo errors are themselves uncertain.
    if math.isfinite(old["bias"]) and math.isfinite(old["bias_mcse"]):
        sd = old["bias_mcse"] * math.sqrt(used[0]) or 1.0
        error = math.hypot(old["bias_mcse"], new["bias_mcse"])
        yield _student("bias", old, new, (abs(new["bias"]) - abs(old["bias"])) / sd, error / sd, freedom)
    if math.isfinite(old["mse"]) and math.isfinite(old["mse_mcse"]):
        # The relative error of a mean of squares is at most 1, even where its fourth powers overflow.
        errors = [min(1.0, row["mse_mcse"] / row["mse"]) if row["mse"] > 0 else 0.0 for row in (old, new)]
        logs = [math.log(max(row["mse"], 1e-300)) for row in (old, new)]
        yield _student("mse", old, new, logs[1] - logs[0], math.hypot(*errors), freedom)
    if math.isfinite(old["coverage"]):
        sizes = [max(count, 1) for count in intervals]
        pooled = (old["coverage"] * sizes[0] + np.nan_to_num(new["coverage"]) * sizes[1] + 1) / (sum(sizes) + 2)
        error = math.sqrt(pooled * (1 - pooled) * (1 / sizes[0] + 1 / sizes[1]))
        loss = abs(new["coverage"] - level) - abs(old["coverage"] - level)
        yield _student("coverage", old, new, loss, error, max(min(sizes) - 1, 1))


def _fisher(old_failures: int, old_tries: int, failures: int, tries: int) -> float:
    """Fisher's exact test: failures are often so rare that a normal approximation would be wrong."""
    return float(hypergeom.sf(failures - 1, old_tries + tries, old_failures + failures, tries))


def _student(measure: str, old: Record, new: Record, loss: float, error: float, freedom: float) -> Test:
    if not math.isfinite(new[measure]):
        return Test(measure, old[measure], new[measure], 0.0)
    if math.isnan(error):  # A single estimate is left, which is for the test of failures to judge.
        p_value = 1.0
    else:
        p_value = float(special.stdtr(freedom, -loss / error)) if error else float(loss <= 1e-9)
    return Test(measure, old[measure], new[measure], p_value, error, freedom)


def _fault(test: Test, old: Record, new: Record) -> str:
    if test.measure == "failures":
        cause = f" ({new['cause']})" if new.get("cause") else ""
        return f"the failure rate was {test.old:.2%} and is now {test.new:.2%}{cause}"
    if test.measure == "intervals":
        return f"the share of fits without an interval was {test.old:.2%} and is now {test.new:.2%}"
    was, now = f"{test.old:.4g}", "missing" if math.isnan(test.new) else f"{test.new:.4g}"
    if test.measure == "coverage":
        was, now = was + _interval_count(old), now + _interval_count(new)
    return f"{test.measure} was {was} and is now {now}"


def _interval_count(row: Record) -> str:
    return f" (of {row['intervals']:,} intervals)" if "intervals" in row else ""


def _reach(test: Test, threshold: float) -> float:
    loss = test.error * float(special.stdtrit(test.freedom, POWER) - special.stdtrit(test.freedom, threshold))
    return math.expm1(min(loss, 700.0)) if test.measure == "mse" else loss


def _failures_reach(old: Record, replications: int, threshold: float) -> float:
    """The rise in the rate at which the fewest failures that raise the alarm are reached with `POWER`."""
    low, high = 0, replications + 1
    while high - low > 1:
        middle = (low + high) // 2
        alarm = _fisher(old["failures"], old["replications"], middle, replications) < threshold
        low, high = (low, middle) if alarm else (middle, high)
    if high > replications:
        return math.inf
    return float(special.betaincinv(high, replications - high + 1, POWER)) - old["failures"] / old["replications"]
