"""A study's report: every table, figure and the page, from its stored chunks."""

from pathlib import Path

import pandas as pd
import yaml

from tsident.estimators.fits import Status
from tsident.measures.posterior import unmixed_warning
from tsident.measures.tally import Tally
from tsident.report.csv_files import write_csv
from tsident.report.drawing import draw_all, load_matplotlib
from tsident.report.frame_table import frame_table
from tsident.report.page import Card, Picture, Section, write_page
from tsident.report.study import tables
from tsident.report.study.drawings import study_drawings
from tsident.report.study.estimates_file import EstimatesFile
from tsident.report.study.frames import draws_table, study_frames
from tsident.report.table import Table
from tsident.study.analysis import CellResult, analyse
from tsident.study.config.schema import Figures
from tsident.study.executors.local import LocalExecutor
from tsident.study.fingerprint import all_code, digest
from tsident.study.manifest import Manifest
from tsident.study.missing import require_chunks
from tsident.study.outputs import Ledger, drafting
from tsident.study.progress import Progress
from tsident.study.runner import compile_kernels
from tsident.study.store import Store

# What every study writes, so that a clash with a user's file is found before any work.
ALWAYS = ("summary.csv", "identifiability.csv", "correlations.csv", "estimates.parquet", "report.html")
MAX_CARDS = 24
LATEX_HEAD = "% Needs \\usepackage{booktabs}.\n"


def is_current(manifest: Manifest, folder: Path, figures: bool) -> bool:
    """Whether the folder already holds exactly what `write_report` would write."""
    ledger = Ledger.read(folder)
    return (ledger.study, ledger.recipe) == (manifest.identity(), _recipe(figures)) and ledger.intact(folder)


def write_report(
    manifest: Manifest,
    store: Store,
    folder: Path,
    executor: LocalExecutor,
    progress: Progress,
    *,
    figures: bool = True,
    partial: bool = False,
) -> None:
    missing = require_chunks(manifest, store, partial)
    ledger = Ledger("" if missing else manifest.identity(), _recipe(figures))
    suffix = " (partial)" if missing else ""
    modules = {name for cell in manifest.cells for run in cell.runs for name in run.model.kernels}
    compile_kernels(modules, progress)
    if figures:
        executor.start(executor.workers)
        executor.prime(load_matplotlib)  # Meanwhile this process makes the tables.
    with drafting(folder, ledger, progress) as draft:
        with EstimatesFile(draft / "estimates.parquet") as estimates:
            results = list(analyse(manifest, store, missing, estimates.add))
        frames = study_frames(results)
        if missing:
            ledger.warnings.append(
                f"These results are partial: {len(missing):,} of {len(manifest.chunks()):,} chunks are missing."
            )
        ledger.warnings += _warnings(results)

        style = Figures(**manifest.config["figures"])
        drawings = list(study_drawings(manifest, results, frames, style.max_sweep, suffix))
        of_the_data: list[Section] = []
        if manifest.case:
            from tsident.report.study.case import case_report  # Only a case study needs scipy and statsmodels.

            more_frames, more_drawings, of_the_data = case_report(manifest, results)
            frames, drawings = frames | more_frames, [*more_drawings, *drawings]
        for stem, frame in frames.items():
            write_csv(frame.assign(partial=True) if missing else frame, draft / f"{stem}.csv")
        if (draws := draws_table(results)) is not None:
            draws.to_parquet(draft / "draws.parquet", index=False)
        _write_tables(manifest, frames, suffix, draft / "tables")
        pictures = draw_all(drawings, draft, style, executor, progress) if figures else []

        sections = _sections(manifest, frames, pictures)
        sections[1:1] = of_the_data
        write_page(draft / "report.html", manifest.name + suffix, _subtitle(manifest), ledger.warnings, sections)


def _recipe(figures: bool) -> str:
    return digest([all_code(), figures])


def _write_tables(manifest: Manifest, frames: dict[str, pd.DataFrame], suffix: str, folder: Path) -> None:
    if "summary" not in frames:
        return
    sweeps = {cell.name: cell.sweep for cell in manifest.cells}
    folder.mkdir()
    for measure in tables.MEASURES:
        parts = tables.measure_tables(frames["summary"], measure, sweeps, suffix)
        (folder / f"{measure}.md").write_bytes("\n".join(part.markdown() for part in parts).encode())
        (folder / f"{measure}.tex").write_bytes((LATEX_HEAD + "\n".join(part.latex() for part in parts)).encode())


def _sections(manifest: Manifest, frames: dict[str, pd.DataFrame], pictures: list[Picture]) -> list[Section]:
    def table(stem: str, make: object) -> list[Table]:
        return [make(frames[stem])] if stem in frames else []  # type: ignore[operator]

    verdicts = Section("Verdicts", tables=table("identifiability", tables.verdict_table))
    rows = frames["identifiability"].to_dict("records") if "identifiability" in frames else []
    if len(rows) <= MAX_CARDS:
        verdicts.cards = [Card(f"{row['model']}, n = {row['n']:,}", row["verdict"], row["reason"]) for row in rows]
    else:
        verdicts.text = [verdict_counts(frames["identifiability"])]
        verdicts.tables.append(
            frame_table("The reasons", frames["identifiability"], ["model", "n", "verdict", "reason"], {})
        )
    views = [*table("comparison", tables.comparison_table), *table("correlations", tables.correlation_table)]
    versions = Table("Versions", ["package", "version"], [list(pair) for pair in manifest.versions.items()], labels=2)
    config = yaml.safe_dump(manifest.config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
    return [
        verdicts,
        Section("Performance", tables=table("summary", tables.summary_table)),
        Section(
            "Theory, simulation and posterior" if "comparison" in frames else "Theory and simulation", tables=views
        ),
        Section("Order selection", tables=table("order_selection", tables.selection_table)),
        Section("Figures", pictures=pictures),
        Section(
            "Failures",
            [] if "failures" in frames else ["Every fit converged inside the parameter space."],
            tables=table("failures", tables.failure_table),
        ),
        Section("Config and versions", manifest.notes, tables=[versions], code=config),
    ]


def verdict_counts(verdicts: pd.DataFrame) -> str:
    counts = verdicts["verdict"].value_counts()
    parts = [f"{counts[name]:,} {name}" for name in ("identified", "weak", "unidentified") if name in counts]
    return f"Of {len(verdicts):,} combinations of model and n: {', '.join(parts)}."


def _subtitle(manifest: Manifest) -> str:
    models, config = len({cell.name for cell in manifest.cells}), manifest.config
    sizes = ", ".join(str(n) for n in dict.fromkeys(cell.n for cell in manifest.cells))
    parts = [f"{models} model{'s' * (models > 1)}", f"n = {sizes}", f"{config['replications']:,} replications"]
    return " · ".join([*parts, f"seed {config['seed']}"])


def _warnings(results: list[CellResult]) -> list[str]:
    failed, unmixed = [], []
    for result in results:
        place = f"{result.cell.name}, n = {result.cell.n}"
        for name, tally in result.tallies.items():
            if failures := tally.count(Status.failed):
                cause = _cause(tally, Status.failed)
                failed.append(
                    (failures / tally.tried, f"{place}, {name}: {failures:,} of {tally.tried:,} fits failed ({cause}).")
                )
            if stuck := tally.count(Status.not_converged) > 0.05 * tally.tried and tally.count(Status.not_converged):
                cause = _cause(tally, Status.not_converged)
                unmixed.append(f"{place}, {name}: {stuck:,} of {tally.tried:,} fits did not converge ({cause}).")
        if (posteriors := result.posteriors) and posteriors.failures:
            unmixed.append(f"{place}: {posteriors.failures} data set(s) could not be sampled. Check n and the priors.")
        if posteriors and posteriors.summaries and (warning := unmixed_warning(posteriors.across())):
            unmixed.append(f"{place}: {warning}")
    worst = [text for _, text in sorted(failed, key=lambda pair: -pair[0])]
    return [
        *_at_most(worst, "have failed fits; see failures.csv"),
        *_at_most(unmixed, "have such trouble; see the report"),
    ]


def _cause(tally: Tally, status: Status) -> str:
    message, count = next((message, count) for (kind, message), count in tally.causes.most_common() if kind == status)
    return message if count == tally.count(status) else f"for {count:,} of them, {message}"


def _at_most(lines: list[str], rest: str, most: int = 3) -> list[str]:
    return lines if len(lines) <= most + 1 else [*lines[:most], f"{len(lines) - most} more rows {rest}."]
