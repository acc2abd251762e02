"""Which separator a text uses.

Every likely one is tried on a sample, and the one that leaves most digits inside whole numbers and dates wins.
Counting separators, as `csv.Sniffer` does, would split "1949-01 112,5" at its decimal comma. A comma and a space can
also stand inside a number, so each has a rule of its own.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from tsident.errors import InputError
from tsident.reading.cells import Kind, has_data, kind_of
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


@dataclass(frozen=True)
class _Score:
    share: float = 0.0  # of the digits, that end up in numbers and dates
    headed: bool = False  # a row of the table's width stands above it


def split_line(line: str, separator: str) -> list[str]:
    if separator in TOKENS:
        return [token.strip('"').strip() for token in TOKENS[separator].findall(line)]
    if separator == ONE_COLUMN:
        return [line.strip().strip('"').strip()] if line else []
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]


def find_separator(lines: list[Line], origin: Origin, across: bool) -> str:
    """`across` says that the user expects several values to a line."""
    sample = [(number, _shortened(line)) for number, line in [*lines[:60], *spread(lines[60:], 100)]]
    separator = _best_scoring(sample, origin, across)
    mixed = separator == "\t" and _mixes_tabs_and_spaces(sample, across)
    if separator in (ONE_COLUMN, ALIGNED) or mixed:
        return _settle_spaces(sample, separator, origin, across)
    return separator


def _mixes_tabs_and_spaces(sample: list[Line], across: bool) -> bool:
    """Old data sets do. Tabs are trusted under a header, or after a first column that is sound."""
    rows = [line.split("\t") for _, line in sample if "\t" in line]
    headed = not any(re.match(r"\s*[-+.]?\d", cell) for row in rows[:1] for cell in row)
    return across or (not headed and any(_is_run_of_numbers(row[0]) for row in rows))


def _shortened(line: str) -> str:
    """Enough of a line to judge it by, cut after a whole cell."""
    return line if len(line) <= 2000 else re.sub(r"(?<=\S)[\s,;|]+[^\s,;|]*$", "", line[:2000])


def _best_scoring(sample: list[Line], origin: Origin, across: bool) -> str:
    texts = [line for _, line in sample]
    scores = {separator: _score(texts, separator) for separator in _CANDIDATES}
    best = max(score.share for score in scores.values())
    if best == 0:
        return max(_MARKS, key=texts[0].count)
    close = [separator for separator in _CANDIDATES if scores[separator].share >= _CLOSE * best]
    headed = [separator for separator in _CANDIDATES if scores[separator].headed]

    # Text with digits in it, such as an address, lowers the right separator's score, but its header still fits.
    outscored = [separator for separator in headed if separator in _MARKS and separator not in close]
    if outscored and set(headed) & set(close) <= {ONE_COLUMN}:
        return outscored[0]
    for separator in _NEVER_IN_A_NUMBER:
        if separator in close or (separator in headed and scores[separator].share > best / 2):
            return separator
    decimal_mark = origin.options.decimal_mark
    if "," in close and ONE_COLUMN in close and not ("," in headed and decimal_mark is None):
        return _comma_or_one_column(sample, headed, origin, across)
    if "," in close and decimal_mark == "," and len(close) > 1:
        close.remove(",")
    return next((separator for separator in close if separator in headed), close[0])


def _score(lines: list[str], separator: str) -> _Score:
    def digits(text: str) -> int:
        return sum(map(str.isdecimal, text))

    rows = [split_line(line, separator) for line in lines]
    data = [row for row in rows if has_data(row)]
    if not data:
        return _Score()
    width = Counter(len(row) for row in data for _ in row).most_common(1)[0][0]  # that of most cells' rows
    if width == 1 and separator != ONE_COLUMN:
        return _Score()
    kept = sum(digits(cell) for row in data for cell in row if kind_of(cell) is not Kind.TEXT)
    first = next(index for index, row in enumerate(rows) if len(row) == width and has_data(row))
    headed = any(len(row) == width for row in rows[max(0, first - 3) : first])
    return _Score(kept / max(1, digits("".join(lines))), headed)


def _counts_rows(cells: list[str]) -> bool:
    values = [int(cell) for cell in cells if cell.isdecimal()]
    steps = Counter(b - a for a, b in pairwise(values))
    return len(values) > 2 and max(steps[1], steps[-1]) >= 0.8 * (len(values) - 1)


def _comma_or_one_column(sample: list[Line], headed: list[str], origin: Origin, across: bool) -> str:
    """Lines such as 12,5 are two cells or one number."""
    spell = origin.options.spell
    data = [(number, line) for number, line in sample if has_data(split_line(line, ONE_COLUMN))]
    counted = _counts_rows([line.split(",")[0].strip() for _, line in data[:60]])
    if origin.options.decimal_mark == ",":
        return ONE_COLUMN
    groups = max((line.count(",") + 1 for _, line in data), default=0)
    too_many = groups > (2 if across else _MOST_GROUPS)
    if "," in headed or too_many or (counted and ONE_COLUMN not in headed):
        return ","
    if _counts_rows([line.split()[0] for _, line in data[:60]]):
        return SPACES
    # A short last line alone proves nothing if the others could be a series wrapped over lines.
    wrapped = len(data) > 1 and all(line.count(",") > 3 for _, line in data[:-1])
    some_are_whole = not wrapped and any("," not in line for _, line in data)
    some_are_grouped = any(re.search(r"\d \d{3},\d", line) for _, line in data)
    # One name over 112,118,132,129 is as likely to be a title.
    alike = groups > 3 and all(re.fullmatch(r"(?:[1-9]\d\d,?)+", line) for _, line in data)
    named = ONE_COLUMN in headed and not alike
    if not counted and (named or some_are_whole or some_are_grouped):
        return ONE_COLUMN
    number, line = next(((number, line) for number, line in data if "," in line), sample[0])
    many = "several" if line.count(",") > 1 else "two"
    raise InputError(
        f"{origin.at(number)}: {quote(line)} may be one number or {many}. "
        f"Give {spell('separator', 'none')} for one, or {spell('separator', 'comma')} for {many}."
    )


def _settle_spaces(sample: list[Line], separator: str, origin: Origin, across: bool) -> str:
    """A space between numbers separates them, unless the file shows that it groups thousands, as in 12 118."""
    rows = {number: split_line(line, separator) for number, line in sample}
    runs = [(number, cell) for number, row in rows.items() for cell in row if _is_run_of_numbers(cell)]
    if not runs:
        return separator
    groups = [cell.split(" ") for _, cell in runs]
    could_be_thousands = all(kind_of(cell) is Kind.NUMBER for _, cell in runs) and max(map(len, groups)) <= _MOST_GROUPS
    if not could_be_thousands or _counts_rows([group[0] for group in groups[:40]]):
        return SPACES

    # The last line of a wrapped series may be short under either reading.
    data = [(number, line) for number, line in sample if has_data(rows[number])]
    widths_if_split = {len(split_line(line, SPACES)) for _, line in data[:-1] or data}
    width = Counter(len(rows[number]) for number, _ in data).most_common(1)[0][0]
    even_if_joined = all(len(rows[number]) == width for number, _ in runs)
    columns = zip(*(row for row in rows.values() if len(row) == width), strict=True)
    header = "".join([line for number, line in sample if number < data[0][0]][-1:])
    # One name over 12 118 makes it one number. Over 112 118 it is as likely to be a title.
    named = len(split_line(header, separator)) == width and (width > 1 or any(len(group[0]) < 3 for group in groups))
    # R gives the first column of a wide table no name.
    words, widest = len(header.split()), max(widths_if_split)
    named_if_split = widths_if_split == {words} or (widest > 4 and words in (widest, widest - 1))

    if even_if_joined and any(map(_shows_thousands, columns)):
        if not across:
            return separator
    elif across or named_if_split or (len(widths_if_split) == 1 and not even_if_joined):
        return SPACES
    elif even_if_joined and named:
        return separator
    spell = origin.options.spell
    for_one = {ONE_COLUMN: "none", ALIGNED: "aligned", "\t": "tab"}[separator]
    raise InputError(
        f"{origin.at(runs[0][0])}: {quote(runs[0][1])} may be one number or several. Give "
        f"{spell('separator', for_one)} for one, or {spell('separator', 'space')} for several, "
        f"with {spell('column', 'all')} if they are all one series."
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
