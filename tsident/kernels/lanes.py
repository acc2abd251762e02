"""Write a recursion once, for one problem, and run it on a tile of sixteen at a time.

A time-series recursion cannot be vectorised over time, but it can over problems. A `Lanes` value holds one number
for each problem of the tile and reads like a float:

    for first in range(0, len(rows), lanes.WIDTH):
        lanes.take_rows(series, rows, first, y)      # y = lanes.empty(n)
        total = lanes.full(0.0)
        for t in range(n):
            total += y[t] * y[t]
        lanes.put(total, out, first)

Lanes never mix, so a result does not depend on its neighbours. Use `where` in place of `if`.
"""

from typing import Any

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.kernels.jit import inner, leaf
from tsident.kernels.simd import (
    SQUARE,
    WIDTH,
    as_doubles,
    as_lanes,
    exponent,
    full,
    lane,
    mantissa,
    maximum,
    some,
    sqrt,
    transpose,
    where,
)

__all__ = [
    "WIDTH",
    "Lanes",
    "empty",
    "full",
    "lane",
    "log",
    "matrix",
    "maximum",
    "put",
    "some",
    "sqrt",
    "where",
    "zeros",
]

Lanes = Any  # One value or an array of them: the type exists only inside compiled code.


@inner
def empty(size: int) -> Lanes:
    return as_lanes(np.empty(size * WIDTH + 8), (size,))


@inner
def zeros(size: int) -> Lanes:
    return as_lanes(np.zeros(size * WIDTH + 8), (size,))


@inner
def matrix(rows: int, columns: int) -> Lanes:
    """A matrix of zeros."""
    return as_lanes(np.zeros(rows * columns * WIDTH + 8), (rows, columns))


@leaf
def take(source: Floats, first: int, out: Lanes) -> None:
    """Load a tile: out[j] = source[first + lane, j]. Lanes past the end repeat the last row."""
    doubles = as_doubles(out, (len(out), WIDTH))
    for i in range(WIDTH):
        row = min(first + i, len(source) - 1)
        for j in range(source.shape[1]):
            doubles[j, i] = source[row, j]


@inner
def take_rows(source: Floats, rows: Ints, first: int, out: Lanes) -> None:
    """Load a tile through an index: out[t] = source[rows[first + lane], t]. `source` must be C-ordered."""
    n, starts, doubles = source.shape[1], np.empty(WIDTH, np.int64), as_doubles(out, (len(out), WIDTH))
    for i in range(WIDTH):
        row = rows[min(first + i, len(rows) - 1)]
        starts[i] = row * n
        for t in range(n if n < SQUARE else 0):
            doubles[t, i] = source[row, t]
    for t in range(0, 0 if n < SQUARE else n, SQUARE):
        transpose(source, starts, min(t, n - SQUARE), out)


@leaf
def put(value: Lanes, out: Floats, first: int) -> None:
    """Store a tile: out[first + lane] = value."""
    if first + WIDTH <= len(out):
        for i in range(WIDTH):
            out[first + i] = lane(value, i)
    else:
        for i in range(len(out) - first):
            out[first + i] = lane(value, i)


@leaf
def dot(a: Lanes, a_start: int, b: Lanes, b_start: int, count: int) -> Lanes:
    """The sum of a[a_start + t] * b[b_start + t] over t < count."""
    total = full(0.0)
    for t in range(count):
        total += a[np.uint64(a_start + t)] * b[np.uint64(b_start + t)]  # Unsigned: no test for negative indices.
    return total


@leaf
def log(x: Lanes) -> Lanes:
    """The natural logarithm to about one unit in the last place; NaN unless 1e-300 < x < 1e300."""
    fraction, power = mantissa(x), exponent(x)
    high = fraction > 1.4142135623730951
    fraction = where(high, 0.5 * fraction, fraction)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    series = full(0.0)
    for k in range(10, -1, -1):  # log(fraction) = 2 atanh(ratio), and |ratio| < 0.172.
        series = series * (ratio * ratio) + 2.0 / (2 * k + 1)
    return where((x > 1e-300) * (x < 1e300), series * ratio + (power + high) * 0.6931471805599453, np.nan)
