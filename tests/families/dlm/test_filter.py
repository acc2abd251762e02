"""The likelihood and the predictions, against dense Gaussian algebra and the ARIMA kernels."""

import numpy as np
import pytest
from hypothesis import given, settings
from statsmodels.tsa.arima_process import arma_acovf

from tests.families.dlm import dense
from tsident import Arima, Dlm, kernels
from tsident.families.dlm.system import Layout
from tsident.families.process import Process

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@quick
@given(dense.cases())
def test_likelihood_is_the_density_of_the_contrasts(case):
    assert dense.filtered_loglik(*case) == pytest.approx(dense.loglik(*case), rel=1e-8, abs=1e-7)


@quick
@given(dense.cases())
def test_predictions_condition_on_the_past(case):
    model, values, y = case
    means, variances = (part[0] for part in model.predict(y, values[None], 3))
    y = np.append(y, [np.nan] * 3)
    data = dense.quantities(model, values, len(y))["y"]
    for t in (3, 8, 11, 12, 19, 25, 31, 32, 34):
        past = np.where(np.arange(len(y)) < t, y, np.nan)
        if np.isnan(past).all():
            continue
        mean, covariance, determined = dense.condition(data, data, past)
        assert np.isfinite(variances[t]) == determined[t]
        if determined[t]:
            assert variances[t] == pytest.approx(covariance[t, t], rel=1e-6)
            assert means[t] == pytest.approx(mean[t], abs=1e-6 * np.sqrt(variances[t]))


@quick
@given(dense.cases())
def test_fixed_coefficients_are_generalised_least_squares(case):
    model, values, y = case
    likelihood, k = model.likelihood(y[None]), len(model.space.coordinates)
    mean, covariance = likelihood.integrated(model.box(values[:k] / likelihood.scale[:, :k]), np.zeros(1, dtype=int))
    shift, scale = likelihood.shift[0, k:], likelihood.scale[0, k:]
    parts = dense.quantities(model, values, len(y))
    picks = np.array([parts[effect.name].design.any(axis=0) for effect in model.effects], dtype=float)
    if len(picks):
        target = dense.Quantity(picks, np.zeros((len(picks), len(picks))), np.zeros((len(picks), len(y))))
        expected_mean, expected_covariance, _ = dense.condition(target, parts["y"], y)
        np.testing.assert_allclose(shift + scale * mean[0], expected_mean, rtol=1e-6, atol=1e-8)
        np.testing.assert_allclose(covariance[0] * np.outer(scale, scale), expected_covariance, rtol=1e-6, atol=1e-8)


def test_a_season_that_is_never_seen_costs_one_diffuse_term_less():
    y = np.random.default_rng(0).normal(size=40)
    y[2::4] = np.nan
    drifting = [{"name": "x", "values": 50 + np.arange(40) % 4, "stochastic": True}]
    for model in (Dlm(seasonal=4), Dlm(seasonal={"period": 4, "harmonics": 2}), Dlm(seasonal=4, regressors=drifting)):
        values = np.array([1.0, 0.3, 0.1, 1e-4])[: len(model.parameters)]
        assert model.likelihood(y[None]).size == 30 - 3
        assert dense.filtered_loglik(model, values, y) == pytest.approx(dense.loglik(model, values, y), abs=1e-7)


def test_slow_harmonics_keep_their_digits():
    """The first observations of a yearly wave in daily data are collinear to about 1e-14."""
    model, values = Dlm(slope="fixed", seasonal={"period": 365.25, "harmonics": 3}), np.array([1.0, 0.01, 1e-4])
    y = Process(model, tuple(values)).series(1, 500, range(1))[0]
    assert dense.filtered_loglik(model, values, y) == pytest.approx(dense.loglik(model, values, y), abs=1e-6)


def arima_loglik(model, values, y):
    likelihood = model.likelihood(y[None])
    box = model.box(np.array(values) / likelihood.scale[0])
    return likelihood.loglik(box[None, None], np.zeros(1, dtype=np.int64))[0, 0] + likelihood.offset[0]


def ma1(lag0, lag1):
    """The invertible MA(1) with these autocovariances: its coefficient and variance."""
    coefficient = (1 - np.sqrt(1 - 4 * (lag1 / lag0) ** 2)) / (2 * lag1 / lag0)
    return coefficient, lag1 / coefficient


@pytest.fixture(params=["complete", "gaps"])
def y(request):
    y = np.random.default_rng(3).normal(size=120).cumsum() / 3
    if request.param == "gaps":
        y[[4, 5, 50, 118]] = np.nan
    return y


@pytest.mark.parametrize(
    ("dlm", "values", "order", "arma"),
    [
        (Dlm("none", ar_order=3), [0, 2, 0.5, -0.3, 0.2], (3, 0, 0), [0.5, -0.3, 0.2, 2]),
        (Dlm("none", ar_order=1), [0.5, 2, 0.7], (1, 0, 1), [0.7, *ma1(2 + 0.5 * (1 + 0.7**2), -0.5 * 0.7)]),
        (Dlm(), [0.5, 0.2], (0, 1, 1), ma1(0.2 + 2 * 0.5, -0.5)),
        (Dlm("fixed", "stochastic"), [0, 0.3], (0, 2, 0), [0.3]),
    ],
)
def test_a_model_has_the_likelihood_of_its_arima_form(dlm, values, order, arma, y):
    assert dense.filtered_loglik(dlm, values, y) == pytest.approx(arima_loglik(Arima(order), arma, y), abs=1e-8)


def test_any_arma_model_in_state_space_form_matches_the_arma_kernel(y):
    """ARMA(2,1) is an AR(2) process x, seen without noise as x(t) + ma1 x(t - 1)."""
    layout, ar, ma, variance = Layout(Dlm("none", ar_order=2)), [0.2, 0.3], 0.6, 1.5
    numbers = np.array([[[0.0, variance, variance, *ar, *variance * arma_acovf([1, -0.2, -0.3], [1], 2)]]])
    slots = layout.constants, *layout.tiled, layout.shocks, layout.initial, np.arange(2)
    columns = np.tile([1.0, ma], (len(y), 1)), np.zeros((len(y), 1)), np.zeros((2, 1))
    rows, kept = np.zeros(1, dtype=np.int64), np.ones((1, 1))
    log_det, squares = kernels.dlm_likelihood.forms(y[None], rows, kept, numbers, *slots, *columns, 1)
    loglik = -0.5 * (np.isfinite(y).sum() * np.log(2 * np.pi) + log_det.item() + squares.item())
    assert loglik == pytest.approx(arima_loglik(Arima((2, 0, 1)), [*ar, ma, variance], y), abs=1e-8)


def test_a_long_trending_series_keeps_its_digits():
    model = Dlm("fixed", "stochastic")
    y = Process(model, (0.0, 1.0)).series(1, 100_000, range(1))[0]
    expected = -0.5 * ((len(y) - 2) * np.log(2 * np.pi) + (np.diff(y, 2) ** 2).sum())
    assert dense.filtered_loglik(model, [0.0, 1.0], y) == pytest.approx(expected, abs=1e-3)
