"""The grid that opens a study's page: each parameter against n, with its RMSE and its verdict."""

from collections.abc import Mapping

import pandas as pd

from tsident.report import verdicts
from tsident.report.numbers import brief
from tsident.report.page import Grid, Mark

MOST_ROWS = 60
FEW_MODELS = 4  # A sweep of more is shown as a whole.
NOTE = (
    "Each figure is the RMSE of exact maximum likelihood. Identified: the estimates behave as theory says. "
    "Weak: at this n they do not. Unidentified: other values fit exactly as well."
)


def glance(parameters: pd.DataFrame, sweeps: Mapping[str, str]) -> Grid:
    """From `parameters.csv`. `sweeps` gives each model's name in the config."""
    sweep = parameters["model"].map(sweeps)
    is_small = parameters.groupby(sweep)["model"].transform("nunique") <= FEW_MODELS
    groups = parameters.groupby([parameters["model"].where(is_small, sweep), "parameter"], sort=False)
    sizes = sorted(set(parameters["n"]))

    rows: dict[str, dict[str, list[Mark | None]]] = {}
    for (model, parameter), part in list(groups)[:MOST_ROWS]:
        rows.setdefault(str(model), {})[str(parameter)] = [_mark(part[part["n"] == n]) for n in sizes]
    rest = f" These are the first {MOST_ROWS} of {len(groups):,} rows." if len(groups) > MOST_ROWS else ""
    return Grid([f"n = {n:,}" for n in sizes], rows, NOTE + rest)


def _mark(rows: pd.DataFrame) -> Mark | None:
    if rows.empty:
        return None
    if len(rows) == 1:
        (row,) = rows.to_dict("records")
        return Mark(brief(row["rmse"], 2), row["verdict"], verdicts.label(row), row["reason"])

    counts = rows["verdict"].value_counts()
    gravest = next(grade for grade in ("unidentified", "weak", "identified") if grade in counts)
    troubled = [f"{counts[grade]:,} {grade}" for grade in ("weak", "unidentified") if grade in counts]
    parts = troubled or [f"{len(rows):,} identified"]
    if doubts := int(rows["borderline"].sum()):
        parts.append(f"{doubts:,} borderline")
    label = f"{', '.join(parts)}, of {len(rows):,}"
    span = " to ".join(dict.fromkeys(brief(rmse, 2) for rmse in (rows["rmse"].min(), rows["rmse"].max())))
    return Mark(span, gravest, label, "")
