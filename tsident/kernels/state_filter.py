"""The likelihood of linear state-space models, by the filter of `state_steps`."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, kernel
from tsident.kernels.state_steps import FIRST, Table, sweep, workspace


@kernel
def forms(
    weights: Table,
    used: Table,
    noise: Table,
    diffuse: int,
    steady: Cube,
    known: Matrix,
    varying: Matrix,
    series: Matrix,
    rows: IntVector,
    scales: Matrix,
    conditional: bool,
    with_triangle: bool,
) -> Floats:
    """The parts of `families.kalman.Forms`, one after another: (2 + effects, S, B). Then any triangle, by rows.

    The diffuse starts are integrated out. With `conditional`, their flat prior is on the first values that they
    decide rather than on the states, which makes this the density of the other values given those.
    """
    (stencil, count, size), system = steady.shape, (weights, used, noise)
    space = workspace(system, known, varying, size)
    (pool, own, y), _, (_, triangle, history) = space
    effects, problems = len(triangle) - 1 - diffuse, np.arange(stencil * count)
    scale, best, nothing = lanes.empty(scales.shape[1]), lanes.empty(1 + effects), lanes.matrix(0, 0)
    side = len(triangle) if with_triangle else 0
    out = np.empty((2 + effects + side * side, stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)
        lanes.take_rows(scales, rows, first, scale)
        for s in range(stencil):
            lanes.take(steady[s], first, pool)
            if len(own):
                lanes.take_rows(varying, problems, s * count + first, own)
            logs, residual, valid = sweep(system, diffuse, known, scale, space, (nothing, nothing))
            for j in range(1 + effects, len(triangle)):
                precision = triangle[j, j] / history[FIRST, j] if conditional else triangle[j, j]
                logs += lanes.where(triangle[j, j] <= 0.0, 0.0, lanes.log(precision / (2 * np.pi)))
            lanes.put(lanes.where(valid, logs, np.nan), out[0, s], first)
            lanes.put(residual, out[1, s], first)
            for j in range(1, 1 + effects):
                best[j] = -triangle[j, 0]
                for i in range(1, j):
                    best[j] -= triangle[j, i] * best[i]
                lanes.put(best[j], out[1 + j, s], first)
            for j in range(side):
                for i in range(side):
                    lanes.put(triangle[j, i], out[2 + effects + j * side + i, s], first)
    return out
