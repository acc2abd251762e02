"""What every criterion for ARIMA models shares: the differenced data, and a common set of coordinates for starts."""

from tsident.arrays import Floats
from tsident.families.arima.structure import ArimaStructure
from tsident.families.concentrated import ConcentratedLikelihood


class ArmaCriterion(ConcentratedLikelihood):
    """A subclass gives `forms`."""

    model: ArimaStructure

    def __init__(self, model: ArimaStructure, series: Floats) -> None:
        super().__init__(model, model.difference(series), model.fit_mean)
        self.series = series

    def from_partials(self, box: Floats) -> Floats:
        """This criterion's coordinates, from the model's own."""
        return box

    def to_partials(self, box: Floats, model: ArimaStructure) -> Floats:
        """The inverse, for this model or another."""
        return box
