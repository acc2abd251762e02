"""Fits of models written as equations, against the built-in families, quadrature, and changes of units."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tests.families.statespace.models import FACTOR, GOMPERTZ, IRREGULAR, LEVEL, NOISY, noisy, ordered, series_of
from tests.support import ROOT, simulate, within_error
from tsident import Arima, Dlm, StateSpace, Varma, estimate, sample

ARMA = StateSpace(
    shocks={"e": "sigma2"},
    states={"x": "ar1 * x[-1] + ar2 * x[-2] + e + ma1 * e[-1]"},
    observed={"y": "mean + x"},
    ranges={"ma1": [-1, 1]},
)
LOCAL_LEVEL = StateSpace(
    shocks={"w": "sigma2_level", "v": "sigma2_obs"}, states={"x": "x[-1] + w"}, observed={"y": "x + v"}, diffuse="x"
)
VAR = StateSpace(
    shocks={"u": "cov_11", "w": "cov_22 - cov_12^2 / cov_11"},
    states={
        "a": "ar1_11 * a[-1] + ar1_12 * b[-1] + u",
        "b": "ar1_21 * a[-1] + ar1_22 * b[-1] + cov_12 / cov_11 * u + w",
    },
    observed={"y1": "a", "y2": "b"},
)
TWINS = {
    "arma": (ARMA, Arima((2, 0, 1), fit_mean=True), (0.9, -0.5, 0.4, 3.0, 2.0)),
    "level": (LOCAL_LEVEL, Dlm(), (1.0, 0.3)),
    "var": (VAR, Varma(2, (1, 0)), (0.5, 0.1, 0.4, 0.5, 1.0, 0.3, 2.0)),
}
# Each parameter's truth, and the power of the data's unit that it has.
TRUTHS = {
    "gompertz": (GOMPERTZ, {"a": (0.4, 1), "c": (0.7, 0), "q": (0.3, 2), "r": (0.2, 2)}),
    "level": (LEVEL, {"q": (0.1, 2), "r": (1, 2)}),
    "irregular": (IRREGULAR, {"theta": (0.5, 0), "s2": (1, 2), "r": (0.3, 2), "mu": (2, 1)}),
    "factor": (FACTOR, {"c": (0.7, 0), "g2": (0.8, 0), "g3": (-1, 0)} | dict.fromkeys(["q", "r1", "r2", "r3"], (1, 2))),
}


def drawn(name, n, count, **process):
    model, truth = TRUTHS[name]
    return model, series_of(model, {key: value for key, (value, _) in truth.items()}, n, count, **process)


@pytest.mark.parametrize("name", TWINS)
def test_equations_give_the_maxima_errors_and_bounds_of_the_built_in_family(name):
    written, built_in, values = TWINS[name]
    series, names = simulate(built_in, values, 150, 12), list(built_in.parameters)
    ours, theirs = estimate(written, series), estimate(built_in, series)
    assert_allclose(ours.loglik, theirs.loglik, atol=1e-6)
    assert_allclose(ours.estimates[names], theirs.estimates, atol=1e-4)
    assert_allclose(ours.se[names], theirs.se, rtol=2e-3)

    point, order = written.embed(built_in, np.array(values)), [written.parameters.index(each) for each in names]
    bound = np.linalg.inv(written.information(point, 150))[np.ix_(order, order)]
    assert_allclose(bound, np.linalg.inv(built_in.information(np.array(values), 150)), rtol=1e-5, atol=1e-9)


def test_profile_intervals_are_those_of_the_built_in_family():
    series, names = simulate(Dlm(), (1.0, 0.05), 60, 6), list(Dlm().parameters)
    ours, theirs = (estimate(model, series, interval="profile") for model in (LOCAL_LEVEL, Dlm()))
    assert_allclose(ours.lower[names], theirs.lower, atol=2e-3)
    assert_allclose(ours.upper[names], theirs.upper, rtol=5e-3)


def test_the_bound_goes_on_past_the_recursion():
    values = np.array(TWINS["arma"][2])
    point = ARMA.embed(TWINS["arma"][1], values)
    ours = np.sort(np.diag(np.linalg.inv(ARMA.information(point, 10**7))))
    assert_allclose(ours, np.sort(np.diag(np.linalg.inv(TWINS["arma"][1].information(values, 10**7)))), rtol=1e-6)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_fit_follows_the_units_of_the_data(name, unit):
    model, series = drawn(name, 80, 6, missing=0.1)
    plain, scaled = estimate(model, series), estimate(model, series * unit)
    factors = unit ** ordered(model, {key: power for key, (_, power) in TRUTHS[name][1].items()})
    counted = np.isfinite(series).reshape(6, -1).sum(axis=1) - len(model.diffuse)
    assert_allclose(scaled.loglik + counted * np.log(unit), plain.loglik, atol=1e-5)
    assert_allclose(scaled.estimates / factors, plain.estimates, atol=1e-3)
    assert_allclose(scaled.se / factors, plain.se, rtol=0.01)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(
    "keys",
    [
        {"shocks": {"w": "sw^2", "v": "sv^2"}},
        {"shocks": {"w": "exp(hw)", "v": "exp(2 * hv)"}},
        {"shocks": {"w": "1 / tau", "v": "r"}},
        {"shocks": {"w": "ratio * r", "v": "r"}},
        {"shocks": {"w": 1, "v": 1}, "observed": {"y": "g * x + h * v"}},
        {"states": {"x": "(2 * logistic(b) - 1) * x[-1] + w"}},
    ],
    ids=str,
)
def test_the_maximum_does_not_depend_on_how_the_model_is_written(keys, unit):
    series = unit * series_of(StateSpace(**NOISY), {"c": 0.8, "q": 1, "r": 1}, 200, 4)
    expected = estimate(Dlm(level="none", ar_order=1), series).loglik
    assert_allclose(estimate(StateSpace(**NOISY | keys), series).loglik, expected, atol=1e-4)


def test_shocks_written_by_their_sds_are_fitted_as_by_their_variances():
    by_sds = StateSpace(**NOISY | {"shocks": {"w": "sw^2", "v": "sv * sv"}})
    series = series_of(StateSpace(**NOISY), {"c": 0.4, "q": 1, "r": 1}, 50, 200)
    ours, theirs = estimate(by_sds, series), estimate(StateSpace(**NOISY), series)
    assert_allclose(ours.loglik, theirs.loglik, atol=1e-5)
    assert_array_equal(ours.status, theirs.status)
    assert (theirs.status == "boundary").sum() > 20
    sds, inside = ours.estimates[["sw", "sv"]].to_numpy(), theirs.status == "ok"
    assert_allclose(sds, np.sqrt(theirs.estimates[["q", "r"]]), atol=0.02)
    assert_allclose(
        np.median((2 * sds * ours.se[["sw", "sv"]] / theirs.se[["q", "r"]].to_numpy())[inside]), 1, rtol=1e-3
    )


def test_an_sd_has_the_posterior_of_its_variances_root():
    (y,) = series_of(StateSpace(**NOISY), {"c": 0.7, "q": 1, "r": 1}, 60, 1)
    by_sds = StateSpace(**NOISY | {"shocks": {"w": "sw^2", "v": "sv^2"}})
    ours, theirs = (sample(model, y, draws=2000).draws for model in (by_sds, StateSpace(**NOISY)))
    # Each has some thousands of effective draws, so a difference of means has an error of about 0.03 SD.
    for sd, variance in (("sw", "q"), ("sv", "r")):
        assert ours[sd].mean() == pytest.approx(np.sqrt(theirs[variance]).mean(), abs=0.1 * ours[sd].std())


def test_a_parameter_that_is_also_used_unsquared_keeps_its_sign():
    model = StateSpace(**NOISY | {"shocks": {"w": "g^2", "v": "h^2"}, "observed": {"y": "g + x + v"}})
    assert {name: limit.lower for name, limit in zip(model.parameters, model.limits, strict=True)} == pytest.approx(
        {"c": -1, "g": -np.inf, "h": 0}, abs=1e-5
    )


@pytest.mark.parametrize("observed", ["x + v", "poisson(exp(x + v))"])
@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("c", ["c", "0.6"])
@pytest.mark.parametrize("variance", ["0.5", "s", "s^2", "s / 2", "exp(s)"])
def test_any_mix_of_variances_and_ranges_can_be_searched(variance, c, ranged, observed):
    keys = {"shocks": {"w": variance, "v": 0.3}, "states": {"x": f"{c} * x[-1] + w"}}
    model = StateSpace(**keys, observed={"y": observed.replace("x + v", "m + x + v")})
    truth = ordered(model, {"c": 0.6, "s": 0.5, "m": 1})
    if ranged:
        model = replace(model, ranges=dict.fromkeys(model.parameters, (0, None)))
    assert set(estimate(model, simulate(model, truth, 60, 2)).status) <= {"ok", "boundary"}


@pytest.mark.parametrize("name", TRUTHS)
def test_a_fit_does_not_depend_on_its_batch(name):
    model, series = drawn(name, 40, 19, missing=0.1)
    whole, part = estimate(model, series), estimate(model, series[[11, 2, 17]])
    assert_array_equal(part.estimates, whole.estimates.iloc[[11, 2, 17]])
    assert_array_equal(part.se, whole.se.iloc[[11, 2, 17]])


def test_a_bad_series_fails_alone():
    model, series = drawn("factor", 40, 5)
    series[0, :, 1], series[1, 5, 0], series[2], series[3, 2:, 2] = 3.0, np.inf, np.nan, np.nan
    assert (estimate(model, series).status == "failed").tolist() == [True, True, True, False, False]


def test_a_guess_decides_which_maximum_the_local_search_finds():
    keys = NOISY | {"shocks": {"w": 1, "v": "r"}, "observed": {"y": "g * x + v"}}
    series = series_of(StateSpace(**keys), {"c": 0.8, "g": 1, "r": 1}, 200, 1)
    up, down = (estimate(StateSpace(**keys, guess={"g": g}), series, search="local").estimates.g[0] for g in (1, -1))
    assert up > 0.5
    assert down == pytest.approx(-up, abs=1e-4)


@pytest.mark.parametrize("name", ["irregular", "factor"])
def test_at_large_n_estimates_scatter_as_the_bound_says(name):
    n, count = 1000, 150
    model, series = drawn(name, n, count, missing=0.2)
    values = ordered(model, {key: value for key, (value, _) in TRUTHS[name][1].items()})
    fits = estimate(model, series, search="local")
    bound = np.sqrt(np.diag(np.linalg.inv(model.information(values, n, 0.2))))
    assert within_error(fits.estimates.mean(), values, fits.estimates.sem())
    assert within_error(fits.estimates.std() / bound, 1.0, 1 / np.sqrt(2 * count))
    assert within_error(((fits.lower <= values) & (values <= fits.upper)).mean(), 0.95, np.sqrt(0.95 * 0.05 / count))


def test_the_posterior_under_the_default_priors_is_that_of_quadrature():
    """Uniform on c; and t with 3 degrees of freedom on the shock's SD and on the mean, at the scales in the docs."""
    model = StateSpace(shocks={"w": "q"}, states={"x": "c * x[-1] + w"}, observed={"y": "mu + x"})
    (y,) = series_of(model, {"c": 0.0, "q": 9.0, "mu": 5.0}, 25, 1)
    unit = min(np.diff(y, order).std() for order in range(3))
    c, sd, mu = np.meshgrid(np.linspace(-0.99, 0.99, 67), np.linspace(1, 9, 61), np.linspace(-10, 20, 201), sparse=True)
    log = stats.norm.logpdf(y[0], mu, sd / np.sqrt(1 - c**2)) + stats.t.logpdf(sd / unit, 3)
    log = log + stats.t.logpdf(mu / (10 * np.abs(y).max()), 3)
    for before, now in pairwise(y):
        log = log - np.log(sd) - 0.5 * ((now - mu - c * (before - mu)) / sd) ** 2
    weights = np.exp(log - log.max())
    summary = sample(model, y, seed=1).summary
    expected = [(weights * each).sum() / weights.sum() for each in (c, sd**2, mu)]
    assert within_error(summary["mean"], expected, summary.sd / np.sqrt(summary.ess))


def test_the_search_follows_a_ridge_to_the_maxima_at_its_ends():
    """R's `arima` stops at a lower maximum on 40 of these 60 series."""
    table = pd.read_csv(ROOT / "tests/reference/arma21-optima.csv")
    series = np.array([text.split() for text in table["values"]], dtype=float)
    model = StateSpace(shocks={"e": "s"}, states={"x": "a * x[-1] + b * x[-2] + e + m * e[-1]"}, observed={"y": "x"})
    assert (estimate(model, series).loglik < table.best_known - 0.01).sum() <= 2


def test_a_steady_alternation_is_found_in_nearly_white_series():
    series = series_of(GOMPERTZ, {"c": 0.3, "q": 1, "r": 10, "a": 0.4}, 100, 100)
    alternating = estimate(replace(GOMPERTZ, ranges={"c": [-1, -0.9999]}), series)
    found = estimate(GOMPERTZ, series)
    assert (found.estimates.c < -0.9999).any()
    assert (found.loglik > alternating.loglik - 0.01).all()


def test_an_unidentified_parameter_has_no_upper_profile_limit():
    model = noisy(y="g * x + v")
    fits = estimate(model, series_of(model, {"c": 0.8, "g": 1, "q": 1, "r": 1}, 200, 3), interval="profile")
    assert np.isinf(fits.upper[["g", "q"]]).all(axis=None)
    assert np.isfinite(fits.upper[["c", "r"]]).all(axis=None)


def test_a_signal_leaves_out_noise_that_two_series_share():
    model = StateSpace(NOISY["shocks"] | {"u": "s"}, NOISY["states"], {"a": "x + v", "b": "2 * x + k * v + u"})
    truth = {"c": 0.8, "k": 0.5, "q": 1, "r": 1, "s": 1}
    values = ordered(model, truth)
    parts = model.components(series_of(model, truth, 30, 1)[0], values, values[None], 0)
    for name, loading in (("a signal", 1), ("b signal", 2)):
        assert_allclose(parts[name].mean, loading * parts["x"].mean)
        assert_allclose(parts[name].variance, loading**2 * parts["x"].variance)
        assert_allclose(parts[name].paths, loading * parts["x"].paths)
