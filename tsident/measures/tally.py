"""All that is kept of an estimator's replications: running sums, and a sample of the first ones."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.estimators.fits import Status
from tsident.estimators.mcmc import VENTILES
from tsident.inference.model import Model
from tsident.measures.estimand import Estimand
from tsident.measures.moments import Moments, RootMeanSquare, ratio
from tsident.measures.rejections import Rejections
from tsident.measures.state_recovery import Recovery
from tsident.numerics.space import Bounded

SAMPLE_SIZE = 20_000  # Estimates kept for figures, medians and paired comparisons.
INTERVALS_KEPT = 500  # For a figure.
NEAR_EDGE = 0.015  # In free numbers: just beyond where a fit is given the status `boundary`.
Z95 = NormalDist().inv_cdf(0.975)
RIVAL_GAP = Z95**2 / 2  # A 5% likelihood-ratio test cannot tell a maximum this close from the best.


@dataclass(frozen=True)
class _Fitted:
    """The fits of one chunk that did not fail. Arrays are (quantities, fits)."""

    values: Floats
    errors: Floats
    se: Floats
    lower: Floats  # The limits, less the truth.
    upper: Floats


class Tally:
    """Arrays have one entry for each quantity. Left out of the sums are failed fits, and values that are undefined."""

    def __init__(self, estimand: Estimand, tests: Rejections | None = None) -> None:
        self.estimand, self.model, self.names = estimand, estimand.model, estimand.model.quantities.names
        self.truth, self.tests = estimand.truth, tests
        self.states = Recovery(self.model.hidden) if self.model.hidden else None
        k = len(self.names)

        self.tried = self.used = self.searched = self.local_misses = self.rivals = 0
        self.causes: Counter[tuple[Status, str]] = Counter()
        self.values, self.errors, self.widths = Moments(k), Moments(k), Moments(k)
        self.error_size, self.se_size = RootMeanSquare(k), RootMeanSquare(k)
        self._pair_sums = np.zeros((4, k, k))
        self.with_interval, self.covered, self.wald_covered = np.zeros((3, k))
        self._with_interval_and_truth = np.zeros(k)
        self.on_edge, self.inside_without_se, self.moved_by_rival = np.zeros((3, k))
        self.ranks = np.zeros((k, len(VENTILES) + 1), dtype=np.int64)  # Of drawn truths in their posteriors.

        self.sample, self.sample_replications = np.empty((0, k)), np.empty(0, dtype=np.int64)
        self._sample_truths = np.empty((0, k))
        self.intervals = np.empty((0, k, 3))  # The lower limit, the estimate and the upper limit, less the truth.

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        """Count in one chunk."""
        status = columns["status"]
        odd, kept = status != Status.ok, status != Status.failed
        self.causes.update(zip(map(Status, status[odd].tolist()), columns["message"][odd], strict=True))
        self.tried += len(status)
        if self.tests:
            self.tests.add(columns)
        if self.states:
            self.states.add(columns)
        if not kept.any():
            return
        self.used += int(kept.sum())

        def by_quantity(kind: str) -> Floats:
            absent = np.full(len(status), np.nan)  # A chunk has only the kinds of column that it needs.
            return np.stack([columns.get(f"{kind}.{name}", absent)[kept] for name in self.names])

        truths, values = truths_of(self.estimand, columns)[kept].T, by_quantity("estimate")
        lower, upper = by_quantity("lower"), by_quantity("upper")
        fitted = _Fitted(values, values - truths, by_quantity("se"), lower - truths, upper - truths)
        self._add_moments(fitted)
        self._add_intervals(fitted, np.where(lower <= upper, upper - lower, np.nan))
        self._add_edges(fitted, status[kept])
        self._add_sample(fitted, truths, columns["replication"][kept])
        if f"ventile0.{self.names[0]}" in columns:
            self._add_ranks(np.stack([by_quantity(f"ventile{i}") for i in range(len(VENTILES))]) - truths)

        self.searched += int(np.isfinite(columns["local_gap"]).sum())
        self.local_misses += int((columns["local_gap"] > 0).sum())
        has_rival = columns["second_gap"][kept] < RIVAL_GAP
        self.rivals += int(has_rival.sum())
        self.moved_by_rival += (has_rival & (np.abs(by_quantity("rival") - values) > Z95 * fitted.se)).sum(axis=1)

    def _add_moments(self, fitted: _Fitted) -> None:
        self.values.add(fitted.values)
        self.errors.add(fitted.errors)
        self.error_size.add(fitted.errors)
        self.se_size.add(fitted.se)

        scattered = fitted.errors if self.estimand.drawn else fitted.values
        x, present = self.scatter.scaled(scattered), (~np.isnan(scattered)).astype(float)
        with np.errstate(over="ignore", invalid="ignore"):
            pairs = ((present, present), (x, present), (x * x, present), (x, x))
            self._pair_sums += [np.einsum("ir,jr->ij", left, right) for left, right in pairs]

    def _add_intervals(self, fitted: _Fitted, widths: Floats) -> None:
        self.widths.add(widths)
        self.with_interval += (~np.isnan(widths)).sum(axis=1)
        self._with_interval_and_truth += (fitted.lower <= fitted.upper).sum(axis=1)
        self.covered += ((fitted.lower <= 0) & (fitted.upper >= 0)).sum(axis=1)
        self.wald_covered += (np.abs(fitted.errors) <= Z95 * fitted.se).sum(axis=1)

    def _add_edges(self, fitted: _Fitted, status: Ints) -> None:
        """Lay each boundary fit to the parameters that are on an edge, or that it leaves without a standard error."""
        without_se = np.isnan(fitted.se) & ~np.isnan(fitted.values)
        self.inside_without_se += (without_se & (status == Status.ok)).sum(axis=1)
        boundary = status == Status.boundary
        if not boundary.any():
            return
        blamed = at_edge(self.model, fitted.values[:, boundary].T).T | without_se[:, boundary]
        # A limit such as a matrix polynomial's root belongs to no one parameter.
        blamed[np.ix_(np.isin(self.names, self.model.judged), ~blamed.any(axis=0))] = True
        self.on_edge += blamed.sum(axis=1)

    def _add_sample(self, fitted: _Fitted, truths: Floats, replications: Ints) -> None:
        if len(self.sample) < SAMPLE_SIZE:
            self.sample = np.vstack([self.sample, fitted.values.T])[:SAMPLE_SIZE]
            self.sample_replications = np.append(self.sample_replications, replications)[:SAMPLE_SIZE]
            if self.estimand.drawn:
                self._sample_truths = np.vstack([self._sample_truths, truths.T])[:SAMPLE_SIZE]
        if (room := INTERVALS_KEPT - len(self.intervals)) > 0:
            self.intervals = np.vstack([self.intervals, np.array([fitted.lower, fitted.errors, fitted.upper]).T[:room]])

    def _add_ranks(self, above_truth: Floats) -> None:
        """From how far each posterior's ventiles (19, quantities, fits) lie above the truth."""
        ranks, known = (above_truth < 0).sum(axis=0), ~np.isnan(above_truth[0])
        for j, counts in enumerate(self.ranks):
            counts += np.bincount(ranks[j, known[j]], minlength=len(counts))

    def count(self, status: Status) -> int:
        return sum(count for (kind, _), count in self.causes.items() if kind == status)

    def commonest_cause(self, status: Status) -> tuple[str, int]:
        """The message that fits of this status give most often, and how often."""
        found = ((message, count) for (kind, message), count in self.causes.most_common() if kind == status)
        return next(found, ("", 0))

    @property
    def given(self) -> Bools:
        """The quantities that the estimator gives. A user's may leave some out; if every fit failed, none can tell.

        It gives a derived quantity if it gives all that the formula names, even if the result is never defined.
        """
        given = dict(zip(self.names, (self.values.count > 0) | (self.used == 0), strict=True))
        for name, formula in self.model.quantities.formulas.items():
            given[name] |= all(given.get(each, True) for each in formula.names)
        return np.array(list(given.values()))

    @property
    def coverage(self) -> Floats:
        """Of the estimator's own intervals."""
        return ratio(self.covered, self._with_interval_and_truth)

    @property
    def interval_count(self) -> np.ndarray:
        """The intervals that coverage is over: all of them, unless a drawn truth is undefined in some replications."""
        return np.where(self.errors.count > 0, self._with_interval_and_truth, self.with_interval).astype(int)

    @property
    def sample_truths(self) -> Floats:
        return self._sample_truths if self.estimand.drawn else np.broadcast_to(self.truth, self.sample.shape)

    @property
    def scatter(self) -> Moments:
        """Those of the estimates; or, where the truth moves too, of their errors."""
        return self.errors if self.estimand.drawn else self.values

    @property
    def mean(self) -> Floats:
        return self.values.mean

    @property
    def sd(self) -> Floats:
        return self.scatter.sd

    @property
    def bias(self) -> Floats:
        return self.errors.mean

    @property
    def rmse(self) -> Floats:
        return self.error_size.value

    @property
    def rmse_relative_error(self) -> Floats:
        """Its Monte Carlo error over itself. A few series can hide heavy tails, so it is at least the normal one."""
        return np.fmax(self.error_size.relative_error, np.sqrt(ratio(0.5, self.values.count)))

    @property
    def with_se(self) -> np.ndarray:
        return self.se_size.count

    @property
    def wald_coverage(self) -> Floats:
        """Of 95% Wald intervals, whatever the estimator's own are, among the fits that have a standard error."""
        return np.where(self.errors.count > 0, ratio(self.wald_covered, self.with_se), np.nan)

    @property
    def model_se(self) -> Floats:
        """The root mean square of the standard errors."""
        return self.se_size.value

    @property
    def correlation(self) -> Floats:
        """Each pair's is over the fits that have both."""
        count, sums, squares, products = self._pair_sums
        with np.errstate(over="ignore", invalid="ignore"):
            spread = np.sqrt(np.maximum(squares - ratio(sums**2, count), 0.0))
            return np.clip(ratio(products - ratio(sums * sums.T, count), spread * spread.T), -1.0, 1.0)


def truths_of(estimand: Estimand, columns: Mapping[str, np.ndarray]) -> Floats:
    """Those (replications, quantities) of one chunk."""
    if not estimand.drawn:
        return np.tile(estimand.truth, (len(columns["replication"]), 1))
    return estimand.at(np.column_stack([columns[f"drawn.{j}"] for j in range(len(estimand.process.names))]))


def at_edge(model: Model, values: Floats, distance: float = NEAR_EDGE) -> Bools:
    """Which of the values (B, k), in the data's units, have a box coordinate on the edge of its range."""
    space, out = model.space, np.zeros(values.shape, dtype=bool)
    k = len(space.coordinates)
    # A variance has the data's units, so it is on its edge only at zero.
    distances = np.array([distance if isinstance(each, Bounded) else 0.0 for each in space.coordinates])
    with np.errstate(all="ignore"):
        out[:, :k] = space.near_edge(space.release(model.box(values[:, :k])), distances)
    return out
