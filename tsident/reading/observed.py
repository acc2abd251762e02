"""One series from a file: its values on a regular axis, and a note of every choice made on the way."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import cells
from tsident.reading.axis import TimeAxis
from tsident.reading.cells import Kind
from tsident.reading.grid import quote
from tsident.reading.options import ReadOptions
from tsident.reading.placement import Timeline, arrange
from tsident.reading.table import Column, Table, read_table
from tsident.reading.time_columns import counts_rows, find_times


@dataclass(frozen=True, eq=False)
class Observed:
    values: Floats  # (n,), oldest first, NaN for a gap; the first and last are never gaps
    name: str
    axis: TimeAxis
    source: str
    notes: tuple[str, ...]  # sentences to show the user
    other_columns: tuple[str, ...]  # the file's other numeric columns
    _timeline: Timeline = field(repr=False)
    _offset: int = field(repr=False)

    def other(self, name: str, ahead: int = 0) -> Floats:
        """Another column on the same axis, shape (n + ahead,), with NaN wherever the file has no value.

        Rows after the series' last value supply the `ahead` future values that a forecast with regressors needs.
        """
        values = self._timeline.values(self._timeline.table.column(name))[0]
        return np.append(values, np.full(ahead, np.nan))[self._offset : self._offset + len(self.values) + ahead]

    def other_notes(self, name: str) -> tuple[str, ...]:
        """What the user should know of how that column was read."""
        return tuple(self._timeline.values(self._timeline.table.column(name))[1])

    def place(self, index: int) -> str:
        """Where a value came from, to open a message: "sales.csv, line 14 (1950-01)"."""
        table, row = self._timeline.table, self._timeline.rows[self._offset + index]
        where = table.origin.at(table.lines[row]) if row >= 0 else table.origin.name
        return where if self.axis.kind == "none" else f"{where} ({self.axis.label(index)})"


def read_series(source: Path | str, column: str | None = None, options: ReadOptions | None = None) -> Observed:
    """The series in a file, or on standard input if `source` is "-".

    `column` is a name, a number from 1, or "all" for one series that runs along each line and on to the next.
    """
    across = cells.fold(str(column)) == "all"
    table = read_table(source, options, across)
    chosen = None if column is None or (across and len(table.columns) == 1) else table.column(column)
    times = find_times(table, chosen)
    numeric = [c for c in table.columns if c.kind is Kind.NUMBER and c not in (times.columns if times else ())]
    notes = list(table.notes)
    if chosen is None:
        chosen = _only_choice(table, numeric)
        if len(table.columns) > 1:
            named = f"column '{chosen.name}'" if chosen.named else chosen.name
            notes.append(f"Read {named}, the only one that can be the series.")
        elif cells.stem(chosen.name) in cells.TIME_NAMES:
            notes.append(f"The file's only column is '{chosen.name}', so that was read as the series.")

    timeline = arrange(table, times)
    values, number_notes = timeline.values(chosen)
    notes += [*timeline.notes, *number_notes]
    present = np.flatnonzero(~np.isnan(values))
    if present.size == 0:
        raise InputError(
            f"{table.origin.name}: column '{chosen.name}' has no values. Check the export, or choose another."
        )
    start, stop = int(present[0]), int(present[-1]) + 1
    for count, end in ((start, "start"), (len(values) - stop, "end")):
        if count:
            notes.append(f"Left out {count} missing value{'s' * (count > 1)} at the {end}.")
    empty = np.flatnonzero((np.isnan(values) & (timeline.rows >= 0))[start:stop]) + start
    if empty.size:
        where = f"{table.origin.row_word} {table.lines[timeline.rows[empty[0]]]}"
        many = f"{empty.size} missing values are gaps (the first is on {where})."
        notes.append(f"1 missing value is a gap ({where})." if empty.size == 1 else many)

    if not chosen.named and table.origin.options.header is None and _starts_with_a_name(chosen, values):
        cure = table.origin.options.spell("header", "true" if table.origin.options.in_config else None)
        notes.append(f"Read the opening {chosen.cells[0]} as a value. If it is the column's name, give {cure}.")
    others = tuple(other.name for other in numeric if other is not chosen)
    axis = timeline.axis.window(start, stop)
    return Observed(values[start:stop], chosen.name, axis, table.origin.name, tuple(notes), others, timeline, start)


def _starts_with_a_name(column: Column, values: Floats) -> bool:
    """pandas names a column 0, and people name one 2020: a lone whole number, or a year far from the rest."""
    first, rest = column.cells[0], values[1:][~np.isnan(values[1:])]
    if not first.isdecimal() or rest.size < 3 or float(first) != values[0]:
        return False
    far = not rest.min() - np.ptp(rest) <= values[0] <= rest.max() + np.ptp(rest)
    return bool(far or (first == "0" and (rest % 1).all()))


def _only_choice(table: Table, numeric: list[Column]) -> Column:
    origin = table.origin
    bookkeeping = cells.TIME_NAMES | cells.ROW_NUMBER
    choices = [column for column in numeric if not (column is table.columns[0] and counts_rows(column))] or numeric
    choices = [column for column in choices if cells.stem(column.name) not in bookkeeping] or choices
    if len(choices) == 1:
        # Row numbers are no substitute for a series whose cells could not be read.
        unread = [c for c in table.columns if c.kind in (Kind.TEXT, Kind.MISSING)]
        if not (unread and (counts_rows(choices[0]) or cells.stem(choices[0].name) in bookkeeping)):
            return choices[0]
        choices = []
    if choices:
        names = ", ".join(column.name for column in choices[:20]) + (", ..." if len(choices) > 20 else "")
        wrapped = len(choices) == len(table.columns) and sum(column.named for column in choices) < 2
        raise InputError(
            f"{origin.name} has {len(choices)} columns of numbers: {names}. "
            f"Choose one, by name or number, with {origin.options.spell('column')}."
            + f" {origin.options.if_wrapped}"
            * wrapped
        )
    last = table.columns[-1]
    raise InputError(
        f"{origin.name} has no column of values: on {origin.row_word} {table.lines[0]}, '{last.name}' holds "
        f"{quote(last.cells[0])}. Write the values as plain numbers, or give {origin.options.spell('separator')} "
        "if the columns were not told apart."
    )
