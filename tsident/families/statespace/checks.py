"""What a state-space model refuses: equations that cannot be meant, true values, and series that its inputs miss."""

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError, suggest
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.ranges import variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.families.statespace.system import System

UNIT_ROOT = 1e-7  # A root this near the unit circle is on it.
EXPLOSIVE = 1 + 1e-3  # Rounding moves a repeated unit root by less.


def check_equations(model: StateSpaceStructure) -> None:
    system = model.written
    _check_all_used(system)
    stationary = system.size - system.diffuse
    for i, j in np.argwhere(system.weights[:stationary, stationary : system.size])[:1]:
        name, source = system.carried[i].name, system.carried[stationary + j].name
        cause = f"{name} follows {source}, which is diffuse, so it has no stationary distribution to start from."
        raise KeyedError(("states", name), f"{cause} Add it to `diffuse`.")
    for block in _loops(system):
        numbers = [system.program.steps[step].number for step in system.weights[np.ix_(block, block)].flat]
        if None not in numbers:
            _check_loop(system, block, np.array(numbers).reshape(len(block), -1), "")
    linear = {name: form for name, form in system.equations.observed.items() if name not in system.equations.arguments}
    for name, form in linear.items():
        if not any(term.name in system.equations.states or term.name in system.equations.variances for term in form):
            raise KeyedError(("observed", name), f"{name} has no state and no shock, so nothing is random. Add one.")
    if len(linear) > len(system.equations.variances):
        cause = f"{len(linear)} series need at least as many shocks, or one is an exact function of the others."
        raise KeyedError("shocks", f"{cause} Add noise of its own to each series.")


def check_values(model: StateSpaceStructure, values: Floats) -> None:
    """At the times that every series has. A study goes on to `check_times`, with its longest."""
    system, named = model.written, dict(zip(model.parameters, values.tolist(), strict=True))
    held, clock = dict(model._held), model.clock(model.min_observations)
    for name in variance_parameters(system):
        if named.get(name) and not 1e-100 <= named[name] <= 1e100:
            cause = f"{name} is a variance: it must be 0, or from 1e-100 to 1e100, not {named[name]:g}."
            raise KeyedError(("values", name), cause)
    model.check_coefficients(values, clock)
    pool, layout = system.filtering
    numbers = pool.numbers([*held, *named], np.append([*held.values()], values)[None, None], clock)
    transition = numbers.at(0)[0, 0, layout.weights[: system.size, : system.size]]
    for block in _loops(system):
        uses = frozenset().union(*[system.program.names[step] for step in system.weights[np.ix_(block, block)].flat])
        shown = ", ".join(f"{name} = {value:.10g}" for name, value in named.items() if name in uses)
        _check_loop(system, block, transition[np.ix_(block, block)], f"at {shown}, " if shown else "")
    for (name, value), limit in zip(named.items(), model.limits, strict=True):
        if not limit.holds(value):
            raise KeyedError(("values", name), f"{name} = {value:.10g} is outside its range, {limit}. Change either.")
    model.check_times(values, model.min_observations)


def check_inputs(model: StateSpaceStructure, seen: Bools) -> None:
    """Refuse times or inputs that end before a series does, or an input that lacks a value at a time `seen` (n,)."""
    if isinstance(model.times, tuple) and len(model.times) < len(seen):
        cause = f"there are {len(model.times):,} times, but the series has {len(seen):,} values."
        raise KeyedError("times", f"{cause} Give more, or shorten the series.")
    for i, each in enumerate(model.inputs):
        if each.known < len(seen):
            cause = f"'{each.name}' has {each.known:,} values, but the series has {len(seen):,}."
            raise KeyedError(("inputs", i), f"{cause} Give more, or shorten the series.")
        for hole in np.flatnonzero(np.isnan(each.path(len(seen))) & seen)[:1]:
            cause = f"'{each.name}' is missing at observation {hole + 1}, where the series has a value."
            raise KeyedError(("inputs", i), f"{cause} Fill it in, or leave the series' value out too.")


def transition_of(model: StateSpaceStructure, values: Floats, clock: Clock) -> Floats:
    """The stationary states' transitions (B, ., .) at the first time, for values (B, k)."""
    pool, layout = model.system.filtering
    numbers = pool.numbers(model.parameters, values[None], {name: path[:1] for name, path in clock.items()})
    stationary = layout.size - layout.diffuse
    return numbers.at(0)[0][:, layout.weights[:stationary, :stationary]]


def radius(matrices: Floats) -> Floats:
    """The largest modulus of an eigenvalue. A matrix with NaN in it counts as zero."""
    finite = np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    return np.abs(np.linalg.eigvals(np.where(finite, matrices, 0.0))).max(axis=-1, initial=0.0)


def _check_all_used(system: System) -> None:
    equations = system.equations
    used = {term.name for form in [*equations.states.values(), *equations.observed.values()] for term in form}
    used |= {term.name for term in equations.timed.values()}
    declared: list[tuple[str, tuple[str, str | int]]] = [(name, ("shocks", name)) for name in equations.variances]
    declared += [(name, ("inputs", i)) for i, name in enumerate(equations.source.inputs)]
    for name, key in declared:
        if name in used:
            continue
        for typed, place in equations.parameters.items():
            near = suggest(typed, [name])
            if place[0] != "shocks" and near.startswith("Did"):
                raise KeyedError(place, f"'{typed}' would be a parameter, and no equation uses {name}. {near}")
        raise KeyedError(key, f"no equation uses {name}. Add it to one, or remove it.")


def _loops(system: System) -> list[list[int]]:
    """The groups of carried values that feed back on one another."""
    together = system.reaches & system.reaches.T
    return [np.flatnonzero(row).tolist() for i, row in enumerate(together) if row[i] and not row[:i].any()]


def _check_loop(system: System, block: list[int], transition: Floats, where: str) -> None:
    names = list(dict.fromkeys(system.carried[i].name for i in block))
    root, key = float(radius(transition)), ("states", names[0])
    subject = f"{where}{' and '.join(names)} {'is' if len(names) == 1 else 'are'}"
    if root > EXPLOSIVE:
        cure = "Make the weights on past values smaller."
        raise KeyedError(key, f"{subject} explosive: a shock grows {root:.4g} times at every step. {cure}")
    if root > 1 - UNIT_ROOT and block[0] < system.size - system.diffuse:
        listed = ", ".join(dict.fromkeys([*system.equations.source.diffuse, *names]))
        cause = f"{subject} not stationary: as in a random walk, a shock never dies out."
        raise KeyedError(key, f"{cause} For a flat start, write `diffuse: [{listed}]`.")
