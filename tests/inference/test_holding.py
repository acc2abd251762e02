"""Parameters held at given values, in every family, against R, closed forms and plain searches."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tsident
from tests.references import dense_loglik
from tests.support import ROOT, cli, cli_json, simulate, within_error
from tsident.inference.model import Model
from tsident.inference.tailored import Tailored, tailor

SUBSET = ROOT / "tests/cases/subset.csv"
AR1_WITH_NOISE = tsident.Dlm(level="none", ar_order=1)

# A model, its true values, and the parameters to hold there.
HELD = {
    "subset ar": (tsident.Arima((4, 0, 0), fit_mean=True), [0.4, 0, 0, 0.2, 1, 2], ["ar2", "ar3"]),
    "arma": (tsident.Arima((2, 0, 2)), [0.5, -0.3, 0.4, 0.2, 3], ["ar2", "ma1"]),
    "variance": (tsident.Arima((1, 0, 1), fit_mean=True), [0.5, -0.3, 10, 4], ["sigma2"]),
    "mean": (tsident.Arima((1, 0, 1), fit_mean=True), [0.5, 0.3, 10, 4], ["mean"]),
    "noise": (AR1_WITH_NOISE, [100, 100, 0.7], ["sigma2_obs"]),
    "garch": (tsident.Garch((1, 1)), [0.2, 0.2, 0.6], ["beta1"]),
    "arfima": (tsident.Arfima((1, 0)), [0.3, 0.3, 1], ["d"]),
    "var": (tsident.Varma(2, (1, 0)), [0.5, 0.2, 0, 0.4, 1, 0.3, 1], ["ar1_21"]),
}


def held_case(name, n, count):
    model, truth, held = HELD[name]
    fixed = {parameter: truth[model.parameters.index(parameter)] for parameter in held}
    return model, np.array(truth, dtype=float), fixed, simulate(model, truth, n, count, seed=3)


def test_a_subset_ar_agrees_with_r(here):
    words = ("--order", "4,0,0", "--mean", "--fix", "ar2=0", "--fix", "ar3=0", "--no-figures", "--replications", 2)
    fit = cli_json("fit", SUBSET, *words)
    assert list(fit["estimates"]) == ["ar1", "ar4", "mean", "sigma2"]
    assert list(fit["estimates"].values())[:3] == pytest.approx([0.3435, 0.1749, -0.5722], abs=2e-4)
    assert fit["loglik"] == pytest.approx(-173.992, abs=1e-3)
    assert fit["aic"] == pytest.approx(2 * 173.992 + 2 * 4, abs=3e-3)


@pytest.mark.parametrize("name", HELD)
def test_holding_at_the_free_estimate_gives_the_free_maximum(name):
    model, _, fixed, series = held_case(name, 300, 2)
    free = tsident.estimate(model, series)
    for y, (_, estimate), loglik in zip(series, free.estimates.iterrows(), free.loglik, strict=True):
        held = tsident.estimate(model, y, fixed=estimate[list(fixed)].to_dict())
        assert held.loglik[0] == pytest.approx(loglik, abs=1e-5)
        assert held.estimates.iloc[0].to_dict() == pytest.approx(
            estimate.drop(list(fixed)).to_dict(), rel=5e-3, abs=2e-3
        )


@pytest.mark.parametrize("name", HELD)
def test_standard_errors_and_bounds_are_those_of_the_smaller_model(name):
    n = 1500 if name == "garch" else 400
    model, truth, fixed, series = held_case(name, n, 150)
    fits, smaller = tsident.estimate(model, series, fixed=fixed), tailor(model, fixed, {})
    free = np.isin(model.parameters, smaller.parameters)
    bound = np.sqrt(np.diag(np.linalg.inv(smaller.information(truth[free], n))))
    assert within_error(fits.estimates.std() / bound, 1, 300**-0.5)
    assert fits.se.median().to_numpy() == pytest.approx(bound, rel=0.12)


def test_the_held_search_is_not_below_random_starts_on_a_dense_likelihood():
    model, _, fixed, series = held_case("arma", 40, 12)
    found, generator = tsident.estimate(model, series, fixed=fixed).loglik, np.random.default_rng(0)

    def loss(x, y):
        ar, ma = [x[0], fixed["ar2"]], [fixed["ma1"], x[1]]
        if np.abs(np.roots([1, *-np.array(ar)])).max() > 0.99 or np.abs(np.roots([1, *ma])).max() > 1:
            return 1e6
        return -dense_loglik(y, ar, ma, np.exp(x[2]))

    for y, loglik in zip(series, found, strict=True):
        starts = generator.uniform([-1.2, -0.55, 0], [1.2, 0.95, 2], (40, 3))
        best = min(starts, key=lambda x, y=y: loss(x, y))
        assert loglik >= -optimize.minimize(loss, best, (y,), "Nelder-Mead", options={"fatol": 1e-3}).fun - 1e-3


def test_a_held_posterior_matches_quadrature():
    y = simulate(tsident.Arima((2, 0, 0)), [0.5, 0.3, 1], 30, 1)[0]
    grid = np.linspace(-0.69, 0.69, 139)  # With ar2 = 0.3, these are the stationary values.
    weights = np.exp([dense_loglik(y, [ar1, 0.3], []) for ar1 in grid])
    summary = tsident.sample(tsident.Arima((2, 0, 0)), y, fixed={"ar2": 0.3, "sigma2": 1}, seed=1).summary.loc["ar1"]
    assert within_error(summary["mean"], np.average(grid, weights=weights), summary["sd"] / np.sqrt(summary["ess"]))


def test_a_held_regression_effect_is_taken_out_of_the_series():
    y = simulate(tsident.Dlm(), [1, 0.1], 60, 1)[0] + 3 * (np.arange(60) >= 30)
    with_step = tsident.Dlm(interventions=[{"name": "step", "at": 31}])
    held = tsident.estimate(with_step, y, fixed={"step": 3})
    plain = tsident.estimate(tsident.Dlm(), y - 3 * (np.arange(60) >= 30))
    pd.testing.assert_frame_equal(held.estimates, plain.estimates, rtol=1e-3)
    assert held.loglik == pytest.approx(plain.loglik, abs=1e-6)


def test_holding_a_parameter_cures_an_unidentified_model(study):
    cancelled = {"ar": [0.5], "ma": [-0.5]}
    results = study(sample_sizes=[300], models={"free": cancelled, "held": cancelled | {"fixed": ["ma1"]}})
    assert results.identifiability["verdict"].tolist() == ["unidentified", "identified"]
    held = results.summary.query("model == 'held'").set_index("parameter")
    assert list(held.index) == ["ar1", "sigma2"]
    assert held.loc["ar1", "crlb_sd"] == pytest.approx(np.sqrt(0.75 / 300), rel=0.01)


def test_a_parameter_held_at_a_false_value_is_a_misspecification(study):
    row = study(models={"m": {"ar": [0.5, 0.3], "fixed": {"ar2": 0}}}).identifiability.iloc[0]
    assert row["misspecified"]
    assert "holds ar2 at 0, and its true value is 0.3" in row["reason"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["ar2=1.5"], "no stationary, admissible AR(2) has ar2 = 1.5"),
        (["ar3=0"], "has no parameter 'ar3' to hold"),
        (["sigma2=-1"], "sigma2 = -1"),
        (["ar1"], "NAME=VALUE"),
        (["ar1=0", "ar2=0", "sigma2=1"], "nothing to search over"),
    ],
)
def test_impossible_holds_are_refused(here, words, expected):
    flags = [word for each in words for word in ("--fix", each)]
    assert expected in " ".join(cli("fit", SUBSET, "--order", "2,0,0", "--no-mean", *flags, status=2).stderr.split())


def test_a_held_model_passes_on_all_that_any_family_says():
    """A member that `Tailored` left at the protocol's default would hide the family's own."""
    members = {name for name in dir(Model) if not name.startswith("_")}
    families = [getattr(tsident, name) for name in tsident.__all__ if isinstance(getattr(tsident, name), type)]
    overridden = {
        name
        for family in families
        for name in members
        if issubclass(family, Model) and getattr(family, name, None) is not getattr(Model, name)
    }
    held = tailor(tsident.Arima((2, 0, 0)), {"ar2": 0}, {})
    asked_only_of_the_base = {"log_jacobian", "holding", "simulate_hidden"}
    assert overridden - {*vars(Tailored), *vars(held)} == asked_only_of_the_base
