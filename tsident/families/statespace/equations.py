"""From the text of a model's equations to linear forms: a coefficient for each state or shock at each lag."""

import ast
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tsident.errors import InputError, KeyedError, suggest, under
from tsident.expressions import CONSTANTS, FUNCTIONS, OPERATORS, Expression, syntax_tree
from tsident.families.statespace.distributions import Distribution, Pairs, read_observed
from tsident.families.statespace.keys import MAX_STATES
from tsident.families.statespace.program import ONE, ZERO, Program

CLOCK = ("t", "dt")
COLUMNS = ("chain", "draw")  # They stand beside the parameters in a table of draws.


class Term(NamedTuple):
    name: str
    lag: int = 0


CONSTANT = Term("1")
Linear = dict[Term, int]  # The coefficients are steps of a `Program`.


@dataclass(frozen=True)
class Source:
    """All that the equations' meaning depends on."""

    shocks: Pairs
    states: Pairs
    observed: Pairs
    diffuse: tuple[str, ...]
    inputs: tuple[str, ...]
    numbers: tuple[tuple[str, float], ...] = ()  # Names that stand for a known number.
    distributions: tuple[Distribution, ...] = ()  # Of the series whose equations here are only their signals.

    @classmethod
    def of(cls, shocks: Pairs, states: Pairs, observed: Pairs, *rest: Any) -> "Source":
        """From equations as they are written. `rest` is the fields after `observed`."""
        shocks, observed, distributions = read_observed(shocks, states, observed)
        return replace(cls(shocks, states, observed, *rest), distributions=distributions)


class Equations:
    """`effects` are parameters to read as terms of their own. That is refused unless everything is linear in them."""

    def __init__(self, source: Source, effects: Collection[str] = ()) -> None:
        _check_names(source)
        self.source, self.program = source, Program()
        self.parameters: dict[str, tuple[str, str]] = {}  # Each with the key of the first equation that has it.
        self.timed: dict[str, Term] = {}  # The names of t, dt and the inputs at each lag in use.
        self._effects, self._random = effects, {name for name, _ in source.states + source.shocks}
        self._later = [name for name, _ in source.states]  # The states whose present value is not yet defined.

        self.states: dict[str, Linear] = {}
        for name, text in source.states:
            self.states[name] = self._equation(("states", name), text)
            self._later.remove(name)
        self.observed = {name: self._equation(("observed", name), text) for name, text in source.observed}
        self.variances = {name: self._variance(name, text) for name, text in source.shocks}
        self.arguments = {
            each.series: {key: self._argument(each.series, text) for key, text in each.others}
            for each in source.distributions
        }

    def _argument(self, series: str, text: str) -> int:
        self._key, tree = ("observed", series), syntax_tree(text)
        with under(*self._key):
            return self._coefficient(tree, tree)

    def _equation(self, key: tuple[str, str], text: str) -> Linear:
        self._key = key
        with under(*key):
            return {term: step for term, step in self._read(syntax_tree(text)).items() if step != ZERO}

    def _variance(self, name: str, text: str) -> int:
        form = self._equation(("shocks", name), text)
        if others := [term.name for term in form if term != CONSTANT]:
            cause = f"this is the variance of {name}, which cannot depend on {others[0]}."
            raise KeyedError(("shocks", name), f"{cause} Use parameters, t, dt and inputs.")
        return form.get(CONSTANT, ZERO)

    def _read(self, node: ast.expr) -> Linear:
        match node:
            case ast.Name(name):
                return self._name(name, 0)
            case ast.Subscript(ast.Name(name), index):
                return self._name(name, _lag(name, index))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._read(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return self._negated(self._read(operand))
            case ast.BinOp(left, ast.Add(), right):
                return added(self.program, self._read(left), self._read(right))
            case ast.BinOp(left, ast.Sub(), right):
                return added(self.program, self._read(left), self._negated(self._read(right)))
            case ast.BinOp(left, ast.Mult(), right):
                return self._product(node, self._read(left), self._read(right))
            case ast.BinOp(left, ast.Div(), right):
                top, bottom = self._read(left), self._coefficient(right, node)
                return _each(top, lambda step: self.program.apply(np.divide, step, bottom))
            case ast.BinOp(left, ast.Pow(), right):
                return self._function(OPERATORS[ast.Pow], [left, right], node)
            case ast.Call(ast.Name(name)) if name in self._random:
                raise InputError(f"a lag takes square brackets: write {name}[-1], or a product as {name} * (...).")
            case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
                return self._function(FUNCTIONS[name], [argument], node)
        # Only a number is left, and `Expression` has the words for anything else.
        return {CONSTANT: self.program.number(float(Expression.of(node)({})))}

    def _name(self, name: str, lag: int) -> Linear:
        source = self.source
        if name in self._random:
            if lag == 0 and name in self._later:
                raise InputError(_not_yet_defined(name, self._key[1]))
            return {Term(name, lag): ONE}
        if name in source.inputs or (name in CLOCK and name not in dict(source.numbers) and not lag):
            label = f"{name}[t-{lag}]" if lag else name
            self.timed[label] = Term(name, lag)
            return {CONSTANT: self.program.name(label)}
        if name in dict(source.observed):
            cure = f"Give its equation to a state, say {name}_, use that here, and observe it: `{name}: {name}_`."
            raise InputError(f"{name} is an observed series, which no equation can use. {cure}")
        if lag:
            near = suggest(name, [*dict(source.states), *dict(source.shocks), *source.inputs])
            raise InputError(f"'{name}' has a lag, but it is no state, shock or input. {near}")
        if name in (numbers := CONSTANTS | dict(source.numbers)):
            return {CONSTANT: self.program.number(numbers[name])}
        if name in FUNCTIONS:
            raise InputError(f"{name} is a function. Put its argument in brackets: {name}(x).")
        if name in COLUMNS:
            raise InputError(f"'{name}' is the name of a column of results. Call this parameter something else.")
        self.parameters.setdefault(name, self._key)
        return {Term(name): ONE} if name in self._effects else {CONSTANT: self.program.name(name)}

    def _negated(self, form: Linear) -> Linear:
        return _each(form, lambda step: self.program.apply(np.negative, step))

    def _product(self, node: ast.expr, left: Linear, right: Linear) -> Linear:
        if left.keys() <= {CONSTANT}:
            return _each(right, lambda step: self.program.times(left[CONSTANT], step))
        if right.keys() <= {CONSTANT}:
            return _each(left, lambda step: self.program.times(step, right[CONSTANT]))
        first, second = (next(term.name for term in form if term != CONSTANT) for form in (left, right))
        raise InputError(
            f"'{ast.unparse(node)}' multiplies {first} by {second}, and the equations must be linear in the states and "
            "shocks. Make one of the two a parameter or an input, or model the logarithm, where products are sums."
        )

    def _function(self, function: Callable[..., object], arguments: list[ast.expr], node: ast.expr) -> Linear:
        return {CONSTANT: self.program.apply(function, *[self._coefficient(each, node) for each in arguments])}

    def _coefficient(self, node: ast.expr, within: ast.expr) -> int:
        form = self._read(node)
        if others := [term.name for term in form if term != CONSTANT]:
            raise InputError(
                f"'{ast.unparse(within)}' is not linear in {others[0]}. States and shocks may only be added, or "
                "multiplied by expressions in the parameters, t, dt and inputs. Try modelling a transform of the data."
            )
        return form[CONSTANT]


def added(program: Program, one: Linear, other: Linear, factor: int = ONE) -> Linear:
    """one + factor * other."""
    out = dict(one)
    for term, step in other.items():
        out[term] = program.plus(out.get(term, ZERO), program.times(factor, step))
    return out


def _each(form: Linear, change: Callable[[int], int]) -> Linear:
    return {term: change(step) for term, step in form.items()}


def _lag(name: str, index: ast.expr) -> int:
    """x[-2] and x[t-2] are the same."""
    written = ast.unparse(index).replace(" ", "")
    if not (found := re.fullmatch(r"(?:t|0)|t?-(\d+)", written)):
        cure = f"Write {name}[-1] for the value one step back, {name}[-2] for two, and {name} for the present one."
        raise InputError(f"'{name}[{written}]' is no past value. {cure}")
    if (lag := int(found[1] or 0)) > MAX_STATES:
        raise InputError(f"'{name}[{written}]' reaches back past the limit of {MAX_STATES} steps. Use a shorter lag.")
    return lag


def _not_yet_defined(name: str, within: str) -> str:
    if name == within:
        return f"{name} is defined by itself. For its last value, write {name}[-1]."
    return f"{name} is defined below {within}. Move it above, or write {name}[-1] for its last value."


def _check_names(source: Source) -> None:
    taken = dict.fromkeys([*CLOCK, *CONSTANTS, *FUNCTIONS], "has a meaning of its own in formulas")
    keyed: list[tuple[str, tuple[str, str | int], str]] = []
    keyed += [(name, ("states", name), "a state") for name, _ in source.states]
    keyed += [(name, ("shocks", name), "a shock") for name, _ in source.shocks]
    keyed += [(name, ("inputs", i), "an input") for i, name in enumerate(source.inputs)]
    for name, key, kind in keyed:
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise KeyedError(key, f"a formula cannot use the name '{name}'. Use letters, digits and _, a letter first.")
        if name in taken:
            raise KeyedError(key, f"'{name}' {taken[name]}. Choose another name.")
        taken[name] = f"is already {kind}"
    states = dict(source.states)
    for i, name in enumerate(source.diffuse):
        if name not in states:
            cure = suggest(name, states) if states else "Remove it."
            raise KeyedError(("diffuse", i), f"there is no state '{name}'. {cure}")
