"""The effects of a state-space model given its other parameters, from the filter's own least-squares triangle."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.families import kalman
from tsident.families.statespace.columns import Columns
from tsident.families.statespace.pool import Clock, Pool
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.effects import Conditional
from tsident.inference.walls import Walls

CHUNK = 50_000  # Problems times observations, for coefficients that change with time. So many stay in the cache.
UNMOVED = 1e-6  # An effect with a smaller share in a flat direction has only rounding error in it.
RESOLVED = 1e-17  # The share of a column's squares that the others must leave, for the filter to be sure of it.
FAR = 10.0  # In lengths of the series: an origin of t that may be to blame for collinear terms.
COLLINEAR = (
    "some terms are collinear to rounding error, so the maximum was missed: "
    "measure t from the middle of the series, as in (t - {middle:.10g})"
)


class LeastSquares:
    """It is the `inference.effects.Effects` of a likelihood. `unboxed` takes box coordinates to the data's units."""

    def __init__(
        self,
        model: StateSpaceStructure,
        data: Floats,
        units: Floats,
        scale: Floats,
        walls: Walls,
        unboxed: Callable[[Floats, Ints], Floats],
    ) -> None:
        self.model, self.data, self.units, self.walls, self.unboxed = model, data, units, walls, unboxed
        self.count, self.clock = len(model.effects), model.clock(data.shape[1])
        self.scale = scale[:, scale.shape[1] - self.count :]
        self.columns = Columns(model.concentrated, self.clock, data, units)

    def forms(self, box: Floats, rows: Ints) -> kalman.Forms:
        """At the other coordinates (S, B, m), whatever the constraints. Its effects are the columns' coefficients."""
        columns, conditional = self.columns, self.model.written.start_depends_on_parameters

        def run(values: Floats, of: Ints) -> kalman.Forms:
            numbers = self._numbers(columns, self.clock, values)
            return kalman.forms(columns.layout, numbers, columns.data, of, self.units, conditional)

        return in_chunks(run, self.unboxed(box, rows), rows, self.model.concentrated.filtering[0], self.data.shape[1])

    def best(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        forms = self.forms(box, rows)
        return np.where(self.walls.admit(box, rows), forms.loglik, -np.inf), forms.effects

    def conditional(self, box: Floats, rows: Ints) -> Conditional:
        (triangle, diagonal), e = self._precision(self.columns, self.clock, box, rows), self.count
        inverse = np.tile(np.eye(e), (len(box), 1, 1))
        for j in range(1, e):
            inverse[:, j] -= (triangle[:, j, :j, None] * inverse[:, :j]).sum(axis=1)
        by_coefficients = self.columns.basis / self.scale[rows, :, None]
        axes, is_flat = by_coefficients @ inverse, diagonal[:, None, :e] <= 0
        root = axes / np.sqrt(np.where(is_flat, np.inf, diagonal[:, None, :e]))
        shares = axes / np.abs(axes).max(axis=1, keepdims=True)
        return Conditional(by_coefficients, root, np.where(is_flat & (np.abs(shares) > UNMOVED), shares, 0.0))

    def obstacles(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        """Columns that the filter could not tell apart, though it can with the times moved near to their origin."""
        t = self.clock["t"]
        if not self.count or np.abs(t).min() <= FAR * np.ptp(t):
            return {}
        rank = self._rank(self.columns, self.clock, box, rows)
        if (rank == self.count + self.columns.layout.diffuse).all():
            return {}
        near = {**self.clock, "t": t - np.floor(t[0]) + 1}
        rank_near = self._rank(Columns(self.model.concentrated, near, self.data, self.units), near, box, rows)
        return {COLLINEAR.format(middle=np.round(np.median(t))): rank_near > rank}

    def _rank(self, columns: Columns, clock: Clock, box: Floats, rows: Ints) -> Ints:
        triangle, diagonal = self._precision(columns, clock, box, rows)
        return (diagonal > RESOLVED * (diagonal[:, :, None] * triangle**2).sum(axis=1)).sum(axis=1)

    def _precision(self, columns: Columns, clock: Clock, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        numbers = self._numbers(columns, clock, self.unboxed(box[None], rows))
        return kalman.precision(columns.layout, numbers, columns.data, rows, self.units)

    def _numbers(self, columns: Columns, clock: Clock, values: Floats) -> kalman.Numbers:
        pool, names = self.model.concentrated.filtering[0], self.model.parameters[: values.shape[2]]
        return columns.numbers(pool.numbers(names, values, clock))


def in_chunks(
    run: Callable[[Floats, Ints], kalman.Forms], values: Floats, rows: Ints, pool: Pool, n: int
) -> kalman.Forms:
    """Filter at values (S, B, k), a few at a time if each has numbers of its own in the `pool` for all n times."""
    if not pool.varying or not values.size:
        return run(values, rows)
    flat, each = values.reshape(1, -1, values.shape[2]), np.tile(rows, len(values))
    size = 16 * max(1, CHUNK // (16 * n))
    pieces = [run(flat[:, i : i + size], each[i : i + size]) for i in range(0, len(each), size)]
    joined = (np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True))
    return kalman.Forms(*(part.reshape(values.shape[:2] + part.shape[2:]) for part in joined))
