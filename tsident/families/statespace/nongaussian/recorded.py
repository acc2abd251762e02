"""Predictions of values as they will be recorded, which is the scale that the outcomes are on.

A model's own `predict` is of the values before any rounding or censoring.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.families.statespace.nongaussian.outcomes import special
from tsident.families.statespace.recording import Recorded, Rule
from tsident.inference.model import Model
from tsident.inference.tailored import base_of

FINE = 4  # With more widths than this to an SD, rounding only adds its variance, width^2 / 12 (Sheppard's correction).
REACH = 7  # In SDs. A normal value is never further from its mean.


def recordings(model: Model) -> dict[int, Recorded]:
    """How the model takes its series to be recorded, by their places. Those that are exact are left out."""
    base = base_of(model)
    by_name = dict(getattr(base, "recorded", ()))
    return {j: by_name[name] for j, (name, _) in enumerate(base.observed) if name in by_name} if by_name else {}


def predict_recorded(model: Model, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
    """`model.predict`, for any family: means and variances (B, n + horizon, ...) of the values as recorded."""
    means, variances = model.predict(y, values, horizon)
    shape = means.shape
    means, variances = (part.reshape(*shape[:2], -1) for part in (means, variances))
    for j, recorded in recordings(model).items():
        known = np.isfinite(variances[..., j])
        with np.errstate(all="ignore"):
            mean, variance = recorded_moments(recorded.rule(shape[1]), means[..., j], np.sqrt(variances[..., j]))
        means[known, j], variances[known, j] = mean[known], variance[known]
    return means.reshape(shape), variances.reshape(shape)


def recorded_moments(rule: Rule, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of what the rule records of normal values (..., n)."""
    sd = np.maximum(sd, np.finfo(float).tiny)
    moments = _censored_moments(rule, mean, np.hypot(sd, rule.widths / np.sqrt(12)))
    coarse = sd < FINE * rule.widths
    if not coarse.any():
        return moments
    rounded = _rounded_moments(rule, mean, sd)
    return np.where(coarse, rounded[0], moments[0]), np.where(coarse, rounded[1], moments[1])


def _censored_moments(rule: Rule, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """In closed form, from those of a standard normal value clipped to [low, high]."""
    low, high = (np.clip((limit - mean) / sd, -REACH, REACH) for limit in (rule.below, rule.above))
    under, over = special().ndtr(low), special().ndtr(-high)
    at_low, at_high = (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) for z in (low, high))
    first = low * under + high * over + at_low - at_high
    second = low**2 * under + high**2 * over + (1 - under - over) + low * at_low - high * at_high
    return np.clip(mean + sd * first, rule.below, rule.above), sd**2 * np.maximum(second - first**2, 0.0)


def _rounded_moments(rule: Rule, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Summed over the multiples of the width that lie near the mean."""
    nearest = rule.centres + rule.widths * np.round((mean - rule.centres) / rule.widths)
    centre = np.clip(nearest, rule.below, rule.above)
    first, second = np.zeros_like(mean), np.zeros_like(mean)
    for steps in range(-FINE * REACH, FINE * REACH + 1):
        value = nearest + steps * rule.widths
        lower, upper = ((value + side * rule.widths / 2 - mean) / sd for side in (-1, 1))
        chance = special().ndtr(upper) - special().ndtr(lower)
        change = np.clip(value, rule.below, rule.above) - centre
        first, second = first + chance * change, second + chance * change**2
    return centre + first, np.maximum(second - first**2, 0.0)
