"""Whole commands, by the wall clock: the thesis study, compilation, and starting up."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.common import TSIDENT, Timing, against, print_table, timed_command
from benchmarks.thesis import CONFIG, cells, r_arima

ROUNDS = 5
AIRLINE = ["fit", "airline", "--log", "--order", "0,1,1", "--seasonal", "0,1,1,12"]


def main() -> None:
    samples: dict[str, list[float]] = defaultdict(list)
    for _ in range(ROUNDS):  # Work and yardstick take turns, so that a busy moment slows them alike.
        with tempfile.TemporaryDirectory() as folder:
            for name, seconds in one_round(Path(folder)).items():
                samples[name].append(seconds)
    timings = {name: Timing(each) for name, each in samples.items()}
    targets = [
        ("The thesis study, empty folder", "R's loop", 0.5),
        ("The same again", "R's loop", 0.1),
        ("`plan --sd 0.05` on it", "The thesis study, empty folder", 1),
        ("`fit` of the airline model, to its estimates", "`import pandas`", 3),
        ("`fit` of the airline model, to its end", "`import pandas`", 7),
        ("`tsident --help`", "`import pandas`", 1),
        ("Refusing a non-stationary model", "`import pandas`", 1),
    ]
    rows = [
        [work, timings[work], f"{peer}, {timings[peer]}", against(timings[work].over(timings[peer]), most, False)]
        for work, peer, most in targets
    ]
    rows.append(["Compilation", timings["Compilation"], "", against(timings["Compilation"].median, 20, False)])
    print_table("Commands", ["work", "time", "yardstick", "ratio"], rows)


def fit_airline(folder: Path) -> tuple[float, float]:
    """The seconds until the last estimate is printed, and until the command ends."""
    began, words = time.perf_counter(), [*TSIDENT, *AIRLINE, "--out", str(folder / "fit")]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        printed = [time.perf_counter() for line in process.stdout or () if line.startswith("sigma2")]
    if process.returncode:
        raise RuntimeError(f"{words} ended with {process.returncode}")
    return printed[0] - began, time.perf_counter() - began


def one_round(folder: Path) -> dict[str, float]:
    def thesis() -> float:
        words = [*TSIDENT, "run", CONFIG, "--out", folder / "out", "--workers", 2]
        return timed_command(words, TSIDENT_CACHE_DIR=str(folder / "cache")).median

    def r_loop(half: slice) -> float:
        return sum(r_arima(cell.model, cell.series[half])[0] for cell in cells())

    def compiled() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbc")}

    cold, stamps = thesis(), compiled()
    shutil.rmtree(folder / "out")
    before, warm, again, after = r_loop(slice(500)), thesis(), thesis(), r_loop(slice(500, None))
    if not stamps or stamps != compiled():
        sys.exit("A later process compiled again.")
    (bad := folder / "bad.yaml").write_text("sample_sizes: [100]\nmodels: {m: {ar: [1.5]}}\n")
    plan = timed_command([*TSIDENT, "plan", CONFIG, "--sd", 0.05], TSIDENT_CACHE_DIR=str(folder / "cache"))
    fit_airline(folder)  # It may need kernels that no other command has compiled.
    to_estimates, to_end = fit_airline(folder)
    return {
        "`plan --sd 0.05` on it": plan.median,
        "`fit` of the airline model, to its estimates": to_estimates,
        "`fit` of the airline model, to its end": to_end,
        "The thesis study, empty folder": warm,
        "The same again": again,
        "R's loop": before + after,
        "Compilation": cold - warm,
        "`tsident --help`": timed_command([*TSIDENT, "--help"], 3).median,
        "`import pandas`": timed_command([sys.executable, "-c", "import pandas"], 3).median,
        "Refusing a non-stationary model": timed_command([*TSIDENT, "run", bad], 3, status=2).median,
    }
