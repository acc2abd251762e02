"""The table in a JSON document: a list of values, rows or records, or columns by name, however deep it lies."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tsident.errors import InputError
from tsident.reading.cells import is_time
from tsident.reading.grid import Grid, Origin, spread
from tsident.reading.stored import check_size, from_columns, from_rows

# Not R's "[1] 5 6", nor a header of units such as "[m],[s]".
_OPENING = re.compile(r'\s*(?:\{|\[\s*(?:[\[{"]|(?!\d+\]\s*\S)[-\d]|null|NaN|Infinity))')
_AROUND = re.compile(r"^(?:```|//|#).*", re.MULTILINE)  # code fences and comments

Columns = dict[str, list[Any]]


def read_json(text: str, origin: Origin, column: str | None) -> Grid | None:
    """None unless the text opens as JSON does."""
    text = _AROUND.sub("", text)
    if not _OPENING.match(text):
        return None
    try:
        tables = dict(_tables(_parse(text), "", origin))
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{origin.name} opens as JSON, but is not ({error}). Correct it, or save it as CSV.") from None
    if not tables:
        raise InputError(f"{origin.name} is JSON with no list of values in it. Check the export, or save it as CSV.")

    path, columns = _choose(tables, origin, column)
    if all(name.isdecimal() for name in columns) and "0" in columns:
        grid = from_rows(None, [list(row) for row in zip(*columns.values(), strict=True)], origin)
    else:
        grid = from_columns(columns, origin, column)
        grid = replace(grid, names=["" if name == "0" else name for name in grid.names or []])
    return grid.noting(f"Read the part of the JSON under '{path}'.") if path else grid


def _choose(tables: dict[str, Columns], origin: Origin, column: str | None) -> tuple[str, Columns]:
    """The table that has the column asked for, or else the longest. Among equals, a column is named by its path."""
    for path, columns in tables.items():
        renamed = {str(column) if column == f"{path}.{name}" else name: cells for name, cells in columns.items()}
        if renamed.keys() != columns.keys():
            return path, renamed
    merits = {path: (column in columns, max(map(len, columns.values()))) for path, columns in tables.items()}
    top = max(merits.values())
    best = [path for path in tables if merits[path] == top]
    if len(best) > 1:
        names = [f"{path}.{name}" for path in best for name in tables[path]]
        option = origin.options.spell("column")
        raise InputError(f"{origin.name} holds several tables. Give {option}, one of: {', '.join(names[:20])}.")
    return best[0], tables[best[0]]


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]  # a record to a line


def _tables(node: Any, path: str, origin: Origin) -> Iterator[tuple[str, Columns]]:
    """Every table in or under `node`, with the keys that lead to it."""
    if not node or _is_plain(node):
        return
    columns = _list_as_columns(node, origin) if isinstance(node, list) else _mapping_as_columns(node, origin)
    if columns:
        yield path, columns
    # A long list of records is the table. A short one may only wrap it.
    if not columns or max(map(len, columns.values())) < 3:
        for key, child in enumerate(node) if isinstance(node, list) else node.items():
            if child is not columns.get(str(key)):
                yield from _tables(child, f"{path}.{key}" if path else str(key), origin)


def _is_plain(node: Any) -> bool:
    return not isinstance(node, list | dict)


def _list_as_columns(items: list[Any], origin: Origin) -> Columns:
    """Values, rows or records. Columns that have no name are numbered from 0."""
    check_size(len(items), origin)
    if all(map(_is_plain, items)):
        return {"0": items}
    if len({type(item) for item in items}) > 1:
        return {}
    records = [_flat(item) for item in items]
    names = dict.fromkeys(name for record in records for name in record)
    check_size(len(names) * len(records), origin)
    return {name: [record.get(name) for record in records] for name in names}


def _flat(record: list[Any] | dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in enumerate(record) if isinstance(record, list) else record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": cell for inner, cell in _flat(value).items()}
        elif not isinstance(value, list):
            flat[str(key)] = value
    return flat


def _mapping_as_columns(mapping: dict[str, Any], origin: Origin) -> Columns:
    """Lists by name, values or records by time, and the ways in which pandas saves a table."""
    if _is_an_index(mapping):
        return _indexed(list(mapping), list(mapping.values()), origin)
    if isinstance(mapping.get("data"), list) and isinstance(mapping.get("index"), list):
        rows, names = mapping["data"], mapping.get("columns")
        records = [dict(zip(map(str, names), row, strict=True)) for row in rows] if names else rows
        return _indexed(mapping["index"], records, origin)
    by_time = {name: cells for name, cells in mapping.items() if isinstance(cells, dict) and _is_an_index(cells)}
    if len(by_time) == len(mapping):
        times = list(dict.fromkeys(time for cells in by_time.values() for time in cells))
        check_size(len(times) * len(by_time), origin)
        return _indexed(times, [{name: cells.get(time) for name, cells in by_time.items()} for time in times], origin)
    lists = {name: cells for name, cells in mapping.items() if isinstance(cells, list) and cells}
    plain = {name: cells for name, cells in lists.items() if all(map(_is_plain, cells))}
    # Beside a longer list of rows, plain lists only describe it.
    return plain if max(map(len, plain.values()), default=0) == max(map(len, lists.values()), default=0) else {}


def _is_an_index(mapping: dict[str, Any]) -> bool:
    keys = spread(list(mapping))
    return len(keys) > 1 and all(key.removeprefix("-").isdecimal() or is_time(key) for key in keys)


def _indexed(index: list[Any], records: list[Any], origin: Origin) -> Columns:
    columns = _list_as_columns([{"value": cell} if _is_plain(cell) else cell for cell in records], origin)
    counts = [str(key) for key in index] == [str(row) for row in range(len(index))]
    return columns if counts or not columns else {"index" if "date" in columns else "date": index, **columns}
