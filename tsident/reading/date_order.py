"""Choosing how to read a column of dates, when 01/02/2024 could be January or February.

An order is ruled out by any cell that it cannot read. Of those left, one wins if it alone gives an evenly spaced
series with few gaps. Otherwise the user is asked.
"""

import re
from collections.abc import Sequence

import numpy as np

from tsident.errors import InputError
from tsident.reading.clocks import without_summer_time, years_behind
from tsident.reading.date_spellings import Moments, Reading, names_its_zone, readings
from tsident.reading.grid import Origin, quote
from tsident.reading.spacing import filled_share


def read_dates(texts: list[str], lines: Sequence[int], column: str, origin: Origin) -> tuple[Moments, list[str]]:
    options = origin.options
    possible = _possible_readings(texts, lines, column, origin)
    notes = []
    order = next(iter(possible))
    if any((reading.moments != possible[order].moments).any() for reading in possible.values()):
        order = _most_regular(possible, texts, lines, origin)
        notes.append(
            f"Read the dates in the order {order}, which suits them best; {options.spell('date_order')} overrides this."
        )
    reading = possible[order]
    moments = reading.moments
    local = not names_its_zone(texts[0]) and not re.search("utc|gmt", column.lower())
    if local and (steady := without_summer_time(moments)):
        moments, row = steady
        notes.append(
            f"The clocks change at {quote(texts[row])} ({origin.row_word} {lines[row]}), so the hour skipped or "
            "repeated is not a gap, and all times are shown on the oldest row's clock. "
            "If the times are not local, end each with Z."
        )
    if reading.short_years:
        if not _in_order(moments) and years_behind(moments) is None:
            raise InputError(
                f"{origin.at(lines[0])}: dates such as {quote(texts[0])} have no four-digit year and are not in order. "
                f"Give {options.spell('date_format')}, or take the rows as they stand with "
                f"{options.spell('date_column', 'none')}."
            )
        notes.append(f"Years have two digits: {quote(texts[0])} was read as {reading.moments[0].astype('M8[D]')}.")
    if reading.shifted_to_utc:
        notes.append("The times have several offsets from UTC, so they are shown in UTC.")
    return moments, notes


def _possible_readings(texts: list[str], lines: Sequence[int], column: str, origin: Origin) -> dict[str, Reading]:
    """Those under which every cell is a date."""
    options = origin.options
    if options.date_format:
        found = {"format": _by_format(texts, options.date_format, origin)}
    else:
        found = {order: reading for order, reading in readings(texts).items() if options.date_order in (None, order)}
    possible = {order: reading for order, reading in found.items() if reading.valid.all()}
    if possible:
        return possible
    row = int(max(found.values(), key=lambda reading: reading.valid.sum()).valid.argmin())
    raise InputError(
        f"{origin.at(lines[row])}: {quote(texts[row])} in column '{column}' is not a date"
        f"{' like the others' if row else ''}. Correct it, give its spelling with {options.spell('date_format')}, "
        f"or take the rows as they stand with {options.spell('date_column', 'none')}."
    )


def _in_order(moments: Moments) -> bool:
    steps = np.diff(moments.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _most_regular(possible: dict[str, Reading], texts: list[str], lines: Sequence[int], origin: Origin) -> str:
    ordered = {order: reading for order, reading in possible.items() if _in_order(reading.moments)} or possible
    shares = {order: filled_share(reading.moments) for order, reading in ordered.items()}
    best = max(shares, key=lambda order: shares[order])
    rivals = [order for order in shares if shares[order] >= 0.6 * shares[best]]
    # Nobody writes month.day.year with points, and few put a two-digit year first.
    if len(rivals) > 1 and "ymd" in rivals and "/" in texts[0]:
        rivals.remove("ymd")
    if len(rivals) > 1 and "dmy" in rivals and texts[0].split()[0].count(".") >= 2:
        rivals = ["dmy"]
    first = possible[rivals[0]].moments
    differs = np.any([possible[order].moments != first for order in rivals], axis=0)
    if not differs.any():
        return rivals[0]
    row = int(differs.argmax())
    choices = (
        f"{origin.options.spell('date_order', o)} for {possible[o].moments[row].astype('M8[D]')}" for o in rivals
    )
    raise InputError(
        f"{origin.at(lines[row])}: the date {quote(texts[row])} is ambiguous. Give {', or '.join(choices)}."
    )


def _by_format(texts: list[str], date_format: str, origin: Origin) -> Reading:
    import pandas as pd

    try:
        parsed = pd.to_datetime(pd.Index(texts, dtype=object), format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{origin.options.spell('date_format')} is not usable: {error}. An example: %d/%m/%Y."
        ) from None
    return Reading(parsed.tz_localize(None).to_numpy().astype("datetime64[ms]"), ~parsed.isna(), short_years=False)
