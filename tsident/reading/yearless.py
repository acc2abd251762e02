"""Dates that name no year: 1-May, 05/01, or 1-01 for the first month of the first year.

Each way to read them is tried, in each kind of year, and the one that spaces them most evenly is taken.
"""

import re

import numpy as np

from tsident.arrays import Ints
from tsident.reading.date_spellings import Moments, assemble, month_number
from tsident.reading.spacing import filled_share

_TWO_PARTS = re.compile(r"(\d\d?|[^\W\d]{3,})\.?[-/. ] ?(\d\d?|[^\W\d]{3,})\.?")
# A year that starts on each day of the week, then leap years that do. The first is taken unless another fits better.
_YEARS = (2001, 2002, 2003, 2009, 2010, 2005, 2006, 2004, 2008, 2012, 2016, 2020, 2024, 2028)
_EVEN_ENOUGH = 0.75  # of the axis filled; age groups and scores such as 10-14 and 2-1 fall far short


def read_yearless(texts: list[str]) -> Moments | None:
    """None unless the texts are such dates."""
    found = [_TWO_PARTS.fullmatch(text) for text in texts]
    pairs = [match.groups() for match in found if match]
    if len(pairs) < max(3, len(texts)):
        return None
    left, right = (np.array([_number(part) for part in parts]) for parts in zip(*pairs, strict=True))
    left_named, right_named = (not part.isdecimal() for part in pairs[0])
    if (left_named or right_named) and _has_short_years(pairs, *((left, right) if left_named else (right, left))):
        return None

    candidates = []
    if not left_named and len(set(right.tolist())) > 1:
        century = 1900 if left.max() > 45 else 2000
        candidates.append(assemble(century + left + 100 * (left < left[0] - 50), right, np.ones_like(left)))
    for month, day, possible in ((left, right, not right_named), (right, left, not left_named)):
        if possible:
            turns = _turns_of_the_year(month, day)
            candidates += [assemble(year + turns, month, day) for year in _YEARS]
    dates = [moments for moments, exist in candidates if exist.all() and _runs_one_way(moments)]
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


def _runs_one_way(moments: Moments) -> bool:
    steps = np.diff(moments.astype(np.int64))
    return bool((steps > 0).all() or (steps < 0).all())
