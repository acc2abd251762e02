"""The steps of `tsident fit`, each printed as soon as it is done."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tsident.cli.terminal import Reporter, print_json, say, show, show_paths, show_verdict
from tsident.estimators.estimator import Estimator
from tsident.inference.model import Model
from tsident.report import verdicts
from tsident.report.series import fit_command, tables
from tsident.report.series.fitted_model import FitReport
from tsident.report.table import Table
from tsident.series.fitted import Fitted, fit_series
from tsident.series.forecasts import check_holdout, default_horizon
from tsident.series.prepared import PreparedSeries
from tsident.study.chunks import Source, fit_cost
from tsident.study.progress import Progress
from tsident.study.refits import QUICK, Refits, refit
from tsident.study.runner import compile_kernels

MAX_FORECAST_ROWS = 24
MAX_PARAMETERS = 9  # The correlations and roots of a larger model are on the page only.


@dataclass(frozen=True)
class Asked:
    """The command's options, beyond the series, the model and the method."""

    level: float
    horizon: int | None
    holdout: int
    replications: int | None
    seed: int
    figures: bool
    as_json: bool


def run_fit(prepared: PreparedSeries, model: Model, estimator: Estimator, asked: Asked, folder: Path) -> None:
    progress = Reporter()
    for note in prepared.notes:
        progress.note(note)
    fitted = _fit(prepared, model, estimator, asked, progress)
    horizon = default_horizon(prepared) if asked.horizon is None else asked.horizon
    report = FitReport(model.label, fitted, horizon, asked.holdout)
    if not asked.as_json:
        _print_fit(report)

    refits = _verdict(fitted, asked, progress)
    if refits and not asked.as_json:
        _print_verdict(refits)

    omitted = fit_command.left_out(report, refits, asked.figures)
    for sentence in omitted:
        progress.note(sentence)
    for warning in fit_command.fit_warnings(report):
        progress.warn(warning)
    fit_command.write_fit(report, refits, omitted, folder, asked.figures, Progress())
    if asked.as_json:
        print_json(fit_command.fit_document(report, refits, omitted))
    else:
        show_paths({"Report": folder / "report.html"})


def _fit(prepared: PreparedSeries, model: Model, estimator: Estimator, asked: Asked, progress: Progress) -> Fitted:
    if prepared.count >= model.min_observations and estimator.for_model(model):  # Or else the fit will refuse.
        if asked.holdout:
            check_holdout(prepared, model, estimator, asked.holdout)
        compile_kernels({*model.kernels, *estimator.bound(model).kernels}, progress)
        y = prepared.values
        is_slow = len(y) * fit_cost(Source(0, len(y), observed=y), model) > QUICK
        if is_slow and estimator.describe(model).get("search") == "global":
            progress.note(f"Searching for the highest maximum of {model.label}. `--search local` would be quicker.")
    return fit_series(prepared, model, estimator, asked.level, asked.seed)


def _verdict(fitted: Fitted, asked: Asked, progress: Progress) -> Refits | None:
    if "invertible" in fitted.message:
        # Such an estimate could not be recovered even in principle, so its invertible ML twin stands in.
        fitted = fit_series(fitted.prepared, fitted.model, Estimator("exact_ml"), asked.level)
    return refit(fitted.model, fitted.values, fitted.prepared.values, asked.seed, asked.replications, progress)


def _print_fit(report: FitReport) -> None:
    title, subtitle = fit_command.heading(report)
    say(title, "bold")
    say(f"{subtitle}.\n{fit_command.criteria_line(report)}\n")
    if equations := report.fitted.model.equations:
        say("\n".join([*equations, ""]), indent=2)
    for table in _tables(report):
        show(table)


def _tables(report: FitReport) -> Iterator[Table]:
    """Quickest first. Each is computed only once the one before has been printed."""
    yield tables.estimates_table(report.some("fit")["fit"])
    if len(report.fitted.values) <= MAX_PARAMETERS:
        yield from fit_command.correlation_tables(report)
        yield from tables.arima_tables(report.some("roots")).values()
    yield tables.diagnostics_table(report.some("diagnostics")["diagnostics"])
    for frame in report.some("forecast").values():
        yield fit_command.forecast_table(report, frame[frame["step"] <= MAX_FORECAST_ROWS])
    yield from tables.holdout_tables(report.some("holdout"))
    yield from tables.arima_tables(report.some("larger_orders")).values()


def _print_verdict(refits: Refits) -> None:
    row = refits.verdict.row()
    say("Verdict", "bold")
    show_verdict(fit_command.verdict_subject(refits), row["verdict"], verdicts.qualifier(row), row["reason"])
    say()
    show(verdicts.parameter_table(fit_command.parameter_frame(refits), ["parameter", "verdict"]))
