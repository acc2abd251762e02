"""A user's own generator: `function(n, rng, **values)` returns one series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.own import find_function
from tsident.own.function import RNG, Call, Failure, OwnFunction


@dataclass(frozen=True)
class OwnGenerator:
    reference: str
    names: tuple[str, ...]  # Of its values.
    folder: str
    code: str  # The digest of the function.
    found: OwnFunction | None = field(default=None, compare=False)  # A stored study's is looked for only if needed.

    @classmethod
    def find(cls, reference: str, folder: Path, names: tuple[str, ...]) -> "OwnGenerator":
        function = find_function(reference, folder)
        if fault := function.mismatch(names):
            call = ", ".join(["n", "rng", *(f"{name}=..." for name in names)])
            cause = f"{function.name} cannot be called as {function.name}({call}): {fault}."
            raise InputError(f"{cause} Make its arguments and `values` agree.")
        return cls(reference, names, str(folder.resolve()), function.digest(), function)

    @cached_property
    def function(self) -> OwnFunction:
        function = self.found or find_function(self.reference, Path(self.folder))
        if function.digest() != self.code:
            raise InputError(f"{self.reference} has changed since this study ran. Restore it, or run the study again.")
        return function

    def series(self, values: Floats, shape: tuple[int, ...], seeds: Mapping[int, int]) -> Floats:
        """A series for each row of `values`, and for each replication of `seeds`.

        A fault stops the study: leaving out the series that it fails on would change what the study is of.
        """
        named = [dict(zip(self.names, map(_plain, row), strict=True)) for row in values.tolist()]
        calls = [Call(seed, (shape[0], RNG), keywords) for seed, keywords in zip(seeds.values(), named, strict=True)]
        out = np.empty((len(seeds), *shape))
        for i, (replication, result) in enumerate(zip(seeds, self.function.results(calls), strict=True)):
            try:
                out[i] = _checked(result, shape)
            except Failure as failure:
                place = f"{self.reference} failed at n = {shape[0]}, replication {replication}"
                raise InputError(f"{place}: {failure}. Mend the function.") from None
        return out

    def describe(self) -> dict[str, Any]:
        return {"reference": self.reference, "names": self.names, "folder": self.folder, "code": self.code}


def _plain(value: float) -> float:
    """A whole number as one, so that it can serve as a lag or a length."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _checked(result: Any, shape: tuple[int, ...]) -> Floats:
    if isinstance(result, Failure):
        raise result
    try:
        series = np.asarray(result)
    except ValueError:
        raise Failure("it returned sequences of unequal lengths") from None
    if series.dtype.kind not in "fiub":
        raise Failure(f"it must return numbers, not {type(result).__name__} of {series.dtype}")
    if series.shape != shape and not (len(shape) == 1 and series.shape == (*shape, 1)):
        raise Failure(f"it must return one series of shape {shape}, not {series.shape}")
    return series.reshape(shape)
