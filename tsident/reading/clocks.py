"""Times that run evenly although their labels jump: a financial year, and a clock that keeps summer time."""

from zoneinfo import ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Ints
from tsident.reading.axis import DAY, HOUR
from tsident.reading.date_spellings import Moments

_YEAR = 365.25
# One zone for each common rule about the day and the hour at which clocks change.
_ZONES = ("Europe/London", "Europe/Paris", "Europe/Athens", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


def runs_one_way(times: NDArray) -> bool:
    steps = np.diff(times).astype(float)
    return bool((steps >= 0).all() or (steps <= 0).all())


def years_behind(moments: Moments) -> Ints | None:
    """For rows that run on in order except that some are dated a year early: 1 for those rows, 0 for the rest."""
    steps = np.diff(moments).astype(float) / DAY
    if (steps > 0).all() or (steps < 0).all():
        return None
    jumps = np.round(steps / _YEAR).astype(np.int64)
    within = steps - _YEAR * jumps
    onward = within * np.sign(np.median(within))
    behind = -np.concatenate([[0], np.cumsum(jumps)])
    # Leap years blur a jump by a day or so.
    if np.ptp(behind) != 1 or (onward <= -2 * np.abs(jumps)).any() or onward.max() > 150:
        return None
    # Rows that sorting would bring closer together are merely out of order.
    return behind - behind.min() if onward.sum() < np.ptp(moments.astype(np.int64)) / DAY + 5 else None


def financial_months(moments: Moments, behind: Ints) -> Moments | None:
    """The calendar months, if the rows are months or quarters under a year that always turns at the same month."""
    months = moments.astype("datetime64[M]").astype(np.int64)
    if np.unique(months).size < months.size or (months[behind == 1] % 12).max() >= (months[behind == 0] % 12).min():
        return None
    return (months + 12 * behind).astype("datetime64[M]").astype("datetime64[ms]")


def without_summer_time(moments: Moments) -> tuple[Moments, int] | None:
    """Local times on the oldest row's clock, and the row that follows the first change of the clocks.

    None unless an hour is skipped or repeated exactly when some country's clocks do so.
    """
    way = 1 if moments[0] <= moments[-1] else -1
    local = moments[::way]
    steps = np.diff(local.astype(np.int64))
    usual = np.median(steps) if steps.size else 0
    jumps = np.abs(steps - usual) == HOUR
    if not (0 < usual <= DAY / 2 and jumps.any()):
        return None
    import pandas as pd

    index = pd.DatetimeIndex(local)
    first_time_round = np.append(True, local[1:] > np.maximum.accumulate(local)[:-1])
    for zone in _ZONES:
        try:
            zoned = index.tz_localize(zone, ambiguous=first_time_round, nonexistent="NaT")
        except ZoneInfoNotFoundError:
            continue
        utc = zoned.tz_convert(None).to_numpy().astype("datetime64[ms]")
        elapsed = np.diff(utc.astype(np.int64))
        if not zoned.hasnans and (elapsed > 0).all() and (jumps & (elapsed == usual)).any():
            row = int((elapsed != steps).argmax()) + 1
            return (utc + (local[0] - utc[0]))[::way], row if way == 1 else len(local) - 1 - row
    return None
