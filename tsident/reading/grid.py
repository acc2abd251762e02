"""What every file format is reduced to: rows of text, each with the number of the line that it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, TypeVar

from tsident.errors import InputError
from tsident.reading.options import ALIGNED, SPACES, ReadOptions

T = TypeVar("T")


class Stored(str):
    """The text of a cell that a file holds as a number, so that its point is surely decimal."""

    __slots__ = ()


class Nil(str):
    """A dash that is padded as a spreadsheet's accounting format pads zero."""


@dataclass(frozen=True)
class Origin:
    """Where rows came from and how they were asked for: all that a message needs."""

    name: str
    options: ReadOptions
    wanted: str | None = None  # the series that was asked for; "all" if it runs along each line and on to the next
    separator: str | None = None  # None unless the file is text
    length: int = 0  # in lines, skipped ones too

    @property
    def row_word(self) -> str:
        return "row" if self.separator is None else "line"

    @property
    def is_spaced(self) -> bool:
        return self.separator in (SPACES, ALIGNED)

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def to_start_at(self, line: int) -> str:
        """The option that makes this line the first."""
        return self.options.spell("skip_rows", line - 1)

    def to_stop_before(self, line: int) -> str:
        return self.options.spell("skip_footer", self.length - line + 1)


@dataclass(frozen=True)
class Grid:
    origin: Origin
    rows: list[list[str]]  # cells are stripped; a blank line is an empty list
    lines: list[int]
    names: list[str] | None = None  # None until the header has been looked for
    notes: tuple[str, ...] = ()
    # Where the file has a series to a row, and the grid is its transpose: each series' line, and all its labels.
    row_labels: tuple[tuple[int, list[str]], ...] = ()

    def noting(self, note: str) -> "Grid":
        return replace(self, notes=(*self.notes, note))

    def only(self, indices: Sequence[int]) -> "Grid":
        return replace(self, rows=[self.rows[i] for i in indices], lines=[self.lines[i] for i in indices])

    def ragged(self, index: int, width: int, *cures: str) -> InputError:
        """The refusal of a row with too many cells or too few. `cures` are likelier than the usual ones."""
        return InputError(
            f"{self.origin.at(self.lines[index])} has {counted(len(self.rows[index]), 'cell')} where the table has "
            f"{width}. {' '.join([*cures, 'Otherwise quote']) if cures else 'Quote'} any cell that holds the separator "
            f"and write NA for an empty one, or give {self.origin.options.spell('separator')}."
        )

    def noting_skipped(self, indices: Iterable[int], place: str) -> "Grid":
        """With a note of the rows, if any, that were left out above, among or below the data."""
        skipped = sorted(index for index in indices if any(self.rows[index]))
        if not skipped:
            return self
        word, nearest = self.origin.row_word, skipped[-1] if place == "above" else skipped[0]
        shown = f"{word} {self.lines[nearest]}: {quote(' '.join(self.rows[nearest]))}"
        return self.noting(f"Skipped {counted(len(skipped), word)} {place} the data ({shown}).")


def from_rows(names: list[str] | None, rows: Sequence[Sequence[Any]], origin: Origin) -> Grid:
    """The grid of a file that is not text."""
    numbered = origin.options.without_skipped(list(enumerate(rows, 1)))
    texts = [[cell_text(cell) for cell in row] for _, row in numbered]
    return Grid(replace(origin, length=len(rows)), texts, [number for number, _ in numbered], names)


def cell_text(cell: object) -> str:
    if isinstance(cell, float | int | Decimal) and not isinstance(cell, bool):
        return Stored(str(cell).removesuffix(".0"))
    if isinstance(cell, datetime) and cell.microsecond >= 999_000:
        # A spreadsheet keeps times as fractions of a day, so that an hour can come back a hair short.
        cell = cell.replace(microsecond=0) + timedelta(seconds=1)
    return str(cell).strip()


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def spread(items: Sequence[T], count: int = 200) -> Sequence[T]:
    """About `count` items from end to end, enough to judge a long file by. An odd stride meets alternating rows."""
    return items[:: max(1, len(items) // count) | 1]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def quote(text: str) -> str:
    """A cell or a line as a message shows it."""
    text = " ".join(text.split())
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
