"""How a study's time and memory grow with replications, n and workers: `python -m benchmarks.scale`.

Every figure is of a whole `tsident run` into an empty folder, with start-up, figures and the report included.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks.common import TSIDENT, against, print_table

REPLICATIONS = 1_000_000
N = 200
STUDY = {
    "seed": 1,
    "models": {"arma21": {"ar": [0.2, 0.3], "ma": [0.2]}},
    "estimators": ["conditional_ml", {"method": "exact_ml", "search": "local"}],
}
GB = 1e9


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float  # The peak resident bytes of the largest process.


def measure(replications: int, n: int, workers: int) -> Cost:
    with tempfile.TemporaryDirectory(prefix="tsident-scale-") as folder:
        config = Path(folder, "study.yaml")
        config.write_text(yaml.safe_dump({**STUDY, "replications": replications, "sample_sizes": [n]}))
        words = [*TSIDENT, "run", str(config), "--out", f"{folder}/out", "--workers", str(workers), "--quiet"]
        began = time.perf_counter()
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as run:
            assert run.stderr
            errors = run.stderr.read()
            # The system's own high-water mark, over the run and the workers that it waited for, misses no peak.
            _, status, usage = os.wait4(run.pid, 0)
        if status:
            raise RuntimeError(f"{words} failed: {errors}")
        return Cost(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def main() -> None:
    measure(1000, N, 1)  # Compiles, if need be.
    tenth = REPLICATIONS // 10
    designs = [(REPLICATIONS, N, 1), (REPLICATIONS, N, 2), (tenth, N, 2), (tenth, 10 * N, 2)]
    # There and back again, so that a drift in the machine's speed falls on all alike.
    there, back = [measure(*design) for design in designs], [measure(*design) for design in designs[::-1]]
    costs = [Cost((a.seconds + b.seconds) / 2, max(a.memory, b.memory)) for a, b in zip(there, back[::-1], strict=True)]
    alone, full, short, long = costs
    print_table(
        "ARMA(2,1) by conditional_ml and local exact_ml, report included",
        ["Replications", "n", "Workers", "Time", "Largest process"],
        [
            [f"{count:,}", f"{n:,}", workers, f"{cost.seconds:.1f} s", f"{cost.memory / GB:.2f} GB"]
            for (count, n, workers), cost in zip(designs, costs, strict=True)
        ],
    )
    print_table(
        "Scaling",
        ["Measure", "Result"],
        [
            ["Largest process, GB", against(max(cost.memory for cost in costs) / GB, 1, at_least=False)],
            ["Speed of two workers against one", against(alone.seconds / full.seconds, 1.7)],
            ["Time for ten times the replications", against(full.seconds / short.seconds, 11, at_least=False)],
            ["Time for ten times the n", against(long.seconds / short.seconds, 11, at_least=False)],
            ["Memory for ten times the replications", against(full.memory / short.memory, 1.25, at_least=False)],
        ],
    )


if __name__ == "__main__":
    main()
