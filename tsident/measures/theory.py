"""What the information matrix says, before any simulation: bounds, correlations and the weakest direction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.defaults import Twins
from tsident.inference.model import Model
from tsident.measures.moments import correlation

SINGULAR = 1e-11  # An eigenvalue of the information, scaled to a unit diagonal, that only rounding keeps from zero.
ON_FLAT = 1e-5  # The share of a quantity's slope along the flat directions that is more than rounding.
KNOWN = 1e30  # Times a parameter's own information: as good as knowing it.
NEARLY_FLAT = 1000  # A collinearity past which the points of one ridge could pass for separate ones.
SAME_VALUE = 1e-3  # The relative error to which a search finds a twin.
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

    @classmethod
    def at(
        cls,
        model: Model,
        values: Floats | None,
        n: int,
        missing: float = 0.0,
        normal_noise: bool = True,
        no_bound: str = "",
    ) -> "Theory":
        """Without `values` there is no theory, and every result is NaN.

        With `no_bound`, they are one truth among many, and all that they can show is a flat direction.
        """
        k, quantities = len(model.parameters), model.quantities
        none = cls(model, np.full(len(quantities.names), np.nan), np.full((k, k), np.nan), normal_noise, no_bound)
        if values is None or not np.isfinite(values[:k]).all():
            return none
        with np.errstate(all="ignore"):
            information = model.information(values[:k], n, missing)
        theory = cls(model, quantities.at(values[:k]), information, normal_noise, no_bound, n)
        return none if no_bound and not theory.singular else theory

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.quantities.names

    @property
    def parameters(self) -> Floats:
        """The values without the derived ones."""
        return self.values[: len(self.information)]

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.information).all())

    @property
    def singular(self) -> bool:
        return self.exists and bool(self._spectrum[0][0] < SINGULAR)

    @cached_property
    def twins(self) -> Twins | None:
        """Separate values with the same distribution. A model that has some is identified only locally."""
        if not self.collinearity < NEARLY_FLAT:
            return None
        return self.model.twins(self.parameters, self.n)

    @cached_property
    def twin_values(self) -> Floats:
        """Each quantity's value at some twin that changes it; NaN if none does."""
        out = np.full(len(self.names), np.nan)
        for twin in self.model.quantities.at(self.twins.values)[::-1] if self.twins else ():
            out = np.where(np.isclose(twin, self.values, rtol=SAME_VALUE, atol=0.0), out, twin)
        return out

    @cached_property
    def judged(self) -> Ints:
        return np.array([self.model.parameters.index(name) for name in self.model.judged])

    @cached_property
    def flat_directions(self) -> Floats:
        """Columns that span the directions along which the likelihood does not change, in scaled units."""
        eigenvalues, vectors = self._spectrum
        return self._slopes @ vectors[:, eigenvalues < SINGULAR]

    @cached_property
    def covariance(self) -> Floats:
        """The Cramér-Rao bound. A quantity that moves along a flat direction has none, and gets NaN."""
        if not self.exists or self.no_bound:
            return np.full((len(self.names), len(self.names)), np.nan)
        eigenvalues, vectors = self._spectrum
        informed = eigenvalues >= SINGULAR
        axes = self._slopes @ vectors[:, informed]
        unit = np.where(self.lost, np.nan, self.unit)
        return axes / eigenvalues[informed] @ axes.T * unit[:, None] * unit

    @property
    def lost(self) -> np.ndarray:
        if not self.exists:
            return np.zeros(len(self.names), dtype=bool)
        return np.linalg.norm(self.flat_directions, axis=1) > ON_FLAT

    @property
    def sd(self) -> Floats:
        """Infinite for a parameter that the data cannot determine."""
        return np.where(self.lost, np.inf, np.sqrt(np.diag(self.covariance)))

    @cached_property
    def sd_knowing(self) -> Floats:
        """Row i has each quantity's SD if parameter i were known. Its own is infinite, so that it is never chosen."""
        k = len(self.information)
        rest = 1 - np.nan_to_num(correlation(self.covariance)[:k]) ** 2
        with np.errstate(invalid="ignore"):
            out = self.sd * np.sqrt(rest)
        for i in np.flatnonzero(self.lost[:k]):
            # Cutting a parameter's ties to the others is the same, for them, as knowing it.
            cut = self.information.copy()
            cut[i, :] = cut[:, i] = 0.0
            cut[i, i] = KNOWN / self.unit[i] ** 2
            out[i] = replace(self, information=cut).sd
        np.fill_diagonal(out, np.inf)
        return out

    @cached_property
    def correlation(self) -> Floats:
        """For parameters on a flat direction, the limit as the information along it goes to zero."""
        if not self.singular:
            return correlation(self.covariance)
        flat = self.flat_directions * self.lost[:, None]
        return np.where(np.outer(self.lost, self.lost), correlation(flat @ flat.T), correlation(self.covariance))

    @cached_property
    def closest_pair(self) -> tuple[int, int] | None:
        """The two judged parameters that are most strongly correlated, those of the weakest direction among equals."""
        if not self.exists:
            return None
        among = np.flatnonzero(self.lost[: len(self.information)]) if self.singular else self.judged
        weight = np.abs(self._spectrum[1][:, 0])
        pairs = [(int(i), int(j)) for i in among for j in among if i < j and np.isfinite(self.correlation[i, j])]
        return max(
            pairs,
            key=lambda p: (round(abs(float(self.correlation[p])), 6), round(weight[p[0]] * weight[p[1]], 6)),
            default=None,
        )

    @property
    def max_correlation(self) -> float:
        if self.singular:
            return 1.0
        return (
            abs(float(self.correlation[self.closest_pair])) if self.closest_pair else 0.0 if self.exists else math.nan
        )

    @property
    def collinearity(self) -> float:
        """Brun, Reichert and Künsch's (2001) index: 1 for orthogonal parameters, infinite for a singular matrix."""
        return math.nan if not self.exists else math.inf if self.singular else float(self._spectrum[0][0] ** -0.5)

    @property
    def weakest_direction(self) -> Floats:
        """The change in the parameters that the data notice least, scaled so that its leading part is 1."""
        if not self.exists:
            return np.full(len(self.information), np.nan)
        vector = self._spectrum[1][:, 0]
        direction = np.where(np.abs(vector) > 0.05, vector * self._parameter_unit, 0.0)
        return direction / direction[np.argmax(np.abs(vector).round(6))] + 0.0

    @cached_property
    def unit(self) -> Floats:
        """Each parameter's SD if all the others were known, and how far that much of each moves a derived quantity."""
        return np.hypot.reduce(np.abs(self._unscaled_slopes), axis=1)

    @cached_property
    def _parameter_unit(self) -> Floats:
        diagonal = np.diag(self.information)
        return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))

    @cached_property
    def _unscaled_slopes(self) -> Floats:
        slopes = np.vstack([np.eye(len(self.information)), self.model.quantities.slopes(self.parameters)])
        return np.where(np.isfinite(self.values[:, None] + slopes), slopes, np.nan) * self._parameter_unit

    @cached_property
    def _slopes(self) -> Floats:
        """The quantities' derivatives by the parameters, with both in their units."""
        return self._unscaled_slopes / np.where(self.unit > 0, self.unit, 1.0)[:, None]

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.information * self._parameter_unit[:, None] * self._parameter_unit)


def n_needed(model: Model, values: Floats, n: int, missing: float, sds: Mapping[int, float]) -> dict[int, int | None]:
    """For each of some quantities, the least n at which its bound is at most the SD given; None if there is none."""
    wanted = np.array([sds.get(j, np.nan) for j in range(len(model.quantities.names))])

    @cache
    def surplus(size: int) -> Floats:
        with np.errstate(divide="ignore"):
            return (Theory.at(model.for_length(size), values, size, missing).sd / wanted) ** -2.0 - 1

    def search(j: int) -> int | None:
        low, high = model.min_observations - 1, n
        while not surplus(high)[j] >= 0:  # The information may level off, or not exist.
            if high > MAX_N or not surplus(4 * high)[j] + 1 > 1.02 * (surplus(high)[j] + 1):
                return None
            low, high = high, 4 * high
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
