"""Dynamic linear models, whole. `structure` has the equations.

>>> Dlm(seasonal=12, interventions=[{"name": "law", "at": 170}]).parameters
('sigma2_obs', 'sigma2_level', 'sigma2_seasonal', 'law')
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.families.dlm import checks
from tsident.families.dlm.embedding import embed
from tsident.families.dlm.equations import written_out
from tsident.families.dlm.information import dlm_information, dlm_information_along
from tsident.families.dlm.likelihood import DiffuseLikelihood
from tsident.families.dlm.simulation import draw_series
from tsident.families.dlm.smoothing import Smoother
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design
from tsident.inference.defaults import Component
from tsident.inference.model import Model, Start
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws


@dataclass(frozen=True)
class Dlm(DlmStructure, Model):
    """A dynamic linear model. Parts are given as in a config: mappings, and lists of mappings."""

    kernels: ClassVar[tuple[str, ...]] = (
        "dlm_likelihood",
        "dlm_paths",
        "dlm_smoother",
        "state_information",
        "polynomials",
    )
    allows_gaps: ClassVar[bool] = True
    no_variation: ClassVar[str] = "the series is constant, or a fixed trend, season and regressors reproduce it exactly"

    @property
    def equations(self) -> tuple[str, ...]:
        return written_out(self)

    def check(self, values: Floats) -> None:
        checks.check_values(self, values)

    def check_length(self, n: int) -> None:
        checks.check_length(self, n)

    def check_series(self, y: Floats) -> None:
        checks.check_series(self, y)

    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        self.check_regressors(np.zeros(n, dtype=bool))
        return draw_series(Design(self, n), values, draws, start)

    def likelihood(self, series: Floats) -> DiffuseLikelihood:
        return DiffuseLikelihood(self, series)

    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        return dlm_information(self, values, n, missing)

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats | None:
        return dlm_information_along(self, values, n, missing, axes) if self.regressors else None

    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        return Smoother(self.for_length(len(y)), y, horizon).predict(values)

    @property
    def cost(self) -> float:
        """A step of the filter, times the restarts, their iterations and their gradients, which each grow as k.

        Restarts at the peaks of the spectrum make an AR part of order 2 or more dearer still, and so do the nested
        models that a search of more than three coordinates fits.
        """
        states = self.states + 2
        step = states**2 + 2 * (states + len(self.effects) / 2) * len(self.effects)
        k = len(self.space.coordinates)
        search = k**3 * (3 if self.ar_order > 1 else 1) * (5 if k > 3 else 1)
        return max(1.0, step * search / 150)

    @property
    def judged(self) -> tuple[str, ...]:
        """A lone variance is a plain scale. Among several, each is a question of which part moves the data."""
        return self.parameters[len(self.variances) == 1 :] or self.parameters

    @property
    def depends_on_time(self) -> bool:
        return bool(self.drifting)

    @property
    def season(self) -> int | None:
        """The shortest, if there are several."""
        return min((round(each.period) for each in self.seasons.values()), default=None)

    @property
    def fitted_terms(self) -> int:
        """The searched parameters but one, since standardised residuals do not depend on a common scale."""
        return len(self.space.coordinates) - 1

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        return Smoother(self, y).components(values, draws, seed)

    def auxiliary_residuals(self, y: Floats, values: Floats) -> dict[str, Floats]:
        return Smoother(self, y).auxiliary_residuals(values)

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        if other == self:
            return np.array(values, dtype=float)
        return embed(self, other, values) if isinstance(other, Dlm) else None

    def without_variation(self, series: Floats) -> Bools:
        """Constant series, and those that the fixed parts fit to within rounding error."""
        residuals = kernels.dlm_paths.project(series, Design(self, series.shape[1]).paths)[0]
        exact = np.fmax.reduce(np.abs(residuals), axis=1) <= 1e-13 * np.fmax.reduce(np.abs(series), axis=1)
        return super().without_variation(series) | exact
