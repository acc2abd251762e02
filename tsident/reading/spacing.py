"""From the times that a file lists to a regular axis, with a slot on it for each row.

An absent time is an empty slot, never a shift. Months count as equal, and so do the steps across a weekend or a night
that the file always skips.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.reading.axis import DAY, EVERY_DAY, HOUR, TimeAxis
from tsident.reading.date_spellings import Moments

# How far a step may be from a whole number of steps: a weekly figure moved by a holiday, a logger's jitter.
_TOLERANCE = 0.3
_MIN_FILLED = 1 / 3


class UnevenError(Exception):
    """The step from the time at `index` to the next one fits no regular axis."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass(frozen=True)
class Spacing:
    axis: TimeAxis
    slots: Ints
    snapped: bool = False  # some times were moved to the nearest point


def space_numbers(times: Floats, name: str, years: bool) -> Spacing:
    """`times` rise strictly. Fractions of a year, as R writes them, become months or quarters."""
    slots, step, snapped = _slots(times)
    length = int(slots[-1]) + 1
    for months in (1, 2, 3, 4, 6) if years else ():
        if abs(12 * step / months - 1) < 0.03:
            # 1949.042 is the middle of January and 1949.08 the start of February, rounded down.
            start = np.floor((times[0] - 1970) * 12 + 0.2)
            return Spacing(TimeAxis(length, "dates", name, start, months, "M"), slots)
    kind = "years" if years and step >= 1 else "counter"
    return Spacing(TimeAxis(length, kind, name, float(times[0]), step), slots, snapped)  # type: ignore[arg-type]


def space_dates(moments: Moments, name: str) -> Spacing:
    """`moments` rise strictly."""
    ticks = moments.astype(np.int64)
    steps = np.diff(ticks) / DAY
    days = moments.astype("datetime64[D]")
    months = moments.astype("datetime64[M]").astype(np.int64)
    day_of_month = (days - moments.astype("datetime64[M]")).astype(np.int64)

    # Steps of exactly 28 or 30 days wander through the month, and are not months.
    wanders = steps.size > 1 and not (steps % steps.min()).any() and np.ptp(day_of_month) > 3
    if steps.size == 0 or (steps.min() >= 25 and np.diff(months).min() > 0 and not wanders):
        spacing = _counted(months, TimeAxis(0, "dates", name, unit="M"), exact=True)
        if spacing.axis.step % 12:
            return spacing
        years = TimeAxis(spacing.axis.length, "years", name, 1970 + months[0] // 12, spacing.axis.step // 12)
        return replace(spacing, axis=years)
    if steps.min() >= 5 and (steps % steps.min()).any() and (parts := _parts_of_months(days, name)):
        return parts
    if np.diff(days).min() > np.timedelta64(0, "D") and np.quantile(steps, 0.25) > 0.9:
        weekmask = _weekmask(days)
        return _counted(_open_days(days, weekmask), TimeAxis(0, "dates", name, unit="D", weekmask=weekmask))
    return _opening_hours(ticks, name) or _counted(ticks, TimeAxis(0, "dates", name, unit="ms"))


def filled_share(moments: Moments) -> float:
    """How much of a regular axis the moments fill: a measure of how well a reading of the dates suits them."""
    distinct = np.unique(moments)
    try:
        return distinct.size / space_dates(distinct, "").axis.length
    except UnevenError:
        return 0.0


def _open_days(days: Moments, weekmask: str) -> Ints:
    return np.busday_count(np.busday_offset("1970-01-01", 0, "forward", weekmask), days, weekmask)


def _opening_hours(ticks: Ints, name: str) -> Spacing | None:
    """The same times of each open day, as an exchange or a shop keeps them. None if the data never close."""
    if np.ptp(np.diff(ticks)) == 0:
        return None
    # A day starts in the middle of the longest closure, which in UTC need not be near midnight.
    clock = np.unique(ticks % DAY)
    closures = np.diff(clock, prepend=clock[-1] - DAY)
    longest = closures.argmax()
    dawn = clock[longest] - closures[longest] // 2 if longest else 0
    if dawn >= DAY / 2:
        dawn -= DAY  # so that the day has the date of most of its hours
    days, since_dawn = np.divmod(ticks - dawn, DAY)
    times = _on_one_clock(days, since_dawn + dawn)

    kept, places, uses = np.unique(times, return_inverse=True, return_counts=True)
    count = np.unique(days).size
    # Two days show a long night, but an hour's break could be chance until it has been seen three times.
    enough_days = count >= (2 if closures[longest] >= DAY / 3 else 4)
    if not enough_days or kept.size < 2 or np.median(uses) < max(2, 0.6 * count):
        return None
    weekmask = _weekmask(np.unique(days).astype("datetime64[D]"))
    steps = np.diff(kept, append=kept[0] + DAY)
    never_closes = np.ptp(steps) == 0 and weekmask == EVERY_DAY
    # Hours are evenly spaced but for the night, a lunch break and a short last step.
    breaks = np.count_nonzero(steps != np.quantile(steps, 0.5, method="lower"))
    if never_closes or breaks > min(3, kept.size / 2):
        return None
    counts = _open_days(days.astype("datetime64[D]"), weekmask) * kept.size + places
    slots = counts - counts[0]
    if slots.size < _MIN_FILLED * slots[-1]:
        return None
    axis = TimeAxis(int(slots[-1]) + 1, "dates", name, int(counts[0]), 1, "day_times", weekmask)
    moved = bool((times != since_dawn + dawn).any())
    return Spacing(replace(axis, day_times=tuple(kept.tolist())), slots, snapped=moved)


def _on_one_clock(days: Ints, times: Ints) -> Ints:
    """Summer time moves opening hours that are given in UTC. Days that open and close an hour off are moved back."""
    _, firsts, day_of_row = np.unique(days, return_index=True, return_inverse=True)
    opens, closes = times[firsts], np.maximum.reduceat(times, firsts)
    full = closes - opens == np.quantile(closes - opens, 0.75, method="higher")
    offsets = opens[full] - opens[full][0]
    # Clocks change twice a year, not back and forth from day to day.
    changes = np.count_nonzero(np.diff(offsets))
    if np.ptp(offsets) != HOUR or (offsets % HOUR).any() or changes > 1 + np.ptp(days) // 120:
        return times
    # A short day keeps the clock of the last full one.
    return times - offsets[np.maximum(np.cumsum(full) - 1, 0)][day_of_row]


def _parts_of_months(days: Moments, name: str) -> Spacing | None:
    """The same two to four days of every month, such as the 1st and 15th, or the 10th, 20th and last."""
    months = days.astype("datetime64[M]")
    numbers = (days - months).astype(np.int64) + 1
    numbers[(days + np.timedelta64(1, "D")).astype("datetime64[M]") > months] = numbers.max()
    kept, places, uses = np.unique(numbers, return_inverse=True, return_counts=True)
    shares = np.diff(kept, append=kept[0] + 30) * kept.size / 30
    if not 2 <= kept.size <= 4 or uses.min() < max(2, uses.max() / 2) or np.abs(shares - 1).max() > _TOLERANCE:
        return None
    axis = TimeAxis(0, "dates", name, unit="month_days", month_days=tuple(kept.tolist()))
    return _counted(months.astype(np.int64) * kept.size + places, axis, exact=True)


def day_of_week(moments: Moments) -> Ints:
    """From Monday as 0."""
    return (moments.astype("datetime64[D]").astype(np.int64) + 3) % 7  # 1970 began on a Thursday


def _weekmask(days: Moments) -> str:
    """The days of the week that the series keeps, Monday first."""
    numbers, weekdays = days.astype(np.int64), day_of_week(days)
    if np.diff(numbers).min() > 1:
        return EVERY_DAY
    seen = np.bincount(weekdays, minlength=7) > 0
    span = numbers[-1] - numbers[0]
    # One absent Saturday proves nothing, but a whole absent weekend does, and so does a day absent three times.
    if span >= 21 and seen.sum() >= 4:
        return "".join("1" if kept else "0" for kept in seen)
    return "1111100" if not seen[5:].any() and weekdays[0] + span > 6 else EVERY_DAY


def _counted(counts: Ints, axis: TimeAxis, exact: bool = False) -> Spacing:
    slots, step, snapped = _slots((counts - counts[0]).astype(float), 0 if exact else _TOLERANCE)
    for whole in (round(step, -3) if snapped and step > 5000 else round(step), round(step)):
        offsets = counts - counts[0] - slots * int(whole)
        # The phase that most rows share, in case the first is one of those that were moved.
        phase = round(np.median(offsets))
        if np.abs(offsets - phase).max() <= whole / 2:
            axis = replace(axis, length=int(slots[-1]) + 1, start=int(counts[0] + phase), step=int(whole))
            return Spacing(axis, slots, snapped)
    raise UnevenError(int(np.abs(np.diff(offsets)).argmax()))


def _slots(times: Floats, tolerance: float = _TOLERANCE) -> tuple[Ints, float, bool]:
    if times.size == 1:
        return np.zeros(1, dtype=np.int64), 1.0, False
    steps = np.diff(times)
    # Gaps only lengthen steps, so the true one is among the shortest.
    step = np.quantile(steps, 0.25, method="lower")
    single = steps[np.abs(steps / step - 1) < 0.5]
    step = np.quantile(single, 0.5, method="lower")
    shortest = steps.min()
    if not (steps % shortest).any() and times.size > 0.5 * np.ptp(times) / shortest:
        step = shortest
    multiples = np.maximum(np.round(steps / step), 1)
    errors = np.abs(steps / step - multiples)
    if errors.max() > tolerance + 1e-9:
        raise UnevenError(int(errors.argmax()))
    if times.size < _MIN_FILLED * (multiples.sum() + 1):
        raise UnevenError(int(steps.argmax()))
    slots = np.concatenate([[0], np.cumsum(multiples)]).astype(np.int64)
    average = (times[-1] - times[0]) / slots[-1]
    # Small errors that all lean one way are a change of spacing, not jitter.
    drift = np.abs((times - times[0]) / average - slots)
    if drift.max() > 0.5:
        raise UnevenError(int(errors.argmax()))
    return slots, float(f"{average:.12g}"), bool(errors.max() > 1e-6)
