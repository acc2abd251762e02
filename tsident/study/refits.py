"""The verdict on a fitted model: simulate it, and fit it again and again."""

from dataclasses import dataclass, replace

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.estimator import Estimator
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.measures.verdict import Verdict, judge
from tsident.study.jobs import EstimateJob, Source, fit_cost, split

BUDGET = 6_000_000  # Simulated observations, each weighted by the model's cost: a few seconds.
MOST, FEWEST = 1000, 30


@dataclass(frozen=True)
class Refits:
    verdict: Verdict
    fits: Tally
    theory: Theory
    n: int


def refit(model: Model, values: Floats, y: Floats, seed: int, replications: int | None = None) -> Refits:
    """Series like `y`, gaps included. Within the budget there are fewer of them if need be, and then shorter ones."""
    source = Source(seed, len(y), Process(model, tuple(values.tolist())), gaps=y)
    affordable = BUDGET / fit_cost(source, model)
    if replications is None:
        if not Theory.at(model, values, len(y)).exists:
            affordable /= 10  # Fits near the boundary are slow, and the verdict there is plain.
        replications = int(np.clip(affordable // len(y), FEWEST, MOST))
        n = min(len(y), max(int(affordable // FEWEST), 1000, 10 * model.min_observations))
        source = replace(source, n=n, gaps=y[:n])
    theory, fits = Theory.at(model, values, source.n, source.missing_share), Tally(model, values)
    for chunk in split(source, EstimateJob(model, Estimator("exact_ml"), 0.95), replications):
        fits.add(chunk.compute())
    verdict = judge(theory, fits)
    if source.n < len(y):
        shorter = f"To keep within its budget, the simulation used series of {source.n:,} values, not {len(y):,}."
        verdict = replace(verdict, reason=f"{verdict.reason} {shorter}")
    return Refits(verdict, fits, theory, source.n)
