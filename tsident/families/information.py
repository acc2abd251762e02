"""Fisher information with gaps, and at lengths past what a recursion can afford."""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.numerics.derivatives import jacobian

GAP_STEPS = 10_000  # Observations over which random gaps are averaged, in 2 to 64 patterns.
STEADY = 0.02  # Information that doubles with n, to within this, is growing by the same amount at every step.


def gap_patterns(shape: tuple[int, ...], missing: float, steps: int = GAP_STEPS) -> Bools:
    """Seeded patterns (count, *shape) of the values seen, for series of that shape with a share `missing`."""
    if not missing:
        return np.ones((1, *shape), dtype=bool)
    count = np.clip(min(steps, GAP_STEPS) // shape[0], 2, 64)
    return np.random.default_rng(0).random((count, *shape)) >= missing


def grown(exact: Callable[[int], Floats], n: int, steps: int) -> Floats:
    """`exact(n)` up to `steps`. Past those, each parameter's information grows by the power of n that it reached."""
    if n <= steps:
        return exact(n).copy()
    half, whole = exact(steps // 2), exact(steps)
    growth = np.divide(np.diag(whole), np.diag(half), out=np.full(len(whole), 2.0), where=np.diag(half) > 0)
    if (np.abs(growth - 2) < STEADY).all():
        return whole + (whole - half) * (n - steps) / (steps - steps // 2)
    factors = np.maximum(growth, 1.0) ** (0.5 * np.log2(n / steps))
    return whole * np.outer(factors, factors)


def from_predictions(model: Model, values: Floats, n: int, missing: float, scale: Floats, lost: int) -> Floats:
    """The information in the one-step predictions, averaged over 200,000 seeded observations with random gaps.

    `scale` (k,) has each value's natural unit, and the first `lost` observations say nothing.
    """
    length = min(n, 2000)
    process = Process(model, tuple(values.tolist()), missing=missing)
    series = process.series(0, length, range(min(200_000 // length, 1000)))
    total = np.zeros((len(values), len(values)))
    for y in series[(~np.isnan(series)).any(axis=1)]:
        variance = model.predict(y, values[None], 0)[1][0]
        used = ~np.isnan(y) & np.isfinite(variance)

        def predictions(x: Floats, y: Floats = y, used: np.ndarray = used) -> Floats:
            return np.hstack([part[:, used] for part in model.predict(y, x[:, 0] * scale, 0)])[:, None]

        slopes = jacobian(predictions, values[None] / scale)[0] / scale
        total += slopes.T @ (slopes / np.concatenate([variance[used], 2 * variance[used] ** 2])[:, None])
    return total / len(series) * (n - lost) / (length - lost)
