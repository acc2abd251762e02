"""Likelihoods with many maxima: series whose highest one is hard to find, and models set against those within them."""

from collections import defaultdict

import numpy as np
import pytest

from tests.references import stored
from tests.support import simulate
from tsident import Arfima, Arima, Dlm, Garch, Varma, estimate
from tsident.estimators.estimator import Estimator
from tsident.inference.climbing import climb

FAMILIES = {"arima": Arima, "dlm": Dlm, "garch": Garch}


def hidden_maxima():
    by_model = defaultdict(list)
    for case in stored("hidden-maxima.json"):
        by_model[FAMILIES[case["family"]](**case["structure"])].append(case)
    return [pytest.param(model, cases, id=model.label) for model, cases in by_model.items()]


@pytest.mark.parametrize(("model", "cases"), hidden_maxima())
def test_maxima_that_few_starts_lead_to_are_reached(model, cases):
    fits = estimate(model, np.array([case["values"] for case in cases]))
    assert (fits.loglik > np.array([case["loglik"] for case in cases]) - 1e-2).all()


def test_a_short_moving_average_is_never_below_a_grid():
    """At ma1 = -1 and n = 20 there can be three maxima. The eigenvectors of its covariance are sines, at any ma1."""
    n, model = 20, Arima((0, 0, 1))
    series = simulate(model, [-1.0, 1.0], n, 5000)
    angles, grid = np.pi * np.arange(1, n + 1) / (n + 1), np.linspace(-1, 1, 401)
    scores = series @ np.sin(np.outer(np.arange(1, n + 1), angles)) * np.sqrt(2 / (n + 1))
    eigenvalues = 1 + grid**2 + 2 * grid * np.cos(angles)[:, None]
    variances = scores**2 @ (1 / eigenvalues) / n
    heights = -0.5 * (n * (np.log(2 * np.pi * variances) + 1) + np.log(eigenvalues).sum(axis=0))
    assert (estimate(model, series).loglik > heights.max(axis=1) - 1e-3).all()


@pytest.mark.parametrize("n", [100, 200])
def test_the_race_loses_few_second_maxima(n):
    """Verdicts count them. At n = 200 the restarts that begin far below wait, and at 100 they do not."""
    model, rows = Arima((2, 0, 2)), np.arange(150)
    series = simulate(model, [0.5, -0.3, 0.4, 0.2, 1.0], n, len(rows))
    fits, likelihood = Estimator("exact_ml").fit(model, series), model.likelihood(series)
    space = likelihood.space
    with np.errstate(all="ignore"):
        starts = likelihood.restarts(space.constrain(climb(likelihood, likelihood.start(), rows).points))
        which, of = np.nonzero(np.isfinite(starts).all(axis=2))
        ends = climb(likelihood, space.release(starts[which, of]), of)
    gaps = (fits.loglik - likelihood.offset)[of] - n * ends.values
    with_rival = np.unique(of[ends.converged & (gaps > 0.01) & (gaps < 1.92)])
    assert len(with_rival) > 20
    assert np.mean(fits.second_gap[with_rival] < 1.92) > 0.93


def noise(*shape):
    """Heavy tails and no structure, which leaves every model with rival maxima."""
    return np.random.default_rng(3).standard_t(3, shape)


@pytest.mark.parametrize(
    ("model", "within", "series"),
    [
        (Arima((1, 0, 1), fit_mean=True), [Arima((1, 0, 1)), Arima((0, 0, 1), fit_mean=True)], noise(300, 25)),
        (Arima((2, 0, 1)), [Arima((1, 0, 1)), Arima((2, 0, 0))], noise(500, 100)),
        (Arima((2, 0, 2)), [Arima((2, 0, 1)), Arima((1, 0, 2)), Arima((0, 0, 2))], noise(100, 60)),
        (Arima((1, 0, 1), (1, 0, 1, 4)), [Arima((1, 0, 1), (0, 0, 1, 4)), Arima((1, 0, 1))], noise(40, 48)),
        (Arfima((1, 1)), [Arfima((1, 0)), Arfima((0, 1)), Arima((1, 0, 1))], noise(20, 60)),
        (Garch((2, 2)), [Garch((2, 1)), Garch((1, 2)), Garch((2, 0)), Garch((1, 1))], noise(200, 100)),
        (Varma(2, (1, 1)), [Varma(2, (1, 0)), Varma(2, (0, 1))], noise(8, 50, 2)),
        (Dlm(cycle=True), [Dlm(), Dlm(level="fixed", cycle=True)], noise(30, 40).cumsum(axis=1)),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_a_fit_is_never_below_a_model_nested_in_it(model, within, series):
    highest = np.max([estimate(smaller, series).loglik for smaller in within], axis=0)
    assert (estimate(model, series).loglik > highest - 1e-3).all()
