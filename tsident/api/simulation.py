"""Simulating series from Python, as a study does."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.errors import InputError, suggest
from tsident.families.spec import Conditions, spec_type
from tsident.inference.model import Model
from tsident.study.config.schema import MAX_OBSERVATIONS, MAX_REPLICATIONS
from tsident.validation import Number, Section, Whole, validate

MAX_VALUES = 250_000_000  # 2 GB.
BATCH = 1_000_000  # Observations simulated at once; it bounds the memory beyond the result's own.


class _Request(Section):
    values: dict[str, Number]
    n: Whole = Field(ge=2, le=MAX_OBSERVATIONS)
    count: Whole = Field(ge=1, le=MAX_REPLICATIONS)
    seed: Whole = Field(ge=0)


def simulate(
    model: Model, values: Mapping[str, float], n: int, count: int = 1, *, seed: int = 0, **conditions: Any
) -> Floats:
    """Simulate `count` series of length n: (count, n), or (count, n, dimension) for a vector model.

    `values` has each of `model.parameters`; sigma2 is 1 if left out. `conditions` are `start`, `noise`, `missing` and
    `outliers`, as in a config. Row r is replication r of a study with the same truth, n and seed.
    """
    if not isinstance(model, Model):
        raise InputError(f"model must be a model such as tsident.Arima(order=(1, 0, 1)), not {model!r}.")
    given = dict(values) if hasattr(values, "keys") else values  # A row of `estimates` will do.
    asked = validate(_Request, {"values": given, "n": n, "count": count, "seed": seed})
    n, count, shape = asked.n, asked.count, model.observation_shape
    each = n * int(np.prod(shape))
    if count * each > MAX_VALUES:
        raise InputError(f"That is {count * each:,} values; the limit is {MAX_VALUES:,}. Lower count or n.")

    generator, truth = spec_type(model.family).generator_for(model, _complete(model, asked.values))
    point = [truth[name] for name in generator.parameters]
    process = validate(Conditions, conditions).process_at(generator, point).for_length(n)
    process.model.check(np.array(point))
    process.check_length(n)

    series, size = np.empty((count, n, *shape)), max(1, BATCH // each)
    for first in range(0, count, size):
        series[first : first + size] = process.series(asked.seed, n, range(first, min(first + size, count)))
    return series


def _complete(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    for name in values:
        if name not in model.parameters:
            raise InputError(f"values: {model.label} has no parameter '{name}'. {suggest(name, model.parameters)}")
    defaults = {"sigma2": 1.0} if "sigma2" in model.parameters else {}
    complete = defaults | dict(values)
    if absent := [name for name in model.parameters if name not in complete]:
        raise InputError(f"values: {model.label} also needs {', '.join(absent)}. Give each a number.")
    return complete
