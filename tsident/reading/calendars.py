"""One series laid out as a calendar: a year to a row and a month or quarter to a column, or the other way round."""

from dataclasses import replace
from itertools import pairwise

from tsident.reading.cells import fold, is_year
from tsident.reading.date_spellings import month_number
from tsident.reading.grid import Grid, cell_at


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


def unfold_calendar(grid: Grid) -> Grid | None:
    """Years down the side and months or quarters along the top, as R prints a series, or the other way round."""
    grid = grid.only([i for i, row in enumerate(grid.rows) if any(row)])
    names, side = grid.names or [], [row[0] for row in grid.rows]
    if grid.origin.wanted is not None and fold(grid.origin.wanted) in map(fold, names):
        return None
    # R gives the column of years no name.
    top = names if periods(names) or _are_years(names) else names[1:]
    across, down = periods(top) or _unnamed_periods(grid), periods(side)
    if across and _are_years(side):
        _refuse_uneven_years(grid, len(across))
        places = [(year + period, i, j) for i, year in enumerate(side) for j, period in enumerate(across)]
        note = f"Read the table across, {len(across)} values to a row, each row dated by the year at its start."
    elif len(down) == len(side) and len(top) > 1 and _are_years(top):
        places = [(year + period, i, j) for j, year in enumerate(top) for i, period in enumerate(down)]
        note = "Read the table down, a year to a column."
    else:
        return None
    rows = [[date, cell_at(grid.rows[i], j + 1)] for date, i, j in places]
    lines = [grid.lines[i] for _, i, _ in places]
    return replace(grid, rows=rows, lines=lines, names=["date", "value"]).noting(note)


def _are_years(cells: list[str]) -> bool:
    return bool(cells) and all(len(cell) == 4 and cell.isdecimal() for cell in cells)


def _unnamed_periods(grid: Grid) -> list[str]:
    """Without their names, twelve values after each year are months. Four are quarters only if the user asks."""
    wanted, count = grid.origin.wanted, max(map(len, grid.rows)) - 1
    named = wanted is None and len(grid.names or []) in (count, count + 1)
    if named or wanted not in (None, "all") or not all(is_year(row[0]) for row in grid.rows):
        return []
    steps = {abs(int(below[0]) - int(above[0])) for above, below in pairwise(grid.rows)}
    if min(steps, default=0) != 1:
        return []
    if count == 12:
        return [f"M{month}" for month in range(1, 13)]
    return ["Q1", "Q2", "Q3", "Q4"] if wanted == "all" and count == 4 else []


def _refuse_uneven_years(grid: Grid, count: int) -> None:
    """Between spaces, only the latest year can be short without leaving it open which of its values are absent."""
    latest = max(row[0] for row in grid.rows)
    names = grid.names or []
    for index, row in enumerate(grid.rows):
        short = grid.origin.is_spaced and len(row) <= count and row[0] != latest
        if short or (periods(names[1:]) and any(row[len(names) :])):
            raise grid.ragged(index, count + 1)


def joined_pieces(grid: Grid, pieces: list[list[int]]) -> Grid | None:
    """R prints a calendar that is wider than the screen in pieces, each with every year and some of the months."""
    headers = [" ".join(grid.rows[piece[0] - 1]).split() for piece in pieces]
    months = [month for header in headers for month in header]
    if len(pieces) < 2 or len(months) != 12 or not periods(months):
        return None
    if len({tuple(grid.rows[i][0] for i in piece) for piece in pieces}) > 1:
        return None
    rows = [grid.rows[i][:1] for i in pieces[0]]
    for piece, header in zip(pieces, headers, strict=True):
        for row, i in zip(rows, piece, strict=True):
            row += grid.rows[i][1 : 1 + len(header)]
    return replace(grid.only([pieces[0][0] - 1, *pieces[0]]), rows=[months, *rows])


def within_stated_years(grid: Grid) -> Grid:
    """Climate indices give their first and last years above a table of years, and their code for missing below it."""
    span = [cell for cell in grid.rows[0] if cell]
    years = [i for i, row in enumerate(grid.rows) if len(row) > 12 and is_year(row[0]) and row[2]]
    if not years or span != [grid.rows[years[0]][0], grid.rows[years[-1]][0]]:
        return grid
    grid = grid.noting_skipped([0], "above").noting_skipped(range(years[-1] + 1, len(grid.rows)), "below")
    return grid.only(range(1, years[-1] + 1))
