import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, signal
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima.estimators.innovations import innovations

from tests.references import autocovariances, stored
from tests.support import simulate, within_error
from tsident import Arima, InputError, estimate
from tsident.estimators.yule_walker import durbin_levinson
from tsident.reading.datasets import load_dataset

R = stored("real-series.json")["wwwusage"]
INTERNET = np.diff(load_dataset("internet").values)
ARMA11 = Arima((1, 0, 1))
AR_ONLY = ["yule_walker", "burg"]
GENERAL = ["moments", "innovations", "hannan_rissanen", "least_squares", "conditional_ml", "unconditional_ls"]
METHODS = [*AR_ONLY, *GENERAL, "whittle", "pairwise_ml", "exact_ml"]


def values(model, method, y=INTERNET, **options):
    return estimate(model, y, method, **options).estimates.to_numpy()[0]


def case(method, with_mean):
    model = Arima((2, 0, 0) if method in AR_ONLY else (1, 0, 1), fit_mean=with_mean)
    return model, np.array([0.5, 0.2, *[10.0] * with_mean, 2.0])


def minimum(function):
    return optimize.minimize(function, [0.5, 0.4], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})


@pytest.mark.parametrize(
    ("key", "model", "method"),
    [
        ("exact_ml_arma11", ARMA11, "exact_ml"),
        ("exact_ml_ar3", Arima((3, 0, 0)), "exact_ml"),
        ("exact_ml_arma11_with_mean", Arima((1, 0, 1), fit_mean=True), "exact_ml"),
        ("conditional_ml_arma11", ARMA11, "conditional_ml"),
    ],
)
def test_fits_agree_with_r(key, model, method):
    fit = estimate(model, INTERNET, method)
    assert dict(fit.estimates.iloc[0]) == pytest.approx(R[key]["estimates"], abs=1e-3)
    assert dict(fit.se.iloc[0, :-1]) == pytest.approx(R[key]["se"], rel=0.02)
    if method == "exact_ml":
        assert fit.loglik[0] == pytest.approx(R[key]["loglik"], abs=1e-4)


@pytest.mark.parametrize(
    ("key", "method", "with_mean"),
    [
        ("yule_walker_ar3", "yule_walker", False),
        ("yule_walker_ar3_mean_removed", "yule_walker", True),
        ("burg_ar3", "burg", False),
    ],
)
def test_autoregressions_agree_with_r(key, method, with_mean):
    assert values(Arima((3, 0, 0), fit_mean=with_mean), method)[:3] == pytest.approx(R[key], abs=1e-7)


def test_durbin_levinson_gives_the_textbook_partial_autocorrelations():
    rho = np.array([[1, 0.841, 0.683, 0.584, 0.515, 0.457]])
    partials = [durbin_levinson(rho[:, : lag + 1])[0][0, -1] for lag in range(1, 6)]
    assert partials == pytest.approx([0.841, -0.083, 0.109, 0.037, 0.019], abs=1e-3)


def test_moments_match_the_sample_autocovariances():
    ar, ma, sigma2 = values(ARMA11, "moments")
    sample = [INTERNET[h:] @ INTERNET[: 99 - h] / 99 for h in range(3)]
    assert sigma2 * autocovariances([ar], [ma], 3) == pytest.approx(sample, rel=1e-9)


def test_moments_say_when_there_is_no_solution():
    fit = estimate(Arima((0, 0, 1)), INTERNET, "moments")
    assert (fit.status[0], fit.message[0]) == ("failed", "no solution: no MA part has these autocovariances")
    assert fit.estimates.isna().all(axis=None)


def test_innovations_agree_with_statsmodels():
    theirs = innovations(INTERNET, ma_order=10)[0][-1]
    ours = values(Arima((0, 0, 3), fit_mean=True), "innovations", depth=10)
    assert ours == pytest.approx([*theirs.ma_params[:3], INTERNET.mean(), theirs.sigma2])


def test_hannan_rissanen_agrees_with_statsmodels():
    """Their start-up conventions differ, which matters by a tenth of a standard error at this n."""
    y = simulate(ARMA11, [0.6, 0.3, 1.0], 5000, 1)[0]
    theirs = hannan_rissanen(y, 1, 1, demean=False, initial_ar_order=20, unbiased=True)[0]
    assert values(ARMA11, "hannan_rissanen", y, depth=20)[:2] == pytest.approx(theirs.params[:2], abs=1.5e-3)


def test_the_conditional_methods_minimise_the_same_sum_and_divide_it_differently():
    best = minimum(lambda x: np.sum(signal.lfilter([1], [1, x[1]], INTERNET[1:] - x[0] * INTERNET[:-1]) ** 2))
    assert values(ARMA11, "conditional_ml") == pytest.approx([*best.x, best.fun / 98], abs=1e-5)
    assert values(ARMA11, "least_squares") == pytest.approx([*best.x, best.fun / 96], abs=1e-5)


def test_unconditional_least_squares_minimises_the_exact_quadratic_form():
    best = minimum(lambda x: INTERNET @ linalg.solve_toeplitz(autocovariances(x[:1], x[1:], 99), INTERNET))
    assert values(ARMA11, "unconditional_ls") == pytest.approx([*best.x, best.fun / 99], abs=1e-5)


def test_whittle_maximises_the_periodogram_likelihood():
    power, z = np.abs(np.fft.fft(INTERNET)[1:50]) ** 2 / 99, np.exp(-2j * np.pi * np.arange(1, 50) / 99)

    def criterion(x):
        shape = np.abs((1 + x[1] * z) / (1 - x[0] * z)) ** 2
        return np.log(np.mean(power / shape)) + np.log(shape).mean()

    assert values(ARMA11, "whittle")[:2] == pytest.approx(minimum(criterion).x, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover_and_standard_errors_match_the_scatter(method):
    (model, truth), count = case(method, True), 1000
    options = {"depth": 12} if method == "innovations" else {}  # Its sigma2 is too low by depth / n.
    fits = estimate(model, simulate(model, truth, 4000, count), method, **options)
    coverage = ((fits.lower <= truth) & (truth <= fits.upper)).mean()
    assert within_error(coverage, 0.95, np.sqrt(0.95 * 0.05 / count))
    assert within_error(fits.estimates.std() / fits.se.mean(), 1.0, np.sqrt(0.5 / count))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
def test_results_do_not_depend_on_the_units(method, scale, shift):
    model, truth = case(method, True)
    series = simulate(model, truth, 200, 20)
    plain, moved = estimate(model, series, method), estimate(model, scale * series + shift, method)
    np.testing.assert_allclose(
        (moved.estimates - [0, 0, shift, 0]) / [1, 1, scale, scale**2], plain.estimates, atol=2e-5
    )
    np.testing.assert_allclose(moved.se / [1, 1, scale, scale**2], plain.se, rtol=1e-3)


@given(st.sampled_from(METHODS), st.integers(0, 36), st.booleans())
def test_a_fit_does_not_depend_on_its_neighbours(method, row, with_mean):
    model, truth = case(method, with_mean)
    series = simulate(model, truth, 60, 37)
    together, alone = estimate(model, series, method), estimate(model, series[row], method)
    for kind in ("estimates", "se"):
        np.testing.assert_array_equal(getattr(together, kind).iloc[row], getattr(alone, kind).iloc[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_series_fails_alone_with_its_cause(method):
    model, truth = case(method, True)
    series = simulate(model, truth, 300, 4)
    series[1], series[2, 5] = 7.0, np.inf
    fits = estimate(model, series, method)
    assert list(fits.status) == ["ok", "failed", "failed", "ok"]
    assert "constant" in fits.message[1]
    assert "infinite" in fits.message[2]


@pytest.mark.parametrize(
    ("model", "method", "cause"),
    [
        (ARMA11, "burg", "AR models only"),
        (Arima((0, 0, 1), (0, 0, 1, 4)), "moments", "seasonal terms"),
        (ARMA11, "whittle", "gaps"),
    ],
)
def test_an_estimator_says_what_it_cannot_fit(model, method, cause):
    with pytest.raises(InputError, match=cause):
        estimate(model, np.where(np.arange(99) == 4, np.nan, INTERNET) if cause == "gaps" else INTERNET, method)
