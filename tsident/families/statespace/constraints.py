"""Conditions on the parameters that no range can say: inequalities, invertible MA parts, and variances from zero."""

import ast
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import InputError, suggest
from tsident.expressions import Expression, syntax_tree
from tsident.families.statespace.equations import Equations
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.program import ZERO, Program
from tsident.inference.walls import Wall

Named = Mapping[str, Floats | float]  # Each parameter's values (P, 1), or its one value.

FORMS = "Write an inequality, such as ka > ke, or invertible(e) for a shock or state e."
ROOT_ROUNDING = 1e-9  # A root so little inside the unit circle is on it.
MAX_NUMBERS = 200_000  # Points times observations, for a constraint that changes with time.
_COMPARISON = re.compile(r"(>=|<=|>|<)")
_SPELLINGS = str.maketrans({"≥": ">=", "≤": "<="})


class Constraint(ABC):
    @property
    @abstractmethod
    def names(self) -> frozenset[str]:
        """The parameters that it depends on, and any of t, dt and the inputs."""

    @abstractmethod
    def margins(self, values: Named, clock: Clock) -> Floats:
        """(P, times or 1): negative or NaN just where it is broken."""


@dataclass(frozen=True)
class Inequality(Constraint):
    larger: Expression
    smaller: Expression
    strict: bool

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.larger.names + self.smaller.names)

    def margins(self, values: Named, clock: Clock) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.larger(values) - self.smaller(values) - (np.finfo(float).tiny if self.strict else 0.0)


@dataclass(frozen=True, eq=False)
class Invertible(Constraint):
    """The determinant of a matrix polynomial in the lag operator has no root inside the unit circle."""

    program: Program
    weights: Ints  # (lags, d, d): steps of the program, from the shortest lag

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*[self.program.names[step] for step in self.weights.flat])

    def margins(self, values: Named, clock: Clock) -> Floats:
        """One less the largest reciprocal root, which is an eigenvalue of the companion matrix."""
        steps, (lags, d, _) = self.weights.ravel().tolist(), self.weights.shape
        results = self.program.run({**clock, **values}, steps)
        numbers = np.stack(np.broadcast_arrays(*[results[step] for step in steps]), axis=-1)
        weights = numbers.reshape(*numbers.shape[:-1], lags, d, d)
        first, later = weights[..., 0, :, :], np.concatenate(np.moveaxis(weights[..., 1:, :, :], -3, 0), axis=-1)
        with np.errstate(all="ignore"):
            proper = np.isfinite(numbers).all(axis=-1) & (np.linalg.det(first) != 0)
        companion = np.tile(np.eye((lags - 1) * d, k=-d), (*proper.shape, 1, 1))
        companion[proper, :d] = -np.linalg.solve(first[proper], later[proper])
        proper &= np.isfinite(companion).all(axis=(-2, -1))
        radius = np.full(proper.shape, np.inf)
        radius[proper] = np.abs(np.linalg.eigvals(companion[proper])).max(axis=-1)
        limit = 1 + ROOT_ROUNDING * (companion.shape[-1] > 1)  # A lone root is exact.
        # With no weight at all, as for a loading of zero, there is no root.
        return np.where((numbers == 0).all(axis=-1), 1.0, np.where(np.isinf(radius), np.nan, limit - radius))


@dataclass(frozen=True, eq=False)
class NonNegative(Constraint):
    """A shock's variance."""

    program: Program
    step: int

    @property
    def names(self) -> frozenset[str]:
        return self.program.names[self.step]

    def margins(self, values: Named, clock: Clock) -> Floats:
        return np.asarray(self.program.run({**clock, **values}, [self.step])[self.step])


def read_constraint(text: str, equations: Equations) -> list[Constraint]:
    """The conditions that one entry of `constraints` stands for. A chain, such as 0 < a < b, is several."""
    parts = _COMPARISON.split(text.translate(_SPELLINGS))
    if len(parts) == 1 and re.match(r"\s*\w+\s*\(", text):
        match syntax_tree(text):
            case ast.Call(ast.Name("invertible"), arguments):
                return _invertible([ast.unparse(each) for each in arguments], equations)
    if any("=" in side for side in parts[::2]):
        raise InputError(f"'{text}' is no inequality. Use <, <=, > or >=; to tie parameters, give them one name.")
    if len(parts) == 1 or not all(side.strip() for side in parts):
        raise InputError(f"'{text}' is no constraint. {FORMS}")

    sides = [Expression.parse(side.strip()) for side in parts[::2]]
    for name in (name for side in sides for name in side.names):
        if name in (*equations.states, *equations.variances, *equations.source.inputs, "t", "dt"):
            raise InputError(f"{name} is no parameter, and an inequality can use only parameters and numbers.")
    for side in sides:
        side.require(equations.parameters)
    out: list[Constraint] = [
        Inequality(*((left, right) if ">" in sign else (right, left)), strict="=" not in sign)
        for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False)
    ]
    if not all(each.names for each in out):
        raise InputError(f"'{text}' compares two numbers. Put a parameter on one side.")
    return out


def _invertible(names: list[str], equations: Equations) -> list[Constraint]:
    known = [*equations.variances, *equations.states]
    for name in names:
        if name not in known:
            raise InputError(f"there is no shock or state '{name}'. {suggest(name, known)}")
    if not names or len(set(names)) < len(names):
        raise InputError("name each shock or state once, as in invertible(e) or invertible(e1, e2).")

    forms = [form for name, form in equations.states.items() if name not in names] + [*equations.observed.values()]
    rows = [{term: step for term, step in form.items() if term.name in names} for form in forms]
    rows, listed = [row for row in rows if row], ", ".join(names)
    if len(names) > 1 and len(rows) != len(names):
        cause = f"{listed} are {len(names)}, and enter {len(rows)} other equation{'s' * (len(rows) != 1)}"
        raise InputError(f"{cause}, so their weights are no square matrix. Write invertible({names[0]}) for each.")

    out: list[Constraint] = []
    for block in [rows] if len(names) > 1 else [[row] for row in rows]:
        lags = [term.lag for row in block for term in row]
        weights = np.full((max(lags) - min(lags) + 1, len(names), len(names)), ZERO)
        for i, row in enumerate(block):
            for term, step in row.items():
                weights[term.lag - min(lags), i, names.index(term.name)] = step
        if len(weights) > 1:
            out.append(Invertible(equations.program, weights))
    if not out:
        cause = f"no other equation has {listed} at two different lags, so there is no MA part to invert."
        raise InputError(f"{cause} Name another shock or state, or remove this.")
    return out


def as_walls(
    constraints: Sequence[Constraint],
    names: Sequence[str],
    in_data_units: Callable[[Floats, Ints], Floats],
    held: Named,
    clock: Clock,
) -> list[Wall]:
    """One wall for each group of constraints that share parameters.

    `in_data_units` turns box coordinates (P, m) of series (P,) into the values of the first m of `names`.
    """

    def margin(group: list[Constraint], box: Floats, rows: Ints) -> Floats:
        values, out = in_data_units(box, rows), np.full(len(box), np.inf)
        for each in group:
            size = MAX_NUMBERS if each.names.isdisjoint(clock) else max(1, MAX_NUMBERS // len(clock["t"]))
            for piece in (slice(first, first + size) for first in range(0, len(box), size)):
                named = dict(zip(names, values[piece].T[..., None], strict=False))
                out[piece] = np.minimum(out[piece], np.atleast_2d(each.margins({**held, **named}, clock)).min(axis=1))
        return out

    groups: list[tuple[set[str], list[Constraint]]] = []
    for each in constraints:
        used, members = set(each.names) & set(names), [each]
        for group in [group for group in groups if group[0] & used]:
            groups.remove(group)
            used, members = used | group[0], group[1] + members
        groups.append((used, members))
    return [Wall(np.isin(names, list(used)), partial(margin, members)) for used, members in groups]
