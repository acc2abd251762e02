"""A file that holds several tables: one under another, or years, quarters and months under one header.

Where the rows are dated, the dates show whether a table goes on or another begins, and one is read with a note.
Otherwise nothing does, and the user is asked.
"""

from dataclasses import dataclass
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.calendars import joined_pieces, within_stated_years
from tsident.reading.cells import Kind, fold, has_data, is_time, is_year, kind_of, mostly_times
from tsident.reading.grid import Grid, cell_at, counted

_YEARS, _QUARTERS, _FINER = range(3)
_FEWEST_ROWS = 3  # of a table; fewer are a list of properties


@dataclass
class _Block:
    top: int  # the first row after the block above
    heading: list[list[str]]  # titles and names
    rows: list[int]  # of data


def choose_table(grid: Grid) -> Grid:
    """The grid with one table in it."""
    grid = within_stated_years(grid)
    rows = grid.rows
    data = [i for i, row in enumerate(rows) if len(row) > 1 and (row[0][:1].isdecimal() or has_data(row[:1]))]
    if len(data) >= _FEWEST_ROWS and mostly_times([rows[i][0] for i in data]):
        # Only a row near the edge of a run can be a title, so the rest are spared the test.
        breaks = [pair for pair in pairwise(data) if pair[1] > pair[0] + 1]
        edges = set(data[:5] + data[-5:]).union(*breaks)
        blocks = _split_at_captions(rows, [i for i in data if i not in edges or is_time(rows[i][0])])
        calendar = joined_pieces(grid, [block.rows for block in blocks])
        return calendar or _finest_rows(_best_table(grid, _joined(rows, blocks)), 0)

    labelled = len(data) < _FEWEST_ROWS
    if labelled:
        data = [i for i, row in enumerate(rows) if len(row) > 1 and has_data(row)]
    if not data:
        return grid
    _refuse_a_second_table(grid, _split_at_captions(rows, data), labelled)
    for key in (1, 2, 3):
        if mostly_times([cell_at(rows[i], key) for i in data[len(data) // 2 :]]):
            return _finest_rows(grid, key)
    return grid


def _is_caption(row: list[str]) -> bool:
    return not has_data(row) and any(kind_of(cell) is Kind.TEXT for cell in row)


def _split_at_captions(rows: list[list[str]], data: list[int]) -> list[_Block]:
    blocks: list[_Block] = []
    for above, index in pairwise([-1, *data]):
        if not blocks or any(map(_is_caption, rows[above + 1 : index])):
            top = next(i for i in range(above + 1, index) if _is_caption(rows[i])) if blocks else 0
            blocks.append(_Block(top, [row for row in rows[top:index] if any(row)], []))
        blocks[-1].rows.append(index)
    return blocks


def _refuse_a_second_table(grid: Grid, blocks: list[_Block], labelled: bool) -> None:
    """Among rows that open with a label, only the same header again shows where a table begins."""
    same_header = [block for block in blocks if block.heading[-1:] == blocks[0].heading[-1:]]
    tables = [block for block in (same_header if labelled else blocks) if len(block.rows) >= _FEWEST_ROWS]
    for block in tables[1:]:
        new = [row for row in block.heading if row not in tables[0].heading]
        # A single word among the values is more likely a damaged cell, and is refused as one.
        if new and (block.rows[0] - block.top > 1 or not any(grid.rows[block.top - 1]) or all(new[0])):
            origin, line = grid.origin, grid.lines[block.top]
            raise InputError(
                f"{origin.at(line)} begins a second table. Give {origin.to_stop_before(line)} to read the first, "
                f"or {origin.to_start_at(line)} to read the second."
            )


def _grain(time: str) -> int:
    if is_year(time):
        return _YEARS
    return _QUARTERS if "q" in time.lower() else _FINER


def _joined(rows: list[list[str]], blocks: list[_Block]) -> list[_Block]:
    """A block goes on from the one above, as after a page break, unless its header, grain or times say otherwise."""
    tables = blocks[:1]
    seen = {rows[i][0] for table in tables for i in table.rows}  # the times of the last table
    for block in blocks[1:]:
        table, first = tables[-1], rows[block.rows[0]]
        headers = [row for row in block.heading if len(row) == len(first) and all(row[1:])]
        renamed = bool(headers) and not any(row in table.heading for row in headers)
        regrained = _grain(first[0]) != _grain(rows[table.rows[-1]][0])
        times = {rows[i][0] for i in block.rows}
        if renamed or regrained or len(times & seen) > 1:
            tables.append(block)
            seen = times
        else:
            table.rows.extend(block.rows)
            seen |= times
    return tables


def _best_table(grid: Grid, tables: list[_Block]) -> Grid:
    """The one that has the column asked for; among several, the finest, then the longest, then the first."""
    origin, lines = grid.origin, grid.lines

    def merit(table: _Block) -> tuple[bool, bool, int, int]:
        named = origin.wanted is not None and any(fold(origin.wanted) in map(fold, row) for row in table.heading)
        return len(table.rows) >= _FEWEST_ROWS, named, _grain(grid.rows[table.rows[-1]][0]), len(table.rows)

    table = max(tables, key=merit)
    between = set(range(table.rows[0], table.rows[-1])) - set(table.rows)
    captions = {i for i in between if _is_caption(grid.rows[i])}
    grid = grid.noting_skipped((i for i in captions if grid.rows[i] not in table.heading), "among")
    if len(tables) > 1:
        other = 1 if table is tables[0] else 0
        cure = [origin.to_start_at(lines[tables[1].top])] if other else []
        cure += [origin.to_stop_before(lines[following.top]) for following in tables[other + 1 : other + 2]]
        grid = grid.noting(
            f"The file holds {len(tables)} tables. Read the one on {origin.row_word}s {lines[table.rows[0]]} to "
            f"{lines[table.rows[-1]]}; for the one at {lines[tables[other].rows[0]]}, give {' and '.join(cure)}."
        )
    stop = min((later.top for later in tables if later.top > table.top), default=len(lines))
    return grid.only([i for i in range(table.top, stop) if i not in captions])


def _finest_rows(grid: Grid, key: int) -> Grid:
    """Without the years or quarters, in column `key`, that sum up finer rows before, after or among them."""
    grains = {i: _grain(row[key]) for i, row in enumerate(grid.rows) if len(row) > max(1, key)}
    # Most files have no such rows, and are spared the reading of every date.
    if not any(grain < _FINER and is_time(grid.rows[i][key]) for i, grain in grains.items()):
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
