"""Running sums over an estimator's replications, so that memory does not grow with their number."""

from collections import Counter
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Status
from tsident.inference.model import Model

SAMPLE_SIZE = 20_000  # Estimates kept for figures.
Z95 = NormalDist().inv_cdf(0.975)
RIVAL_GAP = Z95**2 / 2  # A 5% likelihood-ratio test cannot tell a maximum this close from the best.


class Tally:
    """Arrays have one entry for each parameter. Only failed replications are left out of the sums."""

    def __init__(self, model: Model, truth: Floats | None) -> None:
        k = len(model.parameters)
        self.model, self.truth = model, np.full(k, np.nan) if truth is None else truth
        self.tried = self.used = self.searched = self.local_misses = self.rivals = 0
        self.causes: Counter[tuple[Status, str]] = Counter()
        self.sample = np.empty((0, k))
        # Sums are of values centred and scaled by the first chunk, which keeps their digits in any units.
        self.centre, self.unit = np.zeros(k), np.ones(k)
        self.powers, self.products = np.zeros((4, k)), np.zeros((k, k))
        self.error_powers, self.se_powers = np.zeros((2, k)), np.zeros((2, k))
        self.with_se, self.with_interval, self.covered, self.wald_covered = np.zeros((4, k))

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count in one chunk."""
        status, kept = columns["status"], columns["status"] != Status.failed
        odd = status != Status.ok
        self.causes.update(zip(map(Status, status[odd].tolist()), columns["message"][odd], strict=True))
        self.tried += len(status)
        if not kept.any():
            return
        values, se, lower, upper = (
            np.stack([columns[f"{kind}.{name}"][kept] for name in self.model.parameters])
            for kind in ("estimate", "se", "lower", "upper")
        )
        if not self.used:
            self.centre = np.median(values, axis=1)
            spread = np.abs(values - self.centre[:, None]).max(axis=1)
            self.unit = np.where(spread > 0, spread, np.where(self.centre != 0, np.abs(self.centre), 1.0))
        self.used += values.shape[1]
        if len(self.sample) < SAMPLE_SIZE:
            self.sample = np.vstack([self.sample, values.T])[:SAMPLE_SIZE]

        truth, unit = self.truth[:, None], self.unit[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            x = (values - self.centre[:, None]) / unit
            squares, errors, variances = x * x, ((values - truth) / unit) ** 2, (se / unit) ** 2
            self.powers += [power.sum(axis=1) for power in (x, squares, squares * x, squares * squares)]
            self.products += np.einsum("ir,jr->ij", x, x)
            self.error_powers += [errors.sum(axis=1), (errors**2).sum(axis=1)]
            self.se_powers += [np.nansum(variances, axis=1), np.nansum(variances**2, axis=1)]
        self.with_se += np.isfinite(se).sum(axis=1)
        self.with_interval += (lower <= upper).sum(axis=1)
        self.covered += ((lower <= truth) & (truth <= upper)).sum(axis=1)
        self.wald_covered += (np.abs(values - truth) <= Z95 * se).sum(axis=1)
        self.searched += int(np.isfinite(columns["local_gap"]).sum())
        self.local_misses += int((columns["local_gap"] > 0).sum())
        self.rivals += int((columns["second_gap"] < RIVAL_GAP).sum())

    def count(self, status: Status) -> int:
        return sum(count for (kind, _), count in self.causes.items() if kind == status)

    @property
    def mean(self) -> Floats:
        return self.centre + self.unit * ratio(self.powers[0], self.used)

    @property
    def sd(self) -> Floats:
        return self.unit * np.sqrt(np.diag(self._scaled_covariance()))

    @property
    def model_se(self) -> Floats:
        """The root mean square of the standard errors."""
        return self.unit * np.sqrt(ratio(self.se_powers[0], self.with_se))

    @property
    def correlation(self) -> Floats:
        return correlation(self._scaled_covariance())

    @property
    def kurtosis(self) -> Floats:
        m1, m2, m3, m4 = ratio(self.powers, self.used)
        return ratio(m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, (m2 - m1**2) ** 2)

    def _scaled_covariance(self) -> Floats:
        centred = self.products - ratio(np.outer(self.powers[0], self.powers[0]), self.used)
        np.fill_diagonal(centred, np.maximum(np.diag(centred), 0.0))
        return ratio(centred, self.used - 1)


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """top / bottom, and NaN unless bottom is positive."""
    return top / np.where(np.asarray(bottom) > 0, bottom, np.nan)


def correlation(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    return np.clip(ratio(covariance, np.outer(sd, sd)), -1.0, 1.0)
