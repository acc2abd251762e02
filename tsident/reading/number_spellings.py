"""The ways people spell a number, or the lack of one, in a single cell."""

import re
import unicodedata
from collections.abc import Sequence

from tsident.reading.grid import Stored

_MISSING = re.compile(
    r"|\.{1,3}|…|[-–—−]{1,3}|\?|:(?: ?[a-z]{1,2})?|\*+|[-+]?nan|nat|n[./]?[ad]\.?|<na>|null|none|nil|missing|\\n|k\.a\."
    r"|#[\w/]+[!?]|#n/?[av]",
    re.IGNORECASE,
)
INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = r"\s*(?:(?:US|R)?\$|[€£¥₹₽₩]|USD|EUR|GBP|CHF|JPY)\s*"
UNIT = re.compile(rf"{_CURRENCY}|\s*%\s*")
NIL_AMOUNT = re.compile(rf"{_CURRENCY}[-–—]|[-–—]{_CURRENCY}")
# A statistical office's marks for provisional, revised, estimated and so on: 5.5 p, 5.5r, 5.5 (P), 5.5*.
# Letters that could be a unit or a scale (m, k, bn) are not among them, and nor is the p of 95p.
FLAG = re.compile(
    r"(?<=\d)(?: [bcdefprsu]{1,3}| [AEFPR]| ?[*#†‡]+| ?[(\[][A-Za-z]{1,4}[)\]])$"
    r"|(?:(?<=\.\d)|(?<=\.\d\d))[eprEPR]$"
)
SCALE = re.compile(r"(?<=\d) ?(k|K|M|B|bn|T)$")
_EXPONENTS = {"k": 3, "K": 3, "M": 6, "B": 9, "bn": 9, "T": 12}
# Google Trends writes this for an index that is above zero and would round to it.
BELOW_ONE = "<1"
_UNDECORATED = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    if thousands == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # the Indian way: 12,34,567
    return re.compile(rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark


def is_missing(cell: str) -> bool:
    # No such mark ends in a digit, which spares nearly every cell the pattern.
    return not cell[-1:].isdecimal() and _MISSING.fullmatch(cell) is not None


def looks_like_number(cell: str) -> bool:
    text = undecorate(cell)
    return any(p.fullmatch(text) for p in (*PATTERNS.values(), INFINITE)) or bool(NIL_AMOUNT.fullmatch(cell))


def proven_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks for which some cell is a number under that mark alone."""
    texts = [undecorate(cell) for cell in cells if not isinstance(cell, Stored)]
    fitting = ([mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)] for text in texts)
    return {marks[0] for marks in fitting if len(marks) == 1}


def undecorate(cell: str) -> str:
    """The number alone, with its sign in front: (1,200), 1,200- and −$1,200 * are -1,200, and 1.2K is 1.2e3."""
    if _UNDECORATED.fullmatch(cell):
        return cell
    if cell == BELOW_ONE:
        return "5e-1"  # a half, under either decimal mark
    # Compatibility forms would turn a footnote's superscript into one more digit.
    text = cell if re.search("[¹²³⁰-⁹]", cell) else unicodedata.normalize("NFKC", cell)
    text = FLAG.sub("", text.translate(_TYPOGRAPHY))
    text = UNIT.sub("", text, count=1).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    text = SCALE.sub(lambda scale: f"e{_EXPONENTS[scale[1]]}", text)
    return re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text)  # Fortran's exponent
