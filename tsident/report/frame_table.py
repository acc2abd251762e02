"""A table for reading, from a data frame."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from tsident.report.table import Table

Formats = Mapping[str, tuple[str, Callable[[Any], str]]]


def frame_table(title: str, frame: pd.DataFrame, labels: list[str], formats: Formats, note: str = "") -> Table:
    """Columns `labels` as they are, then each of `formats`: {column: (heading, how to write it)}."""
    rows = [
        [*(str(row[column]) for column in labels), *(write(row[column]) for column, (_, write) in formats.items())]
        for row in frame.to_dict("records")
    ]
    return Table(title, [*labels, *(heading for heading, _ in formats.values())], rows, len(labels), note)
