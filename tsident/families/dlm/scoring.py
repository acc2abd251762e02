"""Comparing starts for a search, each at its best overall scale."""

from typing import Protocol

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design


class Scorer(Protocol):
    """What the starts need of the likelihood."""

    model: DlmStructure
    design: Design
    size: Floats  # (count,)
    knees: Floats  # (variances,): the least variances that the data could detect

    def forms(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The log-determinant and the quadratic form, each (S, B)."""


def rescaled(likelihood: Scorer, starts: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Starts (R, B, k) with all variances multiplied by the best common factor, and their relative heights (R, B)."""
    log_det, squares = likelihood.forms(starts, rows)
    factor = squares / likelihood.size[rows]
    out = starts.copy()
    out[..., : len(likelihood.knees)] *= factor[..., None]
    return out, -0.5 * (log_det + likelihood.size[rows] * np.log(factor))
