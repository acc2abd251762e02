"""Running and opening studies from Python."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from tsident.api.display import Block, Shown
from tsident.api.figures import Figures
from tsident.errors import InputError
from tsident.report import verdicts
from tsident.report.csv_files import read_csv
from tsident.report.frame_table import Formats, frame_table
from tsident.report.numbers import brief, percent
from tsident.report.series.tables import estimates_table
from tsident.report.study.sections import subtitle
from tsident.report.study.tables import INTERVALS
from tsident.report.study.writer import ALWAYS, is_current, write_report
from tsident.study.config.loading import load_study
from tsident.study.config.study import Study
from tsident.study.executors.local import MAX_WORKERS, LocalExecutor
from tsident.study.files import default_folder
from tsident.study.manifest import Manifest
from tsident.study.outputs import Ledger, check_clear
from tsident.study.progress import Progress
from tsident.study.runner import WHOLE, claim_folder, local_executor, prepare_design, run_design
from tsident.study.shards import Shard
from tsident.study.store import Store

MAX_REASONS = 6  # Shown, of the verdicts other than "identified".


class Results(Shown):
    """A finished study's tables, as DataFrames with the columns of the files. One that a study lacks is None."""

    def __init__(
        self, manifest: Manifest, folder: Path, scratch: "tempfile.TemporaryDirectory[str] | None" = None
    ) -> None:
        self.folder, self._manifest = folder, manifest
        self._scratch = scratch  # Holds the tables where the folder's own are out of date; it lives as long as this.
        self._tables = Path(scratch.name) if scratch else folder
        self._ledger = Ledger.read(self._tables)
        self.summary, self.identifiability = self._read("summary"), self._read("identifiability")
        self.parameters, self.tests = self._read("parameters"), self._read("tests")
        self.forecast_accuracy = self._read("forecast_accuracy")
        self.state_recovery = self._read("state_recovery")
        self.comparison, self.fit = self._read("comparison"), self._read("fit")

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Read on first use, since it can be large."""
        if not self._ledger.intact(self._tables, ["estimates.parquet"]):
            current = _assembled(Manifest.read(self.folder), self.folder)
            if current._ledger.study != self._ledger.study:
                raise InputError(f"{self.folder} now holds another study than when it was opened. Load it again.")
            return current.estimates
        return pd.read_parquet(self._tables / "estimates.parquet")

    @cached_property
    def figures(self) -> Figures:
        """By name. Each shows itself in a notebook, and has `save(path)`. They need not have been drawn in the run."""
        return Figures(self._manifest, self.folder, self._ledger)

    def _blocks(self) -> Iterator[Block]:
        yield f"{self._manifest.name}: {subtitle(self._manifest)}"
        yield from (f"Warning: {warning}" for warning in self._ledger.warnings)
        if self.fit is not None:
            yield estimates_table(self.fit)
        if self.identifiability is not None:
            yield from _verdict_blocks(self.identifiability, self.parameters)
        if self.summary is not None and (self.identifiability is None or self.summary["estimator"].nunique() > 1):
            formats: Formats = {"bias": ("bias", brief), "rmse": ("RMSE", brief), "coverage": ("coverage", percent)}
            if "intervals" in self.summary:
                formats = {**formats, **INTERVALS}
            yield frame_table("Each estimator", self.summary, ["model", "n", "parameter", "estimator"], formats)
        tables = [name for name, value in vars(self).items() if isinstance(value, pd.DataFrame)]
        names = ", ".join(f".{name}" for name in dict.fromkeys([*tables, "estimates"]))
        yield f"See {names} and .figures. The files are in {self.folder}."

    def _read(self, stem: str) -> Any:
        return read_csv(self._tables / f"{stem}.csv") if f"{stem}.csv" in self._ledger.files else None


def _verdict_blocks(models: pd.DataFrame, parameters: pd.DataFrame | None) -> Iterator[Block]:
    models = models.assign(**{name: False for name in verdicts.QUALIFIERS if name not in models})  # As in 0.1.0.
    if len(models) > 1:
        yield verdicts.counts(models)
    troubled = models if len(models) == 1 else models[models["verdict"] != "identified"]
    for row in troubled.head(MAX_REASONS).to_dict("records"):
        yield f"{row['model']}, n = {row['n']:,}: {verdicts.label(row)}. {row['reason']}"
    if len(troubled) > MAX_REASONS:
        yield f"The other {len(troubled) - MAX_REASONS:,} reasons are in .identifiability."
    if parameters is not None:
        yield verdicts.parameter_table(parameters, ["model", "n", "parameter", "verdict"])


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
    figures: bool = True,
) -> Results:
    """Run a study, given as a config's path or as a mapping, and return its results. It prints nothing."""
    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}.")
    study = load_study(config, replications=replications, seed=seed)
    folder = default_folder(study.name) if out is None else Path(out)
    manifest = run_study(study, folder, Progress(), workers=workers, figures=figures)
    for warning in Ledger.read(folder).warnings:
        warnings.warn(warning, UserWarning, stacklevel=2)
    return Results(manifest, folder.absolute())


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a study's folder. It is only read: tables that are absent or out of date are made again from the chunks."""
    folder = Path(folder).absolute()
    manifest, ledger = Manifest.read(folder), Ledger.read(folder)
    if ledger.study == manifest.identity() and ledger.intact(folder, [n for n in ledger.files if n.endswith(".csv")]):
        return Results(manifest, folder)
    return _assembled(manifest, folder)


def run_study(
    study: Study,
    folder: Path,
    progress: Progress,
    *,
    workers: int | None = None,
    figures: bool = True,
    fresh: bool = False,
    shard: Shard | None = None,
    scheduler: str | None = None,
) -> Manifest:
    """Compute a study and report on it. A shard only computes."""
    claim_folder(folder)
    check_clear(folder, ALWAYS)
    store = Store(folder)
    design = prepare_design(study, progress, store, refit=fresh and shard is None)  # Shards must share one truth.
    for note in design.notes:
        progress.note(note)
    with local_executor(study, workers) as local:
        manifest = run_design(design, store, local, progress, shard=shard or WHOLE, scheduler=scheduler, fresh=fresh)
        if shard is None and (fresh or not is_current(manifest, folder, figures)):
            write_report(manifest, store, folder, local, progress, figures=figures)
    return manifest


def _assembled(manifest: Manifest, folder: Path) -> Results:
    scratch = tempfile.TemporaryDirectory(prefix="tsident-")
    write_report(manifest, Store(folder), Path(scratch.name), LocalExecutor(1), Progress(), figures=False)
    return Results(manifest, folder, scratch)
