"""What `run` and `report` print at the end: a compact table for each model, the verdicts, and the paths to open."""

from pathlib import Path

import pandas as pd

from tsident.cli.terminal import console, say, show, show_paths, show_verdict
from tsident.report import verdicts
from tsident.report.csv_files import read_csv
from tsident.report.numbers import ABSENT, brief, fixed
from tsident.report.series import tables as fit_tables
from tsident.report.study import tables as study_tables
from tsident.report.table import Table
from tsident.study.manifest import Manifest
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
            _print_verdicts(manifest, frames["identifiability"])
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
            judged = {cell.name: cell.runs[0].model.judged for cell in manifest.cells}
            for name, rows in summary.groupby("model", sort=False):
                show(_model_table(str(name), rows, judged[str(name)]))
    if "order_selection" in frames and len(frames["order_selection"]) <= MAX_ROWS:
        show(study_tables.selection_table(frames["order_selection"]))


def _model_table(name: str, rows: pd.DataFrame, judged: tuple[str, ...]) -> Table:
    """As many parameters as fit the terminal."""
    pair = ("mean", "sd") if rows["truth"].isna().all() else ("bias", "rmse")
    failed = bool(rows["failures"].any())
    room = console().width - 18 - rows["estimator"].str.len().max() - 8 * failed
    shown = judged[: max(1, room // max(15, 2 + max(map(len, judged))))]
    lines = []
    for (n, estimator), part in rows.groupby(["n", "estimator"], sort=False):
        by_name = {row["parameter"]: row for row in part.to_dict("records")}
        cells = [_pair(*(by_name[p][column] for column in pair)) if p in by_name else ABSENT for p in shown]
        coverage = part[part["parameter"].isin(judged)]["coverage"].min()
        lines.append([str(n), str(estimator), *cells, fixed(coverage), *[str(part["failures"].max())] * failed])
    more = f" (first {len(shown)} of {len(judged)} parameters)" * (len(shown) < len(judged))
    title = f"{name}: {' and '.join(pair).replace('rmse', 'RMSE').replace('sd', 'SD')}{more}; lowest coverage"
    return Table(title, ["n", "estimator", *shown, "cover", *["failed"] * failed], lines, labels=2)


def _pair(centre: float, spread: float) -> str:
    if 0.005 <= spread < 10:
        return f"{round(centre, 3) + 0.0:+.3f} {spread:.3f}"
    return f"{brief(centre, 2)} {brief(spread, 2)}" if spread == spread else ABSENT


def _print_verdicts(manifest: Manifest, frame: pd.DataFrame) -> None:
    say("Verdicts", "bold")
    if len(frame) <= MAX_VERDICTS:
        for row in frame.to_dict("records"):
            plain = row["reason"].endswith("behave as theory says.")  # The word "identified" says as much.
            reason = "" if plain else row["reason"]
            show_verdict(f"{row['model']}, n = {row['n']}", row["verdict"], verdicts.qualifier(row), reason)
    else:
        sweeps = frame["model"].map({cell.name: cell.sweep for cell in manifest.cells})
        for name, part in list(frame.groupby(sweeps, sort=False))[:MAX_ROWS]:
            say(f"{name}. {verdicts.counts(part)}")
    say()
