"""The filter ar(B)/ma(B) on lanes, a window at a time, and the conditional sum of squares that it gives."""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels import lanes
from tsident.kernels.jit import Cube, IntVector, Matrix, inlined, kernel, leaf
from tsident.kernels.lanes import Lanes

WINDOW = 112  # Steps of which two sequences stay in the first-level cache.


@leaf
def window_for(pad: int) -> int:
    """A window must be longer than p + q."""
    return WINDOW * (1 + 2 * pad // WINDOW)


@leaf
def continue_filter(
    whole: Lanes, offset: int, phi: Lanes, p: int, theta: Lanes, q: int, out: Lanes, begin: int, end: int
) -> Lanes:
    """Continue out = ar(B)/ma(B) whole[offset:] from `begin` to `end`, and return the sum of its squares there."""
    # The last two outputs stay in registers, since each step waits for them. Inputs are cheaper to load again.
    source, one, two = whole[offset:], np.uint64(1), np.uint64(2)  # Unsigned: no test for negative indices.
    phi1, phi2, theta1, theta2, out1, out2 = phi[0], phi[1], theta[0], theta[1], out[begin - 1], out[begin - 2]
    total, times = lanes.full(0.0), range(np.uint64(begin), np.uint64(end))
    if p == 0 and q <= 2:
        for t in times:
            out1, out2 = source[t] - theta2 * out2 - theta1 * out1, out1
            out[t] = out1
            total += out1 * out1
    elif p <= 2 and q <= 1:
        for t in times:
            out1 = source[t] - phi1 * source[t - one] - phi2 * source[t - two] - theta1 * out1
            out[t] = out1
            total += out1 * out1
    else:
        for t in times:
            value = source[t]
            for i in range(np.uint64(p)):
                value -= phi[i] * source[t - one - i]
            for j in range(one, np.uint64(q)):
                value -= theta[j] * out[t - one - j]
            out1 = value - theta1 * out1
            out[t] = out1
            total += out1 * out1
    return total


@inlined
def continue_steadily(level: Lanes, theta: Lanes, q: int, out: Lanes, begin: int, end: int) -> None:
    """Continue out = level / ma(B), which is what the filter comes to once its input is constant."""
    one, theta1, out1 = np.uint64(1), theta[0], out[begin - 1]
    for t in range(np.uint64(begin), np.uint64(end)):
        value = level
        for j in range(one, np.uint64(q)):
            value -= theta[j] * out[t - one - j]
        out1 = value - theta1 * out1
        out[t] = out1


@leaf
def slide(sequence: Lanes, pad: int, window: int, more: bool) -> None:
    """Bring a full window's last values to its front, as the next one's past; or, with no `more`, clear that."""
    for t in range(pad):
        sequence[t] = sequence[window + t] if more else lanes.full(0.0)


@kernel
def conditional_forms(series: Matrix, rows: IntVector, ar: Cube, ma: Cube, with_mean: bool) -> Floats:
    """Forms, as in `arma`, of the conditional sum of squares: the first p values given, earlier shocks zero."""
    (stencil, count, p), q = ar.shape, ma.shape[2]
    pad, terms = max(p, q, np.int64(2)), series.shape[1] - p
    window = window_for(pad)
    size = pad + min(terms, window)
    y, e, d, ones = lanes.zeros(pad + terms), lanes.zeros(size), lanes.zeros(size), lanes.zeros(size)
    for t in range(size):
        ones[t] = 1.0
    phi, theta, sample = lanes.zeros(pad), lanes.zeros(pad), y[pad - p :]
    forms = np.zeros((4, stencil, count))
    for first in range(0, count, lanes.WIDTH):
        lanes.take_rows(series, rows, first, sample)
        for s in range(stencil):
            lanes.take(ar[s], first, phi)
            lanes.take(ma[s], first, theta)
            squares = cross = constant = lanes.full(0.0)
            for offset in range(0, terms, window):
                end = pad + min(window, terms - offset)
                squares += continue_filter(y, offset, phi, p, theta, q, e, pad, end)
                if with_mean:
                    constant += continue_filter(ones, np.int64(0), phi, p, theta, q, d, pad, end)
                    cross += lanes.dot(e, pad, d, pad, end - pad)
                if terms > window:
                    for sequence in (e, d):
                        slide(sequence, pad, window, offset + window < terms)
            lanes.put(squares, forms[1, s], first)
            lanes.put(cross, forms[2, s], first)
            lanes.put(constant, forms[3, s], first)
    return forms
