"""The time of each row, as the file gave it and before it is placed on an axis."""

from dataclasses import dataclass, replace

from numpy.typing import NDArray

from tsident.arrays import Ints
from tsident.reading.grid import quote
from tsident.reading.table import Column


@dataclass(frozen=True)
class Times:
    columns: tuple[Column, ...]
    rows: Ints  # those that have a time
    values: NDArray  # datetime64 or floats, one for each of `rows`
    years: bool = False
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.columns[0].name

    @property
    def dated(self) -> bool:
        return self.values.dtype.kind == "M"

    def shown(self, index: int) -> str:
        """One time as the file wrote it."""
        return quote(" ".join(column.cells[self.rows[index]] for column in self.columns))

    def only(self, indices: Ints, *notes: str) -> "Times":
        return replace(self, rows=self.rows[indices], values=self.values[indices], notes=(*self.notes, *notes))
