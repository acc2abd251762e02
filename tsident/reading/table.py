"""A file's table: named columns of text, turned into numbers only on request.

So a fault in a column that nobody asked for stops nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, zip_longest
from pathlib import Path

from tsident.arrays import Floats
from tsident.errors import InputError, suggest
from tsident.reading.blocks import choose_table
from tsident.reading.calendars import unfold_calendar
from tsident.reading.cells import Kind, column_kind, fold, has_data
from tsident.reading.delimited import split_text
from tsident.reading.grid import Grid, Origin, spread
from tsident.reading.json_tables import read_json
from tsident.reading.layout import find_table
from tsident.reading.number_spellings import proven_marks
from tsident.reading.numbers import Cells, parse_numbers
from tsident.reading.options import ReadOptions
from tsident.reading.source import read_bytes
from tsident.reading.stored import read_stored
from tsident.reading.wide import labelled_rows, series_to_a_row
from tsident.reading.widths import match_names
from tsident.reading.workbooks import WORKBOOK_MARKS, read_workbook
from tsident.reading.wrapped import lone_row, unwrap
from tsident.text import decode


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # "column 2" where the file gives none
    named: bool
    kind: Kind
    cells: Sequence[str]
    lines: Sequence[int]  # of each cell
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    origin: Origin
    columns: tuple[Column, ...]
    lines: list[int]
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
        if folded == "all" and not any(column.named for column in self.columns):
            hint = f"Its first column dates or numbers the rows, so they are not one series. {hint}"
        elif folded == "all" and self.columns[0].named and not self.transposed:
            hint += f" If those are the words of a title, give {self.origin.to_start_at(self.lines[0])}."
        raise InputError(f"{self.origin.name} has no {noun} '{wanted}'. {hint}")

    def numbers(self, column: Column) -> tuple[Floats, list[str]]:
        """The column's values in the file's order, NaN where missing, and notes on how they were read."""
        if column not in self._parsed:
            cells = Cells(column.cells, column.lines, column.name, self.origin)
            self._parsed[column] = parse_numbers(cells, self._decimal_marks)
        return self._parsed[column]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return proven_marks([cell for c in self.columns[:50] if c.kind is Kind.NUMBER for cell in spread(c.cells)])


def read_table(source: Path | str, options: ReadOptions | None = None, column: str | None = None) -> Table:
    """The table in a file, or on standard input if `source` is "-".

    `column` is the series that is wanted, which may settle which table is meant and which way it runs.
    """
    options = options or ReadOptions()
    column = "all" if column is not None and fold(column) == "all" else column
    grid = _read_grid(source, options, column)
    grid = series_to_a_row(grid, column) or _find_series(grid, column)

    columns = []
    for index, (title, *cells) in enumerate(zip_longest(grid.names or [], *grid.rows, fillvalue="")):
        name = " ".join(title.split()) or f"column {index + 1}"
        if grid.row_labels and index:
            line, labels = grid.row_labels[index - 1]
            # Eurostat packs a row's labels into one cell.
            aliases = (*labels, *",".join(labels).split(","))
            kind = Kind.NUMBER if has_data(cells) else Kind.MISSING
            columns.append(Column(name, True, kind, cells, [line] * len(cells), aliases))
        elif title or any(cells):
            columns.append(Column(name, bool(title), column_kind(cells, options.missing), cells, grid.lines))
    return Table(grid.origin, tuple(columns), grid.lines, grid.notes, transposed=bool(grid.row_labels))


def _read_grid(source: Path | str, options: ReadOptions, column: str | None) -> Grid:
    raw, name = read_bytes(source)
    origin = Origin(name, options)
    if raw.startswith(WORKBOOK_MARKS):
        return read_workbook(raw, name, options)
    stored = read_stored(raw, origin, column)
    if stored is not None:
        return stored
    text = decode(raw, name, options.encoding)
    if text.lstrip().lower().startswith(("<!", "<?xml", "<html", "%pdf")):
        raise InputError(f"{name} looks like HTML, XML or PDF, not a table. Save it as CSV, xlsx or Parquet.")
    return read_json(text, origin, column) or split_text(text, name, options, across=column == "all")


def _find_series(grid: Grid, column: str | None) -> Grid:
    if grid.names is not None:
        grid = find_table(grid)
        return unfold_calendar(grid, column) or grid
    grid = choose_table(grid, column)
    grid = unwrap(grid, asked=column == "all")
    grid = find_table(grid)
    turned = unfold_calendar(grid, column) or labelled_rows(grid, column)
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
