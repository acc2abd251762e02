"""Which columns tell the time, and the time that they give each row.

Dates come first, then a year beside a month or quarter, then numbers under a name such as "t", then a column that
merely counts the rows.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading import cells, date_spellings
from tsident.reading.axis import DAY
from tsident.reading.cells import Kind, stem
from tsident.reading.date_order import read_dates
from tsident.reading.date_parts import join_parts
from tsident.reading.grid import quote, spread
from tsident.reading.number_spellings import is_missing
from tsident.reading.table import Column, Table
from tsident.reading.yearless import read_yearless


@dataclass(frozen=True)
class Times:
    columns: tuple[Column, ...]
    rows: Ints  # those that have a time
    values: NDArray  # datetime64 or floats, one for each of `rows`
    years: bool = False
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.columns[0].name

    @property
    def dated(self) -> bool:
        return self.values.dtype.kind == "M"

    def shown(self, index: int) -> str:
        """One time as the file wrote it."""
        return quote(" ".join(column.cells[self.rows[index]] for column in self.columns))

    def only(self, indices: Ints, *notes: str) -> "Times":
        return replace(self, rows=self.rows[indices], values=self.values[indices], notes=(*self.notes, *notes))


def find_times(table: Table, value_column: Column | None) -> Times | None:
    options = table.origin.options
    columns = [column for column in table.columns if column is not value_column and column.kind is not Kind.MISSING]
    if options.date_column is not None:
        if options.date_column.lower() == "none":
            return None
        return _from_column(table, table.column(options.date_column), columns)
    if len(table.columns) == 1 or not columns:
        return None
    if table.transposed:
        return _from_column(table, table.columns[0], [])
    for find in (_from_dates, _from_parts, _from_a_named_column, _from_a_counter):
        times = find(table, columns)
        if times is not None:
            return times
    return None


def _named(columns: list[Column], names: frozenset[str]) -> list[Column]:
    return [column for column in columns if stem(column.name) in names]


def _from_dates(table: Table, columns: list[Column]) -> Times | None:
    named = _named(columns, cells.TIME_NAMES)
    dated = [column for column in columns if column.kind is Kind.DATE]
    dated.sort(key=lambda column: (_is_clock(column), len(set(column.cells)) == 1, column not in named))
    # One date all the way down is when the file was made, unless clock times go with it.
    if dated and (len(set(dated[0].cells)) > 1 or dated[0] in named or len(dated) > 1):
        return _from_column(table, dated[0], columns)
    if table.origin.options.date_format:
        return _from_column(table, (named or columns)[0], columns)
    return None


def _from_parts(table: Table, columns: list[Column]) -> Times | None:
    parts = join_parts(columns)
    if parts is None:
        return None
    used, texts = parts
    moments, notes = read_dates(list(texts.values()), [table.lines[row] for row in texts], used[1].name, table.origin)
    if stem(used[1].name) not in cells.TIME_NAMES:
        notes.append(f"Took the dates from {', '.join(column.name for column in used)}, starting with the year.")
    return Times(used, np.array(list(texts)), moments, notes=tuple(notes))


def _from_a_named_column(table: Table, columns: list[Column]) -> Times | None:
    for column in _named(columns, cells.DATE) + _named(columns, cells.YEAR) + _named(columns, cells.TIME_NAMES):
        spelled = column.kind is Kind.TEXT and re.search(r"\d\D+\d", column.cells[0])
        if spelled or (column.kind is Kind.NUMBER and _keeps_time(table, column)):
            return _from_column(table, column, columns)
    yearless = (_without_a_year(column) for column in columns if column.kind is Kind.TEXT)
    return next(filter(None, yearless), None)


def _from_a_counter(table: Table, columns: list[Column]) -> Times | None:
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    for column in columns:
        eligible = column is table.columns[0] or stem(column.name) in cells.ROW_NUMBER
        if eligible and column in numeric and len(numeric) > 1 and _counts(table, column):
            return _from_column(table, column, columns)
    return None


def _without_a_year(column: Column) -> Times | None:
    moments = read_yearless(list(column.cells))
    if moments is None:
        return None
    first = moments[0].astype("datetime64[D]")
    note = f"The dates name no full year, so one was made up: {quote(column.cells[0])} is shown as {first}."
    return Times((column,), np.arange(moments.size), moments, notes=(note,))


def counts_rows(column: Column) -> bool:
    """Whether this is R's or pandas' index, which is never the series."""
    whole = all(cell.isdecimal() for cell in column.cells)
    if not whole or not (stem(column.name) in cells.ROW_NUMBER or not column.named):
        return False
    return len(set(column.cells)) == len(column.cells) and _mostly_unit_steps(np.sort(np.array(column.cells, float)))


def _mostly_unit_steps(values: Floats) -> bool:
    return values.size > 1 and np.mean(np.abs(np.diff(values)) == 1) >= 0.7


def _is_clock(column: Column) -> bool:
    return all(date_spellings.is_clock_time(cell) for cell in spread(column.cells) if cell)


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


def _keeps_time(table: Table, column: Column) -> bool:
    """A column named "time" may hold durations, and one named "month" may go round from 1 to 12."""
    values = _present(table, column)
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


def _counts(table: Table, column: Column) -> bool:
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


def _from_column(table: Table, column: Column, others: list[Column]) -> Times:
    options = table.origin.options
    if column.kind is Kind.NUMBER and not options.date_format:
        return _from_numbers(table, column)
    yearless = None if options.date_format else _without_a_year(column)
    if yearless is not None:
        return yearless
    rows = np.array([row for row, cell in enumerate(column.cells) if not is_missing(cell)], dtype=np.int64)
    if rows.size == 0:
        raise InputError(f"{table.origin.name}: column '{column.name}' is empty. Check {options.spell('date_column')}.")
    used, texts = [column], [column.cells[row] for row in rows]
    if all(map(_is_split_year, texts)):
        return Times((column,), rows, np.array([text[:4] for text in texts], dtype=float), years=True)
    if len(set(texts)) < len(texts) and not _is_clock(column):
        for other in others:
            if other.kind is Kind.DATE and _is_clock(other):
                texts = [f"{text} {other.cells[row]}" for text, row in zip(texts, rows, strict=True)]
            elif other.kind is Kind.NUMBER and stem(other.name) in cells.HOUR:
                texts = [f"{text} {other.cells[row]}:00" for text, row in zip(texts, rows, strict=True)]
            else:
                continue
            used.append(other)
            break
    moments, notes = read_dates(texts, [table.lines[row] for row in rows], column.name, table.origin)
    if _is_clock(column):
        midnights = np.cumsum(np.diff(moments.astype(np.int64), prepend=0) < -DAY // 2)
        moments = moments + midnights * np.timedelta64(1, "D")
    if any(other.kind is Kind.DATE and other not in used for other in others) and options.date_column is None:
        notes.append(f"Took the dates from '{column.name}'; {options.spell('date_column')} chooses another column.")
    return Times(tuple(used), rows, moments, notes=tuple(notes))


def _is_split_year(text: str) -> bool:
    """A financial year or a season, such as 1999/00 or 2000-2001."""
    found = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    return found is not None and str(int(found[1]) + 1).endswith(found[2])


def _compact_dates(values: Floats) -> date_spellings.Moments | None:
    """Dates written 194901 or 19490131."""
    if (values % 1).any() or not (values.min() >= 150001 and values.max() <= 22001231):
        return None
    whole = values.astype(np.int64)
    whole = whole * 100 + 1 if whole.max() <= 220012 else whole
    moments, exists = date_spellings.assemble(whole // 10_000, whole // 100 % 100, whole % 100)
    return moments if exists.all() and whole.min() >= 15000101 else None


def _from_numbers(table: Table, column: Column) -> Times:
    values = _numbers(table, column)
    rows = np.flatnonzero(np.isfinite(values))
    values, word = values[rows], stem(column.name)
    low, high = values.min(), values.max()
    times = Times((column,), rows, values)

    def as_dates(milliseconds: Floats, what: str) -> Times:
        moments = np.round(milliseconds).astype(np.int64).astype("datetime64[ms]")
        return replace(times, values=moments, notes=(f"Read '{column.name}' as {what}.",))

    if (compact := _compact_dates(values)) is not None:
        return replace(times, values=compact)
    if word in cells.DATE | cells.MONTH and low > 3000 and high < 80_000:
        return as_dates(np.round((values - 25_569) * 86_400) * 1000, "a spreadsheet's day numbers, counted from 1900")
    unix = np.median(np.abs(values)) > 1e8 if word in cells.DATE | {"time"} else not column.named and low > 1e9
    if unix and high < 5e12:
        return as_dates(values * (1000 if np.abs(values).max() < 5e9 else 1), "Unix times")
    if word in cells.YEAR or (low >= cells.FIRST_YEAR and high <= cells.LAST_YEAR and word not in cells.ROW_NUMBER):
        # 1949.01 to 1949.12 are months, and 1949.1 to 1949.4 quarters, unless they run on evenly into the next year.
        hundredths = np.round(values % 1 * 100, 6)
        for scale, count in ((1, 12), (10, 4)):
            if values.size > 2 and np.isin(hundredths, scale * np.arange(1, count + 1)).all() and np.ptp(hundredths):
                months = (np.floor(values) - 1970) * 12 + (hundredths / scale - 1) * (12 // count)
                return replace(times, values=months.astype(np.int64).astype("datetime64[M]").astype("datetime64[ms]"))
        return replace(times, years=True)
    return times
