"""ARFIMA against dense Gaussian algebra, R's fracdiff, and the definitions of its spectral estimators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, special, stats

from tests.families import reference
from tests.support import simulate, within_error
from tsident import Arfima, Arima, estimate
from tsident.families.polynomials import from_partials

CASES = [
    (0.3, [], []),
    (-0.4, [], [0.5]),
    (0.45, [0.7], []),
    (0.2, [1.2, -0.36], [-0.3]),  # A repeated AR root.
    (-0.2, [0.5, -0.6], [0.4, 0.3]),
]
partials = st.lists(st.floats(-0.85, 0.85), max_size=2).map(lambda p: from_partials(np.array(p)).tolist())


def absolute_returns():
    return np.abs(reference.sp500_returns())


def spectrum(frequencies, d, ar, ma):
    _, response = signal.freqz(np.r_[1, ma], np.r_[1, -np.array(ar)], frequencies)
    return np.abs(response) ** 2 * (2 * np.sin(frequencies / 2)) ** (-2 * d)


@given(st.floats(-0.499, 0.499), partials, partials, st.booleans(), st.integers(9, 60))
def test_likelihood_matches_a_dense_cholesky_factor(d, ar, ma, with_mean, n):
    ma, y = [-c for c in ma], 3 * np.random.default_rng(n).normal(size=n)
    ours = reference.loglik(Arfima((len(ar), len(ma)), with_mean), y, [d, *ar, *ma, *[0.5] * with_mean, 2.0])
    dense = reference.gaussian_loglik(y - 0.5 * with_mean, 2 * reference.arfima_covariance(d, ar, ma, n))
    assert ours == pytest.approx(dense, rel=1e-7)


@pytest.mark.parametrize(("d", "ar", "ma"), [(0.49, [], []), (0.3, [0.99], [0.5]), (-0.45, [-0.99], [-1.0])])
def test_likelihood_holds_on_long_series_near_the_edges(d, ar, ma):
    model, values = Arfima((len(ar), len(ma))), [d, *ar, *ma, 1.0]
    (y,) = simulate(model, values, 700, 1)
    dense = reference.gaussian_loglik(y, reference.arfima_covariance(d, ar, ma, 700, terms=5000))
    assert reference.loglik(model, y, values) == pytest.approx(dense, abs=1e-4)


def test_without_d_it_is_the_arma_model():
    y, values = reference.nile(), [0.8, -0.4, 900.0, 2e4]
    arma = reference.loglik(Arima((1, 0, 1), fit_mean=True), y, values)
    assert reference.loglik(Arfima((1, 1), True), y, [0.0, *values]) == pytest.approx(arma)


@pytest.mark.parametrize(("d", "ar", "ma"), CASES)
def test_predictions_are_the_conditional_normal_ones(d, ar, ma):
    y, covariance = np.random.default_rng(1).normal(size=30), 2 * reference.arfima_covariance(d, ar, ma, 36)
    (mean,), (variance,) = Arfima((len(ar), len(ma)), True).predict(y + 7, np.array([[d, *ar, *ma, 7, 2]]), 6)
    assert np.array([mean[30:] - 7, variance[30:]]) == pytest.approx(np.array(reference.conditional(y, covariance)))
    one_step = stats.norm.logpdf(y + 7, mean[:30], np.sqrt(variance[:30])).sum()
    assert one_step == pytest.approx(reference.gaussian_loglik(y, covariance[:30, :30]))


@pytest.mark.parametrize(("d", "ar", "ma"), CASES)
def test_series_have_the_exact_covariance(d, ar, ma):
    series = simulate(Arfima((len(ar), len(ma)), True), [d, *ar, *ma, 7.0, 2.0], 12, 20_000) - 7
    assert reference.has_covariance(series, 2 * reference.arfima_covariance(d, ar, ma, 12))


def test_heavy_tailed_shocks_keep_the_covariance_and_their_tails():
    series = simulate(Arfima((1, 0)), [0.3, 0.5, 1.0], 10, 2000, student_t=6.0)
    covariance = reference.arfima_covariance(0.3, [0.5], [], 10)
    assert reference.has_covariance(series, covariance)
    errors = np.linalg.solve(np.linalg.cholesky(covariance), series.T)[5:].ravel()
    assert (
        stats.kstest(errors, stats.t(6, scale=np.sqrt(4 / 6)).cdf).pvalue > 1e-3 > stats.kstest(errors, "norm").pvalue
    )


def test_a_zero_start_filters_the_shocks_from_the_first_on():
    lags = np.arange(8)
    psi = signal.lfilter([1, 0.4], [1, -0.5], special.poch(0.3, lags) / special.factorial(lags))
    factor = np.tril(psi[lags[:, None] - lags])
    series = simulate(Arfima((1, 1)), [0.3, 0.5, 0.4, 1.0], 8, 20_000, start="zero")
    assert reference.has_covariance(series, factor @ factor.T)


@pytest.mark.parametrize("d", [-0.3, 0.0, 0.4])
def test_information_about_the_mean_is_that_of_generalised_least_squares(d):
    exact = np.linalg.inv(2 * reference.arfima_covariance(d, [], [], 80)).sum()
    assert Arfima(fit_mean=True).information(np.array([d, 1.0, 2.0]), 80)[1, 1] == pytest.approx(exact)


# fracdiff(y - mean(y), nar = p, nma = q) in fracdiff 1.5.2, with its MA signs turned to those of R's arima.
@pytest.mark.parametrize(
    ("series", "order", "method", "theirs"),
    [
        (reference.nile, (0, 0), "exact_ml", [0.363913]),
        (absolute_returns, (0, 0), "exact_ml", [0.207574]),
        (absolute_returns, (1, 0), "exact_ml", [0.333075, -0.302764]),
        (absolute_returns, (0, 1), "exact_ml", [0.489976, -0.504295]),
        (absolute_returns, (0, 0), "whittle", [0.207574]),
        (absolute_returns, (1, 0), "whittle", [0.333075, -0.302764]),
    ],
)
def test_real_series_agree_with_fracdiff(series, order, method, theirs):
    fit = estimate(Arfima(order, fit_mean=True), series(), method)
    assert fit.estimates.iloc[0, :-2].tolist() == pytest.approx(theirs, abs=0.01)


# The d and sd.as of fracdiff's fdGPH(y).
@pytest.mark.parametrize(
    ("series", "d", "se", "status"),
    [(reference.nile, 0.389624745, 0.2935592, "ok"), (absolute_returns, 0.588642317, 0.0848590629, "boundary")],
)
def test_gph_agrees_with_fracdiff(series, d, se, status):
    fit = estimate(Arfima(fit_mean=True), series(), "gph")
    assert (fit.estimates["d"][0], fit.se["d"][0]) == pytest.approx((d, se))
    assert fit.status[0] == status


def test_gph_uses_as_many_frequencies_as_its_bandwidth_says():
    y = reference.nile()
    frequencies, power = (part[1:26] for part in signal.periodogram(y, 2 * np.pi))  # 100^0.7 is 25.1.
    slope = stats.linregress(-2 * np.log(2 * np.sin(frequencies / 2)), np.log(power)).slope
    assert estimate(Arfima(), y, "gph", bandwidth=0.7).estimates["d"][0] == pytest.approx(slope)


def test_whittle_minimises_its_criterion():
    (y,) = simulate(Arfima((1, 1)), [0.2, -0.5, -0.3, 2.0], 501, 1)
    frequencies, power = 2 * np.pi * np.arange(1, 251) / 501, np.abs(np.fft.rfft(y)[1:]) ** 2 / 501

    def criterion(v):
        expected = v[3] * spectrum(frequencies, v[0], v[1:2], v[2:3])
        return (np.log(expected) + power / expected).sum()

    best = optimize.minimize(criterion, [0.2, -0.5, -0.3, 2.0], method="Nelder-Mead", tol=1e-8)
    assert estimate(Arfima((1, 1)), y, "whittle").estimates.iloc[0].tolist() == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("method", ["whittle", "gph"])
def test_the_sample_mean_has_its_long_memory_error(method):
    y = reference.nile()
    fit = estimate(Arfima(fit_mean=True), y, method)
    d, mean, sigma2 = fit.estimates.iloc[0]
    assert mean == pytest.approx(y.mean())
    assert fit.se["mean"][0] ** 2 == pytest.approx(sigma2 * reference.arfima_covariance(d, [], [], len(y)).mean())


def test_the_global_search_finds_both_sources_of_memory():
    model, count = Arfima((1, 0)), 40
    series = simulate(model, [0.3, 0.3, 1.0], 150, count)
    likelihood = model.likelihood(series)
    grid = np.stack(np.meshgrid(np.linspace(-0.499, 0.499, 21), np.linspace(-0.2, 0.99, 25)), axis=-1).reshape(-1, 1, 2)
    heights = likelihood.concentrated(grid.repeat(count, axis=1), np.arange(count)) + likelihood.offset
    wide, local = estimate(model, series), estimate(model, series, search="local")
    assert (wide.loglik > heights.max(axis=0) - 1e-3).all()
    assert (local.loglik < wide.loglik - 0.1).any()


def test_gph_is_unbiased_for_fractional_noise_and_scatters_as_it_says():
    values, n, count = [0.3, 1.0], 1000, 600
    d = estimate(Arfima(), simulate(Arfima(), values, n, count), "gph")
    assert within_error(d.estimates["d"].mean(), 0.3, d.estimates["d"].sem())
    assert within_error(d.estimates["d"].std() / d.se["d"][0], 1.0, 1 / np.sqrt(2 * count))
