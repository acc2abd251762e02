"""The Fisher information, which has no closed form: the mean outer product of the scores of simulated series."""

from functools import lru_cache
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.families.process import Process
from tsident.families.statespace.nongaussian.scoring import Scorer
from tsident.families.statespace.scales import find_scales

MOST_SERIES, FEWEST_SERIES = 2000, 600
VALUES = 400_000  # What the series hold in all, as far as those two allow.
LONGEST = 1000  # Of a simulated series, unless it has inputs or listed times. A longer one's information is grown.
TOGETHER = 100_000  # Values scored at once.
PARTICLES = 32  # Their noise adds under 1% to a score's variance.
STEP = 1e-5  # In sizes of the parameter.


def series_count(n: int) -> int:
    return int(np.clip(VALUES // max(n, 1), FEWEST_SERIES, MOST_SERIES))


def relative_error(n: int) -> float:
    """That of a bound on an SD, as of any SD of so many roughly normal values."""
    return (2 * series_count(n)) ** -0.5


def simulated_information(model: Any, values: Floats, n: int, missing: float) -> Floats:
    listed = [each.known for each in model.inputs] + ([len(model.times)] if isinstance(model.times, tuple) else [])
    if n > min(listed, default=n):
        return np.full((len(values), len(values)), np.nan)
    point = tuple(values.tolist())
    if listed or n <= LONGEST:
        return _information(model, point, n, missing).copy()

    # Each parameter's information grows by a whole power of n: the first, unless something in the model trends.
    whole, powers = _information(model, point, LONGEST, missing), np.ones(len(values))
    if model.written.diffuse or "t" in model.written.equations.timed:
        powers[:] = np.round(np.log2(np.diag(whole) / np.diag(_information(model, point, LONGEST // 2, missing))))
    factors = (n / LONGEST) ** (np.nan_to_num(powers, nan=1.0).clip(0) / 2)
    return whole * np.outer(factors, factors)


@lru_cache(maxsize=64)
def _information(model: Any, point: tuple[float, ...], n: int, missing: float) -> Floats:
    process, values, k = Process(model, point, missing=missing), np.array(point), len(point)
    count, size = series_count(n), max(25, TOGETHER // n // 25 * 25)
    total, used = np.zeros((k, k)), 0
    for first in range(0, count, size):
        replications = range(first, min(first + size, count))
        scorer = Scorer(model, process.series(0, n, replications))
        steps, rows = _steps(scorer, values), np.arange(len(replications))
        points = np.repeat(values + np.concatenate([np.diag(steps), -np.diag(steps)]), len(rows), axis=0)
        heights = scorer.at(points, np.tile(rows, 2 * k), "SAMPLED", PARTICLES, np.array(replications)).loglik
        ahead, behind = heights.reshape(2, k, len(rows))
        scores = (ahead - behind) / (2 * steps[:, None])
        scores = scores[:, np.isfinite(scores).all(axis=0)]
        total, used = total + scores @ scores.T, used + scores.shape[1]
    return total / used if used > 0.99 * count else np.full((k, k), np.nan)


def _steps(scorer: Scorer, values: Floats) -> Floats:
    """On a half-line they go by the distance from the edge. On the edge itself there is then no bound."""
    model = scorer.model
    sizes = find_scales(model.system, model.parameters, scorer.clock).at(np.median(scorer.units, axis=0)[None])[0][0]
    for series, steps in enumerate(model.argument_steps):
        for name in (
            model.system.program.names[steps["mean"]] & set(model.outcome_parameters) if "mean" in steps else ()
        ):
            sizes[model.parameters.index(name)] = np.nanstd(scorer.values[..., series])
    on_half_line = [limit.is_half_line for limit in model.limits]
    return STEP * np.where(on_half_line, np.abs(values - model.anchors), sizes)
