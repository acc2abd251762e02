"""CSV files that a spreadsheet cannot mistake for formulas, and that read back as they were written."""

from pathlib import Path

import pandas as pd

TEXT_COLUMNS = (
    "model",
    "estimator",
    "parameter",
    "other",
    "reason",
    "weakest_direction",
    "message",
    "time",
    "series",
    "component",
    "test",
    "state",
)
_FORMULA = r"'*\s*[=+\-@]"
# Before 3.1, pandas reads the last digit of a number right only on request.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """A name that begins like a formula gets the apostrophe by which spreadsheets mark text."""
    guarded = {
        column: frame[column].astype(str).str.replace(f"^(?={_FORMULA})", "'", regex=True)
        for column in frame.columns
        if column in TEXT_COLUMNS
    }
    frame.assign(**guarded).to_csv(path, index=False, lineterminator="\n")


def read_csv(path: Path) -> pd.DataFrame:
    """A model named NA or 007 keeps its name: only an empty cell of another column is a missing value."""
    empty = {column: [""] for column in pd.read_csv(path, nrows=0).columns if column not in TEXT_COLUMNS}
    text = dict.fromkeys(TEXT_COLUMNS, str)
    return unguarded(pd.read_csv(path, dtype=text, keep_default_na=False, na_values=empty, **_EXACT))


def unguarded(frame: pd.DataFrame) -> pd.DataFrame:
    columns = [column for column in frame.columns if column in TEXT_COLUMNS]
    return frame.assign(**{c: frame[c].astype(str).str.replace(f"^'(?={_FORMULA})", "", regex=True) for c in columns})
