"""`tsident explore`."""

from pathlib import Path
from typing import Any

import click

from tsident.cli import series_options
from tsident.errors import InputError

LONG = 5000  # A longer series gets a smaller grid by default.


@click.command("explore", short_help="Look at a series, and find the ARIMA orders to try.")
@series_options.series
@click.option("--diff", type=click.IntRange(0, 4), default=0, metavar="D", help="Difference the series D times.")
@click.option("--seasonal-diff", type=click.IntRange(0, 2), default=0, metavar="D", help="And seasonally, D times.")
@click.option("--period", type=click.IntRange(2), metavar="S", help="Observations a season. [default: from the dates]")
@click.option("--max-order", type=click.IntRange(0, 8), metavar="K", help="The largest p and q. [default: 3]")
@click.option("--multiplicative", is_flag=True, help="Decompose into a product, not a sum.")
@click.option("--harmonics", type=click.IntRange(1), metavar="H", help="Smooth the seasonal figure to H harmonics.")
@series_options.output_and_reading
def command(
    mean: bool | None,
    diff: int,
    seasonal_diff: int,
    period: int | None,
    max_order: int | None,
    multiplicative: bool,
    harmonics: int | None,
    out: Path | None,
    no_figures: bool,
    as_json: bool,
    **source: Any,
) -> None:
    """Plot the series in FILE, test it for unit roots, and compare ARIMA orders, seasonal ones too.

    FILE is text, a workbook, Parquet, JSON, .dta, .mat or .npy; - for standard input; or a bundled series: internet,
    airline, seatbelts, casualties, nile. The reading options are needed only when a message asks for one.
    """
    source = series_options.of_one_series(source)
    prepared, _ = series_options.read_file(**source)
    folder = series_options.output_folder(out, source["file"], "explore")

    import numpy as np

    from tsident.cli.terminal import Reporter, console, print_json, say, show, show_paths
    from tsident.families.arima import Arima
    from tsident.report.series import explore_command as report
    from tsident.series.exploration import explore
    from tsident.study.progress import Progress
    from tsident.study.runner import compile_kernels

    period, progress = period or prepared.axis.period, Reporter()
    if seasonal_diff and not period:
        raise InputError(f"{prepared.source} has no dates that imply a season. Give one with --period, such as 12.")
    base = Arima(
        (0, diff, 0),
        (0, seasonal_diff, 0, period if period and seasonal_diff else 0),
        not (diff or seasonal_diff) if mean is None else mean,
    )
    for note in prepared.notes:
        progress.note(note)
    compile_kernels(set(base.kernels), progress)
    max_order = (3 if len(prepared.values) <= LONG else 2) if max_order is None else max_order
    with np.errstate(all="ignore"):
        found = explore(prepared, base, period, max_order, multiplicative, harmonics, may_drift=mean is not False)

    model = found.suggestion
    words = ["tsident fit", *series_options.as_typed(**source), "--order {},{},{}".format(*model.order)]
    words += ["--seasonal {},{},{},{}".format(*model.seasonal_order)] * bool(model.period)
    words += ["--mean" if model.fit_mean else "--no-mean"] * (model.fit_mean == bool(len(model.delta)))
    report.write_exploration(found, " ".join(words), folder, not no_figures, Progress())
    if found.warning:
        progress.warn(found.warning)
    if as_json:
        print_json(report.exploration_document(found, " ".join(words)))
        return

    title, subtitle = report.heading(found)
    say(title, "bold")
    say(f"{subtitle}.\n")
    say("Stationarity", "bold")
    say("\n".join(report.unit_root_sentences(found)) + "\n")
    lags = period + 1 if period and 10 <= period <= 24 else max(3, min(12, (console().width - 6) // 8))
    for table in (
        report.correlogram_table(found, lags),
        *report.extended_acf_tables(found),
        report.grid_table(found, "bic"),
        *report.ranking_tables(found),
    ):
        show(table)
    say(" ".join([*report.advice(found), report.choice_sentence(found)]) + "\n")
    show_paths({"Report": folder / "report.html", "Next": " ".join(words)})
