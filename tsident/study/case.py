"""A case study's data: read, transformed, and offered to its models."""

import hashlib
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path

import numpy as np

from tsident.arrays import Floats
from tsident.errors import BadValue, InputError, KeyedError, under
from tsident.inference.model import Model
from tsident.reading import Observed, ReadOptions, read_series
from tsident.reading.datasets import load_dataset
from tsident.series.prepared import PreparedSeries
from tsident.study.config.schema import MAX_HORIZON, Config, DataSource
from tsident.study.fingerprint import digest
from tsident.study.intervals import NO_END, check_columns, prepare_intervals


@dataclass(frozen=True)
class Case:
    prepared: PreparedSeries
    observed: Observed
    holdout: int
    in_config: bool = True  # Or else on a command line. A cure names keys or flags to suit.
    ends: Floats | None = None  # (2, n): each value's lower and upper end, if the data are intervals.
    used_columns: dict[str, None] = field(default_factory=dict)  # Besides the series itself.
    time_notes: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the series, and every other column in use, was read."""
        others = (
            note for name in (*self.prepared.names[1:], *self.used_columns) for note in self.observed.other_notes(name)
        )
        return list(dict.fromkeys([*self.prepared.notes, *others, *self.time_notes]))

    @property
    def values(self) -> Floats:
        return self.prepared.values

    @cached_property
    def origin(self) -> str:
        """A digest of the values as read, and of what was done to them: a logarithm's last bit depends on the CPU."""
        prepared = self.prepared
        columns = [self.observed.values, *(self.observed.other(name) for name in prepared.names[1:])]
        read = hashlib.sha256(np.nan_to_num(columns, nan=np.inf).tobytes()).hexdigest()
        return digest([read, prepared.transform and asdict(prepared.transform), prepared.differences])

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    @property
    def dimension(self) -> int:
        return len(self.prepared.names)

    def column(self, name: str) -> Floats:
        column = self.observed.other(name, MAX_HORIZON)[self.prepared.differences :]
        self.used_columns[name] = None
        return column[: max(len(self.values), np.flatnonzero(~np.isnan(column)).max(initial=0) + 1)]

    @property
    def names(self) -> list[str]:
        return self.prepared.names

    def times(self) -> Floats:
        times, unit = self.prepared.axis.elapsed(), self.prepared.axis.time_unit
        self.time_notes.append(f"In the equations, t and dt are in {unit}, and t starts at {times[0]:.10g}.")
        return times

    def position(self, date: str) -> int:
        return self.prepared.axis.index_of(date)

    def check(self, model: Model) -> None:
        """Refuse a model that cannot take these data."""
        if model.observation_shape != self.values.shape[1:]:
            wanted = int(np.prod(model.observation_shape))
            key = "`data.column`" if self.in_config else "--column"
            raise InputError(
                f"{model.label} models {wanted} series, and {key} names {self.dimension}. Make them agree."
            )
        if self.has_gaps and not model.allows_gaps:
            first = int(np.argmax(np.isnan(self.prepared.columns).any(axis=1))) + self.prepared.differences
            no_dates = "`date_column: none` to `data`" if self.in_config else "`--date-column none`"
            raise InputError(
                f"{model.label} cannot have gaps, and there is one at {self.observed.place(first)}. "
                f"Use a stretch without any. If they are days off, such as market holidays, add {no_dates} "
                "to take the rows as they stand."
            )
        if self.holdout and len(self.values) - self.holdout < max(model.min_observations, 3):
            raise InputError(
                f"a holdout of {self.holdout} leaves too few of {len(self.values)} values for {model.label}. Lower it."
            )
        try:
            model.check_series(self.values)
        except BadValue as error:
            place = self.observed.place(error.index + self.prepared.differences)
            raise KeyedError(error.path, f"{place}: {error.cause}") from None


def load_case(config: Config, folder: Path, uneven: bool = False) -> Case:
    """With `uneven`, times that are not evenly spaced are kept as they are listed."""
    if config.data and config.dataset:
        raise KeyedError("dataset", "`data` and `dataset` both name a series. Keep one.")
    source = config.data or DataSource(dataset=config.dataset)
    if config.transform is not None and "transform" in source.model_fields_set:
        raise KeyedError("transform", "`data` has a transform too. Keep one.")
    with under("data" if config.data else "dataset"):
        if (source.file is None) == (source.dataset is None):
            raise InputError("give either `file`, a path, or `dataset`, a bundled series.")
        first, others = next(iter(source.column), None), [str(name) for name in source.column[1:]]
        has_ends = source.lower is not None or source.upper is not None
        if has_ends:
            check_columns(source)
            first, others = source.lower, [str(source.upper)]
        if source.file is None:
            observed = load_dataset(str(source.dataset), first)
        else:
            given = source.model_dump(include={option.name for option in fields(ReadOptions)})
            given["missing"] = tuple(word if isinstance(word, str) else f"{word:g}" for word in source.missing)
            if has_ends:
                given["missing"] += NO_END
            options = ReadOptions(**given, uneven=uneven, in_config=True)
            observed = read_series(folder / Path(source.file).expanduser(), first, options, others)
        transform = source.transform if config.transform is None else config.transform
        if has_ends:
            prepared, observed, ends = prepare_intervals(observed, others[0], transform)
            return Case(prepared, observed, config.holdout, ends=ends)
        prepared = PreparedSeries.of(observed, transform, source.diff, others)
    return Case(prepared, observed, config.holdout)
