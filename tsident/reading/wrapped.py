"""One series that runs along a line, or along each line and on to the next."""

import re
from dataclasses import replace
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.cells import Kind, fold, has_data, is_time, is_year, kind_of
from tsident.reading.grid import Grid
from tsident.reading.wide import periods

_R_INDEX = re.compile(r"\[\d+\]")


def unwrap(grid: Grid, asked: bool) -> Grid:
    """Several values to a line, as one to a row. R's `[1]` at the start of each line shows this without being asked."""
    indexed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and _R_INDEX.fullmatch(row[0])]
    if indexed and grid.rows[indexed[0]][0] == "[1]":
        grid = _without_r_indices(grid, indexed)
    elif not asked or _is_a_table(grid.rows[:200]):
        return grid

    used = {i for row in grid.rows for i, cell in enumerate(row) if cell}
    rows, lines, begun = [], [], False
    for row, line in zip(grid.rows, grid.lines, strict=True):
        cells = [cell for i, cell in enumerate(row) if i in used] if any(row) else []
        while grid.origin.is_spaced and cells and not cells[-1]:
            cells.pop()  # a short line has no gaps at its end
        if _is_prose(cells, begun, grid.origin.options.missing):
            cells = [" ".join(cells).strip()]
        elif cells:
            begun = True
        rows += [[cell] for cell in cells]
        lines += [line] * len(cells)
    return replace(grid, rows=rows, lines=lines).noting("Read the values across, line after line.")


def _is_prose(cells: list[str], begun: bool, missing: tuple[str, ...]) -> bool:
    """A title or a footer. A word among numbers is neither: it stays, to be refused."""
    filled = [cell for cell in cells if cell]
    is_word = [kind_of(cell, missing) is Kind.TEXT and not cell.lstrip("-+.<>[(")[:1].isdecimal() for cell in filled]
    if not any(is_word):
        return False
    if begun:
        return is_word[0] and 2 * sum(is_word) >= len(filled)
    return (is_word[0] and 2 * sum(is_word) >= len(filled)) or sum(is_word) > 1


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
