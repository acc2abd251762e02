"""Columns that only spaces divide, where a cell's place in its line says what a separator would."""

import re

from tsident.reading.cells import has_data
from tsident.reading.grid import spread
from tsident.reading.options import SPACES
from tsident.reading.separators import TOKENS, split_line

_FIELD = re.compile(r" *-?(?:0|[1-9]\d*)?(?:\.\d*)?(?<! )")  # a number, set to the right


def split_aligned(lines: list[str], separator: str) -> list[list[str]]:
    rows = [split_line(line, separator) for line in lines]
    sample = [i for i in spread(range(len(rows))) if has_data(rows[i])]
    sample = [i for i in sample if has_data(rows[i][:1])] or sample
    if sample:
        _split_touching_fields(rows, lines, lines[max(sample, key=lambda i: len(rows[i]))])
        _restore_blank_cells(rows, lines, sample, TOKENS[separator])
    for index, row in enumerate(rows[:-1]):
        # pandas gives the name of the dates a line of its own, under the other names.
        first = index + 2 if len(rows[index + 1]) == 1 < len(row) and index + 2 < len(rows) else index + 1
        below = rows[first]
        if 0 < len(row) < len(below) and not has_data(row) and has_data(below):
            # Names that are wider than their values stand only one space apart.
            names = " ".join(row).split() if len(row) < len(below) - 1 else row
            # R and pandas leave the place over the row names empty.
            first_end = lines[first].find(below[0]) + len(below[0])
            names = ["", *names] if len(names) < len(below) and lines[index][:first_end].isspace() else names
            rows[index] = names if len(names) in (len(below) - 1, len(below)) else row
    return rows


def _split_touching_fields(rows: list[list[str]], lines: list[str], full_line: str) -> None:
    """In fields of one width, a number that fills its field touches the one before it: 995 and 1003 make 9951003."""
    ends = [found.end() for found in TOKENS[SPACES].finditer(full_line)]
    if len(ends) < 3 or ends != list(range(ends[0], ends[-1] + 1, ends[0])):
        return
    width = ends[0]
    for index, row in enumerate(rows):
        line = lines[index].rstrip()
        # Unless the line is as long as a full one, or the last, it may only be out of line.
        in_line = len(line) == ends[-1] or (index == len(rows) - 1 and len(line) % width == 0)
        if len(row) < len(ends) and in_line and max(map(len, row), default=0) > width:
            fields = [line[start : start + width] for start in range(0, len(line), width)]
            if all(map(_FIELD.fullmatch, fields)):
                rows[index] = [field.strip() for field in fields]


def _restore_blank_cells(rows: list[list[str]], lines: list[str], sample: list[int], token: re.Pattern[str]) -> None:
    """An empty cell is only more spaces, so a short row's cells are placed by where they stand."""
    if not any("  " in lines[i].strip() for i in sample):
        return
    widest = max(len(rows[i]) for i in sample)
    extents = _occupied([lines[i] for i in sample], token)
    # Two part years, as R prints them, fill the twelve months of the header only between them.
    if not widest <= len(extents) == len(lines[sample[0] - 1].split()) + 1:
        extents = _occupied([lines[i] for i in sample if len(rows[i]) == widest], token)
        if len(extents) != widest:
            return
    for index, row in enumerate(rows):
        if len(row) < len(extents) and has_data(row):
            places = [
                [column for column, (start, end) in enumerate(extents) if found.start() < end and found.end() > start]
                for found in token.finditer(lines[index])
            ]
            cells = {place[0]: cell for place, cell in zip(places, row, strict=False) if len(place) == 1}
            if len(cells) == len(row):
                rows[index] = [cells.get(column, "") for column in range(len(extents))]


def _occupied(lines: list[str], token: re.Pattern[str]) -> list[tuple[int, int]]:
    """The stretches of the page's width that a cell covers in any of the lines, from left to right."""
    covered = {place for line in lines for found in token.finditer(line) for place in range(*found.span())}
    starts = sorted(place for place in covered if place - 1 not in covered)
    ends = sorted(place + 1 for place in covered if place + 1 not in covered)
    return list(zip(starts, ends, strict=True))
