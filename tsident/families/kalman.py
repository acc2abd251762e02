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
# In the information, a start this many times as uncertain as the data leave it stands in for a flat one. The error
# is about its reciprocal.
WIDE = 1e8
NARROWER = 100  # A second start is so many times less wide, to show what depends on the width.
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
    precisions: Floats  # (S, B, diffuse): of each diffuse start, given those before it
    deciders: Floats  # (S, B, diffuse): the number of the value that first says anything of it

    @property
    def loglik(self) -> Floats:
        return -0.5 * (self.determinant + self.squares)


def forms(layout: Layout, numbers: Numbers, series: Floats, rows: Ints, units: Floats, conditional: bool) -> Forms:
    """Of series (count, n, p) divided by their `units` (count, p). The numbers stay in the data's own units."""
    out = kernels.state_filter.forms(*_arguments(layout, numbers, series, rows, units), conditional)
    ends = len(out) - 2 - layout.diffuse * np.array([2, 1])
    return Forms(out[0], out[1], *np.split(np.moveaxis(out[2:], 0, -1), ends, axis=2))


def predictions(layout: Layout, numbers: Numbers, series: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """The means and variances (B, n, p) of the series, given all earlier times. S must be 1."""
    return _paths(layout, numbers, series, rows, smooth=False)


def smoothed(layout: Layout, numbers: Numbers, series: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """The means and variances (B, n, p + readings) of the series less their noise, and of the further readings."""
    return _paths(layout, numbers, series, rows, smooth=True)


def information(layout: Layout, steady: Floats, timed: Floats, patterns: Bools, conditional: bool = False) -> Floats:
    """The Fisher information (k, k), averaged over `patterns` (R, n, p) of values seen.

    The pool's two parts, (layers, .) and (layers, n, .), hold the numbers and then their k derivatives.
    """
    means, covariances = stationary_moments(layout, np.hstack([steady, timed[:, 0]]))
    count, n, p = patterns.shape
    uses = uses_of(patterns)
    widths = np.zeros((count, layout.size))
    if layout.diffuse:
        numbers = Numbers(np.tile(steady[0], (1, count, 1)), timed[0].T, np.empty((1, count, 0, n)))
        found = forms(layout, numbers, np.where(patterns, 0.0, np.nan), np.arange(count), np.ones((count, p)), False)
        decided = found.precisions[0] > 0
        widths[:, layout.size - layout.diffuse :][decided] = WIDE / found.precisions[0][decided]
        if conditional:
            given = np.nonzero(decided)[0], found.deciders[0][decided].astype(np.int64)
            uses.reshape(count, -1)[given] = kernels.state_information.GIVEN

    def averaged(widths: Floats) -> Floats:
        total, tables = np.zeros((len(steady) - 1, len(steady) - 1)), (layout.weights, layout.noise)
        for use, width in zip(uses, widths, strict=True):
            start = covariances.copy()
            start[0] += np.diag(width)
            total += kernels.state_information.information(*tables, steady, timed, means, start, use)
        return total / count

    if layout.diffuse and layout.weights[:, layout.size].any():
        return _without_absorbed(averaged(widths), averaged(widths / NARROWER))
    return averaged(widths)


def _without_absorbed(wide: Floats, narrower: Floats) -> Floats:
    """A flat start absorbs some changes of the mean, as a level does a constant. A wide one leaves a trace of them.

    Those are the directions whose information shrinks as the start widens, and they are given none.
    """
    if not np.isfinite(wide + narrower).all():
        return wide
    sizes = np.sqrt(np.where(np.diag(narrower) > 0, np.diag(narrower), 1.0))
    spreads, axes = np.linalg.eigh(narrower / np.outer(sizes, sizes))
    informed = spreads > 1e-12
    roots = np.sqrt(spreads[informed])
    whitening, colouring = axes[:, informed] / roots / sizes[:, None], axes[:, informed] * roots * sizes[:, None]
    shares, turns = np.linalg.eigh(whitening.T @ wide @ whitening)
    kept = shares > NARROWER**-0.5
    if kept.all():
        return wide
    factor = colouring @ turns[:, kept] * np.sqrt(shares[kept])
    factor[(factor**2).sum(axis=1) < 1e-3 * np.diag(wide)] = 0.0
    return factor @ factor.T


def uses_of(patterns: Bools) -> Ints:
    """Patterns of values seen, as the kernel of the information takes them."""
    return np.where(patterns, kernels.state_information.COUNTED, kernels.state_information.MISSING)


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
