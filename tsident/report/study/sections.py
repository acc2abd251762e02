"""The sections of a study's page."""

from collections.abc import Callable

import pandas as pd
import yaml

from tsident.measures.reasons import listed
from tsident.report import verdicts
from tsident.report.page import Picture, Section
from tsident.report.parameter_drawings import can_draw_likelihood
from tsident.report.study import tables
from tsident.report.table import Table
from tsident.study.manifest import Manifest

MAX_CARDS = 24  # More verdicts than this go into a table.

Frames = dict[str, pd.DataFrame]


def study_sections(
    manifest: Manifest, frames: Frames, of_the_data: list[Section], pictures: list[Picture]
) -> list[Section]:
    """`of_the_data` are a case study's fits, checks and forecasts."""

    def table(stem: str, make: Callable[[pd.DataFrame], Table]) -> list[Table]:
        return [make(frames[stem])] if stem in frames else []

    views = [*table("comparison", tables.comparison_table), *table("correlations", tables.correlation_table)]
    no_failures = [] if "failures" in frames else ["Every fit converged inside the parameter space."]
    return [
        _verdicts(frames),
        *of_the_data,
        Section(
            "Performance", tables=[*table("summary", tables.summary_table), *table("summary", tables.further_table)]
        ),
        Section("Size and power", tables=table("tests", tables.tests_table)),
        Section("Forecast accuracy", tables=table("forecast_accuracy", tables.forecast_accuracy_table)),
        Section(
            "Theory, simulation and posterior" if "comparison" in frames else "Theory and simulation", tables=views
        ),
        Section("Order selection", tables=table("order_selection", tables.selection_table)),
        Section("Figures", _left_out(manifest) if pictures else [], pictures=pictures),
        Section("Failures", no_failures, tables=table("failures", tables.failure_table)),
        _provenance(manifest),
    ]


def subtitle(manifest: Manifest) -> str:
    models, config = len({cell.name for cell in manifest.cells}), manifest.config
    sizes = ", ".join(str(n) for n in dict.fromkeys(cell.n for cell in manifest.cells))
    parts = [f"{models} model{'s' * (models > 1)}", f"n = {sizes}", f"{config['replications']:,} replications"]
    return " · ".join([*parts, f"seed {config['seed']}"])


def _verdicts(frames: Frames) -> Section:
    section = Section("Verdicts")
    if "identifiability" not in frames:
        return section
    models = frames["identifiability"]
    if len(models) <= MAX_CARDS:
        section.cards = [verdicts.card(f"{row['model']}, n = {row['n']:,}", row) for row in models.to_dict("records")]
    else:
        section.text = [verdicts.counts(models)]
        section.tables.append(verdicts.reasons_table(models))
    section.tables.append(
        verdicts.parameter_table(frames["parameters"], ["model", "n", "parameter", "verdict", "reason"])
    )
    section.tables.append(verdicts.evidence_table(models))
    return section


def _left_out(manifest: Manifest) -> list[str]:
    slow = [
        f"{cell.name} at n = {cell.n:,}"
        for cell in manifest.cells
        if any(run.probe and not can_draw_likelihood(manifest.source(cell), run.model) for run in cell.runs)
    ]
    return [f"The likelihood figure is left out for {listed(slow)}, since it would be slow."] if slow else []


def _provenance(manifest: Manifest) -> Section:
    versions = Table("Versions", ["package", "version"], [list(pair) for pair in manifest.versions.items()], labels=2)
    config = yaml.safe_dump(manifest.config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
    return Section("Config and versions", manifest.notes, tables=[versions], code=config)
