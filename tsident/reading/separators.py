"""Which separator a text uses.

Every likely one is tried on a sample, and the one that leaves most digits inside whole numbers and dates wins.
Counting separators, as `csv.Sniffer` does, would split "1949-01 112,5" at its decimal comma. A comma and a space can
also stand inside a number, so each has a rule of its own.
"""

import csv
import re
from collections import Counter
from statistics import mode, multimode

from tsident.errors import InputError
from tsident.reading.cells import Kind, column_kind, has_data, kind_of, steps_by_one, whole_numbers
from tsident.reading.grid import Origin, quote, spread
from tsident.reading.options import ALIGNED, ONE_COLUMN, SPACES

Line = tuple[int, str]  # its number in the file, and its text

# A negative number that fills its field touches the one before it: 1.5-99.9.
TOKENS = {
    SPACES: re.compile(r'"[^"]*"|-?\d*\.\d+(?=-\d*\.\d)|[^ \t]+'),
    ALIGNED: re.compile(r"[^ \t]+(?: [^ \t]+)*"),
}
_NEVER_IN_A_NUMBER = ("\t", ";", "|")
_MARKS = (*_NEVER_IN_A_NUMBER, ",")
_CANDIDATES = (*_MARKS, ONE_COLUMN, ALIGNED, SPACES)  # in order of preference
_CLOSE = 0.9  # of the best score: titles and footers cost the right separator a few digits
_MOST_GROUPS = 5  # of three digits; nobody writes out more than trillions


def split_line(line: str, separator: str) -> list[str]:
    if separator in TOKENS:
        return [token.strip('"').strip() for token in TOKENS[separator].findall(line)]
    if separator == ONE_COLUMN:
        return [line.strip().strip('"').strip()] if line else []
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]


def find_separator(lines: list[Line], origin: Origin) -> str:
    filled = [(number, line) for number, line in lines if line]
    sample = [*filled[:60], *spread(filled[60:], 100)]
    # Enough of each line to judge it by, cut after a whole cell.
    sample = [(n, line if len(line) < 2000 else re.sub(r"[\s,;|]+[^\s,;|]*$", "", line[:2000])) for n, line in sample]
    separator = _best_scoring(sample, origin)
    if separator == "\t":
        # Old data sets mix tabs and spaces. Tabs are trusted under a header, or after a first column that is sound.
        rows = [line.split("\t") for _, line in sample if "\t" in line]
        headerless = any(re.match(r"\s*[-+.]?\d", cell) for row in rows[:1] for cell in row)
        if origin.wanted == "all" or (headerless and any(_is_run_of_numbers(row[0]) for row in rows)):
            return _settle_spaces(sample, separator, origin)
    return _settle_spaces(sample, separator, origin) if separator in (ONE_COLUMN, ALIGNED) else separator


def _best_scoring(sample: list[Line], origin: Origin) -> str:
    texts = [line for _, line in sample]
    scores = {separator: _score(texts, separator) for separator in _CANDIDATES}
    shares = {separator: share for separator, (share, _) in scores.items()}
    headed = [separator for separator, (_, has_header) in scores.items() if has_header]
    best = max(shares.values())
    if best == 0:
        return max(_MARKS, key=texts[0].count)
    close = [separator for separator in _CANDIDATES if shares[separator] >= _CLOSE * best]

    # Text with digits in it, such as an address, lowers the right separator's score, but its header still fits.
    outscored = [separator for separator in headed if separator in _MARKS and separator not in close]
    if outscored and set(headed) & set(close) <= {ONE_COLUMN}:
        return outscored[0]
    for separator in _NEVER_IN_A_NUMBER:
        if separator in close or (separator in headed and shares[separator] > best / 2):
            return separator
    decimal_mark = origin.options.decimal_mark
    if "," in close and decimal_mark == "," and len(close) > 1:
        close.remove(",")
    if "," in close and ONE_COLUMN in close and "," not in headed:
        return _settle_commas(sample, ONE_COLUMN in headed, origin)
    return next((separator for separator in close if separator in headed), close[0])


def _score(lines: list[str], separator: str) -> tuple[float, bool]:
    """The share of digits that end up in numbers and dates, and whether a row of the table's width stands above it."""
    rows = [split_line(line, separator) for line in lines]
    data = [row for row in rows if has_data(row)]
    width = max(multimode(len(row) for row in data for _ in row), default=0)  # that of most cells' rows
    if width < (1 if separator == ONE_COLUMN else 2):
        return 0.0, False
    kept = "".join(cell for row in data for cell in row if kind_of(cell) is not Kind.TEXT)
    first = next(index for index, row in enumerate(rows) if len(row) == width and has_data(row))
    headed = any(len(row) == width for row in rows[max(0, first - 3) : first])
    return sum(map(str.isdecimal, kept)) / max(1, sum(map(str.isdecimal, "".join(lines)))), headed


def _counts_rows(texts: list[str], mark: str) -> bool:
    """Whether what stands before the mark is the number of the line, and so no part of a value."""
    openings = [text.strip().split(mark)[0].strip() for text in texts[:50]]
    numbers = whole_numbers([opening for opening in openings if opening.isdecimal()])
    return numbers.size > 2 and steps_by_one(numbers)


def _settle_commas(sample: list[Line], named: bool, origin: Origin) -> str:
    """Lines such as 12,5 are two cells or one number. `named` says that a single name stands above them."""
    data = {number: line for number, line in sample if has_data(split_line(line, ONE_COLUMN))}
    lines = list(data.values())
    counted = _counts_rows(lines, ",")
    groups = max(line.count(",") + 1 for line in lines)
    name_is_split = not named or all("," in line for _, line in sample)
    if groups > (2 if origin.wanted == "all" else _MOST_GROUPS) or (counted and name_is_split):
        return ","
    if column_kind(lines) is Kind.DATE:
        return ","  # 12:00:00,250 could be a time to the millisecond, but then the file would have no values
    # A short last line alone proves nothing if the others could be a series wrapped over lines.
    wrapped = len(lines) > 1 and all(line.count(",") > 3 for line in lines[:-1])
    some_are_whole = not wrapped and any("," not in line for line in lines)
    some_are_grouped = any(re.search(r"\d \d{3},\d", line) for line in lines)
    # One name over 112,118,132,129 is as likely to be a title.
    alike = groups > 3 and all(re.fullmatch(r"(?:[1-9]\d\d,?)+", line) for line in lines)
    if not counted and ((named and not alike) or some_are_whole or some_are_grouped):
        return ONE_COLUMN
    number = next((number for number, line in data.items() if "," in line), min(data))
    raise _one_or_several(number, data[number], "none", "comma", origin)


def _settle_spaces(sample: list[Line], separator: str, origin: Origin) -> str:
    """A space between numbers separates them, unless the file shows that it groups thousands, as in 12 118."""
    rows = {number: split_line(line, separator) for number, line in sample}
    runs = [(number, cell) for number, row in rows.items() for cell in row if _is_run_of_numbers(cell)]
    texts = [cell for _, cell in runs]
    if not runs:
        return separator
    if any(kind_of(text) is Kind.TEXT or text.count(" ") >= _MOST_GROUPS for text in texts) or _counts_rows(texts, " "):
        return SPACES

    # The last line of a wrapped series may be short under either reading.
    data = [(number, line) for number, line in sample if has_data(rows[number])]
    widths_if_split = {len(split_line(line, SPACES)) for _, line in data[:-1] or data}
    width = mode(len(rows[number]) for number, _ in data)
    even_if_joined = all(len(rows[number]) == width for number, _ in runs)
    columns = zip(*(row for row in rows.values() if len(row) == width), strict=True)
    header = "".join([line for number, line in sample if number < data[0][0]][-1:])
    # One name over 12 118 makes it one number. Over 112 118 it is as likely to be a title.
    named = len(split_line(header, separator)) == width and (width > 1 or any(text.find(" ") < 3 for text in texts))
    # R gives the first column of a wide table no name.
    words, widest = len(header.split()), max(widths_if_split)
    named_if_split = widths_if_split == {words} or (widest > 4 and words in (widest, widest - 1))

    if even_if_joined and any(map(_shows_thousands, columns)):
        if origin.wanted != "all":
            return separator
    elif origin.wanted == "all" or named_if_split or (len(widths_if_split) == 1 and not even_if_joined):
        return SPACES
    elif even_if_joined and named:
        return separator
    raise _one_or_several(*runs[0], {ONE_COLUMN: "none", ALIGNED: "aligned", "\t": "tab"}[separator], "space", origin)


def _one_or_several(line: int, text: str, for_one: str, for_several: str, origin: Origin) -> InputError:
    spell = origin.options.spell
    return InputError(
        f"{origin.at(line)}: {quote(text)} may be one number or several. Give {spell('separator', for_one)} for one, "
        f"or {spell('separator', for_several)} for several, with {spell('column', 'all')} if they are all one series."
    )


def _is_run_of_numbers(cell: str) -> bool:
    parts = cell.split()
    if " " not in cell or not all(re.search(r"\d", part) or kind_of(part) is Kind.MISSING for part in parts):
        return False
    kinds = Counter(map(kind_of, parts))
    if kind_of(cell) is Kind.NUMBER:
        return kinds[Kind.NUMBER] > 1
    return kinds[Kind.NUMBER] > 0 and not kinds[Kind.TEXT] and kind_of(cell) is Kind.TEXT


def _shows_thousands(column: tuple[str, ...]) -> bool:
    """Whether a column has what separate numbers would not: 12 045, or 1 234,5, or 987 beside 1 012."""
    numbers = [cell for cell in column if kind_of(cell) is Kind.NUMBER]
    if any(re.search(r"\d 0\d\d|\d \d{3},\d", cell) for cell in numbers):
        return True
    digits = {len(re.sub(r"[.,].*|\D", "", cell)) for cell in numbers}
    grouped = any(re.search(r"\d \d", cell) for cell in numbers)
    return grouped and any({size, size + 1} <= digits for size in (3, 6, 9))
