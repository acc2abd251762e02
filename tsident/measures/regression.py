"""Has an estimator become less accurate? A new summary against a baseline, row by row.

Each measure of each row is one one-sided test, with the two studies taken as independent. Bonferroni's correction
holds the chance of any false alarm to `FALSE_ALARM`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import pandas as pd
from scipy.stats import hypergeom

KEYS = ["model", "n", "estimator", "parameter"]
NEEDED = ["truth", "replications", "failures", "bias", "bias_mcse", "mse", "mse_mcse", "coverage"]
FALSE_ALARM = 0.005
POWER = 0.8


@dataclass(frozen=True)
class Test:
    measure: str
    old: float
    new: float
    p_value: float
    error: float = math.nan  # The standard error of the loss: relative for MSE, absolute otherwise.


@dataclass
class Row:
    key: tuple[Any, ...]
    tests: list[Test] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return "{}, n = {}, {}, {}".format(*self.key)


@dataclass(frozen=True)
class Check:
    rows: list[Row]
    added: int  # New rows, which have nothing to be compared with.
    tests: int
    detectable: dict[str, float]  # By measure, the loss that the median row would show with `POWER`.

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row.faults]


def compare(baseline: pd.DataFrame, summary: pd.DataFrame, level: float) -> Check:
    news = {tuple(row[key] for key in KEYS): row for row in summary.to_dict("records")}
    rows = []
    for old in baseline.to_dict("records"):
        row = Row(tuple(old[key] for key in KEYS))
        if (new := news.pop(row.key, None)) is None:
            row.faults.append("this row of the baseline is gone")
        elif not (math.isclose(old["truth"], new["truth"], rel_tol=1e-4, abs_tol=1e-12) or math.isnan(old["truth"])):
            row.faults.append(f"the truth was {old['truth']:.6g} and is now {new['truth']:.6g}: renew the baseline")
        else:
            row.tests = list(_tests(old, new, level))
        rows.append(row)

    tests = [test for row in rows for test in row.tests]
    threshold = FALSE_ALARM / max(len(tests), 1)
    for row in rows:
        for test in row.tests:
            if test.p_value < threshold:
                now = "is now missing" if math.isnan(test.new) else f"is now {test.new:.4g}"
                row.faults.append(f"{test.measure} was {test.old:.4g} and {now}")
    reach = NormalDist().inv_cdf(1 - threshold) + NormalDist().inv_cdf(POWER)
    errors = pd.DataFrame([vars(test) for test in tests], columns=["measure", "error"]).dropna()
    detectable = (reach * errors.groupby("measure")["error"].median()).to_dict()
    if "mse" in detectable:
        detectable["mse"] = math.expm1(detectable["mse"])  # Its test is on the log scale.
    return Check(rows, len(news), len(tests), detectable)


def _tests(old: dict[Any, Any], new: dict[Any, Any], level: float) -> Iterator[Test]:
    # Fisher's exact test: failures are often so rare that a normal approximation would be wrong.
    total, failures = old["replications"] + new["replications"], old["failures"] + new["failures"]
    p_value = hypergeom.sf(new["failures"] - 1, total, failures, new["replications"])
    yield Test(
        "the failure rate", old["failures"] / old["replications"], new["failures"] / new["replications"], p_value
    )

    if math.isfinite(old["bias"]):
        error = math.hypot(old["bias_mcse"], new["bias_mcse"])
        yield _normal("bias", old, new, abs(new["bias"]) - abs(old["bias"]), error)
    if old["mse"] > 0:
        error = math.hypot(old["mse_mcse"] / old["mse"], new["mse_mcse"] / (new["mse"] or math.inf))
        yield _normal("mse", old, new, math.log(new["mse"] / old["mse"]) if new["mse"] else -math.inf, error)
    if math.isfinite(old["coverage"]):
        sizes = [max(row.get("intervals", row["replications"] - row["failures"]), 1) for row in (old, new)]
        pooled = (old["coverage"] * sizes[0] + new["coverage"] * sizes[1] + 1) / (sum(sizes) + 2)
        error = math.sqrt(pooled * (1 - pooled) * (1 / sizes[0] + 1 / sizes[1]))
        yield _normal("coverage", old, new, abs(new["coverage"] - level) - abs(old["coverage"] - level), error)


def _normal(measure: str, old: dict[Any, Any], new: dict[Any, Any], loss: float, error: float) -> Test:
    if math.isnan(new[measure]):
        p_value = 0.0
    else:
        p_value = NormalDist().cdf(-loss / error) if error else float(loss <= 1e-9 * abs(old[measure]))
    return Test(measure, old[measure], new[measure], p_value, error)
