"""The verdict: can this model's parameters be recovered from n observations?

The rule is here and nowhere else in the code; docs/verdicts.md states it for users.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsident.estimators.fits import Status
from tsident.measures.reasons import combination, flat_sentence, listed, trade_off_sentence
from tsident.measures.tally import Tally, ratio
from tsident.measures.theory import Theory

MIN_COVERAGE = 0.90  # Of 95% Wald intervals.
MAX_SCATTER = 1.25  # The estimates' SD over the Cramér-Rao bound.
MAX_SHARE = 0.10  # Of replications with a rival maximum; on the boundary; or without a converged fit.
Z = 2.326  # A limit counts as passed only beyond Monte Carlo doubt: one-sided, at 1%.
FEW = 100  # With fewer replications than this, only gross trouble shows.


@dataclass(frozen=True)
class Verdict:
    """The fields are the columns of `identifiability.csv`."""

    verdict: Literal["identified", "weak", "unidentified"]
    reason: str
    max_correlation: float
    collinearity: float
    multimodal_share: float
    boundary_share: float
    min_coverage: float
    max_sd_ratio: float
    root_gap: float
    weakest_direction: str
    replications: int


def judge(theory: Theory, fits: Tally, normal_noise: bool = True) -> Verdict:
    """`fits` are global maximum-likelihood fits of simulated series; `theory` is at their truth, or its stand-in."""
    names, judged = theory.model.parameters, theory.judged
    coverage = np.where(np.isnan(fits.truth), np.nan, ratio(fits.wald_covered, fits.with_se))
    bound = np.where(np.isinf(theory.sd), np.nan, theory.sd)
    # Heavy tails can widen the scatter at any n. Standard errors that allow for them are then the yardstick.
    scatter = ratio(fits.sd, bound if normal_noise else np.fmax(bound, fits.model_se))
    scatter_error = np.sqrt(ratio(np.fmax(fits.kurtosis, 3.0) - 1, 4 * fits.used))  # Of its logarithm.
    boundary, unfitted = fits.count(Status.boundary), fits.count(Status.failed) + fits.count(Status.not_converged)

    troubles = []
    if low := [j for j in judged if _exceeds((1 - coverage[j]) * fits.with_se[j], fits.with_se[j], 1 - MIN_COVERAGE)]:
        j = min(low, key=lambda j: coverage[j])
        troubles.append(f"95% intervals cover {names[j]} only {coverage[j]:.0%} of the time")
    if wide := [j for j in judged if scatter[j] * math.exp(-Z * scatter_error[j]) > MAX_SCATTER]:
        j = max(wide, key=lambda j: scatter[j])
        troubles.append(f"{names[j]} scatters {scatter[j]:,.1f} times as widely as its bound")
    for count, what in (
        (fits.rivals, "have a second maximum"),
        (boundary, f"peak on the boundary{_zeros(fits)}"),
        (unfitted, "give no converged fit"),
    ):
        if _exceeds(count, fits.tried, MAX_SHARE):
            troubles.append(f"{count / fits.tried:.0%} of series {what}")
    if not fits.used and not troubles:
        troubles.append("no series could be fitted")
    if not theory.exists:
        troubles.append("the model itself lies at the boundary, where no bound holds")

    verdict: Literal["identified", "weak", "unidentified"]
    if theory.singular:
        verdict, sentences = "unidentified", [flat_sentence(theory)]
    elif troubles:
        trouble = listed(troubles)
        verdict, sentences = "weak", [trade_off_sentence(theory), f"At this n, {trouble}."]
    else:
        verdict = "identified"
        sentences = [
            f"The estimates of {listed(theory.model.judged)} behave as theory says.",
            trade_off_sentence(theory),
        ]
        if fits.tried < FEW:
            sentences.append(f"With only {fits.tried} replications, a milder weakness would go unseen.")
    if np.isnan(fits.truth).all():
        sentences.append("The fitted structure cannot hold the truth, so this is judged at its typical estimate.")

    known = np.isfinite(theory.values).all()
    return Verdict(
        verdict,
        " ".join(filter(None, sentences)),
        theory.max_correlation,
        theory.collinearity,
        float(ratio(fits.rivals, fits.tried)),
        float(ratio(boundary, fits.tried)),
        float(np.fmin.reduce(coverage[judged])),
        float(np.fmax.reduce(scatter[judged])),
        theory.model.root_gap(theory.values) if known else math.nan,
        combination(names, theory.weakest_direction) if theory.exists else "",
        fits.tried,
    )


def typical_estimate(fits: Tally) -> np.ndarray | None:
    """The estimate nearest the middle of them all. Unlike their mean, it is sure to be an admissible model."""
    if not fits.used:
        return None
    distances = np.abs(fits.sample - np.median(fits.sample, axis=0)) / np.where(fits.sd > 0, fits.sd, 1.0)
    return fits.sample[np.argmin(distances.sum(axis=1))]


def _zeros(fits: Tally) -> str:
    """Such as " (sigma2_level is 0 in 35%)"; empty unless some estimate is often exactly zero."""
    shares = ratio((fits.sample == 0).sum(axis=0), len(fits.sample))
    often = [j for j in np.argsort(-shares, kind="stable")[:3] if shares[j] >= MAX_SHARE / 2]
    return f" ({', '.join(f'{fits.model.parameters[j]} is 0 in {shares[j]:.0%}' for j in often)})" if often else ""


def _exceeds(count: float, total: float, share: float) -> bool:
    """A score test, with a continuity correction, that count / total is over `share`."""
    return count - 0.5 - total * share > Z * math.sqrt(total * share * (1 - share))
