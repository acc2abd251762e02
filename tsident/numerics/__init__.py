"""The batched optimiser, derivatives and sampler. Nothing here knows about time series.

An *objective* scores points (S, B, k) for the problems `rows` (B,) and returns (S, B). The S points of one problem
share its data, so finite differences cost little more than their arithmetic. Invalid points score NaN or -inf.
"""

from collections.abc import Callable

from tsident.arrays import Floats, Ints

Objective = Callable[[Floats, Ints], Floats]

KERNELS = ("bfgs", "folding", "linear")


def evaluate(objective: Objective, points: Floats, rows: Ints) -> Floats:
    """Call an objective. Kernels vectorise across problems, so the points of a very few become problems themselves."""
    stencil, count, k = points.shape
    if count > 8 or stencil == 1:
        return objective(points, rows)
    each = rows[None].repeat(stencil, axis=0).ravel()  # np.tile, without its overhead.
    return objective(points.reshape(1, stencil * count, k), each).reshape(stencil, count)
