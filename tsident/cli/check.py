"""`tsident check`."""

import sys
import tempfile
from pathlib import Path

import click

from tsident.cli import options


@click.command("check", short_help="Fail if an estimator has become less accurate than a baseline.")
@options.config
@click.option(
    "--baseline", type=options.PATH, required=True, metavar="SUMMARY.csv", help="A summary.csv to compare with."
)
@options.seed
@options.workers
@click.option("--junit", type=options.PATH, metavar="FILE", help="Also write the result as JUnit XML.")
def command(config: Path, baseline: Path, seed: int | None, workers: int | None, junit: Path | None) -> None:
    """Run CONFIG afresh, and exit 1 if any estimator is worse than in the baseline.

    Bias, MSE, coverage and the failure rate may each be worse only by what Monte Carlo error explains.
    """
    from tsident.study.config.loading import load_study

    study = load_study(config, seed=seed)

    if study.config.replications < 2:
        raise study.document.error(("replications",), "one replication has no Monte Carlo error to go by. Raise it.")

    import pandas as pd

    from tsident.cli.terminal import Reporter, say
    from tsident.estimators.fits import Status
    from tsident.measures.accuracy_gate import compare
    from tsident.report.study.gate import check_junit_path, closing_sentences, read_baseline, write_junit
    from tsident.study.analysis import analyse
    from tsident.study.runner import local_executor, prepare_design, run_design
    from tsident.study.store import Store

    old, progress = read_baseline(baseline), Reporter()
    if junit:
        check_junit_path(junit)
    design = prepare_design(study, progress).estimators_only()
    for note in design.notes:
        progress.note(note)
    with tempfile.TemporaryDirectory(prefix="tsident-") as scratch, local_executor(study, workers) as local:
        manifest = run_design(design, store := Store(Path(scratch)), local, progress)
        new = [
            row | {"cause": result.tallies[row["estimator"]].commonest_cause(Status.failed)[0]}
            for result in analyse(manifest, store, set())
            for row in result.summary()
        ]
    check = compare(old, pd.DataFrame(new), study.config.level)

    for row in check.failed:
        click.echo(f"WORSE  {row.label}: {'; '.join(row.faults)}.")
    for sentence in closing_sentences(check):
        say(sentence)
    if junit:
        write_junit(check, study.name, junit)
    sys.exit(1 if check.failed else 0)
