"""What the information matrix says, before any simulation: bounds, correlations and the weakest direction."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.inference.model import Model
from tsident.measures.tally import correlation

SINGULAR = 1e-11  # An eigenvalue of the information, scaled to a unit diagonal, that only rounding keeps from zero.
MAX_N = 10**15


@dataclass(frozen=True, eq=False)
class Theory:
    model: Model
    values: Floats
    information: Floats
    normal_noise: bool = True  # Under any other, the SDs here are only those that normal noise would give.

    @classmethod
    def at(
        cls, model: Model, values: Floats | None, n: int, missing: float = 0.0, normal_noise: bool = True
    ) -> "Theory":
        """Without `values` there is no theory, and every result is NaN."""
        k = len(model.parameters)
        if values is None or not np.isfinite(values).all():
            return cls(model, np.full(k, np.nan), np.full((k, k), np.nan), normal_noise)
        with np.errstate(all="ignore"):
            return cls(model, values, model.information(values, n, missing), normal_noise)

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.parameters

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.information).all())

    @property
    def singular(self) -> bool:
        return self.exists and bool(self._spectrum[0][0] < SINGULAR)

    @cached_property
    def judged(self) -> Ints:
        return np.array([self.model.parameters.index(name) for name in self.model.judged])

    @cached_property
    def flat_directions(self) -> Floats:
        """Columns (k, m) that span the directions along which the likelihood does not change, in scaled units."""
        eigenvalues, vectors = self._spectrum
        return vectors[:, eigenvalues < SINGULAR]

    @cached_property
    def covariance(self) -> Floats:
        """The Cramér-Rao bound. A parameter that moves along a flat direction has none, and gets NaN."""
        if not self.exists:
            return np.full_like(self.information, np.nan)
        eigenvalues, vectors = self._spectrum
        informed = eigenvalues >= SINGULAR
        scaled = vectors[:, informed] / eigenvalues[informed] @ vectors[:, informed].T
        unit = np.where(self.lost, np.nan, self.unit)
        return scaled * unit[:, None] * unit

    @property
    def lost(self) -> np.ndarray:
        return np.linalg.norm(self.flat_directions, axis=1) > 1e-5

    @property
    def sd(self) -> Floats:
        """Infinite for a parameter that the data cannot determine."""
        return np.where(self.exists and self.lost, np.inf, np.sqrt(np.diag(self.covariance)))

    @cached_property
    def sd_knowing(self) -> Floats:
        """Row i has each parameter's SD if parameter i were known. Its own is infinite, so that it is never chosen."""
        rest = 1 - np.nan_to_num(correlation(self.covariance)) ** 2
        with np.errstate(invalid="ignore"):
            out = self.sd * np.sqrt(rest)
        for i in np.flatnonzero(self.lost):
            # Cutting a parameter's ties to the others is the same, for them, as knowing it.
            cut = self.information.copy()
            cut[i, :] = cut[:, i] = 0.0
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
        among = np.flatnonzero(self.lost) if self.singular else self.judged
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
            return np.full(len(self.values), np.nan)
        vector = self._spectrum[1][:, 0]
        direction = np.where(np.abs(vector) > 0.05, vector * self.unit, 0.0)
        return direction / direction[np.argmax(np.abs(vector).round(6))] + 0.0

    @cached_property
    def unit(self) -> Floats:
        """Each parameter's SD if all the others were known."""
        diagonal = np.diag(self.information)
        return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.information * self.unit[:, None] * self.unit)


def n_needed(model: Model, values: Floats, n: int, missing: float, sd: float) -> list[int | None]:
    """For each parameter, the least n at which its bound is at most `sd`; None if there is none."""

    @cache
    def surplus(size: int) -> Floats:
        return (Theory.at(model, values, size, missing).sd / sd) ** -2.0 - 1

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

    return [search(j) for j in range(len(values))]
