"""The options that settle what a file leaves open, and how a message names them."""

from dataclasses import dataclass
from typing import TypeVar

from tsident.errors import InputError, suggest

T = TypeVar("T")

SPACES = " "
ALIGNED = "  "  # two spaces or more, so that a cell may hold single ones
ONE_COLUMN = ""
_SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": SPACES,
    "aligned": ALIGNED,
    "none": ONE_COLUMN,
}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """None means "work it out from the file". Each field is a flag (`--date-column`) and a key (`date_column`)."""

    separator: str | None = None  # one character, or comma, semicolon, tab, space, aligned, none
    decimal: str | None = None  # point or comma, as a word or a character
    date_column: str | None = None  # a name, a number from 1, or "none" to take the rows as they stand
    date_format: str | None = None  # strptime codes
    date_order: str | None = None  # dmy, mdy or ymd
    encoding: str | None = None
    sheet: str | None = None  # a name, or a number from 1
    header: bool | None = None  # whether the first row, after `skip_rows`, holds the names
    skip_rows: int = 0
    skip_footer: int = 0
    missing: tuple[str, ...] = ()  # further spellings of a missing value
    blank_lines: str | None = None  # gap or skip, in a file of one column
    uneven: bool = False  # keep the times as they are listed; the models decide this, so it is no flag or key
    in_config: bool = False  # messages name keys of the `data:` block, not flags

    def __post_init__(self) -> None:
        if self.separator is not None and len(self.separator) != 1:
            self._require("separator", self.separator, list(_SEPARATORS))
        self._require("decimal", self.decimal, list(_DECIMAL_MARKS))
        self._require("date_order", self.date_order, ["dmy", "mdy", "ymd"])
        self._require("blank_lines", self.blank_lines, ["gap", "skip"])
        for option in ("skip_rows", "skip_footer"):
            if getattr(self, option) < 0:
                raise InputError(f"{self.spell(option)} counts lines, so it cannot be negative.")

    def _require(self, option: str, value: str | None, choices: list[str]) -> None:
        if value is not None and value not in choices:
            raise InputError(f"{self.spell(option)} cannot be '{value}'. {suggest(value, choices)}")

    @property
    def delimiter(self) -> str | None:
        return None if self.separator is None else _SEPARATORS.get(self.separator, self.separator)

    @property
    def decimal_mark(self) -> str | None:
        return None if self.decimal is None else _DECIMAL_MARKS[self.decimal]

    @property
    def if_wrapped(self) -> str:
        return f"If one series runs along each line and on to the next, give {self.spell('column', 'all')}."

    @property
    def without_times(self) -> str:
        return f"take the rows as they stand with {self.spell('date_column', 'none')}"

    def without_skipped(self, rows: list[T]) -> list[T]:
        return rows[self.skip_rows : max(0, len(rows) - self.skip_footer)]

    def spell(self, option: str, value: object = None) -> str:
        """An option as this user would type it: `--date-order dmy`, or `date_order: dmy` under `data:`."""
        if self.in_config:
            return f"`data.{option}`" if value is None else f"`data: {{{option}: {value}}}`"
        flag = "--" + option.replace("_", "-")
        return flag if value is None else f"{flag} {value}"
