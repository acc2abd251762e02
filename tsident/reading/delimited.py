"""Text to rows of cells."""

import csv
import io
import re
from dataclasses import replace
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.cells import Kind, has_data, kind_of
from tsident.reading.grid import Grid, Nil, Origin, spread
from tsident.reading.options import ONE_COLUMN, SPACES, ReadOptions
from tsident.reading.separators import TOKENS, Line, find_separator, split_line

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)  # Excel's
# Comments, code fences and ruled lines. A spreadsheet's #N/A is data, and so is a short dash.
_NOT_DATA = re.compile(
    r"\s*(?:(?:#(?!N/?[AV]\b|[A-Z/0]+[!?])|%|//|```).*|[-=+|: ]*[-=]{4}[-=+|: ]*|\|[-|: ]*--[-|: ]*)"
)


def split_text(text: str, name: str, options: ReadOptions, across: bool) -> Grid:
    """`across` says that the user expects several values to a line."""
    every_line = list(enumerate(text.rstrip("\n").split("\n"), 1))
    origin = Origin(name, options, ONE_COLUMN, len(every_line))
    lines, comments, declared = _sort_lines(options.without_skipped(every_line))
    if not lines:
        raise InputError(f"{name} is empty: it has no lines of data. Check the export, or name another file.")

    separator = declared if options.delimiter is None else options.delimiter
    if separator is None:
        separator = find_separator([(number, line) for number, line in lines if line], origin, across)
    grid = _split(lines, replace(origin, separator=separator))
    grid = _with_a_name_for_row_names(grid, lines)
    grid = _with_commented_header(grid, comments)

    # With no column of dates to show it, a line left out among the values moves all the later ones.
    second_row, last_row = grid.lines[:2][-1], grid.lines[-1]
    inside = [number for number, _ in comments if second_row < number < last_row]
    if inside:
        return grid.noting(f"Skipped comments, rules or spaces among the data, first on line {inside[0]}.")
    return grid


def _sort_lines(lines: list[Line]) -> tuple[list[Line], list[Line], str | None]:
    """The lines that may hold data, those that cannot, and the separator if the file declares one."""
    kept: list[Line] = []
    comments, separator = [], None
    for number, line in lines:
        declaration = None if kept else _DECLARED_SEPARATOR.fullmatch(line)
        if declaration:
            separator = declaration[1]
        elif _NOT_DATA.fullmatch(line) or line.isspace():
            comments.append((number, line))
        elif line or kept:
            kept.append((number, line))
    return kept, comments, separator


def _with_a_name_for_row_names(grid: Grid, lines: list[Line]) -> Grid:
    """R quotes its row names, and gives their column no name at all."""
    if len(grid.rows) < 2 or not all(line.startswith('"') for _, line in lines[:2]):
        return grid
    header, first = grid.rows[:2]
    if len(header) != len(first) - 1 or has_data(header) or not first[-1]:
        return grid
    return replace(grid, rows=[["", *header], *grid.rows[1:]])


def _with_commented_header(grid: Grid, comments: list[Line]) -> Grid:
    """NumPy and gnuplot write the header as a comment."""
    above = [(number, line) for number, line in comments if number < grid.lines[0]]
    separator = grid.origin.separator
    if not above or not separator or grid.origin.options.header is not None or not has_data(grid.rows[0]):
        return grid
    number, line = above[-1]
    names = split_line(line.lstrip("#%/ "), separator)
    if len(names) != len(grid.rows[0]) or has_data(names):
        return grid
    return replace(grid, rows=[names, *grid.rows], lines=[number, *grid.lines])


def _split(lines: list[Line], origin: Origin) -> Grid:
    separator = str(origin.separator)
    if separator not in (ONE_COLUMN, *TOKENS):
        return _split_quoted(lines, separator, origin)
    rows = [split_line(line, separator) for _, line in lines]
    if separator == ONE_COLUMN:
        _mark_nils(rows, [[line.strip('"')] for _, line in lines])
    else:
        _split_touching_fields(rows, [line for _, line in lines])
        _restore_blank_cells(rows, [line for _, line in lines], TOKENS[separator])
        _split_tight_headers(rows)
    return Grid(origin, rows, [number for number, _ in lines])


def _split_quoted(lines: list[Line], separator: str, origin: Origin) -> Grid:
    text = io.StringIO("\n".join(line for _, line in lines))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    padded, numbers, done = [], [], 0

    def unclosed() -> InputError:
        return InputError(f"{origin.at(lines[done][0])}: a quotation mark opens and does not close. Remove it.")

    try:
        for row in reader:
            # A quoted cell may span lines, but one that holds whole rows of the table has swallowed them.
            for _, line in lines[done + 1 : reader.line_num]:
                cells = line.split(separator)
                if len(cells) >= max(2, len(row)) and has_data(cells[:1] if '"' in line else cells):
                    raise unclosed()
            padded.append(row)
            numbers.append(lines[done][0])
            done = reader.line_num
    except csv.Error:
        raise unclosed() from None
    rows = [[cell.strip() for cell in row] for row in padded]
    _mark_nils(rows, padded)
    return Grid(origin, rows, numbers)


def _mark_nils(rows: list[list[str]], padded: list[list[str]]) -> None:
    """The accounting format puts one space after an amount, and three after the dash that stands for zero."""
    dashes = [(i, j) for i, row in enumerate(padded) for j, cell in enumerate(row) if cell.lstrip() == "-   "]
    for column in {j for _, j in dashes}:
        cells = [row[column] for row in spread(padded) if column < len(row)]
        amounts = [cell for cell in cells if kind_of(cell.strip()) is Kind.NUMBER]
        if amounts and all(re.search(r"[.,]\d\d[ )]$", cell) for cell in amounts):
            for i in (i for i, j in dashes if j == column):
                rows[i][column] = Nil("-")


def _split_touching_fields(rows: list[list[str]], lines: list[str]) -> None:
    """In fields of one width, a number that fills its field touches the one before it: 995 and 1003 make 9951003."""
    sample = [i for i in spread(range(len(rows))) if has_data(rows[i][:1])]
    fullest = max(sample, key=lambda i: len(rows[i]), default=0)
    ends = [found.end() for found in TOKENS[SPACES].finditer(lines[fullest])]
    if len(ends) < 3 or ends != list(range(ends[0], ends[-1] + 1, ends[0])):
        return
    width = ends[0]
    for index, row in enumerate(rows):
        line = lines[index].rstrip()
        # Unless the line is as long as a full one, or the last, it may only be out of line.
        in_line = len(line) == ends[-1] or (index == len(rows) - 1 and len(line) % width == 0)
        if len(row) < len(ends) and in_line and max(map(len, row), default=0) > width:
            fields = [line[start : start + width] for start in range(0, len(line), width)]
            if all(re.fullmatch(r" *-?(?:0|[1-9]\d*)?(?:\.\d*)?(?<! )", field) for field in fields):
                rows[index] = [field.strip() for field in fields]


def _split_tight_headers(rows: list[list[str]]) -> None:
    """Names that are wider than their values stand only one space apart, and R gives the first column none."""
    for index, (row, below) in enumerate(pairwise(rows)):
        if 0 < len(row) < len(below) - 1 and not has_data(row) and has_data(below):
            words = " ".join(row).split()
            if len(words) in (len(below) - 1, len(below)):
                rows[index] = words


def _restore_blank_cells(rows: list[list[str]], lines: list[str], token: re.Pattern[str]) -> None:
    """In aligned columns an empty cell is only more spaces. Place a short row's cells by where they stand."""
    sample = [i for i in spread(range(len(rows))) if has_data(rows[i])]
    sample = [i for i in sample if has_data(rows[i][:1])] or sample
    if not any("  " in lines[i].strip() for i in sample):
        return
    widest = max(len(rows[i]) for i in sample)
    # Two part years, as R prints them, fill the twelve months of the header between them.
    header = lines[sample[0] - 1].split() if sample[0] else []
    for template in (sample, [i for i in sample if len(rows[i]) == widest]):
        extents = _occupied([found.span() for i in template for found in token.finditer(lines[i])])
        if len(extents) == widest or widest < len(extents) == len(header) + 1:
            break
    else:
        return

    for index, row in enumerate(rows):
        if len(row) >= len(extents) or not has_data(row):
            continue
        places = [
            [column for column, (start, end) in enumerate(extents) if found.start() < end and found.end() > start]
            for found in token.finditer(lines[index])
        ]
        if all(len(place) == 1 for place in places) and len({place[0] for place in places}) == len(places):
            cells = {place[0]: cell for place, cell in zip(places, row, strict=True)}
            rows[index] = [cells.get(column, "") for column in range(len(extents))]


def _occupied(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The stretches of a line's width that any of the spans covers, from left to right."""
    extents: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if extents and start < extents[-1][1]:
            extents[-1] = (extents[-1][0], max(end, extents[-1][1]))
        else:
            extents.append((start, end))
    return extents
