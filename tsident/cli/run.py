"""`tsident run`."""

import os
import shlex
from pathlib import Path

import click

from tsident.cli import options


@click.command("run", short_help="Run a study, and write its tables, figures and report.")
@options.config
@click.option("--out", type=options.PATH, metavar="DIR", help="The study's folder. [default: results/<name>]")
@options.workers
@click.option("--replications", type=click.IntRange(1), metavar="R", help="Use this many instead of the config's.")
@options.seed
@options.no_figures
@options.quiet
@click.option("--fresh", is_flag=True, help="Compute every chunk again, even those that are stored.")
@click.option("--shard", metavar="I/N|auto", help="Compute only share I of N, from 0; auto reads a job array's.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster at this address.")
def command(
    config: Path,
    out: Path | None,
    workers: int | None,
    replications: int | None,
    seed: int | None,
    no_figures: bool,
    quiet: bool,
    fresh: bool,
    shard: str | None,
    scheduler: str | None,
) -> None:
    """Run the study in CONFIG, and write its tables, figures and report.

    Finished chunks are reused, so the same command resumes an interrupted study, and after an edit to the config it
    computes only what changed.
    """
    from tsident.study.config.loading import load_study
    from tsident.study.shards import parse_shard

    share = None if shard is None else parse_shard(shard, os.environ)
    study = load_study(config, replications=replications, seed=seed)

    from tsident.api.studies import run_study
    from tsident.cli.study_summary import print_summary
    from tsident.cli.terminal import Reporter
    from tsident.study.files import default_folder

    folder, progress = out or default_folder(study.name), Reporter(quiet)
    manifest = run_study(
        study, folder, progress, workers=workers, figures=not no_figures, fresh=fresh, shard=share, scheduler=scheduler
    )
    if share is None:
        print_summary(manifest, folder, progress, quiet)
    elif not quiet:
        click.echo(f"Shard {share.number}/{share.of} is done. When all are: tsident report {shlex.quote(str(folder))}")
