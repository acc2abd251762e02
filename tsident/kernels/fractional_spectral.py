"""Whittle's likelihood of ARFIMA models, from the periodogram."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inner, kernel
from tsident.kernels.lanes import Lanes
from tsident.kernels.spectral import squared_gain


@kernel
def whittle_sums(periodograms: Matrix, rows: IntVector, d: Cube, ar: Cube, ma: Cube, frequencies: Vector) -> Floats:
    """The sums (2, S, B) of log g and of periodogram / g, where g = |ma|^2 / (|ar|^2 |1 - z|^2d). `d` is (S, B, 1)."""
    (stencil, count, p), q = ar.shape, ma.shape[2]
    power, memory, phi, theta = lanes.empty(len(frequencies)), lanes.zeros(d.shape[2]), lanes.zeros(p), lanes.zeros(q)
    cosines, sines, logs = np.cos(frequencies), np.sin(frequencies), 2.0 * np.log(2.0 * np.sin(frequencies / 2.0))
    sums, all_logs = np.empty((2, stencil, count)), logs.sum()
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(periodograms, rows, first, power)
        for s in range(stencil):
            lanes.take(d[s], first, memory)
            lanes.take(ar[s], first, phi)
            lanes.take(ma[s], first, theta)
            log_sum, product, total = -all_logs * memory[0], lanes.full(1.0), lanes.full(0.0)
            for j in range(len(frequencies)):
                inverse = squared_gain(phi, -1.0, cosines[j], sines[j]) / squared_gain(theta, 1.0, cosines[j], sines[j])
                total += power[j] * inverse * _exp(memory[0] * logs[j])
                product *= inverse
                if j % 8 == 7:
                    log_sum -= lanes.log(product)
                    product = 1.0
            lanes.put(log_sum - lanes.log(product), sums[0, s], first)
            lanes.put(total, sums[1, s], first)
    return sums


@inner
def _exp(x: Lanes) -> Lanes:
    """exp(x) to 14 digits for |x| < 16: Taylor's series at x / 32, squared five times."""
    small, out = x * 0.03125, lanes.full(1.0)
    for k in range(14, 0, -1):
        out = 1.0 + out * (small * (1.0 / k))
    for _ in range(5):
        out *= out
    return out
