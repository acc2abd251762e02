"""A study's tables for reading, made from its CSV frames."""

from collections.abc import Mapping

import pandas as pd

from tsident.report.frame_table import Formats, frame_table
from tsident.report.labels import Labels
from tsident.report.numbers import ABSENT, brief, fixed, percent, with_error
from tsident.report.table import Table
from tsident.study.manifest import StoredCell

MOST_FITS = 0.95
INTERVALS: Formats = {"intervals": ("intervals", "{:,}".format)}  # It goes beside every coverage.
FAILED: Formats = {"failures": ("failed", "{:,}".format)}
MEASURES = {
    "bias": "Bias",
    "rmse": "Root mean squared error",
    "mse": "Mean squared error",
    "sd": "Standard deviation",
    "coverage": "Coverage",
}


def few_intervals_note(summary: pd.DataFrame) -> str:
    """A sentence if some coverage rests on notably fewer fits than were made."""
    rows = summary[summary["coverage"].notna()]
    shares = rows["intervals"] / (rows["replications"] - rows["failures"])
    if not shares.min() < MOST_FITS:
        return ""
    name = rows["parameter"].iloc[shares.argmin()]
    return f"Coverage counts only the fits that give an interval: for {name}, as few as {shares.min():.0%} of them."


def measure_tables(summary: pd.DataFrame, measure: str, cells: Mapping[str, StoredCell], label: Labels) -> list[Table]:
    """One table for each model of the config. `cells` has one for each model's name."""
    tables = []
    for key, part in summary.groupby(summary["model"].map(lambda name: cells[name].sweep), sort=False):
        parameters = sorted(dict.fromkeys(part["parameter"]), key=lambda name: name == "sigma2")
        beside = ["intervals"] if measure == "coverage" else []
        entries: dict[tuple[str, ...], dict[str, list[str]]] = {}
        for row in part.to_dict("records"):
            varied = ", ".join(
                f"{label(name)}={value + 0.0:.10g}" for name, value in cells[row["model"]].varied.items()
            )
            place = (*filter(None, [varied]), str(row["n"]), row["estimator"])
            entry = [with_error(row[measure], row[f"{measure}_mcse"]), *(f"{row[count]:,}" for count in beside)]
            entries.setdefault(place, {})[row["parameter"]] = entry

        notes = [f"Monte Carlo standard errors in brackets; {part['replications'].max():,} replications."]
        if part["failures"].any():
            notes.append(f"Failed fits and undefined values (up to {part['failures'].max():,} a row) are left out.")
        if measure == "coverage":
            notes.append(few_intervals_note(part))
        places = ["truth", "n", "estimator"] if varied else ["n", "estimator"]
        absent = [ABSENT] * (1 + len(beside))
        rows = [
            [*place, *(text for name in parameters for text in found.get(name, absent))]
            for place, found in entries.items()
        ]
        title = f"{MEASURES[measure]}: {key}"
        header = [*places, *(text for name in parameters for text in (label(name), *beside))]
        tables.append(Table(title, header, rows, len(places), " ".join(filter(None, notes))))
    return tables


def summary_table(summary: pd.DataFrame) -> Table:
    records = summary.to_dict("records")
    shown = {m: [with_error(r[m], r[f"{m}_mcse"]) for r in records] for m in ("bias", "rmse", "sd", "coverage")}
    formats: Formats = {
        "truth": ("truth", _value),
        "bias": ("bias", str),
        "rmse": ("RMSE", str),
        "sd": ("SD", str),
        "crlb_sd": ("bound", brief),
        "coverage": ("coverage", str),
        **INTERVALS,
        **FAILED,
    }
    note = "Monte Carlo standard errors in brackets. The bound is the Cramér-Rao SD."
    note = f"{note} {few_intervals_note(summary)}".strip()
    return frame_table(
        "Every estimator", summary.assign(**shown), ["model", "n", "estimator", "parameter"], formats, note
    )


def further_table(summary: pd.DataFrame) -> Table:
    headings = {
        "mse": "MSE",
        "efficiency": "efficiency",
        "relative_bias": "relative bias",
        "median_bias": "median bias",
        "interval_width": "interval width",
        "relative_precision": "relative precision",
    }
    note = "Efficiency is (bound / SD)². Relative precision is the reference estimator's variance over this one's."
    return _with_errors("Further measures", summary, ["model", "n", "estimator", "parameter"], headings, note)


def tests_table(tests: pd.DataFrame) -> Table:
    shown = tests.assign(**{column: tests[column].map(_value) for column in ("null", "truth")})
    labels = [
        "model",
        "n",
        "estimator",
        "test",
        *(column for column in ("null", "truth") if tests[column].notna().any()),
    ]
    note = "Where the null is true, this is the test's size; elsewhere, its power."
    note += " A share is of the fits that did not fail."
    if (tests["intervals"] < tests["tested"]).any():
        note += " One that gave no interval or p-value does not reject."
    counts: Formats = {"tested": ("fits", "{:,}".format), **INTERVALS}
    return _with_errors("Share of tests that reject", shown, labels, {"rejection": "rejection"}, note, counts)


def forecast_accuracy_table(accuracy: pd.DataFrame) -> Table:
    has_oracle = accuracy["oracle_rmse"].notna().any()
    headings = {"rmse": "RMSE", **({"oracle_rmse": "true model's RMSE"} if has_oracle else {}), "coverage": "coverage"}
    note = ""
    if accuracy["failures"].any():
        note = f"Series without a forecast (up to {accuracy['failures'].max():,} a row) are left out of the whole row."
    labels = ["model", "n", "estimator", "horizon"]
    return _with_errors("Forecast errors", accuracy, labels, headings, note, INTERVALS)


def state_recovery_table(recovery: pd.DataFrame) -> Table:
    headings = {"rmse": "RMSE", "oracle_rmse": "at the truth", "coverage": "coverage"}
    note = "States are smoothed at each fit, and at the true values."
    if recovery["failures"].any():
        note += f" Series without a smoothed state (up to {recovery['failures'].max():,} a row) are left out."
    labels = ["model", "n", "estimator", "state"]
    return _with_errors("Recovery of hidden states", recovery, labels, headings, note, INTERVALS)


def _with_errors(
    title: str,
    frame: pd.DataFrame,
    labels: list[str],
    headings: Mapping[str, str],
    note: str,
    counts: Formats | None = None,
) -> Table:
    """The measures that have `headings`, each with its Monte Carlo error, and then any `counts`."""
    shown = {name: list(map(with_error, frame[name], frame[f"{name}_mcse"])) for name in headings}
    formats: Formats = {name: (heading, str) for name, heading in headings.items()} | dict(counts or {})
    note = f"Monte Carlo standard errors in brackets. {note}".strip()
    return frame_table(title, frame.assign(**shown), labels, formats, note)


def _value(number: float) -> str:
    return f"{number:.4g}" if number == number else ABSENT


def comparison_table(comparison: pd.DataFrame) -> Table:
    formats: Formats = {
        "crlb_sd": ("theory", brief),
        "simulation_sd": ("simulation", brief),
        "posterior_sd": ("posterior", brief),
        "posterior_sd_p10": ("10%", brief),
        "posterior_sd_p90": ("90%", brief),
        "r_hat": ("R-hat", lambda x: fixed(x, 3)),
        "ess": ("ESS", lambda x: fixed(x, 0)),
    }
    note = "The posterior's is the median over data sets, with its 10% and 90% points; R-hat and ESS are the worst."
    if comparison["datasets"].max() == 1:
        formats, note = {k: v for k, v in formats.items() if "_p" not in k}, ""
    return frame_table("Standard deviations, three ways", comparison, ["model", "n", "parameter"], formats, note)


def correlation_table(correlations: pd.DataFrame) -> Table:
    sources = [name for name in ("theory", "simulation", "posterior") if correlations[name].notna().any()]
    strong = (correlations["parameter"] != correlations["other"]) & (correlations[sources].abs() > 0.3).any(axis=1)
    formats: Formats = {name: (name, lambda x: fixed(x, 3)) for name in sources}
    labels = ["model", "n", "parameter", "other"]
    return frame_table("Correlations", correlations[strong], labels, formats, "Pairs with a correlation beyond 0.3.")


def selection_table(selection: pd.DataFrame) -> Table:
    records = selection.to_dict("records")
    shown = selection.assign(
        correct=[with_error(r["correct_share"], r["correct_mcse"]) for r in records],
        commonest=[
            f"({r['commonest_p']:.0f},{r['commonest_q']:.0f}) {r['commonest_share']:.0%}"
            if r["commonest_share"] > 0
            else ABSENT
            for r in records
        ],
    )
    formats: Formats = {
        "correct": ("true order", str),
        "overfit_share": ("over-fitted", lambda x: fixed(x, 3)),
        "other_share": ("other", lambda x: fixed(x, 3)),
        "commonest": ("commonest (p,q)", str),
        **(FAILED if selection["failures"].any() else {}),
    }
    return frame_table("Share of series on which each order is picked", shown, ["model", "n", "criterion"], formats)


def failure_table(failures: pd.DataFrame) -> Table:
    formats: Formats = {"count": ("count", str), "share": ("share", percent)}
    note = "Only failed fits are left out of the measures."
    return frame_table("By cause", failures, ["model", "n", "estimator", "status", "message"], formats, note)
