"""Every statistic gives a result or a reason, without a warning, and the same result in any units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsident.series.baselines import exponential_smoothing, holt_winters
from tsident.series.correlogram import correlogram
from tsident.series.decomposition import decompose
from tsident.series.extended_acf import extended_acf
from tsident.series.periodogram import periodogram
from tsident.series.residuals import Check, check_residuals
from tsident.series.screening import Unavailable
from tsident.series.unit_roots import stationarity

pytestmark = pytest.mark.filterwarnings("error")

# name: (the statistic, its numbers, the power of the data's units that they carry)
STATISTICS = {
    "correlogram": (correlogram, lambda r: r.acf[:1], 0),
    "extended acf": (extended_acf, lambda r: r.values, 0),
    "periodogram": (periodogram, lambda r: r.smoothed, 2),
    "decomposition": (lambda y: decompose(y, 12), lambda r: r.figure, 1),
    "unit roots": (stationarity, lambda r: [test.statistic for test in r.tests], 0),
    "residuals": (
        lambda y: check_residuals(y, 2),
        lambda r: [check.statistic for check in r.checks.values() if isinstance(check, Check)],
        0,
    ),
    "smoothing": (lambda y: exponential_smoothing(y, 3), lambda r: r, 1),
    "holt-winters": (lambda y: holt_winters(y, 3, 12), lambda r: r, 1),
}
each_statistic = pytest.mark.parametrize(("compute", "numbers", "power"), STATISTICS.values(), ids=STATISTICS)
T = np.arange(60.0)
NOISE = np.random.default_rng(0).normal(size=60)


@each_statistic
def test_nothing_to_work_on_gives_a_reason(compute, numbers, power):
    for values in (T[:0], T[:3], T * np.nan, np.full(60, 0.1), np.append(T, np.inf)):
        assert str(compute(values)).startswith("not available, because")


@each_statistic
def test_awkward_series_give_finite_numbers_or_a_reason(compute, numbers, power):
    gappy = np.where(T % 3 == 1, np.nan, NOISE)
    for values in (0.1 * T + 3, (-1) ** T, np.sin(T), 1.0 * (T == 30), 1.0 * (T == 59), gappy, NOISE[:5], NOISE[:24]):
        result = compute(values)
        assert isinstance(result, Unavailable) or np.isfinite(numbers(result)).all()


@each_statistic
@pytest.mark.parametrize("unit", [1e-6, 1e10])
def test_units_do_not_matter(compute, numbers, power, unit, airline):
    airline[50] = np.nan
    assert_allclose(np.divide(numbers(compute(airline * unit)), unit**power), numbers(compute(airline)), rtol=1e-4)
