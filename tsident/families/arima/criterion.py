"""What every criterion for ARIMA models shares: the differenced data, and a way to move to another order."""

from copy import copy
from dataclasses import replace
from typing import Self

from tsident.arrays import Floats
from tsident.families.arima.structure import ArimaStructure
from tsident.families.concentrated import ConcentratedLikelihood


class ArmaCriterion(ConcentratedLikelihood):
    """A subclass gives `forms`."""

    model: ArimaStructure

    def __init__(self, model: ArimaStructure, series: Floats) -> None:
        super().__init__(model, model.difference(series), model.fit_mean)
        self.known_fits: dict[tuple[int, int], Floats] = {}  # Partials by (p, q), shared by all the orders.

    def at_order(self, p: int, q: int) -> Self:
        """The same criterion on the same data, for a search at another order."""
        other = copy(self)
        other.model = replace(self.model, order=(p, self.model.order[1], q))
        other.space, other.searched = other.model.space, other.model.coefficients
        return other

    def from_partials(self, box: Floats) -> Floats:
        """This criterion's coordinates, from the model's own."""
        return box

    def to_partials(self, box: Floats) -> Floats:
        return box
