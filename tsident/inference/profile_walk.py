"""Finding one limit of a profile interval: walk out from a maximum until the limit is bracketed, then close in.

The *root deviance* of a value is the square root of twice the log-likelihood that is lost by holding it. The limit
is where that equals the normal quantile z. It is nearly linear in the value, so interpolation closes in quickly.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.climbing import AT_EDGE
from tsident.inference.penalised import Holder

MAX_TURNS = 40
FIRST_STRIDE, GROWTH = 0.7, 1.25  # In standard deviations, and from one turn to the next.
LEAST_SHARE = 0.1  # An interpolation keeps this share of the bracket from either end, so that it always shrinks.
CLOSE = 0.01  # In root deviance, or in standard deviations: near enough to interpolate for the last time.
# On an edge the gradient vanishes, so the first, gentle pulls can stall there although the way is open.
GENTLE_TURNS = 2
STUCK = 0.01  # After those, a value that follows the pull by less than this share is against a wall.
# In a corner the curvature can be vastly greater than along the profile. So where a value follows the pull by this
# share, and the root deviance grows by less than this, its scale is multiplied by this.
FOLLOWING, CHEAP, WIDENING = 0.5, 0.1, 4.0
# A profile whose root deviance is under this, so many of the longest strides out, is exactly flat. To follow it further
# would find only where the searches give out.
LEVEL, ENDLESS = 0.05, 100


@dataclass
class BracketEnd:
    """One end of each of B brackets. NaN stands for an end not yet found."""

    centre: Floats  # (B,): where the penalty was centred
    value: Floats  # (B,): the value that the search reached
    excess: Floats  # (B,): its root deviance less z, which is negative inside the interval

    def only(self, some: Ints | Bools) -> Self:
        return type(self)(self.centre[some], self.value[some], self.excess[some])

    def place(self, some: Ints, other: "BracketEnd") -> None:
        for field in fields(self):
            getattr(self, field.name)[some] = getattr(other, field.name)


def walk(holder: Holder, free: Floats, sd: Floats, longest: Floats, top: Floats, z: float) -> tuple[Floats, Floats]:
    """The limits (B,) that walks from the accepted points `free` (B, k) find, and the points (B, k) where they end.

    A limit is infinite where the profile never falls so far.
    The sign of `sd` (B,) is the direction, and its size, which may grow to `longest`, the scale of the strides.
    `top` (B,) is the highest log-likelihood of each walk's series.
    """
    start = holder.at(free)
    value = start.reached[:, 0]
    inner = BracketEnd(value.copy(), value.copy(), _root_deviance(top, start.height) - z)
    outer = BracketEnd(*np.full((3, len(free)), np.nan))
    limits, free, sd = np.copysign(np.inf, sd), free.copy(), sd.copy()
    ends = free.copy()

    on = np.arange(len(free))  # The walks that have not ended.
    for turn in range(MAX_TURNS):
        if not len(on):
            break
        walkers, before = holder.only(on), inner.only(on)
        outward = np.isnan(outer.centre[on])
        stride = np.where(outward, FIRST_STRIDE * GROWTH**turn * sd[on], _closing_stride(before, outer.only(on)))
        centre = before.centre + stride
        held = walkers.pull(free[on], centre[:, None], sd[on, None])
        # A point that cannot be scored counts as well outside.
        new = BracketEnd(centre, held.reached[:, 0], np.nan_to_num(_root_deviance(top[on], held.height), nan=2 * z) - z)
        inside = new.excess < 0

        followed = (new.value - before.value) / stride
        walled = outward & inside & (turn >= GENTLE_TURNS) & (followed < STUCK)
        cheap = on[outward & inside & (followed > FOLLOWING) & (new.excess < before.excess + CHEAP)]
        sd[cheap] = np.clip(WIDENING * sd[cheap], -longest[cheap], longest[cheap])

        inner.place(on[inside], new.only(inside))
        outer.place(on[~inside], new.only(~inside))
        free[on[inside]] = held.free[inside]
        ends[on] = np.where(np.abs(new.excess[:, None]) < CLOSE, held.free, free[on])

        crossing = _crossing(inner.only(on), outer.only(on))
        limits[on] = np.where(np.isnan(crossing), limits[on], crossing)
        limits[on[walled]] = _on_the_wall(walkers, held.free)[walled]
        narrow = np.abs(outer.centre[on] - inner.centre[on]) < CLOSE * np.abs(sd[on])
        found = np.isfinite(crossing) & (narrow | (np.abs(new.excess) < CLOSE))
        endless = outward & (new.excess + z < LEVEL) & (np.abs(new.value - value[on]) > ENDLESS * longest[on])
        on = on[~(walled | found | endless)]
    return limits, ends


def _root_deviance(top: Floats, height: Floats) -> Floats:
    return np.sqrt(2 * np.maximum(top - height, 0))


def _closing_stride(inner: BracketEnd, outer: BracketEnd) -> Floats:
    """From the inner end's centre to the one that should reach the limit."""
    share = np.clip(inner.excess / (inner.excess - outer.excess), LEAST_SHARE, 1 - LEAST_SHARE)
    return share * (outer.centre - inner.centre)


def _crossing(inner: BracketEnd, outer: BracketEnd) -> Floats:
    """The value at which the line between the two ends has no excess."""
    return inner.value + (outer.value - inner.value) * inner.excess / (inner.excess - outer.excess)


def _on_the_wall(holder: Holder, free: Floats) -> Floats:
    """The held values (B,) on the edges beside `free`. A climb stops just short, and 1e-9 would not cover zero."""
    space = holder.likelihood.space
    touching = np.where(space.near_edge(free, AT_EDGE), space.edge(free), free)
    return holder.held(space.constrain(touching)[None])[0, :, 0]
