"""Does the series need differencing? Three tests, read out in words.

Dickey-Fuller and Phillips-Perron suppose a unit root and look for evidence against it. KPSS supposes stationarity.
So they can agree, contradict one another, or all stay silent, and the conclusion says which. The lags are those of
R's `tseries`; the statistics and p-values come from `arch`.
"""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tsident.arrays import Floats
from tsident.series.screening import ROUNDING, Unavailable, screen, standardise

Verdict = Literal["stationary", "unit_root", "conflicting", "undecided"]
# R's rule reaches this at 8,000 values. Going no further keeps the regression's cost linear in the length.
_MOST_LAGS = 20


@dataclass(frozen=True)
class UnitRootTest:
    name: str
    statistic: float
    p_value: float
    lags: int
    rejects: bool  # its own null hypothesis
    reading: str


@dataclass(frozen=True)
class Stationarity:
    adf: UnitRootTest
    phillips_perron: UnitRootTest
    kpss: UnitRootTest
    trend: bool  # stationary about a straight line, not about a constant
    verdict: Verdict
    conclusion: str

    @property
    def tests(self) -> tuple[UnitRootTest, ...]:
        return self.adf, self.phillips_perron, self.kpss


def stationarity(values: Floats, trend: bool = True, alpha: float = 0.05) -> Stationarity | Unavailable:
    """All three tests, about a straight line (R's default for the first two) or, for differences, about a constant."""
    if reason := screen(values, at_least=15):
        return reason
    # Closing up the gaps keeps a random walk a random walk. Interpolating would invent autocorrelation.
    present = values[~np.isnan(values)]
    slopes = np.diff(present) / np.diff(np.flatnonzero(~np.isnan(values)))
    if np.ptp(slopes) <= 10 * ROUNDING * np.abs(present).max():
        return Unavailable("the series is an exact straight line")
    results = _run_tests(standardise(present), "ct" if trend else "c")
    if isinstance(results, Unavailable):
        return results

    about = "about a straight line" if trend else "about a constant"
    tests = []
    for name, (statistic, p_value, lags) in results.items():
        rejects = p_value < alpha
        null = f"stationarity {about}" if name == "KPSS" else "a unit root"
        shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
        reading = f"{name} {'rejects' if rejects else 'does not reject'} {null} ({shown})."
        tests.append(UnitRootTest(name, statistic, p_value, lags, rejects, reading))
    adf, phillips_perron, kpss = tests
    verdict, conclusion = _conclude(adf.rejects + phillips_perron.rejects, kpss.rejects, about)
    if present.size < values.size:
        conclusion += " Gaps were closed up for these tests."
    return Stationarity(adf, phillips_perron, kpss, trend, verdict, conclusion)


def _run_tests(series: Floats, terms: Literal["c", "ct"]) -> dict[str, tuple[float, float, int]] | Unavailable:
    from arch.unitroot import ADF, KPSS, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException

    exact = Unavailable("the series follows an exact recursion, with no noise")
    adf = ADF(series, lags=min(int(np.cbrt(series.size - 1) + 1e-9), _MOST_LAGS), trend=terms)
    tests = {
        "Augmented Dickey-Fuller": adf,
        "Phillips-Perron": PhillipsPerron(series, lags=int(4 * ((series.size - 1) / 100) ** 0.25), trend=terms),
        "KPSS": KPSS(series, lags=int(4 * (series.size / 100) ** 0.25), trend=terms),
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            results = {name: (float(test.stat), float(test.pvalue), int(test.lags)) for name, test in tests.items()}
            regression = adf.regression
            if regression.ssr < 1e-20 * series.size or regression.model.rank < regression.model.exog.shape[1]:
                return exact
    except (InfeasibleTestException, np.linalg.LinAlgError):
        return exact
    return results if np.isfinite(list(results.values())).all() else exact


def _conclude(against_unit_root: int, against_stationarity: bool, about: str) -> tuple[Verdict, str]:
    if against_stationarity and not against_unit_root:
        return "unit_root", "The tests agree on a unit root: difference the series."
    if against_stationarity:
        return "conflicting", (
            "The tests conflict: both a unit root and stationarity are rejected. A break, a curved trend, long memory "
            "or an MA root near 1 can do this. Fit the series both with and without a difference."
        )
    if against_unit_root == 2:
        return "stationary", f"The tests agree that the series is stationary {about}."
    if against_unit_root:
        return "stationary", f"The series is probably stationary {about}, though only one test rejects a unit root."
    return "undecided", "No test rejects: the series is too short or too persistent to tell which it is."
