"""One series from a file: its values on a regular axis, and a note of every choice made on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import cells
from tsident.reading.axis import TimeAxis
from tsident.reading.cells import Column, Kind
from tsident.reading.grid import counted, quote, spread
from tsident.reading.numeric_times import counts_rows
from tsident.reading.options import SPACES, ReadOptions
from tsident.reading.placement import Timeline, arrange
from tsident.reading.table import Table, read_table
from tsident.reading.time_columns import find_times


@dataclass(frozen=True, eq=False)
class Observed:
    values: Floats  # (n,), oldest first, NaN for a gap; alone, its first and last are never gaps
    name: str
    axis: TimeAxis
    source: str
    notes: tuple[str, ...]  # sentences to show the user
    _timeline: Timeline = field(repr=False)
    _column: Column = field(repr=False)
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
        row = self._timeline.rows[self._offset + index]
        where = self._column.origin.at(self._column.lines[row]) if row >= 0 else self._column.origin.name
        return where if self.axis.kind == "none" else f"{where} ({self.axis.label(index)})"


def read_series(
    source: Path | str, column: str | None = None, options: ReadOptions | None = None, beside: Sequence[str] = ()
) -> Observed:
    """The series in a file, or on standard input if `source` is "-".

    `column` is a name, a number from 1, a row's label, or "all" for one series that runs along each line.
    `beside` are columns to be modelled with it. The series spans the times at which any of them has a value.
    """
    column = None if column is None else str(column)
    table = read_table(source, options, column)
    # "all" has done its work once the table is a single series.
    single = len(table.columns) == 1 or table.names == ["date", "value"]
    chosen = None if column is None or (table.origin.wanted == "all" and single) else table.column(column)
    times = find_times(table, chosen)
    notes = list(table.notes)
    if chosen is None:
        chosen = _only_choice(table, times.columns if times else ())
        if len(table.columns) > 1:
            named = f"column '{chosen.name}'" if chosen.named else chosen.name
            notes.append(f"Read {named}, the only one that can be the series.")
        elif chosen.word in cells.TIME_NAMES:
            notes.append(f"The file's only column is '{chosen.name}', so that was read as the series.")

    timeline = arrange(table, times, chosen)
    values, number_notes = timeline.values(chosen)
    present = np.flatnonzero(~np.isnan(values))
    if present.size == 0:
        raise InputError(f"{table.origin.name}: '{chosen.name}' has no values. Check the export, or choose another.")
    for name in beside:
        present = np.union1d(present, np.flatnonzero(~np.isnan(timeline.values(table.column(name))[0])))
    start, stop = int(present[0]), int(present[-1]) + 1
    notes += [*timeline.notes, *number_notes, *_gap_notes(timeline, chosen, values, start, stop)]

    options = table.origin.options
    if not chosen.named and options.header is None and _starts_with_a_name(chosen, values):
        cure = options.spell("header", "true" if options.in_config else None)
        notes.append(f"Read the opening {chosen.cells[0]} as a value. If it is a name or a count, give {cure}.")
    axis = timeline.axis.window(start, stop)
    return Observed(values[start:stop], chosen.name, axis, table.origin.name, tuple(notes), timeline, chosen, start)


def _gap_notes(timeline: Timeline, column: Column, values: Floats, start: int, stop: int) -> Iterator[str]:
    for count, end in ((start, "start"), (len(values) - stop, "end")):
        if count:
            yield f"Left out {counted(count, 'missing value')} at the {end}."
    listed_empty = np.isnan(values) & (timeline.rows >= 0)
    rows = timeline.rows[start:stop][listed_empty[start:stop]]
    if rows.size:
        where = column.where(rows[0])
        many = f"{rows.size} missing values are gaps (the first is on {where})."
        yield f"1 missing value is a gap ({where})." if rows.size == 1 else many


def _starts_with_a_name(column: Column, values: Floats) -> bool:
    """pandas names a column 0, people name one 2020, and some programs open with the number of values."""
    first, rest = column.cells[0], values[1:][~np.isnan(values[1:])]
    if not first.isdecimal() or rest.size < 3 or float(first) != values[0]:
        return False
    far = not rest.min() - np.ptp(rest) <= values[0] <= rest.max() + np.ptp(rest)
    return bool(far or values[0] == values.size - 1 or (first == "0" and (rest % 1).all()))


def _only_choice(table: Table, time_columns: tuple[Column, ...]) -> Column:
    origin = table.origin
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER and column not in time_columns]
    bookkeeping = cells.TIME_NAMES | cells.ROW_NUMBER
    choices = [column for column in numeric if not (column is table.columns[0] and counts_rows(column))] or numeric
    choices = [column for column in choices if column.word not in bookkeeping] or choices
    if len(choices) == 1:
        # Row numbers are no substitute for a series whose cells could not be read.
        unread = [c for c in table.columns if c.kind in (Kind.TEXT, Kind.MISSING)]
        if not (unread and (counts_rows(choices[0]) or choices[0].word in bookkeeping)):
            return choices[0]
        choices = []
    if choices:
        raise _several_choices(table, choices)
    last = table.columns[-1]
    raise InputError(
        f"{origin.name} has no column of values: on {last.where(0)}, '{last.name}' holds "
        f"{quote(last.cells[0])}. Write the values as plain numbers, or give {origin.options.spell('separator')} "
        "if the columns were not told apart."
    )


def _several_choices(table: Table, choices: list[Column]) -> InputError:
    options = table.origin.options
    names = ", ".join(column.name for column in choices[:20]) + (", ..." if len(choices) > 20 else "")
    message = (
        f"{table.origin.name} has {len(choices)} {'rows' if table.transposed else 'columns'} of numbers: {names}. "
        f"Choose one, by name{'' if table.transposed else ' or number'}, with {options.spell('column')}."
    )
    only_numbers = len(choices) == len(table.columns)
    could_be_groups = table.origin.separator == SPACES and all(len(c) == 3 for c in spread(table.columns[-1].cells))
    if only_numbers and sum(column.named for column in choices) < 2:
        message += f" {options.if_wrapped}"
    if only_numbers and could_be_groups:
        message += f" If each line is one number, with spaces in it, give {options.spell('separator', 'none')}."
    return InputError(message)
