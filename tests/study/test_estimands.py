"""What a study measures, against closed forms: targets, derived quantities, tests, forecasts and further measures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsident
from tests.support import cli, cli_json, within_error, write_config
from tsident.expressions import Expression
from tsident.inference.quantities import Quantities

NOISY = {"family": "dlm", "level": "none", "ar_order": 1, "values": {"ar1": 0.7, "sigma2_ar": 1, "sigma2_obs": 1}}
NAIVE = {"method": "exact_ml", "name": "naive", "fit": {"family": "arima", "order": [1, 0, 0]}}


def row_of(frame, **wanted):
    (row,) = frame[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)].to_dict("records")
    return row


def test_a_naive_ar1_is_attenuated_by_the_share_of_signal(study):
    estimators = [NAIVE | {"target": {"ar1": "ar1"}}]
    summary = study(sample_sizes=[3000], models={"m": NOISY}, estimators=estimators, verdicts=False).summary
    signal, ar1 = 1 / (1 - 0.7**2), row_of(summary, parameter="ar1")
    assert ar1["truth"] == 0.7
    assert within_error(ar1["mean"], 0.7 * signal / (signal + 1), ar1["mean_mcse"])
    assert ar1["coverage"] == 0
    assert np.isnan(row_of(summary, parameter="sigma2")["truth"])


def test_a_target_may_be_any_formula_in_the_truth(study):
    estimators = [NAIVE | {"target": {"ar1": "ar1 * sigma2_ar / (sigma2_ar + sigma2_obs * (1 - ar1^2))"}}]
    summary = study(sample_sizes=[3000], models={"m": NOISY}, estimators=estimators, verdicts=False).summary
    ar1 = row_of(summary, parameter="ar1")
    assert ar1["truth"] == pytest.approx(0.7 / 1.51)
    assert within_error(ar1["bias"], 0, ar1["bias_mcse"])


def test_the_bound_of_a_sum_and_every_kind_of_interval_for_it(study):
    estimators = [
        "exact_ml",
        "yule_walker",
        {"method": "exact_ml", "name": "profile", "interval": "profile"},
        {"method": "mcmc", "draws": 100},
    ]
    model = {"ar": [0.5, 0.2], "derived": {"total": "ar1 + ar2"}}
    results = study(sample_sizes=[400], models={"m": model}, estimators=estimators)
    bound = np.sqrt(2 * (1 + 0.2) * (1 - 0.5 - 0.2) / 400)
    for row in results.summary.query("parameter == 'total'").to_dict("records"):
        assert row["truth"] == pytest.approx(0.7)
        assert row["crlb_sd"] == pytest.approx(bound, rel=0.01)
        assert row["interval_width"] == pytest.approx(2 * 1.96 * bound, rel=0.06)
        assert within_error(row["coverage"], 0.95, np.sqrt(0.95 * 0.05 / 100))
    assert row_of(results.parameters, parameter="total")["verdict"] == "identified"


def test_a_profile_interval_follows_a_monotone_formula(study):
    model = {"ar": [0.8], "derived": {"grown": "exp(3 * ar1)"}}
    estimators = [{"method": "exact_ml", "interval": "profile"}]
    estimates = study(replications=10, models={"m": model}, estimators=estimators).estimates
    ar1, grown = (estimates[estimates["parameter"] == name][["lower", "upper"]] for name in ("ar1", "grown"))
    assert np.log(grown.to_numpy()) / 3 == pytest.approx(ar1.to_numpy(), abs=2e-3)


def test_a_combination_is_identified_where_its_parts_are_not(study):
    model = NOISY | {"values": {"ar1": 0, "sigma2_ar": 1, "sigma2_obs": 2}, "fixed": ["ar1"]}
    results = study(sample_sizes=[400], models={"m": model | {"derived": {"total": "sigma2_ar + sigma2_obs"}}})
    verdicts = results.parameters.set_index("parameter")["verdict"].to_dict()
    assert verdicts == {"sigma2_obs": "unidentified", "sigma2_ar": "unidentified", "total": "identified"}
    total = row_of(results.summary, parameter="total")
    assert total["crlb_sd"] == pytest.approx(3 * np.sqrt(2 / 400), rel=1e-3)
    assert total["model_se"] == pytest.approx(total["crlb_sd"], rel=0.03)
    assert "total is recovered well" in results.identifiability["reason"][0]


@given(
    st.sampled_from(["a^b / sqrt(a)", "log(0.5) / log(a)", "-abs(a - 2) * cos(b)", "logistic(a*b) - exp(sin(b))"]),
    st.floats(0.1, 0.9),
    st.floats(-2, 2),
)
def test_slopes_match_differences(formula, a, b):
    quantities = Quantities(("a", "b"), {"f": Expression.parse(formula), "g": Expression.parse("f * f + a")})
    point, steps = np.array([a, b]), 1e-6 * np.eye(2)
    differences = (quantities.at(point + steps) - quantities.at(point - steps))[:, 2:].T / 2e-6
    assert quantities.slopes(point) == pytest.approx(differences, rel=1e-5, abs=1e-6)


def test_size_and_power_at_large_n(study):
    model = {"ar": [0], "vary": {"ar1": [0, 0.07]}, "tests": {"ar1": 0}}
    size, power = study(replications=3000, sample_sizes=[800], models={"m": model}, verdicts=False).tests.itertuples()
    assert size.tested == 3000
    assert within_error(size.rejection, 0.05, size.rejection_mcse)
    assert within_error(power.rejection, 0.51, power.rejection_mcse)  # Phi(0.07 sqrt(800) - 1.96)


def test_plan_finds_the_n_for_a_power(here):
    write_config("s.yaml", sample_sizes=[50], models={"m": {"ar": [0.2, 0], "tests": {"ar1": 0, "ar2": 0}}})
    false_null, true_null = cli_json("plan", "s.yaml", "--power", 0.8)["tests"]
    expected = ((1.96 + 0.8416) / 0.2) ** 2
    assert false_null["n_needed"] == pytest.approx(expected, rel=0.03)
    assert false_null["n_simulated"] == pytest.approx(expected, rel=0.15)
    assert true_null["n_simulated"] is None
    assert "the null is true" in " ".join(cli("plan", "s.yaml", "--power", 0.8, "--no-simulate").stdout.split())


def test_an_ar1s_forecast_errors(study):
    keys = {"replications": 1000, "sample_sizes": [300], "models": {"m": {"ar": [0.8], "sigma2": 4}}, "verdicts": False}
    results = study(forecast=3, **keys)
    accuracy, expected = results.forecast_accuracy, 2 * np.sqrt(np.cumsum(0.64 ** np.arange(3)))
    assert accuracy["horizon"].tolist() == [1, 2, 3]
    assert within_error(accuracy["oracle_rmse"], expected, accuracy["oracle_rmse_mcse"])
    assert accuracy["rmse"].to_numpy() == pytest.approx(accuracy["oracle_rmse"], rel=0.015)
    assert within_error(accuracy["coverage"], 0.95, accuracy["coverage_mcse"])
    pd.testing.assert_frame_equal(results.summary, study(**keys).summary)


def test_further_measures_match_the_estimates(study):
    results = study(replications=400, estimators=["yule_walker", "exact_ml"], reference="exact_ml", verdicts=False)
    estimates = results.estimates.query("parameter == 'ar1'").set_index("replication")
    own, reference = (estimates[estimates["estimator"] == name] for name in ("yule_walker", "exact_ml"))
    row = row_of(results.summary, estimator="yule_walker", parameter="ar1")
    assert row["relative_bias"] == pytest.approx(own["estimate"].mean() / 0.5 - 1)
    assert row["median_bias"] == pytest.approx(own["estimate"].median() - 0.5)
    assert row["interval_width"] == pytest.approx((own["upper"] - own["lower"]).mean())
    assert row["relative_precision"] == pytest.approx(reference["estimate"].var() / own["estimate"].var())

    picks = np.random.default_rng(0).integers(400, size=(2000, 400))
    own, reference = own["estimate"].to_numpy()[picks], reference["estimate"].to_numpy()[picks]
    assert row["relative_precision_mcse"] == pytest.approx((reference.var(axis=1) / own.var(axis=1)).std(), rel=0.15)
    assert row["median_bias_mcse"] == pytest.approx(np.median(own, axis=1).std(), rel=0.4)


def test_an_estimator_sees_only_its_models(study):
    estimators = ["exact_ml", {"method": "burg", "models": ["b"]}]
    summary = study(replications=5, models={"a": {"ar": [0.5]}, "b": {"ar": [0.2]}}, estimators=estimators).summary
    assert set(summary.query("estimator == 'burg'")["model"]) == {"b"}


def test_a_case_study_holds_derives_and_tests(here):
    model = {"order": [3, 1, 0], "fixed": {"ar2": 0}, "derived": {"total": "ar1 + ar3"}, "tests": {"ar3": 0}}
    smaller = {"method": "exact_ml", "name": "ar1", "fit": {"order": [1, 1, 0]}, "target": {"ar1": "total"}}
    known = {"method": "exact_ml", "name": "known", "fixed": ["ar3"]}
    config = {"dataset": "internet", "replications": 50, "verdicts": {"replications": 50}, "models": {"m": model}}
    results = tsident.run(config | {"estimators": ["exact_ml", smaller, known]}, "out", workers=1, figures=False)
    fit = results.fit.set_index("parameter")["estimate"]
    assert list(fit.index) == ["ar1", "ar3", "sigma2", "total"]
    assert fit["total"] == pytest.approx(fit["ar1"] + fit["ar3"])
    assert row_of(results.summary, estimator="ar1", parameter="ar1")["truth"] == pytest.approx(fit["total"])
    assert row_of(results.summary, estimator="known", parameter="total")["truth"] == pytest.approx(fit["total"])
    assert results.tests["estimator"].tolist() == ["exact_ml"]
    assert results.comparison["parameter"].tolist() == list(fit.index)


@pytest.mark.parametrize(
    ("model", "estimator", "expected"),
    [
        ({"derived": {"x": "ar_1 * 2"}}, {}, "Did you mean 'ar1'?"),
        ({"derived": {"x": "__import__('os')"}}, {}, "models.m.derived.x"),
        ({"derived": {"x": "ar1" + " + 1" * 2000}}, {}, "limit"),
        ({"derived": {"ar1": "2"}}, {}, "already in use"),
        ({"fixed": {"ar1": 1.2}}, {}, "no stationary, admissible AR(1) has ar1 = 1.2"),
        ({"tests": {"ma1": 0}}, {}, "no parameter 'ma1' to test"),
        ({"tests": {"ar1": 0}, "fixed": ["ar1"]}, {}, "held fixed"),
        ({"vary": {name: [0] for name in "abcde"}}, {}, "at most 4"),
        ({"vary": {"missing": [0, 2]}}, {}, "at missing = 2"),
        ({"noise": "poisson"}, {}, "student_t"),
        ({"draw": {"ar1": {"uniform": [2, 3]}}}, {}, "narrow the distributions"),
        ({"draw": {"ar1": {"uniform": [0, 0.5]}}, "fixed": ["ar1"]}, {}, "no one true value"),
        ({"values": {"ar1": 0.5}}, {}, "generator of your own"),
        ({}, {"models": ["n"]}, "there is no model 'n'"),
        ({}, {"target": {"ar1": "phi"}}, "phi"),
        ({}, {"target": {"ma1": "ar1"}}, "no free parameter 'ma1'"),
        ({}, {"fit": {"ar": [0.2]}}, "`fit` takes structure keys"),
        ({}, {"fit": {"family": "varma", "order": [1, 0], "dimension": 2}}, "another number of series"),
    ],
)
def test_bad_keys_get_one_message_with_its_line(here, model, estimator, expected):
    estimators = [{"method": "exact_ml"} | estimator]
    write_config("s.yaml", sample_sizes=[50], models={"m": {"ar": [0.5]} | model}, estimators=estimators)
    message = " ".join(cli("plan", "s.yaml", status=2).stderr.split())
    assert expected in message
    assert "line" in message
