"""Timing and printing that the benchmarks share."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
TSIDENT = [sys.executable, "-m", "tsident"]


@dataclass(frozen=True)
class Timing:
    """Seconds, from several repeats."""

    samples: Sequence[float]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    def per(self, count: int) -> "Timing":
        return Timing([sample / count for sample in self.samples])

    def over(self, other: "Timing") -> float:
        """The median ratio of samples that were taken in turns."""
        return statistics.median(a / b for a, b in zip(self.samples, other.samples, strict=True))

    def __str__(self) -> str:
        units = (("s", 1.0), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9))
        unit, scale = next(((u, s) for u, s in units if self.median * s >= 1), units[0])
        low, middle, high = (float(f"{x * scale:.3g}") for x in (min(self.samples), self.median, max(self.samples)))
        return f"{middle:g} {unit}" + f" ({low:g}–{high:g})" * (len(self.samples) > 1)


def timed(work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time) -> Timing:
    """CPU time by default. Warm the work up first."""
    samples = []
    for _ in range(repeats):
        began = clock()
        work()
        samples.append(clock() - began)
    return Timing(samples)


def timed_command(words: Sequence[object], repeats: int = 1, status: int = 0, **environment: str) -> Timing:
    """Wall-clock time of a command, which must end with `status`."""

    def run() -> None:
        done = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=os.environ | environment)
        if done.returncode != status:
            raise RuntimeError(f"{words} ended with {done.returncode}: {done.stderr}")

    return timed(run, repeats, time.perf_counter)


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    cells = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = [
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |" for row in cells
    ]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)


def against(ratio: float, target: float, at_least: bool = True) -> str:
    """A ratio beside its target, and whether it meets it."""
    met = ratio >= target if at_least else ratio <= target
    decimals = 0 if ratio >= 20 else 1 if ratio >= 10 else 2
    return f"{ratio:,.{decimals}f} ({'≥' if at_least else '≤'} {target:g}: {'met' if met else 'MISSED'})"
