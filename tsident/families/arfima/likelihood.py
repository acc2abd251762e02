"""The exact Gaussian likelihood of ARFIMA models, in O(n log n) steps.

In the terms of `covariance`: given the q values of u before the sample, the data give all the others, and those
give x from time p on. So the density is that of fractional noise, which one convolution whitens, times that of the
first p values of u given x. The q unknowns enter linearly, and a small regression integrates them out.
"""

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families.arfima.covariance import difference, head_covariances, variance_of_u, whiten
from tsident.families.arfima.structure import D_EDGE, ArfimaStructure
from tsident.families.arima.factors import INSIDE
from tsident.families.concentrated import ConcentratedLikelihood
from tsident.families.orders import smaller_orders
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import find_maxima
from tsident.inference.nesting import is_affordable
from tsident.inference.structure import Structure

MAX_VARIANCE = 1e9  # Of u, over sigma2. Past it the covariances lose digits, and the search stops.
PIECE = 60_000  # Numbers transformed at once, so that they stay in the processor's cache.
TRIAL_D = (-0.45, 0.0, 0.4)  # Beside an AR root near 1, no long memory, and memory from d alone.
RIVALS = 3  # The ARMA maxima that each trial contributes, where factors can cancel.
AGAINST = 1e-4  # A d this near the end of its range is on it.
# The variance is infinite at d = 0.5, and that holds the exact maximum back, however far beyond the truth lies. It
# comes within BARRIER / sqrt(n) when the rest of the likelihood peaks about a standard error or more past 0.5.
BARRIER = 0.3


class ArfimaLikelihood(ConcentratedLikelihood):
    """What every criterion for ARFIMA models shares: the restarts."""

    model: ArfimaStructure

    def __init__(self, model: ArfimaStructure, series: Floats) -> None:
        super().__init__(model, series, model.fit_mean)
        self.series = series

    def restarts(self, found: Floats) -> Floats:
        """Memory can come from d or from an AR root near 1. So try several d, with the best ARMA fits to the rest."""
        arma = self.model.arma
        if not arma.coefficients:
            return super().restarts(found)
        starts = []
        for d in TRIAL_D:
            rest = arma.likelihood(difference(d, self.data))
            points, _ = find_maxima(rest, "global").distinct(RIVALS if arma.p and arma.q else 1)
            partials = np.clip(rest.space.constrain(points), -INSIDE, INSIDE)
            starts.append(np.insert(partials, 0, d, axis=2).swapaxes(0, 1))
        return np.concatenate(starts)

    def cautions(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        too_long = "d is against 0.5, so the series may not be stationary and needs differencing"
        too_short = "d is against -0.5, so the series may have been differenced once too often"
        return {
            f"{too_long}: fit its differences, and add 1 to their d": box[:, 0] > self._highest_d(rows),
            f"{too_short}: fit its running sums, and take 1 from their d": box[:, 0] < AGAINST - D_EDGE,
        }

    def _highest_d(self, rows: Ints) -> Floats:
        """The d (B,) beyond which a maximum is against 0.5."""
        return np.full(len(rows), D_EDGE - AGAINST)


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

    def nested(self) -> list[Structure]:
        """The ARMA model is among them, at d = 0."""
        return [*smaller_orders(self.model), self.model.arma] if is_affordable(self.model, smaller_orders) else []

    def for_model(self, model: Structure, rows: Ints) -> Likelihood:
        if model == self.model.arma:
            return self.model.arma.likelihood(self.series[rows])
        return super().for_model(model, rows)

    def at_limit(self, box: Floats) -> Bools:
        d, ar, _ = self.model.split(self.values(box))
        return variance_of_u(d, ar) > MAX_VARIANCE / 10

    def _highest_d(self, rows: Ints) -> Floats:
        return D_EDGE - BARRIER / np.sqrt(self.size[rows])

    def _forms(self, d: Floats, ar: Floats, ma: Floats, rows: Ints) -> Floats:
        p, q = self.model.order
        columns = kernels.fractional.unfilter(self.data, rows, ar, ma, self.with_mean)
        variance, with_x = head_covariances(d, ar, columns.shape[2])
        white, log_det = whiten(d, np.concatenate([with_x, columns[..., p:]], axis=1))
        forms = kernels.fractional.eliminate(white, np.concatenate([variance, columns[..., :p]], axis=1), q)
        forms[0] += np.where(variance[:, :1, :1].sum(axis=(1, 2)) < MAX_VARIANCE, log_det, np.nan)
        return forms
