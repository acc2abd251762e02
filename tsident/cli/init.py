"""`tsident init`."""

from pathlib import Path

import click

from tsident.errors import InputError, RunError, suggest

_PACKAGE = Path(__file__).parents[1]


def examples() -> dict[str, Path]:
    """A wheel carries the configs inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


@click.command("init", short_help="Write a commented config here.")
@click.argument("example", default="study")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
def command(example: str, listing: bool) -> None:
    """Write the commented config EXAMPLE.yaml into this folder. The default, study, is a small one to edit."""
    known = examples()
    if listing:
        for name, path in known.items():
            click.echo(f"{name:<16}{path.read_text(encoding='utf-8').splitlines()[0].removeprefix('# ')}")
        return
    if (source := known.get(example.removesuffix(".yaml"))) is None:
        raise InputError(f"There is no example '{example}'. {suggest(example, known)}")
    text = source.read_text(encoding="utf-8")
    files = [source, *(path for path in sorted(source.parent.iterdir()) if f"{path.name}:" in text)]
    for file in files:
        if Path(file.name).exists() or Path(file.name).is_symlink():
            raise InputError(f"{file.name} is already here. Move it, or run this in another folder.")
    for file in files:
        try:
            with Path(file.name).open("xb") as copy:
                copy.write(file.read_bytes())
        except OSError as error:
            raise RunError(
                f"Cannot write {file.name} here: {error.strerror}. Run this in a folder of your own."
            ) from None
    click.echo(f"Wrote {' and '.join(file.name for file in files)}. Next: tsident run {source.name}")
