"""Standard errors where the likelihood is badly conditioned, against Hessians in 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inference import precise
from tests.support import ROOT, simulate, within_error
from tsident import Arfima, Arima, Dlm, Garch, Varma, estimate
from tsident.numerics.summit import examine

TWINS = np.loadtxt(ROOT / "tests/cases/twins.csv", delimiter=",", skiprows=1)


def twins(gap, n, count):
    """Two AR(1) series whose shocks correlate at 1 - gap."""
    values = np.array([0.5, 0.0, 0.0, 0.5, 1.0, 1 - gap, 1.0])
    return values, simulate(Varma(), values, n, count)


def test_two_series_that_are_nearly_one():
    fit = estimate(Varma(fit_mean=True), TWINS)
    assert (fit.status[0], fit.message[0]) == ("ok", "")
    assert list(fit.se.iloc[0, :4]) == pytest.approx([5.68, 5.71, 5.66, 5.69], abs=0.005)


def ar1_with_mean(y, ar1, mean, sigma2):
    return precise.arma21(y, ar1, 0, 0, sigma2, mean)


@pytest.mark.parametrize(
    ("model", "values", "n", "count", "loglik"),
    [
        (Arima((2, 0, 1)), [0.5, 0.0, 0.0, 1.0], 40, 30, precise.arma21),
        (Arima((2, 0, 1)), [1.98, -0.9801, 0.3, 1.0], 40, 30, precise.arma21),
        (Arima((1, 0, 0), fit_mean=True), [0.9999, 0.0, 1.0], 40, 30, ar1_with_mean),
        (Arfima((1, 1)), [0.3, 0.5, -0.5, 1.0], 30, 25, precise.arfima11),
        (Arfima((1, 1)), [0.45, 0.9995, 0.3, 1.0], 30, 10, precise.arfima11),
        (Garch(), [0.1, 0.01, 0.75], 150, 100, precise.garch11_terms),
        (Garch(), [1e-6, 0.3, 0.699], 150, 30, precise.garch11_terms),
        (Varma(), [0.5, 0.0, 0.0, 0.5, 1.0, 1 - 1e-7, 1.0], 60, 4, precise.var1),
        (Varma(), [0.9999, 0.0, 0.5, 0.5, 1.0, 0.3, 1.0], 60, 10, precise.var1),
        (Dlm(slope="stochastic"), [1.0, 1e-3, 1e-6], 40, 300, precise.trend),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_the_worst_conditioned_fits_are_at_the_top_with_its_curvature(model, values, n, count, loglik):
    series = simulate(model, values, n, count)
    fits = estimate(model, series)
    inside = np.flatnonzero(fits.status == "ok")
    se = fits.se.to_numpy()
    conditions = [np.linalg.cond(fits._fits.covariance[i] / np.outer(se[i], se[i])) for i in inside]
    assert len(inside)
    for i in inside[np.argsort(conditions)[-2:]]:
        gain, expected = precise.maximum(loglik, series[i], fits.estimates.iloc[i], rounds=3)
        assert abs(gain) < 1e-5
        assert se[i] == pytest.approx(expected, rel=0.005)


def test_nearly_collinear_regressors_have_the_errors_of_generalised_least_squares():
    rng, n = np.random.default_rng(3), 30
    x = rng.normal(size=n)
    regressors = {"x": x, "twin": x + 1e-5 * rng.normal(size=n)}
    y = x + rng.normal(size=n).cumsum() + rng.normal(size=n)
    fit = estimate(Dlm(regressors=[{"name": name, "values": values} for name, values in regressors.items()]), y)
    with mpmath.workdps(precise.DIGITS):
        obs, level = precise.exact(fit.estimates.iloc[0, :2])
        beside = np.eye(n - 1, k=1) + np.eye(n - 1, k=-1)
        of_differences = mpmath.matrix((np.eye(n - 1) * (2 * obs + level) - beside * obs).tolist())
        design = mpmath.matrix(np.diff(precise.exact(list(regressors.values()))).T.tolist())
        spread = (design.T * of_differences**-1 * design) ** -1
    assert list(fit.se.iloc[0, 2:]) == pytest.approx([float(spread[j, j]) ** 0.5 for j in range(2)], rel=1e-4)


@pytest.mark.parametrize("method", ["exact_ml", "least_squares", "yule_walker"])
@pytest.mark.parametrize("gap", [1e-4, 1e-6])
def test_a_study_of_twins_covers(method, gap):
    values, series = twins(gap, 200, 400)
    fits = estimate(Varma(), series, method)
    assert (fits.status == "ok").all()
    assert within_error(((fits.lower < values) & (values < fits.upper)).mean(), 0.95, np.sqrt(0.95 * 0.05 / 400))


def test_least_squares_on_twins_keeps_its_digits():
    y = twins(1e-8, 60, 1)[1][0]
    with mpmath.workdps(precise.DIGITS):
        past, present = mpmath.matrix(y[:-1].tolist()), mpmath.matrix(y[1:, 0].tolist())
        inverse = (past.T * past) ** -1
        errors = present - past * inverse * past.T * present
        expected = [float((errors.T * errors)[0] / (59 - 2) * inverse[j, j]) ** 0.5 for j in range(2)]
    assert list(estimate(Varma(), y, "least_squares").se.iloc[0, :2]) == pytest.approx(expected, rel=1e-5)


def test_the_delta_method_holds_near_a_unit_root():
    """For an autoregression, the method of moments is Yule and Walker's, whose errors have a closed form."""
    model = Arima((2, 0, 0))
    series = simulate(model, [1.499, -0.4995, 1.0], 5000, 5)
    found, expected = (estimate(model, series, method).se.to_numpy() for method in ("moments", "yule_walker"))
    assert found == pytest.approx(expected, rel=0.005)


def test_profile_intervals_and_chains_follow_the_ridge():
    y = twins(1e-6, 120, 1)[1][0]
    fit = estimate(Varma(), y, interval="profile")
    # In a regression, the deviance is n log(1 + t^2 / n).
    half_width = np.sqrt(120 * np.expm1(1.96**2 / 120)) * fit.se.to_numpy()[0, :4]
    assert (fit.upper - fit.lower).to_numpy()[0, :4] / 2 == pytest.approx(half_width, rel=0.01)
    # The data say nothing along the ridge, where four coefficients with prior SD 2 move together.
    chains = estimate(Varma(), y, "mcmc", draws=500)
    assert chains.status[0] == "ok"
    assert chains.se.to_numpy()[0, :4] == pytest.approx(1.0, rel=0.15)


@pytest.mark.parametrize(
    ("model", "series"),
    [
        (Varma(), lambda: np.concatenate([twins(1e-6, 60, 5)[1], twins(0.5, 60, 6)[1]])),
        (Garch(), lambda: simulate(Garch(), [0.1, 0.0, 0.75], 150, 30)),
    ],
    ids=["twins", "garch"],
)
def test_a_surveyed_fit_does_not_depend_on_its_batch(model, series):
    batch = series()
    together = estimate(model, batch)
    for i in range(len(batch)):
        alone = estimate(model, batch[i])
        assert np.array_equal(alone.estimates.iloc[0], together.estimates.iloc[i])
        assert np.array_equal(alone.se.iloc[0], together.se.iloc[i], equal_nan=True)


def test_parameters_off_a_flat_direction_keep_their_errors():
    """An AR(1) part and observation noise add up to an ARMA(1,1), which a fixed level leaves just identified."""
    rng = np.random.default_rng(1)

    def loglik(points, rows):
        a, b, c = np.moveaxis(points, -1, 0)
        return -50 * (a - b**2) ** 2 - 8 * (c + a - b**2) ** 2 - 100 + 1e-13 * rng.normal(size=a.shape)

    summit = examine(loglik, np.array([[0.25, 0.5, 0.0]]), np.zeros(1, dtype=int)).summit
    assert summit.proper[0]
    assert summit.flat[0].tolist() == [True, False, False]
    assert (summit.axes[0, 2, 1:] ** 2).sum() == pytest.approx(1 / 100 + 1 / 16, rel=0.01)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0, 10))
def test_any_tilted_ridge_is_measured_and_climbed(seed, digits):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(4, 4))).Q * 10 ** (np.linspace(0, digits / 2, 4) - 3)
    to_standard = np.linalg.inv(axes)

    def loglik(points, rows):
        return -300 - np.cosh(points @ to_standard.T).sum(axis=-1)

    found = examine(loglik, 0.02 * axes[None, :, -1] * (digits > 5), np.zeros(1, dtype=int))
    surveyed = found.summit.axes @ found.summit.axes.mT
    covariance = surveyed[0] if len(found.surveyed) else found.covariance[0]
    assert np.diag(covariance) == pytest.approx(np.diag(axes @ axes.T), rel=0.01)
    assert (found.summit.heights > -304 - 1e-6).all()


@pytest.mark.parametrize(
    ("model", "series", "method"),
    [
        (Arfima(), lambda: simulate(Arfima(), [0.1, 1.0], 400, 10), "gph"),
        (Varma(), lambda: twins(1e-8, 120, 10)[1], "exact_ml"),
    ],
    ids=["gph", "twins"],
)
def test_an_ok_fit_says_why_it_lacks_a_standard_error(model, series, method):
    fits = estimate(model, series(), method)
    lacking = (fits.status == "ok") & fits.se.isna().any(axis=1).to_numpy()
    assert lacking.any()
    assert all("standard error" in message for message in fits.message[lacking])
