"""The numbers that fill a system's tables, computed for a batch of parameter vectors at once."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.kalman import Numbers
from tsident.families.statespace.equations import Equations
from tsident.families.statespace.program import ZERO

Clock = Mapping[str, Floats]  # t, dt and the inputs, each (n,)


class Pool:
    """The steps that some tables use, sorted into the three kinds of `Numbers`."""

    def __init__(self, equations: Equations, steps: Ints) -> None:
        self.program = equations.program
        self.steady, self.known, self.varying = kinds = tuple(list[int]() for _ in range(3))
        for step in np.union1d(steps, [ZERO]).tolist():
            names = self.program.names[step]
            if names.isdisjoint(equations.timed):
                self.steady.append(step)
            else:
                (self.known if names.isdisjoint(equations.parameters) else self.varying).append(step)
        self.steps = [step for kind in kinds for step in kind]

    def places(self, table: Ints) -> Ints:
        lookup = np.zeros(max(self.steps) + 1, dtype=np.int64)
        lookup[self.steps] = range(len(self.steps))
        return lookup[table]

    def numbers(self, names: Collection[str], values: Floats, clock: Clock) -> Numbers:
        """At the values (S, B, k) of these parameters."""
        given = {name: values[..., j, None] for j, name in enumerate(names)}
        return self._sorted(self.program.run({**clock, **given}, self.steps), values.shape[:2], len(clock["t"]))

    def layers(self, names: Collection[str], values: Floats, clock: Clock, axes: Floats) -> tuple[Floats, Floats]:
        """At values (k,), and then the derivatives along `axes` (k, f): steady (1 + f, .), and timed (1 + f, n, .)."""
        f, n = axes.shape[1], len(clock["t"])
        results = self.program.run({**clock, **dict(zip(names, values, strict=True))}, self.steps)
        slopes = self.program.slopes(results, dict(zip(names, axes[..., None], strict=True)))
        steady, timed = np.empty((1 + f, len(self.steady))), np.empty((1 + f, n, len(self.steps) - len(self.steady)))
        for j, step in enumerate(self.steady):
            steady[0, j], steady[1:, j, None] = results[step], slopes[step]
        for j, step in enumerate([*self.known, *self.varying]):
            timed[0, :, j], timed[1:, :, j] = results[step], slopes[step]
        return steady, timed

    def _sorted(self, results: Mapping[int, Any], batch: tuple[int, ...], n: int) -> Numbers:
        steady, known = np.empty((*batch, len(self.steady))), np.empty((len(self.known), n))
        varying = np.empty((*batch, len(self.varying), n))
        for j, step in enumerate(self.steady):
            steady[..., j, None] = results[step]
        for j, step in enumerate(self.known):
            known[j] = results[step]
        for j, step in enumerate(self.varying):
            varying[..., j, :] = results[step]
        return Numbers(steady, known, varying)
