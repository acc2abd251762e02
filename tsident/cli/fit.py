"""`tsident fit`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsident.cli import series_options
from tsident.errors import InputError, KeyedError

if TYPE_CHECKING:
    from tsident.estimators.estimator import Estimator
    from tsident.families.arima import Arima
    from tsident.inference.model import Model


@click.command("fit", short_help="Fit ARIMA to a series: checks, forecasts and a verdict.")
@series_options.series
@click.option("--order", required=True, metavar="P,D,Q", help="The AR order, the differences and the MA order.")
@click.option("--seasonal", metavar="P,D,Q,S", help="The same for the season, and its length.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="Hold a parameter, as in ar2=0. May be repeated.")
@click.option("--method", default="exact_ml", metavar="M", help="The estimator. [default: exact_ml]")
@click.option("--regressor", multiple=True, metavar="COLUMN", help="Regress on this column. May be repeated.")
@click.option("--trend", is_flag=True, help="Fit a linear trend in t = 1, 2...")
@click.option(
    "--search", type=click.Choice(["global", "local"]), help="local makes one climb, as R does. [default: global]"
)
@click.option(
    "--forecast", type=click.IntRange(0, 10_000), metavar="H", help="Steps ahead. [default: 2 seasons, or 10]"
)
@click.option("--holdout", type=click.IntRange(1), metavar="H", help="Also test forecasts of the last H values.")
@click.option("--level", type=float, default=0.95, metavar="L", help="Of intervals and limits. [default: 0.95]")
@click.option(
    "--replications", type=click.IntRange(2, 100_000), metavar="R", help="Refits for the verdict. [default: up to 1000]"
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="For the verdict's simulation.")
@series_options.output_and_reading
def command(
    mean: bool | None,
    order: str,
    seasonal: str | None,
    fix: tuple[str, ...],
    method: str,
    regressor: tuple[str, ...],
    trend: bool,
    search: str | None,
    forecast: int | None,
    holdout: int | None,
    level: float,
    replications: int | None,
    seed: int,
    out: Path | None,
    no_figures: bool,
    as_json: bool,
    **source: Any,
) -> None:
    """Fit an ARIMA model to the series in FILE, check its residuals, and forecast. Then simulate the fitted model, to
    say whether its parameters can be recovered from this many values.

    FILE is text, a workbook, Parquet, JSON, .dta, .mat or .npy; - for standard input; or a bundled series: internet,
    airline, seatbelts, casualties, nile. The reading options are needed only when a message asks for one.
    """
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}.")
    errors = _model(order, seasonal, mean)

    from tsident.cli.fit_regression import read_regression

    prepared, regression = read_regression(errors, regressor, trend, source)
    model = _holding(regression, fix)
    estimator = _estimator(method, search, model)
    folder = series_options.output_folder(out, source["file"], "fit")

    import numpy as np

    from tsident.cli.fit_steps import Asked, run_fit

    with np.errstate(all="ignore"):
        asked = Asked(level, forecast, holdout or 0, replications, seed, not no_figures, as_json)
        run_fit(prepared, model, estimator, asked, folder)


def _model(order: str, seasonal: str | None, mean: bool | None) -> "Arima":
    from tsident.families.arima import Arima

    plain = _numbers("--order", order, "P,D,Q", "1,0,1")
    seasons = _numbers("--seasonal", seasonal or "0,0,0,0", "P,D,Q,S", "0,1,1,12")
    differenced = plain[1] or seasons[1]
    try:
        return Arima(plain, seasons, not differenced if mean is None else mean)
    except KeyedError as error:
        raise InputError(f"--{str(error.path[0]).removesuffix('_order')}: {error}") from None


def _holding(model: "Model", settings: tuple[str, ...]) -> "Model":
    from tsident.inference.tailored import tailor

    fixed = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.rpartition("="))
        if not name or not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", value):
            raise InputError(
                f"--fix must be NAME=VALUE, such as ar2=0 or ma1=-0.5; not '{setting}'. Repeat it for more."
            )
        if name in fixed:
            raise InputError(f"--fix: {name} is held twice. Keep one.")
        fixed[name] = float(value)
    try:
        return tailor(model, fixed, {})
    except KeyedError as error:
        raise InputError(f"--fix: {error}") from None


def _estimator(method: str, search: str | None, model: "Model") -> "Estimator":
    from tsident.estimators.estimator import Estimator

    try:
        estimator = Estimator.named(method, {"search": search} if search else {})
        estimator.refusal(model, gaps=False)  # This checks the options.
    except KeyedError as error:
        if error.path[0] == "search":
            raise InputError(f"--search: {method} makes no search. Leave --search out, or use exact_ml.") from None
        raise InputError(f"--method: {error}") from None
    return estimator


def _numbers(flag: str, text: str, shape: str, example: str) -> Any:
    parts = re.split(r"[,\s]+", text.strip().strip("()[]").strip())
    if len(parts) != len(shape.split(",")) or not all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
        raise InputError(f"{flag} must be whole numbers {shape}, such as {example}; not '{text}'.")
    return tuple(map(int, parts))
