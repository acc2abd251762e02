"""Putting a table's rows in their places on a regular axis, oldest first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading.axis import DAY, EVERY_DAY, TimeAxis
from tsident.reading.cells import TIME_NAMES, Kind, is_time, is_year, stem
from tsident.reading.clocks import financial_months, years_behind
from tsident.reading.date_spellings import readings
from tsident.reading.grid import counted, spread
from tsident.reading.numeric_times import counts_rows
from tsident.reading.row_times import Times
from tsident.reading.spacing import Spacing, UnevenError, space_dates, space_numbers
from tsident.reading.table import Column, Table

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
            origin, line = self.table.origin, self.table.lines[unplaced[0]]
            cure = "Fill that in."
            if unplaced[0] > self.rows.max():
                cure = f"Fill that in, or drop a closing total with {origin.to_stop_before(line)}."
            raise InputError(f"{origin.at(line)} has a value but nothing in column '{self.axis.name}'. {cure}")
        return np.where(self.rows >= 0, values[self.rows], np.nan), notes


def arrange(table: Table, times: Times | None, series: Column) -> Timeline:
    if times is None:
        return _as_they_stand(table, series)
    undated = np.delete(np.arange(len(table.lines)), times.rows)
    times = _on_the_calendar(table, times)
    times = _oldest_first(times)
    times = _without_repeats(table, times)
    if times.dated and times.rows.size > 2 and np.median(np.diff(times.values)) <= np.timedelta64(1, "D"):
        times = _without_closed_times(times, table.numbers(series)[0])
        times = _without_stray_weekends(table, times)
    spacing = _space(table, times)
    placed = np.full(spacing.axis.length, -1)
    placed[spacing.slots] = times.rows
    notes = (*times.notes, *_spacing_notes(table, times, spacing))
    return Timeline(table, spacing.axis, placed, undated, notes)


def _as_they_stand(table: Table, series: Column) -> Timeline:
    """Rows one step apart, with a note if some column looks as if it might have shown a gap or their order."""
    rows, notes = np.arange(len(table.lines)), []
    labels = [column for column in table.columns if column is not series and _may_tell_time(column)]
    backward = [column for column in labels if _runs_backward(column)]
    if backward:
        rows = rows[::-1]
        notes.append(f"'{backward[0].name}' shows that the newest row came first, so the rows were reversed.")
    elif labels and table.origin.options.date_column is None:
        notes.append(
            f"Found no full dates in '{labels[0].name}', so the rows were taken as they stand, one step apart."
        )
    return Timeline(table, TimeAxis(rows.size), rows, rows[:0], tuple(notes))


def _may_tell_time(column: Column) -> bool:
    if column.kind is Kind.NUMBER and all(map(is_time, spread(column.cells))):
        return True
    if not column.named and all(cell.isdecimal() for cell in spread(column.cells)):
        return sorted(spread(column.cells), key=int) == list(spread(column.cells))
    return column.kind in (Kind.TEXT, Kind.DATE) or stem(column.name) in TIME_NAMES


def _runs_backward(column: Column) -> bool:
    sample = [f"{cell}-01" if is_year(cell) else cell for cell in spread(column.cells) if is_time(cell)]
    if len(sample) < 0.8 * len(spread(column.cells)) or not (
        column.kind is Kind.DATE or stem(column.name) in TIME_NAMES
    ):
        return False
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
    many = repeats.size > times.rows.size / 3
    for index in repeats.tolist():
        if any(column.cells[times.rows[index - 1]] != column.cells[times.rows[index]] for column in compared):
            raise _repeated_time(table, times, index, many)
    first = f"{table.origin.row_word} {table.lines[times.rows[repeats[0]]]}"
    note = f"Left out {counted(repeats.size, 'exact repeat')} of another row (the first is on {first})."
    return times.only(np.delete(np.arange(times.rows.size), repeats), note)


def _repeated_time(table: Table, times: Times, index: int, many: bool) -> InputError:
    origin, earlier, row = table.origin, times.rows[index - 1], times.rows[index]
    cure = f"Keep one row for each time, or {_ignore_times(table)}."
    labels = [column for column in table.columns if column.kind is Kind.TEXT]
    if many and any(column.cells[earlier] != column.cells[row] for column in labels) and abs(row - earlier) > 1:
        cure = "The file seems to stack several series. Save the one that you want."
    elif many:
        cure = f"If the file stacks several series, save the one that you want. If not, {_ignore_times(table)}."
    elif ":" in times.shown(index):
        cure += " If the clocks went back, write the times in UTC."
    return InputError(
        f"{origin.at(table.lines[row])}: {times.shown(index)} in column '{times.name}' repeats {origin.row_word} "
        f"{table.lines[earlier]}. {cure}"
    )


def _ignore_times(table: Table) -> str:
    return f"take the rows as they stand with {table.origin.options.spell('date_column', 'none')}"


def _weekdays(times: Times) -> Ints:
    return (times.values.astype("datetime64[D]").astype(np.int64) + 3) % 7  # 1970 began on a Thursday


def _without_closed_times(times: Times, values: Floats) -> Times:
    """A day of the week or a time of day that is listed, and never has a value, is as good as not listed."""
    filled = ~np.isnan(values[times.rows])
    closed = np.zeros_like(filled)
    for phase in (_weekdays(times), times.values.astype(np.int64) % DAY):
        phases, uses = np.unique(phase, return_counts=True)
        closed |= np.isin(phase, np.setdiff1d(phases[uses > 1], phase[filled]))
    return times.only(np.flatnonzero(~closed)) if filled.any() else times


def _without_stray_weekends(table: Table, times: Times) -> Times:
    """A few Sundays among business days would make every other Sunday a gap."""
    weekdays = _weekdays(times)
    uses = np.bincount(weekdays, minlength=7)
    weeks = np.ptp(times.values) / np.timedelta64(7, "D")
    usual = np.median(uses[:_SATURDAY])
    stray = (weekdays >= _SATURDAY) & (uses[weekdays] <= usual / 3)
    # Where days are often absent, a rare one shows nothing.
    if not stray.any() or weeks < 2 or not 0.8 * weeks <= usual <= weeks + 1:
        return times
    first = int(stray.argmax())
    note = (
        f"Left out {counted(int(stray.sum()), 'row')} on a weekend day that the data otherwise skip, starting with "
        f"{times.shown(first)} ({table.origin.row_word} {table.lines[times.rows[first]]})."
    )
    return times.only(np.flatnonzero(~stray), note)


def _space(table: Table, times: Times) -> Spacing:
    try:
        if times.dated:
            return space_dates(times.values, times.name)
        return space_numbers(times.values, times.name, times.years)
    except UnevenError as uneven:
        before, after = uneven.index, uneven.index + 1
        raise InputError(
            f"{table.origin.at(table.lines[times.rows[after]])}: column '{times.name}' is not evenly spaced: it steps "
            f"from {times.shown(before)} to {times.shown(after)}. Correct or resample the times, "
            f"or {_ignore_times(table)}."
        ) from None


def _spacing_notes(table: Table, times: Times, spacing: Spacing) -> Iterator[str]:
    axis = spacing.axis
    if axis.weekmask != EVERY_DAY:
        yield f"The data keep {axis.weekmask.count('1')} days of the week; the other days are not gaps."
    if axis.day_times:
        yield f"The data keep {len(axis.day_times)} times of the day; any other hours are not gaps."
    if spacing.snapped:
        far = int(np.abs(axis.positions()[spacing.slots] - times.values).argmax())
        yield (
            f"Some times in '{times.name}' are off an even spacing, and were moved onto it. The furthest, "
            f"{times.shown(far)} ({table.origin.row_word} {table.lines[times.rows[far]]}), is shown as "
            f"{axis.label(int(spacing.slots[far]))}."
        )
    absent = np.delete(np.arange(axis.length), spacing.slots)
    noun = "date" if axis.kind == "dates" else "time"
    if absent.size == 1:
        yield f"1 absent {noun} became a gap ({axis.label(int(absent[0]))})."
    elif absent.size:
        yield f"{absent.size} absent {noun}s became gaps (the first is {axis.label(int(absent[0]))})."


def _on_the_calendar(table: Table, times: Times) -> Times:
    """Under a financial year, January follows December with the same year beside it. Sorting would scramble that."""
    distinct = times.dated and np.unique(times.values).size == times.values.size
    if not distinct or (behind := years_behind(times.values)) is None:
        return times
    origin, index = table.origin, int(behind.argmax())
    row = times.rows[index]
    shown = times.shown(index)
    if (months := financial_months(times.values, behind)) is None:
        raise InputError(
            f"{origin.at(table.lines[row])}: {shown} is a year out of step with the rows around it, as under a "
            f"financial year. Write calendar years, or {_ignore_times(table)}."
        )
    note = (
        f"The year does not turn in January, so it was read as a financial year, named for the year in which it "
        f"starts: {shown} ({origin.row_word} {table.lines[row]}) is {months[index].astype('datetime64[M]')}. "
        "If it is named for the year in which it ends, every date is shown a year late."
    )
    return replace(times, values=months, notes=(*times.notes, note))
