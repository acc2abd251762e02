"""Counts and intervals as a user meets them: in configs and files, and with faults."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.families.statespace.quadrature import CASES
from tests.support import cli, simulate, write_config
from tsident import InputError, StateSpace, estimate
from tsident.families.statespace.recording import Recorded
from tsident.measures.identification import identify

pytestmark = pytest.mark.usefixtures("here")

HIDDEN = {"family": "statespace", "shocks": {"w": "q"}, "states": {"x": "c * x[-1] + w"}}
NOISY = HIDDEN | {"shocks": {"w": "q", "v": "r"}, "observed": {"y": "m + x + v"}}
QUICK = {"replications": 4, "verdicts": False, "posterior": False}


def run(status=0, **keys):
    return cli(
        "run", write_config("a.yaml", **QUICK | keys), "--out", "a", "--workers", 1, "--no-figures", status=status
    )


def test_a_simulation_sets_both_methods_against_the_truth():
    counts = HIDDEN | {"observed": {"y": "poisson(exp(m + x))"}, "values": CASES["poisson"].truth}
    estimators = ["laplace_ml", {"method": "exact_ml", "particles": 32}]
    run(sample_sizes=[30], forecast=2, models={"counts": counts}, estimators=estimators, verdicts={"replications": 10})
    assert np.isfinite(pd.read_csv("a/summary.csv")[["bias", "crlb_sd"]]).all(axis=None)
    assert len(pd.read_csv("a/forecast_accuracy.csv").dropna(subset="coverage")) == 4
    errors = pd.read_parquet("a/estimates.parquet").groupby("estimator")["loglik_mcse"].count()
    assert errors.to_dict() == {"exact_ml": 12, "laplace_ml": 0}


def test_a_case_study_of_counts():
    observed, posterior = (
        {"van": "poisson(exp(level + b * law))"},
        {"chains": 4, "draws": 60, "warmup": 40, "max_thin": 1},
    )
    vans = HIDDEN | {"states": {"level": "level[-1] + w"}, "observed": observed, "diffuse": "level", "inputs": "law"}
    data = {"dataset": "casualties", "column": "van"}
    run(data=data, forecast=3, holdout=6, posterior=posterior, models={"vans": vans})
    limits = pd.read_csv("a/forecast.csv")[["lower", "upper", "posterior_lower", "posterior_upper"]]
    assert ((limits % 1 == 0) & (limits >= 0)).all(axis=None)
    signal = pd.read_csv("a/components.csv").query("component == 'signal'")["mean"]
    assert signal.mean() == pytest.approx(9.057, abs=0.01)  # The mean count.
    # Counts that began at 1, not at 10, would give a bound of 0.4. Simulated estimates scatter by 0.125.
    assert pd.read_csv("a/summary.csv").set_index("parameter")["crlb_sd"]["b"] == pytest.approx(0.125, rel=0.15)


def test_a_diffuse_start_is_found_with_its_lags_and_is_simulated_from():
    states, observed = {"level": "level[-1] + w", "s": "-s[-1] - s[-2]"}, {"y": "poisson(exp(level + s))"}
    model = StateSpace({"w": "q"}, states, observed, diffuse=["level", "s"])
    (y,) = simulate(replace(model, initial={"level": 9, "s": [0.5, -0.2]}), [1e-6], 30, 1)
    assert np.log(y[:3]) == pytest.approx([9.5, 8.7, 8.8], abs=0.04)
    assert model.starting_as(y, {}).initial_values == pytest.approx([9, 0.5, -0.2], abs=0.02)


def test_a_loading_has_its_negative_for_a_twin():
    model = StateSpace({"w": "1"}, HIDDEN["states"], {"y": "negative_binomial(exp(m + b * x), k)"})
    assert model.parameters == ("c", "b", "k", "m")
    assert identify(model, np.array([0.7, 0.5, 4, 1]), 100).equivalents.tolist() == [pytest.approx([0.7, -0.5, 4, 1])]
    assert not len(identify(CASES["poisson"].model, CASES["poisson"].values, 100).equivalents)


def test_columns_of_ends_give_the_fit_of_the_rule_that_made_them():
    model = StateSpace(
        **{key: NOISY[key] for key in ("shocks", "states", "observed")}, recorded={"round": 1, "below": -1}
    )
    (y,) = simulate(model, CASES["rounded"].values, 60, 1)
    y[0], y[7] = -1, np.nan
    pd.DataFrame({"day": range(1, 61), "lo": np.where(y <= -1, -np.inf, y - 0.5), "hi": y + 0.5}).to_csv(
        "d.csv", index=False
    )
    run(
        data={"file": "d.csv", "lower": "lo", "upper": "hi"},
        models={"intervals": NOISY, "midpoints": {"order": [1, 0, 0]}},
    )
    fit, expected = pd.read_csv("a/fit.csv").query("model == 'intervals'"), estimate(model, y)
    assert fit["estimate"].tolist() == pytest.approx(expected.estimates.iloc[0].tolist(), abs=0.02)
    assert fit["loglik"].iloc[0] == pytest.approx(expected.loglik[0], abs=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {"round": 0.5},
        {"below": -0.3, "above": 1},
        {"round": 0.4, "below": -0.3, "above": 0.8},
        {"lower": [None, 0.0, 0.3, 1.0], "upper": [0.1, 0.7, 0.3, None]},
    ],
)
def test_a_true_value_lies_in_the_interval_of_its_record(keys):
    rule, true = Recorded(**keys).rule(4), np.random.default_rng(0).normal(size=(500, 4))
    lower, upper = rule.ends(rule.record(true))
    assert ((lower <= true + 1e-8) & (true <= upper + 1e-8)).all()
    for t in range(4):  # The intervals of different records do not overlap.
        ends = np.unique(np.column_stack([lower[:, t], upper[:, t]]), axis=0)
        assert (ends[:-1, 1] <= ends[1:, 0] + 1e-8).all()


@pytest.mark.parametrize(
    ("observed", "cells", "message"),
    [
        ("poisson(exp(m + x))", "-1", "d.csv, line 4: y is -1, but it must be a count"),
        ("negative_binomial(exp(x), k)", "0.5", "d.csv, line 4: y is 0.5"),
        ("bernoulli(logistic(x))", "2", "d.csv, line 4: y is 2, but it must be 0 or 1"),
        ("m + x", "3,2", "d.csv, line 4: the lower end, 3, is over the upper, 2"),
    ],
)
def test_impossible_data_are_refused_by_line(observed, cells, message):
    pair = "," in cells
    rows = ["0,1", "1,2"] * 10 if pair else ["0", "1"] * 10
    Path("d.csv").write_text("\n".join(["a,b" if pair else "y", *rows[:2], cells, *rows]), encoding="utf-8")
    data = {"file": "d.csv", "lower": "a", "upper": "b"} if pair else {"file": "d.csv"}
    result = run(status=2, data=data, models={"m": HIDDEN | {"observed": {"y": observed}}})
    assert message in " ".join(result.stderr.split())


def test_a_bad_series_fails_alone():
    case = CASES["poisson"]
    series = simulate(case.model, case.values, 40, 3)
    series[0], series[1, 4] = 0, 1.5
    fits = estimate(case.model, series, "laplace_ml")
    assert (fits.status == "failed").tolist() == [True, True, False]
    assert "every value is zero" in fits.message[0]
    assert "at observation 5, y is 1.5" in fits.message[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"observed": {"y": "poison(exp(x))"}}, "Did you mean 'poisson'"),
        ({"observed": {"y": "poisson(m + x)"}}, r"Put the states inside exp\(\)"),
        ({"observed": {"y": "bernoulli(x)"}}, r"inside logistic\(\)"),
        ({"observed": {"y": "poisson(exp(x * x))"}}, "must be linear"),
        ({"observed": {"y": "1 + poisson(exp(x))"}}, "must be the whole equation"),
        ({"observed": {"y": "binomial(logistic(x))"}}, r"write binomial\(size, p\)"),
        ({"observed": {"y": "binomial(k, logistic(x))"}}, "size must be known"),
        ({"observed": {"y": "normal(x, exp(x))"}}, "only one of the mean and the variance"),
        ({"observed": {"y": "student_t(0, 1, exp(x))"}}, "df of student_t cannot depend on a state"),
        ({"observed": {"y": "poisson(exp(b * x))"}, "states": {"x": "x[-1] + w"}, "diffuse": "x"}, "b multiplies x"),
        ({"observed": {"y": "poisson(exp(x))"}, "recorded": {"round": 1}}, "y has a distribution"),
        ({"observed": {"y": "x"}, "recorded": {"round": 0}}, "round must be over 0"),
        ({"observed": {"y": "x"}, "recorded": {"rounded": 1}}, "Did you mean 'round'"),
        ({"observed": {"y": "x"}, "recorded": {"z": {"round": 1}}}, "there is no series 'z'"),
        ({"observed": {"y": "x"}, "recorded": {"below": 2, "above": 1}}, "below must be under above"),
    ],
)
def test_faults_in_a_model_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        StateSpace(**{"shocks": HIDDEN["shocks"], "states": HIDDEN["states"], **keys})
