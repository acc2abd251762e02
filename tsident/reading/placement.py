"""Putting a table's rows in their places on a regular axis, oldest first."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError
from tsident.reading.axis import EVERY_DAY, TimeAxis
from tsident.reading.cells import TIME_NAMES, Kind, stem
from tsident.reading.clocks import financial_months, years_behind
from tsident.reading.grid import quote
from tsident.reading.spacing import UnevenError, space_dates, space_numbers
from tsident.reading.table import Column, Table
from tsident.reading.time_columns import Times


@dataclass(frozen=True, eq=False)
class Timeline:
    table: Table
    axis: TimeAxis
    rows: Ints  # for each point of the axis, its row of the table, or -1
    notes: tuple[str, ...] = ()

    def values(self, column: Column) -> tuple[Floats, list[str]]:
        """The column along the axis, and notes on how it was read."""
        values, notes = self.table.numbers(column)
        unplaced = ~np.isnan(values)
        unplaced[self.rows[self.rows >= 0]] = False
        if unplaced.any():
            origin, row = self.table.origin, int(unplaced.argmax())
            raise InputError(
                f"{origin.at(self.table.lines[row])} has a value but nothing in column '{self.axis.name}'. "
                f"Fill that in, or drop a closing total with {origin.options.spell('skip_footer', 1)}."
            )
        return np.where(self.rows >= 0, values[self.rows], np.nan), notes


def _unused_labels(table: Table) -> tuple[str, ...]:
    """A note if some column looks as if it might have shown a gap or the order of the rows."""
    labels = [c for c in table.columns if c.kind is Kind.TEXT or stem(c.name) in TIME_NAMES]
    if not labels or len(table.columns) == 1 or table.origin.options.date_column is not None:
        return ()
    return (f"Found no full dates in '{labels[0].name}', so the rows were taken as they stand, one step apart.",)


def _on_the_calendar(table: Table, times: Times) -> Times:
    """Under a financial year, January follows December with the same year beside it. Sorting would scramble that."""
    distinct = times.values.dtype.kind == "M" and np.unique(times.values).size == times.values.size
    if not distinct or (behind := years_behind(times.values)) is None:
        return times
    origin, index = table.origin, int(behind.argmax())
    row = times.rows[index]
    shown = quote(" ".join(column.cells[row] for column in times.columns))
    as_they_stand = origin.options.spell("date_column", "none")
    if (months := financial_months(times.values, behind)) is None:
        raise InputError(
            f"{origin.at(table.lines[row])}: {shown} is a year out of step with the rows around it, as under a "
            f"financial year. Write calendar years, or take the rows as they stand with {as_they_stand}."
        )
    note = (
        f"The year does not turn in January, so it was read as a financial year, named for the year in which it "
        f"starts: {shown} ({origin.row_word} {table.lines[row]}) is {months[index].astype('datetime64[M]')}. "
        "If it is named for the year in which it ends, every date is shown a year late."
    )
    return replace(times, values=months, notes=(*times.notes, note))


def arrange(table: Table, times: Times | None) -> Timeline:
    if times is None:
        return Timeline(table, TimeAxis(len(table.lines)), np.arange(len(table.lines)), _unused_labels(table))
    times = _on_the_calendar(table, times)
    origin, name = table.origin, times.columns[0].name
    order = np.argsort(times.values, kind="stable")
    ordered, rows = times.values[order], times.rows[order]
    as_they_stand = f"take the rows as they stand with {origin.options.spell('date_column', 'none')}"

    def shown(index: int) -> str:
        return quote(" ".join(column.cells[rows[index]] for column in times.columns))

    def line(index: int) -> int:
        return table.lines[rows[index]]

    repeats = np.flatnonzero(ordered[1:] == ordered[:-1])
    if repeats.size:
        first = int(repeats[0])
        cure = "Keep one row for each time"
        if repeats.size > len(rows) / 3:
            cure = "If the file stacks several series, save the one that you want"
        elif ":" in shown(first):
            cure += ", write the times in UTC if the clocks went back"
        raise InputError(
            f"{origin.at(line(first + 1))}: {shown(first + 1)} in column '{name}' repeats {origin.row_word} "
            f"{line(first)}. {cure}, or {as_they_stand}."
        )
    try:
        dated = ordered.dtype.kind == "M"
        spacing = space_dates(ordered, name) if dated else space_numbers(ordered, name, times.years)
    except UnevenError as uneven:
        raise InputError(
            f"{origin.at(line(uneven.index + 1))}: column '{name}' is not evenly spaced: it steps from "
            f"{shown(uneven.index)} to {shown(uneven.index + 1)}. Correct or resample the times, or {as_they_stand}."
        ) from None

    axis, notes = spacing.axis, list(times.notes)
    placed = np.full(axis.length, -1)
    placed[spacing.slots] = rows
    if (np.diff(order) < 0).any():
        newest_first = (np.diff(order) < 0).all()
        keys = " and ".join(f"'{column.name}'" for column in times.columns)
        notes.append(
            "The newest row came first, so the rows were reversed." if newest_first else f"Sorted the rows by {keys}."
        )
    if axis.weekmask != EVERY_DAY:
        notes.append(f"The data keep {axis.weekmask.count('1')} days of the week; the other days are not gaps.")
    if spacing.snapped:
        far = int(np.abs(axis.positions()[spacing.slots] - ordered).argmax())
        notes.append(
            f"Some times in '{name}' are off an even spacing, and were moved onto it. The furthest, {shown(far)} "
            f"({origin.row_word} {line(far)}), is shown as {axis.label(int(spacing.slots[far]))}."
        )
    if (absent := np.flatnonzero(placed < 0)).size:
        noun, first_absent = "date" if axis.kind == "dates" else "time", axis.label(int(absent[0]))
        became = f"1 absent {noun} became a gap" if absent.size == 1 else f"{absent.size} absent {noun}s became gaps"
        notes.append(f"{became} ({'' if absent.size == 1 else 'the first is '}{first_absent}).")
    return Timeline(table, axis, placed, tuple(notes))
