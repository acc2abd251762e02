"""`tsident schema`."""

import json

import click


@click.command("schema", short_help="Print the config's JSON Schema, for editors.")
def command() -> None:
    """Print the JSON Schema of a config, with which an editor can complete and check its keys."""
    from tsident.study.config.json_schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))
