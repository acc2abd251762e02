"""The part of a model's space in which some values are held, and coordinates for it.

A family's box coordinates fall into groups that decide their own values and no others: one for each polynomial, say.
A group with nothing held keeps its coordinates. In a group with something held they no longer serve, since moving one
would move the held value too. There the free values themselves are the coordinates, and the family's ranges become a
wall that a point can be outside of.
"""

from collections.abc import Callable

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.numerics.derivatives import jacobian
from tsident.numerics.optimise import maximise
from tsident.numerics.space import Bounded, Coordinate, NonNegative, Real, Space

Map = Callable[[Floats], Floats]

CLEAR_OF_EDGES = 0.1  # In free numbers: how far inside a search for an admissible point begins.


class Slice:
    """The family's own box is called *whole*. `held_values` are always (..., h), in the order of the coordinates."""

    def __init__(self, whole: Space, values: Map, box: Map, held: Bools) -> None:
        self.whole, self._values, self._box = whole, values, box
        self.held, self.free = held, ~held
        # A point near the middle of every range, at which no derivative is zero by coincidence.
        self.ordinary = whole.constrain(np.linspace(0.005, 0.01, len(held)))
        self._ordinary_values = values(self.ordinary)

        same_group = _groups(jacobian(values, self.ordinary[None])[0] != 0)
        self.touched: Bools = np.asarray(same_group[held].any(axis=0))
        is_own_value = (same_group.sum(axis=0) == 1) & (self._ordinary_values == self.ordinary)
        self.converted = self.touched & ~is_own_value

        ranges = [_value_range(c) if touched else c for c, touched in zip(whole.coordinates, self.touched, strict=True)]
        self.space = Space(tuple(each for each, free in zip(ranges, self.free, strict=True) if free))
        self.lower, self.upper = whole.ends

    def to_whole(self, box: Floats, held_values: Floats) -> Floats:
        """The whole box (..., k) of points (..., f), which may give only their first few coordinates."""
        mixed = self._filled(box)
        mixed[..., self.held] = held_values
        if self.converted.any():
            values = np.where(self.converted, mixed, self._ordinary_values)
            mixed = np.where(self.converted, self._box(values), mixed)
        return mixed

    def from_whole(self, whole: Floats) -> Floats:
        """The points (..., f) with the same free values as these (..., k)."""
        return np.where(self.converted, self._values(whole), whole)[..., self.free]

    def values(self, box: Floats) -> Floats:
        mixed = self._filled(box)
        kept = self._values(np.where(self.touched, self.ordinary, mixed))
        return np.where(self.touched, mixed, kept)[..., self.free]

    def box(self, values: Floats) -> Floats:
        mixed = self._filled(values)
        kept = self._box(np.where(self.touched, self._ordinary_values, mixed))
        return np.where(self.touched, mixed, kept)[..., self.free]

    def beyond(self, whole: Floats) -> Floats:
        """How far each coordinate of whole boxes (..., k) is outside its range, with its sign; 0 inside."""
        return np.where(self.touched, whole - np.clip(whole, self.lower, self.upper), 0.0)

    def admits(self, box: Floats, held_values: Floats) -> Bools:
        return (self.beyond(self.to_whole(box, held_values)) == 0).all(axis=-1)

    def admissible_near(self, whole: Floats, held_values: Floats) -> Floats:
        """Points (B, f) near whole boxes (B, k) that have other held values. NaN where there is none."""
        box = self.from_whole(whole)
        outside = np.flatnonzero(~self.admits(box, held_values))
        if not len(outside):
            return box

        # Every whole box is admissible, so move among those until the held values are right.
        def closeness(points: Floats, rows: Ints) -> Floats:
            reached = self._values(self.whole.constrain(points))[..., self.held]
            return -(((reached - held_values[rows]) / np.maximum(np.abs(held_values[rows]), 1.0)) ** 2).sum(axis=2)

        starts = self.whole.off_edges(self.whole.release(whole[outside]), CLEAR_OF_EDGES)
        box[outside] = self.from_whole(self.whole.constrain(maximise(closeness, starts, outside).points))
        return np.where(self.admits(box, held_values)[:, None], box, np.nan)

    def _filled(self, points: Floats) -> Floats:
        out = np.broadcast_to(self.ordinary, (*points.shape[:-1], len(self.free))).copy()
        out[..., np.flatnonzero(self.free)[: points.shape[-1]]] = points
        return out


def _groups(depends: Bools) -> Bools:
    """Which pairs (k, k) are linked, however indirectly, given which values depend on which coordinates."""
    linked = depends | depends.T | np.eye(len(depends), dtype=bool)
    while not ((wider := linked @ linked) == linked).all():
        linked = wider
    return linked


def _value_range(coordinate: Coordinate) -> Coordinate:
    """What can be said of a value alone. A share from 0 makes one that can be 0, which a search must reach."""
    if isinstance(coordinate, Bounded):
        return NonNegative() if coordinate.lower == 0 else Real()
    return coordinate
