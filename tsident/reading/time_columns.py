"""Which columns tell the time, and the time that they give each row.

Dates come first, then a year beside a month or quarter, then numbers under a name such as "t", then a column that
merely counts the rows.
"""

import re
from collections.abc import Sequence

import numpy as np

from tsident.errors import InputError
from tsident.reading import cells, date_spellings
from tsident.reading.axis import DAY
from tsident.reading.cells import Kind, stem
from tsident.reading.date_order import read_dates
from tsident.reading.date_parts import join_parts
from tsident.reading.grid import quote, spread
from tsident.reading.number_spellings import FLAG, is_missing
from tsident.reading.numeric_times import counts_steadily, from_numbers, keeps_time
from tsident.reading.row_times import Times
from tsident.reading.table import Column, Table
from tsident.reading.yearless import read_yearless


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
    if value_column is not None:
        # Tables that stand side by side each have their own dates, under the same name.
        to_the_left = {column.name: column for column in table.columns[: table.columns.index(value_column)]}
        columns = [column for column in columns if to_the_left.get(column.name, column) is column]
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
        return _from_month_and_day(columns)
    used, texts = parts
    moments, notes = read_dates(list(texts.values()), [table.lines[row] for row in texts], used[1].name, table.origin)
    if stem(used[1].name) not in cells.TIME_NAMES:
        notes.append(f"Took the dates from {', '.join(column.name for column in used)}, starting with the year.")
    return Times(used, np.array(list(texts)), moments, notes=tuple(notes))


def _from_month_and_day(columns: list[Column]) -> Times | None:
    used = (*_named(columns, cells.MONTH)[:1], *_named(columns, cells.DAY)[:1])
    if len(used) < 2:
        return None
    return _without_a_year(
        used, [f"{month}/{day}" for month, day in zip(used[0].cells, used[1].cells, strict=True)], "mdy"
    )


def _from_a_named_column(table: Table, columns: list[Column]) -> Times | None:
    for column in _named(columns, cells.DATE) + _named(columns, cells.YEAR) + _named(columns, cells.TIME_NAMES):
        spelled = column.kind is Kind.TEXT and re.search(r"\d\D+\d", column.cells[0])
        if spelled or (column.kind is Kind.NUMBER and keeps_time(table, column)):
            return _from_column(table, column, columns)
    yearless = (_without_a_year((column,), column.cells) for column in columns if column.kind is Kind.TEXT)
    return next(filter(None, yearless), None)


def _from_a_counter(table: Table, columns: list[Column]) -> Times | None:
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    for column in columns:
        eligible = column is table.columns[0] or stem(column.name) in cells.ROW_NUMBER
        if eligible and column in numeric and len(numeric) > 1 and counts_steadily(table, column):
            return _from_column(table, column, columns)
    return None


def _without_a_year(used: tuple[Column, ...], texts: Sequence[str], order: str | None = None) -> Times | None:
    moments = read_yearless(texts, order)
    if moments is None:
        return None
    first = moments[0].astype("datetime64[D]")
    note = f"The dates name no full year, so one was made up: {quote(texts[0])} is shown as {first}."
    return Times(used, np.arange(moments.size), moments, notes=(note,))


def _is_clock(column: Column) -> bool:
    return all(date_spellings.is_clock_time(cell) for cell in spread(column.cells) if cell)


def _tells_the_hour(column: Column) -> bool:
    if column.kind is Kind.NUMBER:
        return stem(column.name) in cells.HOUR
    return column.kind is Kind.DATE and _is_clock(column)


def _from_column(table: Table, column: Column, others: list[Column]) -> Times:
    options = table.origin.options
    if column.kind is Kind.NUMBER and not options.date_format:
        return from_numbers(table, column)
    yearless = None if options.date_format else _without_a_year((column,), column.cells, options.date_order)
    if yearless is not None:
        return yearless
    rows = np.array([row for row, cell in enumerate(column.cells) if not is_missing(cell)], dtype=np.int64)
    if rows.size == 0:
        raise InputError(f"{table.origin.name}: column '{column.name}' is empty. Check {options.spell('date_column')}.")
    texts = [column.cells[row] for row in rows]
    texts = [text if text[-1].isdecimal() else FLAG.sub("", text) for text in texts]
    if all(map(_is_split_year, texts)):
        return Times((column,), rows, np.array([text[:4] for text in texts], dtype=float), years=True)

    used = [column]
    clock = next(filter(_tells_the_hour, others), None)
    if clock and len(set(texts)) < len(texts) and not _is_clock(column):
        minutes = ":00" if clock.kind is Kind.NUMBER else ""
        texts = [f"{text} {clock.cells[row]}{minutes}" for text, row in zip(texts, rows, strict=True)]
        used.append(clock)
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
