"""A state-space model's parameters, their ranges, and its clock.

Every name in the equations that is no state, shock, input, t or dt is a parameter. They come in the order in which
they are first met, except that the *effects* come last. Those are the ones that only move the means, in proportion,
and have no range: the filter finds their best values in closed form, so no search has to.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError, KeyedError, suggest, under
from tsident.families.statespace import over_time
from tsident.families.statespace.constraints import Constraint, NonNegative, as_walls, read_constraint
from tsident.families.statespace.equations import Equations, Source
from tsident.families.statespace.keys import MAX_PARAMETERS, Keys, RandomTimes
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.ranges import Range, doubtful_variances, ranges_of
from tsident.families.statespace.spans import TINY
from tsident.families.statespace.system import System, system_of
from tsident.inference.structure import Structure
from tsident.inference.walls import Wall
from tsident.numerics.space import Space
from tsident.validation import validate

MAPPINGS = ("shocks", "states", "observed", "ranges", "guess", "recorded", "initial")
TIMES_FOR_DRAWS = 200  # Which truths a seed draws depends on this, so it must not change.


@dataclass(frozen=True)
class StateSpaceStructure(Structure):
    """The arguments are those of `Keys`. Mappings are kept as tuples of pairs."""

    shocks: Any = ()
    states: Any = ()
    observed: Any = ()
    ranges: Any = ()
    guess: Any = ()
    diffuse: Any = ()
    inputs: Any = ()
    times: Any = None
    recorded: Any = ()
    initial: Any = ()
    constraints: Any = ()
    # Parameters that are read as numbers. Only `holding` sets them.
    _held: tuple[tuple[str, float], ...] = field(default=(), repr=False, kw_only=True)

    family: ClassVar[str] = "statespace"

    def __post_init__(self) -> None:
        keys = validate(Keys, {name: getattr(self, name) for name in Keys.model_fields})
        for name, value in (dict(keys) | {"recorded": keys.recorded_by_series}).items():
            object.__setattr__(self, name, tuple(value.items()) if name in MAPPINGS else value)
        self._check_parameters()
        self._check_recorded()
        self._check_held()

    @cached_property
    def source(self) -> Source:
        """As written, with nothing held."""
        evenly_spaced = (("dt", 1.0),) if self.times is None else ()
        inputs = tuple(each.name for each in self.inputs)
        return Source.of(self.shocks, self.states, self.observed, self.diffuse, inputs, evenly_spaced)

    @cached_property
    def written(self) -> System:
        first = self.times[0] if isinstance(self.times, tuple) else TINY if self.times else 1.0
        spans = {"t": (first, np.inf), "dt": (TINY, np.inf)}
        paths = {each.name: each.path(each.known) for each in self.inputs if each.known}
        spans |= {name: (float(np.nanmin(path)), float(np.nanmax(path))) for name, path in paths.items()}
        spans |= {name: astuple(Range.between(*ends)) for name, ends in self.ranges if name not in spans}
        return system_of(self.source, (), tuple(spans.items()))

    @cached_property
    def system(self) -> System:
        return self._system(())

    @cached_property
    def concentrated(self) -> System:
        """With a column for each effect."""
        return self._system(self.effects)

    @cached_property
    def effects(self) -> tuple[str, ...]:
        """One is left to the search if it would otherwise have nothing to move.

        So is one that a constraint names, and with it any before it, since a constraint must not change the order.
        """
        linear = _linear_parameters(self.source, tuple(dict(self.ranges)))
        free = tuple(name for name in self.parameters if name in linear)
        constrained = {name for entry in self.conditions for each in entry for name in each.names}
        while constrained.intersection(free):
            free = free[1:]
        return free[1:] if len(free) == len(self.parameters) else free

    @cached_property
    def mean_parameters(self) -> tuple[str, ...]:
        """Those that move the means and nothing else. The effects are among them."""
        system = self.written
        others = np.append(system.weights[:, : system.size], system.noise)
        return tuple(name for name in self.parameters if not any(name in system.program.names[s] for s in set(others)))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        linear = _linear_parameters(self.source, tuple(dict(self.ranges)))
        names = sorted(self.written.equations.parameters, key=lambda name: name in linear)
        return tuple(name for name in names if name not in dict(self._held))

    @cached_property
    def limits(self) -> tuple[Range, ...]:
        found = ranges_of(self.written, dict(self.ranges))
        return tuple(found[name] for name in self.parameters)

    @cached_property
    def conditions(self) -> tuple[list[Constraint], ...]:
        """What each entry of `constraints` says."""
        out = []
        for i, text in enumerate(self.constraints):
            with under("constraints", i):
                out.append(read_constraint(text, self.written.equations))
        return tuple(out)

    def walls(self, in_data_units: Callable[[Floats, Ints], Floats], clock: Clock, given: bool = True) -> list[Wall]:
        """For a likelihood with this map from its box coordinates. `given` is whether `constraints` count."""
        constraints = [each for entry in self.conditions for each in entry if given]
        constraints += [NonNegative(self.written.program, step) for step in doubtful_variances(self.written)]
        return as_walls(constraints, self.parameters, in_data_units, dict(self._held), clock)

    def check_coefficients(self, values: Floats, clock: Clock) -> None:
        """Refuse values (k,) that can generate no series over these times."""
        over_time.check_coefficients(self.written, self._named(values), clock, dict(self.shocks))

    def check_times(self, values: Floats, n: int) -> None:
        """Refuse true values (k,) that fail at any of the first n times."""
        clock, named = self.clock(n), self._named(values)
        self.check_coefficients(values, clock)
        for i, (text, entry) in enumerate(zip(self.constraints, self.conditions, strict=True)):
            for each in entry:
                if (wrong := ~(each.margins(named, clock) >= 0)).any():
                    shown = ", ".join(f"{name} = {value:.10g}" for name, value in named.items() if name in each.names)
                    cause = f"the true values break {text}{over_time.when(wrong)}" + (f": {shown}." if shown else ".")
                    raise KeyedError(("constraints", i), f"{cause} Change them, or the constraint.")
        if not self.source.distributions:  # Those are noisy whatever their signals are.
            numbers = self.system.filtering[0].numbers(self.parameters, values[None, None], clock)
            over_time.check_noise(self.system, numbers)

    @cached_property
    def space(self) -> Space:
        return Space(tuple(limit.coordinate for limit in self.limits))

    @cached_property
    def anchors(self) -> Floats:
        return np.array([limit.anchor for limit in self.limits])

    @cached_property
    def signs(self) -> Floats:
        return np.array([limit.sign for limit in self.limits])

    def values(self, box: Floats) -> Floats:
        return self.anchors + self.signs * box

    def box(self, values: Floats) -> Floats:
        return (values - self.anchors) * self.signs

    @property
    def label(self) -> str:
        series, states = (_few(list(dict(pairs))) for pairs in (self.observed, self.states))
        return f"state space ({states} behind {series})" if states else f"state space ({series})"

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (len(self.observed),) if len(self.observed) > 1 else ()

    @property
    def min_observations(self) -> int:
        return max(-(-(self.written.diffuse + len(self.parameters)) // len(self.observed)) + 1, 3)

    @property
    def times_for_draws(self) -> int:
        if isinstance(self.times, tuple):
            return len(self.times)
        return min([TIMES_FOR_DRAWS, *[each.known for each in self.inputs]])

    @property
    def initial_values(self) -> list[float]:
        """One for each diffuse value that the system carries."""
        given = {(name, lag): value for name, values in self.initial for lag, value in enumerate(values)}
        return [given.get(term, 0.0) for term in self.system.carried[self.system.size - self.system.diffuse :]]

    def clock(self, n: int, horizon: int = 0) -> Clock:
        """Past the last time that is listed, the gaps are the median one. An input keeps its last value."""
        times = np.arange(1.0, n + horizon + 1)
        if isinstance(self.times, RandomTimes):
            times = self.times.first(n + horizon)
        elif self.times:
            times = np.array(self.times[: n + horizon])
        usual = float(np.median(np.diff(times[: max(n, 2)]))) if len(times) > 1 else 1.0
        times = np.append(times, times[-1] + usual * np.arange(1, n + horizon - len(times) + 1))
        clock = {"t": times, "dt": np.append(usual, np.diff(times))}
        inputs = {each.name: _filled(each.path(n + horizon)) for each in self.inputs}
        for label, (name, lag) in self.written.equations.timed.items():
            if name in inputs:
                clock[label] = np.pad(inputs[name], (lag, 0), mode="edge")[: n + horizon]
        return clock

    def describe(self) -> dict[str, Any]:
        """Mappings stay lists of pairs, since their order matters. A key at its default is left out."""
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.name in Keys.model_fields}
        plain = Keys(**given).model_dump(mode="json")
        pairs = {name: [list(pair) for pair in plain[name].items()] for name in MAPPINGS}
        return {"family": self.family, **{name: value for name, value in (plain | pairs).items() if value}}

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.parameters, values.tolist(), strict=True)) | dict(self._held)

    def _system(self, effects: tuple[str, ...]) -> System:
        source = self.source
        return system_of(replace(source, numbers=source.numbers + self._held), effects)

    def _check_held(self) -> None:
        held = dict(self._held)
        for i, (text, entry) in enumerate(zip(self.constraints, self.conditions, strict=True)):
            if any(each.names <= held.keys() and not each.margins(held, {}) >= 0 for each in entry):
                raise KeyedError(("constraints", i), f"the fixed values break {text}. Change them, or the constraint.")

    def _check_recorded(self) -> None:
        for each in self.source.distributions:
            if each.series in dict(self.recorded):
                cause = f"only a series with a linear equation can be recorded, and {each.series} has a distribution."
                raise KeyedError("recorded", f"{cause} Remove this, or name another, as in {{z: {{round: 1}}}}.")

    def _check_parameters(self) -> None:
        known = self.written.equations.parameters
        if not 0 < len(known) <= MAX_PARAMETERS:
            cure = "Write some as numbers." if known else "Give a variance a name, as in `shocks: {w: q}`."
            raise KeyedError("shocks", f"there are {len(known)} parameters, and 1 to {MAX_PARAMETERS} can be. {cure}")
        for key in ("ranges", "guess"):
            for name in dict(getattr(self, key)).keys() - known.keys():
                raise KeyedError((key, name), f"no equation has a parameter '{name}'. {suggest(name, known)}")
        limits = ranges_of(self.written, dict(self.ranges))
        for name, value in self.guess:
            if not limits[name].holds(value):
                raise KeyedError(("guess", name), f"{value:g} is outside {name}'s range, {limits[name]}. Move it in.")
        for i, each in enumerate(self.inputs):
            if not each.known:
                cure = "List them under `values`; only a case study has columns to read."
                raise KeyedError(("inputs", i), f"'{each.name}' has no values. {cure}")


@lru_cache(maxsize=256)
def _linear_parameters(source: Source, ranged: tuple[str, ...]) -> tuple[str, ...]:
    """In `a * b`, either would do, but not both: the first is taken."""
    found: tuple[str, ...] = ()
    for name in system_of(source).equations.parameters:
        if name not in ranged:
            with suppress(InputError):
                Equations(source, (*found, name))
                found += (name,)
    return found


def _filled(path: Floats) -> Floats:
    """Each gap takes the value before it, or at the start the one after."""
    present = ~np.isnan(path)
    return path[np.maximum.accumulate(np.where(present, np.arange(len(path)), np.argmax(present)))]


def _few(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:2])} and {len(names) - 2} more"
