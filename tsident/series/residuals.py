"""Do a fit's residuals look like Gaussian white noise?

Pass the standardised one-step errors, with NaN where the series has a gap. Each check stands alone, so one that is
unavailable does not take the others with it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tsident.arrays import Floats
from tsident.series.correlogram import Correlogram, autocorrelations, correlogram
from tsident.series.screening import ROUNDING, Unavailable, screen, standardise

# Royston's approximation to the Shapiro-Wilk p-value was fitted up to this length.
_SHAPIRO_LIMIT = 5000


@dataclass(frozen=True)
class Check:
    statistic: float
    p_value: float | None = None
    df: int | None = None
    detail: str = ""


@dataclass(frozen=True, eq=False)
class CumulatedPeriodogram:
    frequencies: Floats
    cumulated: Floats  # rises from 0 to 1
    expected: Floats  # under white noise
    band: float  # half-width about `expected`, at 95%
    check: Check


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    # ljung_box, box_pierce, jarque_bera, shapiro_wilk, durbin_watson, sign_changes, cumulated_periodogram
    checks: dict[str, Check | Unavailable]
    correlogram: Correlogram | Unavailable
    cumulated_periodogram: CumulatedPeriodogram | Unavailable
    normal_quantiles: Floats  # the QQ plot's x
    ordered: Floats  # and its y: the residuals, standardised and sorted

    def failed(self, alpha: float = 0.05) -> list[str]:
        tested = {name: check.p_value for name, check in self.checks.items() if isinstance(check, Check)}
        return [name for name, p_value in tested.items() if p_value is not None and p_value < alpha]


def check_residuals(
    residuals: Floats, fitted_terms: int, period: int | None = None, lags: int | None = None
) -> ResidualChecks | Unavailable:
    """`fitted_terms` counts the AR and MA coefficients, seasonal ones included, but not the mean or the variance.

    The portmanteau tests use 10 lags, or two seasonal periods, but at most n / 5 and at least `fitted_terms` + 3.
    """
    from scipy.stats import norm

    if reason := screen(residuals, at_least=4):
        return reason
    present = residuals[~np.isnan(residuals)]
    n = present.size
    if lags is None:
        lags = max(min(max(10, 2 * (period or 0)), n // 5), fitted_terms + 3)
    cumulated = cumulated_periodogram(present)
    ljung_box, box_pierce = portmanteau(residuals, lags, fitted_terms)
    checks = {
        "ljung_box": ljung_box,
        "box_pierce": box_pierce,
        "mcleod_li": portmanteau(residuals**2, lags, 0)[0],
        "jarque_bera": jarque_bera(present),
        "shapiro_wilk": shapiro_wilk(present),
        "durbin_watson": durbin_watson(residuals),
        "sign_changes": sign_changes(present),
        "cumulated_periodogram": cumulated if isinstance(cumulated, Unavailable) else cumulated.check,
    }
    quantiles = norm.ppf((np.arange(n) + 0.5) / n)
    acf = correlogram(residuals, period=period)
    return ResidualChecks(checks, acf, cumulated, quantiles, np.sort(standardise(present)))


def portmanteau(residuals: Floats, lags: int, fitted_terms: int) -> tuple[Check | Unavailable, Check | Unavailable]:
    """Ljung-Box and Box-Pierce. With gaps, each lag is weighted by the pairs behind it."""
    from scipy.stats import chi2

    if reason := screen(residuals, at_least=lags + 2):
        return reason, reason
    acf, pairs = autocorrelations(residuals, lags)
    used = pairs > 0
    df = int(used.sum()) - fitted_terms
    if df < 1:
        reason = Unavailable(f"{used.sum()} lags leave no degrees of freedom after {fitted_terms} fitted terms")
        return reason, reason
    sizes = (pairs + np.arange(1, lags + 1))[used]
    terms = sizes * acf[used] ** 2

    def judged(statistic: float) -> Check:
        return Check(float(statistic), float(chi2.sf(statistic, df)), df, f"{lags} lags")

    return judged(np.sum(terms * (sizes + 2) / pairs[used])), judged(terms.sum())


def jarque_bera(present: Floats) -> Check | Unavailable:
    from scipy import stats

    if reason := screen(present, at_least=8):
        return reason
    scaled = standardise(present)
    statistic, p_value = stats.jarque_bera(scaled)
    shape = f"skewness {stats.skew(scaled):.2f}, excess kurtosis {stats.kurtosis(scaled):.2f}"
    return Check(float(statistic), float(p_value), 2, shape)


def shapiro_wilk(present: Floats) -> Check | Unavailable:
    from scipy.stats import shapiro

    thinned = present[np.linspace(0, present.size - 1, min(present.size, _SHAPIRO_LIMIT)).round().astype(int)]
    if reason := screen(thinned, at_least=4):
        return reason
    statistic, p_value = shapiro(standardise(thinned))
    detail = f"on {thinned.size} evenly spaced residuals" if thinned.size < present.size else ""
    return Check(float(statistic), float(p_value), detail=detail)


def durbin_watson(residuals: Floats) -> Check | Unavailable:
    """Without a p-value: the statistic's tables do not hold once lagged values have been fitted."""
    scaled = residuals / np.nanmax(np.abs(residuals))
    steps = np.diff(scaled)
    if np.isnan(steps).all():
        return Unavailable("no two residuals are adjacent")
    n = np.sum(~np.isnan(scaled))
    return Check(float((n - 1) * np.nanmean(steps**2) / np.nansum(scaled**2)), detail="near 2 for white noise")


def sign_changes(present: Floats) -> Check | Unavailable:
    """The number of changes of sign, against its distribution given how many are positive: the runs test."""
    from scipy.stats import norm

    positive = present[present != 0] > 0
    n, mixed_pairs = positive.size, 2.0 * positive.sum() * (~positive).sum()
    if n < 10:
        return Unavailable(f"it needs 10 residuals other than zero and has {n}")
    if mixed_pairs == 0:
        return Unavailable("the residuals all have one sign")
    changes, expected = int(np.sum(positive[1:] != positive[:-1])), mixed_pairs / n
    z = (changes - expected) / np.sqrt(expected * (expected - 1) / (n - 1))
    return Check(changes, float(2 * norm.sf(abs(z))), detail=f"{expected:.1f} expected")


def cumulated_periodogram(present: Floats) -> CumulatedPeriodogram | Unavailable:
    """Bartlett's test: under white noise, the partial sums of m ordinates are m − 1 ordered uniform variables."""
    from scipy.stats import kstest

    if reason := screen(present, at_least=8):
        return reason
    n, m = present.size, (present.size - 1) // 2
    power = np.abs(np.fft.rfft(standardise(present))[1 : m + 1]) ** 2
    if power.sum() < ROUNDING * n**2:
        return Unavailable("the residuals only alternate")
    cumulated, steps = np.cumsum(power) / power.sum(), np.arange(1, m + 1)
    test = kstest(cumulated[:-1], "uniform")
    band = _kolmogorov_limit(m - 1)
    return CumulatedPeriodogram(steps / n, cumulated, steps / m, band, Check(float(test.statistic), float(test.pvalue)))


@cache
def _kolmogorov_limit(count: int) -> float:
    from scipy.stats import kstwo

    return float(kstwo.ppf(0.95, count))


def r_squared(values: Floats, errors: Floats) -> float | Unavailable:
    """The share of the variance of `values` that one-step prediction removes.

    `errors` are in the same units, and line up with the end of `values`. On a trending series almost any model scores
    near 1, so pass the differenced series to learn what the ARMA terms add.
    """
    values = values[values.size - errors.size :]
    both = ~np.isnan(values + errors)
    if reason := screen(values[both], at_least=3):
        return reason
    centred = values[both] - values[both].mean()
    size = np.abs(centred).max()
    return float(1 - np.sum((errors[both] / size) ** 2) / np.sum((centred / size) ** 2))
