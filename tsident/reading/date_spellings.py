"""The ways people spell a date, reduced to three numbers and a clock time.

Which number is the day is a question about the whole column, so `readings` returns every order under which all the
cells are dates. pandas would infer a format from the first cell alone, and knows month names in English only.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Bools, Ints

Moments = NDArray[np.datetime64]  # in milliseconds

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any unambiguous start of a name will do.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz maerz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_CLOCK = re.compile(
    r"(?:^|[t\s,_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt|[a-z]{1,3}t)?"
    r"\s*(?:([-+])(\d\d):?(\d\d)?)?$"
)
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_ISO = re.compile(r"(\d{4})(-?)(\d\d)\2(\d\d)")
_PERIOD = re.compile(r"(\d{4})[-/ :.]*([qtkmwhs]|qtr|quarter|wk|week) ?(\d\d?)")
_DAY_OF_YEAR = re.compile(r"([12]\d{3})-(?:d|(?=\d{3}))(\d{1,3})")
_PERIOD_FIRST = re.compile(r"(?:([qtwhs])(\d\d?)|(\d)([q]))[-/ ']*(\d{4}|\d\d)")
_PARTS = re.compile(r"(\d{1,4}|[a-z]+)[-/. ,':]*(?<!\d(?=\d))(\d{1,4}|[a-z]+)(?:[-/. ,']*(?<!\d(?=\d))(\d{1,4}))?\.?")
# Without a month's name, only the same mark twice tells a date from numbers that stand side by side.
_ALL_DIGITS = re.compile(r"\d+([-/.]) ?\d+(?:\1 ?\d+\.?)?")
_MONTHS_IN = {"q": 3, "t": 3, "k": 3, "m": 1, "h": 6, "s": 6}
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
_BITS = {"ymd": 1, "dmy": 2, "mdy": 4}
_SETTLED = 8  # the bit of a spelling that allows one order only
_LATEST_SHORT_YEAR = 2045


class _Day(NamedTuple):
    """A date's three numbers: as year, month and day if their order is settled, and otherwise as written."""

    first: int
    second: int
    third: int
    orders: int = _SETTLED  # those that they may be in, as bits
    short_year: bool = False


_NO_DAY = _Day(0, 0, 0, orders=0)


@dataclass(frozen=True)
class Reading:
    """A column's dates under one order of day, month and year."""

    moments: Moments
    valid: Bools
    short_years: bool
    shifted_to_utc: bool = False


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    word = _plain(word).rstrip(".")
    found = [i for i, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def is_clock_time(cell: str) -> bool:
    return _CLOCK.match(cell.lower()) is not None


def names_its_zone(cell: str) -> bool:
    return re.search(r":\d\d(?:[.,]\d+)?\s*(?:z|utc|gmt|[-+]\d\d:?\d*)$", cell.lower()) is not None


def looks_like_date(cell: str) -> bool:
    return len(cell) < 60 and _fields(cell)[3] != 0


def readings(cells: Sequence[str]) -> dict[str, Reading]:
    """The column under each of ymd, dmy and mdy. Clock times alone fall on 1 January 1970."""
    fields = np.array([_fields(cell) for cell in cells], dtype=np.int64).reshape(-1, 7)
    allowed, short, clock, offset = fields[:, 3:].T
    # Offsets change with daylight saving. That matters between the hours of a day, not between days.
    to_utc = bool(np.ptp(offset) and np.ptp(clock))
    found = {}
    for order, places in _ORDERS.items():
        year, month, day = np.where((allowed == _SETTLED)[:, None], fields[:, :3], fields[:, places]).T
        year = _with_centuries(year, short == 1)
        days, exists = assemble(year, month, day)
        moments = days + (clock - offset * to_utc).astype("timedelta64[ms]")
        found[order] = Reading(moments, exists & (allowed & (_SETTLED | _BITS[order]) > 0), bool(short.any()), to_utc)
    return found


def assemble(year: Ints, month: Ints, day: Ints) -> tuple[Moments, Bools]:
    """Midnight on each date, and whether the calendar has that date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (year >= 1) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return days.astype("datetime64[ms]"), exists


def _with_centuries(year: Ints, short: Bools) -> Ints:
    """Two-digit years as one unbroken run, so that 99 is followed by 00 and 68 by 69."""
    if not short.any():
        return year
    seen = np.unique(year[short] % 100)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    latest = _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100
    return np.where(short, latest - (latest - year) % 100, year)


def _plain(text: str) -> str:
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = re.sub("[‐-—−年月]", "-", re.sub("[月日](?!\\s?\\d+日)", "", text))
    return text.lower()


def _fields(cell: str) -> tuple[int, ...]:
    """The fields of a `_Day`, then the time of day and the offset from UTC, in milliseconds."""
    text = _plain(cell)
    found = _CLOCK.search(text) if ":" in text else None
    if not found:
        return (*_day(text), 0, 0)
    hour, minute, second, half, sign, offset_hours, offset_minutes = found.groups()
    hours = int(hour) % 12 + (12 if half == "p" else 0) if half else int(hour)
    if hours > 24 or int(minute) > 59:
        return (*_NO_DAY, 0, 0)
    clock = (hours * 60 + int(minute)) * 60_000 + round(float((second or "0").replace(",", ".")) * 1000)
    offset = (int(offset_hours or 0) * 60 + int(offset_minutes or 0)) * 60_000
    return (*_day(text[: found.start()] or "1970-01-01"), clock, -offset if sign == "-" else offset)


@lru_cache(maxsize=1024)
def _day(text: str) -> _Day:
    if len(text) == 21 and text[10] == "/":
        text = text[:10]  # pandas writes a week as its first and last days
    if found := _ISO.fullmatch(text):
        return _Day(int(found[1]), int(found[3]), int(found[4]))
    if found := _PERIOD.fullmatch(text):
        return _period(found[1], found[2][0], int(found[3]))
    if found := _DAY_OF_YEAR.fullmatch(text):
        return _day_of_year(int(found[1]), int(found[2]))
    if found := _PERIOD_FIRST.fullmatch(text):
        return _period(found[5], found[1] or found[4], int(found[2] or found[3]))
    found = _PARTS.fullmatch(text) or _PARTS.fullmatch(_FILLER.sub(" ", text).strip(" ,."))
    if not found:
        return _NO_DAY
    parts = [part for part in found.groups() if part]
    if not all(part.isdecimal() for part in parts):
        return _named_month(parts)
    return _numbered_month(parts) if _ALL_DIGITS.fullmatch(found[0]) else _NO_DAY


def _numbered_month(parts: list[str]) -> _Day:
    numbers, sizes = [int(part) for part in parts], [len(part) for part in parts]
    if len(parts) == 2:
        if max(sizes) == 4 and min(sizes) <= 2:
            return _Day(numbers[sizes.index(4)], numbers[1 - sizes.index(4)], 1)
        return _NO_DAY
    first, second, third = numbers
    if sizes[1] > 2 or 3 in sizes:
        return _NO_DAY
    if sizes[0] == 4:
        return _Day(first, second, third)
    if sizes[2] == 4:
        return _Day(first, second, third, _BITS["dmy"] | _BITS["mdy"])
    return _Day(first, second, third, sum(_BITS.values()), short_year=True)


def _period(year: str, letter: str, number: int) -> _Day:
    """A quarter, month, half or ISO week, as its first day."""
    if letter != "w":
        return _Day(int(year), (number - 1) * _MONTHS_IN[letter] + 1, 1, short_year=len(year) == 2)
    try:
        monday = date.fromisocalendar(int(year), number, 1)
    except ValueError:
        return _NO_DAY
    return _Day(monday.year, monday.month, monday.day) if len(year) == 4 else _NO_DAY


def _day_of_year(year: int, number: int) -> _Day:
    day = date(year, 1, 1) + timedelta(number - 1)
    return _Day(year, day.month, day.day) if day.year == year else _NO_DAY


def _named_month(parts: list[str]) -> _Day:
    words = [part for part in parts if not part.isdecimal()]
    digits = [part for part in parts if part.isdecimal()]
    month = month_number(words[0]) if len(words) == 1 else None
    if month is None or not digits:
        return _NO_DAY
    if len(digits[0]) == 4:
        digits.reverse()
    day, year = digits if len(digits) == 2 else ("1", digits[0])
    # "Jan 1949 12" is a month beside a value.
    if len(day) > 2 or len(year) not in (2, 4) or (len(digits) == 2 and len(year) == 4 and parts[1] == year):
        return _NO_DAY
    return _Day(int(year), month, int(day), short_year=len(year) == 2)
