"""The verdict on a fitted model: simulate it, and fit it again and again."""

from dataclasses import dataclass, replace

from tsident.arrays import Floats
from tsident.estimators.estimator import Estimator
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, whole_values
from tsident.measures.estimand import Estimand
from tsident.measures.search_failures import SearchedTally
from tsident.measures.verdict import Verdict, judge
from tsident.study.chunks import Source, split
from tsident.study.jobs import EstimateJob
from tsident.study.progress import Progress
from tsident.study.verdict_budget import BUDGET, FEWEST, affordable, verdict_replications

SHORTEST = 1000  # A verdict on series cut shorter than this would say little of the real length.
NEAR_BOUNDARY = 10  # Fits there take about this many times longer, and the verdict is plain.
OVERDRAFT = 2  # The fewest series may cost this many budgets, where the choice is between them and no verdict.
QUICK = 1_000_000  # Work that ends too soon for progress to be worth showing.

LEFT_OUT = f"The verdict is left out, since its simulation would be slow. `--replications {FEWEST}` runs it anyway."


@dataclass(frozen=True)
class Refits:
    verdict: Verdict
    n: int  # The length of the simulated series.


def refit(
    model: Model, values: Floats, y: Floats, seed: int, replications: int | None, progress: Progress
) -> Refits | None:
    """Series like `y`, gaps included. Unless `replications` is given, None where the budget allows no verdict."""
    process = Process(base_of(model), tuple(whole_values(model, values).tolist()), fitted_to="the series")
    source, estimand = Source(seed, len(y), process, gaps=y), Estimand(model, process)
    if replications is None:
        if not (afforded := _within_budget(source, estimand)):
            return None
        source, replications = afforded

    fits = SearchedTally(estimand)
    chunks = split(source, EstimateJob(model, Estimator("exact_ml"), 0.95), replications)
    work = sum(chunk.cost for chunk in chunks)
    progress = progress if work > QUICK else Progress()
    with progress.stage(f"Fitting {replications:,} simulated series for the verdict", work):
        for chunk in chunks:
            fits.add(chunk.compute())
            progress.advance(chunk.cost)

    verdict = judge(estimand.theory(source.n, source.missing_share, gaps=source.gaps), fits)
    if source.n < len(y):
        shorter = f"To keep within its budget, the simulation used series of {source.n:,} values, not {len(y):,}."
        verdict = replace(verdict, model=replace(verdict.model, reason=f"{verdict.model.reason} {shorter}"))
    return Refits(verdict, source.n)


def _within_budget(source: Source, estimand: Estimand) -> tuple[Source, int] | None:
    """Fewer series if need be, and then shorter ones."""
    assert source.gaps is not None
    model = estimand.model
    share = affordable(source, model) / FEWEST
    if share >= 1:
        theory = estimand.theory(source.n, source.missing_share, gaps=source.gaps)
        budget = BUDGET if theory.exists else BUDGET / NEAR_BOUNDARY
        return source, verdict_replications(source, model, budget)
    n = min(source.n, max(int(share * source.n), SHORTEST, 3 * model.min_observations))
    if n > OVERDRAFT * share * source.n:
        return None
    return replace(source, n=n, gaps=source.gaps[:n]), FEWEST
