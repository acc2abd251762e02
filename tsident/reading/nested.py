"""The table in a JSON document, or among MATLAB's variables.

Every list of values, rows or records gives columns, however deep it lies. Those as long as the one asked for, or else
as the longest, stand side by side. Others cannot share its times.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from tsident.errors import InputError
from tsident.reading.cells import fold, is_time
from tsident.reading.grid import Grid, Origin, from_rows, spread
from tsident.reading.source import check_cells

# Not R's "[1] 5 6", nor a header of units such as "[m],[s]".
_OPENING = re.compile(r'\s*(?:\{|\[\s*(?:[\[{"]|(?!\d+\]\s*\S)[-\d]|null|NaN|Infinity))')
_AROUND = re.compile(r"^(?:```|//|#).*", re.MULTILINE)  # code fences and comments


def read_json(text: str, origin: Origin) -> Grid | None:
    """None unless the text opens as JSON does."""
    text = _AROUND.sub("", text) if text.lstrip().startswith(("`", "/", "#", "[", "{")) else text
    if not _OPENING.match(text):
        return None
    lines = [line for line in text.split("\n") if line.strip()]
    record_to_a_line = all(re.fullmatch(r"\{.*\}|\[.*\]", line.strip()) for line in lines) and len(lines) > 1
    try:
        document = [json.loads(line) for line in lines] if record_to_a_line else json.loads(text)
        return find_lists(document, origin, "Check the JSON, or save it as CSV.")
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{origin.name} opens as JSON, but is not ({error}). Correct it, or save it as CSV.") from None


def find_lists(document: Any, origin: Origin, cure: str) -> Grid:
    columns = list(_columns(document, "", origin))
    if not columns:
        raise InputError(f"{origin.name} has no list of values in it. {cure}")
    # pandas repeats the index with each column.
    indices = [column for column in columns if column[0] == "index"]
    if all(index == indices[0] for index in indices):
        columns = indices[:1] + [column for column in columns if column[0] != "index"]
    wanted = [cells for name, cells in columns if name and fold(name) == fold(origin.wanted or "")]
    length = max(map(len, wanted or [cells for _, cells in columns]))
    names, kept = zip(*((name, cells) for name, cells in columns if len(cells) == length), strict=True)
    # A matrix on its own is like a file without a header, and its first row may be one.
    matrix = all(re.fullmatch(rf"(?:.*_{place})?", name) for place, name in enumerate(names, 1))
    grid = from_rows(None if matrix and not wanted else list(names), list(zip(*kept, strict=True)), origin)
    others = [name or "a list" for name, cells in columns if 1 < len(cells) != length]
    return grid.noting(f"Left out {', '.join(others[:20])}, of another length.") if others else grid


def _columns(node: Any, name: str, origin: Origin) -> Iterator[tuple[str, list[Any]]]:
    """Each list of plain values in or under `node`, with the key that it stands under."""
    if isinstance(node, dict):
        for key, child in _with_index_as_list(_with_rows_as_records(node), name).items():
            yield from _columns(child, key, origin)
        return
    kinds = set(map(type, node)) - {type(None)} if isinstance(node, list) else set()
    if kinds - {list, dict}:
        yield name, node
    elif len(kinds) > 1 or (kinds and len(node) < 3):
        # So short or so mixed a list only wraps the table.
        for child in node:
            yield from _columns(child, name, origin)
    elif kinds:
        records = [dict(_fields(item or {}, name)) for item in node]
        keys = dict.fromkeys(key for record in records for key in record)
        check_cells(len(keys) * len(records), origin.name)
        yield from ((key, [record.get(key) for record in records]) for key in keys)


def _fields(record: list[Any] | dict[str, Any], name: str) -> Iterator[tuple[str, Any]]:
    """The values of one row or record, by name: y_1 and y_2 in a row of y, or country.id in a record."""
    if isinstance(record, list):
        record = {f"{name}_{place}": cell for place, cell in enumerate(record, 1)}
    for key, cell in record.items():
        if isinstance(cell, dict):
            yield from ((f"{key}.{inner}", value) for inner, value in _fields(cell, key))
        else:
            yield key, cell


def _with_rows_as_records(mapping: dict[str, Any]) -> dict[str, Any]:
    """pandas can save the names under "columns", apart from the rows under "data"."""
    match mapping:
        case {"columns": list(names), "data": list(rows), **rest}:
            if all(isinstance(row, list) and len(row) == len(names) for row in rows):
                return {**rest, "data": [dict(zip(map(str, names), row, strict=True)) for row in rows]}
    return mapping


def _with_index_as_list(mapping: dict[str, Any], name: str) -> dict[str, Any]:
    """Values or records that are keyed by time or by row number, as two lists."""
    keys = spread(list(mapping))
    indexed = len(keys) > 1 and all(key.removeprefix("-").isdecimal() or is_time(key) for key in keys)
    if indexed and not any(isinstance(value, list) for value in mapping.values()):
        return {"index": list(mapping), name or "value": list(mapping.values())}
    return mapping
