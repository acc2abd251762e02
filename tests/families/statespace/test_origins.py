"""Fits do not depend on the origin of t or the level of the data. The references are least squares in centred time."""

from math import comb
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tsident import StateSpace, estimate
from tsident.estimators.fits import Status
from tsident.estimators.search import maximum_fits
from tsident.inference.tailored import tailor

MONTHS, YEARS = 2020 + np.arange(36) / 12, np.arange(1980.0, 2020.0)
DAYS, HOURS, MINUTES = 2460000.0 + np.arange(40), 2460000 + np.arange(48) / 24, 1.7e9 + 60 * np.arange(40)


def noise(n, count=12):
    return np.random.default_rng(0).normal(size=(count, n))


def model_of(mean, times, derived=None, **keys):
    model = StateSpace(shocks={"v": "r"}, observed={"y": f"{mean} + v"}, times=list(times), **keys)
    return tailor(model, {}, derived or {})


def fitted(model, series):
    """With the derived quantities."""
    fits, names = maximum_fits(model.likelihood(series), "global", quantities=model.quantities), model.quantities.names
    estimates, se = (pd.DataFrame(table, columns=names) for table in (fits.values, fits.se))
    return SimpleNamespace(estimates=estimates, se=se, loglik=fits.loglik, status=[Status(s).name for s in fits.status])


def polynomial(degree, t="t"):
    return " + ".join(["b0", *[f"b{j} * {t}^{j}" for j in range(1, degree + 1)]])


def least_squares(design, series):
    """The coefficients, the root of their covariance at unit variance, the variances and the log-likelihoods."""
    q, r = np.linalg.qr(design)
    variances = ((series - series @ q @ q.T) ** 2).mean(axis=1)
    root = np.linalg.inv(r)
    return series @ q @ root.T, root, variances, -len(design) / 2 * (np.log(2 * np.pi * variances) + 1)


# The tolerance allows for the rounding of t's highest power itself.
@pytest.mark.parametrize(
    ("times", "degree", "tolerance"),
    [(MONTHS, 2, 1e-4), (MONTHS, 3, 1e-4), (YEARS, 3, 1e-4), (YEARS, 4, 1e-4), (HOURS, 2, 1e-2), (MINUTES, 2, 1e-2)],
)
def test_a_polynomial_in_dates_is_least_squares(times, degree, tolerance):
    middle, powers, series = float(times[len(times) // 2]), range(degree + 1), 5 + noise(len(times))
    model = model_of(polynomial(degree), times, derived={"middle": polynomial(degree, repr(middle))})
    fits = fitted(model, series)

    centred, root, variances, loglik = least_squares((times[:, None] - middle) ** powers, series)
    expanded = np.array([[comb(j, i) * (-middle) ** (j - i) for j in powers] for i in powers])
    weights, names = np.vstack([expanded, np.eye(degree + 1)[0]]), [*[f"b{j}" for j in powers], "middle"]
    se = np.sqrt(variances)[:, None] * np.linalg.norm(weights @ root, axis=1)
    assert set(fits.status) == {"ok"}
    assert_allclose(fits.loglik, loglik, atol=tolerance)
    assert_allclose(fits.se[names], se, rtol=tolerance)
    assert_allclose(fits.se["r"], variances * np.sqrt(2 / len(times)), rtol=max(tolerance, 1e-3))
    assert_allclose((fits.estimates[names] - centred @ weights.T) / se, 0, atol=2 * tolerance)


@pytest.mark.parametrize("level", [{}, {"states": {"x": "x[-1]"}, "diffuse": "x"}])
def test_terms_that_are_collinear_to_rounding_error_are_reported(level):
    mean = polynomial(3).replace("b0", "x") if level else polynomial(3)
    fits = estimate(model_of(mean, DAYS, **level), noise(40), "exact_ml")
    assert set(fits.status) == {"not_converged"}
    assert all("collinear to rounding error" in message and "middle" in message for message in fits.message)


@pytest.mark.parametrize(
    ("keys", "mean"),
    [({"states": {"x": "c * x[-1] + w"}}, "b0"), ({"states": {"x": "x[-1] + w"}, "diffuse": "x"}, "0")],
)
def test_a_trend_beside_a_state_has_the_fit_of_centred_time(keys, mean):
    series = noise(36).cumsum(axis=1)
    series[:, [3, 20]] = np.nan

    def fit(t):
        observed = {"y": polynomial(3, t).replace("b0", mean) + " + x"}
        return fitted(
            tailor(StateSpace(shocks={"w": "q"}, observed=observed, times=list(MONTHS), **keys), {}, {}), series
        )

    dated, centred = fit("t"), fit("(t - 2021)")
    shared = dated.se.columns.difference(["b0", "b1", "b2"])
    assert_allclose(dated.loglik, centred.loglik, atol=1e-4)
    assert_allclose(dated.se[shared], centred.se[shared], rtol=1e-3, equal_nan=False)


def test_redundant_terms_lose_only_their_own_standard_errors():
    series, waves = noise(40), "s * sin(t) + c * cos(t)"
    doubled = model_of(f"{polynomial(2)} + again + {waves} + z * sin(t + 1)", YEARS, derived={"both": "b0 + again"})
    fits, plain = (fitted(m, series) for m in (doubled, model_of(f"{polynomial(2)} + {waves}", YEARS)))
    assert set(fits.status) == {"ok"}
    assert fits.se[["b0", "again", "s", "c", "z"]].isna().all(axis=None)
    assert_allclose(fits.se[["both", "b1", "b2", "r"]], plain.se[["b0", "b1", "b2", "r"]], rtol=1e-4)


def test_only_the_product_of_two_slopes_has_a_standard_error():
    times = np.arange(1.0, 101.0)
    series = 0.1 * times + noise(100, count=60)
    with np.errstate(all="ignore"):
        fits = fitted(model_of("m + a * b * t", times, derived={"slope": "a * b"}), series)
    _, root, variances, _ = least_squares(np.column_stack([np.ones(100), times]), series)
    assert fits.se[["a", "b"]].isna().all(axis=None)
    assert_allclose(fits.se[["m", "slope"]], np.sqrt(variances)[:, None] * np.linalg.norm(root, axis=1), rtol=1e-4)


def test_growth_in_calendar_years_has_the_standard_errors_of_centred_time():
    series = 7 * np.exp(0.047 * (YEARS - 2000)) + noise(40)
    fits = fitted(model_of("A * exp(k * t)", YEARS, derived={"B": "A * exp(2000 * k)"}), series)
    centred = estimate(model_of("B * exp(k * (t - 2000))", YEARS), series, "exact_ml")
    assert_allclose(fits.se[["B", "k", "r"]], centred.se[["B", "k", "r"]], rtol=3e-3, equal_nan=False)


def test_a_high_mean_keeps_its_standard_error_in_an_unidentified_model():
    model, shocks = StateSpace(shocks={"e": "q", "v": "r"}, observed={"y": "m + e + th * e[-1] + v"}), noise(101)
    series = shocks[:, 1:] + 0.3 * shocks[:, :-1]
    low, high = (estimate(model, level + series, "exact_ml") for level in (0.0, 1e6))
    assert_allclose(high.se["m"], low.se["m"], rtol=1e-2, equal_nan=False)


def test_a_sharp_step_loses_only_the_standard_error_of_its_date():
    times = np.arange(1.0, 61.0)
    series = 1 + 10 * (times > 30) + noise(60)
    fits = estimate(model_of("m + d * (1 + (t - tau) / abs(t - tau)) / 2", times), series, "exact_ml")
    _, root, variances, _ = least_squares(np.column_stack([np.ones(60), times > 30]), series)
    assert fits.se["tau"].isna().all()
    assert_allclose(fits.se[["m", "d"]], np.sqrt(variances)[:, None] * np.linalg.norm(root, axis=1), rtol=1e-4)
    assert_allclose(fits.se["r"], variances * np.sqrt(2 / 60), rtol=1e-3)
