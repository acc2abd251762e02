"""Finding the table among the rows: its header, and where its data begin and end.

The bulk of the rows shows which columns hold numbers and dates. Rows outside the first and last that fit this
pattern are titles and footers, and are noted. A row that half fits stays in, so that it is refused and not lost.
"""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

from tsident.errors import InputError
from tsident.reading.cells import TIME_NAMES, Kind, column_kind, has_data, is_year, kind_of, stem
from tsident.reading.grid import Grid, cell_at, quote, spread

_TOTAL = re.compile(
    r"(?:grand |sub)?totale?s?\b.*|sum|summe|suma|somme|gesamt\w*|insgesamt|totaal|average|mean|median|count|min|max"
    r"|итого|всего|合计|合計",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(r"\b(?:sub)?total\b", re.IGNORECASE)
_DAMAGED_NUMBER = re.compile(
    r"(?:[<>~≈]|ca\.?|approx\.?|about)?\s*[-+]?[\d.,]*\d(?:\s?\S{0,3}|[.,]\d+ (?:\S+|\(.*))|-\d[-\d.]+"
)
_NO_NAME = re.compile(r"[(\[].*[)\]]|[\W\d]+")  # a unit in brackets, or no letters at all
_MOST_COLUMNS = 200  # that are looked at to tell data from titles


@dataclass(frozen=True)
class _Pattern:
    """The columns that hold numbers or dates."""

    kinds: dict[int, Kind]
    date_column: int | None
    missing: tuple[str, ...]

    def _found(self, row: list[str]) -> list[tuple[Kind, Kind]]:
        return [(kind_of(row[i], self.missing), kind) for i, kind in self.kinds.items() if i < len(row)]

    def fits(self, row: list[str]) -> bool:
        found = self._found(row)
        matches = sum(seen is kind for seen, kind in found)
        return 2 * matches > len(self.kinds) and all(seen in (kind, Kind.MISSING) for seen, kind in found)

    def half_fits(self, row: list[str]) -> bool:
        cells = [row[i] for i in self.kinds if i < len(row) and row[i]]
        if any(seen is kind for seen, kind in self._found(row)) or any(map(_DAMAGED_NUMBER.fullmatch, cells)):
            return True
        return bool(cells) and all(kind_of(cell, self.missing) is Kind.MISSING for cell in cells)

    def is_labelled(self, row: list[str]) -> bool:
        """A word stands where the row's date or counter should: "Rows, 40" or "date, 2019, 2020"."""
        key = self.date_column or 0
        is_word = kind_of(cell_at(row, key), self.missing) is Kind.TEXT and not re.search(r"\d", row[key])
        return is_word and len(self.kinds) > 1 and key in self.kinds

    def is_subtotal(self, row: list[str]) -> bool:
        if "M13" in row and len(self.kinds) > 1:  # the annual average, as the US Bureau of Labor Statistics lists it
            return any(map(is_year, row))
        return self.date_column is not None and _SUBTOTAL.search(cell_at(row, self.date_column)) is not None


def find_table(grid: Grid) -> Grid:
    """The rows of data alone, with `names` set to the header's cells, if there is a header."""
    rows, options = grid.rows, grid.origin.options
    filled = [index for index, row in enumerate(rows) if any(row)]
    opening = quote(" ".join(rows[filled[0]]))
    header = filled.pop(0) if options.header else None
    pattern = _find_pattern([rows[index] for index in filled], options.missing)
    if pattern is None:
        raise InputError(
            f"{grid.origin.name} has no rows of numbers: it begins {opening}. "
            f"Check the export, or give {options.spell('separator')} if its columns were not told apart."
        )

    first, last = _extent([rows[index] for index in filled], pattern, top_is_data=options.header is not None)
    above, below = filled[:first], filled[last + 1 :]
    if options.header is None and above:
        header = _find_header(rows, above, pattern)
    names = [] if header is None else rows[header]
    # Files that were joined end to end repeat their header.
    body = [index for index in range(filled[first], filled[last] + 1) if not names or rows[index] != names]
    subtotals = {index for index in body if pattern.is_subtotal(rows[index])}
    # Under a header of several rows, pandas gives the name of the dates a row of its own.
    nearest = rows[above[-1]] if above else []
    in_its_place = len(names) > 1 and (len(nearest) == len(names) or not names[0])
    if in_its_place and not any(nearest[1:]) and stem(cell_at(nearest, 0)) in TIME_NAMES:
        names = [nearest[0], *names[1:]]

    grid = grid.noting_skipped((index for index in above if index != header), "above")
    grid = grid.noting_skipped(subtotals, "among").noting_skipped(below, "below")
    return replace(grid.only([index for index in body if index not in subtotals]), names=names)


def _find_pattern(rows: list[list[str]], missing: tuple[str, ...]) -> _Pattern | None:
    sample = [row[:_MOST_COLUMNS] for row in spread(rows) if has_data(row[:_MOST_COLUMNS], missing)]
    columns = enumerate(zip_longest(*sample, fillvalue=""))
    kinds = {i: column_kind(cells, missing) for i, cells in columns if 2 * sum(map(bool, cells)) >= len(cells)}
    kinds = {i: kind for i, kind in kinds.items() if kind in (Kind.NUMBER, Kind.DATE)}
    date_column = next((i for i, kind in kinds.items() if kind is Kind.DATE), None)
    return _Pattern(kinds, date_column, missing) if kinds else None


def _extent(rows: list[list[str]], pattern: _Pattern, top_is_data: bool) -> tuple[int, int]:
    """The first and last rows of data."""
    indices = range(len(rows))
    first = next((i for i in indices if pattern.fits(rows[i]) and not _is_numeric_header(rows, i)), 0)
    last = next((i for i in reversed(indices) if pattern.fits(rows[i])), len(rows) - 1)

    def belongs(row: list[str]) -> bool:
        return pattern.half_fits(row) and not pattern.is_labelled(row)

    while first > 0 and belongs(rows[first - 1]) and not _is_numeric_header(rows, first - 1):
        first -= 1
    while last + 1 < len(rows) and belongs(rows[last + 1]):
        last += 1
    labels = {cell for row in rows[first : first + max(1, (last - first) // 2)][:200] for cell in row}
    while last > first and any(_TOTAL.fullmatch(cell) and cell not in labels for cell in rows[last]):
        last -= 1
    return 0 if top_is_data else first, max(first, last)


def _is_numeric_header(rows: list[list[str]], index: int) -> bool:
    """Names that look like data: pandas' ",0,1" for columns without any, a run of years, or maturities such as 3M."""

    def lists_years(row: list[str]) -> bool:
        years = [int(cell) for cell in row if is_year(cell)]
        return len(years) > 2 and len(years) >= len(row) - 4 and years == list(range(years[0], years[0] + len(years)))

    row, below = rows[index], rows[index + 1 : index + 20]
    if index == 0 and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
        return True
    maturities = [cell for cell in row if re.fullmatch(r"\d+[MB]", cell)]
    if maturities and index == 0 and not has_data([cell for cell in row if cell not in maturities]):
        return not any(re.search(r"\d ?[KMBT]$", cell) for other in below for cell in other)
    return lists_years(row) and bool(below) and not lists_years(below[0])


def _find_header(rows: list[list[str]], above: list[int], pattern: _Pattern) -> int | None:
    """Of the last rows above the data, the one most like names and least like a title, group names or units."""

    def merit(index: int) -> tuple[int, bool, int]:
        cells = {cell for cell in rows[index] if kind_of(cell) is Kind.TEXT and not _NO_NAME.fullmatch(cell)}
        # "Release date" beside a date names a property, not a column.
        timed = any(stem(cell) in TIME_NAMES for cell in cells) and Kind.DATE not in map(kind_of, rows[index])
        timed = timed and len(rows[index]) > 1
        adjoining = index + 1 < len(rows) and any(rows[index + 1])
        return len(cells) + timed, adjoining, index if len(cells) < 2 else -index

    candidates = above[-3:]
    if merit(above[-1])[0] and len(rows[above[-1]]) > 1:
        # Prose may hold a comma, but a blank line sets it apart from the names.
        candidates = [index for index in candidates if all(map(any, rows[index : above[-1]]))]
    if not all(rows[above[-1]][1:]) and len({len(rows[index]) for index in above}) == 1 and all(rows[above[0]][1:]):
        # Statistical offices put the names first, and a list of each column's properties under them.
        candidates = [above[0], *candidates]
    header = max(candidates, key=merit)
    row = rows[header]
    is_title = sum(map(bool, row)) == 1 and " " in row[0] and pattern.date_column == 0
    return None if is_title else header
