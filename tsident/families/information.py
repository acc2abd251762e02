"""Fisher information for any family that can predict a series with gaps."""

import numpy as np

from tsident.arrays import Floats
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.numerics.derivatives import jacobian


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
