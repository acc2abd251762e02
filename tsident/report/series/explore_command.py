"""The outputs of `tsident explore`: its JSON, its tables and words, and its folder."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsident.families.arima import Arima
from tsident.families.arima.structure import MAX_LAG
from tsident.measures.reasons import listed
from tsident.report.csv_files import write_csv
from tsident.report.drawing import Drawing, draw_few
from tsident.report.numbers import fixed
from tsident.report.page import Section, write_page
from tsident.report.table import Table
from tsident.series.exploration import Exploration
from tsident.series.order_search import MAX_SEASONAL_TERMS, SEASONS_PER_TERM, Candidate, OrderSearch, ranked
from tsident.series.screening import Unavailable
from tsident.study.outputs import Ledger, drafting
from tsident.study.progress import Progress

NAMES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
RANKS = 5  # The models shown for their BIC. Those that another criterion picks are added.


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
    grid, best = found.search.criteria[criterion], found.best[criterion]
    rows = [
        [f"p = {p}", *(fixed(x) + ("*" if (p, q) == best else " ") for q, x in enumerate(row))]
        for p, row in enumerate(grid)
    ]
    mean = "with" if found.base.fit_mean else "without"
    plain = " or seasonal terms" if mean == "without" else " and no seasonal terms"
    title = f"{NAMES[criterion]} of ARMA(p,q), {mean} a mean{plain * bool(found.search.seasonal_models)}"
    return Table(title, ["q =", *(f"{q} " for q in range(len(grid)))], rows)


def ranking_tables(found: Exploration) -> list[Table]:
    """The last holds the model that is advised. Criteria do not compare between differencings, so each has its own."""
    if found.search in found.advised:
        return [_ranking_table("The best models", found.advised)]
    asked = [_ranking_table("The best models, differenced as asked", [found.search])] * bool(found.search.seasonal_fits)
    return [*asked, _ranking_table("The best models, differenced as advised", found.advised)]


def _ranking_table(title: str, searches: list[OrderSearch]) -> Table:
    candidates = [candidate for search in searches for candidate in search.candidates]
    winners, order = _winners(candidates), ranked(candidates, "bic")
    shown = order[:RANKS] + [each for each in order[RANKS:] if each in winners.values()]
    rows = [
        [_name(each.model), fixed(each.loglik)]
        + [fixed(each.criteria[name]) + ("*" if winners.get(name) is each else " ") for name in NAMES]
        for each in shown
    ]
    header = ["model", "log-likelihood", *(f"{name} " for name in NAMES.values())]
    return Table(title, header, rows, note=_extent(searches))


def _extent(searches: list[OrderSearch]) -> str:
    """What was searched, and what was not."""
    plain, *drifting = (search.max_order for search in searches)
    sentences = [f"* is lowest. p and q went up to {plain}{''.join(f', and to {k} with a mean' for k in drifting)}."]
    fits, allowed = sum(s.seasonal_fits for s in searches), sum(s.seasonal_models for s in searches)
    kind = f"seasonal models with P + Q up to {MAX_SEASONAL_TERMS} that the series is long enough for"
    if fits == allowed > 0:
        sentences.append(f"All {allowed} {kind} were fitted.")
    elif fits:
        sentences.append(
            f"Of {allowed} {kind}, {fits} were fitted: the smallest, then the neighbours of the best, within a budget."
        )
    elif allowed:
        sentences.append("Seasonal terms are left out, since they would be slow. `fit --seasonal` tries them.")
    elif searches[0].period:
        sentences.append(f"A seasonal term needs {SEASONS_PER_TERM} seasons of data, and a period under {MAX_LAG}.")
    return " ".join(sentences)


def _winners(candidates: list[Candidate]) -> dict[str, Candidate]:
    return {name: order[0] for name in NAMES if (order := ranked(candidates, name))}


def _name(model: Arima) -> str:
    return model.label + " with mean" * model.fit_mean


def choice_sentence(found: Exploration) -> str:
    by_model: dict[str, list[str]] = {}
    for name, winner in _winners(found.contenders).items():
        by_model.setdefault(_name(winner.model), []).append(NAMES[name])
    picks = [f"{listed(names)} pick{'s' * (len(names) == 1)} {model}" for model, names in by_model.items()]
    if not picks:
        return "The series is too short for any order."
    return "; ".join(picks) + (". Start from BIC's." if len(picks) > 1 else ".")


def advice(found: Exploration) -> list[str]:
    """Why the suggested model's differencing or mean is not the one asked for, if it is not."""
    model, base = found.suggestion, found.base
    sentences = []
    if model.seasonal_order[1] > base.seasonal_order[1]:
        sentences.append("The season is strong, so take a seasonal difference (--seasonal-diff 1).")
    if model.order[1] > base.order[1]:
        sentences.append(f"A trend or a unit root may be left, so take a difference (--diff {model.order[1]}).")
    if model.fit_mean and not found.advised[0].base.fit_mean:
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
        "loglik": found.search.loglik,
        **found.search.criteria,
        "best": found.best,
        "best_seasonal": found.best_seasonal,
        "models": _model_rows(found),
        "next": command,
    }


def _model_rows(found: Exploration) -> list[dict[str, Any]]:
    """Every model fitted. The advised differencing comes first, and within each the lowest BIC."""
    asked = [] if found.search in found.advised else found.search.candidates
    return [
        {"model": _name(each.model)}
        | dict(zip(("p", "d", "q"), each.model.order, strict=True))
        | dict(zip(("seasonal_p", "seasonal_d", "seasonal_q", "period"), each.model.seasonal_order, strict=True))
        | {"mean": each.model.fit_mean, "loglik": each.loglik, **each.criteria}
        for each in (*ranked(found.contenders, "bic"), *ranked(asked, "bic"))
    ]


def write_exploration(found: Exploration, command: str, folder: Path, figures: bool, progress: Progress) -> None:
    p, q = np.indices(found.search.loglik.shape).reshape(2, -1)
    grids = {name: grid.ravel() for name, grid in {"loglik": found.search.loglik, **found.search.criteria}.items()}
    absent = {
        "The decomposition": found.decomposition,
        "The periodogram": found.periodogram,
        "The extended ACF": found.extended_acf,
    }
    notes = [f"{name} is {result}." for name, result in absent.items() if isinstance(result, Unavailable)]
    with drafting(folder, Ledger(), progress) as draft:
        write_csv(pd.DataFrame({"p": p, "q": q, **grids}), draft / "orders.csv")
        write_csv(pd.DataFrame(_model_rows(found)), draft / "models.csv")
        pictures = draw_few(_drawings(found), draft, progress) if figures else []
        sections = [
            Section("Next", [*advice(found), choice_sentence(found), "Try this model:"], code=command),
            Section("Models", tables=ranking_tables(found)),
            Section("Figures", [*found.prepared.notes, *notes], pictures=pictures),
            Section("Stationarity", unit_root_sentences(found)),
            Section("Correlations", tables=[correlogram_table(found, 12), *extended_acf_tables(found)]),
            Section("Orders", tables=[grid_table(found, name) for name in NAMES]),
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
            "Each criterion less its lowest value, without seasonal terms. Differences under 2 mean little.",
            (label, {NAMES[k]: v for k, v in found.search.criteria.items()}),
        ),
    ]
    for name, caption, arguments in parts:
        if not isinstance(arguments[-1], Unavailable):
            yield Drawing(name, f"exploration.{name}", arguments, caption)
