"""Whole commands, by the wall clock: the thesis study, compilation, and starting up."""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.common import TSIDENT, Timing, against, print_table, timed_command
from benchmarks.thesis import CONFIG, cells, r_arima

REPEATS = 3


def main() -> None:
    r_loop = sum(statistics.mean(r_arima(cell)[0].samples) * len(cell.series) for cell in cells())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def thesis(cache: int) -> float:
            words = [*TSIDENT, "run", CONFIG, "--out", folder / "out", "--workers", 2]
            return timed_command(words, TSIDENT_CACHE_DIR=str(folder / f"cache{cache}")).median

        first, compiled, again = [], [], []
        for i in range(REPEATS):
            first.append(thesis(i))
            stamps = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}
            shutil.rmtree(folder / "out")
            compiled.append(thesis(i))
            again.append(thesis(i))
            shutil.rmtree(folder / "out")
            if not stamps or stamps != {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}:
                sys.exit("A later process compiled again.")
        (bad := folder / "bad.yaml").write_text("sample_sizes: [100]\nmodels: {m: {ar: [1.5]}}\n")
        pandas = timed_command([sys.executable, "-c", "import pandas"], 9)
        quick = {
            "`tsident --help`": timed_command([*TSIDENT, "--help"], 9),
            "Refusing a non-stationary model": timed_command([*TSIDENT, "run", bad], 9, status=2),
        }

    run, rerun = Timing(compiled), Timing(again)
    compiling = Timing([cold - warm for cold, warm in zip(first, compiled, strict=True)])
    loop = f"R's loop, {r_loop:.1f} s"
    rows = [
        ["The thesis study, empty folder", run, loop, against(run.median / r_loop, 0.5, at_least=False)],
        ["The same again", rerun, loop, against(rerun.median / r_loop, 0.1, at_least=False)],
        ["Compilation on the first run", compiling, "1 s", against(compiling.median, 20, at_least=False)],
    ]
    for work, timing in quick.items():
        rows.append([work, timing, f"`import pandas`, {pandas}", against(timing.median / pandas.median, 1, False)])
    print_table("Commands", ["work", "time", "yardstick", "ratio"], rows)
