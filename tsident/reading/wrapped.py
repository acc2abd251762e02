"""One series that runs along a line, or along each line and on to the next."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tsident.errors import InputError
from tsident.reading.calendars import periods
from tsident.reading.cells import FIRST_YEAR, LAST_YEAR, Kind, fold, has_data, is_time, is_year, kind_of
from tsident.reading.grid import Grid, quote

_R_INDEX = re.compile(r"\[\d+\]")


def unwrap(grid: Grid, asked: bool) -> Grid:
    """Several values to a line, as one to a row. R's `[1]` at the start of each line shows this without being asked."""
    indexed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and _R_INDEX.fullmatch(row[0])]
    if indexed and grid.rows[indexed[0]][0] == "[1]":
        grid = _without_r_indices(grid, indexed)
    elif not asked or _is_a_table(grid.rows[:200]):
        return grid

    used = {i for row in grid.rows for i, cell in enumerate(row) if cell}
    rows = [[cell for i, cell in enumerate(row) if i in used] if any(row) else [] for row in grid.rows]
    for index, row in enumerate(rows):
        while grid.origin.is_spaced and row and not row[-1]:
            row.pop()  # a short line has no gaps at its end
        if _is_prose(row, grid.origin.options.missing):
            rows[index] = [" ".join(row).strip()]
    _refuse_other_numbers(replace(grid, rows=rows).only([i for i, row in enumerate(rows) if has_data(row)]))

    cells = [[cell] for row in rows for cell in row]
    lines = [line for row, line in zip(rows, grid.lines, strict=True) for _ in row]
    return replace(grid, rows=cells, lines=lines).noting("Read the values across, line after line.")


def _is_word(cell: str, missing: tuple[str, ...] = ()) -> bool:
    return kind_of(cell, missing) is Kind.TEXT and not cell.lstrip("-+.<>[(")[:1].isdecimal()


def _is_prose(row: list[str], missing: tuple[str, ...]) -> bool:
    """A title or a footer, which may mention years. A word among numbers is neither: it stays, to be refused."""
    words = sum(_is_word(cell, missing) for cell in row)
    numbers = sum(kind_of(cell) is Kind.NUMBER and not is_year(cell) for cell in row)
    if not words or words < numbers:
        return False
    return _is_word(next(filter(None, row)), missing) or (words > 1 and not numbers) or words > 2 * numbers + 1


def _refuse_other_numbers(grid: Grid) -> None:
    """Numbers that are not values: those of a title, or a year or a count on every full line."""
    if len(grid.rows) < 2:
        return
    origin, (first, *rest) = grid.origin, grid.rows
    width = max(map(len, grid.rows))
    columns = list(zip(*(row for row in grid.rows if len(row) == width), strict=True))
    counting = [column for column in columns if _counts_on(column, width)]
    if 0 < 2 * len(counting) <= width:
        raise InputError(
            f"{origin.name}: {', '.join(counting[0][:3])} and so on seem to date or number the lines, and not to be "
            "values. Remove them, or put each year at the start of a line with its twelve values."
        )
    only_years = all(map(is_year, first)) and not any(is_year(cell) for row in rest for cell in row)
    if kind_of(first[0], origin.options.missing) is Kind.TEXT or (only_years and 1 < len(first) < len(rest[0])):
        raise InputError(
            f"{origin.at(grid.lines[0])}: {quote(' '.join(first))} is not like the other lines of values. "
            f"If it is a title, give {origin.to_start_at(grid.lines[0] + 1)}. Otherwise leave only its values."
        )


def _counts_on(column: tuple[str, ...], width: int) -> bool:
    """Whether the numbers step evenly for longer than values would by chance. Years need the fewest lines."""
    if len(column) < 3 or not all(re.fullmatch(r"\d+\.?\d*", cell) for cell in column):
        return False
    numbers = np.array(column, dtype=float)
    steps = np.diff(numbers)
    years = numbers.min() >= FIRST_YEAR and numbers.max() <= LAST_YEAR
    if (steps == 1).all():
        return years or width == 13 or len(column) >= 8
    return bool(years and len(column) >= 6 and steps.min() > 0 and np.ptp(steps) <= 0.15 * steps.min() <= 1)


def _is_a_table(rows: list[list[str]]) -> bool:
    """Whether the rows have labels, or the columns names, that would be taken for values."""
    if any(fold(cell) == "all" for row in rows[:1] for cell in row):
        return True
    if any(periods(row) or periods(row[1:]) for row in rows[:20]):
        return True
    kinds = [[kind_of(cell) for cell in row if cell] for row in rows[:20]]
    data = [row for row in rows if len(row) > 1 and has_data(row[:1])]
    # Over lines of which the last is short, as many words as there are columns are a title that happens to fit.
    ends_short = len(data) > 1 and len(data[0]) > 3 and sum(map(bool, data[-1])) < len(data[0])
    for above, below in pairwise(kinds):
        named = set(above) == {Kind.TEXT} and not ends_short
        if len(above) == len(below) > 1 and Kind.NUMBER in below and (named or Kind.DATE in below):
            return True
    return _labels_its_rows(data)


def _labels_its_rows(rows: list[list[str]]) -> bool:
    """Whether the first column holds years or dates in even steps, or counts the rows."""
    if len(rows) < 2 or not all(row[0].isdecimal() for row in rows):
        return False
    steps = [int(below[0]) - int(above[0]) for above, below in pairwise(rows)]
    count = max(map(len, rows)) - 1
    if all(is_year(row[0]) for row in rows):
        # Two or three lines could open with such numbers by chance, if the values are of the same size.
        by_chance = len(rows) < 4 and any(is_year(cell) for row in rows for cell in row[1:]) and count != 12
        alike = all(is_year(cell) for row in rows for cell in row if cell) and count != 12
        in_step = [step in (-1, 0, 1, count) for step in steps]
        return sum(in_step) >= 0.8 * len(steps) and not (by_chance or alike)
    counts = rows[0][0] in ("0", "1") and set(steps) in ({1}, {count})
    return len(rows) > 3 and (counts or all(len(row[0]) > 4 and is_time(row[0]) for row in rows))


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
    if len(grid.rows) > 1 or grid.names or len(row) < 3 or kind_of(row[0]) is not Kind.NUMBER:
        return grid
    turned = replace(grid, rows=[[cell] for cell in row], lines=grid.lines * len(row))
    return turned.noting("Read the one row as the series.")
