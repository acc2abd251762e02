"""VARMA against dense Gaussian algebra and statsmodels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR, VARMAX

from tests.families import reference
from tests.support import simulate, within_error
from tsident import Varma, estimate
from tsident.estimators.search import maximum_fits
from tsident.families.varma.system import invertible_twin, radius
from tsident.measures.theory import Theory

SHAPES = [(2, 1, 0), (2, 0, 2), (2, 1, 1), (3, 2, 1), (2, 1, 3)]


def random_parts(k, p, q, seed=0, ma_size=0.9):
    """Coefficients whose norms sum to under 1 are stable. The series get very different units."""
    rng = np.random.default_rng(seed)
    ar, ma = (rng.normal(size=(lags, k, k)) for lags in (p, q))
    ar, ma = (size * c / (np.linalg.norm(c, 2, (1, 2)).sum() or 1) for c, size in ((ar, 0.9), (ma, ma_size)))
    root, unit = rng.normal(size=(k, 2 * k)), 3.0 ** np.arange(k)
    ratio = unit[:, None] / unit
    return ar * ratio, ma * ratio, rng.normal(size=k), root @ root.T * np.outer(unit, unit)


@given(st.integers(2, 4), st.integers(0, 3), st.integers(0, 2), st.booleans(), st.integers(3, 60), st.floats(0.1, 3.0))
def test_likelihood_matches_a_dense_cholesky_factor(k, p, q, with_mean, n, ma_size):
    model, (ar, ma, mean, cov) = Varma(k, (p, q), with_mean), random_parts(k, p, q, n, ma_size)
    y = np.random.default_rng(n).normal(size=(n, k)) * np.sqrt(np.diag(cov))
    dense = reference.gaussian_loglik((y - mean * with_mean).ravel(), reference.varma_covariance(ar, ma, cov, n))
    assert reference.loglik(model, y, model.join(ar, ma, mean, cov)) == pytest.approx(dense, rel=1e-8)


def test_the_search_sees_the_true_likelihood_where_the_ma_part_is_not_invertible():
    model, y = Varma(2, (0, 1)), np.random.default_rng(0).normal(size=(40, 2))
    ma = np.array([[[2.0, 0.3], [0.1, 0.5]]])
    likelihood, box, row = model.likelihood(y[None]), np.array([[[*ma.ravel(), 1, 0, 1]]]), np.array([0])
    dense = reference.gaussian_loglik(likelihood.data.ravel(), reference.varma_covariance(ma[:0], ma, np.eye(2), 40))
    assert likelihood.concentrated(box, row) == pytest.approx(dense)
    assert likelihood.loglik(likelihood.complete(box[0], row)[None], row) == pytest.approx(dense)


@pytest.mark.parametrize("ma", [[[0.4, -0.2], [0.1, 0.3]], [[-1.0, 0.3], [0.0, 0.5]]], ids=["inside", "unit root"])
def test_likelihood_holds_on_long_series_near_the_edges(ma):
    model, ar, ma, cov = Varma(2, (1, 1)), np.array([[[0.2, 0.1], [0.0, 0.995]]]), np.array([ma]), np.eye(2) + 0.5
    values = model.join(ar, ma, None, cov)
    (y,) = simulate(model, values, 300, 1)
    dense = reference.gaussian_loglik(y.ravel(), reference.varma_covariance(ar, ma, cov, 300, terms=4000))
    assert reference.loglik(model, y, values) == pytest.approx(dense, abs=1e-5)


def test_a_parameters_name_gives_its_lag_row_and_column():
    model = Varma(2, (2, 0))
    values = [{"ar2_12": 0.9, "cov_11": 1e-12, "cov_22": 1.0}.get(name, 0.0) for name in model.parameters]
    (y,) = simulate(model, values, 20, 1)
    assert y[2:, 0] == pytest.approx(0.9 * y[:-2, 1], abs=1e-5)


@pytest.mark.parametrize(("k", "p", "q"), SHAPES)
def test_predictions_are_the_conditional_normal_ones(k, p, q):
    model, (ar, ma, mean, cov) = Varma(k, (p, q), True), random_parts(k, p, q)
    y = np.random.default_rng(1).normal(size=(12, k))
    (level,), (variance,) = model.predict(y + mean, model.join(ar, ma, mean, cov)[None], 4)
    for known, last in ((5, 6), (12, 16)):
        expected = reference.conditional(y[:known].ravel(), reference.varma_covariance(ar, ma, cov, last))
        assert (level[known:last] - mean).ravel() == pytest.approx(expected[0], abs=1e-9)
        assert variance[known:last].ravel() == pytest.approx(expected[1])


@pytest.mark.parametrize("student_t", [None, 8.0])
@pytest.mark.parametrize(("k", "p", "q"), SHAPES)
def test_series_have_the_exact_covariance(k, p, q, student_t):
    model, (ar, ma, mean, cov) = Varma(k, (p, q), True), random_parts(k, p, q)
    series = simulate(model, model.join(ar, ma, mean, cov), 5, 10_000, student_t=student_t)
    assert reference.has_covariance(series - mean, reference.varma_covariance(ar, ma, cov, 5))


def test_a_zero_start_begins_with_a_shock():
    model, parts = Varma(2, (1, 1)), random_parts(2, 1, 1)
    assert reference.has_covariance(simulate(model, model.join(*parts), 1, 10_000, start="zero"), parts[3])


@pytest.mark.parametrize(("k", "p", "q"), SHAPES[:4])
def test_information_is_what_each_further_observation_adds_to_the_exact_one(k, p, q):
    model, parts = Varma(k, (p, q)), random_parts(k, p, q, ma_size=0.6)

    def covariance(values, n):
        ar, ma, _, cov = model.split(values)
        return reference.varma_covariance(ar, ma, cov, n, terms=120)

    values = model.join(*parts)
    short, long = (reference.gaussian_information(lambda v, n=n: covariance(v, n), values) for n in (25, 26))
    unit = np.outer(*[np.diag(long - short) ** -0.5] * 2)
    added = model.information(values, 1001) - model.information(values, 1000)
    assert added * unit == pytest.approx((long - short) * unit, abs=1e-5)


def test_information_about_the_mean_is_that_of_generalised_least_squares():
    model, (ar, ma, mean, cov) = Varma(2, (1, 1), True), random_parts(2, 1, 1, ma_size=0.6)
    exact = np.linalg.inv(reference.varma_covariance(ar, ma, cov, 60)).reshape(60, 2, 60, 2).sum(axis=(0, 2))
    assert model.information(model.join(ar, ma, mean, cov), 60)[8:10, 8:10] == pytest.approx(exact)


def test_exchangeable_coefficients_give_one_likelihood_and_a_singular_information():
    model, y = Varma(2, (1, 1)), np.random.default_rng(0).normal(size=(50, 2))
    one, other = (np.array([0.5, a, 0, 0, 0.3, 0.8 - a, 0, 0, 1, 0.2, 1]) for a in (0.4, -3.0))
    assert reference.loglik(model, y, one) == pytest.approx(reference.loglik(model, y, other))
    assert {"ar1_12", "ma1_12"} <= set(np.array(model.parameters)[Theory.at(model, one, 100).lost])


@given(st.integers(2, 3), st.integers(1, 2), st.integers(0, 1000))
def test_the_invertible_twin_has_the_same_autocovariances(k, q, seed):
    ar, ma, _, cov = random_parts(k, 0, q, seed, ma_size=4.0)
    (twin,), (its_cov,) = invertible_twin(ma[None], cov[None])
    assert radius(-twin) <= 1 + 1e-9
    expected = reference.varma_covariance(ar, ma, cov, 4, terms=5)
    assert reference.varma_covariance(ar, twin, its_cov, 4, terms=5) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_point_without_a_twin_is_nan_and_spares_the_others():
    box = Varma(2, (0, 1)).box(np.array([[2.0, 0, 0, 0.5, *cov] for cov in [(1, 0, 1), (1, 1, 1), (1, 0, np.inf)]]))
    assert box[0] == pytest.approx([0.5, 0, 0, 0.5, 4, 0, 1])
    assert np.isnan(box[1:]).all()


@pytest.mark.parametrize("with_mean", [True, False])
def test_least_squares_agrees_with_statsmodels(with_mean):
    model, y = Varma(3, (2, 0), with_mean), reference.us_growth()
    fit, theirs = estimate(model, y, "least_squares"), VAR(y).fit(2, trend="c" if with_mean else "n")
    ar, _, mean, cov = model.split(fit.estimates.to_numpy()[0])
    assert ar == pytest.approx(theirs.coefs)
    assert cov == pytest.approx(theirs.sigma_u)
    assert mean == pytest.approx(theirs.mean() if with_mean else 0.0)
    assert model.split(fit.se.to_numpy()[0])[0] == pytest.approx(theirs.stderr_endog_lagged.reshape(2, 3, 3).mT)
    level, variance = (part[0, -5:] for part in model.predict(y, fit.estimates.to_numpy(), 5))
    assert level == pytest.approx(theirs.forecast(y, 5))
    assert variance == pytest.approx(np.diagonal(theirs.mse(5), axis1=1, axis2=2))


def test_yule_walker_agrees_with_r():
    """ar.yw(y, aic = FALSE, order.max = 2), whose covariance has the divisor n - K (p + 1)."""
    model, y = Varma(3, (2, 0), True), reference.us_growth()
    ar, _, mean, cov = model.split(estimate(model, y, "yule_walker").estimates.to_numpy()[0])
    first_lag = [
        [-0.302479508, 0.682875336, 0.0344617454],
        [-0.104293472, 0.271988114, 0.0268071246],
        [-2.137305185, 4.457548346, 0.2287942695],
    ]
    assert ar[0] == pytest.approx(np.array(first_lag))
    assert cov[0] * len(y) / (len(y) - 9) == pytest.approx([0.593206218, 0.304963561, 2.363922049])
    assert mean == pytest.approx(y.mean(axis=0))


def test_only_least_squares_can_leave_the_stationary_region():
    y = np.random.default_rng(0).normal(size=(60, 2)) + 1.1 ** np.arange(60)[:, None] * [1, 0]
    assert estimate(Varma(), y, "least_squares").message[0] == "the estimate is not stationary"
    for method in ("yule_walker", "exact_ml"):
        Varma().check(estimate(Varma(), y, method).estimates.to_numpy()[0])


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
@pytest.mark.parametrize("order", [(1, 0), (0, 1), (1, 1)])
def test_exact_ml_is_a_maximum_of_statsmodels_likelihood(order):
    model, y = Varma(2, order), reference.us_growth()[:, :2]
    y = y - y.mean(axis=0)
    fit, peer = estimate(model, y), VARMAX(y, order=order, trend="n", enforce_invertibility=False)
    ar, ma, _, cov = model.split(fit.estimates.to_numpy()[0])
    ours = np.concatenate([ar.ravel(), ma.ravel(), np.linalg.cholesky(cov)[np.tril_indices(2)]])
    assert peer.loglike(ours) == pytest.approx(fit.loglik[0], abs=1e-5)
    assert peer.fit(disp=False, maxiter=200, cov_type="none").llf < fit.loglik[0] + 1e-4
    se = peer.smooth(ours, cov_type="approx").bse
    assert fit.se.iloc[0, :-3].tolist() == pytest.approx(se[:-3], rel=0.01)


def test_the_global_search_is_never_below_a_climb_from_the_truth():
    model, values = Varma(2, (1, 1)), np.array([0.5, 0.4, 0, 0.1, 0.3, 0.4, 0, 0, 1, 0, 1])
    series = simulate(model, values, 150, 20)
    likelihood = model.likelihood(series)
    with np.errstate(all="ignore"):
        helped = maximum_fits(likelihood, "global", extra_starts=model.box(values / likelihood.scale)[None])
    wide = estimate(model, series)
    assert (wide.loglik > helped.loglik - 0.01).all()
    assert (estimate(model, series, search="local").loglik < wide.loglik - 0.1).any()
    for found in wide.estimates.to_numpy():
        model.check(found)


def test_a_climb_stuck_outside_the_invertible_region_is_no_second_maximum():
    """The MA roots are a complex pair, which a model with just one root inside the circle cannot have."""
    model = Varma(2, (1, 1))
    series = simulate(model, (0.5, 0.1, 0.4, 0.5, 0.4, -0.2, 0.1, 0.3, 1.0, 0.3, 1.0), 1000, 16)
    with np.errstate(all="ignore"):
        assert (maximum_fits(model.likelihood(series), "global").second_gap > 5).all()


def test_fitted_terms_are_what_a_portmanteau_test_of_one_series_loses():
    model, n, lags = Varma(3, (1, 0)), 400, 8
    series = simulate(model, model.join(*random_parts(3, 1, 0)), n, 400)
    ar = model.split(estimate(model, series, "least_squares").estimates.to_numpy())[0][:, 0]
    residuals = series[:, 1:, 0] - np.einsum("sj,stj->st", ar[:, 0], series[:, :-1])
    statistics = [acorr_ljungbox(one, [lags])["lb_stat"].iloc[0] for one in residuals]
    assert within_error(np.mean(statistics), lags - model.fitted_terms, stats.sem(statistics))
