"""Local optimisation with each phase or intercept measured at the middle of the series, and not at t = 0.

In cos(f * t + ph) with t in calendar years, the least change of f must be met by many cycles of ph. The likelihood is
then a thin, bent ridge that an optimiser cannot follow. The angle at the middle time has next to no tie with f.
"""

from collections.abc import Sequence

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace.curves import Curve
from tsident.inference.likelihood import Likelihood
from tsident.numerics.optimise import maximise

INSIDE = 0.05  # In free numbers: how far the result keeps off an edge, so that the next optimisation can leave it.


def pivoted(likelihood: Likelihood, curves: Sequence[Curve], starts: Floats, rows: Ints) -> Floats:
    """The optima (R, B, m) from these starts, both in box coordinates. They are unchanged if no curve has a pivot."""
    curves, space, m = [curve for curve in curves if curve.pivots], likelihood.space, starts.shape[2]
    which, row = np.nonzero(np.isfinite(starts).all(axis=2))
    if not (curves and len(which)):
        return starts
    of, names = rows[row], likelihood.model.parameters
    values = likelihood.in_data_units(likelihood.values(starts[which, row]), of)
    columns = [[names.index(name) for name in curve.names] for curve in curves]
    pivots = [(curve, each, j) for curve, each in zip(curves, columns, strict=True) for j in curve.pivots]
    middles = [curve.at_middle(values[:, each], j) for curve, each, j in pivots]

    def boxed(free: Floats, problems: Ints) -> Floats:
        """A pivot's free number is the change in its sum at the middle time."""
        box, series = space.constrain(free), of[problems]
        values = likelihood.in_data_units(likelihood.values(box), series)
        shift, scale = likelihood.shift[series, :m], likelihood.scale[series, :m]
        for (curve, each, j), middle in zip(pivots, middles, strict=True):
            values[..., each] = curve.with_middle(values[..., each], j, middle[problems] + free[..., each[j]])
            box[..., each[j]] = likelihood.box((values - shift) / scale)[..., each[j]]
        return box

    def objective(free: Floats, problems: Ints) -> Floats:
        return likelihood.concentrated(boxed(free, problems), of[problems]) / likelihood.size[of[problems]]

    free, problems = space.release(starts[which, row]), np.arange(len(of))
    moved = [each[j] for _, each, j in pivots]
    free[:, moved] = 0.0
    ends = maximise(objective, free, problems).points
    inside = space.off_edges(space.fold(ends), INSIDE)
    inside[:, moved] = ends[:, moved]
    out = starts.copy()
    out[which, row] = boxed(inside, problems)
    return out
