"""The time of each row, and the columns of numbers that tell it: counters, years, and dates written as numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading import cells, date_spellings
from tsident.reading.cells import Column, steps_by_one, whole_numbers
from tsident.reading.clocks import runs_one_way
from tsident.reading.grid import quote
from tsident.reading.number_spellings import is_missing
from tsident.reading.table import Table

_SPREADSHEET_1970 = 25_569  # the day number of 1 January 1970
_SPREADSHEET_DAYS = (3000, 80_000)  # 1908 to 2119; smaller numbers are years or counters
_LAST_UNIX_SECOND = 5e9  # in 2128; larger numbers are milliseconds


@dataclass(frozen=True)
class Times:
    """As the file gave them, before they are placed on an axis."""

    columns: tuple[Column, ...]
    rows: Ints  # those that have a time
    values: NDArray  # datetime64 or floats, one for each of `rows`
    years: bool = False
    notes: tuple[str, ...] = ()

    @property
    def dated(self) -> bool:
        return self.values.dtype.kind == "M"

    def shown(self, index: int) -> str:
        """One time as the file wrote it."""
        return quote(" ".join(column.cells[self.rows[index]] for column in self.columns))

    def where(self, index: int) -> str:
        return self.columns[0].where(self.rows[index])

    def refusal(self, index: int, cause: str) -> InputError:
        column = self.columns[0]
        place = column.origin.at(column.lines[self.rows[index]])
        return InputError(f"{place}: {self.shown(index)} in column '{column.name}' {cause}")

    def only(self, indices: Ints, *notes: str) -> "Times":
        return replace(self, rows=self.rows[indices], values=self.values[indices], notes=(*self.notes, *notes))


def counts_rows(column: Column) -> bool:
    """Whether this is R's or pandas' index, which is never the series."""
    numbers = whole_numbers(column.cells if column.word in cells.ROW_NUMBER or not column.named else [])
    return np.unique(numbers).size == numbers.size and steps_by_one(np.sort(numbers))


def _numbers(table: Table, column: Column) -> Floats:
    """With 1949.083 taken as a decimal whatever the rest of the file does, since no year is written 1949.083."""
    try:
        values = np.array(column.cells, dtype=float)
    except ValueError:
        return table.numbers(column)[0]
    return values if np.isfinite(values).all() else table.numbers(column)[0]


def tells_time(table: Table, column: Column, by_name: bool) -> bool:
    """A column named "time" may hold durations, and "month" may go round. Without such a name, more is asked."""
    try:
        values = _numbers(table, column)
    except InputError:
        if not by_name:
            return False
        # A fault matters only if the other cells show that this is the time.
        values = np.array([float(cell) for cell in column.cells if re.fullmatch(r"\d+(?:\.\d+)?", cell)] or [0])
    values = values[np.isfinite(values)]
    if by_name and (column.word in cells.DATE or (column.word in cells.YEAR and values.min() >= 1000)):
        return True
    steps = np.diff(values)
    goes_round = column.word in cells.CYCLIC and values.max() <= 53 and not runs_one_way(values)
    if goes_round or not steps.any():
        return False
    ordered = max(np.mean(steps > 0), np.mean(steps < 0))
    if by_name:
        mostly_distinct = np.unique(values).size >= 0.7 * values.size
        return runs_one_way(values) or (ordered >= 0.8 and mostly_distinct) or steps_by_one(np.sort(values))
    if steps.size < 2 or ordered < 0.9:
        return False
    even = np.mean(np.abs(steps / np.median(steps) - 1) < 0.15) >= 0.9
    may_be_time = _are_years(values) or not column.named or column.word in ("index", "second", "seconds")
    # Under no name, only times that keep a clock's minutes are told from large values that grow.
    on_the_minute = _are_unix_times(column, values) and not (values % 60).any()
    return steps_by_one(values) or has_compact_dates(column) or on_the_minute or bool(even and may_be_time)


def has_compact_dates(column: Column) -> bool:
    """Written 194901 or 19490131."""
    return all(cells.COMPACT_DATE.fullmatch(cell) or is_missing(cell) for cell in column.cells)


def _are_years(values: Floats) -> bool:
    return bool(values.min() >= cells.FIRST_YEAR and values.max() <= cells.LAST_YEAR)


def _are_unix_times(column: Column, values: Floats) -> bool:
    """Years away from 1970 under a name for time, and after 2001 under no name."""
    named = column.word in cells.DATE | {"time", "index"}
    far = np.median(np.abs(values)) > 1e8 if named else not column.named and values.min() > 1e9
    return bool(far and values.max() < 1000 * _LAST_UNIX_SECOND)


def from_numbers(table: Table, column: Column) -> Times:
    """A spreadsheet's day numbers, Unix times, years, or else a counter."""
    values = _numbers(table, column)
    rows = np.flatnonzero(np.isfinite(values))
    values, word = values[rows], column.word
    low, high = values.min(), values.max()
    times = Times((column,), rows, values)

    def as_dates(milliseconds: Floats, what: str) -> Times:
        moments = np.round(milliseconds).astype(np.int64).astype("datetime64[ms]")
        return replace(times, values=moments, notes=(f"Read '{column.name}' as {what}.",))

    if word in cells.DATE | cells.MONTH and _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
        seconds = np.round((values - _SPREADSHEET_1970) * 86_400)
        return as_dates(seconds * 1000, "a spreadsheet's day numbers, counted from 1900")
    if _are_unix_times(column, values):
        return as_dates(values * 1000 if np.abs(values).max() < _LAST_UNIX_SECOND else values, "Unix times")
    if word in cells.YEAR or (_are_years(values) and word not in cells.ROW_NUMBER):
        months = _months_after_the_point(values)
        return replace(times, years=True) if months is None else replace(times, values=months)
    return times


def _months_after_the_point(years: Floats) -> date_spellings.Moments | None:
    """1949.01 to 1949.12 are months, and 1949.1 to 1949.4 quarters, unless they run on evenly into the next year."""
    hundredths = np.round(years % 1 * 100, 6)
    for scale, count in ((1, 12), (10, 4)):
        if years.size > 2 and np.isin(hundredths, scale * np.arange(1, count + 1)).all() and np.ptp(hundredths):
            months = (np.floor(years) - 1970) * 12 + (hundredths / scale - 1) * (12 // count)
            return months.astype(np.int64).astype("datetime64[M]").astype("datetime64[ms]")
    return None
