"""What theory predicts for a study, how much data its models need, and how large its run is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from tsident.errors import KeyedError
from tsident.measures.tally import at_edge
from tsident.measures.theory import Theory, n_needed
from tsident.study.analysis import theory_of
from tsident.study.design import Cell, Design
from tsident.study.jobs import EstimateJob, PosteriorJob
from tsident.study.progress import Progress
from tsident.study.runner import compile_kernels
from tsident.study.sample_size import Goal, OutOfReach, Trials, identified_goal, rmse_goal

# In simulated observations, each weighted by the model's cost: up to half a minute a model, and five minutes in all.
MODEL_BUDGET, WHOLE_BUDGET = 100_000_000, 1_000_000_000
MISSPECIFIED = "the fitted structure cannot hold the truth"
SHORTEST_START = 100  # A very short series can pass for identified, its bound being so wide. So search from above.


@dataclass(frozen=True)
class Needed:
    """A sample size, or why there is none."""

    n: int | None = None
    obstacle: str = ""


@dataclass
class ModelPlan:
    name: str
    theories: dict[int, Theory]  # By n.
    by_theory: list[Needed]  # By parameter, as is the next.
    by_simulation: list[Needed]
    identified: Needed = field(default_factory=Needed)

    @property
    def theory(self) -> Theory:
        """That at the largest n."""
        return self.theories[max(self.theories)]


@dataclass(frozen=True)
class Plan:
    models: list[ModelPlan]
    sd: float | None
    simulated: bool
    replications: int
    level: float
    size: dict[str, int]


def plan_study(design: Design, sd: float | None, simulate: bool, progress: Progress, most: int) -> Plan:
    """Of the first `most` models. The size is that of the whole run."""
    groups = [list(cells) for _, cells in groupby(design.cells, lambda cell: cell.model.name)][:most]
    models = [_by_theory(cells, sd) for cells in groups]
    if sd is not None and simulate:
        compile_kernels({name for model in models for name in model.theory.model.kernels}, progress)
        budget = min(MODEL_BUDGET, WHOLE_BUDGET / len(models))
        searches = sum(len(model.by_theory) + 1 for model in models)
        with progress.stage("Searching for the n needed, by simulation", searches):
            for model, cells in zip(models, groups, strict=True):
                _by_simulation(model, cells, sd, budget, lambda: progress.advance(1))
    config = design.study.config
    return Plan(models, sd, sd is not None and simulate, config.replications, config.level, _size(design))


def _by_theory(cells: list[Cell], sd: float | None) -> ModelPlan:
    structure, source = cells[0].model.structure, cells[0].source
    assert source.process
    truth = structure.embed(source.process.model, np.array(source.process.values))
    theories = {cell.source.n: theory_of(cell.source, structure, truth) for cell in cells}
    unknown = [Needed()] * len(structure.parameters)
    plan = ModelPlan(cells[0].model.name, theories, list(unknown), list(unknown))
    if sd is not None and truth is not None:
        needed = n_needed(structure, truth, max(theories), source.missing_share, sd)
        plan.by_theory = [
            Needed(n, "" if n else _why_never(plan.theory, j, sd, max(theories))) for j, n in enumerate(needed)
        ]
    return plan


def _why_never(theory: Theory, j: int, sd: float, n: int) -> str:
    if not theory.exists:
        return ""
    if theory.lost[j]:
        return "no n determines an unidentified parameter"
    try:
        theory.model.check_length(4 * n)
    except KeyedError:
        return "that would take more values of the regressors than are given"
    return f"its bound levels off above {sd:g}"


def _by_simulation(plan: ModelPlan, cells: list[Cell], sd: float, budget: float, done: Callable[[], None]) -> None:
    """The cheapest searches go first, so that a dear one cannot starve them."""
    theory, source = plan.theory, max((cell.source for cell in cells), key=lambda source: source.n)
    trials = Trials(source, theory.model, theory.values, budget)

    def search(goal: Goal, guess: int, obstacle: str) -> Needed:
        try:
            return Needed(obstacle=obstacle) if obstacle else Needed(trials.least_n(goal, guess))
        except OutOfReach as error:
            return Needed(obstacle=str(error))
        finally:
            done()

    # An identification that never comes may spend only half of the budget in the attempt.
    trials.budget = budget / 2
    plan.identified = search(identified_goal, max(source.n, SHORTEST_START), _never_identified(theory))
    trials.budget += budget / 2

    guesses = [needed.n or source.n for needed in plan.by_theory]
    for j in np.argsort(guesses, kind="stable"):
        obstacle = MISSPECIFIED if misspecified(theory) else plan.by_theory[j].obstacle
        plan.by_simulation[j] = search(rmse_goal(j, sd), guesses[j], obstacle)


def misspecified(theory: Theory) -> bool:
    return bool(np.isnan(theory.values).all())


def _never_identified(theory: Theory) -> str:
    if misspecified(theory):
        return MISSPECIFIED
    if theory.singular:
        return "its information matrix is singular"
    if not theory.exists or at_edge(theory.model, theory.values[None], distance=0.0).any():
        return "the truth is on the boundary, where estimates pile up at any n"
    return ""


def _size(design: Design) -> dict[str, int]:
    chunks = design.chunks()
    fits = [(len(c.replications), len(c.job.model.parameters)) for c in chunks if isinstance(c.job, EstimateJob)]
    sampled = [(len(c.replications), c.job) for c in chunks if isinstance(c.job, PosteriorJob)]
    # An estimate, its error and its limits are stored twice: in a chunk, and in estimates.parquet.
    stored = sum(count * (70 * k + 30) for count, k in fits)
    for count, job in sampled:
        stored += count * job.sampling.chains * job.sampling.draws * 8 * len(job.model.parameters)
    return {
        "cells": len(design.cells),
        "series": len(design.cells) * design.study.config.replications,
        "fits": sum(count for count, _ in fits),
        "posteriors": sum(count for count, _ in sampled),
        "chunks": len(chunks),
        "bytes": stored,
    }
