"""The outputs of `tsident explore`: its JSON, its tables and words, and its folder."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsident.report.csv_files import write_csv
from tsident.report.drawing import Drawing, draw_all
from tsident.report.numbers import fixed
from tsident.report.page import Section, write_page
from tsident.report.table import Table
from tsident.series.exploration import Exploration
from tsident.series.screening import Unavailable
from tsident.study.config.schema import Figures
from tsident.study.executors.local import LocalExecutor
from tsident.study.outputs import Ledger, drafting
from tsident.study.progress import Progress

NAMES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}


def heading(found: Exploration) -> tuple[str, str]:
    prepared, axis = found.prepared, found.prepared.axis
    span = f", {axis.label(0)} to {axis.label(len(axis) - 1)}" * (axis.kind != "none")
    left = f"; {found.correlogram.n:,} after differencing" * bool(len(found.base.delta))
    transform = f"; {prepared.transform.label}" if prepared.transform and prepared.transform.power else ""
    return prepared.label(), f"{prepared.count:,} values from {prepared.source}{span}{transform}{left}"


def unit_root_sentences(found: Exploration) -> list[str]:
    if isinstance(tests := found.stationarity, Unavailable):
        return [f"Testing for a unit root is {tests}."]
    return [*(test.reading for test in tests.tests), tests.conclusion]


def correlogram_table(found: Exploration, lags: int) -> Table:
    acf = found.correlogram
    rows = [
        [name, *(fixed(x) + ("*" if abs(x) > band else " ") for x, band in zip(values[:lags], bands, strict=False))]
        for name, values, bands in (("ACF", acf.acf, acf.acf_band), ("PACF", acf.pacf, acf.white_band))
    ]
    return Table(
        "Autocorrelations", ["lag", *(f"{lag} " for lag in acf.lags[:lags])], rows, note="* is outside its 95% band."
    )


def extended_acf_tables(found: Exploration) -> list[Table]:
    if isinstance(eacf := found.extended_acf, Unavailable):
        return []
    rows = [[f"p = {p}", *row.replace(" ", "")] for p, row in enumerate(eacf.symbols)]
    tip = "There is no clear wedge." if eacf.tip is None else "The first wedge of o opens at ({},{}).".format(*eacf.tip)
    return [Table("Extended ACF", ["q =", *map(str, range(len(rows[0]) - 1))], rows, note=f"x is significant. {tip}")]


def grid_table(found: Exploration, criterion: str) -> Table:
    grid, best = found.criteria[criterion], found.best[criterion]
    rows = [
        [f"p = {p}", *(fixed(x) + ("*" if (p, q) == best else " ") for q, x in enumerate(row))]
        for p, row in enumerate(grid)
    ]
    mean = "with" if found.base.fit_mean else "without"
    return Table(f"{NAMES[criterion]} of ARMA(p,q), {mean} a mean", ["q =", *(f"{q} " for q in range(len(grid)))], rows)


def choice_sentence(found: Exploration) -> str:
    picks = [f"{NAMES[name]} picks ({best[0]},{best[1]})" for name, best in found.best.items() if best]
    return f"{', '.join(picks)}." if picks else "The series is too short for any order."


def advice(found: Exploration) -> list[str]:
    """Why the suggested model is not simply BIC's choice, if it is not."""
    model, base = found.suggestion, found.base
    sentences = []
    if model.seasonal_order[1] > base.seasonal_order[1]:
        sentences.append("The season is strong, so take a seasonal difference (--seasonal-diff 1).")
    if model.order[1] > base.order[1]:
        sentences.append(f"A trend or a unit root may be left, so take a difference (--diff {model.order[1]}).")
    if model.fit_mean and model.order[1] and not (base.fit_mean and base.order[1]):
        sentences.append("The series drifts, so give its differences a mean (--mean).")
    return sentences


def exploration_document(found: Exploration, command: str) -> dict[str, Any]:
    tests, eacf, acf = found.stationarity, found.extended_acf, found.correlogram
    return {
        "n": acf.n,
        "column": found.prepared.names[0],
        "acf": acf.acf,
        "pacf": acf.pacf,
        "acf_band": acf.acf_band,
        "pacf_band": acf.white_band,
        "eacf": None if isinstance(eacf, Unavailable) else eacf.values,
        "stationarity": None if isinstance(tests, Unavailable) else asdict(tests),
        "over_differenced": found.warning is not None,
        "loglik": found.loglik,
        **found.criteria,
        "best": found.best,
        "next": command,
    }


def write_exploration(found: Exploration, command: str, folder: Path, figures: bool, progress: Progress) -> None:
    p, q = np.indices(found.loglik.shape).reshape(2, -1)
    grids = {name: grid.ravel() for name, grid in {"loglik": found.loglik, **found.criteria}.items()}
    absent = {
        "The decomposition": found.decomposition,
        "The periodogram": found.periodogram,
        "The extended ACF": found.extended_acf,
    }
    notes = [f"{name} is {result}." for name, result in absent.items() if isinstance(result, Unavailable)]
    with drafting(folder, Ledger(), progress) as draft:
        write_csv(pd.DataFrame({"p": p, "q": q, **grids}), draft / "orders.csv")
        pictures = draw_all(_drawings(found), draft, Figures(), LocalExecutor(1), progress) if figures else []
        sections = [
            Section("Next", [*advice(found), "Try this model:"], code=command),
            Section("Figures", [*found.prepared.notes, *notes], pictures=pictures),
            Section("Stationarity", unit_root_sentences(found)),
            Section("Correlations", tables=[correlogram_table(found, 12), *extended_acf_tables(found)]),
            Section("Orders", [choice_sentence(found)], tables=[grid_table(found, name) for name in NAMES]),
        ]
        write_page(draft / "report.html", *heading(found), [found.warning] if found.warning else [], sections)


def _drawings(found: Exploration) -> Iterator[Drawing]:
    prepared = found.prepared
    label = "differenced " * bool(len(found.base.delta)) + prepared.label()
    differenced = found.differenced if len(found.base.delta) else None
    parts = [
        ("series", "The series.", (prepared.label(), prepared.axis, prepared.values, differenced)),
        ("correlogram", "The ACF's band is Bartlett's; the PACF's is that of white noise.", (label, found.correlogram)),
        (
            "decomposition",
            "A centred moving average, and the seasonal figure.",
            (prepared.label(), prepared.axis, prepared.values, found.decomposition),
        ),
        ("periodogram", "Raw, and smoothed with pointwise 95% limits.", (label, found.periodogram)),
        (
            "orders",
            "Each criterion less its lowest value. Differences under 2 mean little.",
            (label, {NAMES[k]: v for k, v in found.criteria.items()}),
        ),
    ]
    for name, caption, arguments in parts:
        if not isinstance(arguments[-1], Unavailable):
            yield Drawing(name, f"exploration.{name}", arguments, caption)
