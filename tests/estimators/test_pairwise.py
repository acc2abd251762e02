"""The pairwise likelihood, against a sum of SciPy's densities and the scatter of its own estimates."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.references import autocovariances
from tests.support import simulate
from tsident import Arima, estimate


def test_the_estimate_maximises_the_densities_of_the_pairs():
    model = Arima((1, 0, 1), fit_mean=True)
    (y,) = simulate(model, [0.5, 0.2, 3.0, 2.0], 150, 1)

    def loss(values):
        gamma = values[3] * autocovariances(values[:1], values[1:2], 4)
        pairs = [(np.column_stack([y[:-h], y[h:]]) - values[2], gamma[[[0, h], [h, 0]]]) for h in (1, 2, 3)]
        return -sum(stats.multivariate_normal.logpdf(x, cov=cov).sum() for x, cov in pairs)

    best = optimize.minimize(loss, [0.5, 0.2, 3.0, 2.0], method="SLSQP", bounds=[(-0.9, 0.9)] * 2 + [(1, 5)] * 2)
    assert estimate(model, y, "pairwise_ml", lags=3).estimates.iloc[0].tolist() == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize(
    ("order", "truth", "lags", "fixed", "loss"),
    [
        ((1, 0, 0), [0.7, 0.0, 1.0], 1, None, (0.99, 1.02)),  # Neighbours hold all that an AR(1) has to tell.
        ((1, 0, 0), [0.7, 0.0, 1.0], 6, {"mean": 0}, (1.2, 2.0)),
        ((0, 0, 1), [0.4, 0.0, 1.0], 1, None, (1.25, 1.6)),  # This is the method of moments.
    ],
)
def test_sandwich_errors_match_the_scatter_which_exceeds_that_of_exact_ml(order, truth, lags, fixed, loss):
    model = Arima(order, fit_mean=True)
    series = simulate(model, truth, 800, 500)
    fits = estimate(model, series, "pairwise_ml", lags=lags, fixed=fixed, search="local")
    assert fits.se.median().tolist() == pytest.approx(fits.estimates.std().tolist(), rel=0.1)
    assert loss[0] < fits.estimates.std().iloc[0] / estimate(model, series).estimates.std().iloc[0] < loss[1]


def test_too_few_lags_are_named():
    y = np.random.default_rng(0).normal(size=50)
    assert "`lags` must be at least 2" in estimate(Arima((1, 0, 1)), y, "pairwise_ml", lags=1).message[0]
