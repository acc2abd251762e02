"""From stored chunks to measures, a cell at a time and a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from tsident.arrays import Floats
from tsident.inference.model import Model
from tsident.measures.performance import performance
from tsident.measures.posterior import Posteriors
from tsident.measures.selection import selection_rows
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.measures.verdict import Verdict, judge, judge_misspecified, typical_estimate
from tsident.study.jobs import Columns, Source
from tsident.study.manifest import Manifest, StoredCell, StoredRun
from tsident.study.store import Store

Sink = Callable[[StoredCell, StoredRun, Columns], None]


@dataclass
class CellResult:
    cell: StoredCell
    tallies: dict[str, Tally] = field(default_factory=dict)  # By estimator.
    theories: dict[Model, Theory] = field(default_factory=dict)  # By fitted structure, at the truth.
    probe: Tally | None = None  # Global maximum likelihood, which is set beside theory and the posterior.
    theory: Theory | None = None  # At the truth, or at the typical estimate of a structure that cannot hold it.
    verdict: Verdict | None = None
    posteriors: Posteriors | None = None
    priors: dict[str, Any] = field(default_factory=dict)
    selection: list[dict[str, Any]] = field(default_factory=list)
    fit: Columns | None = None  # A case study's fit to its data.

    @property
    def keys(self) -> dict[str, Any]:
        return {"model": self.cell.name, "n": self.cell.n}

    def summary(self) -> list[dict[str, Any]]:
        return [
            {**self.keys, "estimator": name, **row}
            for name, tally in self.tallies.items()
            for row in performance(tally, self.theories[tally.model].sd)
        ]


def theory_of(source: Source, model: Model, values: Floats | None) -> Theory:
    """For series like the source's: of its length, with its gaps and its noise."""
    normal_noise = source.process is None or source.process.student_t is None
    return Theory.at(model, values, source.n, source.missing_share, normal_noise)


def analyse(manifest: Manifest, store: Store, missing: set[str], sink: Sink | None = None) -> Iterator[CellResult]:
    """Each cell's measures. `sink` is shown every chunk of a named estimator on the way."""
    for cell in manifest.cells:
        result = CellResult(cell)
        source = manifest.source(cell)
        for run in cell.runs:
            names = [chunk.name for chunk in run.chunks if chunk.name not in missing]
            chunks = map(store.read, names)
            if not names:
                continue
            if run.kind == "posterior":
                posteriors = Posteriors(run.model.parameters, manifest.config["level"])
                for columns in chunks:
                    posteriors.add(columns)
                result.posteriors, result.priors = posteriors, run.settings["priors"]
            elif run.kind == "orders":
                assert run.model.orders
                result.selection = selection_rows(chunks, run.model.orders, cell.generator)
            elif run.observed:
                result.fit = next(chunks)
            else:
                _add_estimates(result, run, chunks, source, sink)
        yield result


def _add_estimates(
    result: CellResult, run: StoredRun, chunks: Iterator[Columns], source: Source, sink: Sink | None
) -> None:
    tally, cell = Tally(run.model, run.true_values), result.cell
    for columns in chunks:
        tally.add(columns)
        if sink and run.name is not None:
            sink(cell, run, columns)
    if run.model not in result.theories:
        result.theories[run.model] = theory_of(source, run.model, run.true_values)
    if run.name is not None:
        result.tallies[run.name] = tally
    if not (run.probe or run.verdict):
        return

    misspecified = run.truth is None
    theory = theory_of(source, run.model, typical_estimate(tally)) if misspecified else result.theories[run.model]
    if run.probe:
        result.probe, result.theory = tally, theory
    if run.verdict:
        result.verdict = judge_misspecified(theory, tally, cell.generator) if misspecified else judge(theory, tally)
