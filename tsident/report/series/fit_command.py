"""The outputs of `tsident fit`: its JSON, its words, and its folder."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsident.arrays import Floats
from tsident.estimators.fits import Status
from tsident.inference.tailored import held_in
from tsident.measures.reasons import listed
from tsident.report import verdicts
from tsident.report.csv_files import write_csv
from tsident.report.drawing import Drawing, draw_few
from tsident.report.numbers import fixed
from tsident.report.page import Section, write_page
from tsident.report.parameter_drawings import can_draw_likelihood, likelihood_drawing, most_entangled, pairs_drawing
from tsident.report.series import tables as fit_tables
from tsident.report.series.fitted_model import FitReport
from tsident.report.table import Table
from tsident.study.chunks import Source
from tsident.study.outputs import Ledger, drafting
from tsident.study.progress import Progress
from tsident.study.refits import LEFT_OUT, Refits


def heading(report: FitReport) -> tuple[str, str]:
    fitted, prepared = report.fitted, report.fitted.prepared
    mean = f"{' and a' if held_in(fitted.model) else ' with'} mean" if "mean" in fitted.model.parameters else ""
    transform = f", {prepared.transform.label}" if prepared.transform and prepared.transform.power else ""
    title = f"{fitted.model.label}{mean} for {listed([prepared.label(j) for j in range(len(prepared.names))])}"
    return title, f"{prepared.count:,} values from {prepared.source}{transform}, fitted by {fitted.estimator.method}"


def criteria_line(report: FitReport) -> str:
    values = {"log-likelihood": report.fitted.loglik} | dict(
        zip(("AIC", "AICc", "BIC"), report.fitted.criteria.values(), strict=True)
    )
    return ", ".join(f"{name} {fixed(value)}" for name, value in values.items())


def fit_warnings(report: FitReport) -> list[str]:
    fitted, tests = report.fitted, report.some("diagnostics")["diagnostics"]
    warnings = []
    if fitted.status != Status.ok:
        warnings.append(
            f"The fit's status is {fitted.status.name}: {fitted.message}. Standard errors and tests may not hold."
        )
    elif fitted.message and np.isnan(fitted.se).any():
        warnings.append(f"{fitted.message.capitalize()}.")
    if (tests.loc[tests["test"] == "ljung_box", "p_value"] < 0.05).any():
        warnings.append(
            "The residuals are correlated (Ljung-Box p < 0.05), so this model leaves structure unexplained."
        )
    return warnings


def left_out(report: FitReport, refits: Refits | None, figures: bool) -> list[str]:
    """A sentence for each extra that its budget ruled out."""
    if refits is None:
        return [*report.left_out, LEFT_OUT]
    if figures and not can_draw_likelihood(_observed(report), report.fitted.model):
        return [*report.left_out, "The likelihood figure is left out, since it would be slow."]
    return report.left_out


def verdict_subject(refits: Refits) -> str:
    return f"from {refits.verdict.fits.tried:,} series simulated from the fitted model"


def parameter_frame(refits: Refits) -> pd.DataFrame:
    return pd.DataFrame(refits.verdict.parameter_rows())


def correlation_tables(report: FitReport) -> list[Table]:
    fitted = report.fitted
    names = [name for name in fitted.model.parameters if name != "sigma2"]  # It is all but uncorrelated with the rest.
    if fitted.correlation is None or len(names) < 2:
        return []
    shown = np.flatnonzero(np.isin(fitted.model.parameters, names))
    matrix = fitted.correlation[np.ix_(shown, shown)]
    return [] if np.isnan(matrix).all() else [fit_tables.correlation_matrix(tuple(names), matrix)]


def forecast_table(report: FitReport, forecast: pd.DataFrame) -> Table:
    table = fit_tables.forecast_table(forecast)
    differences = "These are forecasts of the differences." * bool(report.fitted.prepared.differences)
    return replace(table, note=" ".join(filter(None, [table.note, differences, report.fitted.model.forecast_caveat])))


def fit_document(report: FitReport, refits: Refits | None, omitted: list[str]) -> dict[str, Any]:
    fitted, frames, prepared = report.fitted, report.frames, report.fitted.prepared
    names = fitted.model.quantities.names

    is_vector = len(prepared.names) > 1

    def records(stem: str) -> list[dict[Any, Any]]:
        dropped = ["model"] if is_vector else ["model", "series"]
        return frames[stem].drop(columns=dropped, errors="ignore").to_dict("records") if stem in frames else []

    def ahead(name: str) -> Floats:
        """(horizon,), or (horizon, series) for a vector model."""
        return getattr(report.forecast, name)[:, slice(None) if is_vector else 0]

    forecast: dict[str, Any] = {"time": prepared.axis.future_labels(report.horizon)}
    forecast |= {name: ahead(name) for name in ("mean", "se", "lower", "upper")}
    if prepared.back:
        forecast["original"] = {name: prepared.back.invert(ahead(name)) for name in ("median", "lower", "upper")}
    diagnostics: dict[str, Any] = {}
    for row in records("diagnostics"):
        tests = diagnostics.setdefault(row.pop("series"), {}) if is_vector else diagnostics
        tests[row.pop("test")] = row
    by_parameter = {"estimates": "estimate", "se": "se", "t": "t", "p_value": "p_value"}
    return {
        "n": prepared.count,
        "n_used": fitted.size,
        "column": prepared.names if is_vector else prepared.names[0],
        "model": fitted.model.label,
        "method": fitted.estimator.method,
        "box_cox": prepared.transform and {"lambda": prepared.transform.power, "unit": prepared.transform.unit},
        **{key: dict(zip(names, frames["fit"][column], strict=True)) for key, column in by_parameter.items()},
        "fixed": held_in(fitted.model),
        "correlation": fitted.correlation,
        "loglik": fitted.loglik,
        **fitted.criteria,
        "status": fitted.status.name,
        **_verdict_keys(refits),
        "diagnostics": diagnostics,
        "larger_orders": records("larger_orders"),
        "roots": records("roots"),
        **{name: [row[name] for row in records("weights")] for name in ("psi", "pi")},
        "forecast": forecast,
        "holdout": records("holdout"),
        "left_out": omitted,
    }


def write_fit(
    report: FitReport, refits: Refits | None, omitted: list[str], folder: Path, figures: bool, progress: Progress
) -> None:
    frames, verdict = report.frames, Section("Verdict", omitted)
    if refits:
        frames["parameters"] = parameter_frame(refits).assign(model=report.name).set_index("model").reset_index()
        verdict.cards = [verdicts.card(verdict_subject(refits).capitalize(), refits.verdict.row())]
        verdict.tables = [verdicts.parameter_table(frames["parameters"], ["parameter", "verdict", "reason"])]
    estimates = [fit_tables.estimates_table(frames["fit"]), *correlation_tables(report)]
    checks = [fit_tables.diagnostics_table(frames["diagnostics"]), *fit_tables.arima_tables(frames).values()]
    ahead = [forecast_table(report, frames["forecast"])] if "forecast" in frames else []

    with drafting(folder, Ledger(), progress) as draft:
        for stem, frame in frames.items():
            write_csv(frame, draft / f"{stem}.csv")
        pictures = draw_few(_drawings(report, refits), draft, progress) if figures else []
        sections = [
            verdict,
            Section("Model", code="\n".join(report.fitted.model.equations)),
            Section("Estimates", [*report.fitted.prepared.notes, criteria_line(report)], tables=estimates),
            Section("Figures", pictures=pictures),
            Section("Checks", tables=checks),
            Section("Forecast", tables=[*ahead, *fit_tables.holdout_tables(frames)]),
        ]
        write_page(draft / "report.html", *heading(report), fit_warnings(report), sections)


def _verdict_keys(refits: Refits | None) -> dict[str, Any]:
    if refits is None:
        return {"verdict": None, "borderline": None, "reason": LEFT_OUT, "parameters": [], "simulation": None}
    evidence = refits.verdict.row()
    return {
        "verdict": evidence.pop("verdict"),
        "borderline": evidence["borderline"],
        "reason": evidence.pop("reason"),
        "parameters": refits.verdict.parameter_rows(),
        "simulation": {"n": refits.n, **evidence},
    }


def _drawings(report: FitReport, refits: Refits | None) -> Iterator[Drawing]:
    yield from report.drawings("")
    if refits is None or refits.verdict.fits.used < 2:
        return
    fits, theory = refits.verdict.fits, refits.verdict.theory
    yield pairs_drawing("pairs", f"{report.name}: refits of series simulated from the fit", fits, theory, {})
    unknown, shown = np.full(len(fits.truth), np.nan), most_entangled(theory, fits)
    title = f"{report.name}: likelihood"
    yield from likelihood_drawing("likelihood", title, (_observed(report), 0), theory, unknown, shown, {})


def _observed(report: FitReport) -> Source:
    y = report.fitted.prepared.values
    return Source(0, len(y), observed=y)
