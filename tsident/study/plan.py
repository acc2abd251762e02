"""What theory predicts for a study, and how large its run is."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tsident.measures.theory import Theory, n_needed
from tsident.study.design import Design
from tsident.study.jobs import EstimateJob, PosteriorJob


@dataclass(frozen=True)
class ModelPlan:
    name: str
    theories: dict[int, Theory]  # By n.
    needed: list[int | None]  # By parameter.


@dataclass(frozen=True)
class Plan:
    models: list[ModelPlan]
    size: dict[str, int]


def plan_study(design: Design, sd: float | None) -> Plan:
    models = []
    for name, group in groupby(design.cells, lambda cell: cell.model.name):
        cells = list(group)
        structure, source = cells[0].model.structure, cells[0].source
        assert source.process
        truth = structure.embed(source.process.model, np.array(source.process.values))
        theories = {cell.source.n: Theory.at(structure, truth, cell.source.n, source.missing_share) for cell in cells}
        needed: list[int | None] = [None] * len(structure.parameters)
        if sd is not None and truth is not None:
            needed = n_needed(structure, truth, max(theories), source.missing_share, sd)
        models.append(ModelPlan(name, theories, needed))

    chunks = design.chunks()
    fits = [(len(c.replications), len(c.job.model.parameters)) for c in chunks if isinstance(c.job, EstimateJob)]
    sampled = [(len(c.replications), c.job) for c in chunks if isinstance(c.job, PosteriorJob)]
    # An estimate, its error and its limits are stored twice: in a chunk, and in estimates.parquet.
    stored = sum(count * (70 * k + 30) for count, k in fits)
    stored += sum(
        count * job.sampling.chains * job.sampling.draws * 8 * len(job.model.parameters) for count, job in sampled
    )
    size = {
        "cells": len(design.cells),
        "series": len(design.cells) * design.study.config.replications,
        "fits": sum(count for count, _ in fits),
        "posteriors": sum(count for count, _ in sampled),
        "chunks": len(chunks),
        "bytes": stored,
    }
    return Plan(models, size)
