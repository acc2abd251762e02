"""Which columns tell the time, and the time that they give each row.

Dates come first, then a year beside a month or quarter, then numbers under a name such as "t", then a column that
merely counts the rows.
"""

import re
from dataclasses import replace

import numpy as np

from tsident.errors import InputError
from tsident.reading import cells, date_spellings
from tsident.reading.axis import DAY
from tsident.reading.cells import Column, Kind
from tsident.reading.date_order import read_dates
from tsident.reading.date_parts import join_parts
from tsident.reading.grid import spread
from tsident.reading.number_spellings import FLAG, is_missing
from tsident.reading.numeric_times import Times, from_numbers, has_compact_dates, tells_time
from tsident.reading.table import Table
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
    column = _column_of_dates(table, columns)
    parts = None if column else join_parts(columns)
    if parts is not None:
        return _from_texts(*parts)
    column = column or _named_column(table, columns) or _counter(table, columns)
    return None if column is None else _from_column(table, column, columns)


def _named(columns: list[Column], names: frozenset[str]) -> list[Column]:
    return [column for column in columns if column.word in names]


def _column_of_dates(table: Table, columns: list[Column]) -> Column | None:
    named = _named(columns, cells.TIME_NAMES)
    dated = [column for column in columns if column.kind is Kind.DATE]
    dated.sort(key=lambda column: (_is_clock(column), len(set(column.cells)) == 1, column not in named))
    # One date all the way down is when the file was made, unless clock times go with it.
    if dated and (len(set(dated[0].cells)) > 1 or dated[0] in named or len(dated) > 1):
        return dated[0]
    return (named or columns)[0] if table.origin.options.date_format else None


def _named_column(table: Table, columns: list[Column]) -> Column | None:
    for column in _named(columns, cells.DATE) + _named(columns, cells.YEAR) + _named(columns, cells.TIME_NAMES):
        spelled = column.kind is Kind.TEXT and re.search(r"\d\D+\d", column.cells[0])
        if spelled or (column.kind is Kind.NUMBER and tells_time(table, column, by_name=True)):
            return column
    texts = (column for column in columns if column.kind is Kind.TEXT)
    return next((column for column in texts if read_yearless(column.cells, None) is not None), None)


def _counter(table: Table, columns: list[Column]) -> Column | None:
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    for column in columns:
        eligible = column is table.columns[0] or column.word in cells.ROW_NUMBER
        if eligible and column in numeric and len(numeric) > 1 and tells_time(table, column, by_name=False):
            return column
    return None


def _is_clock(column: Column) -> bool:
    return all(date_spellings.is_clock_time(cell) for cell in spread(column.cells) if cell)


def _from_column(table: Table, column: Column, others: list[Column]) -> Times:
    options = table.origin.options
    if column.kind is Kind.NUMBER and not (options.date_format or has_compact_dates(column)):
        return from_numbers(table, column)
    texts = {row: cell for row, cell in enumerate(column.cells) if not is_missing(cell)}
    if not texts:
        raise InputError(f"{table.origin.name}: column '{column.name}' is empty. Check {options.spell('date_column')}.")
    texts = {row: text if text[-1].isdecimal() else FLAG.sub("", text) for row, text in texts.items()}
    if column.kind is Kind.NUMBER:
        texts = {row: text.removesuffix(".0") for row, text in texts.items()}
    if all(map(_is_split_year, texts.values())):
        return Times((column,), np.array(list(texts)), np.array([float(t[:4]) for t in texts.values()]), years=True)

    used = [column]
    hours = [other for other in _named(others, cells.HOUR) if other.kind is Kind.NUMBER]
    clocks = [other for other in others if other.kind is Kind.DATE and _is_clock(other)] + hours
    if clocks and len(set(texts.values())) < len(texts) and not _is_clock(column):
        minutes = ":00" if clocks[0].kind is Kind.NUMBER else ""
        texts = {row: f"{text} {clocks[0].cells[row]}{minutes}" for row, text in texts.items()}
        used.append(clocks[0])
    times = _from_texts(tuple(used), texts)
    if _is_clock(column):
        midnights = np.cumsum(np.diff(times.values.astype(np.int64), prepend=0) < -DAY // 2)
        times = replace(times, values=times.values + midnights * np.timedelta64(1, "D"))
    if any(other.kind is Kind.DATE and other not in used for other in others) and options.date_column is None:
        note = f"Took the dates from '{column.name}'; {options.spell('date_column')} chooses another column."
        return replace(times, notes=(*times.notes, note))
    return times


def _from_texts(used: tuple[Column, ...], texts: dict[int, str]) -> Times:
    """`texts` holds the date of each row that has one, put together from the `used` columns."""
    joined = replace(used[0], cells=list(texts.values()), lines=[used[0].lines[row] for row in texts])
    moments, notes = read_dates(joined)
    if len(used) > 1 and used[1].word not in cells.TIME_NAMES:
        notes.append(f"Took the dates from {', '.join(column.name for column in used)}.")
    return Times(used, np.array(list(texts)), moments, notes=tuple(notes))


def _is_split_year(text: str) -> bool:
    """A financial year or a season, such as 1999/00 or 2000-2001."""
    found = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    return found is not None and str(int(found[1]) + 1).endswith(found[2])
