"""A box of coordinates, and the map onto it from free numbers.

A bounded coordinate is a sine of its free number and a non-negative one is a square. Unlike a logit or a logarithm,
these reach their edge, so that a maximum on the boundary is an ordinary stationary point which a climb can end on.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tsident.arrays import Bools, Floats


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
class Bounded:
    """A closed interval.

    `mirrored` says that the likelihood goes on smoothly past the edge, as it does where an MA root crosses the unit
    circle. A maximum there still has a curvature, and so a standard error.
    """

    lower: float
    upper: float
    mirrored: bool = False

    def constrain(self, free: Floats) -> Floats:
        return (self.upper + self.lower) / 2 + (self.upper - self.lower) / 2 * np.sin(free)

    def release(self, box: Floats) -> Floats:
        return np.arcsin(np.clip((2 * box - self.upper - self.lower) / (self.upper - self.lower), -1.0, 1.0))

    def slope(self, free: Floats) -> Floats:
        return np.where(np.abs(free) < np.pi / 2, (self.upper - self.lower) / 2 * np.cos(free), 0.0)

    def edge(self, free: Floats) -> Floats:
        return np.copysign(np.pi / 2, free)


@dataclass(frozen=True)
class Space:
    """Coordinates side by side. Arrays end in an axis of coordinates, of which they may hold only the first few."""

    coordinates: tuple[Coordinate, ...]

    def constrain(self, free: Floats) -> Floats:
        return self._each("constrain", free)

    def release(self, box: Floats) -> Floats:
        return self._each("release", box)

    def fold(self, free: Floats) -> Floats:
        """The same points, by their free numbers in the principal range."""
        return self.release(self.constrain(free))

    def edge(self, free: Floats) -> Floats:
        return self._each("edge", free)

    def near_edge(self, free: Floats, distance: float) -> Bools:
        return np.abs(free - self.edge(free)) <= distance

    def off_edges(self, free: Floats, distance: Floats | float) -> Floats:
        """Points of the principal range, moved at least `distance` inside: on an edge, no gradient leads away."""
        edge = self.edge(free)
        return np.where(np.abs(free - edge) < distance, np.where(edge > 0, edge - distance, edge + distance), free)

    def slope(self, free: Floats) -> Floats:
        return self._each("slope", free)

    def unfolded(self) -> "Space":
        """This space with its mirrored coordinates left to run past their edges."""
        return Space(tuple(Real() if getattr(c, "mirrored", False) else c for c in self.coordinates))

    def _each(self, method: str, points: Floats) -> Floats:
        out = np.empty(points.shape)
        for j in range(points.shape[-1]):
            out[..., j] = getattr(self.coordinates[j], method)(points[..., j])
        return out
