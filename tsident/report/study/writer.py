"""A study's report: every table, figure and the page, from its stored chunks."""

from dataclasses import replace
from pathlib import Path

from tsident.report.csv_files import write_csv
from tsident.report.drawing import Drawing, draw_all, load_matplotlib
from tsident.report.labels import Labels
from tsident.report.page import Section, write_page
from tsident.report.study import tables
from tsident.report.study.drawings import study_drawings
from tsident.report.study.estimates_file import EstimatesFile
from tsident.report.study.frames import draws_table, study_frames
from tsident.report.study.sections import Frames, study_sections, subtitle
from tsident.report.study.warnings import study_warnings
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

# What nearly every study writes, so that a clash with a user's file is found before any work.
ALWAYS = (
    "summary.csv",
    "identifiability.csv",
    "parameters.csv",
    "correlations.csv",
    "estimates.parquet",
    "report.html",
)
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
    """Measure the chunks, then write the tables, the figures and the page, and put them in place together."""
    missing = require_chunks(manifest, store, partial)
    suffix = " (partial)" if missing else ""
    compile_kernels({name for cell in manifest.cells for run in cell.runs for name in run.model.kernels}, progress)
    if figures:
        executor.start(executor.workers)
        executor.prime(load_matplotlib)  # Meanwhile this process makes the tables.

    ledger = Ledger("" if missing else manifest.identity(), _recipe(figures))
    with drafting(folder, ledger, progress) as draft:
        results = _measure(manifest, store, missing, draft)
        ledger.warnings = [*_partial_warning(manifest, missing), *study_warnings(results)]

        case_frames, case_drawings, case_sections = _of_the_data(manifest, results)
        frames = study_frames(results) | case_frames
        _write_frames(frames, draft, partial=bool(missing))
        style = Figures(**manifest.config["figures"])
        _write_tables(manifest, frames, suffix, Labels(style.labels), draft / "tables")

        pictures = []
        if figures:
            drawings = [*case_drawings, *study_drawings(manifest, results, style, suffix)]
            pictures = draw_all(drawings, draft, style, executor, progress)

        sections = study_sections(manifest, results, frames, case_sections, pictures)
        write_page(draft / "report.html", manifest.name + suffix, subtitle(manifest), ledger.warnings, sections)


def _measure(manifest: Manifest, store: Store, missing: set[str], draft: Path) -> list[CellResult]:
    """One pass over the chunks, which also writes the files of all estimates and of the posterior's draws."""
    with EstimatesFile(draft / "estimates.parquet") as estimates:
        results = list(analyse(manifest, store, missing, estimates.add))
    draws = draws_table(results)
    if draws is not None:
        draws.to_parquet(draft / "draws.parquet", index=False)
    return results


def _partial_warning(manifest: Manifest, missing: set[str]) -> list[str]:
    if not missing:
        return []
    return [f"These results are partial: {len(missing):,} of {len(manifest.chunks()):,} chunks are missing."]


def _of_the_data(manifest: Manifest, results: list[CellResult]) -> tuple[Frames, list[Drawing], list[Section]]:
    if not manifest.case:
        return {}, [], []
    from tsident.report.study.case import case_report  # Only a case study needs scipy and statsmodels.

    return case_report(manifest, results)


def _write_frames(frames: Frames, draft: Path, partial: bool) -> None:
    for stem, frame in frames.items():
        write_csv(frame.assign(partial=True) if partial else frame, draft / f"{stem}.csv")


def _recipe(figures: bool) -> str:
    return digest([all_code(), figures])


def _write_tables(manifest: Manifest, frames: Frames, suffix: str, labels: Labels, folder: Path) -> None:
    """Markdown has the parameters' names, and LaTeX the labels that the figures have."""
    for stem, parts in _paper_tables(manifest, frames, suffix, Labels()).items():
        folder.mkdir(exist_ok=True)
        (folder / f"{stem}.md").write_bytes("\n".join(part.markdown() for part in parts).encode())
    for stem, parts in _paper_tables(manifest, frames, suffix, labels).items():
        (folder / f"{stem}.tex").write_bytes((LATEX_HEAD + "\n".join(part.latex() for part in parts)).encode())


def _paper_tables(manifest: Manifest, frames: Frames, suffix: str, label: Labels) -> dict[str, list[Table]]:
    by_stem, cells = {}, {cell.name: cell for cell in manifest.cells}
    if "summary" in frames:
        by_stem = {name: tables.measure_tables(frames["summary"], name, cells, label) for name in tables.MEASURES}
    if "tests" in frames:
        by_stem["tests"] = [tables.tests_table(frames["tests"].assign(test=frames["tests"]["test"].map(label)))]
    makers = {"forecast_accuracy": tables.forecast_accuracy_table, "state_recovery": tables.state_recovery_table}
    by_stem |= {stem: [make(frames[stem])] for stem, make in makers.items() if stem in frames}
    return {stem: [replace(part, title=part.title + suffix) for part in parts] for stem, parts in by_stem.items()}
