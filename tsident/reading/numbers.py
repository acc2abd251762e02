"""A column of text as numbers.

A column is read under one convention, decimal point or decimal comma, and every cell must obey it. Only cells such
as 1,234 obey both. Then the file's other columns decide, or else its separator, or else the user.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading.grid import Nil, Origin, Stored, quote

_MISSING = re.compile(
    r"|\.{1,3}|…|[-–—−]{1,3}|\?|:|\*+|[-+]?nan|nat|n[./]?[ad]\.?|<na>|null|none|nil|missing|\\n|k\.a\.|#[\w/]+[!?]|#n/?[av]",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = r"\s*(?:(?:US|R)?\$|[€£¥₹₽₩]|USD|EUR|GBP|CHF|JPY)\s*"
_UNIT = re.compile(rf"{_CURRENCY}|\s*%\s*")
_NIL_AMOUNT = re.compile(rf"{_CURRENCY}[-–—]|[-–—]{_CURRENCY}")
_UNDECORATED = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'")
_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0, 999999.0)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    grouped = grouped if thousands == "," else grouped.split("|")[0]
    return re.compile(rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_MARK_NAMES = {".": "point", ",": "comma"}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def looks_like_number(cell: str) -> bool:
    text = _undecorate(cell)
    return any(p.fullmatch(text) for p in (*_PATTERNS.values(), _INFINITE)) or bool(_NIL_AMOUNT.fullmatch(cell))


def proven_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks for which some cell is a number under that mark alone."""
    texts = [_undecorate(cell) for cell in cells if not isinstance(cell, Stored)]
    fitting = ([mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)] for text in texts)
    return {marks[0] for marks in fitting if len(marks) == 1}


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], column: str, origin: Origin, marks_elsewhere: set[str]
) -> tuple[Floats, list[str]]:
    """The values, NaN where missing, and notes. `marks_elsewhere` are those that the file's columns prove."""
    options = origin.options
    values = np.full(len(cells), np.nan)
    texts: dict[int, str] = {}
    for row, cell in enumerate(cells):
        if cell in options.missing:
            continue
        if isinstance(cell, Nil) or _NIL_AMOUNT.fullmatch(cell):
            values[row] = 0
        elif is_missing(cell):
            continue
        elif isinstance(cell, Stored):
            values[row] = float(cell)
        else:
            texts[row] = _undecorate(cell)

    def refuse(row: int, cause: str) -> InputError:
        return InputError(f"{origin.at(lines[row])}: {quote(cells[row])} in column '{column}' {cause}")

    mark = options.decimal_mark
    notes: list[str] = []
    misfits = {m: [row for row, text in texts.items() if not p.fullmatch(text)] for m, p in _PATTERNS.items()}
    if mark is None and (misfits["."] or misfits[","]):
        mark = min(misfits, key=lambda m: len(misfits[m]))
    elif mark is None:
        mark, notes = _settle_mark(texts, lines, column, origin, marks_elsewhere)

    infinite = "is infinite. Correct it, or write NA to make it a gap."
    for row in misfits[mark]:
        if _INFINITE.fullmatch(texts[row]):
            raise refuse(row, infinite)
        if looks_like_number(cells[row]):
            cure = f"Check {options.spell('decimal')}." if options.decimal else "Write the whole column one way."
            raise refuse(row, f"is not a number with a decimal {_MARK_NAMES[mark]}, as the column is read. {cure}")
        raise refuse(
            row,
            f"is not a number. Correct it, or name it with {options.spell('missing')} if it marks a gap. "
            f"If the data start further down, give {options.spell('skip_rows')}.",
        )
    plain = str.maketrans(",", ".", ". '") if mark == "," else str.maketrans("", "", ", '")
    if texts:
        values[list(texts)] = np.array("\n".join(texts.values()).translate(plain).split("\n"), dtype=float)
    if np.isinf(values).any():
        raise refuse(int(np.isinf(values).argmax()), infinite)
    values[np.isin(values, [float(code) for code in options.missing if re.fullmatch(r"-?\d+\.?\d*", code)])] = np.nan

    units = {row: sign[0].strip() for row in texts if texts[row] != cells[row] and (sign := _UNIT.search(cells[row]))}
    if units:
        unit = next(iter(units.values()))
        # A bare 0.05 among percentages may mean 5%; a bare amount among dollars is dollars.
        for row in texts:
            if units.get(row, "" if unit == "%" and values[row] else unit) != unit:
                raise refuse(row, f"is not in {unit}, as others are. Write the whole column in one unit.")
        notes.append(f"Dropped the {unit} sign from '{column}'; the numbers are as written.")
    return values, notes + _dash_notes(cells, values, lines, column, origin) + _suspect_values(
        values, lines, column, origin
    )


def _dash_notes(cells: Sequence[str], values: Floats, lines: Sequence[int], column: str, origin: Origin) -> list[str]:
    """A dash is zero to an accountant and missing to a statistician, so either reading is reported."""
    spell = origin.options.spell
    first: dict[bool, int] = {}
    for row in np.flatnonzero(np.isnan(values) | (values == 0)).tolist():
        if (cells[row] in ("-", "–", "—") or _NIL_AMOUNT.fullmatch(cells[row])) and cells[
            row
        ] not in origin.options.missing:
            first.setdefault(bool(values[row] == 0), row)
    return [
        f"Read {quote(cells[row])} in '{column}' (first on {origin.row_word} {lines[row]}) as "
        + (
            f"0, as accounts write it. If it marks a gap, name it with {spell('missing')}."
            if zero
            else "missing. If it stands for zero, as in accounts, write 0 in its place."
        )
        for zero, row in first.items()
    ]


def _undecorate(cell: str) -> str:
    """Without currency or percent signs, and with the sign in front: (1,200), 1,200- and −$1,200 are -1,200."""
    if _UNDECORATED.fullmatch(cell):
        return cell
    # Compatibility forms would turn a footnote's superscript into one more digit.
    text = cell if re.search("[¹²³⁰-⁹]", cell) else unicodedata.normalize("NFKC", cell)
    text = _UNIT.sub("", text.translate(_TYPOGRAPHY), count=1).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text)


def _settle_mark(
    texts: dict[int, str], lines: Sequence[int], column: str, origin: Origin, marks_elsewhere: set[str]
) -> tuple[str, list[str]]:
    """The decimal mark of a column whose every cell is a number under both."""
    marked = {row: text for row, text in texts.items() if "." in text or "," in text}
    if not marked:
        return ".", []
    row, example = next(iter(marked.items()))
    seen, other = (".", ",") if "." in example else (",", ".")
    # 987 beside 1,234 suggests that the mark groups thousands.
    bare = [abs(int(text)) for text in texts.values() if re.fullmatch(r"-?\d{3}", text)]
    leading = [abs(int(re.split("[.,]", text)[0].replace(" ", "").replace("'", ""))) for text in marked.values()]
    groups = bool(bare) and 10 * np.median(leading) < np.median(bare)

    mark: str | None
    if any(other in text for text in marked.values()):
        mark = None
    elif len(marks_elsewhere) == 1:
        mark = next(iter(marks_elsewhere))
        if mark != seen or not groups:
            return mark, []
        mark = None
    elif seen == ".":
        mark = None if groups or origin.separator == ";" else "."
        if mark and origin.separator == ",":
            return mark, []
    elif origin.separator == ";":
        mark = None if groups else ","
    else:
        mark = "." if groups or origin.separator == "," else None

    spell = origin.options.spell
    readings = {seen: example.replace(",", "."), other: example.replace(seen, "")}
    if mark is None:
        raise InputError(
            f"{origin.at(lines[row])}: '{example}' in column '{column}' is ambiguous. Give {spell('decimal', 'point')} "
            f"to read it as {readings['.']}, or {spell('decimal', 'comma')} to read it as {readings[',']}."
        )
    rejected = "," if mark == "." else "."
    return mark, [
        f"Read '{example}' in '{column}' as {readings[mark]}; "
        f"{spell('decimal', _MARK_NAMES[rejected])} would make it {readings[rejected]}."
    ]


def _suspect_values(values: Floats, lines: Sequence[int], column: str, origin: Origin) -> list[str]:
    """Notes on numbers that are probably not observations: a code for missing, or an unlabelled total."""
    notes = []
    spell = origin.options.spell
    coded = np.isin(values, _SENTINELS)
    rest = values[~coded & ~np.isnan(values)]
    if rest.size > 2 and np.abs(rest).max() < 1e150:
        for code in np.unique(values[coded]):
            if abs(code - np.median(rest)) > 1.5 * np.ptp(rest):
                notes.append(
                    f"Kept {code:g} in '{column}' as a value. If it marks a gap, give {spell('missing', f'{code:g}')}."
                )
        total = np.nansum(values[:-1])
        if rest.size > 8 and abs(total) > 2 * np.abs(rest[:-1]).max() and abs(values[-1] - total) < 1e-6 * abs(total):
            notes.append(
                f"The last value of '{column}' ({origin.row_word} {lines[-1]}) is the sum of the others. "
                f"If it is a total, give {spell('skip_footer', 1)}."
            )
    return notes
