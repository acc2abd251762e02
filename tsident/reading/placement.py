"""Putting a table's rows in their places on a regular axis, oldest first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading.axis import DAY, EVERY_DAY, TimeAxis
from tsident.reading.cells import TIME_NAMES, Column, Kind, is_time, is_year, mostly_times, whole_numbers
from tsident.reading.clocks import financial_months, years_behind
from tsident.reading.date_spellings import readings
from tsident.reading.grid import counted, spread
from tsident.reading.numeric_times import Times, counts_rows
from tsident.reading.spacing import Spacing, UnevenError, day_of_week, space_dates, space_numbers
from tsident.reading.table import Table

_SATURDAY = 5  # counting from Monday as 0


@dataclass(frozen=True, eq=False)
class Timeline:
    table: Table
    axis: TimeAxis
    rows: Ints  # for each point of the axis, its row of the table, or -1
    undated: Ints  # the table's rows that have no time
    notes: tuple[str, ...] = ()

    def values(self, column: Column) -> tuple[Floats, list[str]]:
        """The column along the axis, and notes on how it was read."""
        values, notes = self.table.numbers(column)
        unplaced = self.undated[~np.isnan(values[self.undated])]
        if unplaced.size:
            origin, line = column.origin, column.lines[unplaced[0]]
            cure = "Fill that in."
            if unplaced[0] > self.rows.max():
                cure = f"Fill that in, or drop a closing total with {origin.to_stop_before(line)}."
            raise InputError(f"{origin.at(line)} has a value but nothing in column '{self.axis.name}'. {cure}")
        return np.where(self.rows >= 0, values[self.rows], np.nan), notes


def arrange(table: Table, times: Times | None, series: Column) -> Timeline:
    if times is None:
        return _as_they_stand(table, series)
    undated = np.delete(np.arange(len(series.cells)), times.rows)
    times = _without_repeats(table, _oldest_first(_on_the_calendar(times)))
    if table.origin.options.uneven and not _in_even_steps(times):
        return Timeline(table, _listed_axis(times), times.rows, undated, times.notes)
    if times.dated and times.rows.size > 2 and np.median(np.diff(times.values)) <= np.timedelta64(1, "D"):
        times = _without_stray_weekends(_without_closed_times(times, table.numbers(series)[0]))
    spacing = _space(times)
    placed = np.full(spacing.axis.length, -1)
    placed[spacing.slots] = times.rows
    return Timeline(table, spacing.axis, placed, undated, (*times.notes, *_spacing_notes(times, spacing)))


def _in_even_steps(times: Times) -> bool:
    """Months count as equal, if the dates keep to one place in them."""
    if times.rows.size < 3:
        return True
    steps = np.diff(times.values).astype(float)
    if np.ptp(steps) <= 1e-9 * steps[0]:
        return True
    if not times.dated:
        return False
    months = times.values.astype("datetime64[M]")
    since, until = times.values - months, months + np.timedelta64(1, "M") - times.values
    return bool((since == since[0]).all() or (until == until[0]).all())


def _listed_axis(times: Times) -> TimeAxis:
    points = times.values.astype("datetime64[ms]").astype(float) if times.dated else times.values
    axis = TimeAxis(len(points), "counter", times.columns[0].name, points[0], listed=tuple(points.tolist()))
    return (replace(axis, kind="dates", unit="ms") if times.dated else axis).window(0)


def _as_they_stand(table: Table, series: Column) -> Timeline:
    """Rows one step apart, with a note if some column looks as if it might have shown a gap or their order."""
    rows, notes = np.arange(len(series.cells)), []
    labels = [column for column in table.columns if column is not series and _may_tell_time(column)]
    backward = [column for column in labels if _runs_backward(column)]
    if backward and table.origin.options.date_column is not None:  # The user asked for the rows as they stand.
        notes.append(f"'{backward[0].name}' runs newest first, so this series is backwards. Put the oldest row first.")
    elif backward:
        rows = rows[::-1]
        notes.append(f"'{backward[0].name}' shows that the newest row came first, so the rows were reversed.")
    elif labels and table.origin.options.date_column is None:
        notes.append(f"Found no full dates in '{labels[0].name}', so the rows were taken in turn, one step apart.")
    return Timeline(table, TimeAxis(rows.size), rows, rows[:0], tuple(notes))


def _may_tell_time(column: Column) -> bool:
    numbers = whole_numbers([] if column.named else spread(column.cells))
    rises = numbers.size > 0 and bool((np.diff(numbers) >= 0).all())
    dated = column.kind is Kind.DATE or column.word in TIME_NAMES or all(map(is_time, spread(column.cells)))
    return column.kind is Kind.TEXT or dated or rises


def _runs_backward(column: Column) -> bool:
    if not (column.kind is Kind.DATE or column.word in TIME_NAMES) or not mostly_times(column.cells):
        return False
    sample = [f"{cell}-01" if is_year(cell) else cell for cell in spread(column.cells) if is_time(cell)]
    found = [reading.moments for reading in readings(sample).values() if reading.valid.all()]
    steps = [np.diff(moments.astype(np.int64)) for moments in found]
    return any((step <= 0).all() for step in steps) and not any((step >= 0).all() for step in steps)


def _oldest_first(times: Times) -> Times:
    steps = np.diff(times.values).astype(float)
    if (steps >= 0).all():
        return times
    order = np.argsort(times.values, kind="stable")
    if (steps <= 0).all():
        return times.only(order, "The newest row came first, so the rows were reversed.")
    keys = " and ".join(f"'{column.name}'" for column in times.columns)
    return times.only(order, f"Sorted the rows by {keys}.")


def _without_repeats(table: Table, times: Times) -> Times:
    """A row that is repeated exactly says nothing new. A time with two different rows is an error."""
    repeats = np.flatnonzero(times.values[1:] == times.values[:-1]) + 1
    if not repeats.size:
        return times
    compared = [column for column in table.columns if not counts_rows(column)]
    for index in repeats.tolist():
        if any(column.cells[times.rows[index - 1]] != column.cells[times.rows[index]] for column in compared):
            raise _repeated_time(table, times, index, many=repeats.size > times.rows.size / 3)
    note = f"Left out {counted(repeats.size, 'exact repeat')} of another row, the first on {times.where(repeats[0])}."
    return times.only(np.delete(np.arange(times.rows.size), repeats), note)


def _repeated_time(table: Table, times: Times, index: int, many: bool) -> InputError:
    earlier, row = times.rows[index - 1 : index + 1]
    relabelled = any(c.kind is Kind.TEXT and c.cells[earlier] != c.cells[row] for c in table.columns)
    otherwise = _without_times(times)
    cure = f"Keep one row for each time, or {otherwise}."
    if many and relabelled and abs(row - earlier) > 1:
        cure = "The file seems to stack several series. Save the one that you want."
    elif many:
        cure = f"If the file stacks several series, save the one that you want. If not, {otherwise}."
    elif ":" in times.shown(index):
        cure += " If the clocks went back, write the times in UTC."
    return times.refusal(index, f"repeats {times.where(index - 1)}. {cure}")


def _without_times(times: Times) -> str:
    """Advice to ignore the times, which are in order by now. It must not lead to a series that runs backwards."""
    advice = times.columns[0].origin.options.without_times
    return f"save the file with the oldest row first, and {advice}" if times.rows[0] > times.rows[-1] else advice


def _without_closed_times(times: Times, values: Floats) -> Times:
    """A day of the week or a time of day that is listed, and never has a value, is as good as not listed."""
    filled = ~np.isnan(values[times.rows])
    closed = np.zeros_like(filled)
    for phase in (day_of_week(times.values), times.values.astype(np.int64) % DAY):
        phases, uses = np.unique(phase, return_counts=True)
        closed |= np.isin(phase, np.setdiff1d(phases[uses > 1], phase[filled]))
    return times.only(np.flatnonzero(~closed)) if filled.any() else times


def _without_stray_weekends(times: Times) -> Times:
    """A few Sundays among business days would make every other Sunday a gap."""
    weekdays = day_of_week(times.values)
    uses = np.bincount(weekdays, minlength=7)
    weeks = np.ptp(times.values) / np.timedelta64(7, "D")
    usual = np.median(uses[:_SATURDAY])
    stray = (weekdays >= _SATURDAY) & (uses[weekdays] <= usual / 3)
    # Where days are often absent, a rare one shows nothing.
    if not stray.any() or weeks < 2 or not 0.8 * weeks <= usual <= weeks + 1:
        return times
    first = f"{times.shown(int(stray.argmax()))} ({times.where(int(stray.argmax()))})"
    note = f"Left out {counted(int(stray.sum()), 'row')} on a weekend day that the data otherwise skip, from {first}."
    return times.only(np.flatnonzero(~stray), note)


def _space(times: Times) -> Spacing:
    name = times.columns[0].name
    try:
        return space_dates(times.values, name) if times.dated else space_numbers(times.values, name, times.years)
    except UnevenError as uneven:
        cause = f"follows {times.shown(uneven.index)}, so the times are not evenly spaced."
        cure = f"Correct or resample them, or {_without_times(times)}."
        raise times.refusal(uneven.index + 1, f"{cause} {cure}") from None


def _spacing_notes(times: Times, spacing: Spacing) -> Iterator[str]:
    axis = spacing.axis
    if axis.weekmask != EVERY_DAY:
        yield f"The data keep {axis.weekmask.count('1')} days of the week; the other days are not gaps."
    if axis.day_times:
        yield f"The data keep {len(axis.day_times)} times of the day; any other hours are not gaps."
    if spacing.snapped:
        far = int(np.abs(axis.positions()[spacing.slots] - times.values).argmax())
        yield (
            f"Some times in '{axis.name}' are off an even spacing, and were moved onto it. The furthest, "
            f"{times.shown(far)} ({times.where(far)}), is shown as {axis.label(int(spacing.slots[far]))}."
        )
    absent = np.delete(np.arange(axis.length), spacing.slots)
    noun = "date" if axis.kind == "dates" else "time"
    if absent.size == 1:
        yield f"1 absent {noun} became a gap ({axis.label(int(absent[0]))})."
    elif absent.size:
        yield f"{absent.size} absent {noun}s became gaps (the first is {axis.label(int(absent[0]))})."


def _on_the_calendar(times: Times) -> Times:
    """Under a financial year, January follows December with the same year beside it. Sorting would scramble that."""
    distinct = times.dated and np.unique(times.values).size == times.values.size
    if not distinct or (behind := years_behind(times.values)) is None:
        return times
    index, months = int(behind.argmax()), financial_months(times.values, behind)
    if months is None:
        cure = f"Write calendar years, or {times.columns[0].origin.options.without_times}."
        raise times.refusal(index, f"is a year out of step with the rows around it, as under a financial year. {cure}")
    note = (
        f"The year does not turn in January, so it was read as a financial year, named for the year in which it "
        f"starts: {times.shown(index)} ({times.where(index)}) is {months[index].astype('datetime64[M]')}. "
        "If it is named for the year in which it ends, every date is shown a year late."
    )
    return replace(times, values=months, notes=(*times.notes, note))
