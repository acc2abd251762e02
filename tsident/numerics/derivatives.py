"""Central differences, for a batch of points at once."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.numerics import Objective, evaluate
from tsident.numerics.optimise import MAX_FLOATS

FIRST_STEP = 1e-4
# A good step lowers a log-likelihood by well over its rounding error and well under 1.
LEAST_DROP, BEST_DROP, MOST_DROP = 1e-7, 1e-5, 1e-3


def hessian(loglik: Objective, points: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Second derivatives (B, k, k) of a log-likelihood at `points` (B, k), by steps along the coordinates.

    Its values (B,) there come with them.
    """
    out, heights = hessian_by_steps(loglik, points, rows, np.full(points.shape, FIRST_STEP))
    drop = np.abs(np.diagonal(out, axis1=1, axis2=2)) * FIRST_STEP**2
    poor = np.flatnonzero(~((drop > LEAST_DROP) & (drop < MOST_DROP)).all(axis=1))
    if len(poor):
        better = np.nan_to_num(FIRST_STEP * np.sqrt(BEST_DROP / drop[poor]), nan=FIRST_STEP / 100)
        out[poor], _ = hessian_by_steps(loglik, points[poor], rows[poor], np.clip(better, 1e-9, 1e-2))
    return out, heights


def hessian_by_steps(objective: Objective, points: Floats, rows: Ints, steps: Floats) -> tuple[Floats, Floats]:
    """Second derivatives (B, k, k) and values (B,) at `points` (B, k), by the given `steps` (B, k)."""
    count, k = points.shape
    i, j = np.tril_indices(k, -1)
    moves = np.concatenate([np.eye(k), np.eye(k)[i] + np.eye(k)[j]])
    both_ways = np.concatenate([np.zeros((1, k)), moves, -moves])
    size = max(1, MAX_FLOATS // max(1, k**3))
    pieces = [slice(first, first + size) for first in range(0, max(count, 1), size)]
    values = np.hstack([evaluate(objective, _around(points[p], both_ways, steps[p]), rows[p]) for p in pieces])
    bends = (values[1 : 1 + len(moves)] + values[1 + len(moves) :] - 2 * values[0]).T
    out = np.empty((count, k, k))
    out[:, range(k), range(k)] = bends[:, :k]
    out[:, i, j] = out[:, j, i] = (bends[:, k:] - bends[:, i] - bends[:, j]) / 2
    return out / (steps[:, :, None] * steps[:, None, :]), values[0]


def jacobian(function: Callable[[Floats], Floats], points: Floats, step: float = 1e-6) -> Floats:
    """First derivatives (B, m, k) of a map from (..., k) to (..., m)."""
    ahead, behind = (function(_around(points, np.eye(points.shape[1]), np.array(h))) for h in (step, -step))
    return np.moveaxis((ahead - behind) / (2 * step), 0, -1)


def _around(points: Floats, moves: Floats, steps: Floats) -> Floats:
    """points + moves[:, None] * steps, (S, B, k). Broadcasting along an axis as short as k would be slow."""
    return points + np.tile(moves, len(points)).reshape(len(moves), *points.shape) * steps
