"""How many series a verdict rests on."""

import numpy as np

from tsident.inference.model import Model
from tsident.study.chunks import Source, fit_cost

BUDGET = 10_000_000  # Simulated observations, each weighted by the model's cost: a few seconds of one core.
MOST = 1000
FEWEST = 40  # With fewer, even a share of zero could not be told from a limit of 10%.


def affordable(source: Source, model: Model, budget: float = BUDGET) -> float:
    """How many series the budget would pay for."""
    return budget / (source.n * fit_cost(source, model))


def verdict_replications(source: Source, model: Model, budget: float = BUDGET) -> int:
    """In round tens."""
    return int(np.clip(affordable(source, model, budget) // 10 * 10, FEWEST, MOST))
