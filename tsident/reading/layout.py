"""Finding the table among the rows: its header, and where its data begin and end.

The bulk of the rows shows which columns hold numbers and dates. Rows outside the first and last that fit this
pattern are titles and footers, and are noted. A row that half fits stays in, so that it is refused and not lost.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

from tsident.errors import InputError
from tsident.reading.cells import ROW_NUMBER, TIME_NAMES, Kind, column_kind, kind_of, stem
from tsident.reading.grid import Grid, quote, spread

_TOTAL = re.compile(
    r"(?:grand |sub)?totale?s?\b.*|sum|summe|suma|somme|gesamt\w*|insgesamt|totaal|average|mean|median|count|min|max"
    r"|итого|всего|合计|合計",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(r"(?:.+ )?(?:sub)?total\b.*", re.IGNORECASE)
_DAMAGED_NUMBER = re.compile(r"(?:[<>~≈]|ca\.?|approx\.?|about)?\s*[-+]?[\d.,]*\d\s?\S{0,3}")


@dataclass(frozen=True)
class _Pattern:
    """The columns that hold numbers or dates."""

    kinds: dict[int, Kind]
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
        key = next((i for i, kind in self.kinds.items() if kind is Kind.DATE), 0)
        if len(self.kinds) < 2 or key not in self.kinds or key >= len(row):
            return False
        return kind_of(row[key], self.missing) is Kind.TEXT and not re.search(r"\d", row[key])


def find_table(grid: Grid) -> Grid:
    """The rows of data alone, with `names` set. An unnamed column's name is empty."""
    origin, rows = grid.origin, grid.rows
    options = origin.options
    filled = [index for index, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{origin.name} is empty: it has no rows of data. Check the export, or name another file.")
    if grid.names is not None:
        return grid
    forced = filled.pop(0) if options.header else None
    pattern = _find_pattern([rows[index] for index in filled], options.missing)
    if pattern is None:
        raise InputError(
            f"{origin.name} has no rows of numbers: it begins {quote(' '.join(rows[(filled or [forced or 0])[0]]))}. "
            f"Check the export, or give {options.spell('separator')} if its columns were not told apart."
        )

    first, last = _extent([rows[index] for index in filled], pattern, top_is_data=options.header is not None)
    above, below = filled[:first], filled[last + 1 :]
    header = forced if options.header is not None else _find_header(rows, above, pattern)
    names = [] if header is None else rows[header]
    keep = [index for index in range(filled[first], filled[last] + 1) if not names or rows[index] != names]
    dated = [i for i, kind in pattern.kinds.items() if kind is Kind.DATE][:1]
    totals = {index for i in dated for index in keep if i < len(rows[index]) and _SUBTOTAL.fullmatch(rows[index][i])}
    keep = [index for index in keep if index not in totals]
    body = replace(grid, rows=[rows[index] for index in keep], lines=[grid.lines[index] for index in keep])

    notes = list(grid.notes)
    for place, skipped in (
        ("above", [index for index in above if index != header]),
        ("among", sorted(totals)),
        ("below", below),
    ):
        if skipped:
            count = f"{len(skipped)} {origin.row_word}{'s' * (len(skipped) > 1)}"
            nearest = skipped[-1 if place == "above" else 0]
            text = quote(" ".join(rows[nearest]))
            notes.append(f"Skipped {count} {place} the data ({origin.row_word} {grid.lines[nearest]}: {text}).")
    return replace(body, names=_align_names(names, body), notes=tuple(notes))


def _find_pattern(rows: list[list[str]], missing: tuple[str, ...]) -> _Pattern | None:
    def has_data(row: list[str]) -> bool:
        return any(kind_of(cell, missing) in (Kind.NUMBER, Kind.DATE) for cell in row[:200])

    sample = [row[:200] for row in spread(rows) if has_data(row)]
    columns = zip_longest(*sample, fillvalue="")
    kinds = {
        i: column_kind(cells, missing) for i, cells in enumerate(columns) if 2 * sum(map(bool, cells)) >= len(cells)
    }
    kinds = {i: kind for i, kind in kinds.items() if kind in (Kind.NUMBER, Kind.DATE)}
    return _Pattern(kinds, missing) if kinds else None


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
    """Names that look like data: pandas' ",0,1" for columns without any, or a run of years."""

    def lists_years(row: list[str]) -> bool:
        years = [int(cell) for cell in row if re.fullmatch(r"(?:1[5-9]|2[01])\d\d", cell)]
        return len(years) > 2 and len(years) >= len(row) - 4 and years == list(range(years[0], years[0] + len(years)))

    row = rows[index]
    if index == 0 and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
        return True
    return lists_years(row) and index + 1 < len(rows) and not lists_years(rows[index + 1])


def _find_header(rows: list[list[str]], above: list[int], pattern: _Pattern) -> int | None:
    """Of the last rows above the data, the one most like names and least like a title, group names or units."""

    def merit(index: int) -> tuple[int, bool, int]:
        cells = {cell for cell in rows[index] if kind_of(cell) is Kind.TEXT and not re.fullmatch(r"[(\[].*[)\]]", cell)}
        timed = any(stem(cell) in TIME_NAMES for cell in cells)
        adjoining = index + 1 < len(rows) and any(rows[index + 1])
        return len(cells) + timed, adjoining, index if len(cells) < 2 else -index

    header = max(above[-3:], key=merit, default=None)
    if header is None:
        return None
    row = rows[header]
    is_title = sum(map(bool, row)) == 1 and bool(row[0]) and pattern.kinds.get(0) is Kind.DATE
    return None if is_title and " " in row[0] else header


def _align_names(names: list[str], body: Grid) -> list[str]:
    """Check that every row has a cell for each name, since one stray separator moves all the cells after it."""
    origin, rows = body.origin, [row for row in body.rows if row]
    options = origin.options
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if len(names) == width - 1 and names and any(row[-1] for row in rows) and _has_row_names(names, body):
        names = ["", *names]
    elif len(names) == 1 and width > 1 and kind_of(rows[0][0]) is Kind.DATE and origin.separator != ",":
        names = []
    spaced = origin.separator is not None and origin.separator.startswith(" ")
    if spaced and len(names) > width:
        # Names that hold spaces cannot be matched to their columns.
        names = [" ".join(names)] if width == 1 else []
    expected = len(names) if len(names) > 1 else width
    for row, line in zip(body.rows, body.lines, strict=True):
        if len(row) == expected or not row:
            continue
        if any(row[expected:]) or (spaced and len(row) < expected and (len(row) > 1 or kind_of(row[0]) is Kind.NUMBER)):
            wrapped = len(names) < 2 and all(kind_of(cell) in (Kind.NUMBER, Kind.MISSING) for cell in rows[0])
            cure = f"{options.if_wrapped} Otherwise quote" if wrapped else "Quote"
            raise InputError(
                f"{origin.at(line)} has {len(row)} cell{'s' * (len(row) > 1)} where the table has {expected}. "
                f"{cure} any cell that holds the separator and write NA for an empty one, "
                f"or give {options.spell('separator')}."
            )
    return names if len(names) == expected else []


def _has_row_names(names: list[str], body: Grid) -> bool:
    """R's write.table gives the first column no name, not even an empty one."""
    if body.origin.separator == ",":
        # There a cell too many is more often an unquoted decimal comma. R's own files are known by their quotes.
        return False
    rows = [row for row in body.rows[:50] if len(row) > 1]
    counts = stem(names[0]) in TIME_NAMES | ROW_NUMBER and not names[0][-1:].isdecimal()
    if counts and all(kind_of(row[1]) is Kind.NUMBER for row in rows):
        # Either the name is the first column's and the rows have a cell too many, or the second column counts too.
        seconds = [row[1] for row in rows]
        return (
            all(row[0].isdecimal() and row[1].isdecimal() for row in rows) and sorted(set(seconds), key=int) == seconds
        )
    return True
