"""A time axis, usually regular: a first point and a step, so that any point's date can be computed, past or future."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading.date_spellings import readings

DAY = 86_400_000  # milliseconds
HOUR = DAY // 24
EVERY_DAY = "1111111"


@dataclass(frozen=True)
class TimeAxis:
    """Point i lies at `start + i * step`.

    For dates these count `unit`s since 1970: months, milliseconds, the days that `weekmask` marks (Monday first), the
    `day_times` of each such day, or the `month_days` of each month, where a day past a month's end is its last.
    A series without a time column has kind "none", and its points are numbered from 1.
    """

    length: int
    kind: Literal["dates", "years", "counter", "none"] = "none"
    name: str = "observation"
    start: float = 1
    step: float = 1
    unit: Literal["M", "D", "ms", "month_days", "day_times"] | None = None
    weekmask: str = EVERY_DAY
    month_days: tuple[int, ...] = ()
    day_times: tuple[int, ...] = ()  # in milliseconds from midnight
    listed: tuple[float, ...] = ()  # Uneven points, in place of `start`. After the last, they go on by `step`.

    def __len__(self) -> int:
        return self.length

    @property
    def period(self) -> int | None:
        """The seasonal period that the spacing implies: a year of months or weeks, a week of days, a day of hours."""
        if self.listed:
            return None
        if self.unit == "D":
            return {1: self.weekmask.count("1"), 7: 52, 14: 26, 28: 13}.get(int(self.step))
        if self.unit == "day_times":
            return len(self.day_times)
        day = DAY if self.step >= 60_000 else 0  # a day of seconds is too long to be a season
        cycle = {"M": 12, "month_days": 12 * len(self.month_days), "ms": day, None: 0}[self.unit]
        return int(cycle // self.step) if cycle > self.step and cycle % self.step == 0 else None

    def labels(self) -> list[str]:
        return self._labels(np.arange(self.length))

    def label(self, index: int) -> str:
        return self._labels(np.array([index]))[0]

    def future_labels(self, horizon: int) -> list[str]:
        return self._labels(np.arange(self.length, self.length + horizon))

    def positions(self) -> NDArray:
        """Where to plot each point: datetime64 for dates, otherwise floats."""
        return self._at(np.arange(self.length))

    def future_positions(self, horizon: int) -> NDArray:
        return self._at(np.arange(self.length, self.length + horizon))

    def window(self, start: int, stop: int | None = None) -> "TimeAxis":
        """The axis of `values[start:stop]`, as after differencing or holding out."""
        start, stop, _ = slice(start, stop).indices(self.length)
        if self.listed:
            gaps = np.diff(self.listed[start:stop])
            step = float(np.median(gaps)) if len(gaps) else self.step
            return replace(self, listed=self.listed[start:], step=step, length=max(0, stop - start))
        return replace(self, start=self.start + start * self.step, length=max(0, stop - start))

    @property
    def time_unit(self) -> str:
        """That of `elapsed`, in words."""
        if self.kind == "dates":
            return "days" if self.unit != "M" else "months" if self.step == 1 else f"steps of {self.step:g} months"
        return "rows" if self.kind == "none" else f"the units of '{self.name}'"

    def elapsed(self) -> Floats:
        """The points as numbers, with any that are listed past the end. Dates count from 1 at the first."""
        points = self._at(np.arange(max(self.length, len(self.listed))))
        if self.kind == "none" or self.unit == "M":
            return np.arange(1.0, len(points) + 1)
        return 1 + (points - points[0]) / np.timedelta64(1, "D") if self.kind == "dates" else points

    def index_of(self, when: object) -> int:
        """The index, from 0, of a time as typed in a config: 1983-02, 1983Q1, 1899, or a counter's own number.

        A date inside a month or quarter finds that month or quarter. Otherwise it finds the first point not before it.
        """
        text = str(when).strip()
        span = f"The series runs from {self.label(0)} to {self.label(self.length - 1)}."
        target = self._parse(text)
        if target is None:
            raise InputError(f"'{text}' is not a time of this series. {span} Write it the same way.")
        points = self._at(np.arange(-1, self.length + 1))
        if self.listed and self.kind != "dates":
            index = int(np.searchsorted(points, target)) - 1
        elif self.kind != "dates":
            index = round((float(target) - self.start) / self.step)
            if abs(self.start + index * self.step - float(target)) > 1e-3 * self.step:
                raise InputError(f"'{text}' falls between two points. {span} Its step is {self.step:g}.")
        elif self.unit == "M":
            index = int(np.searchsorted(points, target, side="right")) - 2
        else:
            index = int(np.searchsorted(points, target.astype(points.dtype))) - 1  # type: ignore[union-attr]
        if not 0 <= index < self.length:
            raise InputError(f"'{text}' is outside the series. {span}")
        return index

    def _parse(self, text: str) -> float | np.datetime64 | None:
        if self.kind != "dates" and re.fullmatch(r"-?\d+\.?\d*", text):
            return float(text)
        found = readings([text + "-01" if re.fullmatch(r"\d{4}", text) else text]).values()
        moments = {reading.moments[0] for reading in found if reading.valid[0]}
        if len(moments) != 1 or self.kind in ("counter", "none"):
            return None
        moment = moments.pop()
        return moment if self.kind == "dates" else 1970.0 + moment.astype("datetime64[Y]").astype(int)

    def _at(self, indices: Ints) -> NDArray:
        if self.listed:
            within = np.clip(indices, 0, len(self.listed) - 1)
            points = np.array(self.listed)[within] + (indices - within) * self.step
            return points if self.unit is None else points.astype(np.int64).astype("datetime64[ms]")
        if self.unit is None:
            return self.start + indices * float(self.step)
        counts = int(self.start) + indices * int(self.step)
        if self.unit == "D":
            return np.busday_offset("1970-01-01", counts, roll="forward", weekmask=self.weekmask)
        if self.unit == "day_times":
            open_days, places = np.divmod(counts, len(self.day_times))
            dates = np.busday_offset("1970-01-01", open_days, roll="forward", weekmask=self.weekmask)
            return dates + np.array(self.day_times, dtype="timedelta64[ms]")[places]
        if self.unit == "ms":
            return counts.astype("datetime64[ms]")
        days = np.array(self.month_days or (1,))
        months = (counts // days.size).astype("datetime64[M]")
        firsts, nexts = months.astype("datetime64[D]"), (months + np.timedelta64(1, "M")).astype("datetime64[D]")
        return np.minimum(firsts + days[counts % days.size].astype("timedelta64[D]"), nexts) - np.timedelta64(1, "D")

    def _labels(self, indices: Ints) -> list[str]:
        points = self._at(indices)
        if self.unit is None:
            return [f"{round(point, 9) + 0.0:.12g}" for point in points.tolist()]
        if self.unit == "M":
            months = np.datetime_as_string(points, "M").tolist()
            if self.step == 3:
                return [f"{month[:-3]}-Q{(int(month[-2:]) + 2) // 3}" for month in months]
            return months
        finest = np.gcd.reduce(np.array(self.listed or self.day_times or (self.start, self.step), dtype=np.int64))
        if self.unit not in ("ms", "day_times") or (self.listed and finest % DAY == 0):
            return np.datetime_as_string(points, "D").tolist()
        texts = np.datetime_as_string(points, "ms" if finest % 1000 else "s" if finest % 60_000 else "m").tolist()
        # A file of clock times alone is placed on the first day of 1970, which is not worth showing.
        dateless = self.unit == "ms" and 0 <= self.start < DAY
        return [text.split("T")[1] if dateless else text.replace("T", " ") for text in texts]
