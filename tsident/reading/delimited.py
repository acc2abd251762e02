"""Text to rows of cells.

Every likely separator is tried on a sample, and the one that leaves most digits inside whole numbers and dates wins.
Counting separators, as `csv.Sniffer` does, would split "1949-01 112,5" at its decimal comma.
"""

import csv
import io
import re
from collections import Counter
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.cells import Kind, kind_of
from tsident.reading.grid import Grid, Nil, Origin, quote, spread
from tsident.reading.options import ONE_COLUMN, SPACES, ReadOptions

_WIDE_SPACES = "  "
_CANDIDATES = ("\t", ";", "|", ",", ONE_COLUMN, _WIDE_SPACES, SPACES)
_TOKENS = {SPACES: re.compile(r'"[^"]*"|[^ \t]+'), _WIDE_SPACES: re.compile(r"[^ \t]+(?: [^ \t]+)*")}
# Comments, code fences and ruled lines. A spreadsheet's #N/A is data, and so is a short dash.
_NOT_DATA = re.compile(
    r"\s*(?:(?:#(?!N/?[AV]\b|[A-Z/0]+[!?])|%|//|```).*|[-=+|: ]*[-=]{4}[-=+|: ]*|\|[-|: ]*--[-|: ]*)"
)


def split_text(text: str, name: str, options: ReadOptions) -> Grid:
    lines = text.rstrip("\n").split("\n")
    lines = lines[: max(0, len(lines) - options.skip_footer)]
    separator = options.delimiter
    numbered: list[tuple[int, str]] = []
    comment, passed_over = None, []
    for number, line in enumerate(lines[options.skip_rows :], options.skip_rows + 1):
        if not numbered and (declared := re.fullmatch(r'"?sep=(.)"?', line, re.IGNORECASE)):
            separator = declared[1] if separator is None else separator
        elif _NOT_DATA.fullmatch(line) or line.isspace():
            passed_over.append(number)
            comment = comment if numbered else (number, line.lstrip("#%/ "))
        elif line or numbered:
            numbered.append((number, line))
    if not numbered:
        raise InputError(f"{name} is empty: it has no lines of data. Check the export, or name another file.")
    if separator is None:
        separator = _find_separator([pair for pair in numbered if pair[1]], name, options)

    origin = Origin(name, options, separator)
    rows, numbers = _split(numbered, separator, origin)
    if separator in _TOKENS:
        _restore_blank_cells(rows, [line for _, line in numbered], separator)
    # R quotes its row names, and gives their column no name at all.
    if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and all(line[:1] == '"' for _, line in numbered[:2]):
        rows[0] = rows[0] if _has_data(rows[0]) or not rows[1][-1] else ["", *rows[0]]
    # NumPy and gnuplot write the header as a comment.
    if comment and options.header is None and separator != ONE_COLUMN and _has_data(rows[0]):
        names = _split_line(comment[1], separator)
        if len(names) == len(rows[0]) and not _has_data(names):
            rows, numbers = [names, *rows], [comment[0], *numbers]
    # With no column of dates to show it, a line left out among the values moves all the later ones.
    inside = [number for number in passed_over if numbers[min(1, len(numbers) - 1)] < number < numbers[-1]]
    note = f"Skipped comments, rules or spaces among the data, first on line {min(inside, default=0)}."
    return Grid(origin, rows, numbers, notes=(note,) if inside else ())


def _split_line(line: str, separator: str) -> list[str]:
    if separator in _TOKENS:
        return [token.strip('"').strip() for token in _TOKENS[separator].findall(line)]
    if separator == ONE_COLUMN:
        return [line.strip().strip('"').strip()] if line else []
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]


def _split(numbered: list[tuple[int, str]], separator: str, origin: Origin) -> tuple[list[list[str]], list[int]]:
    if separator in _TOKENS or separator == ONE_COLUMN:
        rows = [_split_line(line, separator) for _, line in numbered]
        if separator == ONE_COLUMN:
            _mark_nils(rows, [[line.strip('"')] for _, line in numbered])
        return rows, [number for number, _ in numbered]
    text = io.StringIO("\n".join(line for _, line in numbered))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    padded, numbers, done = [], [], 0

    def unclosed() -> InputError:
        return InputError(f"{origin.at(numbered[done][0])}: a quotation mark opens and does not close. Remove it.")

    try:
        for row in reader:
            # A quoted cell may span lines, but one that holds whole rows of the table has swallowed them.
            for _, line in numbered[done + 1 : reader.line_num]:
                cells = line.split(separator)
                if len(cells) >= max(2, len(row)) and _has_data(cells[:1] if '"' in line else cells):
                    raise unclosed()
            padded.append(row)
            numbers.append(numbered[done][0])
            done = reader.line_num
    except csv.Error:
        raise unclosed() from None
    rows = [[cell.strip() for cell in row] for row in padded]
    _mark_nils(rows, padded)
    return rows, numbers


def _mark_nils(rows: list[list[str]], padded: list[list[str]]) -> None:
    """The accounting format puts one space after an amount, and three after the dash that stands for zero."""
    dashes = [(i, j) for i, row in enumerate(padded) for j, cell in enumerate(row) if cell.lstrip() == "-   "]
    for column in {j for _, j in dashes}:
        cells = [row[column] for row in spread(padded) if column < len(row)]
        amounts = [cell for cell in cells if kind_of(cell.strip()) is Kind.NUMBER]
        if amounts and all(re.search(r"[.,]\d\d[ )]$", cell) for cell in amounts):
            for i in (i for i, j in dashes if j == column):
                rows[i][column] = Nil("-")


def _has_data(cells: list[str]) -> bool:
    return any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)


def _digits(text: str) -> int:
    return sum(map(str.isdecimal, text))


def _score(lines: list[str], separator: str) -> tuple[float, bool]:
    """The share of digits that end up in numbers and dates, and whether a header of the same width stands above."""
    rows = [_split_line(line, separator) for line in lines]
    data = [row for row in rows if _has_data(row)]
    if not data:
        return 0.0, False
    width = Counter(map(len, data)).most_common(1)[0][0]
    if width == 1 and separator != ONE_COLUMN:
        return 0.0, False
    kept = sum(_digits(cell) for row in data for cell in row if kind_of(cell) is not Kind.TEXT)
    body = next(index for index, row in enumerate(rows) if len(row) == width and _has_data(row))
    headed = any(len(row) == width for row in rows[max(0, body - 3) : body])
    return kept / max(1, _digits("".join(lines))), headed


def _find_separator(numbered: list[tuple[int, str]], name: str, options: ReadOptions) -> str:
    lines = [line[:2000] for _, line in [*numbered[:60], *spread(numbered[60:], 100)]]
    scores = {separator: _score(lines, separator) for separator in _CANDIDATES}
    best = max(share for share, _ in scores.values())
    if best == 0:
        return max(_CANDIDATES[:4], key=lambda separator: lines[0].count(separator))
    close = [separator for separator in _CANDIDATES if scores[separator][0] >= 0.9 * best]
    # Text with digits in it, such as an address, lowers the right separator's score, but its header still fits.
    if not any(scores[separator][1] for separator in close if separator != ONE_COLUMN):
        for separator in _CANDIDATES[:4]:
            if scores[separator][1] and separator not in close:
                return separator
    # Numbers never hold these, so where one splits the lines well it is the separator.
    if close[0] in "\t;|" and close[0] != ONE_COLUMN:
        return close[0]
    if "," in close and ONE_COLUMN in close and not (scores[","][1] and options.decimal_mark is None):
        return _comma_or_one_column(numbered, scores, name, options)
    if "," in close and options.decimal_mark == "," and len(close) > 1:
        close.remove(",")
    headed = [separator for separator in close if scores[separator][1]]
    if SPACES in close and ONE_COLUMN in close and headed in ([], [ONE_COLUMN]):
        _refuse_spaced_groups(numbered, bool(headed), name, options)
    if headed:
        return headed[0]
    # "1 112" may be one number, and "1 112,5" a number and a half, but not when the first part counts the rows.
    if SPACES in close and _counts_rows([line.split()[0] for line in lines[:60]]):
        return SPACES
    return close[0]


def _refuse_spaced_groups(numbered: list[tuple[int, str]], headed: bool, name: str, options: ReadOptions) -> None:
    """Lines such as 112 118 132 are one number with its thousands spaced, or several numbers."""
    data = [(number, line) for number, line in numbered[:200] if _has_data(_split_line(line, ONE_COLUMN))]
    groups = [line.split(" ") for line in (line.strip() for _, line in data)]
    alike = all(len(group) == 3 and group.isdecimal() for line in groups for group in line)
    widest = max(map(len, groups), default=0)
    if _counts_rows([line[0] for line in groups]):
        return
    if (alike and widest > 3) or (not headed and widest > (1 if alike else 2)):
        spell = options.spell
        raise InputError(
            f"{name}, line {data[0][0]}: {quote(data[0][1])} may be one number or several. Give "
            f"{spell('separator', 'none')} for one, or {spell('separator', 'space')} for several, "
            f"with {spell('column', 'all')} if they are all one series."
        )


def _counts_rows(cells: list[str]) -> bool:
    values = [int(cell) for cell in cells if cell.isdecimal()]
    steps = Counter(b - a for a, b in pairwise(values))
    return len(values) > 2 and max(steps[1], steps[-1]) >= 0.8 * (len(values) - 1)


def _comma_or_one_column(
    numbered: list[tuple[int, str]], scores: dict[str, tuple[float, bool]], name: str, options: ReadOptions
) -> str:
    """Lines such as 12,5 are two cells or one number."""
    data = [(number, line) for number, line in numbered[:200] if _has_data(_split_line(line, ONE_COLUMN))]
    counted = _counts_rows([line.split(",")[0].strip() for _, line in data])
    if options.decimal_mark == ",":
        return ONE_COLUMN
    if scores[","][1] or (counted and not scores[ONE_COLUMN][1]):
        return ","
    if _counts_rows([line.split()[0] for _, line in data]):
        return SPACES
    # A short last line alone proves nothing if the others could be a series wrapped over lines.
    wrapped = len(data) > 1 and all(line.count(",") > 3 for _, line in data[:-1])
    if not counted and (scores[ONE_COLUMN][1] or (not wrapped and any("," not in line for _, line in data))):
        return ONE_COLUMN
    number, line = next(((number, line) for number, line in data if "," in line), numbered[0])
    many = "several" if line.count(",") > 1 else "two"
    raise InputError(
        f"{name}, line {number}: {quote(line)} may be one number or {many}. Give {options.spell('separator', 'none')} "
        f"for one, or {options.spell('separator', 'comma')} for {many}."
    )


def _restore_blank_cells(rows: list[list[str]], lines: list[str], separator: str) -> None:
    """In aligned columns an empty cell is only more spaces. Place a short row's cells by where they stand."""
    width = Counter(map(len, spread(rows))).most_common(1)[0][0]
    short = [index for index, row in enumerate(rows) if 0 < len(row) < width and _has_data(row)]
    if not short:
        return
    full = [line for line, row in zip(lines, rows, strict=True) if len(row) == width and _has_data(row)]
    if not any("  " in line for line in spread(full)):
        return
    spans = [[token.span() for token in _TOKENS[separator].finditer(line)] for line in spread(full)]
    extents = [(min(s for s, _ in column), max(e for _, e in column)) for column in zip(*spans, strict=True)]
    if any(left[1] > right[0] for left, right in pairwise(extents)):
        return
    for index in short:
        places = [
            [column for column, (start, end) in enumerate(extents) if token.start() < end and token.end() > start]
            for token in _TOKENS[separator].finditer(lines[index])
        ]
        if all(len(place) == 1 for place in places) and len({place[0] for place in places}) == len(places):
            cells = {place[0]: cell for place, cell in zip(places, rows[index], strict=True)}
            rows[index] = [cells.get(column, "") for column in range(width)]
