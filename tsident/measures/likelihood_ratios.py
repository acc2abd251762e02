"""Telling whether other values give the truth's distribution, and finding those that do.

Two sets of values are observationally equivalent just if their log-likelihood ratio is the same for every series.
So simulate more series than there are parameters, and take the standard deviation of the ratios as the *distance*
of a point from the truth. Near the truth it is the number of standard errors between them. At an equivalent point it
is rounding error.

The ratios are the residuals of a least-squares problem. Its Jacobian holds the series' scores, and so is a square root
of the information: it resolves directions that the information itself, being a sum of squares, loses to rounding.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.inference.model import Model
from tsident.numerics.least_squares import LeastSquares
from tsident.numerics.streams import Draws

SPARE_SERIES, TILE = 8, 16  # Beyond one for each parameter. Kernels score a tile of series for the price of one.
MAX_NUMBERS = 1_000_000  # Coordinates in one call of the likelihood.
# Two points are equivalent if their distance is under the sum of these: a multiple of the measured rounding error; what
# a likelihood's own iterations leave; and a share of the distance that each parameter's change would make alone.
TIMES_ROUNDING, LEAST_TOLERANCE, CANCELLATION = 30, 1e-10, 2e-12
MOST_ROUNDING = 1e-7  # That is allowed for at another point, unless the truth has nearly as much.
HOPELESS = 0.01  # With a larger tolerance, nothing can be told.

# Moves are measured in each parameter's *size*: its own value, or the scale that its family gives it.
LONG_WAY = 0.3
ON_EDGE = 1e-8
HIGH_LEVEL = 100  # In SDs of one value.
STEPS = 30  # Of a search.


class NotComparable(Exception):
    """The likelihood cannot be computed at the truth with enough digits to compare it with any other."""


class LikelihoodRatios:
    """Points are the values (..., k) of the parameters that the likelihood has, in the data's units."""

    def __init__(self, model: Model, values: Floats, n: int, gaps: Bools | None = None, rough: bool = False) -> None:
        """The truth is `values`. Every series has n times, and lacks the values that `gaps` marks."""
        k = len(model.space.coordinates)
        self.n, self.truth = n, values[:k]
        try:
            series = model.comparison_series(values, n, Draws(0, range(TILE * -(-(k + SPARE_SERIES) // TILE)), TILE))
            if gaps is not None:
                series[:, : len(gaps)][:, gaps[:n]] = np.nan
            series = series[~model.without_variation(series)]
            if len(series) < k + SPARE_SERIES // 2:
                raise NotComparable
            self.likelihood = model.comparison_likelihood(series, rough)
        except (KeyedError, np.linalg.LinAlgError):
            raise NotComparable from None
        self.rows = np.arange(len(series))
        self.rows = np.flatnonzero(np.isfinite(self._loglik(self.truth[None])[0]))
        if len(self.rows) < k + SPARE_SERIES // 2:
            raise NotComparable

        self._at_truth = self._loglik(self.truth[None])[0]
        self.sizes, self._slopes = self._sizes()
        nearby = self._each_moved(ON_EDGE * self.sizes)
        self.on_edge: Bools = np.isnan(nearby.sum(axis=0))
        # A steep parameter's slope is best measured close by, before the likelihood bends.
        self._slopes = np.where(nearby[0] > 10 * ON_EDGE * np.sqrt(n), nearby[0] / (ON_EDGE * self.sizes), self._slopes)
        self.rounding = float(self.rounding_at(self.truth[None])[0])
        if not self.tolerance(self.truth) < HOPELESS:
            raise NotComparable
        self.problem = LeastSquares(self.residuals, self.sizes, self._slopes * self.sizes, self.rounding)

    @cached_property
    def searched(self) -> int:
        """How many of the parameters the likelihood does not concentrate out."""
        return self.likelihood.start().shape[1]

    @property
    def is_high_level(self) -> Bools:
        """The parameters (k,) whose own size is vast beside the noise."""
        return self._slopes * self.sizes > HIGH_LEVEL * np.sqrt(self.n)

    def residuals(self, points: Floats) -> Floats:
        """The centred ratios (P, series), scaled so that their norm is the distance. NaN at an inadmissible point.

        Two densities with a constant ratio are equal. So centring loses nothing, and it removes the error that an
        approximate likelihood makes in its normalising constant.
        """
        ratios = self._loglik(points) - self._at_truth
        return (ratios - ratios.mean(axis=1, keepdims=True)) / np.sqrt(len(self.rows))

    def distance(self, points: Floats) -> Floats:
        return np.linalg.norm(self.residuals(points), axis=1)

    def rounding_at(self, points: Floats) -> Floats:
        """The rounding error (P,) of the distances of points (P, k).

        It is the larger of what a change in their last digits does, and of a second difference so short that nothing
        else is left in it. Only the latter shows the error that a known high level brings.
        """
        signs = np.random.default_rng(0).normal(size=(2, 1, len(self.truth))) * ~self.on_edge
        last_digits = 1e-15 * signs * np.maximum(self.sizes, np.abs(points))
        short = signs * 1e-8 * self.sizes / np.maximum(self._slopes * self.sizes / 10, 1.0)
        moves = np.concatenate(np.broadcast_arrays(last_digits, short, -short))
        changes = self.residuals((points + moves).reshape(-1, points.shape[1])).reshape(6, len(points), -1)
        changes -= self.residuals(points)
        errors = np.linalg.norm([*changes[:2], *(changes[2:4] + changes[4:]) / 2], axis=2)
        return np.fmax.reduce(errors, axis=0, initial=1e-15)

    def tolerance(self, points: Floats, rounding: Floats | float = 0.0, reach: float = 1.0) -> Floats:
        """The greatest distance (...,) at which points (..., k) count as equivalent, given their own `rounding`.

        A parameter's effect is taken to be linear for a move of `reach` times its size, and to grow no further.
        """
        cancelled = np.minimum(np.abs(points - self.truth), reach * self.sizes) @ self._slopes
        rounding = np.clip(rounding, self.rounding, max(MOST_ROUNDING, 30 * self.rounding))
        return TIMES_ROUNDING * rounding + LEAST_TOLERANCE + CANCELLATION * cancelled

    def nearest(self, starts: Floats, free: Bools) -> tuple[Floats, Floats]:
        """Bring points (P, k) as near to the truth's distribution as their `free` (P, k) parameters can.

        Returns the points and their distances (P,).
        """
        return self.problem.minimise(starts, free, STEPS)

    def scored(self, score: Callable[..., Floats], points: Floats, coordinates: int | None = None) -> Floats:
        """One of the likelihood's methods (P, series) at points (P, k), given only the first few `coordinates`."""
        likelihood, rows = self.likelihood, self.rows
        lower, upper = likelihood.space.unfolded().ends
        out, size = np.full((len(points), len(rows)), np.nan), max(1, MAX_NUMBERS // (len(rows) * points.shape[1]))
        for first in range(0, len(points), size):
            box = likelihood.box_at(points[first : first + size, None], rows)
            inside = np.flatnonzero(((lower <= box) & (box <= upper)).all(axis=(1, 2)))
            if len(inside):
                out[first + inside] = score(np.ascontiguousarray(box[inside, :, :coordinates]), rows)
        return np.where(np.isfinite(out), out, np.nan)

    def _loglik(self, points: Floats) -> Floats:
        return self.scored(self.likelihood.loglik, points)

    def _each_moved(self, moves: Floats) -> Floats:
        """The distances (2, k) when each parameter alone goes up, and down, by its entry of `moves`."""
        return self.distance(self.truth + np.vstack([np.diag(moves), -np.diag(moves)])).reshape(2, -1)

    def _sizes(self) -> tuple[Floats, Floats]:
        """Each parameter's size, and roughly the distance that a unit of it makes.

        A family's scale is only a guess, so it shrinks while a long way at that size is inadmissible or absurd.
        """
        own = np.abs(self.truth)
        sizes = np.maximum(own, np.median(self.likelihood.scale[self.rows, : len(own)], axis=0))
        for _ in range(30):
            distances = np.fmin(*self._each_moved(LONG_WAY * sizes))
            absurd = (distances > 3 * np.sqrt(self.n)) & (sizes > own)
            if not (absurd | np.isnan(distances)).any():
                break
            shrunk = sizes / np.clip(np.sqrt(distances / np.sqrt(self.n)), 4, None)
            sizes = np.where(absurd, np.maximum(shrunk, own), np.where(np.isnan(distances), sizes / 4, sizes))
        return sizes, np.nan_to_num(distances) / (LONG_WAY * sizes)
