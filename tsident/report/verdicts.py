"""Verdicts as they are shown. Wherever one appears, so does the fact that it is borderline or misspecified."""

from collections.abc import Mapping
from typing import Any, get_args

import pandas as pd

from tsident.measures.verdict import Grade
from tsident.report.frame_table import Formats, frame_table
from tsident.report.numbers import brief, fixed, percent
from tsident.report.page import Card
from tsident.report.table import Table

QUALIFIERS = ("borderline", "misspecified")
Row = Mapping[Any, Any]


def qualifier(row: Row) -> str:
    return next((name for name in QUALIFIERS if row.get(name)), "")


def label(row: Row) -> str:
    """Such as "weak (borderline)"."""
    return f"{row['verdict']} ({qualifier(row)})" if qualifier(row) else row["verdict"]


def card(subject: str, row: Row) -> Card:
    return Card(subject, row["verdict"], label(row), row["reason"])


def counts(verdicts: pd.DataFrame) -> str:
    """Such as "Of 12 combinations of model and n: 9 identified (1 borderline), 3 weak."."""
    parts = []
    for grade in get_args(Grade):
        rows = verdicts[verdicts["verdict"] == grade]
        qualified = [f"{rows[name].sum():,} {name}" for name in QUALIFIERS if rows[name].any()]
        if qualified:
            parts.append(f"{len(rows):,} {grade} ({', '.join(qualified)})")
        elif len(rows):
            parts.append(f"{len(rows):,} {grade}")
    return f"Of {len(verdicts):,} combinations of model and n: {', '.join(parts)}."


def evidence_table(verdicts: pd.DataFrame) -> Table:
    formats: Formats = {
        "min_coverage": ("lowest Wald coverage", percent),
        "intervals": ("intervals", "{:,}".format),
        "max_rmse_ratio": ("RMSE / bound", fixed),
        "multimodal_share": ("second maximum", percent),
        "boundary_share": ("on boundary", percent),
        "max_correlation": ("largest correlation", lambda x: fixed(x, 3)),
        "collinearity": ("collinearity", brief),
        "root_gap": ("root gap", lambda x: fixed(x, 3)),
        "replications": ("series", "{:,}".format),
        "search_failures": ("search failed", percent),
    }
    note = "From the information matrix at the truth, and from global maximum-likelihood fits of the simulated series."
    return frame_table("The evidence", _labelled(verdicts), ["model", "n", "verdict"], formats, note)


def reasons_table(verdicts: pd.DataFrame) -> Table:
    return frame_table("The reasons", _labelled(verdicts), ["model", "n", "verdict", "reason"], {})


def parameter_table(parameters: pd.DataFrame, labels: list[str]) -> Table:
    """`labels` are the columns to show before the figures."""
    formats: Formats = {
        "bias": ("bias", lambda x: brief(x, 2)),
        "rmse": ("RMSE", brief),
        "crlb_sd": ("bound", brief),
        "coverage": ("Wald coverage", percent),
        "intervals": ("intervals", "{:,}".format),
    }
    return frame_table("Each parameter", _labelled(parameters), labels, formats)


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(verdict=[label(row) for row in frame.to_dict("records")])
