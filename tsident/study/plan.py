"""What theory predicts for a study, how much data its models need, and how large its run is."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from numbers import Real

import numpy as np

from tsident.errors import InputError, KeyedError
from tsident.estimators.estimator import Estimator
from tsident.measures.estimand import Estimand
from tsident.measures.theory import Theory, n_needed
from tsident.study.chunks import Source
from tsident.study.config.models import Declared
from tsident.study.config.study import Study
from tsident.study.design import Cell, Design
from tsident.study.jobs import EstimateJob, PosteriorJob
from tsident.study.progress import Progress
from tsident.study.runner import compile_kernels
from tsident.study.sample_size import (
    Goal,
    OutOfReach,
    OverBudget,
    Trials,
    identified_goal,
    power_goal,
    rmse_goal,
    shift_for_power,
)

# In simulated observations, each weighted by the model's cost: up to half a minute a model, and five minutes in all.
MODEL_BUDGET, WHOLE_BUDGET = 100_000_000, 1_000_000_000
MISSPECIFIED = "the fitted structure cannot hold the truth"
SHORTEST_START = 100  # A very short series can pass for identified, its bound being so wide. So search from above.


@dataclass(frozen=True)
class Asked:
    sd: float | None = None
    power: float | None = None
    simulate: bool = True
    effort: float = 1.0  # Multiplies the simulation's budget.

    def check(self, study: Study, dashes: str = "") -> None:
        """`dashes` go before each name, where it was a flag."""
        sd, power, size = self.sd, self.power, 1 - study.config.level
        if sd is not None and not (isinstance(sd, Real) and 1e-100 < sd < math.inf):
            raise InputError(f"{dashes}sd must be a positive number, such as 0.05, not {_shown(sd)}.")
        if not (isinstance(self.effort, Real) and 0 < self.effort < math.inf):
            raise InputError(f"{dashes}effort must be a positive number, such as 10, not {_shown(self.effort)}.")
        if power is None:
            return
        if not (isinstance(power, Real) and size < power < 1):
            limits = f"between the tests' size, {size:.3g}, and 1, such as 0.8"
            raise InputError(f"{dashes}power must lie {limits}; not {_shown(power)}.")
        if not any(model.spec.tests for model in study.models) and not any(e.estimator.user for e in study.estimators):
            cure = "Add `tests: {ar1: 0}` to a model, say."
            raise InputError(f"{dashes}power needs a test, and {study.document.source} has none. {cure}")


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True)
class Needed:
    """A sample size, or why there is none."""

    n: int | None = None
    obstacle: str = ""
    known: str = ""  # What a search that ran out of budget had shown.


@dataclass
class PowerPlan:
    test: str
    estimator: str
    by_theory: Needed = field(default_factory=Needed)
    by_simulation: Needed = field(default_factory=Needed)


@dataclass
class ModelPlan:
    declared: Declared
    source: Source  # At the largest n, with its process not yet placed at a length.
    estimand: Estimand  # Placed at that length.
    theories: dict[int, Theory]  # By n.
    by_theory: dict[int, Needed] = field(default_factory=dict)  # By quantity, as is the next.
    by_simulation: dict[int, Needed] = field(default_factory=dict)
    identified: Needed = field(default_factory=Needed)
    tests: list[PowerPlan] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.declared.name

    @property
    def theory(self) -> Theory:
        """That at the largest n."""
        return self.theories[self.source.n]

    @property
    def ran_out(self) -> bool:
        """Whether some search stopped at the budget."""
        searches = [self.identified, *self.by_simulation.values(), *(test.by_simulation for test in self.tests)]
        return any(needed.known for needed in searches)


@dataclass(frozen=True)
class Plan:
    models: list[ModelPlan]
    asked: Asked
    replications: int
    level: float
    size: dict[str, int]


def plan_study(design: Design, asked: Asked, progress: Progress, most: int) -> Plan:
    """Of the first `most` models. The size is that of the whole run."""
    study = design.study
    groups = [list(cells) for _, cells in groupby(design.cells, lambda cell: cell.model.name)]
    models = [_begun(model, cells) for model, cells in zip(study.models[:most], groups, strict=False)]
    for model in models:
        _by_theory(model, asked, study.config.level)

    if asked.simulate and (asked.sd or asked.power):
        compile_kernels(
            {name for cells in groups[:most] for run in cells[0].runs for name in run.job.model.kernels}, progress
        )
        budget = asked.effort * min(MODEL_BUDGET, WHOLE_BUDGET / len(models))
        with progress.stage("Searching for the n needed, by simulation", len(models)):
            for model in models:
                _by_simulation(model, study, asked, budget, progress.advance)
    return Plan(models, asked, study.config.replications, study.config.level, _size(design))


def _begun(declared: Declared, cells: list[Cell]) -> ModelPlan:
    estimands, theories = {}, {}
    for cell in cells:
        assert cell.source.process
        n = cell.source.n
        estimands[n] = Estimand(cell.model.structure, cell.source.process)
        theories[n] = estimands[n].theory(n, cell.source.missing_share, gaps=cell.source.gaps)
    longest = max((cell.source for cell in cells), key=lambda source: source.n)
    return ModelPlan(declared, replace(longest, process=declared.process), estimands[longest.n], theories)


def _by_theory(plan: ModelPlan, asked: Asked, level: float) -> None:
    names = plan.theory.names
    if asked.sd:
        plan.by_theory = _bound_reaches(plan, dict.fromkeys(range(len(names)), asked.sd))
    if not asked.power:
        return
    for name, null in plan.declared.spec.tests.items():
        if name not in names:
            continue
        j = names.index(name)
        distance = abs(plan.estimand.truth[j] - null)
        needed = Needed(obstacle="the null is true, so it rejects at its size at any n")
        if not np.isclose(plan.estimand.truth[j], null, rtol=1e-9, atol=0.0):
            needed = _bound_reaches(plan, {j: distance / shift_for_power(asked.power, level)})[j]
        plan.tests.append(PowerPlan(name, "exact_ml", needed))


def _bound_reaches(plan: ModelPlan, sds: dict[int, float]) -> dict[int, Needed]:
    """The n at which each of these quantities' bounds falls to the SD given."""
    theory, source = plan.theory, plan.source
    if plan.estimand.misspecified or theory.no_bound:
        return dict.fromkeys(sds, Needed())
    found = n_needed(plan.declared.structure, theory, sds)
    return {j: Needed(n, "" if n else _why_never(theory, j, sds[j], source.n)) for j, n in found.items()}


def _why_never(theory: Theory, j: int, sd: float, n: int) -> str:
    if theory.lost_at_any_n[j]:
        return "no n determines an unidentified parameter"
    if theory.irregular[j] or not theory.exists:
        return ""
    if np.isnan(theory.values[j]):
        return "it is undefined at the true values"
    try:
        theory.model.check_length(4 * n)
    except KeyedError:
        return "that would take more values of the regressors than are given"
    if theory.lost[j]:
        return "no n that was tried determines it so well"
    return f"its bound does not fall to {sd:.3g} at any n for which it can be computed"


def _by_simulation(
    plan: ModelPlan, study: Study, asked: Asked, budget: float, advance: Callable[[float], None]
) -> None:
    """`advance` is called with shares that sum to 1."""
    declared, level, n = plan.declared, study.config.level, plan.source.n
    trials = Trials(
        plan.source, EstimateJob(declared.structure, Estimator("exact_ml"), level), declared.spec.tests, budget
    )
    share = 1 / (len(plan.by_theory) + len(plan.tests) + 2)

    if asked.power:
        for test in plan.tests:
            goal = power_goal(test.test, asked.power)
            test.by_simulation = _search(trials, goal, test.by_theory.n or n, test.by_theory.obstacle)
            advance(share)
        plan.tests += _own_tests(plan, study, asked.power, budget)
    advance(share)

    if asked.sd:
        # An identification that never comes may spend only half of the budget in the attempt.
        trials.budget = budget / 2
        plan.identified = _search(trials, identified_goal, max(n, SHORTEST_START), _never_identified(plan))
        trials.budget += budget / 2
    advance(share)

    # The cheapest searches go first, so that a dear one cannot starve them.
    for j in sorted(plan.by_theory, key=lambda j: plan.by_theory[j].n or n):
        assert asked.sd
        plan.by_simulation[j] = _search(trials, rmse_goal(j, asked.sd), plan.by_theory[j].n or n, _no_rmse(plan, j))
        advance(share)


def _own_tests(plan: ModelPlan, study: Study, power: float, budget: float) -> Iterator[PowerPlan]:
    """Those of users' own estimators: their p-values, and the model's tests by their intervals."""
    for pair in study.pairs(plan.declared):
        if pair.named.estimator.user and not pair.refusal:
            job = EstimateJob(pair.structure, pair.named.estimator, study.config.level)
            trials = Trials(plan.source, job, plan.declared.spec.tests, budget)
            for name in trials.test_names():
                needed = _search(trials, power_goal(name, power), plan.source.n, "")
                yield PowerPlan(name, pair.named.name, by_simulation=needed)


def _search(trials: Trials, goal: Goal, guess: int, obstacle: str) -> Needed:
    try:
        return Needed(obstacle=obstacle) if obstacle else Needed(trials.least_n(goal, guess))
    except OverBudget as error:
        return Needed(obstacle=str(error), known=error.known)
    except OutOfReach as error:
        return Needed(obstacle=str(error))


def _no_rmse(plan: ModelPlan, j: int) -> str:
    estimand = plan.estimand
    if estimand.misspecified:
        return MISSPECIFIED
    if np.isfinite(plan.theory.equivalent_values[j]):
        return "no n tells its equally high maxima apart"
    if plan.theory.lost_at_any_n[j] or plan.by_theory[j].obstacle:
        return plan.by_theory[j].obstacle or _why_never(plan.theory, j, np.nan, plan.source.n)
    return "it has no true value" if np.isnan(estimand.at(estimand.process.typical[None])[0, j]) else ""


def _never_identified(plan: ModelPlan) -> str:
    theory = plan.theory
    if plan.estimand.misspecified:
        return MISSPECIFIED
    if theory.unidentified and not _flat_ends(theory):
        return "its likelihood is flat"
    if len(theory.equivalents):
        return "it is identified only locally"
    if theory.no_bound:
        return ""
    if theory.on_boundary:
        return "the truth is on the boundary, where estimates pile up at any n"
    return "its information matrix is singular" if theory.irregular.any() else ""


def _flat_ends(theory: Theory) -> bool:
    """Whether some larger n is known to have no flat direction."""
    larger = theory.identification and theory.identification.larger
    return bool(larger and not larger.flat)


def _size(design: Design) -> dict[str, int]:
    chunks = design.chunks()
    fits = [(len(c.replications), len(c.job.model.quantities.names)) for c in chunks if isinstance(c.job, EstimateJob)]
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
