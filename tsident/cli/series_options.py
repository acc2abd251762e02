"""What `explore` and `fit` share: how a file is named, read and transformed, and where the outputs go."""

import math
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsident.cli import options
from tsident.errors import InputError

if TYPE_CHECKING:
    from tsident.reading import Observed
    from tsident.series.prepared import PreparedSeries

_SERIES = [
    click.argument("file"),
    click.option(
        "--column",
        metavar="C",
        multiple=True,
        help="The series' column or row; or all, line by line. Repeat it to fit a vector model.",
    ),
    click.option("--log", is_flag=True, help="Take logarithms first."),
    click.option("--box-cox", metavar="LAMBDA|auto", help="Apply a Box-Cox transform first."),
    click.option("--mean/--no-mean", default=None, help="Estimate a mean. [default: unless differenced]"),
]
_OUTPUT = [
    click.option(
        "--out", type=options.PATH, metavar="DIR", help="The folder for the report. [default: under results/]"
    ),
    options.no_figures,
    options.as_json,
]
_READING = [
    click.option("--separator", metavar="S", help="Reading: comma, tab, space, aligned, none, or a character."),
    click.option("--decimal", metavar="MARK", help="Reading: point or comma."),
    click.option("--date-column", metavar="C", help="Reading: the column that tells the time, or none."),
    click.option("--date-order", metavar="ORDER", help="Reading: dmy, mdy or ymd."),
    click.option("--date-format", metavar="CODES", help="Reading: strptime codes, such as %d.%m.%Y."),
    click.option("--encoding", metavar="E", help="Reading: such as cp1252."),
    click.option("--sheet", metavar="S", help="Reading: a workbook's sheet, by name or number."),
    click.option("--header/--no-header", default=None, help="Reading: whether the first row holds names."),
    click.option("--skip-rows", type=int, default=0, metavar="N", help="Reading: lines to drop at the top."),
    click.option("--skip-footer", type=int, default=0, metavar="N", help="Reading: lines to drop at the end."),
    click.option("--missing", multiple=True, metavar="WORD", help="Reading: another spelling of a missing value."),
    click.option("--blank-lines", metavar="gap|skip", help="Reading: what a blank line in one column means."),
]


def _all_of(decorators: list[Callable[..., Any]]) -> Callable[..., Any]:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


series, output_and_reading = _all_of(_SERIES), _all_of([*_OUTPUT, *_READING])


def of_one_series(source: dict[str, Any]) -> dict[str, Any]:
    """Where only one series can be used, the last `--column` counts, as the last of any repeated flag does."""
    if len(source["column"]) > 1:
        cure = "For several series, use `fit --model '{family: varma}'`."
        click.echo(f"Warning: only the last --column, '{source['column'][-1]}', is read. {cure}", err=True)
    return source | {"column": source["column"][-1:]}


def read_file(
    file: str, column: tuple[str, ...], log: bool, box_cox: str | None, differences: int = 0, **reading: Any
) -> tuple["PreparedSeries", "Observed"]:
    """FILE is a path, "-" for standard input, or the name of a bundled series."""
    transform: str | float = "log" if log else "none"
    if box_cox is not None:
        if log:
            raise InputError("--log and --box-cox are two transforms. Give one: --log is --box-cox 0.")
        try:
            transform = "boxcox" if box_cox == "auto" else float(box_cox)
        except ValueError:
            transform = math.nan
        if transform != transform:
            raise InputError(f"--box-cox must be a number, such as 0.5, or auto; not '{box_cox}'.")

    from tsident.reading import ReadOptions, read_series
    from tsident.reading.datasets import ALIASES, DATASETS, load_dataset
    from tsident.series.prepared import PreparedSeries

    bundled = file in {*DATASETS, *ALIASES} and not Path(file).is_file()
    first = column[0] if column else None
    observed = load_dataset(file, first) if bundled else read_series(file, first, ReadOptions(**reading), column[1:])
    return PreparedSeries.of(observed, transform, differences, column[1:]), observed


def as_typed(file: str, **given: Any) -> list[str]:
    """The words that name the same series again, quoted for a shell."""
    words = [f"./{file}" if file.startswith("-") and file != "-" else file]
    for name, value in given.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            if value:
                words.append(flag)
            elif name == "header":
                words.append("--no-header")
        elif value:
            words += [word for item in (value if isinstance(value, tuple) else [value]) for word in (flag, str(item))]
    return [shlex.quote(word) for word in words]


def output_folder(out: Path | None, file: str, command: str) -> Path:
    from tsident.study.files import default_folder
    from tsident.study.outputs import Ledger, check_clear

    folder = out or default_folder(f"{'stdin' if file == '-' else Path(file).stem}-{command}")
    if (folder / "manifest.json").exists() and (folder / "outputs.json").exists():
        raise InputError(f"{folder} holds a study, whose report this would replace. Choose another --out.")
    other, its_file = ("explore", "orders.csv") if command == "fit" else ("fit", "fit.csv")
    if its_file in Ledger.read(folder).files:
        raise InputError(f"{folder} holds the results of `{other}`, which this would replace. Choose another --out.")
    check_clear(folder, ["report.html"])
    return folder
