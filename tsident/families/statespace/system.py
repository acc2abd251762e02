"""The equations as the matrices of `families.kalman`.

The filter's state holds the values that have to be carried: each state and shock, at every lag that is still to be
read. A state that is never lagged is replaced by its equation, and a shock that only one series meets is its noise.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from tsident.arrays import Bools, Ints
from tsident.errors import KeyedError
from tsident.families.kalman import Layout
from tsident.families.statespace.equations import CONSTANT, Equations, Linear, Source, Term, added
from tsident.families.statespace.keys import MAX_STATES
from tsident.families.statespace.pool import Pool
from tsident.families.statespace.program import ONE, ZERO
from tsident.families.statespace.spans import Span


class System:
    """Its tables hold steps of the program. Their rows are the carried values, the series, and then the states.

    `spans` are the intervals that t, dt, the inputs and the parameters with given ranges are known to lie in.
    """

    def __init__(self, source: Source, effects: tuple[str, ...] = (), spans: tuple[tuple[str, Span], ...] = ()) -> None:
        self.equations = equations = Equations(source, effects)
        self.program, self.effects = equations.program, effects
        self.spans = dict(spans)
        self.spans |= {label: self.spans[name] for label, (name, _) in equations.timed.items() if name in self.spans}
        lagged = {term.name for form in self._forms for term in form if term.lag}
        moving = [name for name in equations.states if name in lagged or name in source.diffuse]
        still = [name for name in equations.states if name not in moving]
        self._noises = self._private_shocks()

        whole = self._inlined(equations.states)
        partial = self._inlined(still)
        readings = [self._substituted(form, partial) for form in equations.observed.values()]
        readings += [partial.get(name, {Term(name): ONE}) for name in equations.states]
        self.carried = self._carried(moving, [whole[name] for name in moving], readings)
        self.size, self.series = len(self.carried), len(equations.observed)
        self.diffuse = sum(term.name in source.diffuse for term in self.carried)

        moves = [whole[name] if name in whole and not lag else {Term(name, lag): ONE} for name, lag in self.carried]
        before = [Term(name, lag + 1) for name, lag in self.carried]
        constants, shocks = [CONSTANT, *map(Term, effects)], list(map(Term, equations.variances))
        noises = [shock if shock.name in self._noises else None for shock in shocks]
        self.weights = np.vstack([_table(moves, before + constants), _table(readings, self.carried + constants)])
        self.loadings = np.vstack([_table(moves, shocks), _table(readings, noises)])
        self.noise = self._covariances()
        # The series less all their noise, even where two share some, and then the states.
        passing = self._passing_shocks()
        signals = [{term: step for term, step in form.items() if term.name not in passing} for form in readings]
        self.signals = _table(signals, self.carried + constants)

    @cached_property
    def filtering(self) -> tuple[Pool, Layout]:
        return self._laid_out(self.weights[: self.size + self.series])

    @cached_property
    def smoothing(self) -> tuple[Pool, Layout]:
        return self._laid_out(self.weights)

    @cached_property
    def reporting(self) -> tuple[Pool, Layout]:
        return self._laid_out(np.vstack([self.weights[: self.size + self.series], self.signals]))

    @cached_property
    def generating(self) -> tuple[Pool, Ints]:
        """The weights, with those of standard shocks beside them. The series come twice: with noise, and without."""
        sds = [self.program.apply(np.sqrt, step) for step in self.equations.variances.values()]
        scaled = [[self.program.times(*pair) for pair in zip(row, sds, strict=True)] for row in self.loadings.tolist()]
        noisy, quiet = np.hstack([self.weights, scaled]), np.pad(self.signals, ((0, 0), (0, len(sds))))
        table = np.vstack([noisy[: self.size + self.series], quiet])
        pool = Pool(self.equations, table)
        return pool, pool.places(table)

    @cached_property
    def reaches(self) -> Bools:
        """(m, m): whether the carried value of the column ever moves that of the row, in one step or more."""
        linked = self.weights[: self.size, : self.size] != ZERO
        while not ((wider := linked | linked @ linked) == linked).all():
            linked = wider
        return linked

    @cached_property
    def feedback_parameters(self) -> list[str]:
        """Those in the weights by which a carried value comes to move itself."""
        steps = self.weights[: self.size, : self.size][self.reaches & self.reaches.T]
        return [name for name in self.equations.parameters if any(name in self.program.names[step] for step in steps)]

    @cached_property
    def start_depends_on_parameters(self) -> bool:
        """Whether the parameters decide what the diffuse starts add to the data."""
        steps = self.weights[: self.size + self.series, self.size - self.diffuse : self.size]
        return any(self.program.names[step] & self.equations.parameters.keys() for step in steps.flat)

    @property
    def _forms(self) -> list[Linear]:
        return [*self.equations.states.values(), *self.equations.observed.values()]

    def _private_shocks(self) -> set[str]:
        uses = Counter(term.name for form in self._forms for term in form)
        seen = {term.name for form in self.equations.observed.values() for term in form if not term.lag}
        return {name for name in self.equations.variances if uses[name] == 1 and name in seen}

    def _passing_shocks(self) -> set[str]:
        """Those that move no state, and no later value."""
        lasting = {term.name for form in self.equations.states.values() for term in form}
        lasting |= {term.name for form in self._forms for term in form if term.lag}
        return set(self.equations.variances) - lasting

    def _inlined(self, names: Collection[str]) -> dict[str, Linear]:
        """The equations of these states, with none of their present values left on the right."""
        done: dict[str, Linear] = {}
        for name in names:
            done[name] = self._substituted(self.equations.states[name], done)
        return done

    def _substituted(self, form: Linear, known: Mapping[str, Linear]) -> Linear:
        out: Linear = {}
        for term, step in form.items():
            meaning = known[term.name] if term.name in known and not term.lag else {term: ONE}
            out = added(self.program, out, meaning, step)
        return out

    def _carried(self, moving: list[str], moves: list[Linear], readings: list[Linear]) -> list[Term]:
        """With the diffuse ones last."""
        depths = Counter(dict.fromkeys(moving, 1))
        for forms, present in ((moves, 0), (readings, 1)):
            for name, lag in (term for form in forms for term in form):
                if name in moving or (name in self.equations.variances and name not in self._noises):
                    depths[name] = max(depths[name], lag + present)
        if depths.total() > MAX_STATES:
            cause = f"with their lags, the states and shocks make {depths.total()} values to carry"
            raise KeyedError("states", f"{cause}; the limit is {MAX_STATES}. Use fewer, or shorter lags.")
        terms = [Term(name, lag) for name, depth in depths.items() for lag in range(depth)]
        return sorted(terms, key=lambda term: term.name in self.equations.source.diffuse)

    def _covariances(self) -> Ints:
        """Q and H. No shock has a loading both on a carried value and on a series."""
        program, size = self.program, self.size + self.series
        out = np.full((size, size), ZERO)
        for column, variance in zip(self.loadings[:size].T, self.equations.variances.values(), strict=True):
            rows = np.flatnonzero(column != ZERO).tolist()
            for i, j in ((i, j) for i in rows for j in rows if j <= i):
                product = program.times(program.times(int(column[i]), int(column[j])), variance)
                out[i, j] = out[j, i] = program.plus(int(out[i, j]), product)
        return out

    def _laid_out(self, weights: Ints) -> tuple[Pool, Layout]:
        pool = Pool(self.equations, np.append(weights, self.noise))
        return pool, Layout(pool.places(weights), pool.places(self.noise), self.size, self.diffuse)


@lru_cache(maxsize=256)
def system_of(source: Source, effects: tuple[str, ...] = (), spans: tuple[tuple[str, Span], ...] = ()) -> System:
    return System(source, effects, spans)


def _table(forms: list[Linear], terms: list[Any]) -> Ints:
    steps = [[form.get(term, ZERO) for term in terms] for form in forms]
    return np.array(steps, dtype=np.int64).reshape(len(forms), len(terms))
