"""Tables whose time runs across: a series to a row under a header of dates, or a calendar with a year to a row."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tsident.errors import InputError
from tsident.reading.cells import Kind, column_kind, fold, has_data, is_time, is_year
from tsident.reading.date_spellings import month_number
from tsident.reading.grid import Grid, counted

# As the World Bank's DataBank, R and the FAO head a year's column: 1990 [YR1990], X1990, Y1990.
_DECORATED_YEAR = re.compile(r"[XYF]?(\d{4})(?: \[YR\d{4}\])?")
_HEADER_WITHIN = 30  # rows of the top


def series_to_a_row(grid: Grid, column: str | None) -> Grid | None:
    """The transposed table, if a header of times stands over labelled rows and `column` is not one of the times."""
    if grid.names is not None:
        grid = replace(grid, rows=[grid.names, *grid.rows], lines=[0, *grid.lines])
    top = next((i for i, row in enumerate(grid.rows[:_HEADER_WITHIN]) if _times_in(row)), None)
    if top is None or grid.origin.options.header is False or column in grid.rows[top]:
        return None
    header, times = grid.rows[top], _times_in(grid.rows[top])
    start = min(times)
    below = [i for i in range(top + 1, len(grid.rows)) if any(grid.rows[i])]
    series = [i for i in below if has_data(grid.rows[i][start:])]
    if not series or _times_in(grid.rows[series[0]]) or not _are_series([grid.rows[i] for i in series], start):
        return None

    for i in series:
        row = grid.rows[i]
        if any(row[len(header) :]) or (grid.origin.is_spaced and len(row) != len(header)):
            raise InputError(
                f"{grid.origin.at(grid.lines[i])} has {counted(len(row), 'cell')} under a header of {len(header)}. "
                "Quote any label that holds the separator, and write NA for an empty cell."
            )
    labels = [grid.rows[i][:start] for i in series]
    rows = [[time, *("".join(grid.rows[i][j : j + 1]) for i in series)] for j, time in times.items()]
    grid = grid.noting_skipped([i for i in range(top) if any(grid.rows[i])], "above")
    grid = grid.noting_skipped([i for i in below if i > series[-1]], "below")
    return replace(
        grid.noting("Read the table across: its header holds the times."),
        rows=rows,
        lines=[grid.lines[top]] * len(rows),
        names=["date", *_row_names(labels)],
        row_labels=tuple((grid.lines[i], label) for i, label in zip(series, labels, strict=True)),
    )


def _times_in(row: list[str]) -> dict[int, str]:
    """The times by their columns, if the row lists three or more, and has no other numbers among or after them."""
    cells = [_DECORATED_YEAR.sub(r"\1", cell) if _DECORATED_YEAR.fullmatch(cell) else cell for cell in row]
    times = {i: cell for i, cell in enumerate(cells) if is_time(cell)}
    if len(set(times.values())) < 3 or any(has_data([cell]) for i, cell in enumerate(cells) if i not in times):
        return {}
    numbers = [int(cell) for cell in times.values() if cell.isdecimal()]
    if len(numbers) < len(times):
        # Annual figures may stand beside the quarters or months that they sum up.
        return {i: cell for i, cell in times.items() if not is_year(cell)}
    steps = np.diff(numbers)
    labelled = min(times) > 0 and ((steps > 0).all() or (steps < 0).all())
    return times if labelled or np.median(np.abs(steps)) == 1 == np.abs(np.sign(steps).mean()) else {}


def _are_series(rows: list[list[str]], start: int) -> bool:
    """Rows labelled with dates, months or a count are the time themselves, and each column is a series."""
    if column_kind([cell for row in rows[:20] for cell in row[start:]]) is not Kind.NUMBER:
        return False
    if len(rows) == 1:
        return True
    named = any(column_kind([row[i] for row in rows]) is Kind.TEXT for i in range(start))
    return named and not periods([row[0] for row in rows]) and column_kind([row[0] for row in rows]) is not Kind.DATE


def _row_names(labels: list[list[str]]) -> list[str]:
    """The first of the labels that tells the rows apart, or else all those that vary."""
    columns = [column for column in zip(*labels, strict=True) if any(column)]
    for column in columns:
        if len(set(column)) == len(column):
            return list(column)
    varying = [column for column in columns if len(set(column)) > 1] or columns[:1]
    return [", ".join(column[i] for column in varying) or "value" for i in range(len(labels))]


def periods(names: list[str]) -> list[str]:
    """M1 to M12 or Q1 to Q4 in the order of the names, if these open with a whole year from any month or quarter."""
    quarters = {f"q{number}": number for number in range(1, 5)}
    for letter, count, numbers in (
        ("M", 12, [month_number(name) for name in names[:12]]),
        ("Q", 4, [quarters.get(fold(name).replace("qtr", "q")) for name in names[:4]]),
    ):
        if numbers and numbers[0] and numbers == [(numbers[0] + i - 1) % count + 1 for i in range(count)]:
            return [f"{letter}{number}" for number in numbers]
    return []


def unfold_calendar(grid: Grid, column: str | None) -> Grid | None:
    """Years down the side and months or quarters along the top, as R prints a series, or the other way round."""
    grid = grid.only([i for i, row in enumerate(grid.rows) if any(row)])
    names, side = grid.names or [], [row[0] for row in grid.rows]
    if column is not None and fold(column) in map(fold, names):
        return None
    # R gives the column of years no name.
    top = names if periods(names) or _are_years(names) else names[1:]
    across = periods(top) or _unnamed_periods(grid, column)
    down = periods(side)
    if across and _are_years(side):
        _refuse_uneven_years(grid, len(across))
        places = [(_dated(year, period), i, j) for i, year in enumerate(side) for j, period in enumerate(across)]
        note = f"Read the table across, {len(across)} values to a row, each row dated by the year at its start."
    elif len(down) == len(side) and len(top) > 1 and _are_years(top):
        places = [(year + period, i, j) for j, year in enumerate(top) for i, period in enumerate(down)]
        note = "Read the table down, a year to a column."
    else:
        return None
    rows = [[date, "".join(grid.rows[i][j + 1 : j + 2])] for date, i, j in places]
    lines = [grid.lines[i] for _, i, _ in places]
    return replace(grid, rows=rows, lines=lines, names=["date", "value"]).noting(note)


def _are_years(cells: list[str]) -> bool:
    return bool(cells) and all(len(cell) == 4 and cell.isdecimal() for cell in cells)


def _dated(year: str, period: str) -> str:
    """A period is a month or quarter of the year, or a number of years after it."""
    return str(int(year) + int(period)) if period.isdecimal() else year + period


def _unnamed_periods(grid: Grid, column: str | None) -> list[str]:
    """Without their names, twelve values after each year are months. Four are quarters only if the user asks."""
    if column not in (None, "all") or len(grid.rows) < 2 or not all(is_year(row[0]) for row in grid.rows):
        return []
    steps = {abs(int(below[0]) - int(above[0])) for above, below in pairwise(grid.rows)}
    count = max(len(row) - 1 for row in grid.rows)
    if column is None and len(grid.names or []) in (count, count + 1):
        return []
    if min(steps) == 1 and (count == 12 or (count == 13 and _ends_with_a_summary(grid.rows))):
        return [f"M{month}" for month in range(1, 13)]
    if column == "all" and min(steps) == 1 and count == 4:
        return [f"Q{quarter}" for quarter in range(1, 5)]
    return [str(offset) for offset in range(count)] if column == "all" and steps == {count} else []


def _ends_with_a_summary(rows: list[list[str]]) -> bool:
    """Whether the last cell of most full rows is the sum or the mean of the twelve before it, to its last digit."""
    agree = []
    for row in rows:
        if len(row) == 14 and all(re.fullmatch(r"-?\d*\.?\d+", cell) for cell in row):
            total, last = sum(map(float, row[1:13])), float(row[13])
            rounding = 10.0 ** -len(row[13].partition(".")[2])
            agree.append(abs(last - total / 12) <= rounding or abs(last - total) <= 6 * rounding)
    return 2 * sum(agree) > len(agree)


def _refuse_uneven_years(grid: Grid, count: int) -> None:
    """Between spaces, only the latest year can be short without leaving it open which of its values are absent."""
    latest = max(row[0] for row in grid.rows)
    names = grid.names or []
    for row, line in zip(grid.rows, grid.lines, strict=True):
        short = grid.origin.is_spaced and len(row) <= count and row[0] != latest
        long = bool(periods(names[1:])) and any(row[len(names) :])
        if short or long:
            raise InputError(
                f"{grid.origin.at(line)} has {counted(len(row) - 1, 'value')} where a row has {count}. "
                "Write NA for each one that is absent, and quote any that holds the separator."
            )
