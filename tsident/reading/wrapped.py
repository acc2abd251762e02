"""One series that runs along a line, or along each line and on to the next."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tsident.errors import InputError
from tsident.reading.calendars import periods
from tsident.reading.cells import FIRST_YEAR, LAST_YEAR, Kind, fold, has_data, is_time, is_year, kind_of, plain_numbers
from tsident.reading.grid import Grid, quote

_R_INDEX = re.compile(r"\[\d+\]")


def unwrap(grid: Grid) -> Grid:
    """Several values to a line, as one to a row. R's `[1]` at the start of each line shows this without being asked."""
    indexed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and _R_INDEX.fullmatch(row[0])]
    if indexed and grid.rows[indexed[0]][0] == "[1]":
        grid = _without_r_indices(grid, indexed)
    elif grid.origin.wanted != "all" or is_a_table(grid.rows):
        return grid

    used = {i for row in grid.rows for i, cell in enumerate(row) if cell}
    rows = [[cell for i, cell in enumerate(row) if i in used] if any(row) else [] for row in grid.rows]
    for index, row in enumerate(rows):
        while grid.origin.is_spaced and row and not row[-1]:
            row.pop()  # a short line has no gaps at its end
        if _is_prose(row, grid.origin.options.missing):
            rows[index] = [" ".join(row).strip()]
    _refuse_numbers_in_a_title(replace(grid, rows=rows).only([i for i, row in enumerate(rows) if has_data(row)]))

    cells = [[cell] for row in rows for cell in row]
    lines = [line for row, line in zip(rows, grid.lines, strict=True) for _ in row]
    return replace(grid, rows=cells, lines=lines).noting("Read the values across, line after line.")


def _is_prose(row: list[str], missing: tuple[str, ...]) -> bool:
    """A title or a footer, which may mention years. A word among numbers is neither: it stays, to be refused."""
    is_word = [kind_of(cell, missing) is Kind.TEXT and not re.match(r"[-+.<>\[(]*\d", cell) for cell in row if cell]
    words, numbers = sum(is_word), sum(kind_of(cell) is Kind.NUMBER and not is_year(cell) for cell in row)
    return words >= max(1, numbers) and (is_word[0] or words > 2 * numbers + 1)


def _refuse_numbers_in_a_title(grid: Grid) -> None:
    if len(grid.rows) < 2:
        return
    origin, (first, *rest) = grid.origin, grid.rows
    only_years = all(map(is_year, first)) and not any(is_year(cell) for row in rest for cell in row)
    if kind_of(first[0], origin.options.missing) is Kind.TEXT or (only_years and 1 < len(first) < len(rest[0])):
        raise InputError(
            f"{origin.at(grid.lines[0])}: {quote(' '.join(first))} is not like the other lines of values. "
            f"If it is a title, give {origin.to_start_at(grid.lines[0] + 1)}. Otherwise leave only its values."
        )


def is_a_table(rows: list[list[str]]) -> bool:
    """Whether the columns have names, or the lines have times, that would be taken for values."""
    if any("all" in map(fold, row) for row in rows[:1]) or any(periods(row) or periods(row[1:]) for row in rows[:20]):
        return True
    data = [row for row in rows[:200] if len(row) > 1 and has_data(row[:1])]
    # Over lines of which the last is short, as many words as there are columns are a title that happens to fit.
    ends_short = len(data) > 1 and len(data[0]) > 3 and sum(map(bool, data[-1])) < len(data[0])
    for above, below in pairwise([kind_of(cell) for cell in row if cell] for row in rows[:20]):
        named = set(above) == {Kind.TEXT} and not ends_short
        if len(above) == len(below) > 1 and Kind.NUMBER in below and (named or Kind.DATE in below):
            return True
    width = max(map(len, data), default=0)
    columns = [[row[j] for row in data if j < len(row) and row[j]] for j in range(width)]
    of_year_size = sum(is_year(column[0].partition(".")[0]) for column in columns if column) > 1
    counting = sum(_counts_lines(column, width, of_year_size) for column in columns)
    # Where most columns step evenly, the series itself does.
    return counting > 0 and (2 * counting <= width or width < 4)


def _counts_lines(column: list[str], width: int, of_year_size: bool) -> bool:
    """Whether the numbers step by a line, or by its count of values, for longer than values would by chance."""
    numbers = plain_numbers(column)
    if numbers.size < 2:
        return False
    steps = np.diff(numbers)
    if not FIRST_YEAR <= numbers.min() <= numbers.max() <= LAST_YEAR:
        long_enough = len(column) >= (8 if 1 < numbers[0] < 20 else 4)  # small counts often step by one
        steady = max(np.mean(steps == 1), np.mean(steps == width - 1)) > 0.8
        return bool(long_enough and steady) or (len(column) > 3 and all(map(is_time, column)))
    in_step = np.isin(steps, (-1, 0, 1, width - 1)) | ((steps > 0) & (steps < 1))
    if of_year_size and width != 13:  # a year and twelve months
        return len(column) >= 3 and bool(np.ptp(steps) < 0.1 and in_step.all())
    rises = not of_year_size and len(column) > 2 and (steps > 0).all()  # as years do, even with some absent
    return bool(rises or in_step.mean() >= 0.8)


def _without_r_indices(grid: Grid, indexed: list[int]) -> Grid:
    rows, count = list(grid.rows), 0
    for i in indexed:
        if rows[i][0] != f"[{count + 1}]":
            raise InputError(
                f"{grid.origin.at(grid.lines[i])} starts at {rows[i][0]}, but {count} values stand above it. "
                "Save one whole series."
            )
        rows[i] = [cell for cell in rows[i][1:] if cell]
        count += len(rows[i])
    return replace(grid, rows=rows)


def lone_row(grid: Grid) -> Grid:
    """A table that is one row of numbers is a series."""
    row = grid.rows[0]
    if len(grid.rows) > 1 or grid.names or len(row) < 3 or kind_of(row[0]) in (Kind.TEXT, Kind.DATE):
        return grid
    turned = replace(grid, rows=[[cell] for cell in row], lines=grid.lines * len(row))
    return turned.noting("Read the one row as the series.")
