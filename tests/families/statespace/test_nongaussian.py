"""Observations that are not normal, against quadrature, a plain particle filter, glmmTMB and KFAS."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logsumexp

import tsident
from tests.families.statespace.quadrature import CASES
from tests.support import ROOT, simulate, within_error
from tsident import StateSpace, estimate
from tsident.estimators.estimator import Estimator
from tsident.families import rebuild
from tsident.families.statespace.nongaussian.scoring import Scorer
from tsident.reading.datasets import load_dataset

DISCOVERIES = pd.read_csv(ROOT / "tests/cases/discoveries.csv")["discoveries"].to_numpy(float)
POISSON = CASES["poisson"]
FIRST = np.zeros(1, dtype=np.int64)


def sampled(model, y, values, particles=4096):
    scores = Scorer(model, y[None]).at(np.array([values], dtype=float), FIRST, "SAMPLED", particles)
    return scores.loglik[0], scores.error[0]


def shortfall(case, y, fit):
    """How far the true likelihood at the estimate is below its maximum, by one step of Newton's method."""
    values, steps = fit.estimates.to_numpy()[0], 0.01 * np.diag(fit.se.to_numpy()[0])
    slopes = np.array([case.loglik(y, values + step) - case.loglik(y, values - step) for step in steps]) / 0.02
    covariance = fit._fits.covariance[0] / np.outer(fit.se, fit.se)
    return slopes @ covariance @ slopes / 2


@pytest.mark.parametrize("name", CASES)
def test_the_likelihood_and_its_maximum_are_those_of_quadrature(name):
    case = CASES[name]
    (y,) = simulate(case.model, case.values, 600, 1, missing=0.03)
    fit = estimate(case.model, y, search="local")
    assert fit.status[0] == "ok"
    assert fit.loglik_mcse[0] < 0.1
    assert fit.loglik[0] == pytest.approx(case.loglik(y, fit.estimates.iloc[0]), abs=0.005 + 4 * fit.loglik_mcse[0])
    assert shortfall(case, y, fit) < 0.02


@settings(max_examples=25, deadline=None, derandomize=True)
@given(name=st.sampled_from(list(CASES)), c=st.floats(-0.9, 0.95), q=st.floats(0.02, 1.5), n=st.integers(3, 60))
def test_the_likelihood_is_right_at_any_values(name, c, q, n):
    case = replace(CASES[name], truth=CASES[name].truth | {"c": c, "q": min(q, 3 * (1 - c * c))})
    (y,) = simulate(case.model, case.values, n, 1, seed=n)
    loglik, error = sampled(case.model, y, case.values)
    assert loglik == pytest.approx(case.loglik(y, case.values, 300), abs=0.01 + 5 * error)


def test_the_monte_carlo_error_is_the_scatter_over_seeds():
    case = CASES["bernoulli"]
    scorer, rows = Scorer(case.model, np.repeat(simulate(case.model, case.values, 200, 1), 100, axis=0)), np.arange(100)
    scores = scorer.at(np.tile(case.values, (100, 1)), rows, "SAMPLED", 512, rows)
    assert np.sqrt(np.mean(scores.error**2)) == pytest.approx(scores.loglik.std(), rel=0.25)


def test_discoveries_agree_with_quadrature_and_glmmtmb():
    exact, laplace = (estimate(POISSON.model, DISCOVERIES, method) for method in ("exact_ml", "laplace_ml"))
    assert exact.estimates.iloc[0].tolist() == pytest.approx([0.8660, 0.04708, 1.0024], abs=1.5e-3)
    assert exact.loglik[0] == pytest.approx(-203.9655, abs=0.03)
    assert laplace.estimates.iloc[0].tolist() == pytest.approx([0.8650, 0.04695, 1.0031], abs=5e-5)
    assert laplace.loglik[0] == pytest.approx(-203.9773, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_likelihood_that_rises_for_ever_is_on_the_boundary(seed):
    model, y = CASES["bernoulli"].model, (DISCOVERIES >= 3) * 1.0
    fit = estimate(model, y, seed=seed)
    assert fit.status[0] == "boundary"
    assert "no interior maximum" in fit.message[0]
    assert estimate(model, y, seed=seed, fixed={"q": 3}).status[0] == "ok"


@pytest.mark.parametrize("name", ["bernoulli", "binomial", "poisson", "negative_binomial"])
def test_no_variance_however_vast_gives_counts_a_probability_over_one(name):
    case, variances = CASES[name], np.geomspace(1, 1e12, 48)
    values = np.tile(case.values, (len(variances), 1))
    values[:, case.model.parameters.index("q")] = variances
    scorer = Scorer(case.model, simulate(case.model, case.values, 100, len(variances)))
    logliks = scorer.at(values, np.arange(len(variances)), "SAMPLED", 16).loglik
    assert np.isfinite(logliks[variances < 500]).all()
    assert not (logliks > 0).any()


def test_a_wandering_chance_is_not_taken_for_such_a_likelihood():
    model = StateSpace({"w": "q"}, {"x": "x[-1] + w"}, {"y": "bernoulli(logistic(x))"}, diffuse="x")
    y = np.random.default_rng(0).random(300) < expit(2.5 * np.sin(np.arange(300) / 20))
    assert estimate(model, y).status[0] == "ok"


def test_counts_with_no_extra_spread_send_the_size_to_infinity():
    y = np.random.default_rng(0).binomial(12, expit(np.sin(np.arange(150) / 6)))
    assert "as k runs off to infinity" in estimate(CASES["negative_binomial"].model, y, "laplace_ml").message[0]


def test_van_drivers_agree_with_kfas():
    """There the law's coefficient is a diffuse state too."""
    data = load_dataset("casualties", "van")
    states, observed = {"level": "level[-1] + w", "b": "b[-1]"}, {"van": "poisson(exp(level + b * law))"}
    model = StateSpace({"w": "q"}, states, observed, diffuse=["level", "b"], inputs={"law": data.other("law")})
    values = estimate(model, data.values, "laplace_ml").estimates.to_numpy()[0]
    law = model.components(data.values, values, np.empty((0, 1)), 0)["b"]
    assert values[0] == pytest.approx(0.000625, rel=0.01)
    assert law.mean[-1] == pytest.approx(-0.3156, abs=0.005)  # That is the mode, and this the mean.
    assert np.sqrt(law.variance[-1]) == pytest.approx(0.1490, abs=5e-4)


def test_two_states_and_three_kinds_of_series_agree_with_a_plain_particle_filter():
    model = StateSpace(
        {"u": "q", "w": "0.3", "v": "0.5"},
        {"a": "c * a[-1] + 0.2 * b[-1] + u", "b": "0.5 * b[-1] + w"},
        {"count": "poisson(exp(1 + a))", "yes": "bernoulli(logistic(a - b))", "level": "b + v"},
    )
    (y,), count = simulate(model, [0.6, 0.2], 40, 1, missing=0.1), 100_000
    rng, state, total = np.random.default_rng(0), np.zeros((2, count)), 0.0
    for t in range(-30, len(y)):
        state = [[0.6, 0.2], [0, 0.5]] @ state + np.sqrt([[0.2], [0.3]]) * rng.normal(size=state.shape)
        if t >= 0:
            a, b = state
            logs = [stats.poisson.logpmf(y[t, 0], np.exp(1 + a)), np.log(expit((2 * y[t, 1] - 1) * (a - b)))]
            logs = np.nansum([*logs, stats.norm.logpdf(y[t, 2], b, np.sqrt(0.5))], axis=0)
            total += logsumexp(logs) - np.log(count)
            state = state[:, np.searchsorted(np.exp(logs - logsumexp(logs)).cumsum(), (np.arange(count) + 0.5) / count)]
    assert sampled(model, y, [0.6, 0.2])[0] == pytest.approx(total, abs=0.1)


def test_a_diffuse_trend_and_changing_coefficients_agree_with_the_linear_family():
    """Fine rounding multiplies the likelihood by its width, and no more."""
    keys = {
        "shocks": {"w": "q * dt", "z": "0.01", "v": "r"},
        "states": {"level": "level[-1] + dt * slope[-1] + w", "slope": "slope[-1] + z"},
        "observed": {"y": "level + b * sin(t) + v"},
        "diffuse": ["level", "slope"],
        "times": {"exponential": 1},
    }
    linear, rounded = StateSpace(**keys), StateSpace(**keys, recorded={"round": 0.01})
    y = 1e4 + simulate(rounded, [0.3, 0.5, 2.0], 80, 1, missing=0.1)[0]
    plain, ours = estimate(linear, y), estimate(rounded, y)
    assert ours.estimates.to_numpy() == pytest.approx(plain.estimates.to_numpy(), abs=1e-3)
    assert ours.se.to_numpy() == pytest.approx(plain.se.to_numpy(), rel=5e-3)
    assert ours.loglik[0] - np.isfinite(y).sum() * np.log(0.01) == pytest.approx(plain.loglik[0], abs=1e-3)


def test_a_censored_autoregression_with_no_noise_is_a_normal_probability():
    model = StateSpace({"w": "q"}, {"x": "c * x[-1] + w"}, {"y": "x"}, recorded={"below": 0})
    y, covariance = np.array([0.7, 0, 0, 0, 1.2, 0]), 0.8 ** np.abs(np.subtract.outer(*[range(6)] * 2)) / 0.36
    seen, hidden = np.ix_(y > 0, y > 0), np.ix_(y == 0, y == 0)
    gain = covariance[np.ix_(y == 0, y > 0)] @ np.linalg.inv(covariance[seen])
    rest = stats.multivariate_normal(gain @ y[y > 0], covariance[hidden] - gain @ covariance[seen] @ gain.T, seed=0)
    expected = stats.multivariate_normal.logpdf(y[y > 0], cov=covariance[seen]) + rest.logcdf(np.zeros(4))
    assert sampled(model, y, [0.8, 1.0])[0] == pytest.approx(expected, abs=0.005)


def test_the_posterior_is_the_true_one_and_not_laplaces():
    case = replace(CASES["bernoulli"], truth={"c": 0.8, "q": 2, "m": 0})
    (y,), grid = simulate(case.model, case.values, 200, 1), np.linspace(0.05, 7.95, 80)
    heights = np.array([case.loglik(y, [0.8, q, 0], 100) for q in grid])
    weights = np.exp(heights - logsumexp(heights))
    mean, sd = weights @ grid, np.sqrt(weights @ (grid - weights @ grid) ** 2)
    fixed, priors = {"c": 0.8, "m": 0}, {"q": {"uniform": [0, 8]}}
    draws = tsident.sample(case.model, y, fixed=fixed, priors=priors, chains=16, draws=250, warmup=100).draws["q"]
    assert abs(draws.mean() - mean) < 0.1 * sd
    assert draws.std() == pytest.approx(sd, rel=0.1)


def test_estimates_cover_and_scatter_as_the_bound_says():
    n, count = 300, 300
    fits = estimate(POISSON.model, simulate(POISSON.model, POISSON.values, n, count), search="local", particles=16)
    bound = np.sqrt(np.diag(np.linalg.inv(POISSON.model.information(POISSON.values, n))))
    assert fits.estimates.std().to_numpy() == pytest.approx(bound, rel=0.16)
    assert within_error(((fits.lower < POISSON.values) & (fits.upper > POISSON.values)).mean(), 0.945, 0.013)


def test_simulated_scores_give_the_exact_information_of_a_linear_model_and_its_flat_direction():
    keys, values = ({"w": "q"}, {"x": "c * x[-1] + w"}, {"y": "m + x"}), np.array([0.5, 2.0, 1.0])
    exact, model = StateSpace(*keys).information(values, 30), StateSpace(*keys, recorded={"below": -100})
    assert within_error(
        np.sqrt(np.diag(model.information(values, 30)) / np.diag(exact)), 1, 1.5 * model.bound_error(30)
    )

    loose = StateSpace({"w": "q"}, {"x": "0.5 * x[-1] + w"}, {"y": "poisson(exp(b * x))"})
    information = loose.information(np.array([0.4, 1.5]), 20)
    assert 1 - information[0, 1] ** 2 / np.diag(information).prod() < 1e-11


@pytest.mark.parametrize("name", ["poisson", "rounded"])
def test_a_fit_depends_on_its_seed_and_not_on_its_batch(name):
    model, estimator = CASES[name].model, Estimator("exact_ml")
    series, seeds = simulate(model, CASES[name].values, 50, 18), np.arange(18)
    whole, part = estimator.fit(model, series, seeds=seeds), estimator.fit(model, series[[17, 3]], seeds=seeds[[17, 3]])
    for field in ("values", "se", "loglik"):
        np.testing.assert_array_equal(getattr(part, field), getattr(whole, field)[[17, 3]])
    assert estimator.fit(model, series[3:4], seeds=seeds[:1]).loglik[0] != whole.loglik[3]
    assert rebuild(model.describe()) == model


@pytest.mark.parametrize(
    ("name", "observed", "change"),
    [
        ("poisson", "poisson(m * exp(x))", np.log),
        ("bernoulli", "bernoulli(1 / (1 + exp(-m - x)))", np.positive),
        ("volatility", "normal(0, (m * exp(x / 2)) ^ 2)", lambda m: 2 * np.log(m)),
        ("rounded", "normal(m + x, r)", np.positive),
    ],
)
def test_other_spellings_give_the_same_fit(name, observed, change):
    case = CASES[name]
    (y,) = simulate(case.model, case.values, 200, 1)
    usual = estimate(case.model, y, "laplace_ml")
    other = estimate(replace(case, observed=observed).model, y, "laplace_ml")
    assert other.status[0] == "ok"
    assert other.loglik[0] == pytest.approx(usual.loglik[0], abs=1e-5)
    assert change(other.estimates["m"][0]) == pytest.approx(usual.estimates["m"][0], abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_residuals_are_standard_normal_and_predictions_are_quadratures(name):
    case = CASES[name]
    (y,) = simulate(case.model, case.values, 400, 1)
    residuals = case.model.quantile_residuals(y, case.values)
    assert stats.kstest(residuals, "norm").pvalue > 0.005
    assert within_error(np.corrcoef(residuals[1:], residuals[:-1])[0, 1], 0, 0.05)

    _, x, predicted = case.filter(np.append(y, np.nan), case.values)
    hidden = case.model.smooth_hidden(np.append(y, np.nan)[None], case.values[None])
    mean, sd = predicted[-1] @ x, np.sqrt(predicted[-1] @ (x - predicted[-1] @ x) ** 2)
    assert hidden[0][0, -1, 0] == pytest.approx(mean, abs=0.05 * sd)
    assert np.sqrt(hidden[1][0, -1, 0]) == pytest.approx(sd, rel=0.05)


def test_forecasts_of_counts_are_quadratures():
    values, shares = np.array([0.866, 0.047, 1.0]), np.array([0.025, 0.5, 0.975])
    _, x, predicted = POISSON.filter(np.append(DISCOVERIES, [np.nan] * 3), values)
    counts = np.arange(40)
    chances = predicted[-3:] @ stats.poisson.pmf(counts, np.exp(1 + x)[:, None])
    mean, variance = (part[0, -3:] for part in POISSON.model.predict(DISCOVERIES, values[None], 3))
    assert mean == pytest.approx(chances @ counts, rel=0.003)
    assert variance == pytest.approx(chances @ counts**2 - (chances @ counts) ** 2, rel=0.005)
    limits = POISSON.model.forecast_quantiles(DISCOVERIES, values[None], 3, shares)
    assert np.array_equal(limits, (chances.cumsum(axis=1) < shares[:, None, None]).sum(axis=2))
