"""`tsident fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsident.cli import series_options
from tsident.errors import InputError, KeyedError

if TYPE_CHECKING:
    from tsident.estimators.estimator import Estimator
    from tsident.inference.model import Model


@click.command("fit", short_help="Fit a model to a series: checks, forecasts and a verdict.")
@series_options.series
@click.option("--order", metavar="P,D,Q", help="The AR order, the differences and the MA order.")
@click.option("--seasonal", metavar="P,D,Q,S", help="The same for the season, and its length.")
@click.option(
    "--model", "keys", metavar="KEYS", help="Any family, in place of --order: '{family: garch, order: [1, 1]}'."
)
@click.option("--diff", type=click.IntRange(0, 4), default=0, metavar="D", help="With --model: difference first.")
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
    order: str | None,
    seasonal: str | None,
    keys: str | None,
    diff: int,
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
    """Fit a model to the series in FILE, check its residuals, and forecast. Then simulate the fitted model, to say
    whether its parameters can be recovered from this many values.

    --order gives an ARIMA model. --model takes a model's keys as a config has them, of any family.

    FILE is text, a workbook, Parquet, JSON, .dta, .mat or .npy; - for standard input; or a bundled series: internet,
    airline, seatbelts, casualties, nile. The reading options are needed only when a message asks for one.
    """
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}.")

    from tsident.cli.fit_model import ModelFlags, read_case

    if keys is None:
        source = series_options.of_one_series(source)
    prepared, model = read_case(ModelFlags(order, seasonal, keys, diff, mean, fix, regressor, trend), source)
    estimator = _estimator(method, search, model)
    folder = series_options.output_folder(out, source["file"], "fit")

    import numpy as np

    from tsident.cli.fit_steps import Asked, run_fit

    with np.errstate(all="ignore"):
        asked = Asked(level, forecast, holdout or 0, replications, seed, not no_figures, as_json)
        run_fit(prepared, model, estimator, asked, folder)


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
