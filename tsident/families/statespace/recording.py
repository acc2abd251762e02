"""Values that are known only to an interval: rounded, beyond a limit, or listed with both their ends.

A series still holds one number at each time. That number and the rule of recording give the interval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.validation import Listed, Number, Section

ROUNDING = 1e-9  # A value within this share of a limit is on it.
Ends = Annotated[tuple[Number | None, ...], Listed]


@dataclass(frozen=True)
class Rule:
    """At each of n times, a value is rounded to its centre plus a multiple of its width, if not 0, and clipped."""

    widths: Floats
    centres: Floats
    below: Floats
    above: Floats

    def record(self, true: Floats) -> Floats:
        """Of true values (..., n)."""
        return np.clip(self._to_grid(true, np.round), self.below, self.above)

    def ends(self, recorded: Floats) -> tuple[Floats, Floats]:
        """The interval that each of the values (..., n) stands for."""
        with np.errstate(invalid="ignore"):
            below, above = self.below + ROUNDING * np.abs(self.below), self.above - ROUNDING * np.abs(self.above)
            highest, lowest = self._to_grid(below, np.floor), self._to_grid(above, np.ceil)
        is_below, is_above, half = recorded <= below, recorded >= above, self.widths / 2
        lower = np.where(is_below, -np.inf, np.where(is_above, lowest, recorded) - half)
        return lower, np.where(is_above, np.inf, np.where(is_below, highest, recorded) + half)

    def _to_grid(self, values: Floats, to_whole: Callable[[Floats], Floats]) -> Floats:
        widths = np.where(self.widths > 0, self.widths, 1.0)
        rounded = self.centres + widths * to_whole((values - self.centres) / widths)
        return np.where(self.widths > 0, rounded, values)


class Recorded(Section):
    round: Number | None = Field(None, gt=0, description="The width that values are rounded to a multiple of.")
    below: Number | None = Field(None, description="Values at or under this limit are known only to be so.")
    above: Number | None = Field(None, description="Values at or over this limit are known only to be so.")
    lower: Ends = Field((), description="Each value's lower end, or null for none. A case study reads these.")
    upper: Ends = Field((), description="Each value's upper end, or null for none.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        by_rule = any(value is not None for value in (self.round, self.below, self.above))
        if by_rule == bool(self.lower or self.upper):
            raise ValueError("give round, below or above, as in {round: 1}; or else both lower and upper")
        if self.below is not None and self.above is not None and self.below >= self.above:
            raise KeyedError("below", f"below must be under above, which is {self.above:g}.")
        if len(self.lower) != len(self.upper):
            raise KeyedError("upper", f"there are {len(self.lower):,} lower ends and {len(self.upper):,} upper ones.")
        for i, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            if lower is not None and upper is not None and lower > upper:
                raise KeyedError(("lower", i), f"the lower end, {lower:g}, is over the upper, {upper:g}. Swap them.")
        return self

    def __str__(self) -> str:
        said = {
            "rounded to a multiple of {:g}": self.round,
            "censored below {:g}": self.below,
            "censored above {:g}": self.above,
        }
        return ", ".join(text.format(value) for text, value in said.items() if value is not None) or "as intervals"

    def rule(self, n: int) -> Rule:
        if self.lower:
            return self._listed_rule(n)
        below, above = -np.inf if self.below is None else self.below, np.inf if self.above is None else self.above
        return Rule(*(np.full(n, value) for value in (self.round or 0.0, 0.0, below, above)))

    def _listed_rule(self, n: int) -> Rule:
        """Each time keeps its own interval's width or limit. Times past the list are exact."""
        lower, upper = np.full((2, n), np.nan)
        lower[: len(self.lower)], upper[: len(self.upper)] = self.lower[:n], self.upper[:n]
        widths, centres = np.nan_to_num(upper - lower), np.nan_to_num((upper + lower) / 2)
        exact = lower == upper
        below = _limits(np.where(np.isnan(lower), upper, np.nan), lower, exact)
        above = -_limits(np.where(np.isnan(upper), -lower, np.nan), -upper, exact)
        return Rule(widths, centres, below, above)


def _limits(limits: Floats, values: Floats, exact: np.ndarray) -> Floats:
    """Lower limits, which are NaN at most times. If there is only one, it held at the exact values above it too."""
    distinct = np.unique(limits[~np.isnan(limits)])
    if len(distinct) == 1:
        limits = np.where(exact & (values > distinct[0] + 2 * ROUNDING * abs(distinct[0])), distinct[0], limits)
    return np.where(np.isnan(limits), -np.inf, limits)
