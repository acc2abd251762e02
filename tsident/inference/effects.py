"""Effects: a likelihood's last coordinates, if they only move the means, in proportion.

Given the other coordinates they are the coefficients of a generalised least-squares fit, so their estimates and their
covariance need no differences. That fit may be to other columns with the same span, which have *coefficients* of their
own: a linear map leads from those to the effects.
"""

from dataclasses import dataclass
from typing import Protocol

from tsident.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Conditional:
    """What the data say of e standardised effects, given the other coordinates. Each array is (B, e, e)."""

    by_coefficients: Floats  # The effects' slopes.
    root: Floats  # R, such that R R' is their covariance across the flat directions.
    flat: Floats  # Its columns are the directions that the data say nothing of, or else zero.


class Effects(Protocol):
    @property
    def count(self) -> int:
        """How many there are. It may be 0."""

    def best(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The highest log-likelihood (S, B) at the other coordinates (S, B, m), and its coefficients (S, B, e)."""

    def conditional(self, box: Floats, rows: Ints) -> Conditional:
        """At the other coordinates (B, m)."""

    def obstacles(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        """Why least squares may have missed the maximum: the message, and at which of the points (B, m) it did."""
