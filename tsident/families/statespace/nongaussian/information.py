"""The Fisher information, which has no closed form: the mean outer product of the scores of simulated series."""

import math
from functools import lru_cache, partial

import numpy as np

from tsident.arrays import Floats, Ints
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
TRIAL_SERIES, TRIAL_SCORED = 25, 8  # Steps are chosen on the first few of these series that have a likelihood.
PARTICLES = 32  # Their noise adds under 1% to a score's variance, or a few percent in long runs of zeros.
LEAST_SCORED = 0.99  # The share of the series that must have a score.
FEWEST_EFFECTIVE = 12  # Of series, by Kish's formula with the squared scores for weights. Normal scores keep a third.
CLEAR_OF_ERROR = 1000.0  # Times the error of a difference quotient.
NO_CURVATURE = 1e-10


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
    count, size = series_count(n, _is_stationary(model)), max(25, TOGETHER // n // 25 * 25)
    unknown = np.full((len(axes), len(axes)), np.nan)

    trial = _scorer(model, values, _simulate(model, values, n, missing, range(TRIAL_SERIES)))
    rows = _telling_rows(trial, values)[:TRIAL_SCORED]
    if not len(rows):
        return unknown
    steps, errors = np.transpose([choose_step(partial(_logliks, trial, rows, 0), values, axis) for axis in axes])
    if np.isnan(steps).any():
        return unknown

    pieces, moves = [], steps[:, None] * axes
    for first in range(0, count, size):
        series = _simulate(model, values, n, missing, range(first, min(first + size, count)))
        logliks = partial(_logliks, _scorer(model, values, series), np.arange(len(series)), first)
        pieces.append((logliks(values + moves) - logliks(values - moves)) / (2 * steps[:, None]))
    scores = np.hstack(pieces)
    scores = scores[:, np.isfinite(scores).all(axis=0)]
    if scores.shape[1] < LEAST_SCORED * count or _rests_on_few(scores, errors):
        return unknown
    return scores @ scores.T / scores.shape[1]


def _logliks(scorer: Scorer, rows: Ints, first_seed: int, points: Floats) -> Floats:
    """(P, rows), at points (P, k). On the edge of a half-line, such as a variance of 0, there is no slope: NaN."""
    model, seeds = scorer.model, first_seed + np.arange(len(scorer.values))
    with np.errstate(all="ignore"):
        scores = scorer.at(
            np.repeat(points, len(rows), axis=0), np.tile(rows, len(points)), "SAMPLED", PARTICLES, seeds
        )
    half_lines = np.array([limit.is_half_line for limit in model.limits])
    inside = (model.box(points)[:, half_lines] > 0).all(axis=1)
    return np.where(np.reshape(inside, (-1, 1)), scores.loglik.reshape(len(points), len(rows)), np.nan)


def _telling_rows(scorer: Scorer, values: Floats) -> Ints:
    """The series that have a likelihood, and some value to give it."""
    rows = np.flatnonzero(~np.isnan(scorer.values).all(axis=(1, 2)))
    return rows[np.isfinite(_logliks(scorer, rows, 0, values[None])[0])]


def _rests_on_few(scores: Floats, errors: Floats) -> bool:
    """Whether a few series hold nearly all the information along an axis. Scores that are only error do not count."""
    sizes = np.sqrt(np.mean(scores**2, axis=1))
    clear = sizes > CLEAR_OF_ERROR * errors
    standardised = scores[clear] / sizes[clear, None]
    effective_counts = scores.shape[1] / np.mean(standardised**4, axis=1)
    return bool((effective_counts < FEWEST_EFFECTIVE).any())


def _scorer(model: NonGaussianStructure, values: Floats, series: Floats) -> Scorer:
    """Of the series, less the counts that a diffuse start makes certain.

    A start that is free to go to minus infinity explains a series of zeros whatever the parameters are. Such values
    have no mode and no finite likelihood, and their score is 0, as if they were missing. Newton's method shows which
    they are: it fails, having driven the curvature of their densities to nothing.
    """
    scorer, rows = Scorer(model, series), np.arange(len(series))
    counts = np.array([isinstance(outcome, Poisson) for outcome in model.outcomes])
    if not (model.diffuse and counts.any()):
        return scorer
    at_mode = scorer.at(np.tile(values, (len(rows), 1)), rows, "LAPLACE", with_sites=True)
    certain = np.isnan(at_mode.loglik)[:, None, None] & counts & (at_mode.sites[2] < NO_CURVATURE)
    return Scorer(model, np.where(certain, np.nan, series)) if certain.any() else scorer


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
