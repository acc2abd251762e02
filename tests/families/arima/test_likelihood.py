import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import tsident
from tests.references import autocovariances, dense_loglik, precise_loglik
from tests.support import simulate
from tsident import Arima, estimate
from tsident.reading.datasets import load_dataset

partials = st.lists(st.floats(-0.8, 0.8), max_size=3)


def loglik(model, y, values):
    likelihood = model.likelihood(y[None])
    box = model.box((np.array(values, dtype=float) - likelihood.shift) / likelihood.scale)
    return likelihood.loglik(box[None], np.zeros(1, dtype=np.int64))[0, 0] + likelihood.offset[0]


def from_roots(*inverse_roots):
    return np.atleast_1d(np.poly(inverse_roots).real)[1:]


@given(partials, partials, st.integers(9, 60), st.booleans(), st.sampled_from([0.0, 0.25]))
def test_it_equals_a_dense_cholesky_computation(ar, ma, n, with_mean, missing):
    model = Arima((len(ar), 0, len(ma)), fit_mean=with_mean)
    values = model.values(np.array([*ar, *ma, *[3.0] * with_mean, 2.5]))
    y = simulate(model, values, n, 1, missing=missing)[0]
    expected = dense_loglik(y, *model.polynomials(values), 2.5, 3.0 * with_mean)
    assert loglik(model, y, values) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("ar_roots", "ma_roots"),
    [
        ([0.999999], []),
        ([0.9999, 0.5], [0.3]),
        ([0.99, 0.99], [0.9]),
        ([0.999 * np.exp(0.5j), 0.999 * np.exp(-0.5j)], [-0.5]),
        ([], [1.0]),
        ([], [0.9999, -0.9999]),
        ([0.5], [0.999, 0.99, 0.98]),
        ([0.99999], [0.9999]),
        ([-0.9999, 0.4], [-1.0]),
    ],
)
def test_it_keeps_its_digits_near_a_unit_root(ar_roots, ma_roots):
    ar, ma = -from_roots(*ar_roots), from_roots(*ma_roots)
    model, values = Arima((len(ar), 0, len(ma))), [*ar, *ma, 1.0]
    y = simulate(model, values, 120, 1)[0]
    if 1.0 in np.abs(ma_roots):  # Box coordinates end exactly on the circle.
        ma = ma * (1 - 1e-13)
    assert loglik(model, y, [*ar, *ma, 1.0]) == pytest.approx(precise_loglik(y, ar, ma), abs=1e-8)


@pytest.mark.parametrize("n", [109, 110, 111, 112, 113, 222, 223, 1500])
def test_long_series_cross_the_kernels_windows(n):
    model, values = Arima((1, 0, 2), fit_mean=True), [0.7, -0.49, -0.5, 4.0, 0.3]
    y = simulate(model, values, n, 1)[0]
    assert loglik(model, y, values) == pytest.approx(dense_loglik(y, [0.7], [-0.49, -0.5], 0.3, 4.0), abs=1e-8)


def test_a_long_season_widens_the_window():
    model, values = Arima((1, 0, 1), (1, 0, 1, 60), True), np.array([0.5, 0.3, 0.4, -0.7, 4.0, 1.0])
    y = simulate(model, values, 700, 1)[0]
    assert loglik(model, y, values) == pytest.approx(dense_loglik(y, *model.polynomials(values), 1.0, 4.0), abs=1e-8)


@pytest.mark.parametrize("n", [13, 14, 15, 16, 17])
@pytest.mark.parametrize("q", [0, 1])
@pytest.mark.parametrize("trend", [False, True])
def test_a_series_may_be_shorter_than_the_ar_part(n, q, trend):
    model = Arima((3, 0, q), (1, 0, 0, 12), fit_mean=True, trend=trend)
    values = np.array([0.3, 0.2, -0.2, *[0.4] * q, 0.5, *[0.0] * trend, 4.0, 1.0])
    y = simulate(model, values, n, 1)[0]
    assert loglik(model, y, values) == pytest.approx(dense_loglik(y, *model.polynomials(values), 1.0, 4.0), abs=1e-9)


def test_order_thirty():
    model = Arima((30, 0, 30))
    values = model.values(np.append(np.random.default_rng(1).uniform(-0.15, 0.15, 60), 1.0))
    y = simulate(model, values, 150, 1)[0]
    assert loglik(model, y, values) == pytest.approx(precise_loglik(y, values[:30], values[30:60]), abs=1e-8)


def test_seasonal_and_differenced():
    model, values = Arima((1, 1, 1), (1, 1, 1, 4)), [0.5, 0.3, -0.4, -0.6, 2.0]
    y = simulate(model, values, 80, 1)[0] + 100
    w = np.diff(y[4:] - y[:-4])
    ar, ma = -np.polymul([1, -0.5], [1, 0, 0, 0, 0.4])[1:], np.polymul([1, 0.3], [1, 0, 0, 0, -0.6])[1:]
    assert loglik(model, y, values) == pytest.approx(dense_loglik(w, ar, ma, 2.0), abs=1e-8)


def test_gaps_in_a_differenced_series_leave_the_sums_across_them():
    model, values = Arima((1, 1, 1), fit_mean=True), [0.5, 0.3, 0.2, 2.0]
    y = simulate(model, values, 40, 1)[0]
    y[[1, 7, 8, 9, 30]] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    sums = (np.arange(39) >= seen[:-1, None]) & (np.arange(39) < seen[1:, None])
    covariance = 2.0 * sums @ linalg.toeplitz(autocovariances([0.5], [0.3], 39)) @ sums.T
    error = np.diff(y[seen]) - 0.2 * np.diff(seen)
    expected = -0.5 * (np.linalg.slogdet(2 * np.pi * covariance)[1] + error @ np.linalg.solve(covariance, error))
    assert loglik(model, y, values) == pytest.approx(expected, abs=1e-8)


def test_a_season_that_is_never_observed_takes_no_value_to_start():
    model = Arima((0, 0, 0), (0, 1, 1, 12))
    y = simulate(model, [-0.6, 2.0], 96, 1)[0]
    y[5::12] = np.nan
    assert loglik(model, y, [-0.6, 2.0]) == pytest.approx(dense_loglik(y[12:] - y[:-12], [], [*[0] * 11, -0.6], 2.0))


@given(
    st.sampled_from([(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]),
    st.sampled_from([2, 4, 7]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_any_gaps_under_any_differencing_equal_dense_algebra(differences, period, lose_a_season, seed):
    """The values that free starts can explain are left out, and the rest are taken as contrasts with those."""
    d, seasonal_d = differences
    model, n, generator = Arima((1, d, 1), (1, seasonal_d, 1, period)), 60, np.random.default_rng(seed)
    values = np.append(generator.uniform(-0.8, 0.8, 4), 1.0)
    y = simulate(model, values, n, 1, seed, missing=0.15)[0]
    if lose_a_season and period > 2:
        y[1::period] = np.nan
    integrated = model.integrate(np.eye(n)).T
    seen, free = np.flatnonzero(~np.isnan(y)), integrated[:, : len(model.delta)]
    ranks = [np.linalg.matrix_rank(free[seen[: i + 1]]) if free.size else 0 for i in range(len(seen))]
    is_spent = np.diff(ranks, prepend=0) > 0
    spent, counted = seen[is_spent], seen[~is_spent]
    contrasts = np.eye(n)[counted]
    contrasts[:, spent] = -free[counted] @ np.linalg.pinv(free[spent])
    of_differences = contrasts @ integrated
    covariance = of_differences @ linalg.toeplitz(autocovariances(*model.polynomials(values), n)) @ of_differences.T
    error = contrasts @ np.nan_to_num(y)
    expected = -0.5 * (np.linalg.slogdet(2 * np.pi * covariance)[1] + error @ np.linalg.solve(covariance, error))
    assert model.likelihood(y[None]).size[0] == len(counted)
    assert loglik(model, y, values) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("p", "q"), [(4, 0), (2, 2), (5, 2), (3, 4), (5, 5)])
@pytest.mark.parametrize("differences", [0, 1])
def test_no_reported_maximum_is_a_rounding_artefact(p, q, differences):
    y = np.diff(load_dataset("internet").values, differences)
    fit = estimate(Arima((p, 0, q)), y)
    values = fit.estimates.to_numpy()[0]
    assert fit.loglik[0] == pytest.approx(precise_loglik(y, values[:p], values[p:-1], values[-1]), abs=1e-4)


@pytest.mark.parametrize("seasonal", [(0, 0, 0, 0), (0, 1, 0, 4)])
def test_gaps_before_a_differenced_series_change_nothing(seasonal):
    model = tsident.Arima((1, 4 - seasonal[1], 0), seasonal, fit_mean=True)
    y = tsident.simulate(model, {"ar1": 0.5, "mean": 0.3}, 60)[0]
    padded = tsident.estimate(model, np.append(np.full(601, np.nan), y))
    assert padded.loglik == pytest.approx(tsident.estimate(model, y).loglik, abs=1e-4)
