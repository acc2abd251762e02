"""The ways people spell a date, each reduced to three numbers and a clock time.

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
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _NAME, _DAY = r"(?P<month>\d\d?)", r"(?P<name>[a-z]{3,})", r"(?P<day>\d\d?)"
_MARK, _GAP = r"[-/. ,':]+", r"[-/. ,':]*"
_SPELLINGS = [
    re.compile(rf"{spelling}\.?")
    for spelling in (
        rf"{_YEAR}{_MARK}{_MONTH}(?:{_MARK}{_DAY})?(?:/\d{{4}}-\d\d-\d\d)?",  # pandas writes a week as first/last
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"(?P<open>){_DAY}{_MARK}{_MONTH}{_MARK}(?P<year>\d{{4}}|\d\d?)",  # the one whose order is open
        rf"{_MONTH}{_MARK}{_YEAR}",
        rf"{_YEAR}{_GAP}(?P<unit>[qtkmwhsd]|qtr|quarter|wk|week|(?<=-)(?=\d{{3}})) ?(?P<count>\d{{1,3}})",  # 2024 Q1
        rf"(?P<unit>[qtwhs])(?P<count>\d\d?)[-/ ']*{_ANY_YEAR}",  # Q1 2024
        rf"(?P<count>\d)(?P<unit>q)[-/ ']*{_ANY_YEAR}",  # 1Q24
        rf"(?:{_DAY}{_GAP})?{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_MARK}{_ANY_YEAR}",
        rf"{_ANY_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
    )
]
# Numbers that stand side by side, as in "2024 1 5.5", are a date only in a column that is known to hold dates.
_SIDE_BY_SIDE = re.compile(r"[\d ,.-]*\d,? [\d ,.-]*|[\d.]*,[\d.,]*|\d+\. +\d+\.\d*")
_MONTHS_IN = {"q": 3, "t": 3, "k": 3, "m": 1, "h": 6, "s": 6}
_LATEST_SHORT_YEAR = 2045


class _Day(NamedTuple):
    year: int
    month: int
    day: int
    short_year: bool = False
    open_order: bool = False  # the numbers were taken as day, month and year, but may be in another order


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
    return len(cell) < 60 and not _SIDE_BY_SIDE.fullmatch(cell) and _fields(cell) is not None


def readings(cells: Sequence[str]) -> dict[str, Reading]:
    """The column under each of ymd, dmy and mdy. Clock times alone fall on 1 January 1970."""
    fields = np.array([_fields(cell) or (0,) * 7 for cell in cells], dtype=np.int64).reshape(-1, 7)
    year, month, day, short, is_open, clock, offset = fields.T
    # Offsets change with daylight saving. That matters between the hours of a day, not between days.
    to_utc = bool(np.ptp(offset) and np.ptp(clock))
    since_midnight = (clock - offset if to_utc else clock).astype("timedelta64[ms]")
    found = {}
    for order, swapped in (("ymd", (day, month, year)), ("dmy", (year, month, day)), ("mdy", (year, day, month))):
        years, months, days = np.where(is_open, swapped, (year, month, day))
        dates, exists = assemble(_with_centuries(years, short == 1), months, days)
        found[order] = Reading(dates + since_midnight, exists, bool(short.any()), to_utc)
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


def _fields(cell: str) -> tuple[int, ...] | None:
    """The fields of a `_Day`, then the time of day and the offset from UTC, in milliseconds."""
    text = _plain(cell)
    # Starting just before the first colon halves the time that a long file takes.
    found = _CLOCK.search(text, max(0, text.find(":") - 4)) if ":" in text else None
    day = _day((text[: found.start()] or "1970-01-01") if found else text)
    clock = _clock(*found.groups("")) if found else (0, 0)
    return day and clock and (*day, *clock)


@lru_cache(maxsize=2048)
def _clock(hour: str, minute: str, second: str, half: str, sign: str, *zone: str) -> tuple[int, int] | None:
    hours = int(hour) % 12 + (12 if half == "p" else 0) if half else int(hour)
    if hours > 24 or int(minute) > 59:
        return None
    clock = (hours * 60 + int(minute)) * 60_000 + round(float(second.replace(",", ".") or 0) * 1000)
    offset = (int(zone[0] or 0) * 60 + int(zone[1] or 0)) * 60_000
    return clock, -offset if sign == "-" else offset


@lru_cache(maxsize=1024)
def _day(text: str) -> _Day | None:
    """A period, such as a quarter or an ISO week, is its first day."""
    text = _FILLER.sub(" ", text).strip(" ,")
    found = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if found is None:
        return None
    parts = found.groupdict()
    year, short_year = int(parts["year"]), len(parts["year"]) < 4
    if "unit" not in parts:
        month = month_number(parts["name"]) if "name" in parts else int(parts["month"])
        return None if month is None else _Day(year, month, int(parts.get("day") or 1), short_year, "open" in parts)
    unit, count = parts["unit"][:1], int(parts["count"])
    if unit in _MONTHS_IN:
        return _Day(year, (count - 1) * _MONTHS_IN[unit] + 1, 1, short_year)
    try:
        first = date.fromisocalendar(year, count, 1) if unit == "w" else date(year, 1, 1) + timedelta(count - 1)
    except (ValueError, OverflowError):
        return None
    return None if short_year or (unit != "w" and first.year != year) else _Day(first.year, first.month, first.day)
