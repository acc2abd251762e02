"""Whittle's likelihood of ARMA models, from the periodogram."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inner, kernel
from tsident.kernels.lanes import Lanes


@kernel
def whittle_sums(periodograms: Matrix, rows: IntVector, ar: Cube, ma: Cube, frequencies: Vector) -> Floats:
    """The sums over `frequencies` of log g and of periodogram / g, where g = |ma|^2 / |ar|^2. Returns (2, S, B)."""
    (stencil, count, p), q = ar.shape, ma.shape[2]
    power, phi, theta = lanes.empty(len(frequencies)), lanes.zeros(p), lanes.zeros(q)
    cosines, sines = np.cos(frequencies), np.sin(frequencies)
    sums = np.empty((2, stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(periodograms, rows, first, power)
        for s in range(stencil):
            lanes.take(ar[s], first, phi)
            lanes.take(ma[s], first, theta)
            log_sum, product, total = lanes.full(0.0), lanes.full(1.0), lanes.full(0.0)
            for j in range(len(frequencies)):
                inverse = squared_gain(phi, -1.0, cosines[j], sines[j]) / squared_gain(theta, 1.0, cosines[j], sines[j])
                total += power[j] * inverse
                product *= inverse
                if j % 8 == 7:
                    log_sum -= lanes.log(product)
                    product = 1.0
            lanes.put(log_sum - lanes.log(product), sums[0, s], first)
            lanes.put(total, sums[1, s], first)
    return sums


@inner
def squared_gain(coefficients: Lanes, sign: float, cosine: float, sine: float) -> Lanes:
    """|1 + sign * sum(c[j] z^(j+1))|^2 at z = cosine + i sine, by Horner's rule."""
    real, imaginary = lanes.full(0.0), lanes.full(0.0)
    for j in range(len(coefficients) - 1, -1, -1):
        real += sign * coefficients[j]
        real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
    return (1.0 + real) * (1.0 + real) + imaginary * imaginary
