"""Which estimator did best, where Monte Carlo error allows a choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.measures.tally import Tally

Z_CLEAR = 2.58  # A paired difference of this many standard errors is clear. It is wide, since the leader was picked.
NEGLIGIBLE = 1.01  # Pairing can make any difference clear, but an RMSE within 1% is as good.
FEWEST_SERIES = 20
MOST_FAILED = 0.1  # An estimator that fails more often than this is not ranked: its errors are not all counted.


@dataclass(frozen=True)
class Ranking:
    quantities: tuple[str, ...]
    best: tuple[str, ...]  # The leader, and those that cannot be told from it.
    behind: dict[str, float]  # The others' RMSEs over the leader's, from least to greatest.


def rank(tallies: Mapping[str, Tally], wanted: Sequence[str]) -> Ranking | None:
    """By the RMSE of those `wanted` quantities that all of them estimate, on the series that all of them fitted.

    Each quantity's squared errors are in units of its least MSE, so that all count alike.
    """
    ranked = {name: tally for name, tally in tallies.items() if any(_measures(tally, each) for each in wanted)}
    quantities = tuple(each for each in wanted if all(_measures(tally, each) for tally in ranked.values()))
    if len(ranked) < 2 or not quantities:
        return None
    shared = reduce(np.intersect1d, [tally.sample_replications for tally in ranked.values()])
    errors = np.stack([_errors(tally, quantities, shared) for tally in ranked.values()])  # (estimators, series, k)
    errors = errors[:, np.isfinite(errors).all(axis=(0, 2))]
    if errors.shape[1] < FEWEST_SERIES or not errors.any(axis=1).all():
        return None

    with np.errstate(over="ignore", invalid="ignore"):
        squares = (errors / np.abs(errors).max(axis=1).min(axis=0)) ** 2
        losses = (squares / squares.mean(axis=1).min(axis=0)).mean(axis=2)  # (estimators, series)
        order = np.argsort(losses.mean(axis=1), kind="stable")
        ratios = np.sqrt(losses.mean(axis=1) / losses[order[0]].mean())
        excess = losses - losses[order[0]]
        is_clear = excess.mean(axis=1) > Z_CLEAR * excess.std(axis=1, ddof=1) / np.sqrt(excess.shape[1])
    names, is_behind = list(ranked), is_clear & (ratios > NEGLIGIBLE)
    best = tuple(names[i] for i in order if not is_behind[i])
    return Ranking(quantities, best, {names[i]: float(ratios[i]) for i in order if is_behind[i]})


def estimated(tally: Tally) -> list[str]:
    """What each of its quantities estimates: the true value that is its target, or else that of its own name."""
    targets = {name: formula.strip() for name, formula in tally.estimand.target.items()}
    return [targets[name] if targets.get(name, "").isidentifier() else name for name in tally.names]


def _measures(tally: Tally, quantity: str) -> bool:
    names = estimated(tally)
    return quantity in names and bool(tally.errors.count[names.index(quantity)] >= (1 - MOST_FAILED) * tally.tried)


def _errors(tally: Tally, quantities: Sequence[str], replications: Ints) -> Floats:
    rows, names = np.isin(tally.sample_replications, replications), estimated(tally)
    return (tally.sample - tally.sample_truths)[rows][:, [names.index(name) for name in quantities]]
