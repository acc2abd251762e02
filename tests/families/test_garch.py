"""GARCH against a plain loop, the arch package, R's fGarch, and the moments of the process."""

import numpy as np
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.families import reference
from tests.support import simulate, within_error
from tsident import Garch, estimate

# garchFit(~garch(1, 1), y, cond.dist = "QMLE") and its predict(), in fGarch 4022.89, on the S&P 500 returns.
FGARCH = {
    "estimates": [0.0177471185, 0.1020060527, 0.8851967870, 0.0523991230],
    "se": [0.00462290172, 0.01293316026, 0.01358593131, 0.01151309767],
    "loglik": -6941.73044,
    "forecast_sd": [1.88223086, 1.87488731, 1.86760942, 1.86039673, 1.85324882],
}

weights = st.floats(0.0, 0.16)


@given(st.lists(weights, min_size=1, max_size=3), st.lists(weights, max_size=3), st.booleans(), st.integers(8, 70))
def test_likelihood_and_variances_match_a_plain_loop(alpha, beta, with_mean, n):
    model, y = Garch((len(alpha), len(beta)), with_mean), np.random.default_rng(n).standard_t(4, n) * 3
    values, errors = np.array([0.7, *alpha, *beta, *[0.4] * with_mean]), y - 0.4 * with_mean
    h = reference.garch_variances(errors, 0.7, alpha, beta)
    assert reference.loglik(model, y, values) == pytest.approx(stats.norm.logpdf(errors, 0, np.sqrt(h)).sum(), 1e-10)
    assert model.predict(y, values[None], 0)[1][0] == pytest.approx(h)


def test_real_returns_agree_with_fgarch():
    model, y = Garch(fit_mean=True), reference.sp500_returns()
    fit = estimate(model, y)
    assert fit.estimates.iloc[0].tolist() == pytest.approx(FGARCH["estimates"], abs=5e-6)
    assert fit.loglik[0] == pytest.approx(FGARCH["loglik"], abs=1e-4)
    assert fit.se.iloc[0].tolist() == pytest.approx(FGARCH["se"], rel=0.04)  # fGarch's differences are coarse.
    variance = model.predict(y, fit.estimates.to_numpy(), 5)[1][0, -5:]
    assert np.sqrt(variance) == pytest.approx(FGARCH["forecast_sd"], rel=1e-4)


@pytest.mark.parametrize("order", [(1, 1), (2, 1), (2, 2), (3, 0)])
def test_real_returns_agree_with_arch_given_the_same_start(order):
    model, y = Garch(order, fit_mean=True), reference.sp500_returns()
    fit = estimate(model, y)
    before = np.mean((y - fit.estimates["mean"][0]) ** 2)
    theirs = arch_model(y, p=order[0], q=order[1]).fit(disp="off", backcast=before, tol=1e-10)
    assert fit.loglik[0] == pytest.approx(theirs.loglikelihood, abs=1e-3)
    assert fit.estimates.iloc[0].tolist() == pytest.approx(np.roll(theirs.params, -1), abs=5e-4)
    assert fit.se.iloc[0].tolist() == pytest.approx(np.roll(theirs.std_err, -1), rel=0.01)
    variance = model.predict(y, np.roll(theirs.params, -1)[None], 10)[1][0, -10:]
    assert variance == pytest.approx(theirs.forecast(horizon=10).variance.iloc[-1].to_numpy())


def test_archs_own_start_moves_the_estimates_by_a_small_part_of_their_error():
    y = reference.sp500_returns()
    fit, theirs = estimate(Garch(fit_mean=True), y), arch_model(y).fit(disp="off")
    assert within_error(fit.estimates.iloc[0], np.roll(theirs.params, -1), fit.se.iloc[0], z=0.05)


@pytest.mark.parametrize(("student_t", "kurtosis"), [(None, 3.0), (12.0, 3.75)])
def test_series_have_the_stationary_moments_from_their_first_value(student_t, kurtosis):
    omega, alpha, beta = 0.2, 0.1, 0.7
    y = simulate(Garch(fit_mean=True), (omega, alpha, beta, 5.0), 2, 60_000, student_t=student_t) - 5.0
    variance = omega / (1 - alpha - beta)
    h_squared = (
        omega**2 * (1 + alpha + beta) / (1 - alpha - beta) / (1 - beta**2 - 2 * alpha * beta - kurtosis * alpha**2)
    )
    for sample, expected in [
        (y[:, 0] * y[:, 1], 0.0),
        (y[:, 0] ** 2, variance),
        (y[:, 0] ** 4, kurtosis * h_squared),
        ((y[:, 0] * y[:, 1]) ** 2, omega * variance + (alpha * kurtosis + beta) * h_squared),
    ]:
        assert within_error(sample.mean(), expected, stats.sem(sample))


def test_a_zero_start_begins_with_the_variance_omega():
    squares = simulate(Garch(), (0.2, 0.1, 0.7), 2, 20_000, start="zero") ** 2
    assert within_error(squares.mean(axis=0), [0.2, 0.2 + 0.8 * 0.2], stats.sem(squares))


def test_information_is_the_variance_of_the_score():
    model, values, n = Garch(fit_mean=True), np.array([0.3, 0.2, 0.6, 1.0]), 2000
    series, rows = simulate(model, values, n, 2000), np.arange(2000)
    likelihood, moves = model.likelihood(series), 1e-6 * np.eye(4)[:, None]
    up, down = (
        likelihood.loglik(model.box((values + m - likelihood.shift) / likelihood.scale), rows) for m in (moves, -moves)
    )
    scores = (up - down) / 2e-6
    products = scores[:, None] * scores
    assert within_error(products.mean(axis=2), model.information(values, n), stats.sem(products, axis=2))


def test_sandwich_errors_keep_their_coverage_under_heavy_tails():
    model, values, n, count = Garch(), np.array([0.2, 0.2, 0.6]), 10_000, 400
    fits = estimate(model, simulate(model, values, n, count, student_t=8.0), search="local")
    covered = ((fits.lower <= values) & (values <= fits.upper)).mean()
    assert within_error(covered, 0.95, np.sqrt(0.95 * 0.05 / count))
    normal_theory = np.sqrt(np.diag(np.linalg.inv(model.information(values, n))))
    assert (fits.se.mean() - 4 * fits.se.sem() > 1.1 * normal_theory).all()


def test_the_global_search_is_never_below_arch_when_alpha_is_weak():
    series = simulate(Garch(), (0.25, 0.02, 0.73), 500, 25)
    theirs = [arch_model(y, mean="Zero").fit(disp="off", backcast=np.mean(y**2)).loglikelihood for y in series]
    gain = estimate(Garch(), series).loglik - theirs
    assert gain.min() > -0.01
    assert gain.max() > 0.1


def test_every_fit_is_a_process_that_can_be_simulated():
    noise = np.random.default_rng(0).normal(size=(40, 300))
    series = np.vstack([noise * np.exp(np.arange(300) / 20), noise * np.exp(-np.arange(300) / 40), noise])
    fits = estimate(Garch(), series)
    assert set(fits.status) == {"ok", "boundary"}
    for values in fits.estimates.to_numpy():
        Garch().check(values)


def test_without_alphas_the_truth_is_a_constant_variance_in_any_order():
    assert Garch((1, 0)).embed(Garch(), np.array([0.1, 0.0, 0.75])) == pytest.approx([0.4, 0.0])
    assert Garch((1, 0)).embed(Garch(), np.array([0.1, 0.1, 0.75])) is None
