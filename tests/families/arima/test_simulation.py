import numpy as np
import pytest
from scipy import linalg, stats

from tests.references import autocovariances
from tests.support import simulate, within_error
from tsident import Arima
from tsident.families.process import Process


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.2, 0.3], [0.2]), ([0.99], []), ([], [0.5, -0.3]), ([1.5, -0.7], [0.4, 0.3])]
)
def test_a_stationary_start_has_the_exact_covariance_from_the_first_value(ar, ma):
    count = 20_000
    y = simulate(Arima((len(ar), 0, len(ma))), [*ar, *ma, 2.0], 6, count)
    exact = 2.0 * linalg.toeplitz(autocovariances(ar, ma, 6))
    assert within_error(y.T @ y / count, exact, np.sqrt((exact**2 + exact[0, 0] ** 2) / count))


def test_a_zero_start_has_no_past():
    y = simulate(Arima((1, 0, 1)), [0.9, 0.5, 1.0], 3, 20_000, start="zero")
    variances = np.cumsum(np.array([1, 1.4, 1.26]) ** 2)
    assert within_error(y.var(axis=0), variances, variances * np.sqrt(2 / 20_000))


def test_student_noise_has_the_declared_variance_and_shape():
    y = simulate(Arima(), [4.0], 100, 200, student_t=5.0).ravel()
    assert stats.kstest(y, stats.t(5, scale=2 * np.sqrt(3 / 5)).cdf).pvalue > 0.001
    assert stats.kstest(y, stats.norm(scale=2).cdf).pvalue < 1e-6


def test_mean_differencing_and_missing_share():
    y = simulate(Arima((0, 1, 0), fit_mean=True), [3.0, 1.0], 500, 100, missing=0.2)
    assert within_error(np.isnan(y).mean(), 0.2, np.sqrt(0.16 / y.size))
    steps = np.diff(y)
    assert within_error(np.nanmean(steps), 3.0, np.isfinite(steps).sum() ** -0.5)


def test_a_series_depends_on_its_own_number_alone():
    process = Process(Arima((1, 0, 1)), (0.5, 0.2, 1.0), student_t=6.0, missing=0.1)
    whole = process.series(3, 50, range(80))
    for part in (range(1), range(24, 27), range(61, 80)):
        np.testing.assert_array_equal(process.series(3, 50, part), whole[part.start : part.stop])
    assert len(np.unique(np.nansum(np.vstack([whole, process.series(4, 50, range(80))]), axis=1))) == 160
