"""The bookkeeping of many BFGS climbs at once. The caller evaluates the objective between steps.

Row i of `state` is one climb: its point, gradient, direction and the point it is to evaluate next (`TRIAL`). Its
scalars are row i of `scalars`, and its inverse Hessian is `inverse[i]`.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.kernels.jit import Cube, IntVector, Matrix, kernel, leaf

POINT, GRADIENT, DIRECTION, TRIAL = range(4)
VALUE, STEP, SLOPE, RADIUS, CUT = range(5)
RUNNING, CONVERGED, STALLED, JOINED, INVALID = range(5)

FIRST_STEP = 0.4  # Its doubles never sum to the free number of an edge, where a climb would find no gradient.
JOIN_DISTANCE = 0.15  # A climb this close to a known, higher maximum will end on it.
ROUGH, SAME = 1000.0, 1e-8  # A climb no higher than a known maximum, by this, has this times the tolerance.
HOPE = 50.0  # A climb will not gain more than this many times what its next step promises.


@kernel
def stencil(state: Cube, active: IntVector, h: float, central: bool) -> Floats:
    """Each active climb's trial point, then its finite-difference neighbours: (1 + k or 1 + 2k, active, k)."""
    k = state.shape[2]
    points = np.empty((1 + (2 * k if central else k), len(active), k))
    for s in range(len(points)):
        moved, shift = (s - 1, h) if s <= k else (s - 1 - k, -h)
        for a in range(len(active)):
            for j in range(k):
                points[s, a, j] = state[active[a], TRIAL, j] + (shift if j == moved else 0.0)
    return points


@kernel
def advance(
    values: Matrix,
    active: IntVector,
    state: Cube,
    scalars: Matrix,
    inverse: Cube,
    outcome: IntVector,
    known: Matrix,
    h: float,
    tolerance: float,
) -> int:
    """Absorb the values at the stencil, and choose each climb's next trial.

    `known` (climbs, k + 2) is as `numerics.optimise.maximise` describes it. Moves the climbs still running to
    the front of `active`, and returns their number.
    """
    k = state.shape[2]
    gradient, work = np.empty(k), np.empty((2, k))
    running = 0
    for a in range(len(active)):
        i, value = active[a], values[0, a]
        check = value
        for j in range(k):
            if len(values) > k + 1:
                gradient[j] = (values[1 + j, a] - values[1 + k + j, a]) / (2 * h)
            else:
                gradient[j] = (values[1 + j, a] - value) / h
            check += gradient[j]
        finite, first = np.isfinite(check), scalars[i, VALUE] == -np.inf
        step, slope = scalars[i, STEP], scalars[i, SLOPE]
        rise = value - scalars[i, VALUE]

        if first and not finite:
            outcome[i] = INVALID
        elif finite and rise >= 1e-4 * step * slope:
            if not first:
                _update(inverse, state, i, gradient, step, slope, work)
                # Long steps must be earned, so that a climb stays in the basin where it began.
                scalars[i, RADIUS] = min(2 * scalars[i, RADIUS], 8.0) if scalars[i, CUT] else FIRST_STEP
            slope = longest = distance = 0.0
            for j in range(k):
                direction = 0.0
                for m in range(k):
                    direction += inverse[i, j, m] * gradient[m]
                state[i, POINT, j] = state[i, TRIAL, j]
                state[i, GRADIENT, j] = gradient[j]
                state[i, DIRECTION, j] = direction
                slope += direction * gradient[j]
                longest = max(longest, abs(direction))
                distance = max(distance, abs(state[i, POINT, j] - known[i, j]))
            step = min(1.0, scalars[i, RADIUS] / longest)
            scalars[i, VALUE], scalars[i, SLOPE] = value, slope
            scalars[i, CUT] = step < 1.0
            if not slope > (ROUGH * tolerance if value <= known[i, k] + SAME else tolerance):
                outcome[i] = CONVERGED if slope >= 0 else STALLED
            elif (value <= known[i, k] and distance < JOIN_DISTANCE) or value + HOPE * slope < known[i, k + 1]:
                outcome[i] = JOINED
        else:
            # Back off to the top of the parabola through the two values and the slope.
            shrink = 0.5 * step * slope / (step * slope - rise) if finite else 0.0
            step *= min(max(shrink, 0.1), 0.5)
            scalars[i, CUT] = False
            if step * slope < 1e-3 * tolerance:
                outcome[i] = STALLED

        if outcome[i] == RUNNING:
            scalars[i, STEP] = step
            for j in range(k):
                state[i, TRIAL, j] = state[i, POINT, j] + step * state[i, DIRECTION, j]
            active[running] = i
            running += 1
    return running


@leaf
def _update(inverse: Floats, state: Floats, i: int, gradient: Floats, step: float, slope: float, work: Floats) -> None:
    """The BFGS update, with Powell's damping where the objective curves the wrong way."""
    k = len(gradient)
    expected, curvature = step * step * slope, 0.0
    for j in range(k):
        work[0, j] = state[i, GRADIENT, j] - gradient[j]
        curvature += step * state[i, DIRECTION, j] * work[0, j]
    if curvature < 0.2 * expected:
        share = 0.8 * expected / (expected - curvature)
        for j in range(k):
            work[0, j] = share * work[0, j] + (1 - share) * step * state[i, GRADIENT, j]
        curvature = 0.2 * expected
    square = 0.0
    for j in range(k):
        total = 0.0
        for m in range(k):
            total += inverse[i, j, m] * work[0, m]
        work[1, j] = total
        square += total * work[0, j]
    scale = step / curvature
    stretch = step * (1 + square / curvature)
    for j in range(k):
        along = state[i, DIRECTION, j]
        for m in range(k):
            across = state[i, DIRECTION, m]
            inverse[i, j, m] += scale * (stretch * along * across - along * work[1, m] - work[1, j] * across)
