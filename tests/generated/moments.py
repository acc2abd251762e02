"""The first oracle: the rank of the Jacobian of the dense mean and covariance, in high precision.

Stack the series as y = mean + X start + noise, where the start is flat and the noise has covariance V. With P the
projection that removes X, the distribution is known by P, P mean and P V P. We take those along random vectors r: with
the contrast u = P r, they are u'u, u'mean and u'Vu. As many vectors as parameters keep the Jacobian's rank, with
probability one, and each costs only one pass back through the equations.

A series with a distribution, or `recorded`, is judged by its signal. What the signal does not determine, the series
cannot. The converse fails where a distribution has too few moments, and only construction knows of that.
"""

import random
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from tests.generated.equations import DIGITS, ONE, ZERO, Model, Step, Term, clock, evaluate, exact, holds, precisely

STEP = Decimal("1e-100")  # Of a finite difference, relative to the parameter.
ROUNDING, REAL = Decimal("1e-65"), Decimal("1e-35")  # A length is below the first or above the second.
SAME = 1e-7  # Moments agree this well, in SDs, at equivalent points that were rounded to doubles.

Point = Mapping[str, float | Decimal]


@dataclass(frozen=True)
class Rank:
    deficiency: int  # The dimension of the null space.
    unidentified: frozenset[str]  # The parameters that move along it.


class Moments:
    """The moments of n values of a model, as a function of its parameters."""

    def __init__(self, model: Model, n: int) -> None:
        self.model, self.clock = model, clock(model, n)
        self.truth = {name: exact(value) for name, value in model["values"].items()}
        self.free = [name for name in self.truth if name not in model.get("fixed", {})]
        shape, rng = (n * len(model["observed"]), len(self.truth) + 1), np.random.default_rng(0)
        self.vectors = rng.integers(-(10**6), 10**6, shape).astype(object) * Decimal("1e-6")

    @precisely
    def rank(self) -> Rank:
        """At a random point beside the truth, since a rank that drops only at special values is not structural."""
        rng = random.Random(0)
        nearby = {name: self.truth[name] + _size(self.truth[name]) * exact(rng.random()) / 10**4 for name in self.free}
        columns = dict(zip(self.free, self._jacobian(self.truth | nearby, self.free), strict=True))
        rank = len(_orthonormal(columns.values()))
        if rank == len(columns):
            return Rank(0, frozenset())
        without = {name: [column for other, column in columns.items() if other != name] for name in columns}
        return Rank(len(columns) - rank, frozenset(x for x in columns if len(_orthonormal(without[x])) == rank))

    @precisely
    def is_equivalent(self, changes: Point) -> bool:
        """Whether the truth, with these changes, gives the same distribution."""
        moments, scales = self._at(self.truth)
        return max(abs((self._at(self._changed(changes))[0] - moments) / scales)) < SAME

    @precisely
    def equivalent_near(self, changes: Point, iterations: int = 12) -> dict[str, float] | None:
        """The equivalent point that Gauss-Newton reaches from one that was printed to a few digits, if any."""
        point, target = self._changed(changes), self._at(self.truth)[0]
        for _ in range(iterations):
            try:
                moments, scales = self._at(point)
                residual = ((target - moments) / scales).astype(float)
                if np.abs(residual).max() < SAME:
                    return {name: float(value) for name, value in point.items()}
                jacobian = np.array(self._jacobian(point, list(changes)), dtype=float).T
            except ArithmeticError:  # It has left the parameter space.
                return None
            lengths = np.linalg.norm(jacobian, axis=0) + 1e-300
            steps = np.linalg.lstsq(jacobian / lengths, residual, rcond=1e-14)[0] / lengths
            for name, step in zip(changes, steps, strict=True):
                point[name] += _size(point[name]) * exact(step)
        return None

    def meets(self, constraint: str, changes: Point) -> bool:
        """Whether the truth, with these changes, meets `invertible(shock)` or an inequality."""
        if shock := re.fullmatch(r"invertible\((\w+)\)", constraint):
            return self._is_invertible(shock[1], changes)
        return holds(constraint, self._changed(changes))

    def _is_invertible(self, shock: str, changes: Point) -> bool:
        """Whether the shock's moving-average polynomial, in each equation, has no root inside the unit circle."""
        step = evaluate(self.model, self._changed(changes), self.clock[:1])[0]
        for equation in [*step.states.values(), *step.signals.values()]:
            weights = {lag: float(weight) for (name, lag), weight in equation.weights.items() if name == shock}
            inverse_roots = np.roots([weights.get(lag, 0.0) for lag in range(max(weights, default=0) + 1)])
            if (np.abs(inverse_roots) > 1).any():
                return False
        return True

    def _changed(self, changes: Point) -> dict[str, Decimal]:
        return self.truth | {name: exact(value) for name, value in changes.items()}

    def _jacobian(self, point: dict[str, Decimal], names: Sequence[str]) -> list[np.ndarray]:
        """Its columns, free of units: the moments' change over their scales, by a parameter's relative change."""
        moments, scales = self._at(point)
        moved = [point | {name: point[name] + STEP * _size(point[name])} for name in names]
        return [(self._at(each)[0] - moments) / scales / STEP for each in moved]

    def _at(self, point: Mapping[str, Decimal]) -> tuple[np.ndarray, np.ndarray]:
        """The moments, and a natural scale for each."""
        steps, diffuse = evaluate(self.model, point, self.clock), self.model.get("diffuse", ())
        contrasts = self.vectors
        for direction in _orthonormal(_effects_of_starts(steps, diffuse)):
            contrasts = contrasts - np.outer(direction, direction @ contrasts)
        length = (contrasts * contrasts).sum(axis=0)
        mean, variance = mean_and_variance(steps, diffuse, contrasts)
        moments, scales = [length, mean, variance], [length, np.sqrt(variance), variance]
        for path in np.array([step.arguments for step in steps]).T:
            moments.append(path @ self.vectors[: len(path)])
            scales.append(np.full(len(mean), _size(abs(path).sum())))
        return np.concatenate(moments), np.concatenate(scales)


def mean_and_variance(steps: list[Step], diffuse: Sequence[str], contrasts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of each contrast (n * series, count) of the signals, with the diffuse starts at 0.

    From the last time to the first, each signal and state is replaced by the right side of its equation.
    """
    mean = variance = nothing = np.full(contrasts.shape[1], ZERO)
    weights = defaultdict(lambda: nothing)  # By name and time.
    for time, rows in reversed(list(enumerate(np.split(contrasts, len(steps))))):
        step = steps[time]
        weights.update({(name, time): row for name, row in zip(step.signals, rows, strict=True)})
        for name, equation in reversed([*step.states.items(), *step.signals.items()]):
            weight = weights[name, time]
            mean = mean + weight * equation.constant
            for (source, lag), coefficient in equation.weights.items():
                weights[source, time - lag] = weights[source, time - lag] + weight * coefficient
        for name, shock_variance in step.variances.items():
            variance = variance + weights[name, time] * weights[name, time] * shock_variance

    if terms := [term for term in _lagged(steps[0]) if term[0] not in diffuse]:
        start_mean, start_covariance = _stationary(steps[0], terms)
        on_start = np.array([weights[name, -lag] for name, lag in terms])
        mean = mean + start_mean @ on_start
        variance = variance + (on_start * (start_covariance @ on_start)).sum(axis=0)
    return mean, variance


def _lagged(step: Step) -> list[Term]:
    """The values from before the first time that the equations need."""
    equations = [*step.states.values(), *step.signals.values()]
    return sorted({(name, i + 1) for equation in equations for name, lag in equation.weights for i in range(lag)})


def _stationary(step: Step, terms: list[Term]) -> tuple[np.ndarray, np.ndarray]:
    """The terms' stationary mean and covariance, by doubling the number of steps since a start at zero."""
    size, sources = len(terms), [*terms, *[(name, 0) for name in step.variances], "constant"]
    rows = dict(zip(sources, np.eye(len(sources), dtype=int).astype(object) * ONE, strict=True))
    for name, equation in step.states.items():
        if all(term in rows for term in equation.weights):  # Otherwise it is diffuse.
            rows[name, 0] = sum(rows[term] * weight for term, weight in equation.weights.items())
            rows[name, 0] += rows["constant"] * equation.constant
    following = np.array([rows[name, lag - 1] for name, lag in terms])
    transition, loadings, mean = following[:, :size], following[:, size:-1], following[:, -1]
    covariance = (loadings * np.array(list(step.variances.values()))) @ loadings.T
    for _ in range(40):
        if abs(transition).max() < Decimal(10) ** -DIGITS:
            return mean, covariance
        mean = mean + transition @ mean
        covariance = covariance + transition @ covariance @ transition.T
        transition = transition @ transition
    raise ArithmeticError("There is no stationary distribution.")


def _effects_of_starts(steps: list[Step], diffuse: Sequence[str]) -> Iterable[np.ndarray]:
    """The columns of X: what the signals would be with one diffuse start at 1, and all else at 0."""
    for start, start_lag in _lagged(steps[0]):
        if start in diffuse:
            values = defaultdict(Decimal, {(start, -start_lag): ONE})
            for time, step in enumerate(steps):
                for name, equation in [*step.states.items(), *step.signals.items()]:
                    terms = equation.weights.items()
                    values[name, time] = sum(weight * values[source, time - lag] for (source, lag), weight in terms)
            yield np.array([values[name, time] for time, step in enumerate(steps) for name in step.signals])


def _orthonormal(vectors: Iterable[np.ndarray]) -> list[np.ndarray]:
    """A basis of their span, by Gram-Schmidt."""
    basis = []
    for vector in vectors:
        for direction in basis:
            vector = vector - direction * (direction @ vector)
        length = (vector @ vector).sqrt()
        if length > REAL:
            basis.append(vector / length)
        elif length > ROUNDING:
            raise ArithmeticError(f"A length of {length:.1e} is neither clearly zero nor clearly not.")
    return basis


def _size(value: Decimal) -> Decimal:
    return abs(value) or ONE
