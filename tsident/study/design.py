"""The design of a study: a cell for each model and n, and in each cell the runs of chunks to compute."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.estimator import Estimator
from tsident.study.config.loading import Declared, Study
from tsident.study.jobs import Chunk, EstimateJob, Job, OrderJob, PosteriorJob, Source, chunk_size, split

MAX_CHUNKS = 200_000
PROBE_REPLICATIONS = 1000


@dataclass(frozen=True)
class Run:
    """One job on all the replications of a cell that it is to see."""

    name: str | None  # An estimator's name. Other runs have none, and stay out of the estimators' tables.
    job: Job
    source: Source
    replications: int
    probe: bool = False  # Whether the verdict rests on it.

    @property
    def truth(self) -> Floats | None:
        process = self.source.process
        return self.job.model.embed(process.model, np.array(process.values)) if process else None

    def chunks(self) -> list[Chunk]:
        return split(self.source, self.job, self.replications)


@dataclass(frozen=True)
class Cell:
    model: Declared
    source: Source
    runs: list[Run]


@dataclass
class Design:
    study: Study
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def chunks(self) -> list[Chunk]:
        """Each distinct chunk once: two names for the same work share it."""
        return list({c.name: c for cell in self.cells for run in cell.runs for c in run.chunks()}.values())

    def estimators_only(self) -> "Design":
        cells = [replace(cell, runs=[run for run in cell.runs if run.name is not None]) for cell in self.cells]
        return replace(self, cells=cells)


def design_study(study: Study) -> Design:
    """Lay out a study. A case study's models must have been given their fitted processes."""
    design = Design(study, notes=[*study.document.notes, *(study.case.notes if study.case else ())])
    gaps = study.case.values if study.case and study.case.has_gaps else None
    for model in study.models:
        for n in study.sizes:
            source = Source(study.config.seed, n, model.process, gaps=gaps)
            design.cells.append(Cell(model, source, list(_runs(study, model, source))))
    design.notes += _notes(study)
    runs = [run for cell in design.cells for run in cell.runs]
    if (count := sum(-(-run.replications // chunk_size(run.source, run.job)) for run in runs)) > MAX_CHUNKS:
        cause = f"the study needs {count:,} chunks, and the limit is {MAX_CHUNKS:,}."
        raise study.document.error(("replications",), f"{cause} Lower the replications, or split the study.")
    return design


def fit_run(study: Study, model: Declared) -> Run:
    """The fit of a case study's model to its data."""
    assert study.case
    observed = Source(study.config.seed, len(study.case.values), observed=study.case.values)
    return Run(None, EstimateJob(model.structure, Estimator("exact_ml"), study.config.level), observed, 1)


def assign_shards(chunks: list[Chunk], shards: int) -> dict[str, int]:
    """Each chunk's shard: the costliest chunk left goes to the lightest shard."""
    loads, assigned = [(0.0, shard) for shard in range(min(shards, len(chunks)))], {}
    for chunk in sorted(chunks, key=lambda chunk: -chunk.cost):
        load, assigned[chunk.name] = loads[0]
        heapq.heapreplace(loads, (load + chunk.cost, assigned[chunk.name]))
    return assigned


def _runs(study: Study, model: Declared, source: Source) -> Iterator[Run]:
    config, probed = study.config, False
    for named, structure, refusal in study.pairs(model):
        if not refusal:
            job = EstimateJob(structure, named.estimator, config.level)
            is_probe = not probed and structure == model.structure and _is_global_ml(job)
            probed |= is_probe
            yield Run(named.name, job, source, config.replications, is_probe)
    if not probed:  # The verdict needs the global maximum, whichever estimators the study is about.
        job = EstimateJob(model.structure, Estimator("exact_ml"), config.level)
        yield Run(None, job, source, min(config.replications, PROBE_REPLICATIONS), probe=True)
    if study.case:
        fit = fit_run(study, model)
        yield fit
        if config.posterior:
            yield Run(None, PosteriorJob(model.structure, config.posterior), fit.source, 1)
    elif config.posterior:
        datasets = min(config.posterior.datasets, config.replications)
        yield Run(None, PosteriorJob(model.structure, config.posterior), source, datasets)
    if config.order_selection and model.structure.orders:
        count = min(config.order_selection.replications or config.replications, config.replications)
        yield Run(
            None, OrderJob(model.structure, model.structure.orders, config.order_selection.max_order), source, count
        )


def _is_global_ml(job: EstimateJob) -> bool:
    description = job.describe()
    return description.get("method") == "exact_ml" and description["search"] == "global"


def _notes(study: Study) -> Iterator[str]:
    models = list({model.key: model for model in study.models}.values())
    skipped: dict[tuple[str, str], list[str]] = {}
    for model in models:
        for named, _, refusal in study.pairs(model):
            if refusal:
                skipped.setdefault((named.name, refusal), []).append(model.key)
        if study.config.order_selection and not model.structure.orders:
            skipped.setdefault(("order_selection", "it chooses among ARMA orders only"), []).append(model.key)
    for (name, refusal), keys in skipped.items():
        yield f"{name} is skipped for {', '.join(keys)}: {refusal}."
    if heavy := [model.key for model in models if model.spec.noise != "normal"]:
        yield f"The Cramér-Rao bound shown for {', '.join(heavy)} is the one for normal noise."
