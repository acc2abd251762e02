"""Printing: results to standard output; progress and warnings to standard error."""

import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
import rich.progress
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from tsident.report.table import Table
from tsident.study.progress import Progress

LOG_SECONDS = 10
LABEL_WIDTH = 28  # A longer label wraps before its table is split.
TONES = {"identified": "bold blue", "weak": "bold yellow", "unidentified": "bold red"}


def console(stderr: bool = False) -> Console:
    """Users' names are never read as markup. Output to a file or a pipe is 100 columns wide."""
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if terminal else 100)


def say(text: str = "", style: str | None = None, indent: int = 0) -> None:
    out = console()
    for line in Text(text, style or "").wrap(out, min(out.width, 100) - indent):
        line.rstrip()
        out.print(Text(" " * indent) + line, soft_wrap=True)


def show(table: Table) -> None:
    """Print a table, in several parts if it is too wide. No number is ever cut short."""
    out = console()
    widths = [max(map(len, column)) + 2 for column in zip(table.header, *table.rows, strict=True)]
    room = out.width - sum(min(width, LABEL_WIDTH) for width in widths[: table.labels])
    for part in table.split(max(len(table.rows), 1), room, widths):
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), header_style="dim")
        for j, heading in enumerate(part.header):
            grid.add_column(
                heading, justify="left" if j < part.labels else "right", overflow="fold", no_wrap=j >= part.labels
            )
        for row in part.rows:
            grid.add_row(*(Text(cell, TONES.get(cell.partition(" (")[0], "")) for cell in row))
        say(part.title, "bold")
        out.print(Padding(grid, 0, expand=False))
    if table.note:
        say(table.note, "dim")
    say()


def show_verdict(subject: str, verdict: str, qualifier: str, reason: str) -> None:
    aside = f" ({qualifier})" if qualifier else ""
    console().print(Text.assemble((f"{verdict:<13}", TONES[verdict]), subject, (aside, "bold")))
    if reason:
        say(reason, indent=13)


def show_paths(paths: dict[str, Any]) -> None:
    for label, path in paths.items():
        click.echo(f"{label:<9}{path}")


def print_json(document: Any) -> None:
    click.echo(json.dumps(_strict(document), indent=1, allow_nan=False))


def _strict(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Reporter(Progress):
    """A bar with the time remaining on a terminal, and plain lines in a log."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._console = quiet, console(stderr=True)
        self._bar: rich.progress.Progress | None = None
        self._said: set[str] = set()
        self._done = self._work = self._began = self._logged = 0.0

    def note(self, text: str) -> None:
        if not self._quiet and text not in self._said:
            self._said.add(text)
            self._console.print(text, style="dim", soft_wrap=True)

    def warn(self, text: str) -> None:
        self._console.print(f"Warning: {text}", style="yellow", soft_wrap=True)

    @contextmanager
    def stage(self, title: str, work: float) -> Iterator[None]:
        self._done, self._work = 0.0, work
        self._began = self._logged = time.monotonic()
        if self._quiet or not self._console.is_terminal or self._console.is_dumb_terminal:
            self.note(f"{title}.")
            yield
            return
        columns = (rich.progress.BarColumn(), rich.progress.TaskProgressColumn(), rich.progress.TimeRemainingColumn())
        with rich.progress.Progress(title, *columns, "left", console=self._console, transient=True) as self._bar:
            self._bar.add_task(title, total=work)
            yield
        self._bar = None
        self.note(f"{title}: {time.monotonic() - self._began:.1f} s.")

    def advance(self, work: float) -> None:
        self._done += work
        if self._bar is not None:
            self._bar.advance(self._bar.task_ids[0], work)
        elif (now := time.monotonic()) - self._logged > LOG_SECONDS and self._done < 0.99 * self._work:
            self._logged, share = now, self._done / self._work
            left = (now - self._began) * (1 / share - 1)
            wait = f"{math.ceil(left)} s" if left < 120 else f"{left / 60:.0f} min"
            sure = share > 0.05 or now - self._began > 120  # The first chunks say little about the rest.
            self.note(f"  {share:.0%} done{f', about {wait} left' * sure}.")
