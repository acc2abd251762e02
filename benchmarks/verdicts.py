"""Structural verdicts, cures and searches on freshly generated models, against oracles that share no code with them.

`python -m benchmarks.verdicts --help` has the options. The generator and the oracles are in tests/generated.
"""

import argparse
import multiprocessing
import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.common import ROOT, print_table
from tests.generated.checker import FAULTS, Outcome, check, save
from tests.generated.generator import Case, generate

FIRST_SEED = 400_000  # Nothing was tuned on the models from here on.
SERIES = {True: 20, False: 4}  # For each linear model, and each of the others, whose fits are dear.


def _options(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first model's seed")
    parser.add_argument("--count", type=int, default=500, help="how many seeds")
    parser.add_argument("--form", type=int, default=0, help="another number rewrites the same models")
    parser.add_argument("--only", metavar="PART", help="of those, only models with this part, such as arma12")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="how many processes")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "verdicts", help="for failing models' configs")
    return parser.parse_args(words)


def _checked(case: Case, folder: Path) -> Outcome:
    outcome = check(case, SERIES[case.linear])
    (folder / f"{case.name}.yaml").unlink(missing_ok=True)
    if outcome.faults or outcome.failed_searches:
        kinds = [*outcome.faults, *["search"] * bool(outcome.failed_searches)]
        print(f"{save(outcome, SERIES[case.linear], folder)}: {', '.join(kinds)} ({' '.join(case.parts)})", flush=True)
    return outcome


def _outcomes(cases: Sequence[Case], folder: Path, workers: int) -> Iterator[Outcome]:
    work = partial(_checked, folder=folder)
    if workers == 1:
        yield from map(work, cases)
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, cases)


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} ({count / total:.1%})" if total else "none to check"


def _figures(outcomes: Sequence[Outcome]) -> dict[str, str]:
    faults = Counter(kind for outcome in outcomes for kind in outcome.faults)
    judged = [outcome for outcome in outcomes if outcome.said]
    totals = {
        "error": len(outcomes),
        "verdict": len(judged),
        "parameters": len(judged) - faults["verdict"],
        "missed": sum(bool(outcome.case.equivalents) for outcome in judged if not outcome.unidentified),
        "false": sum(outcome.points for outcome in judged),
        "cure": sum(bool(outcome.cures) for outcome in judged),
    }
    figures = {"unidentified models": _share(sum(bool(outcome.unidentified) for outcome in outcomes), len(outcomes))}
    figures |= {label: _share(faults[kind], totals[kind]) for kind, label in FAULTS.items()}
    failed, fits = sum(outcome.failed_searches for outcome in judged), sum(outcome.fits for outcome in judged)
    return figures | {"fits of identified models below the truth's log-likelihood": _share(failed, fits)}


def main(words: Sequence[str] | None = ()) -> None:
    options, began = _options(words), time.perf_counter()
    cases = [generate(seed, options.form) for seed in range(options.first, options.first + options.count)]
    cases = [case for case in cases if options.only in (None, *case.parts)]
    options.out.mkdir(parents=True, exist_ok=True)
    outcomes = list(_outcomes(cases, options.out, options.workers))

    linear, others = ([outcome for outcome in outcomes if outcome.case.linear == kind] for kind in (True, False))
    columns = [_figures(group) for group in (outcomes, linear, others)]
    rows = [[label, *[column[label] for column in columns]] for label in columns[0]]
    title = f"Verdicts on {len(cases)} generated models, from seed {options.first}"
    print_table(f"{title} ({time.perf_counter() - began:.0f} s)", ["", "all", "linear", "non-Gaussian"], rows)


if __name__ == "__main__":
    main(None)
