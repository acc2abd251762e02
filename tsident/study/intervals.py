"""A case study's series that is given as two columns, the lower and the upper end of each value."""

from dataclasses import replace

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError, KeyedError
from tsident.reading import Observed
from tsident.series.prepared import PreparedSeries
from tsident.study.config.schema import DataSource

NO_END = ("inf", "-inf", "+inf", "infinity", "-infinity")  # Read as a blank is.


def check_columns(source: DataSource) -> None:
    if source.lower is None or source.upper is None:
        raise KeyedError("lower" if source.lower else "upper", "an interval has two ends. Give both lower and upper.")
    for key in ("column", "diff", "dataset"):
        if getattr(source, key):
            raise KeyedError(key, f"{key} cannot go with `lower` and `upper`. Remove it.")


def prepare_intervals(lower: Observed, upper: str, transform: str | float) -> tuple[PreparedSeries, Observed, Floats]:
    """The series of midpoints, or of the one end that a value has; the same as read; and the ends (2, n), with NaN."""
    ends = np.array([lower.values, lower.other(upper)])
    for i in np.flatnonzero(ends[0] > ends[1])[:1].tolist():
        cause = f"the lower end, {ends[0, i]:.10g}, is over the upper, {ends[1, i]:.10g}."
        raise InputError(f"{lower.place(i)}: {cause} Swap them.")

    notes = [note for note in lower.notes if "missing value" not in note]  # In one column alone, those are no gaps.
    notes.append(
        "Each value lies between its two ends, and a blank end is no limit. State-space models use the intervals. "
        "Other families, and the figures, take the midpoints."
    )
    observed = replace(lower, values=_middles(ends), name=f"{lower.name} to {upper}", notes=tuple(notes))
    prepared = PreparedSeries.of(observed, transform)
    if prepared.transform:
        with np.errstate(all="ignore"):
            ends = prepared.transform.apply(ends)
        ends[~np.isfinite(ends)] = np.nan  # The logarithm of a lower end of 0 is no limit.
    return replace(prepared, values=_middles(ends)), observed, ends


def _middles(ends: Floats) -> Floats:
    return (np.fmin(*ends) + np.fmax(*ends)) / 2
