"""The signs of a weak model, each an estimate set against a limit. docs/verdicts.md states them for users.

The estimate alone decides whether a sign shows. Its Monte Carlo error says only whether that could be overturned.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Status
from tsident.measures.moments import ratio
from tsident.measures.reasons import short
from tsident.measures.tally import Z95, Tally
from tsident.measures.theory import Theory

MIN_COVERAGE = 0.90  # Of 95% Wald intervals.
MAX_RMSE_RATIO = 1.25  # The RMSE over the Cramér-Rao bound.
MAX_SHARE = 0.10  # Of series with a rival maximum; on the boundary; without a standard error; or without a fit.
NOTABLE_BIAS = 0.3  # A bias of this share of the RMSE is worth naming.


@dataclass(frozen=True)
class Sign:
    kind: str
    excess: float  # How far the estimate is past its limit, in Monte Carlo errors. Negative on the good side.
    words: str  # Such as "28% of series have a second maximum".
    limit: str

    @property
    def shows(self) -> bool:
        return self.excess > 0

    @property
    def in_doubt(self) -> bool:
        """Whether the limit lies within the estimate's 95% Monte Carlo interval."""
        return abs(self.excess) < Z95


def model_signs(theory: Theory, fits: Tally) -> list[Sign]:
    """The worst of each kind among the judged parameters, then those that belong to a series as a whole."""
    signs = []
    for measure in (_coverage, _error, _without_se):
        each = [sign for j in theory.judged for sign in measure(theory, fits, j)]
        if each:
            signs.append(max(each, key=lambda sign: sign.excess))
    return signs + series_signs(fits)


def series_signs(fits: Tally) -> list[Sign]:
    """Those that need no truth."""
    return [
        _share("rivals", fits.rivals, fits, "have a second maximum"),
        _share("boundary", fits.count(Status.boundary), fits, f"peak on the boundary{_zeros(fits)}"),
        _unfitted(fits),
    ]


def parameter_signs(theory: Theory, fits: Tally, j: int) -> list[Sign]:
    """A second maximum or a boundary counts only against the parameters that it concerns."""
    name = fits.names[j]
    return [
        *_coverage(theory, fits, j),
        *_error(theory, fits, j),
        *_without_se(theory, fits, j),
        _share("rivals", fits.moved_by_rival[j], fits, f"have a second maximum that puts {name} outside its interval"),
        _share("boundary", fits.on_edge[j], fits, f"put {name} on the boundary"),
        _share("undefined", fits.used - fits.values.count[j], fits, f"give an estimate at which {name} is undefined"),
        _unfitted(fits),
    ]


def yardstick(theory: Theory, fits: Tally) -> Floats:
    """What each parameter's error is set against; NaN where there is no bound.

    Heavy tails can widen the scatter at any n. So can random information: the bound is then that of the average
    series, and the error is that of the worst. Standard errors allow for both, and are the fairer measure. They also
    stand in where the study rules out a bound, or it could not be computed.
    """
    if _lacks_bound(theory):
        return fits.model_se
    bound = np.where(np.isinf(theory.sd), np.nan, theory.sd)
    return bound if _bound_applies(theory) else np.where(fits.model_se > bound, fits.model_se, bound)


def _lacks_bound(theory: Theory) -> bool:
    return bool(theory.no_bound) or (theory.identification is not None and not theory.exists and not theory.on_boundary)


def _bound_applies(theory: Theory) -> bool:
    return theory.normal_noise and not theory.model.has_random_information


def _coverage(theory: Theory, fits: Tally, j: int) -> list[Sign]:
    coverage = fits.wald_coverage[j]
    if math.isnan(coverage):
        return []
    excess = _share_excess(1 - coverage, 1 - MIN_COVERAGE, fits.with_se[j])
    only = "only " if excess > 0 else ""
    words = f"95% Wald intervals cover {fits.names[j]} {only}{_percent(coverage, MIN_COVERAGE)} of the time"
    return [Sign("coverage", excess, words, f"{MIN_COVERAGE:.0%}")]


def _error(theory: Theory, fits: Tally, j: int) -> list[Sign]:
    has_truth = fits.errors.count[j] > 0
    times = float(ratio(fits.rmse if has_truth else fits.values.sd, yardstick(theory, fits))[j])
    if not times > 0 or (fits.estimand.drawn and not has_truth):
        return []
    excess = math.log(times / MAX_RMSE_RATIO) / math.hypot(
        fits.rmse_relative_error[j], theory.model.bound_error(theory.n)
    )
    against = "its bound" if _bound_applies(theory) else "what theory and its standard errors allow"
    if _lacks_bound(theory):
        against = "its standard errors"
    measure = "RMSE" if has_truth else "SD"
    factor = "over 100" if times > 100 else f"{times:.{2 if times < 2 else 1}f}"
    words = f"{fits.names[j]}'s {measure} is {factor} times {against}"
    if abs(fits.bias[j]) > NOTABLE_BIAS * fits.rmse[j]:
        words += f" (its bias is {short(fits.bias[j])})"
    return [Sign("rmse", excess, words, f"{MAX_RMSE_RATIO}")]


def _without_se(theory: Theory, fits: Tally, j: int) -> list[Sign]:
    """Coverage rests on the fits that have a standard error, so those that lack one must not go uncounted."""
    return [_share("se", fits.inside_without_se[j], fits, f"give no standard error for {fits.names[j]}")]


def _unfitted(fits: Tally) -> Sign:
    count = fits.count(Status.failed) + fits.count(Status.not_converged)
    return _share("unfitted", count, fits, "give no converged fit")


def _share(kind: str, count: float, fits: Tally, what: str) -> Sign:
    share = count / fits.tried
    excess = _share_excess(share, MAX_SHARE, fits.tried)
    return Sign(kind, excess, f"{_percent(share, MAX_SHARE)} of series {what}", f"{MAX_SHARE:.0%}")


def _share_excess(share: float, limit: float, total: float) -> float:
    """The score statistic. Its error is that at the limit, so a share of 0 in a few series proves nothing."""
    return round(share - limit, 12) / math.sqrt(limit * (1 - limit) / total)


def _percent(share: float, limit: float) -> str:
    """With a decimal where rounding would hide which side of the limit it is on."""
    return f"{share:.1%}" if abs(share - limit) < 0.01 else f"{share:.0%}"


def _zeros(fits: Tally) -> str:
    """Such as " (sigma2_level is 0 in 35%)"; empty unless some estimate is often exactly zero."""
    shares = ratio((fits.sample[:, : len(fits.model.parameters)] == 0).sum(axis=0), len(fits.sample))
    commonest = np.argsort(-shares, kind="stable")[:3]
    often = [f"{fits.names[j]} is 0 in {shares[j]:.0%}" for j in commonest if shares[j] >= MAX_SHARE / 2]
    return f" ({', '.join(often)})" if often else ""
