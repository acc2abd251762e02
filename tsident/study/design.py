"""The design of a study: a cell for each model and n, and in each cell the runs of chunks to compute."""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from tsident.estimators.estimator import Estimator
from tsident.study.chunks import Chunk, Source, chunk_size, split
from tsident.study.config.models import Declared
from tsident.study.config.study import Study
from tsident.study.forecast_job import ForecastJob
from tsident.study.jobs import EstimateJob, Job, OrderJob, PosteriorJob
from tsident.study.verdict_budget import MOST, verdict_replications

MAX_CHUNKS = 200_000


@dataclass(frozen=True)
class Run:
    """One job on all the replications of a cell that it is to see."""

    name: str | None  # An estimator's name. Other runs have none, and stay out of the estimators' tables.
    job: Job
    source: Source
    replications: int
    probe: bool = False  # Whether it is the simulation that is set beside theory and the posterior.
    verdict: bool = False  # Whether the verdict rests on it.
    target: Mapping[str, str] = field(default_factory=dict)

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
        """All that `summary.csv` needs."""
        cells = [
            replace(cell, runs=[run for run in cell.runs if run.name is not None and run.job.kind == EstimateJob.kind])
            for cell in self.cells
        ]
        return replace(self, cells=cells, notes=_notes(self.study))


def design_study(study: Study) -> Design:
    """Lay out a study. A case study's models must have been given their fitted processes."""
    design = Design(study)
    gaps = study.case.values if study.case and study.case.has_gaps else None
    for model in study.models:
        for n in study.sizes:
            placed = model.for_length(n)
            source = Source(study.config.seed, n, placed.process, gaps=gaps)
            design.cells.append(Cell(placed, source, list(_runs(study, placed, source))))
    design.notes = [*_notes(study), *_budget_notes(design)]
    runs = [run for cell in design.cells for run in cell.runs]
    if (count := sum(-(-run.replications // chunk_size(run.source, run.job)) for run in runs)) > MAX_CHUNKS:
        cause = f"the study needs {count:,} chunks, and the limit is {MAX_CHUNKS:,}."
        raise study.document.error(("replications",), f"{cause} Lower the replications, or split the study.")
    return design


def fit_run(study: Study, model: Declared) -> Run:
    """The fit of a case study's model to its data."""
    assert study.case
    observed = Source(study.config.seed, len(study.case.values), observed=study.case.values, origin=study.case.origin)
    return Run(None, EstimateJob(model.structure, Estimator("exact_ml"), study.config.level), observed, 1)


def assign_shards(chunks: list[Chunk], shards: int) -> dict[str, int]:
    """Each chunk's shard: the costliest chunk left goes to the lightest shard."""
    loads, assigned = [(0.0, shard) for shard in range(min(shards, len(chunks)))], {}
    for chunk in sorted(chunks, key=lambda chunk: -chunk.cost):
        load, assigned[chunk.name] = loads[0]
        heapq.heapreplace(loads, (load + chunk.cost, assigned[chunk.name]))
    return assigned


def _runs(study: Study, model: Declared, source: Source) -> Iterator[Run]:
    config = study.config
    named = list(_estimator_runs(study, model, source))
    yield from named
    yield from _global_ml_runs(study, model, source, studied=any(run.probe for run in named))
    if config.forecast and not study.case:
        yield from (_forecast_run(run, config.forecast) for run in named)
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
        job = OrderJob(model.structure, model.structure.orders, config.order_selection.max_order)
        yield Run(None, job, source, count)


def _estimator_runs(study: Study, model: Declared, source: Source) -> Iterator[Run]:
    probed = False
    for pair in study.pairs(model):
        if not pair.refusal:
            named, target = pair.named, pair.named.fitting.target
            job = EstimateJob(pair.structure.for_length(source.n), named.estimator, study.config.level)
            is_probe = not probed and job.model == model.structure and job.is_global_ml and not target
            probed |= is_probe
            yield Run(named.name, job, source, study.config.replications, is_probe, target=target)


def _forecast_run(run: Run, horizon: int) -> Run:
    """On longer series of its own, so that asking for forecasts changes none of a study's other results."""
    process, job = run.source.process, run.job
    assert process and isinstance(job, EstimateJob)
    forecasts = ForecastJob(job.model, job.estimator, job.level, horizon, None if process.own else process.model)
    return Run(run.name, forecasts, replace(run.source, n=run.source.n + horizon), run.replications)


def _global_ml_runs(study: Study, model: Declared, source: Source, studied: bool) -> Iterator[Run]:
    """The verdict and the comparison need the global maximum, whichever estimators the study is about.

    Where it is `studied` anyway, the verdict's series are the same ones, so it shares their chunks at no cost.
    """
    config = study.config
    job = EstimateJob(model.structure, Estimator("exact_ml"), config.level)
    count = verdict_replications(source, model.structure)
    if config.verdicts:
        free = min(config.replications, MOST) if studied else 0
        yield Run(None, job, source, config.verdicts.replications or max(count, free), not studied, verdict=True)
    elif config.posterior and not studied:
        yield Run(None, job, source, min(count, config.replications), probe=True)


def _budget_notes(design: Design) -> Iterator[str]:
    verdicts = design.study.config.verdicts
    if not verdicts or verdicts.replications:
        return
    counts = [run.replications for cell in design.cells for run in cell.runs if run.verdict]
    if few := [count for count in counts if count < MOST]:
        yield (
            f"To keep within their budget, {len(few):,} of {len(counts):,} verdicts rest on fewer than {MOST:,} series "
            f"(as few as {min(few)}). `verdicts: {{replications: {MOST}}}` lifts that."
        )


def _notes(study: Study) -> list[str]:
    notes = [*study.document.notes, *(study.case.notes if study.case else ())]
    models = list({(model.key, id(model.spec)): model for model in study.models}.values())
    skipped: dict[tuple[str, str], dict[str, None]] = {}
    for model in models:
        refusals = [(pair.named.name, pair.refusal) for pair in study.pairs(model) if pair.refusal]
        if study.config.order_selection and not model.structure.orders:
            refusals.append(("order_selection", "it chooses among ARMA orders only, with nothing held"))
        for refusal in refusals:
            skipped.setdefault(refusal, {})[model.key] = None
    for (name, cause), keys in skipped.items():
        notes.append(f"{name} is skipped for {', '.join(keys)}: {cause}.")
    if heavy := {model.key: None for model in models if model.spec.noise != "normal" or model.spec.outliers}:
        notes.append(f"The Cramér-Rao bound shown for {', '.join(heavy)} is the one for normal noise.")
    if study.case and (noisy := [model.key for model in models if model.spec.noise != "normal"]):
        cure = "To fit heavy tails, a GARCH model takes `errors: student_t`."
        notes.append(f"`noise` affects only the simulation of {', '.join(noisy)}, not the fit to the data. {cure}")
    return notes
