"""Maximum likelihood through the Python API: maxima, boundaries, intervals, units and gaps."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import tsident
from tests.families.dlm import local_level
from tests.support import simulate, within_error
from tsident import Dlm
from tsident import families as models
from tsident.inference.maximum import find_maxima

X = np.random.default_rng(0).uniform(1, 3, 80)
RICH = Dlm(seasonal=4, regressors=[{"name": "x", "values": X}], interventions=[{"name": "law", "at": 41}])
TRUTH = (1.0, 0.2, 0.05, 2.0, -3.0)


@pytest.mark.parametrize(("ratio", "n"), [(0.0, 100), (0.01, 25), (1.0, 25), (30.0, 50)])
def test_the_local_level_reaches_the_top_of_a_fine_grid_and_its_edges_exactly(ratio, n):
    series = simulate(Dlm(), (1.0, ratio), n, 300)
    fits, (heights, shares) = tsident.estimate(Dlm(), series), local_level.best_on_grid(series)
    np.testing.assert_allclose(fits.loglik, heights, atol=1e-3)
    zero = np.column_stack([shares == 1, shares == 0])
    assert zero.any() and (fits.estimates.to_numpy()[zero] == 0).all() and np.isnan(fits.se.to_numpy()[zero]).all()
    assert set(fits.status[zero.any(axis=1)]) == {"boundary"}
    assert set(fits.status[(shares > 0.01 / n**2) & (shares < 0.999)]) == {"ok"}


def test_a_study_reports_the_share_of_variances_at_zero(here):
    models = {"flat": {"family": "dlm", "values": {"sigma2_obs": 1, "sigma2_level": 0}}}
    config = {"replications": 1000, "sample_sizes": [50], "models": models}
    results = tsident.run(config, out="study", workers=1, figures=False)
    shares = local_level.best_on_grid(np.random.default_rng(1).normal(size=(2000, 50)))[1]
    expected = np.mean(shares == 0)
    (verdict,) = results.identifiability.to_dict("records")
    assert within_error(verdict["boundary_share"], expected, np.sqrt(expected * (1 - expected) * (1 / 1000 + 1 / 2000)))
    assert verdict["verdict"] == "weak" and "boundary" in verdict["reason"]
    assert results.summary["failures"].sum() == 0


@pytest.mark.parametrize(("ratio", "n"), [(0.0, 400), (0.01, 50)])
def test_a_profile_interval_runs_from_zero_to_the_likelihood_ratio_limit(ratio, n):
    series = simulate(Dlm(), (1.0, ratio), n, 60)
    fits = tsident.estimate(Dlm(), series, interval="profile")
    for y, top, lower, upper in zip(series, fits.loglik, fits.lower.sigma2_level, fits.upper.sigma2_level, strict=True):
        below, above = (
            top + minimize_scalar(lambda h, y=y, q=q: -local_level.loglik(y, h, q), bounds=(0, 9)).fun
            for q in (0.0, upper)
        )
        assert above == pytest.approx(1.9207, abs=0.03)
        assert (lower == 0) == (below < 1.9207)


@pytest.mark.parametrize(
    ("model", "values"),
    [(Dlm(slope="stochastic", seasonal=4), (1, 0.1, 0.001, 0.05)), (Dlm(ar_order=1), (1, 0.1, 0.5, 0.7))],
)
def test_random_starts_find_no_higher_maximum(model, values):
    series, rng = simulate(model, values, 60, 50), np.random.default_rng(0)
    likelihood, v = model.likelihood(series), len(model.variances)
    starts = likelihood.space.constrain(rng.uniform(-1.4, 1.4, (20, 50, len(values))))
    starts[..., :v] = 10 ** rng.uniform(-5, 0, (20, 50, v))
    with np.errstate(all="ignore"):
        best = find_maxima(likelihood, "global", starts).best()[1] + likelihood.offset
    assert (tsident.estimate(model, series).loglik > best - 0.01).all()


def test_coefficients_are_unbiased_and_scatter_as_the_information_says_with_gaps():
    count = 400
    fits = tsident.estimate(RICH, simulate(RICH, TRUTH, 80, count, missing=0.1))
    found, bound = (
        fits.estimates[["x", "law"]],
        np.sqrt(np.diag(np.linalg.inv(RICH.information(np.array(TRUTH), 80, 0.1)))),
    )
    assert set(fits.status) <= {"ok", "boundary"}
    assert within_error(found.mean(), TRUTH[3:], found.sem())
    assert within_error(found.std() / bound[3:], 1.0, np.sqrt(0.5 / count))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_estimates_follow_the_units_of_the_data_and_the_regressor(unit):
    y = simulate(RICH, TRUTH, 80, 1)[0]
    rescaled = Dlm(seasonal=4, regressors=[{"name": "x", "values": 1e4 * X}], interventions=RICH.interventions)
    plain, other = tsident.estimate(RICH, y), tsident.estimate(rescaled, unit * (y + 1e5))
    factors = np.array([unit**2] * 3 + [unit / 1e4, unit])
    np.testing.assert_allclose(other.estimates / factors, plain.estimates, rtol=1e-4)
    np.testing.assert_allclose(other.se / factors, plain.se, rtol=1e-3)


def test_a_series_that_cannot_be_fitted_spares_its_neighbours():
    series = simulate(RICH, TRUTH, 80, 4)
    series[0], series[1, 40:], series[2, 5:] = 2 * X, np.nan, np.nan
    fits = tsident.estimate(RICH, series)
    assert fits.status[:3].tolist() == ["failed"] * 3
    for message, words in zip(fits.message, ["reproduce it exactly", "cannot measure 'law'", "too few"], strict=False):
        assert words in message
    np.testing.assert_array_equal(fits.estimates.iloc[3], tsident.estimate(RICH, series[3]).estimates.iloc[0])


def test_a_model_with_every_part_names_its_parameters_and_can_be_rebuilt():
    regressors = [{"name": "x", "values": X, "stochastic": True}, {"name": "z", "values": X, "log": True}]
    model = Dlm(
        "stochastic", "stochastic", {"period": 12, "harmonics": [1, 3]}, True, 2, regressors, RICH.interventions
    )
    variances = [f"sigma2_{part}" for part in ("obs", "level", "slope", "seasonal", "cycle", "ar", "x")]
    assert model.parameters == (*variances, "cycle_damping", "cycle_period", "ar1", "ar2", "z", "law")
    assert models.rebuild(model.describe()) == model


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Dlm(level="random"), "'none', 'fixed' or 'stochastic'"),
        (lambda: Dlm(regressors=["x"]), "'x' has no values"),
        (lambda: tsident.estimate(RICH, np.arange(81.0)), "80 values, but the series has 81"),
        (lambda: tsident.estimate(Dlm(), X, "yule_walker"), "exact_ml can"),
        (lambda: tsident.estimate(Dlm(seasonal=12), X[:12]), "needs at least 16"),
    ],
)
def test_bad_arguments_are_input_errors(call, words):
    with pytest.raises(tsident.InputError, match=words):
        call()
