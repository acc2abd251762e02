"""Running sums over an estimator's replications, so that memory does not grow with their number."""

from collections import Counter
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.estimators.fits import Status
from tsident.inference.model import Model
from tsident.numerics.space import Bounded

SAMPLE_SIZE = 20_000  # Estimates kept for figures.
NEAR_EDGE = 0.015  # In free numbers: just beyond where a fit is given the status `boundary`.
Z95 = NormalDist().inv_cdf(0.975)
RIVAL_GAP = Z95**2 / 2  # A 5% likelihood-ratio test cannot tell a maximum this close from the best.


class Tally:
    """Arrays have one entry for each parameter. Only failed replications are left out of the sums."""

    def __init__(self, model: Model, truth: Floats | None) -> None:
        k = len(model.parameters)
        self.model, self.names = model, model.parameters
        self.truth = np.full(k, np.nan) if truth is None else truth
        self.tried = self.used = self.searched = self.local_misses = self.rivals = 0
        self.causes: Counter[tuple[Status, str]] = Counter()
        self.sample = np.empty((0, k))
        # Sums are of values centred and scaled by the first chunk, which keeps their digits in any units.
        self.centre, self.unit = np.zeros(k), np.ones(k)
        self.powers, self.products = np.zeros((4, k)), np.zeros((k, k))
        self.error_powers, self.se_powers = np.zeros((2, k)), np.zeros((2, k))
        self.with_se, self.with_interval, self.covered, self.wald_covered = np.zeros((4, k))
        self.on_edge, self.inside_without_se, self.moved_by_rival = np.zeros((3, k))

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count in one chunk."""
        status = columns["status"]
        odd, kept = status != Status.ok, status != Status.failed
        self.causes.update(zip(map(Status, status[odd].tolist()), columns["message"][odd], strict=True))
        self.tried += len(status)
        if not kept.any():
            return

        def by_parameter(kind: str) -> Floats:
            absent = np.full(len(status), np.nan)  # Older chunks have fewer kinds of column.
            return np.stack([columns.get(f"{kind}.{name}", absent)[kept] for name in self.names])

        values, se = by_parameter("estimate"), by_parameter("se")
        self._add_moments(values, se)
        self._add_intervals(values, se, by_parameter("lower"), by_parameter("upper"))
        self._add_edges(values, se, status[kept])
        self.searched += int(np.isfinite(columns["local_gap"]).sum())
        self.local_misses += int((columns["local_gap"] > 0).sum())
        has_rival = columns["second_gap"][kept] < RIVAL_GAP
        self.rivals += int(has_rival.sum())
        self.moved_by_rival += (has_rival & (np.abs(by_parameter("rival") - values) > Z95 * se)).sum(axis=1)

    def _add_moments(self, values: Floats, se: Floats) -> None:
        """Arrays are (k, fits), here and below."""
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

    def _add_intervals(self, values: Floats, se: Floats, lower: Floats, upper: Floats) -> None:
        truth = self.truth[:, None]
        self.with_se += np.isfinite(se).sum(axis=1)
        self.with_interval += (lower <= upper).sum(axis=1)
        self.covered += ((lower <= truth) & (truth <= upper)).sum(axis=1)
        self.wald_covered += (np.abs(values - truth) <= Z95 * se).sum(axis=1)

    def _add_edges(self, values: Floats, se: Floats, status: Ints) -> None:
        """Lay each boundary fit to the parameters that are on an edge, or that it leaves without a standard error."""
        self.inside_without_se += (np.isnan(se) & (status == Status.ok)).sum(axis=1)
        boundary = status == Status.boundary
        if not boundary.any():
            return
        blamed = at_edge(self.model, values[:, boundary].T).T | np.isnan(se[:, boundary])
        # A limit such as a matrix polynomial's root belongs to no one parameter.
        blamed[np.ix_(np.isin(self.names, self.model.judged), ~blamed.any(axis=0))] = True
        self.on_edge += blamed.sum(axis=1)

    def count(self, status: Status) -> int:
        return sum(count for (kind, _), count in self.causes.items() if kind == status)

    def commonest_cause(self, status: Status) -> tuple[str, int]:
        """The message that fits of this status give most often, and how often."""
        found = ((message, count) for (kind, message), count in self.causes.most_common() if kind == status)
        return next(found, ("", 0))

    @property
    def mean(self) -> Floats:
        return self.centre + self.unit * ratio(self.powers[0], self.used)

    @property
    def sd(self) -> Floats:
        return self.unit * np.sqrt(np.diag(self._scaled_covariance()))

    @property
    def bias(self) -> Floats:
        return (self.centre - self.truth) + self.unit * ratio(self.powers[0], self.used)

    @property
    def rmse(self) -> Floats:
        return self.unit * np.sqrt(ratio(self.error_powers[0], self.used))

    @property
    def rmse_relative_error(self) -> Floats:
        """Its Monte Carlo error over itself. A few series can hide heavy tails, so it is at least the normal one."""
        kurtosis = ratio(self.used * self.error_powers[1], self.error_powers[0] ** 2)
        return np.sqrt(ratio(np.fmax(kurtosis, 3.0) - 1, 4 * self.used))

    @property
    def wald_coverage(self) -> Floats:
        """Of 95% Wald intervals, whatever the estimator's own are, among the fits that have a standard error."""
        return np.where(np.isnan(self.truth), np.nan, ratio(self.wald_covered, self.with_se))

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


def at_edge(model: Model, values: Floats, distance: float = NEAR_EDGE) -> Bools:
    """Which of the values (B, k), in the data's units, have a box coordinate on the edge of its range."""
    space, out = model.space, np.zeros(values.shape, dtype=bool)
    k = len(space.coordinates)
    # A variance has the data's units, so it is on its edge only at zero.
    distances = np.array([distance if isinstance(each, Bounded) else 0.0 for each in space.coordinates])
    with np.errstate(all="ignore"):
        out[:, :k] = space.near_edge(space.release(model.box(values[:, :k])), distances)
    return out


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """top / bottom, and NaN unless bottom is positive."""
    return top / np.where(np.asarray(bottom) > 0, bottom, np.nan)


def correlation(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    return np.clip(ratio(covariance, np.outer(sd, sd)), -1.0, 1.0)
