"""What a cell, a column's name and a whole column look like, before any of them is given a meaning."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import date_spellings, number_spellings
from tsident.reading.grid import Origin, quote, spread


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # "column 2" where the file gives none
    named: bool
    kind: Kind
    cells: Sequence[str]
    lines: Sequence[int]  # of each cell
    origin: Origin
    aliases: tuple[str, ...] = ()

    @property
    def word(self) -> str:
        return stem(self.name)

    def where(self, row: int) -> str:
        return f"{self.origin.row_word} {self.lines[row]}"

    def first(self, row: int) -> str:
        return f"{quote(self.cells[row])} in '{self.name}' (first on {self.where(row)})"

    def refusal(self, row: int, cause: str) -> InputError:
        place = self.origin.at(self.lines[row])
        return InputError(f"{place}: {quote(self.cells[row])} in column '{self.name}' {cause}")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _words("year years yr yyyy fy fiscalyear financialyear jahr annee ano anno jaar rok год 年 年份")
MONTH = _words("month months mon mo mm monat mois mes mese maand месяц 月 月份")
QUARTER = _words("quarter qtr quartal trimestre kwartaal квартал")
WEEK = _words("week wk woche kw semaine semana")
DAY = _words("day dd dy tag jour dia giorno dag день 日")
DAY_OF_YEAR = _words("doy dayofyear yday jday julianday")
HOUR = _words("hour hr hh stunde heure hora")
MINUTE = _words("minute min")
DATE = _words("date dates datetime timestamp ds datum fecha дата 日期 日付 yyyymm yyyymmdd yearmonth")
_TIME = _words("t time period minute step zeit temps tiempo periode periodo 时间")
ROW_NUMBER = _words("index idx id obs observation no nr row rownames rowname unnamed")
CYCLIC = MONTH | QUARTER | WEEK | DAY | DAY_OF_YEAR | HOUR
TIME_NAMES = YEAR | CYCLIC | DATE | _TIME

FIRST_YEAR, LAST_YEAR = 1500, 2200  # between which a bare number may be a year
COMPACT_DATE = re.compile(r"(?:1[5-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?(?:\.0)?")


def fold(name: str) -> str:
    """A name without the differences that nobody means: case, accents, and spaces against underscores."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", " ", letters).strip().casefold()


def stem(name: str) -> str:
    """The word that says what a column is: "Time (s)" is time, "Order date" is a date, "Unnamed: 0" is unnamed."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", fold(name)))
    return "date" if "date" in words else "".join(words)


@lru_cache(maxsize=65_536)
def kind_of(cell: str, missing: tuple[str, ...] = ()) -> Kind:
    if number_spellings.is_missing(cell) or cell in missing:
        return Kind.MISSING
    if number_spellings.looks_like_number(cell):
        return Kind.NUMBER
    return Kind.DATE if date_spellings.looks_like_date(cell) else Kind.TEXT


def has_data(cells: Sequence[str], missing: tuple[str, ...] = ()) -> bool:
    # Values stand to the right of dates, and are quicker to recognise.
    return any(kind_of(cell, missing) in (Kind.NUMBER, Kind.DATE) for cell in reversed(cells))


def is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and FIRST_YEAR <= int(cell) <= LAST_YEAR


def is_time(cell: str) -> bool:
    """A year or a date, even one written as a number: 202401, 20240131."""
    return is_year(cell) or COMPACT_DATE.fullmatch(cell) is not None or kind_of(cell) is Kind.DATE


def mostly_times(cells: Sequence[str]) -> bool:
    """The rest may be titles that begin with a number."""
    return sum(map(is_time, spread(cells))) >= 0.8 * len(spread(cells))


def steps_by_one(values: Floats) -> bool:
    """As row numbers and years do, up or down, even with some of them absent."""
    steps = np.diff(values)
    return steps.size > 0 and max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.7


def plain_numbers(cells: Sequence[str]) -> Floats:
    """Empty unless every cell is digits, with at most a point among them."""
    plain = all(cell.replace(".", "", 1).isdecimal() for cell in cells)
    return np.array(cells if plain else [], dtype=float)


def whole_numbers(cells: Sequence[str]) -> Floats:
    """Empty unless every cell is one."""
    numbers = plain_numbers(cells)
    return numbers[:0] if (numbers % 1).any() else numbers


def column_kind(cells: Sequence[str], missing: tuple[str, ...] = ()) -> Kind:
    """The commonest kind among the cells that hold anything. Text wins only by a majority."""
    empty = {cell for cell in spread(cells) if kind_of(cell, missing) is Kind.MISSING}
    filled = [cell for cell in cells if cell not in empty] if empty else cells
    counts = Counter(kind_of(cell, missing) for cell in spread(filled))
    counts[Kind.MISSING] = 0
    return max((Kind.MISSING, Kind.DATE, Kind.NUMBER, Kind.TEXT), key=lambda kind: counts[kind])
