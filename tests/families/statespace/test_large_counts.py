"""Counts of 1e9 and more, against densities in 60 digits and against the Gaussian limit."""

import mpmath
import numpy as np
import pytest

from tests.support import simulate
from tsident import StateSpace, estimate
from tsident.families.statespace.nongaussian.outcomes import NegativeBinomial
from tsident.families.statespace.nongaussian.scoring import Scorer

METHODS = ("ONE_STEP", "LAPLACE", "GUIDE", "SAMPLED")
TRUTH = {"c": 0.7, "q": 0.3, "m": 20.7, "b": 0.1}


def autoregression(*observed):
    return StateSpace({"w": "q"}, {"x": "c * x[-1] + w"}, dict(zip("yz", observed, strict=False)))


def logliks(model, y, points, method):
    return (
        Scorer(model, y[None]).at(np.atleast_2d(points), np.zeros(len(np.atleast_2d(points)), int), method, 32).loglik
    )


def poisson(y, signal):
    return y * signal - mpmath.exp(signal) - mpmath.loggamma(y + 1)


def binomial(size):
    return lambda y, signal: mpmath.log(mpmath.binomial(size, y)) + y * signal - size * mpmath.log1p(mpmath.exp(signal))


def negative_binomial(size):
    return lambda y, signal: (
        binomial(y + size)(y, signal - mpmath.log(size)) + mpmath.log(size) - mpmath.log(y + mpmath.mpf(size))
    )


@pytest.mark.parametrize(
    ("observed", "density", "signals"),
    [
        ("poisson(exp(m + x))", poisson, [-3, 1, 3.4, 20.7, 30]),
        ("negative_binomial(exp(m + x), 0.25)", negative_binomial(0.25), [-3, 1, 20.7, 30]),
        ("negative_binomial(exp(m + x), 4e9)", negative_binomial(4 * 10**9), [-3, 1, 20.7, 25]),
        ("binomial(1e12, logistic(m + x))", binomial(10**12), [-28, -7, 0, 7, 28]),
        ("binomial(3, logistic(m + x))", binomial(3), [-1, 1]),
    ],
)
def test_with_no_shocks_the_likelihood_is_the_product_of_the_densities(observed, density, signals):
    model = StateSpace({"w": "q"}, {"x": "0.5 * x[-1] + w"}, {"y": observed})
    for signal in signals:
        values = np.array([{"q": 1e-60, "m": signal}[name] for name in model.parameters])
        (y,) = simulate(model, values, 12, 1)
        with mpmath.workdps(60):
            expected = float(sum(density(mpmath.mpf(count), mpmath.mpf(signal)) for count in y))
        # The last digit of the signal itself is worth this much.
        tolerance = 1e-10 + 1e-13 * np.sqrt(y.max())
        for method in METHODS[1:]:
            assert logliks(model, y, values, method)[0] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("level", [20.7, 32, 90])
@pytest.mark.parametrize("method", METHODS)
def test_the_logs_of_vast_counts_are_a_normal_autoregression(level, method):
    model, (c, q) = autoregression("poisson(exp(m + x))"), (0.7, 0.3)
    x = simulate(StateSpace({"w": "q"}, {"x": "c * x[-1] + w"}, {"y": "x"}), [c, q], 50, 1)[0]
    y = np.round(np.exp(level + x))
    x = np.log(y) - level
    errors = np.append(x[0] * np.sqrt(1 - c * c), x[1:] - c * x[:-1])
    expected = (np.log(1 - c * c) - 50 * np.log(2 * np.pi * q) - errors @ errors / q) / 2 - np.log(y).sum()
    assert logliks(model, y, [c, q, level], method)[0] == pytest.approx(
        expected, abs=1e-4 if method == "SAMPLED" else 1e-6
    )


@pytest.mark.parametrize(
    "observed",
    [
        ["poisson(exp(m + x))"],
        ["negative_binomial(exp(m + x), 5)"],
        ["negative_binomial(exp(m + x), 1e9)"],
        ["binomial(1e9, logistic(m + x - 20))"],
        ["binomial(1e12, logistic(m + x))"],
        ["poisson(exp(m + x))", "poisson(exp(m + b + x))"],
    ],
)
def test_the_likelihood_is_smooth_to_its_last_digits(observed):
    model = autoregression(*observed)
    values = np.array([TRUTH[name] for name in model.parameters])
    (y,) = simulate(model, values, 100, 1)
    points = values + 1e-11 * np.arange(16)[:, None] * np.isin(model.parameters, ["c", "q"])
    for method in METHODS:
        assert np.abs(np.diff(logliks(model, y, points, method), 2)).max() < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_a_diffuse_level_of_any_height_costs_no_more_digits_than_it_takes_up(method):
    model = StateSpace({"w": "q"}, {"x": "x[-1] + w"}, {"y": "student_t(x, 0.5, 5)"}, diffuse="x")
    (y,) = simulate(model, [1.0], 50, 1)
    assert logliks(model, y + 1e9, [1.0], method) == pytest.approx(logliks(model, y, [1.0], method), abs=1e-4)


@pytest.mark.parametrize("estimator", ["laplace_ml", "exact_ml"])
def test_fits_to_large_counts_have_the_standard_errors_of_the_gaussian_limit(estimator):
    model, linear = autoregression("poisson(exp(m + x))"), autoregression("m + x")
    series = simulate(model, [0.7, 0.3, 20.7], 100, 3)
    ours, limit = estimate(model, series, estimator), estimate(linear, np.log(series))
    assert ours.estimates.to_numpy() == pytest.approx(limit.estimates.to_numpy(), abs=1e-4)
    assert ours.se.to_numpy() == pytest.approx(limit.se.to_numpy(), rel=2e-3)


def test_a_vast_geometric_count_is_exponential():
    shares, mean = np.array([0.1, 1.0, 3.0]), 1e15
    chances = NegativeBinomial().cdf(shares * mean, np.log(mean), {"size": 1.0})
    assert chances == pytest.approx(1 - np.exp(-shares), rel=1e-9)
