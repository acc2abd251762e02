"""The error of an estimator's forecasts and the coverage of their limits, by horizon, beside the true model's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tsident.measures.moments import Moments, RootMeanSquare


def forecast_rows(chunks: Iterable[Mapping[str, np.ndarray]], horizon: int) -> list[dict[str, Any]]:
    """Those of `forecast_accuracy.csv`. The true model is scored on the same series as the estimator."""
    errors = {prefix: RootMeanSquare(horizon) for prefix in ("", "oracle_")}
    covered = {prefix: Moments(horizon) for prefix in errors}
    failures = np.zeros(horizon, dtype=np.int64)
    for chunk in chunks:
        failed = chunk.get("failed", np.isnan(chunk["error"]))  # An earlier format cannot tell a failure from a gap.
        failures += failed.reshape(-1, horizon).sum(axis=0)
        for prefix in errors:
            errors[prefix].add(chunk[f"{prefix}error"].reshape(-1, horizon).T)
            covered[prefix].add(chunk[f"{prefix}covered"].reshape(-1, horizon).T)

    columns: dict[str, np.ndarray] = {"horizon": np.arange(1, horizon + 1)}
    for prefix in errors:
        columns |= {f"{prefix}rmse": errors[prefix].value, f"{prefix}rmse_mcse": errors[prefix].error}
        columns |= {f"{prefix}coverage": covered[prefix].mean, f"{prefix}coverage_mcse": covered[prefix].mean_error}
    columns |= {"forecasts": errors[""].count, "intervals": covered[""].count, "failures": failures}
    return [{name: values[h].item() for name, values in columns.items()} for h in range(horizon)]
