"""How the API's objects show themselves: the same sentences and tables, as plain text and as HTML for a notebook."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from html import escape

from tsident.report.table import Table

Block = str | Table  # A paragraph, or a table. The first is the heading.

WIDTH = 100
MAX_ROWS = 30  # Of one table. The DataFrames have them all.
NO_MATHS = "tex2jax_ignore mathjax_ignore"  # Or a notebook would typeset what lies between two $ in users' names.


class Shown(ABC):
    @abstractmethod
    def _blocks(self) -> Iterable[Block]: ...

    def __repr__(self) -> str:
        return "\n\n".join(_as_text(block) for block in self._abridged())

    def _repr_html_(self) -> str:
        heading, *rest = self._abridged()
        body = "\n".join(_as_html(block) for block in rest)
        return f'<div class="{NO_MATHS}">\n<p><strong>{escape(str(heading))}</strong></p>\n{body}\n</div>'

    def _abridged(self) -> list[Block]:
        return [block if isinstance(block, str) else _first_rows(block) for block in self._blocks() if block]


def _first_rows(table: Table) -> Table:
    if len(table.rows) <= MAX_ROWS:
        return table
    note = f"These are the first {MAX_ROWS} of {len(table.rows):,} rows. {table.note}"
    return replace(table, rows=table.rows[:MAX_ROWS], note=note.strip())


def _as_text(block: Block) -> str:
    if isinstance(block, str):
        return textwrap.fill(block, WIDTH, break_long_words=False, break_on_hyphens=False)
    rows = [block.header, *block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(widths[j]) if j < block.labels else cell.rjust(widths[j]) for j, cell in enumerate(row))
        for row in rows
    ]
    return "\n".join(line.rstrip() for line in (block.title, *lines, _as_text(block.note)) if line)


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"

    def line(tag: str, cells: list[str]) -> str:
        sides = ["left" if j < block.labels else "right" for j in range(len(cells))]
        tagged = (f'<{tag} style="text-align: {s}">{escape(c)}</{tag}>' for s, c in zip(sides, cells, strict=True))
        return f"<tr>{''.join(tagged)}</tr>"

    caption = f'<caption style="caption-side: top; text-align: left">{escape(block.title)}</caption>'
    body = "\n".join(line("td", row) for row in block.rows)
    table = f"<table>{caption}\n<thead>{line('th', block.header)}</thead>\n<tbody>\n{body}\n</tbody></table>"
    return table + (f"\n<p><small>{escape(block.note)}</small></p>" if block.note else "")
