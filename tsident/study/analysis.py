"""From stored chunks to measures, a cell at a time and a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tsident.inference.model import Model
from tsident.measures.estimand import Estimand
from tsident.measures.forecast_accuracy import forecast_rows
from tsident.measures.performance import performance
from tsident.measures.posterior import Posteriors
from tsident.measures.rejections import Rejections
from tsident.measures.search_failures import SearchedTally
from tsident.measures.selection import selection_rows
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.measures.verdict import Verdict, judge, judge_misspecified, typical_estimate
from tsident.study.chunks import Source
from tsident.study.jobs import Columns
from tsident.study.manifest import Manifest, StoredCell, StoredRun
from tsident.study.store import Store

Sink = Callable[[StoredCell, str, Estimand, Columns], None]


@dataclass
class CellResult:
    cell: StoredCell
    reference: str | None  # The estimator that precision is relative to; by default, the cell's first.
    tallies: dict[str, Tally] = field(default_factory=dict)  # By estimator.
    theories: dict[Model, Theory] = field(default_factory=dict)  # By fitted structure, at the truth.
    probe: Tally | None = None  # Global maximum likelihood, which is set beside theory and the posterior.
    theory: Theory | None = None  # At the truth, or at the typical estimate of a structure that cannot hold it.
    verdict: Verdict | None = None
    posteriors: Posteriors | None = None
    priors: dict[str, Any] = field(default_factory=dict)
    selection: list[dict[str, Any]] = field(default_factory=list)
    forecasts: list[dict[str, Any]] = field(default_factory=list)
    fit: tuple[Model, Columns] | None = None  # A case study's fit to its data.

    @property
    def keys(self) -> dict[str, Any]:
        return {"model": self.cell.name, "n": self.cell.n}

    def summary(self) -> list[dict[str, Any]]:
        return self._summary

    @cached_property
    def _summary(self) -> list[dict[str, Any]]:
        reference = self.tallies.get(self.reference or next(iter(self.tallies), ""))
        return [
            {**self.keys, "estimator": name, **row}
            for name, tally in self.tallies.items()
            for row in performance(tally, self.theories[tally.model].sd, reference)
        ]

    def tests(self) -> list[dict[str, Any]]:
        return [
            {**self.keys, "estimator": name, **row}
            for name, tally in self.tallies.items()
            if tally.tests
            for row in tally.tests.rows(dict(zip(tally.names, tally.truth.tolist(), strict=True)))
        ]

    def state_recovery(self) -> list[dict[str, Any]]:
        return [
            {**self.keys, "estimator": name, **row}
            for name, tally in self.tallies.items()
            if tally.states
            for row in tally.states.rows()
        ]


def analyse(manifest: Manifest, store: Store, missing: set[str], sink: Sink | None = None) -> Iterator[CellResult]:
    """Each cell's measures. `sink` is shown every chunk of a named estimator's estimates on the way."""
    level = manifest.config["level"]
    for cell in manifest.cells:
        result = CellResult(cell, manifest.config.get("reference"))
        for run in cell.runs:
            names = [chunk.name for chunk in run.chunks if chunk.name not in missing]
            chunks = map(store.read, names)
            if not names:
                continue
            if run.kind == "posterior":
                result.posteriors, result.priors = Posteriors(run.model.quantities.names, level), run.settings["priors"]
                for columns in chunks:
                    result.posteriors.add(columns)
            elif run.kind == "orders":
                assert run.model.orders
                result.selection = selection_rows(chunks, run.model.orders, cell.generator)
            elif run.kind == "forecasts":
                rows = forecast_rows(chunks, run.settings["horizon"])
                result.forecasts += [{**result.keys, "estimator": run.name, **row} for row in rows]
            elif run.observed:
                result.fit = run.model, next(chunks)
            else:
                tally = (SearchedTally if run.verdict else Tally)(cell.estimand(run), Rejections(cell.tests, level))
                for columns in chunks:
                    tally.add(columns)
                    if sink and run.name is not None:
                        sink(cell, run.name, tally.estimand, columns)
                _add_estimates(result, run, tally, manifest.source(cell))
        yield result


def _add_estimates(result: CellResult, run: StoredRun, tally: Tally, source: Source) -> None:
    estimand = tally.estimand
    if run.model not in result.theories:
        result.theories[run.model] = estimand.theory(source.n, source.missing_share, gaps=source.gaps)
    if run.name is not None:
        result.tallies[run.name] = tally
    if not (run.probe or run.verdict):
        return

    theory = result.theories[run.model]
    if estimand.misspecified:
        theory = estimand.theory(source.n, source.missing_share, typical_estimate(tally), source.gaps)
    if run.probe:
        result.probe, result.theory = tally, theory
    if isinstance(tally, SearchedTally):
        result.verdict = judge_misspecified(theory, tally) if estimand.misspecified else judge(theory, tally)
