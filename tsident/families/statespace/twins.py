"""Other values that give exactly the truth's distribution, such as a loading's negative or two states exchanged.

A twin gives every series the log-likelihood that the truth does. So simulate more series than there are parameters, and
look for values at which all the differences vanish. The usual symmetries are tried as they stand. Then, as far as a
budget allows, searches go on from those and from scattered points.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.statespace import paths
from tsident.families.statespace.equations import Linear
from tsident.families.statespace.likelihood import StateSpaceLikelihood
from tsident.families.statespace.ranges import Range, variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.defaults import Twins
from tsident.numerics.optimise import maximise
from tsident.numerics.streams import Draws

SPARE_SERIES = 8  # Beyond one for each parameter, so that the differences cannot all vanish by chance.
SHORTEST, LONGEST = 30, 2000  # The length of the series: about the first, unless coefficients change with time.
SCATTERED = 12
BUDGET = 5e8  # In multiplications of the filter, for the searches: a fraction of a second.
SAME = 2e-4  # The root mean square difference of log-likelihoods that a finished search leaves at a twin.
APART = 0.05  # That halfway between two points, if they are separate ones.
# Changes that often give a twin, each with the range that it mirrors: of a sign, of a weight on a past shock, and of a
# frequency or a period that whole time steps cannot tell from its alias.
MIRRORS: tuple[tuple[Callable[[Floats], Floats], Range], ...] = (
    (np.negative, Range(lower=0.0)),
    (np.negative, Range(upper=0.0)),
    (np.reciprocal, Range(-1.0, 1.0)),
    (lambda frequency: 2 * np.pi - frequency, Range(0.0, 3.14159)),
    (lambda period: period / (period - 1), Range(lower=2.0)),
)


def find_twins(model: StateSpaceStructure, values: Floats, n: int) -> Twins | None:
    by_time = model.written.equations.timed
    length = min(n, LONGEST) if by_time else SHORTEST + 2 * model.written.size
    return _twins(model, tuple(values.tolist()), length)


class _Comparison:
    """Points are the free numbers of the first series' likelihood."""

    def __init__(self, model: StateSpaceStructure, truth: Floats, n: int) -> None:
        draws = Draws(0, range(len(truth) + SPARE_SERIES), block=25)
        series = paths.simulate(model, truth, n, draws, "stationary")[..., : len(model.observed)]
        for each in model.inputs:
            series[:, np.isnan(each.path(n))] = np.nan
        self.likelihood, self.n, self.rows = StateSpaceLikelihood(model, series), n, np.arange(len(series))
        self.heights = self._heights(truth[None])

    def points(self, values: Floats) -> Floats:
        """NaN for values outside their ranges."""
        likelihood = self.likelihood
        points = likelihood.space.release(likelihood.box((values - likelihood.shift[0]) / likelihood.scale[0]))
        kept = np.isclose(self.values(points), values, rtol=1e-6, atol=1e-9 * likelihood.scale[0])
        return np.where(kept, points, np.nan)

    def values(self, points: Floats) -> Floats:
        likelihood = self.likelihood
        return likelihood.shift[0] + likelihood.scale[0] * likelihood.values(likelihood.space.constrain(points))

    def difference(self, points: Floats) -> Floats:
        """The root mean square difference from the truth's log-likelihoods, at points (..., k)."""
        heights = self._heights(self.values(points).reshape(-1, points.shape[-1]))
        return np.sqrt(np.mean((heights - self.heights) ** 2, axis=1)).reshape(points.shape[:-1])

    def closeness(self, points: Floats, rows: Ints) -> Floats:
        """What a search climbs. Near a twin it curves as a log-likelihood does for each observation."""
        return -np.hypot(1.0, self.difference(points)) / self.n

    def _heights(self, values: Floats) -> Floats:
        likelihood = self.likelihood
        return likelihood.loglik(likelihood.box((values[:, None] - likelihood.shift) / likelihood.scale), self.rows)


@lru_cache(maxsize=64)
def _twins(model: StateSpaceStructure, point: tuple[float, ...], n: int) -> Twins | None:
    truth = np.array(point)
    with np.errstate(all="ignore"):
        comparison = _Comparison(model, truth, n)
        home = comparison.points(truth)
        symmetric = comparison.points(np.array([truth, *_symmetric(model, truth)]))
        symmetric = symmetric[np.isfinite(symmetric.sum(axis=1)) & (symmetric != home).any(axis=1)]
        scattered = np.random.default_rng(0).normal(size=(SCATTERED, len(truth)))
        starts = np.vstack([symmetric, scattered])[: _affordable(model, n)]
        ends = maximise(comparison.closeness, starts, np.zeros(len(starts), dtype=np.int64)).points
        candidates = comparison.likelihood.space.fold(np.vstack([symmetric, ends]))

        found = [home]
        for candidate in candidates[comparison.difference(candidates) < SAME]:
            if not (comparison.difference((candidate + np.array(found)) / 2) < APART).any():
                found.append(candidate)
    if len(found) == 1:
        return None
    twins = comparison.values(np.array(found[1:]))
    twins = np.where(np.abs(twins - truth) < 1e-3 * comparison.likelihood.scale[0], truth, twins)
    return Twins(twins, _cure(model, truth, twins))


def _affordable(model: StateSpaceStructure, n: int) -> int:
    k, system = len(model.parameters), model.system
    step = (system.size + 1) ** 2 * (system.series + 1) + 10 * len(system.filtering[0].varying)
    return int(BUDGET / (step * n * (k + SPARE_SERIES) * (k + 1) * (40 + 10 * k)))


def _symmetric(model: StateSpaceStructure, truth: Floats) -> Iterator[Floats]:
    """The truth with one state's or shock's sign turned, two states exchanged, or one coefficient changed."""
    equations, names = model.written.equations, model.parameters
    forms = [*equations.states.items(), *[("", form) for form in equations.observed.values()]]
    coefficients = [j for j, name in enumerate(names) if name not in variance_parameters(model.written)]

    def places(steps: list[int]) -> list[int]:
        found = [j for step in steps for j, name in enumerate(names) if name in equations.program.names[step]]
        return list(dict.fromkeys(found))

    def loadings(of: str) -> list[int]:
        return [step for owner, form in forms for term, step in form.items() if term.name == of != owner]

    def owned(state: str, form: Linear) -> list[int]:
        variances = [equations.variances[term.name] for term in form if term.name in equations.variances]
        return places([*form.values(), *variances, *loadings(state)])

    for name in [*equations.states, *equations.variances]:
        own = equations.states.get(name, {})
        drivers = [step for term, step in own.items() if term.name not in (name, *equations.variances)]
        yield np.where(np.isin(range(len(names)), places(loadings(name) + drivers)), -truth, truth)
    for one, other in combinations([owned(*each) for each in equations.states.items()], 2):
        if len(one) == len(other):
            exchanged = truth.copy()
            exchanged[one], exchanged[other] = truth[other], truth[one]
            yield exchanged
    for mirror in dict(MIRRORS):
        yield from (np.where(np.arange(len(names)) == j, mirror(truth), truth) for j in coefficients)


def _cure(model: StateSpaceStructure, truth: Floats, twins: Floats) -> str:
    """`ranges` entries that hold the truth and none of the twins."""
    given = dict(model.ranges)
    ranges: dict[int, Range] = {}
    for twin in twins:
        if all(limit.holds(twin[j]) for j, limit in ranges.items()):
            j, limit = _separating(model, truth, twin)
            before = ranges.get(j, Range.between(*given.get(model.parameters[j], (None, None))))
            ranges[j] = before.within(limit)
    return f"ranges: {{{', '.join(f'{model.parameters[j]}: {limit}' for j, limit in ranges.items())}}}"


def _separating(model: StateSpaceStructure, truth: Floats, twin: Floats) -> tuple[int, Range]:
    """A parameter, and a range that holds its true value but not the twin's."""
    moved = np.flatnonzero(twin != truth).tolist()
    for mirror, half in MIRRORS:
        with np.errstate(all="ignore"):
            mirrored = np.isclose(twin, mirror(truth), rtol=1e-3, atol=0.0)
        for j in moved:
            if mirrored[j] and half.holds(truth[j]):
                return j, half
    j = next((j for j in moved if model.parameters[j] not in variance_parameters(model.written)), moved[0])
    digits = 1 - int(np.floor(np.log10(abs(twin[j] - truth[j]))))
    middle = round(float(twin[j] + truth[j]) / 2, digits) + 0.0
    return j, Range(lower=middle) if truth[j] > twin[j] else Range(upper=middle)
