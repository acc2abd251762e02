"""A box of coordinates, and the map onto it from free numbers.

A bounded coordinate is a sine-like wave of its free number, and a non-negative one is a square. Unlike a logit or a
logarithm, these reach their edge, so a maximum on the boundary is an ordinary stationary point that a climb can end on.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats

EDGE = 1.5  # The free number at which a bounded coordinate reaches its edge.


class Coordinate(Protocol):
    def constrain(self, free: Floats) -> Floats: ...

    def release(self, box: Floats) -> Floats:
        """The inverse of `constrain`, onto the principal range."""

    def slope(self, free: Floats) -> Floats:
        """The derivative of `constrain` on the principal range, and zero outside it."""

    def edge(self, free: Floats) -> Floats:
        """The free number of the nearest edge; NaN if there is none."""


@dataclass(frozen=True)
class Real:
    def constrain(self, free: Floats) -> Floats:
        return free

    def release(self, box: Floats) -> Floats:
        return box

    def slope(self, free: Floats) -> Floats:
        return np.ones_like(free)

    def edge(self, free: Floats) -> Floats:
        return np.full_like(free, np.nan)


@dataclass(frozen=True)
class Positive(Real):
    """A scale that is never zero."""

    def constrain(self, free: Floats) -> Floats:
        return np.exp(free)

    def release(self, box: Floats) -> Floats:
        return np.log(box)

    def slope(self, free: Floats) -> Floats:
        return np.exp(free)


@dataclass(frozen=True)
class Wide(Real):
    """A number of either sign that is probably about 1 in size. Far out, it moves as an exponential."""

    def constrain(self, free: Floats) -> Floats:
        return np.sinh(free)

    def release(self, box: Floats) -> Floats:
        return np.arcsinh(box)

    def slope(self, free: Floats) -> Floats:
        return np.cosh(free)


@dataclass(frozen=True)
class NonNegative:
    """A variance that may be estimated at zero."""

    def constrain(self, free: Floats) -> Floats:
        return free * free

    def release(self, box: Floats) -> Floats:
        return np.sqrt(box)

    def slope(self, free: Floats) -> Floats:
        return np.maximum(2 * free, 0.0)

    def edge(self, free: Floats) -> Floats:
        return np.zeros_like(free)


@dataclass(frozen=True)
class Variance:
    """A variance that moves as a square below `knee`, so that it can reach zero, and as an exponential above it.

    One model's variances differ by many powers of ten. With the knee at the least variance that the data could
    detect, all are on one footing, and a small one is not mistaken for a point on the edge.
    """

    knee: float

    def constrain(self, free: Floats) -> Floats:
        return self.knee * np.sinh(free) ** 2

    def release(self, box: Floats) -> Floats:
        return np.arcsinh(np.sqrt(box / self.knee))

    def slope(self, free: Floats) -> Floats:
        return np.maximum(self.knee * np.sinh(2 * free), 0.0)

    def edge(self, free: Floats) -> Floats:
        return np.zeros_like(free)


@dataclass(frozen=True)
class Deviation(Variance):
    """The square root of such a variance. Only its square counts, so the corner at zero does no harm."""

    def constrain(self, free: Floats) -> Floats:
        return math.sqrt(self.knee) * np.abs(np.sinh(free))

    def release(self, box: Floats) -> Floats:
        return np.arcsinh(np.where(box < 0, np.nan, box) / math.sqrt(self.knee))

    def slope(self, free: Floats) -> Floats:
        return np.where(free > 0, math.sqrt(self.knee) * np.cosh(free), 0.0)


@dataclass(frozen=True)
class Bounded:
    """A closed interval.

    `mirrored` says that the likelihood goes on smoothly past the edge, as it does where an MA root crosses the unit
    circle. A maximum there still has a curvature, and so a standard error.
    """

    lower: float
    upper: float
    mirrored: bool = False

    @property
    def middle(self) -> float:
        return (self.upper + self.lower) / 2

    @property
    def radius(self) -> float:
        return (self.upper - self.lower) / 2

    def constrain(self, free: Floats) -> Floats:
        return Space((self,)).constrain(free[..., None])[..., 0]

    def release(self, box: Floats) -> Floats:
        share = np.clip((box - self.middle) / self.radius, -1.0, 1.0)
        return EDGE * np.where(np.abs(share) == 1, share, 2 * np.sin(np.arcsin(share) / 3))

    def slope(self, free: Floats) -> Floats:
        return self.radius * np.maximum(1 - (free / EDGE) ** 2, 0.0)

    def edge(self, free: Floats) -> Floats:
        return np.copysign(EDGE, free)


@dataclass(frozen=True)
class Space:
    """Coordinates side by side. Arrays end in an axis of coordinates, of which they may hold only the first few."""

    coordinates: tuple[Coordinate, ...]

    def constrain(self, free: Floats) -> Floats:
        middles, radii, others = self._layout
        flat = free.reshape(math.prod(free.shape[:-1]), free.shape[-1])
        out = kernels.folding.fold_onto(flat, middles, radii)
        for j in others:
            if j < flat.shape[1]:
                out[:, j] = self.coordinates[j].constrain(flat[:, j])
        return out.reshape(free.shape)

    def release(self, box: Floats) -> Floats:
        return self._each("release", box)

    def fold(self, free: Floats) -> Floats:
        """The same points, by their free numbers in the principal range."""
        principal = self.slope(free) > 0
        if principal.all():
            return free
        return np.where(principal, free, self.release(self.constrain(free)))

    def edge(self, free: Floats) -> Floats:
        return self._each("edge", free)

    def near_edge(self, free: Floats, distance: float | Floats) -> Bools:
        return np.abs(free - self.edge(free)) <= distance

    def off_edges(self, free: Floats, distance: Floats | float) -> Floats:
        """Points of the principal range, moved at least `distance` inside: on an edge, no gradient leads away."""
        edge = self.edge(free)
        return np.where(np.abs(free - edge) < distance, np.where(edge > 0, edge - distance, edge + distance), free)

    def slope(self, free: Floats) -> Floats:
        return self._each("slope", free)

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The least and the greatest value (k,) of each coordinate."""
        lower, upper = np.array([_ends(each) for each in self.coordinates]).T
        return lower, upper

    def unfolded(self) -> "Space":
        """This space with its mirrored coordinates left to run past their edges."""
        return Space(tuple(Real() if getattr(c, "mirrored", False) else c for c in self.coordinates))

    @cached_property
    def _layout(self) -> tuple[Floats, Floats, list[int]]:
        """Every search step constrains its points, so all the bounded coordinates go through one compiled call."""
        middles, radii = np.array(
            [(c.middle, c.radius) if isinstance(c, Bounded) else (0.0, 0.0) for c in self.coordinates]
        ).T
        return (
            middles.copy(),
            radii.copy(),
            [j for j, c in enumerate(self.coordinates) if type(c) not in (Bounded, Real)],
        )

    def _each(self, method: str, points: Floats) -> Floats:
        out = np.empty(points.shape)
        for j in range(points.shape[-1]):
            out[..., j] = getattr(self.coordinates[j], method)(points[..., j])
        return out


def _ends(coordinate: Coordinate) -> tuple[float, float]:
    if isinstance(coordinate, Bounded):
        return coordinate.lower, coordinate.upper
    if isinstance(coordinate, Positive):
        return float(np.finfo(float).tiny), np.inf
    edge = coordinate.constrain(coordinate.edge(np.zeros(1)))[0]
    if np.isnan(edge):
        return -np.inf, np.inf
    return (edge, np.inf) if coordinate.constrain(np.ones(1))[0] > edge else (-np.inf, edge)
