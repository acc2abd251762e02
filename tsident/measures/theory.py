"""What can be said before any fit: bounds, correlations and the weakest direction, from the information matrix.

Which directions are flat is not read from that matrix. `identification` decides it on the likelihood.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.model import Model
from tsident.measures.identification import Identification, identify, largest
from tsident.measures.moments import correlation

# The least eigenvalue of the information, scaled to a unit diagonal: under which it is computed again along its own
# axes, where the family can do that; and under which its inverse is lost to rounding.
BADLY_SCALED, NO_DIGITS = 1e-7, 1e-14
ON_EDGE = 1e-6  # A coordinate within this share of an end of its range is on it.
MAX_N = 10**15


@dataclass(frozen=True, eq=False)
class Theory:
    """`information` is about the parameters. All else has an entry for each quantity, derived ones included."""

    model: Model
    values: Floats
    information: Floats
    normal_noise: bool = True  # Under any other, the SDs here are only those that normal noise would give.
    no_bound: str = ""  # Why there is none, if the cause lies in the study rather than in the values.
    n: int = 0
    missing: float = 0.0
    identification: Identification | None = None  # Only a theory without values has none.
    estimated: bool = False  # Whether the values are a fit to data, so that their last digits mean nothing.

    @classmethod
    def at(
        cls,
        model: Model,
        values: Floats | None,
        n: int,
        missing: float = 0.0,
        normal_noise: bool = True,
        no_bound: str = "",
        gaps: Bools | None = None,
        identification: Identification | None = None,
    ) -> "Theory":
        """Without `values` there is no theory, and every result is NaN.

        With `no_bound`, they are one truth among many, and all that they can show is a flat direction. `gaps` marks
        values that every series lacks. An `identification` that is known to hold at this n saves finding it again.
        """
        k, quantities = len(model.parameters), model.quantities
        none = cls(model, np.full(len(quantities.names), np.nan), np.full((k, k), np.nan), normal_noise, no_bound)
        if values is None or not np.isfinite(values[:k]).all():
            return none
        identification = identification or identify(model, values[:k], n, gaps)
        if no_bound and not identification.flat:
            return none
        with np.errstate(all="ignore"):
            information = model.information(values[:k], n, missing)
        return cls(model, quantities.at(values[:k]), information, normal_noise, no_bound, n, missing, identification)

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.quantities.names

    @property
    def parameters(self) -> Floats:
        """The values without the derived ones."""
        return self.values[: len(self.information)]

    @cached_property
    def judged(self) -> Ints:
        return np.array([self.model.parameters.index(name) for name in self.model.judged])

    # What the likelihood shows.

    @property
    def unidentified(self) -> bool:
        """Whether the likelihood is constant along some curve through the truth."""
        return bool(self.identification and self.identification.flat)

    @property
    def singular(self) -> bool:
        """Whether the information is, with or without such a curve."""
        return bool(self.identification and (self.identification.flat or self.identification.singular))

    @cached_property
    def lost(self) -> Bools:
        """The quantities that change along those curves."""
        if not (self.identification and self.identification.flat):
            return np.zeros(len(self.names), dtype=bool)
        return np.asarray(self._changed(self.identification.flat_points).any(axis=0))

    @cached_property
    def lost_at_any_n(self) -> Bools:
        if not (self.identification and self.identification.lost_at_any_n.any()):
            return np.zeros(len(self.names), dtype=bool)
        assert self.identification.larger
        return self.lost & self._changed(self.identification.larger.flat_points).any(axis=0)

    @cached_property
    def irregular(self) -> Bools:
        """The quantities that a singular information leaves without a bound, although the data determine them."""
        if not (self.identification and self.identification.singular):
            return np.zeros(len(self.names), dtype=bool)
        moving = self.identification.moving_along(self.identification.singular)
        return np.isnan(self.model.quantities.at(np.where(moving, np.nan, self.parameters))) & ~self.lost

    @property
    def equivalents(self) -> Floats:
        """Separate points (., k) with the same distribution. A model that has some is identified only locally."""
        return self.identification.equivalents if self.identification else np.empty((0, len(self.information)))

    @cached_property
    def equivalent_values(self) -> Floats:
        """Each quantity's value at the nearest of those points that changes it; NaN if none does."""
        out = np.full(len(self.names), np.nan)
        if not len(points := self.equivalents[::-1]):
            return out
        for values, changed in zip(self.model.quantities.at(points), self._changed(points), strict=True):
            out = np.where(changed, values, out)
        return out

    @cached_property
    def on_boundary(self) -> bool:
        if not self.identification:
            return False
        space = self.model.space
        box = self.model.box(self.parameters[: len(space.coordinates)])
        on_an_end = np.isclose(box, space.ends, rtol=ON_EDGE, atol=0.0)  # Even one that the likelihood goes on past.
        return self.identification.on_edge or bool(on_an_end.any())

    def _changed(self, points: Floats) -> Bools:
        """Which quantities (., all) differ from the truth at points (., k), by more than the error of those points."""
        assert self.identification
        k, moves = len(self.information), points - self.parameters
        derived, truths = self.model.quantities.at(points)[:, k:], self.values[k:]
        errors = self.identification.precision * (np.abs(moves) + self.identification.sizes * (moves != 0))
        allowed = errors @ np.nan_to_num(np.abs(self._slopes[k:])).T + self.identification.precision * np.abs(truths)
        return np.hstack([moves != 0, ~(np.abs(derived - truths) <= allowed) & ~np.isnan(truths)])

    # What the information adds.

    @property
    def exists(self) -> bool:
        """Whether the information could be computed and inverted, in all the directions that have any."""
        return self._root is not None

    @cached_property
    def covariance(self) -> Floats:
        """The Cramér-Rao bound. A quantity that is `lost` or `irregular` has none, and gets NaN."""
        if self._root is None or self.no_bound:
            return np.full((len(self.names), len(self.names)), np.nan)
        root = np.where((self.lost | self.irregular)[:, None], np.nan, self._slopes @ self._root)
        return root @ root.T

    @property
    def sd(self) -> Floats:
        """Infinite for a quantity that the data cannot determine."""
        return np.where(self.lost, np.inf, np.sqrt(np.diag(self.covariance)))

    @cached_property
    def sd_knowing(self) -> Floats:
        """Row i has each quantity's SD if parameter i were known. Its own is infinite, so that it is never chosen."""
        rest = 1 - np.nan_to_num(correlation(self.covariance)[: len(self.information)]) ** 2
        with np.errstate(invalid="ignore"):
            out = self.sd * np.sqrt(rest)
        np.fill_diagonal(out, np.inf)
        return out

    @cached_property
    def flat_directions(self) -> Floats:
        """Columns (quantities, .) that span the tangents of the flat curves."""
        assert self.identification
        scaled = self.identification.tangents(self.identification.flat) / self._unit[:, None]
        return np.nan_to_num(self._slopes) @ (np.linalg.qr(scaled)[0] * self._unit[:, None]) * self.lost[:, None]

    @cached_property
    def correlation(self) -> Floats:
        """For parameters on a flat direction, the limit as the information along it goes to zero."""
        if not self.unidentified:
            return correlation(self.covariance)
        on_flat = correlation(self.flat_directions @ self.flat_directions.T)
        return np.where(np.outer(self.lost, self.lost), on_flat, correlation(self.covariance))

    @cached_property
    def closest_pair(self) -> tuple[int, int] | None:
        """The two judged parameters that are most strongly correlated, those of the weakest direction among equals."""
        among = np.flatnonzero(self.lost[: len(self.information)]) if self.unidentified else self.judged
        weight = np.abs(self._weakest)
        pairs = [(int(i), int(j)) for i in among for j in among if i < j and np.isfinite(self.correlation[i, j])]
        return max(
            pairs,
            key=lambda p: (round(abs(float(self.correlation[p])), 6), round(weight[p[0]] * weight[p[1]], 6)),
            default=None,
        )

    @property
    def max_correlation(self) -> float:
        if self.unidentified:
            return 1.0
        if self.closest_pair:
            return abs(float(self.correlation[self.closest_pair]))
        return 0.0 if self.exists and not self.singular else math.nan

    @property
    def collinearity(self) -> float:
        """Brun, Reichert and Künsch's (2001) index: 1 for orthogonal parameters, infinite for a singular matrix."""
        if self.singular:
            return math.inf
        return math.nan if self._root is None else float(np.linalg.norm(self._root / self._unit[:, None], 2))

    @property
    def weakest_direction(self) -> Floats:
        """The change in the parameters that the data notice least, scaled so that its leading part is 1."""
        direction = np.where(np.abs(self._weakest) <= 0.05, 0.0, self._weakest * self._unit)
        return direction / direction[np.argmax(np.abs(self._weakest).round(6))] + 0.0

    @cached_property
    def _weakest(self) -> Floats:
        """That direction, as a vector of length 1 in the parameters' units."""
        if self.identification and self.singular:
            directions = self.identification.flat or self.identification.singular
            vector = self.identification.tangents(directions)[:, 0] / self._unit
            return vector / np.linalg.norm(vector)
        if self._root is None:
            return np.full(len(self.information), np.nan)
        return np.linalg.svd(self._root / self._unit[:, None])[0][:, 0]

    @cached_property
    def _unit(self) -> Floats:
        """Each parameter's SD if all the others were known."""
        diagonal = np.diag(self.information)
        return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))

    @cached_property
    def _slopes(self) -> Floats:
        """The quantities' derivatives by the parameters."""
        slopes = np.vstack([np.eye(len(self.information)), self.model.quantities.slopes(self.parameters)])
        return np.where(np.isfinite(self.values[:, None] + slopes), slopes, np.nan)

    @cached_property
    def _root(self) -> Floats | None:
        """R (k, .), where R R' is the inverse information with the pivots of any flat or singular directions held."""
        if not self.identification or self.identification.lacks_digits:
            return None
        pivots = [each.pivot for each in self.identification.flat + self.identification.singular]
        axes = np.delete(np.eye(len(self.information)), pivots, axis=1)
        along: Floats | None = np.delete(np.delete(self.information, pivots, axis=0), pivots, axis=1)
        for turn in range(3):
            assert along is not None
            if not (np.isfinite(along).all() and (np.diag(along) > 0).all()):
                return None
            sizes = np.sqrt(np.diag(along))
            eigenvalues, vectors = np.linalg.eigh(along / np.outer(sizes, sizes))
            axes, least = axes / sizes @ vectors, eigenvalues.min(initial=1.0)
            if least > BADLY_SCALED or turn == 2:
                break
            with np.errstate(all="ignore"):
                if (along := self.model.information_along(self.parameters, self.n, self.missing, axes)) is None:
                    break
        return axes / np.sqrt(eigenvalues) if least > NO_DIGITS else None


def n_needed(model: Model, theory: Theory, sds: Mapping[int, float]) -> dict[int, int | None]:
    """For each of some quantities, the least n at which its bound is at most the SD given; None if there is none.

    `theory` is at some n of the study, and `model` is its model before being placed at that length.
    """
    wanted = np.array([sds.get(j, np.nan) for j in range(len(model.quantities.names))])
    # A flat direction that a longer series would end has to be followed anew at each n.
    lasting = None if (theory.lost & ~theory.lost_at_any_n).any() else theory.identification

    @cache
    def surplus(size: int) -> Floats:
        there = Theory.at(model.for_length(size), theory.parameters, size, theory.missing, identification=lasting)
        with np.errstate(divide="ignore"):
            return (there.sd / wanted) ** -2.0 - 1

    def search(j: int) -> int | None:
        low, high = model.min_observations - 1, theory.n
        if theory.lost[j] and theory.identification and theory.identification.larger:
            low, high = high, theory.identification.larger.n
        while not surplus(high)[j] >= 0:  # The information may level off, or not exist.
            longer = largest(high, 4 * high, lambda size: not np.isnan(surplus(size)[j]))  # The inputs may end.
            has_grown = surplus(longer)[j] >= 0 or surplus(longer)[j] + 1 > 1.02 * (surplus(high)[j] + 1)
            if high > MAX_N or not has_grown:
                return None
            low, high = high, longer
        # Information is usually linear in n, so that interpolation ends in two steps. Halving is the safeguard.
        for step in count():
            if high - low <= 1 or (step > 3 and high - low < 0.002 * high):
                break
            below = surplus(low)[j] if low >= model.min_observations else -1.0
            share = below / (below - surplus(high)[j]) if below < 0 and step % 4 < 3 else 0.5
            middle = min(max(math.ceil(low + share * (high - low)), low + 1), high - 1)
            low, high = (low, middle) if surplus(middle)[j] >= 0 else (middle, high)
        return high

    return {j: search(j) for j in sds}
