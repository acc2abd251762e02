"""Metropolis moves that all leave one mixture of Student-t distributions, q, invariant.

A *jump* is an independent draw from q, and can cross to another mode. A *stroll* picks the component that the chain
is in and takes an autoregressive step within it (a t-preconditioned Crank-Nicolson move; Cotter and others 2013).
Both are reversible with respect to q, so both are accepted by the same ratio of target over q.

A mixture (K, 2 + d, d + 1) holds for each component: its weight and weighted height in row 0, its mean in row 1, and
then its Cholesky factor. Each chain has its own random stream, so it does not depend on the others in the batch.
"""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.kernels.jit import Cube, IntMatrix, IntVector, Matrix, Tesseract, Vector, kernel, leaf
from tsident.kernels.linear import factorise

JUMP_SHARE = 0.6


@leaf
def _uniform(streams: Ints, target: int, chain: int) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014), in (0, 1)."""
    streams[target, chain] += -0x61C8864680B583EB
    z = np.uint64(streams[target, chain])
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@leaf
def _normals(streams: Ints, target: int, chain: int, out: Floats) -> None:
    """Fill `out`, of even length, by Marsaglia's polar method."""
    i = 0
    while i < len(out):
        u, v = 2 * _uniform(streams, target, chain) - 1, 2 * _uniform(streams, target, chain) - 1
        square = u * u + v * v
        if square < 1:
            scale = np.sqrt(-2 * np.log(square) / square)
            out[i], out[i + 1] = u * scale, v * scale
            i += 2


@leaf
def _density(mixtures: Floats, target: int, x: Floats, parts: Floats, work: Floats) -> float:
    """q(x), up to a constant. Leaves each component's share of it in parts[0], and its squared distance in parts[1]."""
    d = len(x)
    freedom = 6 - d % 2  # Heavy enough tails, and a whole power in the density.
    total = 0.0
    for k in range(mixtures.shape[1]):
        parts[0, k] = 0.0
        if mixtures[target, k, 0, 0] > 0:
            square = 0.0
            for i in range(d):
                value = x[i] - mixtures[target, k, 1, i]
                for j in range(i):
                    value -= mixtures[target, k, 2 + i, j] * work[j]
                work[i] = value / mixtures[target, k, 2 + i, i]
                square += work[i] * work[i]
            height, base = mixtures[target, k, 0, 1], freedom / (freedom + square)
            for _ in range((freedom + d) // 2):
                height *= base
            parts[0, k], parts[1, k] = height, square
            total += height
    return total


@kernel
def propose(points: Cube, active: IntVector, mixtures: Tesseract, steps: Vector, streams: IntMatrix) -> Floats:
    """A proposal for every chain of the active targets: (active, chains, d + 2).

    The two extra columns are the rise in log target that acceptance needs, and whether the move is a jump.
    """
    _, chains, d = points.shape
    freedom = 6 - d % 2
    out = np.empty((len(active), chains, d + 2))
    parts, work, x, z = np.empty((2, mixtures.shape[1])), np.empty(d), np.empty(d), np.empty(d + 2 - d % 2)
    for a in range(len(active)):
        t = active[a]
        for c in range(chains):
            for i in range(d):
                x[i] = points[t, c, i]
            here = _density(mixtures, t, x, parts, work)
            jump = _uniform(streams, t, c) < JUMP_SHARE
            k, left = 0, _uniform(streams, t, c)
            for candidate in range(mixtures.shape[1]):
                share = mixtures[t, candidate, 0, 0] if jump else parts[0, candidate] / here
                if share > 0 and left > 0:
                    k = candidate
                    left -= share

            # A t is a normal over a chi: draw that scale afresh for a jump, and given the point for a stroll.
            _normals(streams, t, c, z)
            degrees = freedom if jump else freedom + d
            product = 1.0
            for _ in range(degrees // 2):
                product *= _uniform(streams, t, c)
            chi_square = -2 * np.log(product) + (z[d] * z[d] if degrees % 2 else 0.0)
            # Some strolls are very short, so that a chain can creep out of a corner that q covers poorly.
            size = 1.0 if jump else min(1.0, steps[t] * (0.05 + 1.5 * _uniform(streams, t, c) ** 2))
            spread = size * np.sqrt((freedom if jump else freedom + parts[1, k]) / chi_square)
            keep = np.sqrt(1 - size * size)
            for i in range(d):
                value = 0.0
                for j in range(i + 1):
                    value += mixtures[t, k, 2 + i, j] * z[j]
                x[i] = mixtures[t, k, 1, i] + keep * (x[i] - mixtures[t, k, 1, i]) + spread * value
                out[a, c, i] = x[i]
            out[a, c, d] = np.log(_uniform(streams, t, c) * _density(mixtures, t, x, parts, work) / here)
            out[a, c, d + 1] = jump
    return out


@kernel
def accept(
    proposals: Cube, proposed: Matrix, active: IntVector, points: Cube, levels: Matrix, steps: Vector, rate: float
) -> None:
    """Move the chains whose proposals pass, and tune each target's stroll by `rate` (zero after warm-up)."""
    _, chains, d = points.shape
    for a in range(len(active)):
        t, surplus = active[a], 0.0
        for c in range(chains):
            accepted = proposed[a, c] - levels[t, c] > proposals[a, c, d]
            if accepted:
                levels[t, c] = proposed[a, c]
                for i in range(d):
                    points[t, c, i] = proposals[a, c, i]
            if not proposals[a, c, d + 1]:
                surplus += accepted - 0.35
        steps[t] = min(steps[t] * np.exp(rate * surplus / chains), 1.0)


@kernel
def refit(history: Cube, active: IntVector, mixtures: Tesseract, first: int, iterations: int) -> None:
    """Improve components `first` onwards by EM on each active target's `history` (points, d), keeping their weight."""
    _, size, d = history.shape
    count = mixtures.shape[1]
    parts, work, x = np.empty((2, count)), np.empty(d), np.empty(d)
    mass, sums, squares, lower = np.empty(count), np.empty((count, d)), np.empty((count, d, d)), np.zeros((d, d))
    for a in range(len(active)):
        t, budget = active[a], 0.0
        for k in range(first, count):
            budget += mixtures[t, k, 0, 0]
        for _ in range(iterations):
            for k in range(count):  # A few imagined points from the old component keep the new one from collapsing.
                mass[k] = 2.0 + d
                for i in range(d):
                    sums[k, i] = 0.0
                    for j in range(i + 1):
                        value = 0.0
                        for m in range(j + 1):
                            value += mixtures[t, k, 2 + i, m] * mixtures[t, k, 2 + j, m]
                        squares[k, i, j] = mass[k] * value
            for point in range(size):
                for i in range(d):
                    x[i] = history[a, point, i]
                _density(mixtures, t, x, parts, work)
                total = 0.0
                for k in range(first, count):
                    total += parts[0, k]
                for k in range(first, count):
                    share = parts[0, k] / total
                    if share > 1e-3:
                        mass[k] += share
                        for i in range(d):
                            work[i] = x[i] - mixtures[t, k, 1, i]
                            sums[k, i] += share * work[i]
                            for j in range(i + 1):
                                squares[k, i, j] += share * work[i] * work[j]
            total = 0.0
            for k in range(first, count):
                total += mass[k] if mixtures[t, k, 0, 0] > 0 else 0.0
            for k in range(first, count):
                if mixtures[t, k, 0, 0] > 0:
                    for i in range(d):
                        sums[k, i] /= mass[k]
                        for j in range(i + 1):
                            # A t's variance exceeds its scale: 0.85 leaves it a little wider than the points.
                            squares[k, i, j] = 0.85 * (squares[k, i, j] / mass[k] - sums[k, i] * sums[k, j])
                    valid = factorise(squares, k, lower, 1e-12)
                    mixtures[t, k, 0, 0] = height = budget * mass[k] / total
                    for i in range(d):
                        if valid:
                            mixtures[t, k, 1, i] += sums[k, i]
                            for j in range(i + 1):
                                mixtures[t, k, 2 + i, j] = lower[i, j]
                        height /= mixtures[t, k, 2 + i, i]
                    mixtures[t, k, 0, 1] = height
