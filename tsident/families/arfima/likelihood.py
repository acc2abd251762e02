"""The exact Gaussian likelihood of ARFIMA models, in O(n log n) steps.

In the terms of `covariance`: given the q values of u before the sample, the data give all the others, and those
give x from time p on. So the density is that of fractional noise, which one convolution whitens, times that of the
first p values of u given x. The q unknowns enter linearly, and a small regression integrates them out.
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.arfima.covariance import difference, head_covariances, variance_of_u, whiten
from tsident.families.arfima.structure import ArfimaStructure
from tsident.families.concentrated import ConcentratedLikelihood
from tsident.inference.maximum import find_maxima

MAX_VARIANCE = 1e9  # Of u, over sigma2. Past it the covariances lose digits, and the search stops.
PIECE = 60_000  # Numbers transformed at once, so that they stay in the processor's cache.
TRIAL_D = (-0.45, 0.0, 0.4)
INSIDE = 0.995  # A start on an edge could never leave it.


class ArfimaLikelihood(ConcentratedLikelihood):
    """What every criterion for ARFIMA models shares: the restarts."""

    model: ArfimaStructure

    def __init__(self, model: ArfimaStructure, series: Floats) -> None:
        super().__init__(model, series, model.fit_mean)

    def restarts(self, found: Floats) -> Floats:
        """Memory can come from d or from an AR root near 1. So try several d, with the best ARMA fits to the rest."""
        starts, arma = [np.empty((0, *found.shape))], self.model.arma
        for d in TRIAL_D if arma.coefficients else ():
            rest = arma.likelihood(difference(d, self.data))
            points, _ = find_maxima(rest, "global").distinct(3 if arma.p and arma.q else 1)
            partials = np.clip(rest.space.constrain(points), -INSIDE, INSIDE)
            starts.append(np.insert(partials, 0, d, axis=2).swapaxes(0, 1))
        return np.concatenate(starts)


class ExactLikelihood(ArfimaLikelihood):
    def forms(self, box: Floats, rows: Ints) -> Floats:
        points, rows = box.reshape(-1, box.shape[2]), np.tile(rows, len(box))
        d, ar, ma = self.model.split(self.values(points))
        usable = np.flatnonzero((np.abs(points[:, : 1 + ar.shape[1]]) < [0.5, *[1.0] * ar.shape[1]]).all(axis=1))
        forms = np.full((4, len(points)), np.nan)
        size = max(1, PIECE // (self.data.shape[1] * self.searched))
        for first in range(0, len(usable), size):
            piece = usable[first : first + size]
            forms[:, piece] = self._forms(d[piece], ar[piece], ma[piece], rows[piece])
        return forms.reshape(4, *box.shape[:2])

    def at_limit(self, box: Floats) -> Bools:
        d, ar, _ = self.model.split(self.values(box))
        return variance_of_u(d, ar) > MAX_VARIANCE / 10

    def _forms(self, d: Floats, ar: Floats, ma: Floats, rows: Ints) -> Floats:
        p, q = self.model.order
        columns = kernels.fractional.unfilter(self.data, rows, ar, ma, self.with_mean)
        variance, with_x = head_covariances(d, ar, columns.shape[2])
        white, log_det = whiten(d, np.concatenate([with_x, columns[..., p:]], axis=1))
        forms = kernels.fractional.eliminate(white, np.concatenate([variance, columns[..., :p]], axis=1), q)
        forms[0] += np.where(variance[:, :1, :1].sum(axis=(1, 2)) < MAX_VARIANCE, log_det, np.nan)
        return forms
