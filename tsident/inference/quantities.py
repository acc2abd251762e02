"""What is reported of a fit: its parameters, and then any quantities that formulas derive from them."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from tsident.arrays import Floats
from tsident.expressions import FUNCTIONS, Expression

_DERIVATIVES: dict[str, Callable[[Floats], Floats]] = {
    "exp": np.exp,
    "log": lambda x: 1 / x,
    "sqrt": lambda x: 0.5 / np.sqrt(x),
    "abs": np.sign,
    "sin": np.cos,
    "cos": lambda x: -np.sin(x),
    "logistic": lambda x: FUNCTIONS["logistic"](x) * FUNCTIONS["logistic"](-x),
}


@dataclass(frozen=True)
class Quantities:
    parameters: tuple[str, ...]
    formulas: Mapping[str, Expression] = field(default_factory=dict)  # Each may use those before it.
    constants: Mapping[str, float] = field(default_factory=dict)  # The held parameters.

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.parameters, *self.formulas)

    def at(self, values: Floats) -> Floats:
        """All the quantities (..., k + d) from the parameters' values (..., k). One that is undefined there is NaN."""
        if not self.formulas:
            return values
        named = self._named(values)
        derived = np.stack([np.broadcast_to(named[name], values.shape[:-1]) for name in self.formulas], axis=-1)
        return np.concatenate([values, np.where(np.isfinite(derived), derived, np.nan)], axis=-1)

    def slopes(self, values: Floats) -> Floats:
        """The exact derivatives (..., d, k) of the derived quantities."""
        named = self._named(values)
        out = np.zeros((*values.shape[:-1], len(self.formulas), len(self.parameters)))
        for j, parameter in enumerate(self.parameters):
            rates: dict[str, Floats | float] = {parameter: 1.0}
            for i, (name, formula) in enumerate(self.formulas.items()):
                if rates.keys() & formula.names:
                    with np.errstate(all="ignore"):
                        out[..., i, j] = rates[name] = _rate(formula.tree, named, rates)
        return out

    def _named(self, values: Floats) -> dict[str, Floats | float]:
        named: dict[str, Floats | float] = dict(self.constants)
        named |= {name: values[..., j] for j, name in enumerate(self.parameters)}
        for name, formula in self.formulas.items():
            named[name] = formula(named)
        return named


def _rate(node: ast.expr, named: Mapping[str, Floats | float], rates: Mapping[str, Floats | float]) -> Floats | float:
    """How fast the node changes, given how fast the names do: the chain rule."""

    def value(part: ast.expr) -> Floats:
        return Expression("", part)(named)

    def rate(part: ast.expr) -> Floats | float:
        return _rate(part, named, rates)

    def moves(part: ast.expr) -> bool:
        return bool(rates.keys() & Expression("", part).names)

    if not moves(node):
        return 0.0
    match node:
        case ast.Name(name):
            return rates[name]
        case ast.UnaryOp(operator, operand):
            return -rate(operand) if isinstance(operator, ast.USub) else rate(operand)
        case ast.Call(ast.Name(name), [argument]):
            return _DERIVATIVES[name](value(argument)) * rate(argument)
        case ast.BinOp(left, ast.Add(), right):
            return rate(left) + rate(right)
        case ast.BinOp(left, ast.Sub(), right):
            return rate(left) - rate(right)
        case ast.BinOp(left, ast.Mult(), right):
            return rate(left) * value(right) + value(left) * rate(right)
        case ast.BinOp(left, ast.Div(), right):
            return (rate(left) - value(node) * rate(right)) / value(right)
        case ast.BinOp(base, ast.Pow(), power):
            through_base = value(power) * value(base) ** (value(power) - 1) * rate(base) if moves(base) else 0.0
            through_power = value(node) * np.log(value(base)) * rate(power) if moves(power) else 0.0
            return through_base + through_power
    raise AssertionError("an expression holds nothing else")
