"""Unconditional least squares: the exact likelihood's quadratic form S, without its determinant.

This is what Box and Jenkins' backforecasting converges to. sigma2 is S / n. With no determinant to push back,
estimates near the unit circle are drawn onto it.
"""

from dataclasses import replace

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.estimators.fits import Fits
from tsident.estimators.search import maximum_fits
from tsident.families.arima import Arima
from tsident.families.arima.likelihood import ExactLikelihood
from tsident.inference.maximum import Search
from tsident.inference.model import Model
from tsident.inference.tailored import criterion_for
from tsident.numerics.space import Bounded, Space


def unconditional_ls(model: Model, series: Floats, *, search: Search = "global") -> Fits:
    return maximum_fits(criterion_for(model, UnconditionalSquares, series), search)


class UnconditionalSquares(ExactLikelihood):
    def __init__(self, model: Arima, series: Floats) -> None:
        super().__init__(model, series)
        # S keeps falling past the unit circle, so a minimum there has no curvature to give a standard error.
        self.space = Space(
            tuple(replace(c, mirrored=False) if isinstance(c, Bounded) else c for c in model.space.coordinates)
        )

    def forms(self, box: Floats, rows: Ints) -> Floats:
        forms = super().forms(box, rows)
        forms[0] = np.where(np.isfinite(forms[0]), 0.0, np.nan)
        return forms
