"""`tsident fit`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tsident.cli import series_options
from tsident.errors import InputError, KeyedError

MAX_FORECAST_ROWS = 24  # In the terminal.


@click.command("fit", short_help="Fit ARIMA to a series: checks, forecasts and a verdict.")
@series_options.series
@click.option("--order", required=True, metavar="P,D,Q", help="The AR order, the differences and the MA order.")
@click.option("--seasonal", metavar="P,D,Q,S", help="The same for the season, and its length.")
@click.option("--method", default="exact_ml", metavar="M", help="The estimator. [default: exact_ml]")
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
    method: str,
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
    airline, seatbelts, nile. The reading options are needed only when a message asks for one.
    """
    import numpy as np

    from tsident.estimators.estimator import Estimator
    from tsident.families.arima import Arima

    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}.")
    orders = (
        _numbers("--order", order, "P,D,Q", "1,0,1"),
        _numbers("--seasonal", seasonal or "0,0,0,0", "P,D,Q,S", "0,1,1,12"),
    )
    try:
        model = Arima(*orders, not (orders[0][1] or orders[1][1]) if mean is None else mean)
        estimator = Estimator.named(method, {})
    except KeyedError as error:
        raise InputError(f"--{str(error.path[0]).removesuffix('_order')}: {error}") from None
    prepared = replace(series_options.read_prepared(**source), season=model.season)
    folder = series_options.output_folder(out, source["file"], "fit")

    from tsident.cli.terminal import Reporter, print_json, show_paths
    from tsident.report.series import fit_command
    from tsident.report.series.fitted_model import FitReport
    from tsident.series.fitted import fit_series
    from tsident.series.forecasts import default_horizon
    from tsident.study.progress import Progress
    from tsident.study.refits import refit
    from tsident.study.runner import compile_kernels

    progress = Reporter()
    for note in prepared.notes:
        progress.note(note)
    if prepared.count >= model.min_observations:
        compile_kernels(
            {*model.kernels, *estimator.bound(model).kernels} if estimator.for_model(model) else set(), progress
        )
    with np.errstate(all="ignore"):
        fitted = fit_series(prepared, model, estimator, level, seed)
        report = FitReport(
            model.label, fitted, default_horizon(prepared) if forecast is None else forecast, holdout or 0
        )
        warnings = fit_command.fit_warnings(report)
        # A non-invertible estimate could not be recovered even in principle, so its invertible ML twin stands in.
        truth = (
            fitted if "invertible" not in fitted.message else fit_series(prepared, model, Estimator("exact_ml"), level)
        )
        refits = refit(model, truth.values, prepared.values, seed, replications)
        fit_command.write_fit(report, refits, folder, not no_figures, Progress())
    if as_json:
        print_json(fit_command.fit_document(report, refits))
    else:
        _print(report, refits)
    for warning in warnings:
        progress.warn(warning)
    if not as_json:
        show_paths({"Report": folder / "report.html"})


def _numbers(flag: str, text: str, shape: str, example: str) -> Any:
    parts = re.split(r"[,\s]+", text.strip().strip("()[]").strip())
    if len(parts) != len(shape.split(",")) or not all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
        raise InputError(f"{flag} must be whole numbers {shape}, such as {example}; not '{text}'.")
    return tuple(map(int, parts))


def _print(report: Any, refits: Any) -> None:
    from tsident.cli.terminal import say, show, show_verdict
    from tsident.report.series import fit_command
    from tsident.report.series import tables as fit_tables

    frames, (title, subtitle) = report.frames, fit_command.heading(report)
    say(title, "bold")
    say(f"{subtitle}.\n{fit_command.criteria_line(report)}\n")
    details = fit_tables.arima_tables(frames)
    tables = [fit_tables.estimates_table(frames["fit"])]
    if len(frames["fit"]) <= 9:  # The page has the large ones.
        tables += [*fit_command.correlation_tables(report), details.get("roots")]  # type: ignore[list-item]
    tables += [fit_tables.diagnostics_table(frames["diagnostics"]), details.get("larger_orders")]  # type: ignore[list-item]
    tables += [fit_tables.forecast_table(frames["forecast"].head(MAX_FORECAST_ROWS))] if "forecast" in frames else []
    for table in filter(None, [*tables, *fit_tables.holdout_tables(frames)]):
        show(table)
    say("Verdict", "bold")
    show_verdict(fit_command.verdict_subject(refits), refits.verdict.verdict, refits.verdict.reason)
    say()
