"""Starts for a model that only ever divides by some parameter, which may have either sign.

A coefficient 1 / p changes sign as p passes through infinity, which no search can do. So the model is first fitted
with 1 / p as the parameter. That also lets a level written so be concentrated out.
"""

import ast
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.expressions import syntax_tree
from tsident.families.statespace.curves import nonlinear_steps
from tsident.families.statespace.structure import StateSpaceStructure
from tsident.inference.likelihood import Likelihood
from tsident.inference.walls import free_maxima


@lru_cache(maxsize=64)
def divisors(model: StateSpaceStructure) -> frozenset[str]:
    """Those parameters. One that shapes a curve is left out, since a scan tries both its signs."""
    trees = [syntax_tree(text) for pairs in _formulas(model) for _, text in pairs]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    uses = Counter(node.id for node in nodes if isinstance(node, ast.Name))
    divisions = Counter(map(_divisor, nodes))
    signed = {name for name, limit in zip(model.parameters, model.limits, strict=True) if limit.lower < 0 < limit.upper}
    return frozenset(name for name in signed if divisions[name] == uses[name]).difference(
        *nonlinear_steps(model.system).values()
    )


def by_reciprocals(likelihood: Likelihood, model: StateSpaceStructure, build: Callable[[Any], Likelihood]) -> Floats:
    """Box coordinates (R, count, k) of the highest maxima, found on the likelihood that `build` gives a model."""
    names, everyone = divisors(model), np.arange(len(likelihood.size))
    if not names:
        return np.empty((0, *likelihood.shift.shape))
    shocks, states, observed = ({name: _multiplied(text, names) for name, text in pairs} for pairs in _formulas(model))
    ranges = {name: ends for name, ends in model.ranges if name not in names}
    rewritten = replace(model, shocks=shocks, states=states, observed=observed, ranges=ranges, guess=(), constraints=())
    other = build(rewritten)

    values = other.in_data_units(other.values(free_maxima(other)), everyone)
    values = values[..., [other.model.parameters.index(name) for name in model.parameters]]
    values = np.where(np.isin(model.parameters, list(names)), 1 / values, values)
    lower, upper = np.array([(limit.lower, limit.upper) for limit in model.limits]).T
    return likelihood.box((np.clip(values, lower, upper) - likelihood.shift) / likelihood.scale)


def _formulas(model: StateSpaceStructure) -> tuple[Any, ...]:
    return model.shocks, model.states, model.observed


def _divisor(node: ast.AST) -> str | None:
    match node:
        case ast.BinOp(_, ast.Div(), ast.Name(name)):
            return name
    return None


def _multiplied(text: str, names: frozenset[str]) -> str:
    """The formula, with a product in place of each division by one of these."""
    tree = syntax_tree(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and _divisor(node) in names:
            node.op = ast.Mult()
    return ast.unparse(tree)
