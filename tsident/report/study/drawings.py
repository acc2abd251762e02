"""Which figures a study gets, and what each is given."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from tsident.arrays import Floats
from tsident.measures.tally import INTERVALS_KEPT
from tsident.report.drawing import Drawing
from tsident.report.labels import Labels
from tsident.report.parameter_drawings import MAX_SHOWN, likelihood_drawing, most_entangled, pairs_drawing
from tsident.report.study.sweep_drawings import About, sweep_drawings
from tsident.study.analysis import CellResult
from tsident.study.chunks import Source
from tsident.study.config.schema import Figures
from tsident.study.files import slug
from tsident.study.manifest import Manifest, StoredCell

MAX_ZIPPED = 2  # Quantities in a zip plot.


def study_drawings(manifest: Manifest, results: list[CellResult], style: Figures, suffix: str) -> Iterator[Drawing]:
    level = manifest.config["level"]
    sweep_sizes = Counter(sweep for sweep, _ in {(cell.sweep, cell.name) for cell in manifest.cells})
    for sweep, swept in groupby(results, lambda result: result.cell.sweep):
        members = list(swept)
        yield from sweep_drawings(sweep, members, About(level, suffix, Labels(style.labels)))
        if members[0].cell.varied and sweep_sizes[sweep] > style.max_sweep:
            continue
        for name, group in groupby(members, lambda result: result.cell.name):
            cells = list(group)
            for result in cells:
                yield from _estimates(result, suffix)
                yield from _likelihood_and_posterior(manifest, result, suffix)
            if any(tally.values.count.any() for result in cells for tally in result.tallies.values()):
                yield from _model(name, cells, level, suffix)
                yield from _intervals(min(cells, key=lambda result: result.cell.n), level, suffix)
            yield from _forecasts(name, cells, level, suffix)


def _names(cell: StoredCell) -> tuple[str, str, dict[str, str]]:
    """A cell's part in a figure's file name, its title, and its facets."""
    return f"{slug(cell.name)}.n{cell.n}", f"{cell.name}, n = {cell.n:,}", {"model": cell.name, "n": str(cell.n)}


def _estimates(result: CellResult, suffix: str) -> Iterator[Drawing]:
    """Each estimator's own: its scatter; or, where the truth is drawn, its recovery of it and its ranks."""
    stem, title, facets = _names(result.cell)
    for name, tally in result.tallies.items():
        file, heading, about = f"{stem}.{slug(name)}", f"{title}, {name}{suffix}", facets | {"estimator": name}
        theory = result.theories[tally.model]
        if tally.used < 2:
            continue
        if not tally.estimand.drawn:
            if most_entangled(theory, tally):
                yield pairs_drawing(f"pairs.{file}", heading, tally, theory, about)
            continue
        moving = np.flatnonzero(np.isnan(tally.truth) & (tally.errors.count > 1))[:MAX_SHOWN].tolist()
        if moving:
            caption = "Each point is one replication. A quantity is recovered where its errors keep close to zero."
            arguments = (heading, tally, moving)
            yield Drawing(f"recovery.{file}", "drawn.recovery", arguments, caption, {"figure": "recovery", **about})
        if counts := {tally.names[j]: tally.ranks[j] for j in moving if tally.ranks[j].any()}:
            caption = (
                "Flat if the sampler is exact and its priors are the distributions that the truths are drawn from."
            )
            caption += " A U means posteriors that are too narrow, a hump too wide, and a slope a bias."
            yield Drawing(f"ranks.{file}", "drawn.ranks", (heading, counts), caption, {"figure": "ranks", **about})


def _likelihood_and_posterior(manifest: Manifest, result: CellResult, suffix: str) -> Iterator[Drawing]:
    """Of one series. Its likelihood needs the series, and a report never runs a user's generator."""
    cell = result.cell
    if not (result.probe and result.theory and result.probe.used > 1):
        return
    stem, title, facets = _names(cell)
    model, posteriors, truth = result.probe.model, result.posteriors, result.probe.truth
    shown = most_entangled(result.theory, result.probe)
    replication = posteriors.first_replication if posteriors else 0
    source, which = manifest.source(cell), f"replication {replication}"
    if manifest.case:
        source, which = Source(0, cell.n, observed=source.gaps), "the data"
        truth = np.full_like(truth, np.nan)
    elif cell.generator.draw:
        truth = result.probe.estimand.at(source.truths(range(replication, replication + 1)))[0]
    series, has_series = (source, replication), not cell.generator.own

    def drawing(kind: str, painter: str, caption: str, *arguments: object) -> Drawing:
        return Drawing(f"{kind}.{stem}", painter, arguments, caption, {"figure": kind, **facets})

    if has_series:
        heading = f"{title}: likelihood of {which}"
        yield from likelihood_drawing(f"likelihood.{stem}", heading, series, result.theory, truth, shown, facets)
    if not posteriors or posteriors.first is None:
        return
    names, draws = model.parameters, posteriors.first
    caption = (
        "Where theory holds, the three outlines have one size and shape. A posterior is centred on its own series."
    )
    arguments = (f"{title}{suffix}", which, result.theory, result.probe, posteriors, shown)
    if not cell.generator.draw:
        yield drawing("comparison", "pairs.comparison", caption, *arguments)
    caption = "A long, thin cloud of draws means that this series pins down only a combination of the two."
    yield drawing(
        "posterior", "pairs.posterior", caption, f"{title}: posterior given {which}", names, draws, truth, shown
    )
    mixing = posteriors.summaries[0]["r_hat"].to_numpy(), posteriors.summaries[0]["ess"].to_numpy()
    caption = "The first chains, after warm-up. Chains that have mixed overlap, and show no trend."
    yield drawing("traces", "chains.traces", caption, f"{title}: chains for {which}", names, draws, mixing, shown)
    caption = "Where the posterior still looks like the prior, the data said little."
    arguments_ = (f"{title}: prior and posterior given {which}", model, series, result.priors, draws, truth, shown)
    if has_series:
        yield drawing("priors", "chains.priors", caption, *arguments_)


def _shown(result: CellResult) -> list[str]:
    """The quantities that the config singles out, and the parameters most entangled in its widest structure."""
    tallies = list(result.tallies.values())
    widest = max(tallies, key=lambda tally: (tally.errors.count > 0).sum() + tally.given.sum() / 1000)
    entangled = [widest.names[j] for j in most_entangled(result.theories[widest.model], widest)]
    given = [name for tally in tallies for name, count in zip(tally.names, tally.values.count, strict=True) if count]
    return [name for name in dict.fromkeys([*result.cell.singled_out, *entangled]) if name in given][
        :MAX_SHOWN
    ] or given[:1]


def _model(name: str, cells: list[CellResult], level: float, suffix: str) -> Iterator[Drawing]:
    parameters = _shown(next(result for result in cells if any(t.values.count.any() for t in result.tallies.values())))
    records = [row for result in cells for row in result.summary()]
    everything = {row["parameter"] for row in records}
    if len(parameters) == MAX_SHOWN < len(everything):
        suffix = f"; {MAX_SHOWN} of {len(everything)} parameters{suffix}"
    yield Drawing(
        f"estimators.{slug(name)}",
        "performance.estimators",
        (f"{name}: estimators side by side{suffix}", records, parameters, level),
        "The best estimator has its bias and coverage at the grey lines, and the least RMSE. "
        "Bars are 95% Monte Carlo intervals.",
        {"figure": "estimators", "model": name},
    )
    if len(cells) == 1:
        return
    yield Drawing(
        f"rmse.{slug(name)}",
        "performance.rmse_against_n",
        (f"{name}: error against sample size{suffix}", records, parameters),
        "Once n is large enough, a good estimator's line joins the bound. Bars are 95% Monte Carlo intervals.",
        {"figure": "rmse", "model": name},
    )


def _intervals(result: CellResult, level: float, suffix: str) -> Iterator[Drawing]:
    """At a model's least n, where intervals are most likely to go wrong."""
    tallies = list(result.tallies.items())[:MAX_SHOWN]
    judged = [name for _, tally in tallies for name in tally.model.judged]
    intervals: dict[str, dict[str, Floats]] = {}
    for quantity in dict.fromkeys([*result.cell.singled_out, *judged]):
        for name, tally in tallies:
            rows = tally.intervals[:, tally.names.index(quantity)] if quantity in tally.names else np.empty((0, 3))
            if (has_limits := ~np.isnan(rows).any(axis=1)).sum() > 1 and np.isfinite(rows[has_limits][:, ::2]).any():
                intervals.setdefault(quantity, {})[name] = rows[has_limits]
    if intervals:
        stem, title, facets = _names(result.cell)
        arguments = (f"{title}: intervals{suffix}", dict(list(intervals.items())[:MAX_ZIPPED]), level)
        caption = (
            f"The intervals that the first {INTERVALS_KEPT} fits gave, the worst on top. "
            "Those that miss should begin at the dashed line."
        )
        yield Drawing(f"zip.{stem}", "intervals.zipped", arguments, caption, {"figure": "zip", **facets})


def _forecasts(name: str, cells: list[CellResult], level: float, suffix: str) -> Iterator[Drawing]:
    if rows := [row for result in cells for row in result.forecasts if row["forecasts"]]:
        caption = "Bars are 95% Monte Carlo intervals. The gap to the true model is the cost of not knowing it."
        arguments, facets = (f"{name}: forecasts{suffix}", rows, level), {"figure": "forecast accuracy", "model": name}
        yield Drawing(f"forecast_accuracy.{slug(name)}", "curves.forecasts", arguments, caption, facets)
