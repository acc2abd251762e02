"""Text to rows of cells."""

import csv
import re
from dataclasses import replace

from tsident.errors import InputError
from tsident.reading.aligned import split_aligned
from tsident.reading.cells import Kind, has_data, kind_of
from tsident.reading.grid import Grid, Nil, Origin, cell_at, spread
from tsident.reading.options import ONE_COLUMN
from tsident.reading.separators import Line, find_separator, split_line

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)  # Excel's
# Comments, code fences and ruled lines. A spreadsheet's #N/A is data, and so is a short dash.
_NOT_DATA = re.compile(
    r"\s*(?:(?:#(?!N/?[AV]\b|[A-Z/0]+[!?])|%|//|```).*|[-=+|: ]*[-=]{4}[-=+|: ]*|\|[-|: ]*--[-|: ]*)"
)


def split_text(text: str, origin: Origin) -> Grid:
    every_line = list(enumerate(text.rstrip("\n").split("\n"), 1))
    lines, comments, declared = _sort_lines(origin.options.without_skipped(every_line))
    if not lines:
        return Grid(origin, [], [])

    origin = replace(origin, separator=ONE_COLUMN, length=len(every_line))
    separator = declared if origin.options.delimiter is None else origin.options.delimiter
    if separator is None:
        separator = find_separator(lines, origin)
    grid = _split(lines, replace(origin, separator=separator))

    # R quotes its row names, and gives their column no name at all.
    if len(grid.rows) > 1 and all(line.startswith('"') for _, line in lines[:2]):
        header, first = grid.rows[:2]
        if len(header) == len(first) - 1 and first[-1] and not has_data(header):
            header.insert(0, "")
    return _with_comments(grid, comments)


def _sort_lines(lines: list[Line]) -> tuple[list[Line], list[Line], str | None]:
    """The lines that may hold data, those that cannot, and the separator if the file declares one."""
    kept: list[Line] = []
    comments, separator = [], None
    for number, line in lines:
        declaration = None if kept else _DECLARED_SEPARATOR.fullmatch(line)
        if declaration:
            separator = declaration[1]
        elif _NOT_DATA.fullmatch(line) or (line.isspace() and "\t" not in line):
            comments.append((number, line))
        elif line or kept:
            kept.append((number, line))
    return kept, comments, separator


def _with_comments(grid: Grid, comments: list[Line]) -> Grid:
    """NumPy and gnuplot write the header as a comment. One among undated values may hide a gap, so it is noted."""
    above = [(number, line) for number, line in comments if number < grid.lines[0]]
    if above and grid.origin.separator and grid.origin.options.header is None and has_data(grid.rows[0]):
        number, line = above[-1]
        names = split_line(line.lstrip("#%/ "), grid.origin.separator)
        if grid.origin.is_spaced and len(names) < len(grid.rows[0]):
            names = " ".join(names).split()
        if len(names) == len(grid.rows[0]) and not has_data(names):
            grid = replace(grid, rows=[names, *grid.rows], lines=[number, *grid.lines])
    second_row, last_row = grid.lines[:2][-1], grid.lines[-1]
    inside = [number for number, _ in comments if second_row < number < last_row]
    if inside:
        return grid.noting(f"Skipped comments, rules or spaces among the data, first on line {inside[0]}.")
    return grid


def _split(lines: list[Line], origin: Origin) -> Grid:
    numbers, texts = [number for number, _ in lines], [line for _, line in lines]
    if origin.is_spaced:
        return Grid(origin, split_aligned(texts, str(origin.separator)), numbers)
    if origin.separator == ONE_COLUMN:
        return Grid(origin, _stripped([[re.sub(r'^\s*"|"\s*$', "", line)] if line else [] for line in texts]), numbers)

    reader = csv.reader((line + "\n" for line in texts), delimiter=str(origin.separator), skipinitialspace=True)
    rows, starts, done = [], [], 0
    try:
        for row in reader:
            # A quoted cell may span lines, but one that holds whole rows of the table has swallowed them.
            for line in texts[done + 1 : reader.line_num]:
                cells = line.split(origin.separator)
                if len(cells) >= max(2, len(row)) and has_data(cells[:1] if '"' in line else cells):
                    raise csv.Error
            rows.append(row)
            starts.append(numbers[done])
            done = reader.line_num
    except csv.Error:
        raise InputError(f"{origin.at(numbers[done])}: a quotation mark opens and does not close. Remove it.") from None
    return Grid(origin, _stripped(rows), starts)


def _stripped(padded: list[list[str]]) -> list[list[str]]:
    """The accounting format puts one space after an amount, and three after the dash that stands for zero."""
    rows = [[cell.strip() for cell in row] for row in padded]
    dashes = [(i, j) for i, row in enumerate(padded) for j, cell in enumerate(row) if cell.lstrip() == "-   "]
    for column in {j for _, j in dashes}:
        cells = [cell_at(row, column) for row in spread(padded)]
        amounts = [cell for cell in cells if kind_of(cell.strip()) is Kind.NUMBER]
        if amounts and all(re.search(r"[.,]\d\d[ )]$", cell) for cell in amounts):
            for i in (i for i, j in dashes if j == column):
                rows[i][column] = Nil("-")
    return rows
