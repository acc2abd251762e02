"""A date spread over several columns: a year beside a month, quarter, week or day, perhaps with an hour.

Their names tell which is which. Where those say nothing, their values do: a part goes round once as the year turns.
"""

import calendar
import re
from functools import partial
from itertools import pairwise

import numpy as np

from tsident.arrays import Floats
from tsident.reading import cells
from tsident.reading.cells import Column, Kind, is_year, whole_numbers
from tsident.reading.date_spellings import month_number
from tsident.reading.grid import spread
from tsident.reading.number_spellings import is_missing
from tsident.reading.yearless import read_yearless

# The parts of a year, by the letter that marks each in a date such as 2024-W05, and the last number of each.
_MONTH, _QUARTER, _WEEK, _DAY = "", "Q", "W", "D"
_LAST = {_QUARTER: (4,), _MONTH: (12,), _WEEK: (52, 53), _DAY: (365, 366)}

Parts = tuple[str, list[Column]]  # the letter of the second; then the year, that part, and any day and hour


def join_parts(columns: list[Column]) -> tuple[tuple[Column, ...], dict[int, str]] | None:
    """The columns that make up the date, and its text for each row that has one."""
    found = _by_name(columns) or _by_value(columns)
    if found is None:
        return _month_and_day(columns)
    letter, (year, part, *finer) = found
    day = finer.pop(0) if finer and letter == _MONTH else None

    texts, this_year = {}, ""
    for row, cell in enumerate(part.cells):
        # Tables often give the year only where it changes.
        this_year = re.sub(r"^FY ?|(?<=\d{4})(?:\.0|[-/]\d+)$", "", year.cells[row]) or this_year
        if is_missing(cell):
            continue
        number = cell.removesuffix(".0")
        texts[row] = f"{this_year}-{letter}{number}" if number.isdecimal() else f"{this_year}-{number}"
        if day:
            texts[row] += "-" + day.cells[row].removesuffix(".0")
        if finer:
            hour, minute, *_ = ":".join([*(column.cells[row].removesuffix(".0") for column in finer), "0"]).split(":")
            texts[row] += f" {hour}:{minute:0>2}"
    return (tuple(found[1]), texts) if texts else None


def _find(columns: list[Column], names: frozenset[str]) -> Column | None:
    return next((column for column in columns if column.word in names), None)


def _month_and_day(columns: list[Column]) -> tuple[tuple[Column, ...], dict[int, str]] | None:
    month, day = _find(columns, cells.MONTH), _find(columns, cells.DAY)
    if not month or not day:
        return None
    names = {str(number): name for number, name in enumerate(calendar.month_abbr)}
    texts = [f"{names.get(m.lstrip('0'), m)} {d}" for m, d in zip(month.cells, day.cells, strict=True)]
    return None if read_yearless(texts, "mdy") is None else ((month, day), dict(enumerate(texts)))


def _by_name(columns: list[Column]) -> Parts | None:
    find = partial(_find, columns)
    month = find(cells.MONTH) or next((c for c in columns if all(map(month_number, spread(c.cells)))), None)
    year = find(cells.YEAR)
    if month and not year:
        year = next((c for c in columns if not c.named and all(map(is_year, c.cells))), None)
    if not year:
        return None
    day, hour, minute = find(cells.DAY), find(cells.HOUR), find(cells.MINUTE)
    clock = [column for column in (hour, minute) if column] if hour else []
    if month and day and day.kind is Kind.NUMBER:
        return _MONTH, [year, month, day, *clock]
    days = whole_numbers(day.cells if day and not month else [])
    outruns_a_month = days.size > 0 and (days.max() > 31 or (np.diff(days) > 0).all())
    day_of_year = find(cells.DAY_OF_YEAR) or (day if outruns_a_month else None)
    # Once a year, a day is when something happened, such as the first frost.
    if day_of_year and len(set(year.cells)) < len(year.cells) / 2:
        return _DAY, [year, day_of_year, *clock]
    for letter, part in ((_WEEK, find(cells.WEEK)), (_MONTH, month), (_QUARTER, find(cells.QUARTER))):
        if part:
            return letter, [year, part]
    period = find(frozenset({"period"}))
    if not period:
        return None
    # Bare period numbers are months or quarters only if they go that far and no further.
    numbers = set(whole_numbers(period.cells).tolist())
    if numbers == {1, 2, 3, 4}:
        return _QUARTER, [year, period]
    return (_MONTH, [year, period]) if period.kind is not Kind.NUMBER or max(numbers, default=0) == 12 else None


def _by_value(columns: list[Column]) -> Parts | None:
    for index, (year, part) in enumerate(pairwise(columns[:6])):
        if not all(map(is_year, spread(year.cells))):
            continue
        years, numbers = whole_numbers(year.cells), whole_numbers(part.cells)
        if min(years.size, numbers.size) < 3 or np.ptp(years) > years.size / 2:
            continue
        # Finer parts are taken for as long as rows share a time: day, hour and minute.
        parts, times = [year, part], years * 1000 + numbers
        for column in columns[index + 2 : index + 5]:
            finer = whole_numbers(column.cells)
            if np.mean(np.diff(times) == 0) < 0.4 or not finer.size or finer.max() > 59:
                break
            parts, times = [*parts, column], times * 100 + finer
        letter = _part_of_year(years, numbers)
        way = np.sign(np.diff(times))
        if letter is not None and abs(way.mean()) > 0.9 and (len(parts) == 2 or letter in (_MONTH, _DAY)):
            return letter, parts
    return None


def _part_of_year(years: Floats, numbers: Floats) -> str | None:
    """What the numbers count, if they mostly step by one and end each year on that part's last."""
    steps = np.abs(np.diff(numbers))[np.diff(years) == 0]
    if numbers.min() < 1 or np.count_nonzero(steps == 1) < 0.6 * np.count_nonzero(steps):
        return None
    if np.ptp(years):
        return next((letter for letter, last in _LAST.items() if numbers.max() in last), None)
    if numbers.max() <= 12:
        return _MONTH
    return _DAY if 53 < numbers.max() <= 366 else None
