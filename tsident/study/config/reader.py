"""YAML as people type it, with the line of every key.

PyYAML parses, but scalars are read here, by YAML 1.2's rules: `1e3` is a number, `no` is a word, and a key is always
the text that was typed.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tsident.errors import InputError
from tsident.text import decode, is_guessed

MAX_BYTES = 1_000_000
MAX_NODES = 100_000  # After aliases are expanded.
MAX_DEPTH = 30

KeyPath = tuple[str | int, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False, ".inf": float("inf"), ".nan": float("nan")}
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,40}", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TEXT_KEYS = {"name", "column", "date_column", "sheet", "file"}  # `name: 2.10` is not the number 2.1.
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def error(self, path: KeyPath, message: str) -> InputError:
        """An error that names the file, the line and the key."""
        line = next((self.lines[path[:i]] for i in range(len(path), 0, -1) if path[:i] in self.lines), None)
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).removeprefix(".")
        place = ", ".join(filter(None, [self.source, f"line {line}" if line else "", key]))
        return InputError(f"{place}: {message}")


def read_yaml(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path, or start one with `tsident init`.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a YAML config.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a config. Is it a data file?")
    document = parse_yaml(decode(raw, str(path)), str(path))
    if is_guessed(raw):
        document.notes.append(f"The code page of {path.name} is a guess. If a name looks wrong, save it as UTF-8.")
    return document


def parse_yaml(text: str, source: str) -> Document:
    """`source` names the file or the flag that the text is from."""
    document, text = Document(source), text.translate(_LOOKALIKES)
    text = re.sub(r"(?m)^```\w*$", "", text)  # Copied along with the example.
    # YAML forbids the tabs that editors put after a colon or at a line's end, where they can mean only one thing.
    text = re.sub(r"(?m)(?<=[:,\-\]}])\t+|[ \t]+$|\t+(?=#)", lambda m: " " * len(m.group()), text)
    try:
        _limit_depth(text, source)
        roots = [node for node in yaml.compose_all(text, _LOADER) if node.value != ""]
    except yaml.YAMLError as error:
        raise InputError(_syntax_message(source, text, error)) from None
    if len(roots) != 1:
        cause = "holds several YAML documents. Keep one" if roots else "is empty. `tsident init` writes an example"
        raise InputError(f"{source} {cause}.")
    document.data = _Builder(document).build(roots[0], ())
    return document


_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document, self.budget = document, MAX_NODES

    def build(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        self.budget -= 1
        if self.budget < 0 or depth > MAX_DEPTH:
            limit = f"{MAX_NODES:,} values" if self.budget < 0 else f"{MAX_DEPTH} levels"
            raise self.document.error(path[:2], f"with its aliases expanded, the config passes the limit of {limit}.")
        self.document.lines.setdefault(path, node.start_mark.line + 1)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self.document.error(path, f"tags such as {node.tag} mean nothing here. Write a plain value.")
        if isinstance(node, yaml.ScalarNode):
            as_typed = node.style or (node.value and _TEXT_KEYS.intersection(path[-1:]))
            return node.value if as_typed else _scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.document.error(path, "a key must be a name. Put quotes around one that has brackets.")
            key, line = key_node.value, key_node.start_mark.line + 1
            self.document.lines[(*path, key)] = line
            if key in own:
                raise self.document.error((*path, key), f"this key is a duplicate of line {lines[key]}. Keep one.")
            if key != "<<":
                own[key], lines[key] = self.build(value, (*path, key), depth + 1), line
                continue
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise self.document.error((*path, key), "only a mapping can be merged.")
                merged = self.build(source, path, depth + 1) | merged
        return merged | own


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("\u2212", "-").replace("\u2013", "-")  # A minus sign pasted from a paper.
    if _INTEGER.fullmatch(number):
        return int(number.replace("_", ""))
    return float(number.replace("_", "")) if _DECIMAL.fullmatch(number) else text


def _limit_depth(text: str, source: str) -> None:
    """PyYAML builds its tree by recursion, so look at the flat stream of events first."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH and event.start_mark:
            raise InputError(
                f"{source}, line {event.start_mark.line + 1}: nested past the limit of {MAX_DEPTH} levels."
            )


def _syntax_message(source: str, text: str, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{source} is not valid YAML: {str(error).splitlines()[0]}. Remove that character."
    line = error.problem_mark.line
    cure = "Check the indentation, and that each colon has a space after it."
    typed = [*text.split("\n"), ""][line]
    if lag := re.match(r"\[t? ?[-+]? ?\d+\]", typed[error.problem_mark.column :]):
        cause = f"between braces, YAML takes the {lag[0]} of a formula for a list."
        cure = 'Put the formula in quotes, as in {x: "c * x[-1] + w"}, or on a line of its own without the braces.'
        return f"{source}, line {line + 1}: {cause} {cure}"
    if re.match(r"[^:#]+: +- +\S", typed):
        cure = "Leave out the space after the minus sign, or put the value in quotes."
        return f"{source}, line {line + 1}: YAML takes a dash and a space for the start of a list. {cure}"
    if re.match(r" *\t", typed):
        return f"{source}, line {line + 1}: this line is indented with a tab, which YAML forbids. Use spaces."
    if error.context_mark and re.search("flow|quoted", error.context or ""):
        line, cure = error.context_mark.line, "Check the commas, and close the bracket or quote that opens here."
    return f"{source}, line {line + 1}: this is not valid YAML ({error.problem}). {cure}"
