"""Many searches at once for a point at which some residuals all vanish, by the Levenberg-Marquardt method.

It is built for Jacobians that are badly conditioned, or singular. Differences are taken along the last Jacobian's own
singular vectors, each with a step to suit its slope, so that a direction in which large effects cancel is measured
itself. The damping falls with the residuals (Fan and Yuan, 2005), so that a flat direction does not slow convergence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats

# Moves are measured in each coordinate's size.
LONGEST_DIFFERENCE = 1e-4
DIFFERENCE_SPAN = 1e-3  # The change in the residuals that a difference should make, or that share of larger ones.
SHORTENINGS = 8  # Tenfold, of a difference that leaves the admissible points or spans far too much.
TRUST_RADII = np.array([1e3, 2.0, 0.3, 0.03])  # Each step tries them all.
CORRECTIONS = 2  # Of each trial, with the same Jacobian. They bring it back to the floor of a curved valley.
LEAST_GAIN = 0.01  # A search ends when a step removes a smaller share of its residuals.
RESOLVED = 1000  # Times the rounding error: the least change in the residuals that shows a slope.


@dataclass
class Jacobian:
    """The singular value decomposition of the residuals' derivatives, by coordinates in their sizes, at P points."""

    left: Floats  # (P, residuals, k)
    singular_values: Floats  # (P, k), largest first
    axes: Floats  # (P, k, k): the right singular vectors, as columns
    error: Floats  # (P,): what rounding can add to a singular value

    def only(self, some: Bools) -> "Jacobian":
        return Jacobian(self.left[some], self.singular_values[some], self.axes[some], self.error[some])

    def steps(self, residuals: Floats, damping: Floats) -> Floats:
        """(..., P, k), for `residuals` (..., P, .) and `damping` (..., P)."""
        slopes = np.where(self.singular_values > 3 * self.error[:, None], self.singular_values, 0.0)
        along = np.einsum("psk,...ps->...pk", self.left, residuals)
        return -np.einsum("pjk,...pk->...pj", self.axes, slopes * along / (slopes**2 + damping[..., None] ** 2))


@dataclass(frozen=True)
class LeastSquares:
    residuals: Callable[[Floats], Floats]  # From points (P, k) to (P, .), which are NaN at an inadmissible one.
    sizes: Floats  # (k,): a large move of each coordinate
    slopes: Floats  # (k,): roughly how much such a move changes the residuals' norm
    rounding: float  # The rounding error of that norm.

    def jacobian(self, points: Floats, here: Floats, free: Bools, before: Jacobian | None = None) -> Jacobian:
        """By the `free` (P, k) coordinates, at points (P, k) whose residuals are `here`. It refines `before`."""
        count, k = points.shape
        level = np.maximum(np.linalg.norm(here, axis=1), 1.0)
        span = max(DIFFERENCE_SPAN, 3 * RESOLVED * self.rounding) * level[:, None]
        axes = np.tile(np.eye(k), (count, 1, 1)) if before is None else before.axes
        steps = span / np.maximum(self.slopes if before is None else before.singular_values, span / LONGEST_DIFFERENCE)

        columns, (point, axis) = np.zeros((count, here.shape[1], k)), np.nonzero(np.ones((count, k)))
        for _ in range(SHORTENINGS):
            moves = axes[point, :, axis] * free[point] * self.sizes * steps[point, axis, None]
            ahead, behind = np.split(self.residuals(np.vstack([points[point] + moves, points[point] - moves])), 2)
            spanned = np.maximum(*(np.linalg.norm(side - here[point], axis=1) for side in (ahead, behind)))
            sound = spanned < 30 * span[point, 0]
            columns[point[sound], :, axis[sound]] = ((ahead - behind) / (2 * steps[point, axis, None]))[sound]
            point, axis = point[~sound], axis[~sound]
            if not len(point):
                break
            steps[point, axis] /= 10

        left, singular_values, turn = np.linalg.svd(columns, full_matrices=False)
        return Jacobian(left, singular_values, axes @ turn.mT, self.rounding * level / steps.max(axis=1))

    def minimise(self, starts: Floats, free: Bools, most_steps: int, enough: float = 0.0) -> tuple[Floats, Floats]:
        """From `starts` (P, k), moving the `free` (P, k) coordinates. Returns the points and their residuals' norms.

        A search ends early once its norm is under `enough`, or is only rounding error.
        """
        points, here, enough = starts.copy(), self.residuals(starts), max(enough, 3 * self.rounding)
        norms, jacobian = np.linalg.norm(here, axis=1), None
        on = np.flatnonzero(norms > enough)
        for step in range(most_steps):
            if not len(on):
                break
            jacobian = self.jacobian(points[on], here[on], free[on], jacobian)
            before = norms[on]
            damping, trials, reached = before / TRUST_RADII[:, None], points[on], here[on]
            for _ in range(1 + CORRECTIONS):
                trials = trials + jacobian.steps(reached, damping) * free[on] * self.sizes
                reached = self.residuals(trials.reshape(-1, points.shape[1])).reshape(*damping.shape, -1)
                lengths = np.nan_to_num(np.linalg.norm(reached, axis=2), nan=np.inf)
                better = np.flatnonzero(lengths.min(axis=0) < norms[on])
                best = lengths.argmin(axis=0)[better], better
                points[on[better]], here[on[better]], norms[on[better]] = trials[best], reached[best], lengths[best]
                if (norms[on] <= enough).all():
                    break

            # The first Jacobian may be too rough to gain by.
            going = ((norms[on] < (1 - LEAST_GAIN) * before) | (step == 0)) & (norms[on] > enough)
            on, jacobian = on[going], jacobian.only(going)
        return points, norms
