"""The sections of a study's page."""

from collections.abc import Callable

import pandas as pd
import yaml

from tsident.measures.reasons import listed
from tsident.report import verdicts
from tsident.report.page import Picture, Section
from tsident.report.parameter_drawings import can_draw_likelihood
from tsident.report.study import tables
from tsident.report.study.accounts import MOST_ACCOUNTS, accounts
from tsident.report.study.glance import glance
from tsident.report.study.methods import methods_paragraph
from tsident.report.table import Table
from tsident.study.analysis import CellResult
from tsident.study.manifest import Manifest

Frames = dict[str, pd.DataFrame]


def study_sections(
    manifest: Manifest, results: list[CellResult], frames: Frames, of_the_data: list[Section], pictures: list[Picture]
) -> list[Section]:
    """The answer first, and then the evidence. `of_the_data` are a case study's fits, checks and forecasts."""

    def table(stem: str, *makers: Callable[[pd.DataFrame], Table]) -> list[Table]:
        return [make(frames[stem]) for make in makers] if stem in frames else []

    sweeps = {cell.name: cell.sweep for cell in manifest.cells}
    more = len(set(sweeps.values())) - MOST_ACCOUNTS
    views = [*table("comparison", tables.comparison_table), *table("correlations", tables.correlation_table)]
    judged = [
        *table("identifiability", verdicts.reasons_table, verdicts.evidence_table),
        *table(
            "parameters",
            lambda frame: verdicts.parameter_table(frame, ["model", "n", "parameter", "verdict", "reason"]),
        ),
    ]
    no_failures = [] if "failures" in frames else ["Every fit converged inside the parameter space."]
    evidence = [
        *of_the_data,
        Section("Performance", tables=table("summary", tables.summary_table, tables.further_table)),
        Section("Hidden states", tables=table("state_recovery", tables.state_recovery_table)),
        Section("Size and power", tables=table("tests", tables.tests_table)),
        Section("Forecast accuracy", tables=table("forecast_accuracy", tables.forecast_accuracy_table)),
        Section("Verdicts", tables=judged),
        Section(
            "Theory, simulation and posterior" if "comparison" in frames else "Theory and simulation", tables=views
        ),
        Section("Order selection", tables=table("order_selection", tables.selection_table)),
        Section("Failures", no_failures, tables=table("failures", tables.failure_table)),
        Section("Figures", _left_out(manifest) if pictures else [], pictures=pictures),
    ]
    next(section for section in evidence if not section.is_empty).menus = _menus(manifest)
    return [
        Section("At a glance", grid=glance(frames["parameters"], sweeps) if "parameters" in frames else None),
        Section(
            "The models",
            [f"These are the first {MOST_ACCOUNTS}. The tables below have the other {more:,} too."] if more > 0 else [],
            accounts=accounts(results, frames, pictures),
        ),
        *evidence,
        Section("Methods", [methods_paragraph(manifest), *manifest.notes], code=_config(manifest)),
    ]


def _menus(manifest: Manifest) -> dict[str, list[str]]:
    cells = manifest.cells
    choices = {
        "model": [name for cell in cells for name in (cell.sweep, cell.name)],
        "n": [str(cell.n) for cell in cells],
        "estimator": [run.name for cell in cells for run in cell.runs if run.name],
    }
    return {facet: list(dict.fromkeys(values)) for facet, values in choices.items() if len(set(values)) > 1}


def subtitle(manifest: Manifest) -> str:
    models, config = len({cell.name for cell in manifest.cells}), manifest.config
    sizes = ", ".join(str(n) for n in dict.fromkeys(cell.n for cell in manifest.cells))
    parts = [f"{models:,} model{'s' * (models > 1)}", f"n = {sizes}", f"{config['replications']:,} replications"]
    return " · ".join([*parts, f"seed {config['seed']}"])


def _left_out(manifest: Manifest) -> list[str]:
    slow = [
        f"{cell.name} at n = {cell.n:,}"
        for cell in manifest.cells
        if any(run.probe and not can_draw_likelihood(manifest.source(cell), run.model) for run in cell.runs)
    ]
    return [f"The likelihood figure is left out for {listed(slow)}, since it would be slow."] if slow else []


def _config(manifest: Manifest) -> str:
    return yaml.safe_dump(manifest.config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
