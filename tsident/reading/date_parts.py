"""A date spread over several columns: a year beside a month, quarter or week, perhaps with a day and an hour."""

import re

from tsident.reading import cells
from tsident.reading.cells import Kind, stem
from tsident.reading.date_spellings import month_number
from tsident.reading.grid import spread
from tsident.reading.numbers import is_missing
from tsident.reading.table import Column


def join_parts(columns: list[Column]) -> tuple[tuple[Column, ...], dict[int, str]] | None:
    """The columns that make up the date, and its text for each row that has one."""

    def find(names: frozenset[str]) -> Column | None:
        return next((column for column in columns if stem(column.name) in names), None)

    year, quarter, week = find(cells.YEAR), find(cells.QUARTER), find(cells.WEEK)
    month = find(cells.MONTH) or next((c for c in columns if all(map(month_number, spread(c.cells)))), None)
    if month and not year:
        year = next((c for c in columns if not c.named and all(re.fullmatch(r"[12]\d{3}", x) for x in c.cells)), None)
    day = find(cells.DAY) if month else None
    day = day if day and day.kind is Kind.NUMBER else None
    hour = find(cells.HOUR) if day else None
    within = month if day else week or month or quarter or find(frozenset({"period"}))
    if not (year and within):
        return None

    letter = "W" if within is week else "Q" if within is quarter else ""
    if within not in (month, quarter, week) and within.kind is Kind.NUMBER:
        # Bare period numbers are months or quarters only if they go that far and no further.
        numbers = {cell.lstrip("0") for cell in within.cells}
        if numbers == set("1234"):
            letter = "Q"
        elif "12" not in numbers or "13" in numbers:
            return None

    texts, this_year = {}, ""
    for row, part in enumerate(within.cells):
        # Tables often give the year only where it changes.
        this_year = re.sub(r"^FY ?|(?<=\d{4})(?:\.0|[-/]\d+)$", "", year.cells[row]) or this_year
        if not is_missing(part):
            part = part.removesuffix(".0")
            text = f"{this_year}-{letter * part.isdecimal()}{part}"
            text += f"-{day.cells[row].removesuffix('.0')}" if day else ""
            texts[row] = text + (f" {hour.cells[row].split(':')[0]}:00" if hour else "")
    return (tuple(column for column in (year, within, day, hour) if column), texts) if texts else None
