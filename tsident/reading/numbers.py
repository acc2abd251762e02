"""A column of text as numbers.

A column is read under one convention, decimal point or decimal comma, and every cell must obey it. Only cells such
as 1,234 obey both. Then the file's other columns decide, or else its separator, or else the user.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import InputError
from tsident.reading import number_spellings as spellings
from tsident.reading.grid import Nil, Origin, Stored, counted, quote
from tsident.reading.options import ALIGNED, ONE_COLUMN

_MARK_NAMES = {".": "point", ",": "comma"}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_INFINITE = "is infinite. Correct it, or write NA to make it a gap."
# Numbers that publishers use for "missing".
_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0, 999999.0)


@dataclass(frozen=True)
class Cells:
    """A column's text, with what a message about one of its cells needs."""

    texts: Sequence[str]
    lines: Sequence[int]
    name: str
    origin: Origin

    def refusal(self, row: int, cause: str) -> InputError:
        place = self.origin.at(self.lines[row])
        return InputError(f"{place}: {quote(self.texts[row])} in column '{self.name}' {cause}")

    def first(self, row: int) -> str:
        return f"{quote(self.texts[row])} in '{self.name}' (first on {self.origin.row_word} {self.lines[row]})"


def parse_numbers(cells: Cells, marks_elsewhere: set[str]) -> tuple[Floats, list[str]]:
    """The values, NaN where missing, and notes. `marks_elsewhere` are those that the file's columns prove."""
    values, written = _sort_cells(cells)
    mark, notes = _decimal_mark(cells, written, marks_elsewhere)
    values[list(written)] = [float(text.translate(_TO_PYTHON[mark])) for text in written.values()]
    if np.isinf(values).any():
        raise cells.refusal(int(np.isinf(values).argmax()), _INFINITE)
    codes = [float(code) for code in cells.origin.options.missing if re.fullmatch(r"-?\d+\.?\d*", code)]
    values[np.isin(values, codes)] = np.nan

    decorated = [row for row, text in written.items() if text != cells.texts[row]]
    notes += _unit_notes(cells, decorated, [row for row in written if values[row] != 0])
    notes += _decoration_notes(cells, decorated)
    notes += _space_notes(cells, written)
    notes += _dash_notes(cells, values)
    notes += _suspect_values(cells, values)
    return values, notes


def _sort_cells(cells: Cells) -> tuple[Floats, dict[int, str]]:
    """The values that need no decimal mark, and by row the bare numbers that do."""
    values = np.full(len(cells.texts), np.nan)
    written = {}
    for row, cell in enumerate(cells.texts):
        if cell in cells.origin.options.missing:
            continue
        if isinstance(cell, Nil) or spellings.NIL_AMOUNT.fullmatch(cell):
            values[row] = 0
        elif spellings.is_missing(cell):
            continue
        elif isinstance(cell, Stored):
            values[row] = float(cell)
        else:
            written[row] = spellings.undecorate(cell)
    return values, written


def _decimal_mark(cells: Cells, written: dict[int, str], marks_elsewhere: set[str]) -> tuple[str, list[str]]:
    """A mark under which every cell is a number."""
    misfits = {
        mark: [row for row, text in written.items() if not pattern.fullmatch(text)]
        for mark, pattern in spellings.PATTERNS.items()
    }
    mark = cells.origin.options.decimal_mark
    if mark is None and not any(misfits.values()):
        return _settle_mark(cells, written, marks_elsewhere)
    mark = mark or min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        raise _not_a_number(cells, misfits[mark][0], mark)
    return mark, []


def _not_a_number(cells: Cells, row: int, mark: str) -> InputError:
    origin, cell = cells.origin, cells.texts[row]
    options = origin.options
    if spellings.INFINITE.fullmatch(spellings.undecorate(cell)):
        return cells.refusal(row, _INFINITE)
    if spellings.looks_like_number(cell):
        cure = f"Check {options.spell('decimal')}." if options.decimal else "Write the whole column one way."
        return cells.refusal(row, f"is not a number with a decimal {_MARK_NAMES[mark]}, as the column is read. {cure}")

    cure = f"Correct it, or name it with {options.spell('missing')} if it marks a gap."
    line, top, bottom = cells.lines[row], cells.lines[0], cells.lines[-1]
    if line - top < min(3, bottom - line):
        cure += f" If the data start below it, give {origin.to_start_at(line + 1)}."
    elif bottom - line < min(3, line - top):
        cure += f" If the data end above it, give {origin.to_stop_before(line)}."
    return cells.refusal(row, f"is not a number. {cure}")


def _settle_mark(cells: Cells, written: dict[int, str], marks_elsewhere: set[str]) -> tuple[str, list[str]]:
    """The decimal mark of a column whose every cell is a number under both."""
    marked = {row: text for row, text in written.items() if "." in text or "," in text}
    if not marked:
        return ".", []
    row, example = next(iter(marked.items()))
    seen, other = (".", ",") if "." in example else (",", ".")
    separator, spell = cells.origin.separator, cells.origin.options.spell

    # 987 beside 1,234 suggests that the mark groups thousands.
    bare = [abs(int(text)) for text in written.values() if re.fullmatch(r"-?\d{3}", text)]
    leading = [int(re.sub(r"[.,].*|\D", "", text)) for text in marked.values()]
    groups = bool(bare and 10 * np.median(leading) < np.median(bare))

    mark: str | None
    if any(other in text for text in marked.values()):
        mark = None
    elif len(marks_elsewhere) == 1:
        mark = None if groups and seen in marks_elsewhere else next(iter(marks_elsewhere))
    else:
        mark = _usual_mark(seen, separator, groups)

    readings = {seen: example.replace(",", "."), other: example.replace(seen, "")}
    if mark is None:
        raise cells.refusal(
            row,
            f"is ambiguous. Give {spell('decimal', 'point')} to read it as {readings['.']}, "
            f"or {spell('decimal', 'comma')} to read it as {readings[',']}.",
        )
    if len(marks_elsewhere) == 1 or (seen == "." and separator == ","):
        return mark, []
    rejected = "," if mark == "." else "."
    return mark, [
        f"Read '{example}' in '{cells.name}' as {readings[mark]}; "
        f"{spell('decimal', _MARK_NAMES[rejected])} would make it {readings[rejected]}."
    ]


def _usual_mark(seen: str, separator: str | None, groups: bool) -> str | None:
    """What files with this separator mean by the mark `seen`, unless the size of the values says otherwise."""
    if seen == ".":
        return None if groups or separator == ";" else "."
    if separator == ";":
        return None if groups else ","
    return "." if groups or separator == "," else None


def _unit_notes(cells: Cells, decorated: list[int], nonzero: list[int]) -> list[str]:
    signs = {row: spellings.UNIT.search(cells.texts[row]) for row in decorated}
    units = {row: sign[0].strip() for row, sign in signs.items() if sign}
    if not units:
        return []
    unit = next(iter(units.values()))
    # A bare 0.05 among percentages may mean 5%; a bare amount among dollars is dollars.
    for row in sorted({*units, *nonzero}) if unit == "%" else units:
        if units.get(row) != unit:
            raise cells.refusal(row, f"is not in {unit}, as others are. Write the whole column in one unit.")
    return [f"Dropped the {unit} sign from '{cells.name}'; the numbers are as written."]


def _decoration_notes(cells: Cells, decorated: list[int]) -> Iterator[str]:
    flagged = [row for row in decorated if spellings.FLAG.search(cells.texts[row])]
    if flagged:
        yield f"Ignored the flag beside {counted(len(flagged), 'value')}, such as {cells.first(flagged[0])}."
    scaled = [row for row in decorated if spellings.SCALE.search(cells.texts[row])]
    if scaled:
        yield f"Read K as thousands, M as millions, B as billions and T as trillions, as in {cells.first(scaled[0])}."
    small = [row for row in decorated if cells.texts[row] == spellings.BELOW_ONE]
    if small:
        yield f"Read {cells.first(small[0])} as 0.5."


def _space_notes(cells: Cells, written: dict[int, str]) -> Iterator[str]:
    """Where nothing but spaces divides the cells, a space inside a number was a judgement."""
    options = cells.origin.options
    if cells.origin.separator in (ONE_COLUMN, ALIGNED) and options.separator is None:
        grouped = next((row for row, text in written.items() if " " in text), None)
        if grouped is not None:
            cure = options.spell("separator", "space")
            yield f"Read {cells.first(grouped)} as one number. If it is several, give {cure}."


def _dash_notes(cells: Cells, values: Floats) -> Iterator[str]:
    """A dash is zero to an accountant and missing to a statistician, so either reading is reported."""
    options = cells.origin.options

    def first_dash(among: Bools) -> int | None:
        for row in np.flatnonzero(among).tolist():
            cell = cells.texts[row]
            if (cell in ("-", "–", "—") or spellings.NIL_AMOUNT.fullmatch(cell)) and cell not in options.missing:
                return row
        return None

    zero, gap = first_dash(values == 0), first_dash(np.isnan(values))
    if zero is not None:
        cure = f"If it marks a gap, name it with {options.spell('missing')}."
        yield f"Read {cells.first(zero)} as 0, as accounts write it. {cure}"
    if gap is not None:
        yield f"Read {cells.first(gap)} as missing. If it stands for zero, as in accounts, write 0 in its place."


def _suspect_values(cells: Cells, values: Floats) -> Iterator[str]:
    """Notes on numbers that are probably not observations: a code for missing, or an unlabelled total."""
    origin = cells.origin
    coded = np.isin(values, _CODES)
    rest = values[~coded & ~np.isnan(values)]
    if rest.size < 3 or np.abs(rest).max() > 1e150:  # too few to judge by, or too large to sum
        return
    for code in np.unique(values[coded]):
        if abs(code - np.median(rest)) > 1.5 * np.ptp(rest):
            cure = origin.options.spell("missing", f"{code:g}")
            yield f"Kept {code:g} in '{cells.name}' as a value. If it marks a gap, give {cure}."
    total = np.nansum(values[:-1])
    stands_out = rest.size > 8 and abs(total) > 2 * np.abs(rest[:-1]).max()
    if stands_out and abs(values[-1] - total) < 1e-6 * abs(total):
        yield (
            f"The last value of '{cells.name}' ({origin.row_word} {cells.lines[-1]}) is the sum of the others. "
            f"If it is a total, give {origin.to_stop_before(cells.lines[-1])}."
        )
