"""The orders in which like parts of a model can be written: two peaks, breaks, decays, waves or AR components.

A maximum that breaks a constraint such as t0 < t1 has an equivalent, with two parts exchanged, that obeys it. Parts are
terms of one sum, together with the equations of the states and shocks in them. Those that have the same functions, and
as many parameters of their own, count as alike. That is only a suggestion, which the likelihood must confirm.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.expressions import syntax_tree
from tsident.families.statespace.curves import nonlinear_steps
from tsident.families.statespace.ranges import sd_parameters, variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure

MOST_ORDERS = 120  # All those of five parts.


@dataclass(frozen=True)
class Part:
    parameters: list[str]  # Those that shape a curve, then the variances, then the rest; each kind as it is written.
    form: list[str]  # Its functions and inputs, and a word for each state and shock.


@lru_cache(maxsize=64)
def exchanges(model: StateSpaceStructure) -> Ints:
    """Permutations (orders, k) of the parameters that move some searched ones, by the number of exchanges."""
    searched, same = len(model.parameters) - len(model.effects), tuple(range(len(model.parameters)))
    pairs = list(dict.fromkeys(_pair_exchanges(model)))
    orders, seen = [same], {same[:searched]}
    for order in orders:  # The list grows, until no further exchange gives a new order.
        for exchanged in (tuple(order[j] for j in pair) for pair in pairs):
            if exchanged[:searched] not in seen and len(orders) < MOST_ORDERS:
                seen.add(exchanged[:searched])
                orders.append(exchanged)
    return np.array(orders)[1:]


def highest(tried: Floats, logliks: Floats) -> Floats:
    """Of the exchanged points (orders, B, k), those (B, k) with the greatest `logliks`. NaN where none has one."""
    best = np.argmax(np.where(np.isfinite(logliks), logliks, -np.inf), axis=0), np.arange(tried.shape[1])
    return np.where(np.isfinite(logliks[best])[:, None], tried[best], np.nan)


def _pair_exchanges(model: StateSpaceStructure) -> Iterator[tuple[int, ...]]:
    names = model.parameters
    trees = [syntax_tree(text) for _, text in (*model.observed, *model.states, *model.shocks)]
    for node in (node for tree in trees for node in ast.walk(tree)):
        for one, other in combinations([_part(model, term) for term in _terms(node)], 2):
            ours = [name for name in one.parameters if name not in other.parameters]
            theirs = [name for name in other.parameters if name not in one.parameters]
            if one.form == other.form and len(ours) == len(theirs):
                partner = dict(zip(ours + theirs, theirs + ours, strict=True))
                yield tuple(names.index(partner.get(name, name)) for name in names)


def _terms(node: ast.AST) -> list[ast.AST]:
    """Those of a sum, whatever their signs. Anything else is one term."""
    match node:
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _terms(left) + _terms(right)
    return [node]


def _part(model: StateSpaceStructure, term: ast.AST) -> Part:
    states, shocks = dict(model.states), dict(model.shocks)
    in_series = [each for _, text in model.observed for each in _terms(syntax_tree(text))]
    names = _names(term)
    for name in names:  # The list grows by what each state and shock depends on, and by the states' loadings.
        linked: list[ast.AST] = [syntax_tree((states | shocks)[name])] if name in states | shocks else []
        linked += [each for each in in_series if name in states and states.keys() & _names(each) == {name}]
        names += dict.fromkeys(other for tree in linked for other in _names(tree) if other not in names)

    shaping = frozenset().union(*nonlinear_steps(model.system).values())
    spreads = {*variance_parameters(model.written), *sd_parameters(model.written)}
    parameters = [name for name in names if name in model.parameters]
    others = [name for name in names if name not in model.written.equations.parameters]
    return Part(
        sorted(parameters, key=lambda name: (name not in shaping, name not in spreads)),
        sorted("a state" if name in states else "a shock" if name in shocks else name for name in others),
    )


def _names(tree: ast.AST) -> list[str]:
    """Each once, from left to right."""
    if isinstance(tree, ast.Name):
        return [tree.id]
    return list(dict.fromkeys(name for child in ast.iter_child_nodes(tree) for name in _names(child)))
