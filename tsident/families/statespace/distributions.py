"""Observed series that are written as a distribution, such as `poisson(exp(m + x))`.

One argument may depend on the states, through the link that suits it. Undoing the link leaves the *signal*, which is
linear in the states, and stands as the series' equation. The other arguments are coefficients.
"""

import ast
from collections.abc import Collection
from dataclasses import dataclass

from tsident.errors import InputError, suggest, under
from tsident.expressions import FUNCTIONS, syntax_tree

Pairs = tuple[tuple[str, str], ...]

ARGUMENTS = {
    "poisson": ("mean",),
    "negative_binomial": ("mean", "size"),
    "bernoulli": ("p",),
    "binomial": ("size", "p"),
    "normal": ("mean", "variance"),
    "student_t": ("mean", "scale", "df"),
}


@dataclass(frozen=True)
class Distribution:
    series: str
    name: str
    linked: str  # The argument that the signal decides.
    others: Pairs  # The rest, by name, as formulas.

    @property
    def link(self) -> str:
        """What the signal is."""
        links = {"p": "log odds", "variance": "log(1 / variance)", "scale": "log(1 / scale^2)"}
        return links.get(self.linked, "mean" if self.name == "student_t" else "log(mean)")


def read_observed(shocks: Pairs, states: Pairs, observed: Pairs) -> tuple[Pairs, Pairs, tuple[Distribution, ...]]:
    """The shocks, each series' linear equation, and the distributions.

    A normal one whose variance is free of the states is a linear equation with one more shock.
    """
    random, equations, distributions = {name for name, _ in shocks + states}, [], []
    for series, text in observed:
        with under("observed", series):
            given = _arguments(syntax_tree(text), random)
            if given is None:
                equations.append((series, text))
                continue
            name, arguments = given
            linked = _linked_argument(name, arguments, random)
            others = tuple((key, ast.unparse(node)) for key, node in arguments.items() if key != linked)
            if name == "bernoulli":
                others = (("size", "1"),)
            signal = _signal(linked, name, arguments[linked], random)
        if (name, linked) == ("normal", "mean"):
            shocks += ((f"{series}_noise", others[0][1]),)
            equations.append((series, f"{signal} + {series}_noise"))
        else:
            equations.append((series, signal))
            distributions.append(Distribution(series, name, linked, others))
    return shocks, tuple(equations), tuple(distributions)


def _arguments(tree: ast.expr, random: Collection[str]) -> tuple[str, dict[str, ast.expr]] | None:
    """A distribution's name and its arguments by name. None for any other formula."""
    for node in ast.walk(tree):
        if node is not tree and isinstance(node, ast.Call) and ast.unparse(node.func) in ARGUMENTS:
            raise InputError(
                f"a distribution must be the whole equation. Move the rest inside {ast.unparse(node.func)}()."
            )
    if not isinstance(tree, ast.Call) or (name := ast.unparse(tree.func)) in FUNCTIONS or name in random:
        return None
    if name not in ARGUMENTS:
        raise InputError(f"there is no distribution or function '{name}'. {suggest(name, [*ARGUMENTS, *FUNCTIONS])}")
    if len(tree.args) != len(ARGUMENTS[name]):
        cure = "Between braces, YAML needs quotes round a formula that has a comma."
        raise InputError(f"write {name}({', '.join(ARGUMENTS[name])}): it takes just those arguments. {cure}")
    return name, dict(zip(ARGUMENTS[name], tree.args, strict=True))


def _linked_argument(name: str, arguments: dict[str, ast.expr], random: Collection[str]) -> str:
    moving = [key for key, node in arguments.items() if _moves(node, random)]
    for key in moving:
        if key in ("size", "df"):
            raise InputError(f"the {key} of {name} cannot depend on a state or a shock. Use parameters and inputs.")
    if len(moving) > 1:
        raise InputError(f"only one of the {' and the '.join(moving)} can depend on the states. Make one a parameter.")
    return moving[0] if moving else "p" if "p" in arguments else "mean"


def _signal(linked: str, name: str, node: ast.expr, random: Collection[str]) -> str:
    """For a variance or a scale, it is the log of the precision."""
    if linked == "p":
        return _logit(node, random)
    if linked == "mean" and name in ("normal", "student_t"):
        return ast.unparse(node)
    factor = {"mean": "", "variance": "-", "scale": "-2 * "}[linked]
    return f"{factor}({_log(node, linked, random)})"


def _log(node: ast.expr, what: str, random: Collection[str]) -> str:
    match node:
        case ast.Call(ast.Name("exp"), [power]):
            return f"({ast.unparse(power)})"
        case ast.Call(ast.Name("sqrt"), [square]):
            return f"({_log(square, what, random)}) / 2"
        case _ if not _moves(node, random) and not isinstance(node, ast.BinOp):
            return f"log({ast.unparse(node)})"
        case ast.BinOp(left, ast.Mult(), right):
            return f"{_log(left, what, random)} + {_log(right, what, random)}"
        case ast.BinOp(left, ast.Div(), right):
            return f"{_log(left, what, random)} - ({_log(right, what, random)})"
        case ast.BinOp(base, ast.Pow(), power):
            return f"({ast.unparse(power)}) * ({_log(base, what, random)})"
        case _ if not _moves(node, random):
            return f"log({ast.unparse(node)})"
    cure = "Put the states inside exp(), as in exp(m + x) or size * exp(x)."
    raise InputError(
        f"the {what} must be positive, with a log that is linear in the states; '{ast.unparse(node)}' is not. {cure}"
    )


def _logit(node: ast.expr, random: Collection[str]) -> str:
    match node:
        case ast.Call(ast.Name("logistic"), [odds]):
            return ast.unparse(odds)
        case ast.BinOp(top, ast.Div(), ast.BinOp(left, ast.Add(), right)):
            # Both 1 / (1 + exp(-x)) and exp(x) / (1 + exp(x)) are a share of a sum of two.
            for own, other in ((left, right), (right, left)):
                if ast.dump(own) == ast.dump(top):
                    return f"{_log(own, 'odds', random)} - ({_log(other, 'odds', random)})"
    if _moves(node, random):
        cure = "Put the states inside logistic(), as in logistic(m + x)."
        raise InputError(f"p must have log odds that are linear in the states; '{ast.unparse(node)}' has not. {cure}")
    return f"log({ast.unparse(node)}) - log(1 - ({ast.unparse(node)}))"


def _moves(node: ast.expr, random: Collection[str]) -> bool:
    return any(isinstance(each, ast.Name) and each.id in random for each in ast.walk(node))
