"""A file that holds several tables: one under another, or years, quarters and months under one header.

Where the rows are dated, the dates show whether a table goes on or another begins, and one is read with a note.
Otherwise nothing does, and the user is asked.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.calendars import periods
from tsident.reading.cells import Kind, fold, has_data, is_time, is_year, kind_of
from tsident.reading.grid import Grid, counted, spread

_YEARS, _QUARTERS, _FINER = range(3)
_MOSTLY = 0.8  # of the rows: the rest may be titles that begin with a number
_FEWEST_ROWS = 3  # of an undated table; fewer are a list of properties


@dataclass
class _Block:
    top: int  # the first row after the block above
    rows: list[int]  # those that begin with a date or number


def choose_table(grid: Grid, column: str | None) -> Grid:
    """The grid with one table in it. `column` is the name that the user asked for."""
    if grid.names is not None:
        return grid
    grid = _without_span_and_code(grid)
    keyed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and (row[0][:1].isdecimal() or has_data(row[:1]))]
    if len(keyed) < _FEWEST_ROWS or not _holds_times(grid, keyed, 0):
        return _undated(grid, keyed)
    # Only a row near the edge of a run can be a title, so the rest are spared the test.
    breaks = [pair for pair in pairwise(keyed) if pair[1] > pair[0] + 1]
    edges = set(keyed[:5] + keyed[-5:]).union(*breaks)
    dated = [i for i in keyed if i not in edges or is_time(grid.rows[i][0])]
    blocks = _split_at_captions(grid, dated)
    return _side_by_side(grid, blocks) or _finest_rows(_one_block(grid, _joined(grid, blocks), column))


def _holds_times(grid: Grid, rows: list[int], column: int) -> bool:
    sample = ["".join(grid.rows[i][column : column + 1]) for i in spread(rows)]
    return sum(map(is_time, sample)) >= _MOSTLY * len(sample)


def _undated(grid: Grid, keyed: list[int]) -> Grid:
    """A table whose first column does not tell the time, although a later one may."""
    if len(keyed) >= _FEWEST_ROWS:
        blocks = _split_at_captions(grid, keyed)
    else:
        # Among rows that open with a label, only the same header again shows where a table begins.
        keyed = [i for i, row in enumerate(grid.rows) if len(row) > 1 and has_data(row)]
        if not keyed:
            return grid
        blocks = _split_at_captions(grid, keyed)
        header = _heading(grid, blocks[0])[-1:]
        blocks = [block for block in blocks if _heading(grid, block)[-1:] == header]
    _refuse_a_second_table(grid, blocks)
    key = next((column for column in (1, 2, 3) if _holds_times(grid, keyed[-len(keyed) // 2 :], column)), None)
    return grid if key is None else _finest_rows(grid, key)


def _is_caption(row: list[str]) -> bool:
    return not has_data(row) and any(kind_of(cell) is Kind.TEXT for cell in row)


def _split_at_captions(grid: Grid, keyed: list[int]) -> list[_Block]:
    blocks = [_Block(0, keyed[:1])]
    for above, below in pairwise(keyed):
        for between in range(above + 1, below):
            if _is_caption(grid.rows[between]):
                blocks.append(_Block(between, []))
                break
        blocks[-1].rows.append(below)
    return blocks


def _heading(grid: Grid, block: _Block) -> list[list[str]]:
    return [row for row in grid.rows[block.top : block.rows[0]] if any(row)]


def _refuse_a_second_table(grid: Grid, blocks: list[_Block]) -> None:
    tables = [block for block in blocks if len(block.rows) >= _FEWEST_ROWS]
    for block in tables[1:]:
        new = [row for row in _heading(grid, block) if row not in _heading(grid, tables[0])]
        # A single word among the values is more likely a damaged cell, and is refused as one.
        if new and (block.rows[0] - block.top > 1 or not any(grid.rows[block.top - 1]) or all(new[0])):
            origin, line = grid.origin, grid.lines[block.top]
            raise InputError(
                f"{origin.at(line)} begins a second table. Give {origin.to_stop_before(line)} to read the first, "
                f"or {origin.to_start_at(line)} to read the second."
            )


def _side_by_side(grid: Grid, blocks: list[_Block]) -> Grid | None:
    """R prints a calendar that is wider than the screen in pieces, each with every year and some of the months."""
    headers = [" ".join(grid.rows[block.rows[0] - 1]).split() for block in blocks]
    months = [month for header in headers for month in header]
    if len(blocks) < 2 or len(months) != 12 or not periods(months):
        return None
    years = {tuple(grid.rows[i][0] for i in block.rows) for block in blocks}
    if len(years) > 1:
        return None
    rows = [[year] for year in years.pop()]
    for block, header in zip(blocks, headers, strict=True):
        for row, i in zip(rows, block.rows, strict=True):
            row += grid.rows[i][1 : 1 + len(header)]
    return replace(grid.only([blocks[0].rows[0] - 1, *blocks[0].rows]), rows=[months, *rows])


def _grain(time: str) -> int:
    if is_year(time):
        return _YEARS
    return _QUARTERS if "q" in time.lower() else _FINER


def _joined(grid: Grid, blocks: list[_Block]) -> list[_Block]:
    """A block goes on from the one above, as after a page break, unless its header, grain or times say otherwise."""
    tables = blocks[:1]
    for block in blocks[1:]:
        table, first = tables[-1], grid.rows[block.rows[0]]
        headers = [row for row in _heading(grid, block) if len(row) == len(first) and all(row[1:])]
        renamed = bool(headers) and not any(row in _heading(grid, table) for row in headers)
        regrained = _grain(first[0]) != _grain(grid.rows[table.rows[-1]][0])
        shared = {grid.rows[i][0] for i in table.rows} & {grid.rows[i][0] for i in block.rows}
        if renamed or regrained or len(shared) > 1:
            tables.append(block)
        else:
            table.rows.extend(block.rows)
    return tables


def _one_block(grid: Grid, tables: list[_Block], column: str | None) -> Grid:
    """The table that has the column asked for; among several, the finest, then the longest, then the first."""

    def merit(table: _Block) -> tuple[bool, bool, int, int]:
        named = column is not None and any(fold(cell) == fold(column) for row in _heading(grid, table) for cell in row)
        return len(table.rows) >= _FEWEST_ROWS, named, _grain(grid.rows[table.rows[-1]][0]), len(table.rows)

    table = max(tables, key=merit)
    others = [other for other in tables if other is not table]
    stop = min((other.top for other in others if other.top > table.top), default=len(grid.rows))
    between = set(range(table.rows[0], table.rows[-1])) - set(table.rows)
    captions = {i for i in between if _is_caption(grid.rows[i])}
    grid = grid.noting_skipped(sorted(i for i in captions if grid.rows[i] not in _heading(grid, table)), "among")
    if others:
        origin, other = grid.origin, others[0]
        following = tables[tables.index(other) + 1 :]
        cure = [origin.to_start_at(grid.lines[other.top])] if other.top else []
        cure += [origin.to_stop_before(grid.lines[block.top]) for block in following[:1]]
        grid = grid.noting(
            f"The file holds {len(tables)} tables. Read the one on {origin.row_word}s {grid.lines[table.rows[0]]} to "
            f"{grid.lines[table.rows[-1]]}; for the one at {grid.lines[other.rows[0]]}, give {' and '.join(cure)}."
        )
    return grid.only([i for i in range(table.top, stop) if i not in captions])


def _finest_rows(grid: Grid, key: int = 0) -> Grid:
    """Without the years or quarters that sum up finer rows, whether they stand before, after or among those."""
    grains = {i: _grain(row[key]) for i, row in enumerate(grid.rows) if len(row) > max(1, key)}
    if min(grains.values(), default=_FINER) == _FINER:
        return grid
    grains = {i: grain for i, grain in grains.items() if is_time(grid.rows[i][key])}
    finest = max(grains.values(), default=_FINER)
    coarse = {i for i, grain in grains.items() if grain < finest}
    # One odd row, either way, is a slip of the pen.
    if min(len(coarse), len(grains) - len(coarse)) < 2:
        return grid
    word = grid.origin.row_word
    note = f"Left out {counted(len(coarse), word)} for longer periods, the first on {word} {grid.lines[min(coarse)]}."
    return grid.noting(note).only([i for i in range(len(grid.rows)) if i not in coarse])


def _without_span_and_code(grid: Grid) -> Grid:
    """Climate indices give their first and last years above a table of years, and their code for missing below it."""
    if len(grid.rows) > 5000:  # more rows than there are years
        return grid
    filled = [[cell for cell in row if cell] for row in grid.rows]
    years = [i for i, row in enumerate(filled) if len(row) > 12 and is_year(row[0])]
    if not years or filled[0] != [filled[years[0]][0], filled[years[-1]][0]]:
        return grid
    grid = grid.noting_skipped([0], "above").noting_skipped(range(years[-1] + 1, len(filled)), "below")
    return grid.only(range(1, years[-1] + 1))
