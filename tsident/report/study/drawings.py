"""Which figures a study gets, and what each is given."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from tsident.report.drawing import Drawing
from tsident.report.parameter_drawings import likelihood_drawing, most_entangled, pairs_drawing
from tsident.study.analysis import CellResult
from tsident.study.files import slug
from tsident.study.jobs import Source
from tsident.study.manifest import Manifest


def study_drawings(
    manifest: Manifest, results: list[CellResult], frames: dict[str, pd.DataFrame], max_sweep: int, suffix: str
) -> Iterator[Drawing]:
    summary, level = frames.get("summary"), manifest.config["level"]
    sweep_sizes = Counter(sweep for sweep, _ in {(cell.sweep, cell.name) for cell in manifest.cells})
    for sweep, swept in groupby(results, lambda result: result.cell.sweep):
        members = list(swept)
        if members[0].cell.varied:
            yield from _maps(sweep, members, level, suffix)
            if sweep_sizes[sweep] > max_sweep:
                continue
        for name, group in groupby(members, lambda result: result.cell.name):
            cells = list(group)
            for result in cells:
                yield from _cell(manifest, result, suffix)
            if summary is not None and any(tally.used for result in cells for tally in result.tallies.values()):
                yield from _model(name, cells, summary[summary["model"] == name], level, suffix)


def _cell(manifest: Manifest, result: CellResult, suffix: str) -> Iterator[Drawing]:
    cell = result.cell
    stem, facets = f"{slug(cell.name)}.n{cell.n}", {"model": cell.name, "n": str(cell.n)}
    title = f"{cell.name}, n = {cell.n:,}"
    for name, tally in result.tallies.items():
        if tally.used > 1:
            about = facets | {"estimator": name}
            yield pairs_drawing(
                f"pairs.{stem}.{slug(name)}", f"{title}, {name}{suffix}", tally, result.theories[tally.model], about
            )
    if not (result.probe and result.theory and result.probe.used > 1):
        return
    model, posteriors, truth = result.probe.model, result.posteriors, result.probe.truth
    shown = most_entangled(result.theory, result.probe)
    replication = posteriors.first_replication if posteriors else 0
    source, which = manifest.source(cell), f"replication {replication}"
    if manifest.case:
        source, which = Source(0, cell.n, observed=source.gaps), "the data"
        truth = np.full_like(truth, np.nan)
    series = (source, replication)

    def drawing(kind: str, painter: str, caption: str, *arguments: object) -> Drawing:
        return Drawing(f"{kind}.{stem}", painter, arguments, caption, {"figure": kind, **facets})

    yield from likelihood_drawing(
        f"likelihood.{stem}", f"{title}: likelihood of {which}", series, result.theory, truth, shown, facets
    )
    if not posteriors or posteriors.first is None:
        return
    names, draws = model.parameters, posteriors.first
    caption = "Theory, repeated simulation (global maximum likelihood) and the posterior, on the same axes."
    arguments = (f"{title}{suffix}", which, result.theory, result.probe, posteriors, shown)
    yield drawing("comparison", "pairs.comparison", caption, *arguments)
    caption = "Posterior draws, with the contour that holds 95% of them."
    yield drawing(
        "posterior", "pairs.posterior", caption, f"{title}: posterior given {which}", names, draws, truth, shown
    )
    mixing = posteriors.summaries[0]["r_hat"].to_numpy(), posteriors.summaries[0]["ess"].to_numpy()
    caption = "The first chains, after warm-up. Chains that have mixed overlap, and show no trend."
    yield drawing("traces", "chains.traces", caption, f"{title}: chains for {which}", names, draws, mixing, shown)
    caption = "Where the posterior still looks like the prior, the data said little."
    arguments_ = (f"{title}: prior and posterior given {which}", model, series, result.priors, draws, truth, shown)
    yield drawing("priors", "chains.priors", caption, *arguments_)


def _model(name: str, cells: list[CellResult], rows: pd.DataFrame, level: float, suffix: str) -> Iterator[Drawing]:
    result = next(result for result in cells if result.tallies)
    widest = max(result.tallies.values(), key=lambda tally: len(tally.model.parameters))
    parameters = [widest.model.parameters[j] for j in most_entangled(result.theories[widest.model], widest)]
    records = rows.to_dict("records")
    yield Drawing(
        f"estimators.{slug(name)}",
        "performance.estimators",
        (f"{name}: estimators side by side{suffix}", records, parameters, level),
        "Bars are 95% Monte Carlo intervals.",
        {"figure": "estimators", "model": name},
    )
    if len(cells) == 1:
        return
    yield Drawing(
        f"rmse.{slug(name)}",
        "performance.rmse_against_n",
        (f"{name}: error against sample size{suffix}", records, parameters),
        "Root mean squared error, with 95% Monte Carlo intervals and the Cramér-Rao bound.",
        {"figure": "rmse", "model": name},
    )


def _maps(sweep: str, members: list[CellResult], level: float, suffix: str) -> Iterator[Drawing]:
    """One map for each estimator: over all n for one varied parameter, and at each n for two."""
    varied = list(members[0].cell.varied)
    groups: dict[tuple[str, int | None], list[dict[str, object]]] = {}
    for result in members:
        extras = {"varied": list(result.cell.varied.values()), "finding": result.verdict and result.verdict.model}
        for row in result.summary():
            if row["parameter"] in list(dict.fromkeys([*varied, *result.tallies[row["estimator"]].model.judged]))[:4]:
                groups.setdefault((row["estimator"], result.cell.n if len(varied) > 1 else None), []).append(
                    row | extras
                )
    for (estimator, n), rows in groups.items():
        yield Drawing(
            ".".join(["map", slug(sweep), *[f"n{n}"] * bool(n), slug(estimator)]),
            "maps.heat" if n else "maps.curves",
            (f"{sweep}{f', n = {n:,}' if n else ''}, {estimator}{suffix}", varied, rows, level),
            "Error, coverage and the verdict as the true values move.",
            {"figure": "map", "model": sweep, "estimator": estimator} | ({"n": str(n)} if n else {}),
        )
