"""A series that is not laid out down a column: along a row, wrapped over lines, or as a calendar."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from tsident.errors import InputError
from tsident.reading.cells import Kind, fold, kind_of
from tsident.reading.date_spellings import month_number
from tsident.reading.grid import Grid

_R_INDEX = re.compile(r"\[\d+\]")


def unwrap(grid: Grid, asked: bool) -> Grid:
    """Several values to a line, as one to a row. R's `[1]` at the start of each line shows this without being asked."""
    indexed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and _R_INDEX.fullmatch(row[0])]
    if indexed and grid.rows[indexed[0]][0] == "[1]":
        grid = _without_r_indices(grid, indexed)
    elif not asked or _is_a_table(grid.rows[:20]):
        return grid
    used = {i for row in grid.rows for i, cell in enumerate(row) if cell}
    rows, lines, begun = [], [], False
    for row, line in zip(grid.rows, grid.lines, strict=True):
        cells = [cell for i, cell in enumerate(row) if i in used] if any(row) else []
        # A line of words is a title or a footer. A word among numbers stays, to be refused.
        words = [kind_of(cell, grid.origin.options.missing) is Kind.TEXT for cell in cells]
        if cells and words[0] and not cells[0][0].isdecimal() and (not begun or 2 * sum(words) >= len(words)):
            cells = [" ".join(cells).strip()]
        elif cells:
            begun = True
        rows += [[cell] for cell in cells]
        lines += [line] * len(cells)
    return replace(grid, rows=rows, lines=lines, notes=(*grid.notes, "Read the values across, line after line."))


def _is_a_table(rows: list[list[str]]) -> bool:
    """Dates, or a name over each column: then "all" can only be one of the names."""
    kinds = [[kind_of(cell) for cell in row if cell] for row in rows]
    return any(
        len(above) == len(below) > 1 and (set(above) == {Kind.TEXT} or Kind.DATE in below) and Kind.NUMBER in below
        for above, below in pairwise(kinds)
    ) or any(fold(cell) == "all" for row in rows[:1] for cell in row)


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


def unfold(grid: Grid) -> Grid:
    return _unfold_calendar(_unfold_row(grid))


def _unfold_row(grid: Grid) -> Grid:
    """A file that is one row of numbers is a series, and so is one row under a header of years or dates."""
    timed = [i for i, name in enumerate(grid.names or []) if kind_of(name) in (Kind.NUMBER, Kind.DATE)]
    if grid.names and len(grid.rows) == 1 and len(timed) > 2:
        pairs = list(zip_longest(grid.names, grid.rows[0], fillvalue=""))
        rows = [list(pairs[i]) for i in timed]
        notes = (*grid.notes, "Read the table across: its header holds the times.")
        return replace(grid, rows=rows, lines=grid.lines * len(rows), names=["date", "value"], notes=notes)
    if len(grid.rows) > 1 or grid.names or len(grid.rows[0]) < 3 or kind_of(grid.rows[0][0]) is not Kind.NUMBER:
        return grid
    rows = [[cell] for cell in grid.rows[0]]
    return replace(
        grid, rows=rows, lines=grid.lines * len(rows), notes=(*grid.notes, "Read the one row as the series.")
    )


def _periods(names: list[str]) -> list[str]:
    """M1 to M12 or Q1 to Q4 in the order of the names, if these open with a whole year from any month or quarter."""
    quarters = {f"q{number}": number for number in range(1, 5)}
    for letter, count, numbers in (
        ("M", 12, [month_number(name) for name in names[:12]]),
        ("Q", 4, [quarters.get(fold(name).replace("qtr", "q")) for name in names[:4]]),
    ):
        if numbers and numbers[0] and numbers == [(numbers[0] + i - 1) % count + 1 for i in range(count)]:
            return [f"{letter}{number}" for number in numbers]
    return []


def _unfold_calendar(grid: Grid) -> Grid:
    """Years down the side and months or quarters along the top, as R prints a series, or the other way round."""

    def are_years(cells: list[str]) -> bool:
        return bool(cells) and all(len(cell) == 4 and cell.isdecimal() for cell in cells)

    def cell(row: int, column: int) -> str:
        return "".join(grid.rows[row][column + 1 : column + 2])

    top, side = (grid.names or [])[1:], [row[0] if row else "" for row in grid.rows]
    if (periods := _periods(top)) and are_years(side):
        places = [(year + period, i, j) for i, year in enumerate(side) for j, period in enumerate(periods)]
        note = "Read the table across, a year to a row."
    elif len(periods := _periods(side)) == len(side) and len(top) > 1 and are_years(top):
        places = [(year + period, i, j) for j, year in enumerate(top) for i, period in enumerate(periods)]
        note = "Read the table down, a year to a column."
    else:
        return grid
    rows = [[date, cell(i, j)] for date, i, j in places]
    lines = [grid.lines[i] for _, i, _ in places]
    return replace(grid, rows=rows, lines=lines, names=["date", "value"], notes=(*grid.notes, note))
