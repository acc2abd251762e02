"""Matching names to cells. One stray separator moves all the cells after it, so every row's width is checked."""

from dataclasses import replace
from statistics import mode

import numpy as np

from tsident.errors import InputError
from tsident.reading.cells import ROW_NUMBER, TIME_NAMES, Kind, column_kind, has_data, kind_of, plain_numbers, stem
from tsident.reading.grid import Grid, spread
from tsident.reading.number_spellings import FLAG
from tsident.reading.wrapped import is_a_table


def match_names(grid: Grid) -> Grid:
    """With a name for each column, or with none. An unnamed column's name is empty."""
    rows, names = [row for row in grid.rows if row], grid.names or []
    width = mode(map(len, rows))
    if 0 < len(names) == width - 1 and _has_row_names(names, grid):
        names = ["", *names]
    elif len(names) == 1 and width > 1 and kind_of(rows[0][0]) is Kind.DATE and grid.origin.separator != ",":
        names = []
    elif grid.origin.is_spaced and not min(map(len, rows)) - 1 <= len(names) <= max(map(len, rows)):
        # A title, or names that hold spaces: neither can be matched to the columns.
        names = [" ".join(names)] if width == 1 else []
    expected = len(names) if len(names) > 1 else width
    if grid.origin.is_spaced:
        # A last column of flags or remarks is simply absent from the rows that have none.
        shortest = min(map(len, rows))
        if 1 < shortest < expected and not any(has_data(row[shortest:]) for row in rows):
            expected = shortest
        grid = replace(grid, rows=[_with_flags_attached(row) if len(row) > expected else row for row in grid.rows])

    last_kind = column_kind([row[expected - 1] for row in spread(rows) if len(row) >= expected])
    for index, row in enumerate(grid.rows):
        if row and len(row) != expected and not _is_harmless(row, expected, last_kind, grid.origin.is_spaced):
            raise _ragged(grid, index, expected)
    width = max(expected, len(names))
    remarked = [line for row, line in zip(grid.rows, grid.lines, strict=True) if any(row[width:])]
    if remarked:
        grid = grid.noting(f"Ignored words after the last column, first on {grid.origin.row_word} {remarked[0]}.")
    rows = [row if len(row) <= width else row[:width] for row in grid.rows]
    return replace(grid, rows=rows, names=names if len(names) >= expected else [])


def _with_flags_attached(row: list[str]) -> list[str]:
    """A space splits a flag from its value, and so moves the rest of the row."""
    cells = row[:1]
    for cell in row[1:]:
        if kind_of(cell) is Kind.TEXT and FLAG.search(f"{cells[-1]} {cell}"):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _is_harmless(row: list[str], expected: int, last_kind: Kind, spaced: bool) -> bool:
    """Whether each value of a long or short row is still surely in its own column."""
    if len(row) < expected:
        return not spaced or (len(row) == 1 and kind_of(row[0]) is not Kind.NUMBER)
    extra = row[expected:]
    is_remark = not has_data(extra) or (spaced and last_kind is Kind.NUMBER and kind_of(extra[0]) is Kind.TEXT)
    return not any(extra) or (is_remark and kind_of(row[expected - 1]) in (last_kind, Kind.MISSING))


def _ragged(grid: Grid, index: int, expected: int) -> InputError:
    origin, line = grid.origin, grid.lines[index]
    all_numbers = all(kind_of(cell) in (Kind.NUMBER, Kind.MISSING) for cell in grid.rows[0])
    headed = grid.names and len(grid.names) == len(grid.rows[0]) < 4
    may_be_wrapped = all_numbers and not headed and origin.wanted != "all" and not is_a_table(grid.rows)
    cures = [origin.options.if_wrapped] if may_be_wrapped else []
    only_misfit = sum(len(other) not in (0, expected) for other in grid.rows) == 1
    if only_misfit and index == 0:
        cures.append(f"If it is a title, give {origin.to_start_at(line + 1)}.")
    elif only_misfit and index == len(grid.rows) - 1 and (grid.names or not all_numbers):
        cures.append(f"If it is a footer, give {origin.to_stop_before(line)}.")
    return grid.ragged(index, expected, *cures)


def _has_row_names(names: list[str], body: Grid) -> bool:
    """R's write.table gives the first column no name, not even an empty one."""
    if body.origin.separator == ",":
        # There a cell too many is more often an unquoted decimal comma. R's own files are known by their quotes.
        return False
    last_cells = ["".join(row[len(names) :]) for row in body.rows if row]
    if not all(last_cells) and not has_data(last_cells):
        return False  # the column without a name is the last, and holds flags
    if stem(names[0]) not in TIME_NAMES | ROW_NUMBER or names[0][-1:].isdecimal():
        return True
    # Either the name is the first column's and the rows have a cell too many, or the second column tells the time.
    seconds = [row[1].replace(",", ".") for row in body.rows[:50] if len(row) > 1]
    times = plain_numbers(seconds)
    return column_kind(seconds) is not Kind.NUMBER or (times.size > 0 and bool((np.diff(times) > 0).all()))
