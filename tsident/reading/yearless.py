"""Dates that name no year: 1-May, 05/01, or 1-01 for the first month of the first year.

Each way to read them is tried, in each kind of year, and the one that spaces them most evenly is taken.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from tsident.arrays import Ints
from tsident.reading.clocks import runs_one_way
from tsident.reading.date_spellings import Moments, assemble, month_number
from tsident.reading.spacing import filled_share

_PART = r"(\d\d?|[^\W\d]{3,})\.?"  # a number, or a month's name
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TWO_PARTS = re.compile(rf"{_WEEKDAY}{_PART}[-/. ] ?{_PART}", re.IGNORECASE)
# A year that starts on each day of the week, then leap years that do. The first is taken unless another fits better.
_YEARS = (2001, 2002, 2003, 2009, 2010, 2005, 2006, 2004, 2008, 2012, 2016, 2020, 2024, 2028)
_EVEN_ENOUGH = 0.75  # of the axis filled; age groups and scores such as 10-14 and 2-1 fall far short


def read_yearless(texts: Sequence[str], order: str | None) -> Moments | None:
    """None unless the texts are such dates. `order` is the user's, such as dmy."""
    pairs = [found.groups() for found in takewhile(bool, map(_TWO_PARTS.fullmatch, texts)) if found]
    if len(pairs) < max(3, len(texts)) or len(set(pairs)) < 3:
        return None
    left, right = (np.array([_number(part) for part in parts]) for parts in zip(*pairs, strict=True))
    left_named, right_named = (not part.isdecimal() for part in pairs[0])
    if (left_named or right_named) and _has_short_years(pairs, *((left, right) if left_named else (right, left))):
        return None

    candidates = []
    for year, month, possible in ((left, right, not left_named), (right, left, not right_named)):
        if possible and np.ptp(month) and order in (None, "ymd"):
            century = np.where(year > 45, 1900, 2000) if year.min() > 45 or np.ptp(year) > 50 else 2000
            candidates.append(assemble(century + year, month, np.ones_like(year)))
    month_first = left_named or (not right_named and order != "dmy")
    day_first = right_named or (not left_named and order != "mdy")
    for month, day, possible in ((left, right, month_first), (right, left, day_first)):
        if possible:
            turns = _turns_of_the_year(month, day)
            candidates += [assemble(year + turns, month, day) for year in _YEARS]
    dates = [moments for moments, exist in candidates if exist.all() and runs_one_way(moments)]
    best = max(dates, key=filled_share, default=None)
    return best if best is not None and filled_share(best) >= _EVEN_ENOUGH else None


def _number(part: str) -> int:
    return int(part) if part.isdecimal() else month_number(part) or 0


def _has_short_years(pairs: list[tuple[str, ...]], month: Ints, number: Ints) -> bool:
    """Jan-24, Feb-24 are months of 2024, and Jan-23, Jan-24 two years; 23-Jan, 24-Jan and Jan-31, Feb-01 are days."""
    if number.max() > 31:
        return True
    if any(len(part) == 1 for pair in pairs for part in pair):
        return False
    if not np.ptp(month):
        return not pairs[0][0].isdecimal()
    return bool(np.mean(np.diff(month) != 0) > 0.5)


def _turns_of_the_year(month: Ints, day: Ints) -> Ints:
    """For each row, how many new years have begun since the oldest row."""
    year = 12 * 31  # as if every month had 31 days
    places = month * 31 + day
    steps = np.diff(places, prepend=places[0])
    way = 1 if np.median(steps[1:] % year) < year / 2 else -1
    turns = way * np.cumsum(way * steps < -year / 2)
    return turns - turns.min()
