"""Columns of numbers that tell the time: counters, years, and dates written as numbers."""

import re
from dataclasses import replace

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import cells, date_spellings
from tsident.reading.cells import stem
from tsident.reading.row_times import Times
from tsident.reading.table import Column, Table

_SPREADSHEET_1970 = 25_569  # the day number of 1 January 1970
_SPREADSHEET_DAYS = (3000, 80_000)  # 1908 to 2119; smaller numbers are years or counters
_LAST_UNIX_SECOND = 5e9  # in 2128; larger numbers are milliseconds


def counts_rows(column: Column) -> bool:
    """Whether this is R's or pandas' index, which is never the series."""
    whole = all(cell.isdecimal() for cell in column.cells)
    if not whole or not (stem(column.name) in cells.ROW_NUMBER or not column.named):
        return False
    return len(set(column.cells)) == len(column.cells) and _mostly_unit_steps(np.sort(np.array(column.cells, float)))


def _mostly_unit_steps(values: Floats) -> bool:
    return values.size > 1 and np.mean(np.abs(np.diff(values)) == 1) >= 0.7


def _numbers(table: Table, column: Column) -> Floats:
    """With 1949.083 taken as a decimal whatever the rest of the file does, since no year is written 1949.083."""
    try:
        values = np.array(column.cells, dtype=float)
    except ValueError:
        return table.numbers(column)[0]
    return values if np.isfinite(values).all() else table.numbers(column)[0]


def _present(table: Table, column: Column) -> Floats:
    values = _numbers(table, column)
    return values[np.isfinite(values)]


def keeps_time(table: Table, column: Column) -> bool:
    """A column named "time" may hold durations, and one named "month" may go round from 1 to 12."""
    try:
        values = _present(table, column)
    except InputError:
        # A fault matters only if the other cells show that this is the time.
        values = np.array([float(cell) for cell in column.cells if re.fullmatch(r"\d+(?:\.\d+)?", cell)] or [0])
    if stem(column.name) in cells.DATE or (stem(column.name) in cells.YEAR and values.min() >= 1000):
        return True
    steps = np.diff(values)
    if steps.any() and ((steps >= 0).all() or (steps <= 0).all()):
        return True
    if _goes_round(column, values):
        return False
    ordered = steps.size > 0 and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8
    return bool((ordered and np.unique(values).size >= 0.7 * values.size) or _mostly_unit_steps(np.sort(values)))


def _goes_round(column: Column, values: Floats) -> bool:
    steps = np.diff(values)
    return bool(
        stem(column.name) in cells.CYCLIC and values.max() <= 53 and steps.min(initial=0) < 0 < steps.max(initial=0)
    )


def counts_steadily(table: Table, column: Column) -> bool:
    try:
        values = _present(table, column)
    except InputError:
        return False
    steps = np.diff(values)
    if steps.size < 2 or _goes_round(column, values) or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.9:
        return False
    even = np.mean(np.abs(steps / np.median(steps) - 1) < 0.15) >= 0.9
    looks_like_years = bool(values.min() >= cells.FIRST_YEAR and values.max() <= cells.LAST_YEAR)
    compact = _compact_dates(values) is not None
    may_be_time = looks_like_years or not column.named or stem(column.name) in ("second", "seconds")
    return _mostly_unit_steps(values) or compact or bool(even and may_be_time)


def _compact_dates(values: Floats) -> date_spellings.Moments | None:
    """Dates written 194901 or 19490131."""
    if (values % 1).any() or not (values.min() >= 150001 and values.max() <= 22001231):
        return None
    whole = values.astype(np.int64)
    whole = whole * 100 + 1 if whole.max() <= 220012 else whole
    moments, exists = date_spellings.assemble(whole // 10_000, whole // 100 % 100, whole % 100)
    return moments if exists.all() and whole.min() >= 15000101 else None


def from_numbers(table: Table, column: Column) -> Times:
    """Compact dates, a spreadsheet's day numbers, Unix times, years, or else a counter."""
    values = _numbers(table, column)
    rows = np.flatnonzero(np.isfinite(values))
    values, word = values[rows], stem(column.name)
    low, high = values.min(), values.max()
    times = Times((column,), rows, values)

    def as_dates(milliseconds: Floats, what: str) -> Times:
        moments = np.round(milliseconds).astype(np.int64).astype("datetime64[ms]")
        return replace(times, values=moments, notes=(f"Read '{column.name}' as {what}.",))

    compact = _compact_dates(values)
    if compact is not None:
        return replace(times, values=compact)
    if word in cells.DATE | cells.MONTH and _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
        seconds = np.round((values - _SPREADSHEET_1970) * 86_400)
        return as_dates(seconds * 1000, "a spreadsheet's day numbers, counted from 1900")
    if _are_unix_times(column, values):
        in_seconds = np.abs(values).max() < _LAST_UNIX_SECOND
        return as_dates(values * 1000 if in_seconds else values, "Unix times")
    if word in cells.YEAR or (cells.FIRST_YEAR <= low <= high <= cells.LAST_YEAR and word not in cells.ROW_NUMBER):
        months = _months_after_the_point(values)
        return replace(times, years=True) if months is None else replace(times, values=months)
    return times


def _are_unix_times(column: Column, values: Floats) -> bool:
    """Seconds or milliseconds: years away from 1970 under a name for time, and after 2001 under no name."""
    if values.max() > 1000 * _LAST_UNIX_SECOND:
        return False
    if stem(column.name) in cells.DATE | {"time"}:
        return bool(np.median(np.abs(values)) > 1e8)
    return bool(not column.named and values.min() > 1e9)


def _months_after_the_point(years: Floats) -> date_spellings.Moments | None:
    """1949.01 to 1949.12 are months, and 1949.1 to 1949.4 quarters, unless they run on evenly into the next year."""
    hundredths = np.round(years % 1 * 100, 6)
    for scale, count in ((1, 12), (10, 4)):
        if years.size > 2 and np.isin(hundredths, scale * np.arange(1, count + 1)).all() and np.ptp(hundredths):
            months = (np.floor(years) - 1970) * 12 + (hundredths / scale - 1) * (12 // count)
            return months.astype(np.int64).astype("datetime64[M]").astype("datetime64[ms]")
    return None
