"""A file's table: named columns of text, turned into numbers only on request.

So a fault in a column that nobody asked for stops nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest
from pathlib import Path

from tsident.arrays import Floats
from tsident.errors import InputError, suggest
from tsident.reading import binary
from tsident.reading.cells import Kind, column_kind, fold
from tsident.reading.delimited import split_text
from tsident.reading.grid import Grid, Origin, spread
from tsident.reading.layout import find_table
from tsident.reading.numbers import parse_numbers, proven_marks
from tsident.reading.options import ReadOptions
from tsident.reading.source import read_bytes
from tsident.reading.wide import unfold, unwrap
from tsident.text import decode


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # "column 2" where the file gives none
    named: bool
    kind: Kind
    cells: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    origin: Origin
    columns: tuple[Column, ...]
    lines: list[int]
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, wanted: str | int) -> Column:
        """By its name, in any letter case, or by its number from 1."""
        wanted = str(wanted)
        found = [column for column in self.columns if column.name == wanted]
        found = found or [column for column in self.columns if fold(column.name) == fold(wanted)]
        if len(found) > 1:
            numbers = " or ".join(str(self.columns.index(column) + 1) for column in found)
            raise InputError(f"{self.origin.name} has several columns named '{wanted}'. Choose by number: {numbers}.")
        if found:
            return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        hint = suggest(wanted, self.names[:40])
        if not "".join(self.names).isascii() and not hint.endswith("?"):
            hint += f" If those look garbled, give {self.origin.options.spell('encoding')}."
        raise InputError(f"{self.origin.name} has no column '{wanted}'. {hint}")

    def numbers(self, column: Column) -> tuple[Floats, list[str]]:
        """The column's values in the file's order, NaN where missing, and notes on how they were read."""
        return parse_numbers(column.cells, self.lines, column.name, self.origin, self._decimal_marks)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return proven_marks([cell for c in self.columns[:50] if c.kind is Kind.NUMBER for cell in spread(c.cells)])


def read_table(source: Path | str, options: ReadOptions | None = None, across: bool = False) -> Table:
    """The table in a file, or on standard input if `source` is "-". `across` makes all its cells one column."""
    options = options or ReadOptions()
    raw, name = read_bytes(source)
    if raw.startswith(binary.WORKBOOK_MARKS):
        grid = binary.read_workbook(raw, name, options)
    elif raw.startswith(binary.PARQUET_MARK) and b"\x00" in raw:
        grid = binary.read_parquet(raw, name, options)
    else:
        text = decode(raw, name, options.encoding)
        if text.lstrip().startswith(("{", "[{", "<!", "<?xml", "<html", "%PDF")):
            raise InputError(f"{name} looks like JSON, HTML, XML or PDF, not a table. Save it as CSV, xlsx or Parquet.")
        grid = split_text(text, name, options)
    grid = unfold(_settle_blank_lines(find_table(grid if grid.names else unwrap(grid, across))))

    columns = []
    for number, (title, *cells) in enumerate(zip_longest(grid.names or [], *grid.rows, fillvalue=""), 1):
        if title or any(cells):
            kind = column_kind(cells, options.missing)
            columns.append(Column(" ".join(title.split()) or f"column {number}", bool(title), kind, cells))
    return Table(grid.origin, tuple(columns), grid.lines, grid.notes)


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
    lines = [line for row, line in zip(grid.rows, grid.lines, strict=True) if row]
    return replace(grid, rows=[row for row in grid.rows if row], lines=lines)
