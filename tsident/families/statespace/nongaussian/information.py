"""The Fisher information, which has no closed form: the mean outer product of the scores of simulated series."""

import math
from functools import lru_cache, partial

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.families.statespace import paths
from tsident.families.statespace.checks import radius, transition_of
from tsident.families.statespace.nongaussian.checks import MAX_VALUES
from tsident.families.statespace.nongaussian.outcomes import Poisson
from tsident.families.statespace.nongaussian.scoring import Scorer
from tsident.families.statespace.nongaussian.steps import choose_step
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.numerics.streams import Draws

MOST_SERIES, USUAL_SERIES, FEWEST_SERIES = 2000, 600, 100
VALUES = 400_000  # What short series hold in all, when that makes them more than the usual number.
MOST_VALUES = 1_200_000  # What long ones hold, when that makes them fewer.
LONG_ENOUGH = 1000  # From this length, a stationary model's information is taken to be proportional to n,
MEMORIES = 50  # unless its states are so persistent that it needs this many times 1 / (1 - their largest root).
TOGETHER = 100_000  # Values scored at once.
TRIAL_SERIES = 8  # On which the steps are chosen: those with most rounding error.
MOST_ROUNDING = 2e-3  # In a log-likelihood. No step that is short enough could rise clear of more.
PARTICLES = 32  # Their noise adds under 1% to a score's variance, or a few percent in long runs of zeros.
LEAST_SCORED = 0.99  # The share of the series that must have a score.
MOST_GROWTH = 8  # Times the series, where their scores have heavy tails.
FEWEST_EFFECTIVE = 25  # With fewer, a bound's error would be over 14%.
CLEAR_OF_ERROR = 100.0  # Times the error of a difference quotient.
MOST_FROM_GUIDE = 0.015  # Of the scores' mean square. Past it, a bound can be 10% or more from the true one.
NO_CURVATURE = 1e-10  # Of a log density at its mode, where the value is as good as certain.


def series_count(n: int, stationary: bool = False) -> int:
    affordable = USUAL_SERIES if stationary else np.clip(MOST_VALUES // max(n, 1), FEWEST_SERIES, USUAL_SERIES)
    return int(np.clip(VALUES // max(n, 1), affordable, MOST_SERIES))


def relative_error(n: int, model: NonGaussianStructure | None = None) -> float:
    """That of a bound on an SD, as of any SD of so many roughly normal values. Without `model`, the most for any."""
    stationary = n > MAX_VALUES or (model is not None and _is_stationary(model))
    return (2 * series_count(n, stationary)) ** -0.5


def simulated_information(
    model: NonGaussianStructure, values: Floats, n: int, missing: float, axes: Floats | None = None
) -> Floats:
    """The information (k, k) in n times, or NaN if it cannot be computed.

    Args:
        model: The model that is simulated and scored.
        values: Its true values (k,).
        n: The number of times. Unless the model is stationary, the series may hold at most `MAX_VALUES` values.
        missing: The chance that a value is missing.
        axes: Columns (k, f) of any lengths. The result is then axes' I axes, (f, f), from slopes along the columns.
    """
    axes = np.eye(len(values)) if axes is None else axes
    listed = [each.known for each in model.inputs] + ([len(model.times)] if isinstance(model.times, tuple) else [])
    length = min(n, _long_enough(model, values)) if _is_stationary(model) else n
    if n > min(listed, default=n) or length * len(model.observed) > MAX_VALUES:
        return np.full((axes.shape[1], axes.shape[1]), np.nan)
    columns = tuple(map(tuple, axes.T.tolist()))
    with np.errstate(all="ignore"):
        return _information(model, tuple(values.tolist()), length, missing, columns) * (n / length)


def _is_stationary(model: NonGaussianStructure) -> bool:
    """Whether every stretch of time is like every other. Random gaps between the times do not prevent that."""
    by_design = model.inputs or isinstance(model.times, tuple) or "t" in model.written.equations.timed
    return not (by_design or model.diffuse or model.initial)


def _long_enough(model: NonGaussianStructure, values: Floats) -> int:
    """The length at which the start's share of the information is at most 4%."""
    root = radius(transition_of(model, values[None], model.clock(LONG_ENOUGH)))[0]
    return max(LONG_ENOUGH, math.ceil(MEMORIES / max(1 - root, 1e-12)))


@lru_cache(maxsize=64)
def _information(
    model: NonGaussianStructure,
    point: tuple[float, ...],
    n: int,
    missing: float,
    columns: tuple[tuple[float, ...], ...],
) -> Floats:
    values, axes = np.array(point), np.array(columns).reshape(len(columns), len(point))
    count = series_count(n, _is_stationary(model))
    scores, effective = _scores(model, values, n, missing, axes, count)

    # Scores with heavy tails, as of rare events, need more series for the same error.
    more = min(MOST_GROWTH * count, MOST_VALUES // n)
    if 0 < effective < count / 2 and more > count:
        scores, effective = _scores(model, values, n, missing, axes, more)
    if effective < max(FEWEST_EFFECTIVE, count / 8):
        return np.full((len(axes), len(axes)), np.nan)
    return scores @ scores.T / scores.shape[1]


def _scores(
    model: NonGaussianStructure, values: Floats, n: int, missing: float, axes: Floats, count: int
) -> tuple[Floats, float]:
    """Those of about `count` series along the axes (f, k), and their effective number: 0 if they cannot be found."""
    size, none = max(25, TOGETHER // n // 25 * 25), (np.empty((len(axes), 0)), 0.0)
    batches = [range(first, min(first + size, count)) for first in range(0, count, size)]

    series, rounding = np.empty((count, n, len(model.observed))), np.empty(count)
    for batch in batches:
        simulated = _simulate(model, values, n, missing, batch)
        if np.isinf(simulated).any():
            return none
        series[batch] = _without_certain_counts(model, values, simulated)
        rounding[batch] = _rounding_errors(Scorer(model, series[batch]), values)
    usable = rounding < MOST_ROUNDING
    if usable.mean() < LEAST_SCORED:
        return none

    noisiest_first = np.argsort(np.where(usable, -rounding, np.inf), kind="stable")
    steps, errors = _steps(Scorer(model, series[noisiest_first[: 2 * TRIAL_SERIES]]), values, axes)
    if np.isnan(steps).any():
        return none

    def slopes(scorer: Scorer, first_seed: int) -> Floats:
        logliks, moves = partial(_logliks, scorer, np.arange(len(scorer.values)), first_seed), steps[:, None] * axes
        return (logliks(values + moves) - logliks(values - moves)) / (2 * steps[:, None])

    scores = np.hstack([slopes(Scorer(model, series[batch]), batch.start) for batch in batches])
    usable &= np.isfinite(scores).all(axis=0)
    if usable.mean() < LEAST_SCORED:
        return none

    # Along a flat direction the scores are only error, of which nothing more need be asked.
    sizes = np.sqrt(np.mean(scores[:, usable] ** 2, axis=1, keepdims=True))
    clear = sizes[:, 0] > CLEAR_OF_ERROR * errors

    # In a very long run of zeros the sampler is biased. Its scores then depend on its guide, as true ones would not.
    if _counts(model).any():
        checked = max(FEWEST_SERIES // 2, count // 10)
        changes = (slopes(Scorer(model, series[:checked]).with_slow_guide(), 0) - scores[:, :checked]) / sizes
        if (np.mean(np.nan_to_num(changes[clear]) ** 2, axis=1) > MOST_FROM_GUIDE).any():
            return none

    # The effective number is that of normal scores which would give the information as closely.
    kurtosis = np.mean((scores[:, usable] / sizes)[clear] ** 4, axis=1).max(initial=3.0)
    return scores[:, usable], usable.sum() * 2 / (kurtosis - 1)


def _logliks(scorer: Scorer, rows: Ints, first_seed: int, points: Floats) -> Floats:
    """(P, rows), at points (P, k). On the edge of a half-line, such as a variance of 0, there is no slope: NaN."""
    model, seeds = scorer.model, first_seed + np.arange(len(scorer.values))
    each = np.repeat(points, len(rows), axis=0)
    logliks = scorer.at(each, np.tile(rows, len(points)), "SAMPLED", PARTICLES, seeds).loglik
    half_lines = np.array([limit.is_half_line for limit in model.limits])
    logliks[(model.box(each)[:, half_lines] <= 0).any(axis=1)] = np.nan
    return logliks.reshape(len(points), len(rows))


def _steps(scorer: Scorer, values: Floats, axes: Floats) -> Floats:
    """Their lengths and errors (2, f), as chosen on the first of these series that have a likelihood."""
    rows = np.arange(len(scorer.values))
    rows = rows[np.isfinite(_logliks(scorer, rows, 0, values[None])[0])][:TRIAL_SERIES]
    if not len(rows):
        return np.full((2, len(axes)), np.nan)
    return np.reshape([choose_step(partial(_logliks, scorer, rows, 0), values, axis) for axis in axes], (-1, 2)).T


def _rounding_errors(scorer: Scorer, values: Floats) -> Floats:
    """Of each series' log-likelihood: its second difference over a change in the values' last digits."""
    rows = np.arange(len(scorer.values))
    behind, here, ahead = (
        scorer.at(np.tile(values + change * np.spacing(values), (len(rows), 1)), rows, "LAPLACE").loglik
        for change in (-16, 0, 16)
    )
    return np.abs(ahead - 2 * here + behind)


def _counts(model: NonGaussianStructure) -> Bools:
    """Which of its series are counts, binomial ones included."""
    return np.array([isinstance(outcome, Poisson) for outcome in model.outcomes])


def _without_certain_counts(model: NonGaussianStructure, values: Floats, series: Floats) -> Floats:
    """The series, with a gap for each count that a diffuse start makes certain.

    A start that is free to go to minus infinity explains a series of zeros whatever the parameters are. Such values
    have no mode and no finite likelihood, and their score is 0, as if they were missing. Newton's method shows which
    they are: it fails, having driven the curvature of their densities to nothing.
    """
    counts = _counts(model)
    if not (model.diffuse and counts.any()):
        return series
    rows = np.arange(len(series))
    at_mode = Scorer(model, series).at(np.tile(values, (len(rows), 1)), rows, "LAPLACE", with_sites=True)
    certain = np.isnan(at_mode.loglik)[:, None, None] & counts & (at_mode.sites[2] < NO_CURVATURE)
    return np.where(certain, np.nan, series)


def _simulate(model: NonGaussianStructure, values: Floats, n: int, missing: float, replications: range) -> Floats:
    """(count, n, p). A study's series stop growing at a mean of e^34, which these must not."""
    signals = paths.simulate(model, values, n, Draws(0, replications), "stationary")
    generator, arguments = np.random.default_rng([1, replications.start]), model.arguments(model.clock(n), values)
    series = np.stack(
        [outcome.draw_unlimited(generator, signals[..., j], arguments[j]) for j, outcome in enumerate(model.outcomes)],
        axis=2,
    )
    series[generator.random(series.shape) < missing] = np.nan
    for each in model.inputs:
        series[:, np.isnan(each.path(n))] = np.nan
    return series
