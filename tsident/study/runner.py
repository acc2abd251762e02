"""Running a study: compute the chunks that are missing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsident import numerics
from tsident.errors import InputError
from tsident.estimators.fits import Status
from tsident.families.process import Process
from tsident.inference.tailored import base_of, held_in, whole_values
from tsident.kernels import loading
from tsident.study import manifest as manifests
from tsident.study.chunks import Chunk
from tsident.study.config.models import Declared
from tsident.study.config.schema import Cluster
from tsident.study.config.study import Study
from tsident.study.design import Design, assign_shards, design_study, fit_run
from tsident.study.executors import Executor, Task
from tsident.study.executors.cluster import check_cluster
from tsident.study.executors.dask import dask_executor
from tsident.study.executors.local import LocalExecutor
from tsident.study.files import sweep_temporaries, write_atomically
from tsident.study.fingerprint import computing_code, digest
from tsident.study.jobs import EstimateJob
from tsident.study.manifest import Manifest
from tsident.study.progress import Progress
from tsident.study.shards import Shard
from tsident.study.store import Store, compute_chunk, encode

WHOLE = Shard(0, 1)


def local_executor(study: Study, workers: int | None) -> LocalExecutor:
    """A user's code always runs in a worker, where a crash cannot take the run with it."""
    return LocalExecutor(workers, isolated=study.has_own_code)


def prepare_design(study: Study, progress: Progress, store: Store | None = None, refit: bool = False) -> Design:
    """Lay out the study, after fitting a case study's models to get their truths. `refit` replaces stored fits."""
    if study.config.cluster:
        check_cluster(study.config.cluster, study.document)
    if study.case:
        compile_kernels({name for model in study.models for name in model.structure.kernels}, progress)
        study = replace(study, models=[_fitted(study, model, store, refit) for model in study.models])
    return design_study(study)


def run_design(
    design: Design,
    store: Store,
    local: LocalExecutor,
    progress: Progress,
    *,
    shard: Shard = WHOLE,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Manifest:
    """Write the manifest, and then this shard's missing chunks."""
    chunks = design.chunks()
    shard_of = assign_shards(chunks, shard.of)
    manifest = Manifest.of(design, shard_of, shard.of)
    _open_folder(store.folder, manifest)

    own = [chunk for chunk in chunks if shard_of[chunk.name] == shard.number]
    missing = [chunk for chunk in own if (fresh and not _is_truth(chunk)) or not store.has(chunk.name)]
    _note_reuse(own, missing, progress)
    if not missing:
        return manifest

    # A shard is already one job on the config's cluster, so it submits no others.
    cluster = design.study.config.cluster if shard is WHOLE else None
    tasks = _tasks(design, missing)
    with _executor_for(missing, local, scheduler or cluster, progress) as (executor, place):
        title = f"Computing {_counted(len(missing), 'chunk')} on {place}"
        with progress.stage(title, sum(chunk.cost for chunk in missing)):
            for task, content in executor.run(tasks):
                chunk = task.arguments[0]
                store.write(chunk.name, content)
                progress.advance(chunk.cost)
    return manifest


def _is_truth(chunk: Chunk) -> bool:
    """Whether it is a case study's fit to its data, which is stored before the run proper and must then stay."""
    return chunk.source.observed is not None and isinstance(chunk.job, EstimateJob)


def _open_folder(folder: Path, manifest: Manifest) -> None:
    """Say what the folder is to hold, and clear away what killed runs left half written."""
    write_atomically(folder / manifests.FILE, manifest.to_json())
    sweep_temporaries(folder)
    sweep_temporaries(folder / "chunks")


def _note_reuse(own: list[Chunk], missing: list[Chunk], progress: Progress) -> None:
    absent = {chunk.name for chunk in missing}
    stored = [chunk for chunk in own if chunk.name not in absent]
    if not all(_is_truth(chunk) for chunk in stored):
        progress.note(f"Reusing {len(stored):,} of {len(own):,} chunks.")


def _tasks(design: Design, chunks: list[Chunk]) -> Iterator[Task]:
    """A task for each chunk. The dearest go first, so that no worker is left with a long one at the end."""
    subjects = {}
    for cell in design.cells:
        for run in cell.runs:
            for chunk in run.chunks():
                subjects[chunk.name] = f"{cell.model.name}, {run.name or run.job.kind}"

    for chunk in sorted(chunks, key=lambda chunk: -chunk.cost):
        first, last = chunk.replications[0], chunk.replications[-1]
        label = f"{subjects[chunk.name]}, n = {chunk.source.n}, replications {first} to {last}"
        yield Task(label, compute_chunk, (chunk, computing_code()))


@contextmanager
def _executor_for(
    chunks: list[Chunk], local: LocalExecutor, cluster: str | Cluster | None, progress: Progress
) -> Iterator[tuple[Executor, str]]:
    """An executor that is ready for these chunks, and its name. `cluster` is a scheduler's address or a config's."""
    modules = {*numerics.KERNELS, *(name for chunk in chunks for name in chunk.kernels)}
    # The workers of someone else's scheduler may share no disk with this process, and so compile for themselves.
    if not isinstance(cluster, str):
        compile_kernels(modules, progress)

    if cluster:
        with dask_executor(cluster, progress.note) as executor:
            yield executor, "Dask"
    else:
        local.start(len(chunks), lambda: loading.load(modules))
        yield local, _counted(local.workers, "worker")


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def claim_folder(folder: Path) -> None:
    """Refuse a folder whose manifest is someone else's, or a newer tsident's."""
    if any(place.is_file() for place in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be a folder: a file is in the way. Choose another --out.")
    if os.path.lexists(folder / manifests.FILE):
        try:
            Manifest.read(folder)
        except InputError as error:
            raise InputError(f"{error} Or choose another --out.") from None


def compile_kernels(modules: set[str], progress: Progress) -> None:
    loading.prepare({*modules, *numerics.KERNELS}, progress.note)


def _fitted(study: Study, model: Declared, store: Store | None, refit: bool) -> Declared:
    """The model with its fit to the data as its truth. The first fit stored is used by every shard, on any CPU."""
    assert study.case
    model = model.for_length(len(study.case.values))
    (chunk,) = fit_run(study, model).chunks()
    is_stored = store is not None and store.has(chunk.name) and not refit
    columns = store.read(chunk.name) if store and is_stored else chunk.compute()
    if columns["status"][0] == Status.failed:
        cause = f"this model cannot be fitted to the data: {columns['message'][0]}."
        raise study.document.error(("models", model.key), f"{cause} Check the data, or fit another model.")
    if store and refit:
        store.write(chunk.name, encode(chunk.name, columns))
    elif store and not is_stored:
        columns = store.settle(chunk.name, encode(chunk.name, columns))

    structure, spec, held = model.structure, model.spec, held_in(model.structure)
    values = whole_values(structure, np.array([columns[f"estimate.{name}"][0] for name in structure.parameters]))
    origin = digest([study.case.origin, held]) if held else study.case.origin
    process = Process(
        base_of(structure), tuple(values.tolist()), spec.start, spec.student_t, 0.0, origin, spec.outliers
    )
    return replace(model, process=process)
