"""Tables with a series to a row, under a header of years or dates or under none."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tsident.reading.calendars import periods
from tsident.reading.cells import Kind, column_kind, fold, has_data, is_time, is_year, kind_of
from tsident.reading.grid import Grid, cell_at

# As the World Bank's DataBank, R and the FAO head a year's column: 1990 [YR1990], X1990, Y1990.
_DECORATED_YEAR = re.compile(r"[XYF]?(\d{4})(?: \[YR\d{4}\])?")
_HEADER_WITHIN = 30  # rows of the top


def series_to_a_row(grid: Grid) -> Grid | None:
    """The transposed table, if a header of times stands over labelled rows and none of the times was asked for."""
    if grid.names is not None:
        grid = replace(grid, rows=[grid.names, *grid.rows], lines=[0, *grid.lines])
    top = next((i for i, row in enumerate(grid.rows[:_HEADER_WITHIN]) if _times_in(row)), None)
    if top is None or grid.origin.options.header is False or grid.origin.wanted in grid.rows[top]:
        return None
    header, times = grid.rows[top], _times_in(grid.rows[top])
    # Prices of 1600, 1700 and 1800 look like years, but then each has a name or a value of its own above it.
    if any(len({cell_at(row, j) for j in times}) == len(times) for row in grid.rows[:top]):
        return None
    start = min(times)
    below = [i for i in range(top + 1, len(grid.rows)) if any(grid.rows[i])]
    series = [i for i in below if has_data(grid.rows[i][start:])]
    if not series or _times_in(grid.rows[series[0]]):
        return None
    # Another header of times, after a break or under the same label, begins another table.
    starts = [i for above, i in pairwise(series) if i > above + 1 or grid.rows[i][0] == header[0]]
    stop = next((i for i in starts if _times_in(grid.rows[i])), len(grid.rows))
    series = [i for i in series if i < stop]
    if not _are_series([grid.rows[i] for i in series], start):
        return None

    for i in series:
        if any(grid.rows[i][len(header) :]) or (grid.origin.is_spaced and len(grid.rows[i]) != len(header)):
            raise grid.ragged(i, len(header))
    # A row with no values can still be asked for.
    series = sorted({*series, *(i for i in below if i < series[-1] and len(grid.rows[i]) == len(header))})
    grid = grid.noting_skipped(range(top), "above").noting_skipped(range(series[-1] + 1, len(grid.rows)), "below")
    return _transposed(grid.noting("Read the table across: its header holds the times."), series, times, "date", top)


def labelled_rows(grid: Grid) -> Grid | None:
    """Rows of a label and values, transposed if a label was asked for, or if one row has no words above it."""
    labelled = all(len(row) > 3 and kind_of(row[0]) is Kind.TEXT for row in grid.rows)
    if not labelled or column_kind(grid.rows[0][1:]) is not Kind.NUMBER:
        return None
    series, names, wanted = list(range(len(grid.rows))), grid.names or [], grid.origin.wanted
    labels = {fold(row[0]) for row in grid.rows} - set(map(fold, names))
    numbered = column_kind(names[1:]) is Kind.NUMBER
    alone = len(series) == 1 and (numbered or not names)
    if not (fold(wanted or "") in labels or (alone and wanted in (None, "value"))):
        return None
    counts = {j: cell_at(names, j) if numbered else str(j) for j in range(1, max(map(len, grid.rows)))}
    return _transposed(grid.noting("Read the table across, a series to a row."), series, counts, "observation", 0)


def _transposed(grid: Grid, series: list[int], times: dict[int, str], time_name: str, top: int) -> Grid:
    """`series` and `top` index the rows of values and of `times`, which are keyed by their columns."""
    labels = [grid.rows[i][: min(times)] for i in series]
    rows = [[time, *(cell_at(grid.rows[i], j) for i in series)] for j, time in times.items()]
    aliases = ["value"] if len(series) == 1 else []  # as the series of a calendar is named
    row_labels = tuple((grid.lines[i], label + aliases) for i, label in zip(series, labels, strict=True))
    names = [time_name, *_row_names(labels)]
    return replace(grid, rows=rows, lines=[grid.lines[top]] * len(rows), names=names, row_labels=row_labels)


def _times_in(row: list[str]) -> dict[int, str]:
    """The times by their columns, if the row lists three or more, and has no other numbers among or after them."""
    cells = [_DECORATED_YEAR.sub(r"\1", cell) if _DECORATED_YEAR.fullmatch(cell) else cell for cell in row]
    times = {i: cell for i, cell in enumerate(cells) if is_time(cell)}
    if len(set(times.values())) < 3 or any(has_data([cell]) for i, cell in enumerate(cells) if i not in times):
        return {}
    numbers = [int(cell) for cell in times.values() if cell.isdecimal()]
    if len(numbers) < len(times):
        # Annual figures may stand beside the quarters or months that they sum up.
        return {i: cell for i, cell in times.items() if not is_year(cell)}
    steps = np.diff(numbers)
    labelled = min(times) > 0 and ((steps > 0).all() or (steps < 0).all())
    return times if labelled or np.median(np.abs(steps)) == 1 == np.abs(np.sign(steps).mean()) else {}


def _are_series(rows: list[list[str]], start: int) -> bool:
    """Rows labelled with dates, months or a count are the time themselves, and each column is a series."""
    if column_kind([cell for row in rows[:20] for cell in row[start:]]) is not Kind.NUMBER:
        return False
    if len(rows) == 1:
        return True
    named = any(column_kind([row[i] for row in rows]) is Kind.TEXT for i in range(start))
    return named and not periods([row[0] for row in rows]) and column_kind([row[0] for row in rows]) is not Kind.DATE


def _row_names(labels: list[list[str]]) -> list[str]:
    """The first of the labels that tells the rows apart, words before codes, or else all those that vary."""
    columns = [column for column in zip(*labels, strict=True) if any(column)]
    for column in sorted(columns, key=has_data):
        if len(set(column)) == len(column):
            return list(column)
    varying = [column for column in columns if len(set(column)) > 1] or columns[:1]
    return [", ".join(column[i] for column in varying) or "value" for i in range(len(labels))]
