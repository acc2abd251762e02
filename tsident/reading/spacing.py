"""From the times that a file lists to a regular axis, with a slot on it for each row.

An absent time is an empty slot, never a shift. Months count as equal, and so do the steps across a weekend that the
file always skips.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.reading.axis import DAY, EVERY_DAY, TimeAxis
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
        counts = np.busday_count(np.busday_offset("1970-01-01", 0, "forward", weekmask), days, weekmask)
        return _counted(counts, TimeAxis(0, "dates", name, unit="D", weekmask=weekmask))
    return _counted(ticks, TimeAxis(0, "dates", name, unit="ms"))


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


def _weekmask(days: Moments) -> str:
    """The days of the week that the series keeps, Monday first."""
    numbers = days.astype(np.int64)
    if np.diff(numbers).min() > 1:
        return EVERY_DAY
    seen = np.bincount((numbers + 3) % 7, minlength=7) > 0
    span = numbers[-1] - numbers[0]
    # One absent Saturday proves nothing, but a whole absent weekend does, and so does a day absent three times.
    if span >= 21 and seen.sum() >= 4:
        return "".join("1" if kept else "0" for kept in seen)
    return "1111100" if not seen[5:].any() and (numbers[0] + 3) % 7 + span > 6 else EVERY_DAY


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
