"""`tsident report`."""

from pathlib import Path

import click

from tsident.cli import options


@click.command("report", short_help="Make a study's tables, figures and report again, from its chunks.")
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.no_figures
@click.option("--partial", is_flag=True, help="If chunks are missing, report the rest, marked as partial.")
@options.workers
@options.quiet
def command(folder: Path, no_figures: bool, partial: bool, workers: int | None, quiet: bool) -> None:
    """Make the tables, figures and report of the study in DIR, from its stored chunks.

    This is the last step after a job array. If chunks are missing, it says which shards to run again.
    """
    from tsident.study.manifest import Manifest

    manifest = Manifest.read(folder)

    from tsident.cli.study_summary import print_summary
    from tsident.cli.terminal import Reporter
    from tsident.report.study.writer import write_report
    from tsident.study.executors.local import LocalExecutor
    from tsident.study.store import Store

    progress = Reporter(quiet)
    with LocalExecutor(workers) as local:
        write_report(manifest, Store(folder), folder, local, progress, figures=not no_figures, partial=partial)
    print_summary(manifest, folder, progress, quiet)
