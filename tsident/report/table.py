"""One table of text, and its Markdown and LaTeX forms. Users' names come out as typed in both."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tsident.report import latex

LATEX_ROWS, LATEX_COLUMNS = 36, 4  # What fits a page.


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # The first columns, which say what a row is. The others hold numbers.
    note: str = ""

    def markdown(self) -> str:
        cells = [[_markdown(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
        rule = ["-" * w if j < self.labels else "-" * (w - 1) + ":" for j, w in enumerate(widths)]
        lines = [
            "| "
            + " | ".join(c.ljust(widths[j]) if j < self.labels else c.rjust(widths[j]) for j, c in enumerate(row))
            + " |"
            for row in (cells[0], rule, *cells[1:])
        ]
        return "\n".join(
            [f"## {_markdown(self.title)}", "", *lines, "", *([_markdown(self.note), ""] if self.note else [])]
        )

    def latex(self) -> str:
        return "\n".join(part._latex_float() for part in self.split(LATEX_ROWS, LATEX_COLUMNS))

    def split(self, rows: int, room: int, widths: Sequence[int] | None = None) -> Iterator["Table"]:
        """This table in parts of at most so many rows, with number columns whose `widths`, or 1 each, fit `room`."""
        widths, starts = widths or [1] * len(self.header), [self.labels]
        for j in range(self.labels + 1, len(self.header)):
            if sum(widths[starts[-1] : j + 1]) > room:
                starts.append(j)
        for left, right in pairwise([*starts, len(self.header)]):
            kept = [*range(self.labels), *range(left, right)]
            for top in range(0, max(len(self.rows), 1), rows):
                is_first = top == 0 and left == self.labels
                title = self.title if is_first else f"{self.title} (continued)"
                body = [[row[j] for j in kept] for row in self.rows[top : top + rows]]
                yield replace(self, title=title, header=[self.header[j] for j in kept], rows=body)

    def _latex_float(self) -> str:
        def line(labels: list[str], numbers: list[str]) -> str:
            return "    " + " & ".join([*map(latex.escape, labels), *map(latex.number, numbers)]) + r" \\"

        alignment = "l" * self.labels + "r" * (len(self.header) - self.labels)
        body = [
            r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
            "  " + latex.caption(f"{self.title}. {self.note}".strip()),
            rf"  \begin{{tabular}}{{{alignment}}}",
            r"    \toprule",
            line(self.header, []),
            r"    \midrule",
            *(line(row[: self.labels], row[self.labels :]) for row in self.rows),
            r"    \bottomrule",
            r"  \end{tabular}",
        ]
        return "\n".join([r"\begin{table}[htbp]", *latex.definitions(body), *body, r"\end{table}", ""])


def _markdown(text: str) -> str:
    """An underscore between letters or digits is safe as it is."""
    return re.sub(r"[\\`*\[\]<>|&$#~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
