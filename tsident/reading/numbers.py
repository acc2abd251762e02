"""A column of text as numbers.

A column is read under one convention, decimal point or decimal comma, and every cell must obey it. Only cells such
as 1,234 obey both. Then the file's other columns decide, or else its separator, or else the user.
"""

import re
from collections.abc import Iterator

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import number_spellings as spellings
from tsident.reading.cells import Column
from tsident.reading.grid import Nil, Stored, counted
from tsident.reading.options import ALIGNED, ONE_COLUMN

_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_INFINITE = "is infinite. Correct it, or write NA to make it a gap."
_DASH = re.compile(rf"[-–—]|{spellings.NIL_AMOUNT.pattern}")
# Numbers that publishers use for "missing".
_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0, 999999.0)


def parse_numbers(column: Column, marks_elsewhere: set[str]) -> tuple[Floats, list[str]]:
    """The values, NaN where missing, and notes. `marks_elsewhere` are those that the file's columns prove."""
    missing = column.origin.options.missing
    values = np.full(len(column.cells), np.nan)
    written = {}  # by row: the bare numbers, whose values depend on the decimal mark
    for row, cell in enumerate(column.cells):
        if cell in missing:
            continue
        if isinstance(cell, Nil) or spellings.NIL_AMOUNT.fullmatch(cell):
            values[row] = 0
        elif spellings.is_missing(cell):
            continue
        elif isinstance(cell, Stored):
            values[row] = float(cell)
        else:
            written[row] = spellings.undecorate(cell)

    mark, notes = _decimal_mark(column, written, marks_elsewhere)
    values[list(written)] = [float(text.translate(_TO_PYTHON[mark])) for text in written.values()]
    if np.isinf(values).any():
        raise column.refusal(int(np.isinf(values).argmax()), _INFINITE)
    # -999 as a spelling of "missing" covers -999.0 too.
    codes = [float(code) for code in missing if re.fullmatch(r"-?\d+\.?\d*", code)]
    values[np.isin(values, codes)] = np.nan
    return values, [*notes, *_spelling_notes(column, written, values), *_suspect_values(column, values)]


def _decimal_mark(column: Column, written: dict[int, str], marks_elsewhere: set[str]) -> tuple[str, list[str]]:
    """A mark under which every cell is a number."""
    misfits = {
        mark: [row for row, text in written.items() if not pattern.fullmatch(text)]
        for mark, pattern in spellings.PATTERNS.items()
    }
    mark = column.origin.options.decimal_mark
    if mark is None and not any(misfits.values()):
        return _settle_mark(column, written, marks_elsewhere)
    mark = mark or min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        raise _not_a_number(column, misfits[mark][0], mark)
    return mark, []


def _not_a_number(column: Column, row: int, mark: str) -> InputError:
    origin, cell = column.origin, column.cells[row]
    options = origin.options
    if spellings.INFINITE.fullmatch(spellings.undecorate(cell)):
        return column.refusal(row, _INFINITE)
    if spellings.looks_like_number(cell):
        cure = f"Check {options.spell('decimal')}." if options.decimal else "Write the whole column one way."
        return column.refusal(row, f"is not a number with a decimal {_MARK_NAMES[mark]}, as the column is read. {cure}")
    cure = f"Correct it, or name it with {options.spell('missing')} if it marks a gap."
    line, top, bottom = column.lines[row], column.lines[0], column.lines[-1]
    if line - top < min(3, bottom - line):
        cure += f" If the data start below it, give {origin.to_start_at(line + 1)}."
    elif bottom - line < min(3, line - top):
        cure += f" If the data end above it, give {origin.to_stop_before(line)}."
    return column.refusal(row, f"is not a number. {cure}")


def _settle_mark(column: Column, written: dict[int, str], marks_elsewhere: set[str]) -> tuple[str, list[str]]:
    """The decimal mark of a column whose every cell is a number under both."""
    marked = {row: text for row, text in written.items() if "." in text or "," in text}
    if not marked:
        return ".", []
    row, example = next(iter(marked.items()))
    seen = "." if "." in example else ","
    separator, spell = column.origin.separator, column.origin.options.spell

    # 987 beside 1,234 suggests that the mark groups thousands.
    bare = [abs(int(text)) for text in written.values() if re.fullmatch(r"-?\d{3}", text)]
    leading = [int(re.sub(r"[.,].*|\D", "", text)) for text in marked.values()]
    groups = bool(bare and 10 * np.median(leading) < np.median(bare))

    # What the other columns prove, or else what files with this separator mean.
    if len(marks_elsewhere) == 1:
        (mark,) = marks_elsewhere
    else:
        mark = "," if separator == ";" else "."
    unproven = len(marks_elsewhere) != 1 and mark != seen and (seen == "." or not (groups or separator == ","))
    readings = {seen: example.replace(",", "."), _OTHER_MARK[seen]: example.replace(seen, "")}
    if unproven or (groups and mark == seen) or any(_OTHER_MARK[seen] in text for text in marked.values()):
        cures = (f"{spell('decimal', name)} to read it as {readings[choice]}" for choice, name in _MARK_NAMES.items())
        raise column.refusal(row, f"is ambiguous. Give {', or '.join(cures)}.")
    if len(marks_elsewhere) == 1 or (seen == "." and separator == ","):
        return mark, []
    other = _OTHER_MARK[mark]
    cure = f"{spell('decimal', _MARK_NAMES[other])} would make it {readings[other]}"
    return mark, [f"Read '{example}' in '{column.name}' as {readings[mark]}; {cure}."]


def _spelling_notes(column: Column, written: dict[int, str], values: Floats) -> Iterator[str]:
    """What was made of units, flags, scales, spaces and dashes."""
    cells, options = column.cells, column.origin.options
    decorated = [row for row, text in written.items() if text != cells[row] or " " in text]
    signs = {row: spellings.UNIT.search(cells[row]) for row in decorated}
    units = {row: sign[0].strip() for row, sign in signs.items() if sign}
    if units:
        unit = next(iter(units.values()))
        # A bare 0.05 among percentages may mean 5%; a bare amount among dollars is dollars.
        for row in written:
            if units.get(row) != unit and (row in units or (unit == "%" and values[row] != 0)):
                raise column.refusal(row, f"is not in {unit}, as others are. Write the whole column in one unit.")
        yield f"Dropped the {unit} sign from '{column.name}'; the numbers are as written."

    flagged = [row for row in decorated if spellings.FLAG.search(cells[row])]
    if flagged:
        yield f"Ignored the flag beside {counted(len(flagged), 'value')}, such as {column.first(flagged[0])}."
    # Where nothing but spaces divides the cells, a space inside a number was a judgement.
    judged = column.origin.separator in (ONE_COLUMN, ALIGNED) and options.separator is None
    grouped = [row for row in decorated if judged and " " in written[row]]
    scaled = [row for row in decorated if spellings.SCALE.search(cells[row])]
    _refuse_flags_as_scales(column, scaled, values)
    small = [row for row in decorated if cells[row] == spellings.BELOW_ONE]
    # A dash is zero to an accountant and missing to a statistician, so either reading is reported.
    dashes = [row for row in np.flatnonzero(np.nan_to_num(values) == 0).tolist() if _DASH.fullmatch(cells[row])]
    zeros = [row for row in dashes if values[row] == 0]
    gaps = [row for row in dashes if values[row] != 0 and cells[row] not in options.missing]
    for rows, reading in (
        (grouped, f"as one number. If it is several, give {options.spell('separator', 'space')}"),
        (scaled, "with K as thousands, M as millions, B as billions and T as trillions"),
        (small, "as 0.5"),
        (zeros, f"as 0, as accounts write it. If it marks a gap, name it with {options.spell('missing')}"),
        (gaps, "as missing. If it stands for zero, as in accounts, write 0 in its place"),
    ):
        if rows:
            yield f"Read {column.first(rows[0])} {reading}."


def _refuse_flags_as_scales(column: Column, scaled: list[int], values: Floats) -> None:
    """B, M and T also flag a break, an estimate or a trace, as in 7.5 B among values such as 6.5 and 8.1."""
    bare = np.abs(np.delete(values, scaled))
    bare = bare[bare > 0]
    if scaled and bare.size > len(scaled) and np.abs(values[scaled]).min() > 1e5 * np.median(bare):
        raise column.refusal(scaled[0], "may end in a flag or in a scale. Remove the letter, or write all the digits.")


def _suspect_values(column: Column, values: Floats) -> Iterator[str]:
    """Notes on numbers that are probably not observations: a code for missing, or an unlabelled total."""
    origin = column.origin
    coded = np.isin(values, _CODES)
    rest = values[~coded & ~np.isnan(values)]
    if rest.size < 3 or np.abs(rest).max() > 1e150:  # too few to judge by, or too large to sum
        return
    for code in np.unique(values[coded]):
        if abs(code - np.median(rest)) > 1.5 * np.ptp(rest):
            cure = origin.options.spell("missing", f"{code:g}")
            yield f"Kept {code:g} in '{column.name}' as a value. If it marks a gap, give {cure}."
    total = np.nansum(values[:-1])
    stands_out = rest.size > 8 and abs(total) > 2 * np.abs(rest[:-1]).max()
    if stands_out and abs(values[-1] - total) < 1e-6 * abs(total):
        above, line = column.lines[-2:]
        cure = "remove it" if line == above else f"give {origin.to_stop_before(line)}"
        yield f"The last value of '{column.name}' ({column.where(-1)}) is the sum of the others. If a total, {cure}."
