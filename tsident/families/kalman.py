"""Any linear state-space model, as the `state_` kernels take it. One compiled filter serves every size and shape.

    s(t) = c(t) + T(t) s(t-1) + shock,   Var shock = Q(t);        y(t) = d(t) + Z(t) s(t) + noise,   Var noise = H(t)

A `Layout` says which number goes where, and `Numbers` holds the numbers of a batch of problems. The last states may be
diffuse at the first time. The others start from the stationary distribution of that time's matrices.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints

DOUBLINGS = 40  # As in the filter.
# The weights w at which the information is computed, with the coefficients that extrapolate a parabola to w = 1.
PRIOR_WEIGHTS = {0.0: 1 / 3, 0.5: -2.0, 0.75: 8 / 3}
UNSEEN = 1e-10  # A combination of the diffuse starts that adds this little to the data adds only rounding error.
MOST_STEPS, FEWEST_STEPS = 20_000, 200  # Of the information's recursion. A longer sample's is grown from theirs.
MOST_WORK = 2e10  # Multiplications, which set the steps between those two.


@dataclass(frozen=True, eq=False)
class Layout:
    """Tables of places in a problem's pool of numbers. Place 0 must hold zero: it marks an entry to skip."""

    # The rows are [T c], then [Z d], then any further readings of the state. After c and d may come their
    # derivatives by *effects*: unknowns that they are linear in, and that the filter estimates.
    weights: Ints  # (m + series + readings, m + 1 + effects)
    noise: Ints  # (m + series, m + series): Q, then H on the rest of the diagonal
    size: int  # m
    diffuse: int = 0

    @cached_property
    def tables(self) -> tuple[object, ...]:
        """`used` lists the states that each row has a weight on, and ends with their number."""
        has = self.weights[:, : self.size] != 0
        used = np.column_stack([np.argsort(~has, axis=1, kind="stable"), has.sum(axis=1)])
        weights = np.pad(self.weights, ((0, 0), (0, self.diffuse)))
        unsigned = [np.array(table, np.uint64, order="C") for table in (weights, used, self.noise)]
        return *unsigned, self.diffuse


class Numbers(NamedTuple):
    """The three parts of the pool, in its order, for problems (S, B) over n times."""

    steady: Floats  # (S, B, .): the same at every time
    known: Floats  # (., n): the same for every problem
    varying: Floats  # (S, B, ., n)

    @classmethod
    def unchanging(cls, steady: Floats, n: int) -> "Numbers":
        return cls(steady, np.empty((0, n)), np.empty((*steady.shape[:2], 0, n)))

    def at(self, t: int) -> Floats:
        """The pools (S, B, .) at one time."""
        known = np.broadcast_to(self.known[:, t], (*self.steady.shape[:2], len(self.known)))
        return np.concatenate([self.steady, known, self.varying[..., t]], axis=2)


class Forms(NamedTuple):
    """What one pass of the filter gives. The first two are (S, B), and the first is NaN for an impossible model."""

    determinant: Floats  # Its logarithm, with the constants.
    squares: Floats
    effects: Floats  # (S, B, effects), at their best

    @property
    def loglik(self) -> Floats:
        return -0.5 * (self.determinant + self.squares)


def forms(layout: Layout, numbers: Numbers, series: Floats, rows: Ints, units: Floats, conditional: bool) -> Forms:
    """Of series (count, n, p) divided by their `units` (count, p). The numbers stay in the data's own units."""
    out = kernels.state_filter.forms(*_arguments(layout, numbers, series, rows, units), conditional, False)
    return Forms(out[0], out[1], np.moveaxis(out[2:], 0, -1))


def precision(layout: Layout, numbers: Numbers, series: Floats, rows: Ints, units: Floats) -> tuple[Floats, Floats]:
    """That of the effects and then the diffuse starts, as L' D L: unit lower triangles (B, u, u) and diagonals (B, u).

    S must be 1. The leading blocks are the effects' own, with the starts integrated out. D is zero for an unknown
    whose column the later ones span.
    """
    side = layout.weights.shape[1] - layout.size + layout.diffuse
    out = kernels.state_filter.forms(*_arguments(layout, numbers, series, rows, units), False, True)
    triangles = out[-side * side :, 0].T.reshape(-1, side, side)[:, 1:, 1:]
    return np.tril(triangles, -1) + np.eye(side - 1), np.diagonal(triangles, axis1=1, axis2=2)


def predictions(layout: Layout, numbers: Numbers, series: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """The means and variances (B, n, p) of the series, given all earlier times. S must be 1."""
    return _paths(layout, numbers, series, rows, smooth=False)


def smoothed(layout: Layout, numbers: Numbers, series: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """The means and variances (B, n, p + readings) of the series less their noise, and of the further readings."""
    return _paths(layout, numbers, series, rows, smooth=True)


def information(
    layout: Layout, steady: Floats, timed: Floats, patterns: Bools, initial: Floats | None = None
) -> Floats:
    """The Fisher information (k, k), averaged over `patterns` (R, n, p) of values seen.

    The pool's two parts, (layers, .) and (layers, n, .), hold the numbers and then their k derivatives. `initial` has
    the diffuse states' true starts, which matter only where a parameter multiplies one.

    With diffuse starts it is the information in the contrasts that are free of them. Let X be what the starts add to
    the data, V the data's covariance given the starts, and S = X' V^-1 X. A normal prior on the starts with the
    covariance S^-1 w / (1 - w) gives the data the precision V^-1 - w V^-1 X S^-1 X' V^-1. So the information is
    a parabola in w, and three proper priors give the flat one, w = 1, exactly and with no large number.
    """
    means, covariances = stationary_moments(layout, np.hstack([steady, timed[:, 0]]))
    if layout.diffuse:
        diffuse = slice(layout.size - layout.diffuse, None)
        means[0, diffuse] = 0.0 if initial is None else initial
        covariances[0, diffuse, diffuse] = _early_covariance(layout, np.append(steady[0], timed[0, 0]), covariances[0])
        if _paths_move(layout, steady, timed):
            layout, timed = _with_constant_copy(layout, steady, timed)
            added = (0, layout.diffuse)
            means, covariances = np.pad(means, ((0, 0), added)), np.pad(covariances, ((0, 0), added, added))

    total, tables = np.zeros((len(steady) - 1, len(steady) - 1)), (layout.weights, layout.noise)
    for seen in patterns:
        prior = _start_covariance(layout, steady[0], timed[0], covariances[0], seen)
        for w, coefficient in PRIOR_WEIGHTS.items() if layout.diffuse else [(0.0, 1.0)]:
            start = covariances.copy()
            start[0] += prior * w / (1 - w)
            total += coefficient * kernels.state_information.information(*tables, steady, timed, means, start, seen)
    return total / len(patterns)


def _early_covariance(layout: Layout, pool: Floats, covariance: Floats) -> Floats:
    """The diffuse states' after a few steps. A flat start absorbs it, and it keeps V regular without noise."""
    m, d = layout.size, layout.diffuse
    transition, shocks = pool[layout.weights[:m, :m]], pool[layout.noise[:m, :m]]
    for _ in range(d):
        covariance = transition @ covariance @ transition.T + shocks
    return covariance[m - d :, m - d :]


def _paths_move(layout: Layout, steady: Floats, timed: Floats) -> bool:
    """Whether X, what the diffuse starts add to the data, has a derivative."""
    has_derivative = np.append(steady[1:].any(axis=0), timed[1:].any(axis=(0, 1)))
    return bool(has_derivative[layout.weights[:, layout.size - layout.diffuse : layout.size]].any())


def _with_constant_copy(layout: Layout, steady: Floats, timed: Floats) -> tuple[Layout, Floats]:
    """Add a copy of the diffuse states that has no shocks and no derivatives, to carry the prior in their place.

    Returns the new layout and the new timed part of the pool.
    """
    m, d, n = layout.size, layout.diffuse, timed.shape[1]
    originals = layout.weights[m - d :, m - d : m]  # In the diffuse states' equations, and then in the series'.
    places, which = np.unique(originals, return_inverse=True)
    copies = np.zeros((len(timed), n, len(places)))
    copies[0] = np.hstack([np.tile(steady[0], (n, 1)), timed[0]])[:, places]

    at = [m] * d
    weights = np.insert(np.insert(layout.weights, at, 0, axis=0), at, 0, axis=1)
    weights[m:, m : m + d] = steady.shape[1] + timed.shape[2] + which.reshape(originals.shape)
    noise = np.insert(np.insert(layout.noise, at, 0, axis=0), at, 0, axis=1)
    return Layout(weights, noise, m + d, d), np.concatenate([timed, copies], axis=2)


def _start_covariance(layout: Layout, steady: Floats, timed: Floats, covariance: Floats, seen: Bools) -> Floats:
    """S^-1, among all the states (m, m). A combination of the starts that the data never see gets none."""
    starts = np.eye(layout.size)[:, layout.size - layout.diffuse :]
    if not layout.diffuse:
        return np.zeros_like(covariance)
    tables = layout.weights, layout.noise
    paths = kernels.state_information.whitened_paths(*tables, steady, timed, covariance, starts, seen)
    if not np.isfinite(paths).all():
        return np.full_like(covariance, np.nan)
    sizes = np.linalg.norm(paths, axis=0)
    sizes[sizes == 0] = 1.0
    _, lengths, axes = np.linalg.svd(paths / sizes, full_matrices=False)
    root = starts @ (axes[lengths > UNSEEN].T / lengths[lengths > UNSEEN] / sizes[:, None])
    return root @ root.T


def affordable_steps(layout: Layout, k: int) -> int:
    """How many steps of the information's recursion to take for k parameters."""
    work = 2 * ((1 + k) * max(layout.size, 1)) ** 2 * len(layout.noise)
    return int(np.clip(MOST_WORK / work, FEWEST_STEPS, MOST_STEPS))


def stationary_moments(layout: Layout, pools: Floats) -> tuple[Floats, Floats]:
    """The stationary means (layers, m) and covariances (layers, m, m), which are zero for the diffuse states.

    `pools` (layers, .) holds one time's numbers, and then any derivatives of them.
    """
    m, size = layout.size, layout.size - layout.diffuse
    transitions, intercepts = pools[:, layout.weights[:size, :size]], pools[:, layout.weights[:size, m]]
    transition, slopes, shocks = transitions[0], transitions[1:], pools[:, layout.noise[:size, :size]]
    means, covariances = np.zeros((len(pools), m)), np.zeros((len(pools), m, m))
    means[0, :size] = mean = np.linalg.solve(np.eye(size) - transition, intercepts[0])
    means[1:, :size] = np.linalg.solve(np.eye(size) - transition, (intercepts[1:] + slopes @ mean).T).T
    covariances[0, :size, :size] = covariance = stationary_sum(transition, shocks[0])
    moved = slopes @ covariance @ transition.T
    covariances[1:, :size, :size] = stationary_sum(transition, shocks[1:] + moved + moved.mT)
    return means, covariances


def stationary_sum(transition: Floats, forcing: Floats) -> Floats:
    """The sum of T^j F T'^j, which is the stationary covariance if F is Q. Each pass doubles the number of terms."""
    out, power = forcing, transition
    for _ in range(DOUBLINGS):
        out, power = out + power @ out @ power.mT, power @ power
        if not (np.abs(power) > 1e-100).any():
            break
    return (out + out.mT) / 2


def _paths(layout: Layout, numbers: Numbers, series: Floats, rows: Ints, smooth: bool) -> tuple[Floats, Floats]:
    # These units only tell the filter which numbers are negligible.
    spread = np.fmax.reduce(series, axis=1) - np.fmin.reduce(series, axis=1)
    units = np.where(spread > 0, spread, 1.0)
    means, variances = kernels.state_smoother.paths(*_arguments(layout, numbers, series, rows, units), smooth)
    return np.moveaxis(means, -1, 0), np.maximum(np.moveaxis(variances, -1, 0), 0.0)


def _arguments(layout: Layout, numbers: Numbers, series: Floats, rows: Ints, units: Floats) -> tuple[object, ...]:
    stencil, count, timed, n = numbers.varying.shape
    varying, flat = numbers.varying.reshape(stencil * count, timed * n), series.reshape(len(series), -1)
    return (*layout.tables, numbers.steady, numbers.known, varying, flat, rows, 1 / (units * units))
