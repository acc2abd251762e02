"""An observed series as the models see it, with what is needed to speak of it in the data's own terms."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.reading import Observed, TimeAxis
from tsident.series.transforms import Transform, box_cox, log_transform

MAX_OBSERVATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class PreparedSeries:
    values: Floats  # (n,) or (n, dimension), after any transform and differencing
    names: list[str]  # One for each dimension.
    axis: TimeAxis
    source: str
    transform: Transform | None = None
    differences: int = 0
    notes: Sequence[str] = ()
    season: int | None = None  # A model's, which overrules the one that the dates imply.

    @classmethod
    def of(
        cls, observed: Observed, transform: str | float = "none", differences: int = 0, others: Sequence[str] = ()
    ) -> "PreparedSeries":
        """`transform` is none, log, boxcox or a Box-Cox power. `others` are further columns to model with this one."""
        columns = [observed.values, *(observed.other(name) for name in others)]
        values, place = np.column_stack(columns), lambda i: observed.place(i // len(columns))
        if len(values) > MAX_OBSERVATIONS:
            raise InputError(
                f"{observed.source} spans {len(values):,} times; the limit is {MAX_OBSERVATIONS:,}. Use a part."
            )
        chosen = None
        if transform == "log":
            chosen = log_transform(values.ravel(), place)
        elif transform == "boxcox" and others:
            raise InputError("A Box-Cox power is estimated for one series only. Give it as a number.")
        elif transform != "none":
            chosen = box_cox(
                values.ravel(), None if transform == "boxcox" else float(transform), observed.axis.period, place
            )
        values = np.diff(chosen.apply(values) if chosen else values, differences, axis=0)
        if (size := np.fmax.reduce(np.abs(values), axis=None, initial=0.0)) > 1e100 or 0 < size < 1e-100:
            raise InputError(
                f"{observed.source}: values near {size:.0e} are beyond the limits, 1e-100 to 1e100. Rescale them."
            )
        names, axis = [observed.name, *others], observed.axis.window(differences)
        return cls(
            values if others else values[:, 0], names, axis, observed.source, chosen, differences, observed.notes
        )

    @property
    def count(self) -> int:
        """The times at which something was observed."""
        return int((~np.isnan(self.columns)).any(axis=1).sum())

    @property
    def columns(self) -> Floats:
        return self.values.reshape(len(self.values), len(self.names))

    @property
    def period(self) -> int | None:
        return self.season or self.axis.period

    @property
    def back(self) -> Transform | None:
        """The transform that a forecast can be taken back through."""
        return None if self.differences else self.transform

    def label(self, column: int = 0) -> str:
        transform = "" if self.transform is None else "Box-Cox " if self.transform.power else "log "
        return f"{'differenced ' * bool(self.differences)}{transform}{self.names[column]}"

    def describe(self) -> dict[str, Any]:
        """Strict JSON from which `rebuild` makes this again."""
        values = self.values.astype(object)
        values[np.isnan(self.values)] = None
        return asdict(self) | {"values": values.tolist(), "notes": list(self.notes)}

    @classmethod
    def rebuild(cls, stored: dict[str, Any]) -> "PreparedSeries":
        parts: dict[str, Any] = {"values": np.array(stored["values"], dtype=float), "axis": TimeAxis(**stored["axis"])}
        parts["transform"] = stored["transform"] and Transform(**stored["transform"])
        return cls(**stored | parts)
