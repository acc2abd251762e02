"""Arguments and options that several commands share."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)

config = click.argument("config", type=PATH)
workers = click.option(
    "--workers", type=click.IntRange(1, 1024), metavar="N", help="Worker processes. [default: the CPUs granted]"
)
seed = click.option("--seed", type=click.IntRange(0), metavar="S", help="Use this seed instead of the config's.")
no_figures = click.option("--no-figures", is_flag=True, help="Draw no figures.")
quiet = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of tables.")
