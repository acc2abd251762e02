"""The small language of a config's formulas: numbers, names, + - * / ** (or ^), brackets, `FUNCTIONS` and pi.

Python's parser reads the text, and NumPy evaluates the tree node by node. Nothing is passed to `eval`, so a formula
cannot run code.

>>> float(Expression.parse("log(0.5) / log(ar1)")({"ar1": 0.5}))
1.0
"""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError, suggest

MAX_LENGTH = 1000  # Characters.
MAX_DEPTH = 60  # Operations within operations. Each further term of a sum is one.


def _logistic(x: Floats) -> Floats:
    return np.exp(-np.logaddexp(0.0, -x))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "logistic": _logistic,
}
CONSTANTS = {"pi": math.pi}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
# Signs as they are pasted from a paper. Python's own ^ binds more loosely than +, so it must go before parsing.
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "\n": " ", "\t": " "})
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_FOREIGN = re.compile(r"[^\w\s.+\-*/()\[\],]")
_GRAMMAR = f"A formula has numbers, names, + - * / ^, brackets, pi, and {', '.join(FUNCTIONS)}."


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str | float) -> "Expression":
        return cls.of(syntax_tree(str(text)), str(text))

    @classmethod
    def of(cls, tree: ast.expr, text: str | None = None) -> "Expression":
        """From a syntax tree, which must hold nothing but arithmetic."""
        _check_arithmetic(tree)
        return cls(ast.unparse(tree) if text is None else text, tree)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Those that need a value, each once."""
        called = {id(node.func) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}
        found = [node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name) and id(node) not in called]
        return tuple(name for name in dict.fromkeys(found) if name not in CONSTANTS)

    def require(self, known: Collection[str], what: str = "parameter") -> None:
        """Refuse a name that is not among `known`."""
        for name in self.names:
            if name not in known:
                raise InputError(f"there is no {what} '{name}'. {suggest(name, known)}")

    def __call__(self, values: Mapping[str, Floats | float]) -> Floats:
        """Its value, broadcast over those of its names. Where it has none, as in log(-1), that is NaN."""
        with np.errstate(all="ignore"):
            return np.asarray(_evaluate(self.tree, values))


def syntax_tree(text: str) -> ast.expr:
    """The text as Python's parser sees it, within the limits. Any word is a name, `lambda` included."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"this formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Shorten it.")
    plain = text.translate(_SPELLINGS).strip()
    if foreign := _FOREIGN.search(plain):
        raise InputError(f"'{foreign[0]}' has no meaning in '{text}'. {_GRAMMAR}")
    words = list(dict.fromkeys(_NAME.findall(plain)))
    try:
        tree = ast.parse(_NAME.sub(lambda word: f"_{words.index(word[0])}", plain), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        cure = "Check its brackets, and write every product with *, as in 2 * ar1."
        raise InputError(f"'{text}' is not a formula. {cure}") from None
    if _depth(tree) > MAX_DEPTH:
        raise InputError(f"this formula is over {MAX_DEPTH} operations deep, which is the limit. Simplify it.")
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if not re.fullmatch(r"_\d+", node.id):
                raise InputError(f"'{text}' is not a formula. {_GRAMMAR}")
            node.id = words[int(node.id[1:])]
    return tree


def _depth(tree: ast.expr) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]:
        depth += 1
    return depth


def _check_arithmetic(node: ast.expr) -> None:
    match node:
        case ast.Name():
            pass
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
            pass
        case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
            _check_arithmetic(left)
            _check_arithmetic(right)
        case ast.UnaryOp(operator, operand) if type(operator) in OPERATORS:
            _check_arithmetic(operand)
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise InputError(f"there is no function '{name}'. {suggest(name, FUNCTIONS)}")
            if len(arguments) != 1:
                raise InputError(f"{name} takes one argument, not {len(arguments)}. Write decimals with a point.")
            _check_arithmetic(arguments[0])
        case _:
            raise InputError(f"'{ast.unparse(node)}' is not arithmetic. {_GRAMMAR}")


def _evaluate(node: ast.expr, values: Mapping[str, Floats | float]) -> Any:
    match node:
        case ast.Name(name):
            return CONSTANTS[name] if name in CONSTANTS else values[name]
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.BinOp(left, operator, right):
            return OPERATORS[type(operator)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(operator, operand):
            return OPERATORS[type(operator)](_evaluate(operand, values))
        case ast.Call(ast.Name(name), [argument]):
            return FUNCTIONS[name](_evaluate(argument, values))
    raise AssertionError("`_check_arithmetic` admits nothing else")
