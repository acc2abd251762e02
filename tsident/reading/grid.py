"""What every file format is reduced to: rows of text, each with the number of the line that it came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from tsident.reading.options import ReadOptions

T = TypeVar("T")


class Stored(str):
    """The text of a cell that a workbook or Parquet file holds as a number, so that its point is surely decimal."""

    __slots__ = ()


class Nil(str):
    """A dash that is padded as a spreadsheet's accounting format pads zero."""

    __slots__ = ()


@dataclass(frozen=True)
class Origin:
    """Where rows came from and how they were asked for: all that a message needs."""

    name: str
    options: ReadOptions
    separator: str | None = None  # None for a workbook or Parquet

    @property
    def row_word(self) -> str:
        return "row" if self.separator is None else "line"

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"


@dataclass(frozen=True)
class Grid:
    origin: Origin
    rows: list[list[str]]  # cells are stripped; a blank line is an empty list
    lines: list[int]
    names: list[str] | None = None  # where the format itself marks them
    notes: tuple[str, ...] = ()


def spread(items: Sequence[T], count: int = 200) -> Sequence[T]:
    """About `count` items from end to end, in order: enough to judge a long file by."""
    return items[:: max(1, len(items) // count) | 1]


def quote(text: str) -> str:
    """A cell or a line as a message shows it."""
    text = " ".join(text.split())
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
