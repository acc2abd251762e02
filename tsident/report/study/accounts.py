"""An account of each model of the config: what it is, its verdicts, what would help, and which estimator did best."""

from collections import Counter
from itertools import groupby

import pandas as pd

from tsident.measures import reasons
from tsident.measures.ranking import Ranking, estimated, rank
from tsident.measures.reasons import listed
from tsident.measures.verdict import Verdict
from tsident.report import verdicts
from tsident.report.page import Account, Card, Picture
from tsident.report.study.methods import true_values
from tsident.report.study.trouble import FEW_ROWS, where_trouble_lies, worst
from tsident.study.analysis import CellResult

MOST_ACCOUNTS = 24
# The kinds of figure that show a verdict, from the most telling.
TELLING = ("map", "nested loop", "recovery", "comparison", "estimates", "likelihood", "power", "estimators")


def accounts(results: list[CellResult], frames: dict[str, pd.DataFrame], pictures: list[Picture]) -> list[Account]:
    sweeps = [list(cells) for _, cells in groupby(results, lambda result: result.cell.sweep)]
    return [_account(cells, frames, pictures) for cells in sweeps[:MOST_ACCOUNTS]]


def _account(cells: list[CellResult], frames: dict[str, pd.DataFrame], pictures: list[Picture]) -> Account:
    first, judged = cells[0].cell, [result for result in cells if result.verdict]
    process, remarks = first.generator, {}
    label = process.own.reference if process.own else process.model.label
    equations = [] if process.own else list(process.model.equations)
    equations.append(true_values([result.cell for result in cells]))
    if judged and (fitted := _verdict(judged[0]).fits.model.label) != label:
        remarks["Fitted"] = f"{fitted}."

    cards, gravest = [], cells[0]
    if judged:
        rows = pd.DataFrame([result.keys | _verdict(result).row() for result in judged])
        row = worst(rows)
        gravest = next(result for result in judged if (result.cell.name, result.cell.n) == (row["model"], row["n"]))
        cards = [_card(result) for result in judged]
        if first.varied and len(judged) > FEW_ROWS:
            varied = {result.cell.name: result.cell.varied for result in cells}
            remarks["Verdicts"] = " ".join(where_trouble_lies(rows, frames["parameters"], varied))
            cards = [_card(gravest, "The worst: ")] if row["verdict"] != "identified" else []
        remarks["What would help"] = _help(gravest, judged)
    remarks["Which estimator"] = _best_estimators(cells)

    said = {heading: remark for heading, remark in remarks.items() if remark}
    return Account(first.sweep, label, list(filter(None, equations)), cards, said, _telling(gravest, pictures))


def _verdict(result: CellResult) -> Verdict:
    assert result.verdict
    return result.verdict


def _card(result: CellResult, opening: str = "") -> Card:
    place = [f"{name} = {value:g}" for name, value in result.cell.varied.items()]
    return verdicts.card(opening + ", ".join([*place, f"n = {result.cell.n:,}"]), _verdict(result).row())


def _help(gravest: CellResult, judged: list[CellResult]) -> str:
    verdict = _verdict(gravest)
    theory, fits = verdict.theory, verdict.fits
    if verdict.model.verdict == "identified":
        return ""
    if verdict.misspecified:
        return "A structure that can hold the truth. More data would not."
    if theory.unidentified or len(theory.equivalents):
        opening = "Not more data." if theory.lost_at_any_n.any() or len(theory.equivalents) else ""
        return f"{opening} {reasons.cure_sentence(theory)}".strip()
    if fits.estimand.process.outliers and fits.estimand.process.outliers.kind == "additive":
        return "An estimator that allows for the outliers."

    is_cured = [
        result.cell.n
        for result in judged
        if result.cell.name == gravest.cell.name and _verdict(result).model.verdict == "identified"
    ]
    larger = [n for n in is_cured if n > gravest.cell.n]
    more = f"More data: it is identified at n = {min(larger):,}." if larger else ""
    if not larger and not (theory.on_boundary or theory.singular):
        more = "More data, perhaps: `tsident plan --sd` searches for the n from which it is identified."
    ailing = [j for j in theory.judged if verdict.parameters[fits.names[j]].verdict != "identified"]
    if (known := reasons.best_to_know(theory, ailing)) is None:
        return more
    return f"{more} Or, if its value is known from elsewhere, hold {theory.names[known]} with `fixed`."


def _ranking(result: CellResult) -> Ranking | None:
    """By what the config singles out, or else by what the verdict is about."""
    tallies, singled_out = result.tallies.values(), result.cell.singled_out
    pairs = [pair for tally in tallies for pair in zip(tally.names, estimated(tally), strict=True)]
    wanted = [truth for name, truth in pairs if name in singled_out]
    judged = [name for tally in tallies for name in tally.model.judged]
    return rank(result.tallies, list(dict.fromkeys(wanted or judged)))


def _best_estimators(cells: list[CellResult]) -> str:
    rankings = [(result.cell, ranking) for result in cells if (ranking := _ranking(result))]
    if not rankings:
        return ""
    opening = f"Judged by the RMSE of {listed(rankings[0][1].quantities)}"
    if not cells[0].cell.varied and len(rankings) <= FEW_ROWS:
        return f"{opening}. " + " ".join(f"At n = {cell.n:,}, {_in_words(ranking)}." for cell, ranking in rankings)

    wins = Counter(ranking.best[0] for _, ranking in rankings if len(ranking.best) == 1)
    parts = [f"{name} did best in {count:,}" for name, count in wins.most_common()]
    if undecided := len(rankings) - wins.total():
        parts.append(f"no one estimator was clearly best in {undecided:,}")
    return f"{opening}, of {len(rankings):,} combinations, {listed(parts)}."


def _in_words(ranking: Ranking) -> str:
    if not ranking.behind:
        return "none is clearly better than another"
    best = f"{listed(ranking.best)} did best" + ("" if len(ranking.best) == 1 else ", with nothing clear between them")
    ratios = list(ranking.behind.values())
    margin = " to ".join(dict.fromkeys(f"{ratio - 1:,.0%}" for ratio in (ratios[0], ratios[-1])))
    return f"{best}; the RMSE was {margin} larger for {listed(list(ranking.behind))}"


def _telling(result: CellResult, pictures: list[Picture]) -> Picture | None:
    """The one figure that best shows this cell's verdict."""
    cell = result.cell
    probe = next((run.name for run in cell.runs if run.probe and run.name), None)

    def is_of_cell(picture: Picture) -> bool:
        facets = picture.facets
        return facets.get("model") in (cell.name, cell.sweep) and facets.get("n", str(cell.n)) == str(cell.n)

    def preference(picture: Picture) -> tuple[int, bool]:
        return TELLING.index(picture.facets["figure"]), picture.facets.get("estimator", probe) != probe

    telling = [picture for picture in pictures if picture.facets.get("figure") in TELLING and is_of_cell(picture)]
    return min(telling, key=preference, default=None)
