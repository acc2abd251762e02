"""Whittle's likelihood of ARMA and ARFIMA models, from the periodogram."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, Vector, inner, kernel
from tsident.kernels.lanes import Lanes

FACTORS_PER_LOG = 8  # Logarithms are dear, and a product of this many gains stays within the range of a double.


@kernel
def whittle_sums(periodograms: Matrix, rows: IntVector, d: Cube, ar: Cube, ma: Cube, frequencies: Vector) -> Floats:
    """The sums (2, S, B) over `frequencies` of log g and of periodogram / g, where g = |ma|^2 / (|ar|^2 |1 - z|^2d).

    `d` is (S, B, 1), or (S, B, 0) for an ARMA model.
    """
    (stencil, count, p), q = ar.shape, ma.shape[2]
    fractional = d.shape[2] > 0
    power, differenced = lanes.empty(len(frequencies)), lanes.empty(len(frequencies))
    memory, phi, theta = lanes.zeros(d.shape[2]), lanes.zeros(p), lanes.zeros(q)
    cosines, sines = np.cos(frequencies), np.sin(frequencies)
    logs = 2.0 * np.log(2.0 * np.sin(frequencies / 2.0)) if fractional else np.empty(0)  # Of |1 - z|^2.
    sums, all_logs = np.empty((2, stencil, count)), logs.sum()
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(periodograms, rows, first, power)
        for s in range(stencil):
            lanes.take(ar[s], first, phi)
            lanes.take(ma[s], first, theta)
            log_sum, of_arma = lanes.full(0.0), power
            if fractional:  # Differencing d times leaves an ARMA process, and multiplies the periodogram by |1 - z|^2d.
                lanes.take(d[s], first, memory)
                for j in range(len(frequencies)):
                    differenced[j] = power[j] * _exp(memory[0] * logs[j])
                log_sum, of_arma = -all_logs * memory[0], differenced

            product, total = lanes.full(1.0), lanes.full(0.0)
            for j in range(len(frequencies)):
                inverse = squared_gain(phi, -1.0, cosines[j], sines[j]) / squared_gain(theta, 1.0, cosines[j], sines[j])
                total += of_arma[j] * inverse
                product *= inverse
                if j % FACTORS_PER_LOG == FACTORS_PER_LOG - 1:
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


@inner
def _exp(x: Lanes) -> Lanes:
    """exp(x) to 14 digits for |x| < 16: Taylor's series at x / 32, squared five times."""
    small, out = x * 0.03125, lanes.full(1.0)
    for k in range(14, 0, -1):
        out = 1.0 + out * (small * (1.0 / k))
    for _ in range(5):
        out *= out
    return out
