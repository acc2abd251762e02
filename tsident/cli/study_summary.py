"""What `run` and `report` print at the end: a compact table for each model, the verdicts, and the paths to open."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tsident.cli.terminal import console, say, show, show_paths, show_verdict
from tsident.report import verdicts
from tsident.report.csv_files import read_csv
from tsident.report.frame_table import Formats, frame_table
from tsident.report.numbers import ABSENT, brief, fixed, percent
from tsident.report.series import tables as fit_tables
from tsident.report.study import tables as study_tables
from tsident.report.study.trouble import FEW_ROWS, where_trouble_lies, worst
from tsident.report.table import Table
from tsident.study.manifest import Manifest, StoredCell
from tsident.study.outputs import Ledger
from tsident.study.progress import Progress

MAX_ROWS = 100  # Beyond this, the terminal gets verdicts only.
MAX_VERDICTS = 16


def print_summary(manifest: Manifest, folder: Path, progress: Progress, quiet: bool) -> None:
    ledger = Ledger.read(folder)
    if not quiet:
        frames = {name[:-4]: read_csv(folder / name) for name in ledger.files if name.endswith(".csv")}
        say()
        _print_tables(manifest, frames)
        if "identifiability" in frames:
            _print_verdicts(manifest, frames["identifiability"], frames["parameters"])
    for warning in ledger.warnings:
        progress.warn(warning)
    if not quiet:
        paths = {"Report": "report.html", "Summary": "summary.csv", "Tables": "tables", "Figures": "figures"}
        show_paths(
            {k: folder / name for k, name in paths.items() if any(file.startswith(name) for file in ledger.files)}
        )


def _print_tables(manifest: Manifest, frames: dict[str, pd.DataFrame]) -> None:
    if "fit" in frames:
        for table in fit_tables.case_tables(frames):
            show(table)
    elif "summary" in frames:
        summary = frames["summary"]
        if len(summary.drop_duplicates(["model", "n", "estimator"])) <= MAX_ROWS:
            cells = {cell.name: cell for cell in manifest.cells}
            for _, rows in summary.groupby(summary["model"].map(lambda name: cells[name].sweep), sort=False):
                show(_model_table(rows, cells))
    if "forecast_accuracy" in frames:
        horizons = frames["forecast_accuracy"]["horizon"]
        frames["forecast_accuracy"] = frames["forecast_accuracy"][horizons.isin([1, horizons.max()])]
    makers = {
        "tests": study_tables.tests_table,
        "forecast_accuracy": study_tables.forecast_accuracy_table,
        "state_recovery": _states_table,
        "order_selection": study_tables.selection_table,
    }
    for stem, make in makers.items():
        if stem in frames and len(frames[stem]) <= MAX_ROWS:
            show(make(frames[stem]))


def _of_interest(cell: StoredCell, rows: pd.DataFrame) -> tuple[str, ...]:
    """What the config singles out, and then what the verdict is about."""
    judged = [name for run in cell.runs for name in run.model.judged]
    given = list(dict.fromkeys(rows["parameter"]))
    return tuple(name for name in dict.fromkeys([*cell.singled_out, *judged]) if name in given) or tuple(given)


def _model_table(rows: pd.DataFrame, cells: dict[str, StoredCell]) -> Table:
    """One model of the config, with all of its sweep, and as many parameters as fit the terminal."""
    first = cells[rows["model"].iloc[0]]
    has_truth = rows["bias"].notna()
    pair, heading = (("bias", "rmse"), "bias and RMSE") if has_truth.any() else (("mean", "sd"), "mean and SD")
    is_kept = has_truth | rows["parameter"].isin(first.singled_out)
    wanted = _of_interest(first, rows[is_kept] if has_truth.any() else rows)
    labels, last = [*first.varied, "n", "estimator"], ["cover", "of"]
    if rows["failures"].any():
        last.append("failed")
    if any(run.settings.get("search") == "local" for run in first.runs) and rows["local_miss_share"].notna().any():
        last.append("local misses")

    taken = sum(max(len(name), 5) + 2 for name in (*first.varied, "n", *last)) + rows["estimator"].str.len().max() + 4
    shown = wanted[: max(1, (console().width - taken) // max(15, 2 + max(map(len, wanted))))]
    lines = []
    for (model, n, estimator), part in rows.groupby(["model", "n", "estimator"], sort=False):
        by_name = {row["parameter"]: row for row in part.to_dict("records")}
        place = [*(f"{value:g}" for value in cells[str(model)].varied.values()), str(n), str(estimator)]
        measures = [_pair(*(by_name[p][column] for column in pair)) if p in by_name else ABSENT for p in shown]
        ends = {
            **_lowest_coverage(part[part["parameter"].isin(wanted)]),
            "failed": str(part["failures"].max()),
            "local misses": percent(part["local_miss_share"].max()),
        }
        lines.append([*place, *measures, *(ends[name] for name in last)])

    if len(shown) < len(wanted):
        heading += f" (first {len(shown)} of {len(wanted)} parameters)"
    header = [*(f"true {name}" if name in shown else name for name in labels), *shown, *last]
    note = study_tables.few_intervals_note(rows[rows["parameter"].isin(wanted)])
    return Table(
        f"{first.sweep}: {heading}; lowest coverage, of so many intervals",
        header,
        lines,
        len(labels),
        note and f"* {note}",
    )


def _lowest_coverage(rows: pd.DataFrame) -> dict[str, str]:
    if rows["coverage"].isna().all():
        return {"cover": ABSENT, "of": ABSENT}
    lowest = rows.sort_values(["coverage", "intervals"]).iloc[0]
    mark = "*" if study_tables.few_intervals_note(rows) else ""
    return {"cover": mark + fixed(lowest["coverage"]), "of": f"{lowest['intervals']:,}"}


def _states_table(recovery: pd.DataFrame) -> Table:
    formats: Formats = {"rmse": ("RMSE", brief), "oracle_rmse": ("at the truth", brief), "coverage": ("cover", fixed)}
    formats = {**formats, **study_tables.INTERVALS, **(study_tables.FAILED if recovery["failures"].any() else {})}
    return frame_table("Recovery of hidden states", recovery, ["model", "n", "estimator", "state"], formats)


def _pair(centre: float, spread: float) -> str:
    if 0.005 <= spread < 10:
        return f"{round(centre, 3) + 0.0:+.3f} {spread:.3f}"
    return f"{brief(centre, 2)} {brief(spread, 2)}" if spread == spread else ABSENT


def _print_verdicts(manifest: Manifest, models: pd.DataFrame, parameters: pd.DataFrame) -> None:
    """Each with its reason; but a sweep is summed up, and among many models only the troubled ones are listed."""
    say("Verdicts", "bold")
    if not manifest.case and (series := models["replications"].max()) > manifest.config["replications"]:
        say(f"They rest on up to {series:,} series each, so their figures can differ from those above.")
    varied = {cell.name: cell.varied for cell in manifest.cells}
    sweeps = models["model"].map({cell.name: cell.sweep for cell in manifest.cells})
    is_summed = (sweeps != models["model"]) & (sweeps.map(sweeps.value_counts()) > FEW_ROWS)

    listed = models[~is_summed]
    if len(listed) > MAX_VERDICTS:
        say(verdicts.counts(listed))
        listed = listed[listed["verdict"] != "identified"]
    for row in listed.to_dict("records")[:MAX_VERDICTS]:
        _show_row(row, parameters)
    if len(listed) > MAX_VERDICTS:
        say(f"identifiability.csv has the other {len(listed) - MAX_VERDICTS:,} that are not identified.")

    for name, rows in list(models[is_summed].groupby(sweeps, sort=False))[:MAX_VERDICTS]:
        counts, *places = where_trouble_lies(rows, parameters, varied)
        say(f"{name}. {counts}")
        for place in places:
            say(place, indent=2)
        if places:
            _show_row(worst(rows), parameters, ", the worst")
    say()


def _show_row(row: verdicts.Row, parameters: pd.DataFrame, remark: str = "") -> None:
    is_plain = row["reason"].endswith("behave as theory says.")  # The word "identified" says as much.
    reason = " ".join([row["reason"], *_troubled(row, parameters)])
    subject = f"{row['model']}, n = {row['n']}{remark}"
    show_verdict(subject, row["verdict"], verdicts.qualifier(row), "" if is_plain else reason)


def _troubled(row: verdicts.Row, parameters: pd.DataFrame) -> Iterator[str]:
    """A reason names only the worst parameters. These sentences name them all."""
    if row["verdict"] == "identified":
        return
    own = parameters[(parameters["model"] == row["model"]) & (parameters["n"] == row["n"])]
    for grade in ("unidentified", "weak"):
        if names := own.loc[own["verdict"] == grade, "parameter"].tolist():
            yield f"{grade.capitalize()}: {', '.join(names)}."
