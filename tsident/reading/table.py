"""A file's table: named columns of text, turned into numbers only on request.

So a fault in a column that nobody asked for stops nothing.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, zip_longest
from pathlib import Path

from tsident.arrays import Floats
from tsident.errors import InputError, suggest
from tsident.reading.blocks import choose_table
from tsident.reading.calendars import unfold_calendar
from tsident.reading.cells import Column, Kind, column_kind, fold, has_data
from tsident.reading.delimited import split_text
from tsident.reading.grid import Grid, Origin, spread
from tsident.reading.layout import find_table
from tsident.reading.nested import read_json
from tsident.reading.number_spellings import proven_marks
from tsident.reading.numbers import parse_numbers
from tsident.reading.options import ReadOptions
from tsident.reading.source import read_bytes
from tsident.reading.stored import read_stored
from tsident.reading.wide import labelled_rows, series_to_a_row
from tsident.reading.widths import match_names
from tsident.reading.workbooks import WORKBOOK_MARKS, read_workbook
from tsident.reading.wrapped import lone_row, unwrap
from tsident.text import decode


@dataclass(frozen=True, eq=False)
class Table:
    origin: Origin
    columns: tuple[Column, ...]
    notes: tuple[str, ...]
    transposed: bool = False  # the file has a series to a row
    _parsed: dict[Column, tuple[Floats, list[str]]] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, wanted: str | int) -> Column:
        """By its name, in any letter case, by its number from 1, or by any label of the row that it came from."""
        wanted = str(wanted)
        folded = fold(wanted)
        found = [column for column in self.columns if column.name == wanted]
        found = found or [column for column in self.columns if fold(column.name) == folded]
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        found = found or [column for column in self.columns if folded in map(fold, column.aliases)]
        if len(found) == 1:
            return found[0]
        noun = "row" if self.transposed else "column"
        if found:
            choices = " or ".join(f"{self.columns.index(column) + 1} ({column.name})" for column in found[:20])
            raise InputError(f"{self.origin.name} has several {noun}s named '{wanted}'. Choose by number: {choices}.")
        hint = suggest(wanted, self.names)
        if not hint.endswith("?"):
            hint = suggest(wanted, self.names[:40])
            if not "".join(self.names).isascii():
                hint += f" If those look garbled, give {self.origin.options.spell('encoding')}."
        if folded == "all" and self.columns[0].named and self.columns[0].lines[0] > 1 and not self.transposed:
            hint += f" If those are the words of a title, give {self.origin.to_start_at(self.columns[0].lines[0])}."
        raise InputError(f"{self.origin.name} has no {noun} '{wanted}'. {hint}")

    def numbers(self, column: Column) -> tuple[Floats, list[str]]:
        """The column's values in the file's order, NaN where missing, and notes on how they were read."""
        if column not in self._parsed:
            self._parsed[column] = parse_numbers(column, self._decimal_marks)
        return self._parsed[column]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return proven_marks([cell for c in self.columns[:50] if c.kind is Kind.NUMBER for cell in spread(c.cells)])


def read_table(source: Path | str, options: ReadOptions | None = None, column: str | None = None) -> Table:
    """The table in a file, or on standard input if `source` is "-".

    `column` is the series that is wanted, which may settle which table is meant and which way it runs.
    """
    options = options or ReadOptions()
    raw, name = read_bytes(source)
    grid = _read_grid(raw, Origin(name, options, "all" if fold(column or "") == "all" else column))
    if not any(map(any, grid.rows)):
        raise InputError(f"{name} is empty: it has no rows of data. Check the export, or name another file.")
    grid = series_to_a_row(grid) or _series_to_a_column(grid)

    columns = []
    for index, (title, *cells) in enumerate(zip_longest(grid.names or [], *grid.rows, fillvalue="")):
        name = " ".join(title.split()) or f"column {index + 1}"
        if grid.row_labels and index:
            line, labels = grid.row_labels[index - 1]
            aliases = (*labels, *",".join(labels).split(","))  # Eurostat packs a row's labels into one cell
            kind = Kind.NUMBER if has_data(cells) else Kind.MISSING
            columns.append(Column(name, True, kind, cells, [line] * len(cells), grid.origin, aliases))
        elif title or any(cells):
            kind = column_kind(cells, options.missing)
            columns.append(Column(name, bool(title), kind, cells, grid.lines, grid.origin))
    return Table(grid.origin, tuple(columns), grid.notes, transposed=bool(grid.row_labels))


def _read_grid(raw: bytes, origin: Origin) -> Grid:
    stored = read_workbook(raw, origin) if raw.startswith(WORKBOOK_MARKS) else read_stored(raw, origin)
    if stored is not None:
        return stored
    text = decode(raw, origin.name, origin.options.encoding)
    if text.lstrip()[:5].lower().startswith(("<!", "<?xml", "<html", "%pdf")):
        raise InputError(f"{origin.name} looks like HTML, XML or PDF, not a table. Save it as CSV, xlsx or Parquet.")
    return read_json(text, origin) or split_text(text, origin)


def _series_to_a_column(grid: Grid) -> Grid:
    if grid.names is not None:
        return unfold_calendar(grid) or grid
    grid = find_table(unwrap(choose_table(grid)))
    turned = unfold_calendar(grid) or labelled_rows(grid)
    if turned is None and grid.origin.wanted == "all" and len(grid.rows[0]) > 1 and len(grid.names or []) < 2:
        raise InputError(
            f"{grid.origin.name}: one column dates or numbers the lines, so they are not one series. "
            f"Remove that column, or give {grid.origin.options.spell('column')} the number of another."
        )
    return turned or lone_row(_settle_blank_lines(match_names(grid)))


def _settle_blank_lines(grid: Grid) -> Grid:
    """Among several columns a blank line is nothing. In one column it is also how a spreadsheet saves an empty cell."""
    blank = [line for row, line in zip(grid.rows, grid.lines, strict=True) if not row]
    if not blank:
        return grid
    options = grid.origin.options
    double_spaced = len(blank) > 2 and not any(above and below for above, below in pairwise(grid.rows))
    if max(map(len, grid.rows)) == 1:
        if options.blank_lines == "gap":
            return grid
        if options.blank_lines is None and not double_spaced:
            raise InputError(
                f"{grid.origin.at(blank[0])} is blank, which in a file of one column may be a missing value. "
                f"Give {options.spell('blank_lines', 'gap')} if so, or else {options.spell('blank_lines', 'skip')}."
            )
    return grid.only([index for index, row in enumerate(grid.rows) if row])
