"""Choosing how to read a column of dates, when 01/02/2024 could be January or February.

An order is ruled out by any cell that it cannot read. Of those left, one wins if it alone gives an evenly spaced
series with few gaps. Otherwise the user is asked.
"""

import re

import numpy as np

from tsident.errors import InputError
from tsident.reading.cells import Column
from tsident.reading.clocks import runs_one_way, without_summer_time, years_behind
from tsident.reading.date_spellings import Moments, Reading, names_its_zone, readings
from tsident.reading.grid import quote
from tsident.reading.spacing import filled_share
from tsident.reading.yearless import read_yearless


def read_dates(column: Column) -> tuple[Moments, list[str]]:
    """The moment of each cell, and notes."""
    texts, options = column.cells, column.origin.options
    yearless = None if options.date_format else read_yearless(texts, options.date_order)
    if yearless is not None:
        first = f"{quote(texts[0])} is shown as {yearless[0].astype('datetime64[D]')}"
        return yearless, [f"The dates name no full year, so one was made up: {first}."]
    possible = _possible_readings(column)
    notes = []
    order = next(iter(possible))
    if any((reading.moments != possible[order].moments).any() for reading in possible.values()):
        order = _most_regular(possible, column)
        cure = f"{options.spell('date_order')} overrides this"
        notes.append(f"Read the dates in the order {order}, which suits them best; {cure}.")
    reading = possible[order]
    moments = reading.moments
    local = not names_its_zone(texts[0]) and not re.search("utc|gmt", column.name.lower())
    if local and (steady := without_summer_time(moments)):
        moments, row = steady
        notes.append(
            f"The clocks change at {quote(texts[row])} ({column.where(row)}), so the hour skipped or "
            "repeated is not a gap, and all times are shown on the oldest row's clock. "
            "If the times are not local, end each with Z."
        )
    if reading.short_years:
        if not runs_one_way(moments) and years_behind(moments) is None:
            cure = f"Give {options.spell('date_format')}, or {options.without_times}."
            raise column.refusal(0, f"and the dates below it have no four-digit year and are not in order. {cure}")
        notes.append(f"Years have two digits: {quote(texts[0])} was read as {reading.moments[0].astype('M8[D]')}.")
    if reading.shifted_to_utc:
        notes.append("The times have several offsets from UTC, so they are shown in UTC.")
    return moments, notes


def _possible_readings(column: Column) -> dict[str, Reading]:
    """Those under which every cell is a date."""
    texts, options = column.cells, column.origin.options
    if options.date_format:
        found = {"format": _by_format(column, options.date_format)}
    else:
        found = {order: reading for order, reading in readings(texts).items() if options.date_order in (None, order)}
    possible = {order: reading for order, reading in found.items() if reading.valid.all()}
    if possible:
        return possible
    row = int(max(found.values(), key=lambda reading: reading.valid.sum()).valid.argmin())
    cure = f"Correct it, give its spelling with {options.spell('date_format')}, or {options.without_times}."
    raise column.refusal(row, f"is not a date{' like the others' if row else ''}. {cure}")


def _most_regular(possible: dict[str, Reading], column: Column) -> str:
    ordered = {order: reading for order, reading in possible.items() if runs_one_way(reading.moments)} or possible
    shares = {order: filled_share(reading.moments) for order, reading in ordered.items()}
    best = max(shares, key=lambda order: shares[order])
    rivals = [order for order in shares if shares[order] >= 0.6 * shares[best]]
    # Nobody writes month.day.year with points, and few put a two-digit year first.
    if len(rivals) > 1 and "ymd" in rivals and "/" in column.cells[0]:
        rivals.remove("ymd")
    if len(rivals) > 1 and "dmy" in rivals and column.cells[0].split()[0].count(".") >= 2:
        rivals = ["dmy"]
    first = possible[rivals[0]].moments
    differs = np.any([possible[order].moments != first for order in rivals], axis=0)
    if not differs.any():
        return rivals[0]
    row = int(differs.argmax())
    spell = column.origin.options.spell
    choices = (f"{spell('date_order', order)} for {possible[order].moments[row].astype('M8[D]')}" for order in rivals)
    raise column.refusal(row, f"is ambiguous. Give {', or '.join(choices)}.")


def _by_format(column: Column, date_format: str) -> Reading:
    import pandas as pd

    try:
        parsed = pd.to_datetime(pd.Index(column.cells, dtype=object), format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        option = column.origin.options.spell("date_format")
        raise InputError(f"{option} is not usable: {error}. An example: %d/%m/%Y.") from None
    return Reading(parsed.tz_localize(None).to_numpy().astype("datetime64[ms]"), ~parsed.isna(), short_years=False)
