"""Central differences, for a batch of points at once."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.numerics import Objective, evaluate
from tsident.numerics.optimise import MAX_FLOATS


def hessian(loglik: Objective, points: Floats, rows: Ints) -> Floats:
    """Second derivatives (B, k, k) of a log-likelihood at `points` (B, k)."""
    count, k = points.shape
    size = max(1, MAX_FLOATS // max(1, k**3))
    if count > size:
        pieces = [slice(i, i + size) for i in range(0, count, size)]
        return np.concatenate([hessian(loglik, points[piece], rows[piece]) for piece in pieces])

    steps = np.full((count, k), 1e-4)
    out = _hessian(loglik, points, rows, steps)
    # A good step lowers the log-likelihood by well over its rounding error and well under 1.
    drop = np.abs(np.diagonal(out, axis1=1, axis2=2)) * steps**2
    poor = np.flatnonzero(~((drop > 1e-7) & (drop < 1e-3)).all(axis=1))
    if len(poor):
        better = np.clip(np.nan_to_num(1e-4 * np.sqrt(1e-5 / drop[poor]), nan=1e-6), 1e-9, 1e-2)
        out[poor] = _hessian(loglik, points[poor], rows[poor], better)
    return out


def _hessian(loglik: Objective, points: Floats, rows: Ints, steps: Floats) -> Floats:
    count, k = points.shape
    i, j = np.tril_indices(k, -1)
    moves = np.concatenate([np.eye(k), np.eye(k)[i] + np.eye(k)[j]])
    stencil = _around(points, np.concatenate([np.zeros((1, k)), moves, -moves]), steps)
    values = evaluate(loglik, stencil, rows)
    bends = (values[1 : 1 + len(moves)] + values[1 + len(moves) :] - 2 * values[0]).T
    out = np.empty((count, k, k))
    out[:, range(k), range(k)] = bends[:, :k]
    out[:, i, j] = out[:, j, i] = (bends[:, k:] - bends[:, i] - bends[:, j]) / 2
    return out / (steps[:, :, None] * steps[:, None, :])


def jacobian(function: Callable[[Floats], Floats], points: Floats, step: float = 1e-6) -> Floats:
    """First derivatives (B, m, k) of a map from (..., k) to (..., m)."""
    ahead, behind = (function(_around(points, np.eye(points.shape[1]), np.array(h))) for h in (step, -step))
    return np.moveaxis((ahead - behind) / (2 * step), 0, -1)


def _around(points: Floats, moves: Floats, steps: Floats) -> Floats:
    """points + moves[:, None] * steps, (S, B, k). Broadcasting along an axis as short as k would be slow."""
    return points + np.tile(moves, len(points)).reshape(len(moves), *points.shape) * steps
