"""`tsident replay`."""

from pathlib import Path

import click

from tsident.cli import options
from tsident.errors import InputError, suggest


@click.command("replay", short_help="Print one replication's series as CSV.")
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option("--model", "name", required=True, metavar="M", help="The model's name, as in summary.csv.")
@click.option("--n", type=int, required=True, metavar="N", help="The sample size.")
@click.option("--replication", type=click.IntRange(0), required=True, metavar="R", help="Its number, from 0.")
def command(folder: Path, name: str, n: int, replication: int) -> None:
    """Print, as CSV, the series that one replication of the study in DIR was fitted to."""
    from tsident.study.fingerprint import computing_code
    from tsident.study.manifest import Manifest

    manifest = Manifest.read(folder)
    if not (cells := {cell.n: cell for cell in manifest.cells if cell.name == name}):
        raise InputError(f"{folder} has no model '{name}'. {suggest(name, [cell.name for cell in manifest.cells])}")
    if n not in cells:
        raise InputError(f"{folder} has no n = {n}. Choose from: {', '.join(map(str, cells))}.")
    if replication >= (count := manifest.config["replications"]):
        raise InputError(f"{folder} has no replication {replication}: they run from 0 to {count - 1}.")
    if manifest.code != computing_code():
        made = ", ".join(f"{package} {manifest.versions[package]}" for package in ("tsident", "numpy", "numba"))
        click.echo(
            f"Warning: this study was run with other code ({made}), which may have drawn another series.", err=True
        )

    series = manifest.source(cells[n]).series(range(replication, replication + 1))[0].reshape(n, -1)
    header = ["y"] if series.shape[1] == 1 else [f"y{j + 1}" for j in range(series.shape[1])]
    lines = [",".join([str(t), *(repr(x) if x == x else "" for x in row)]) for t, row in enumerate(series.tolist(), 1)]
    click.echo("\n".join([",".join(["t", *header]), *lines]))
