"""`tsident plan --sd`: the n that it advises, against studies with other seeds."""

import re

import numpy as np
import pytest

from tests.support import cli, cli_json, write_config


def plan(model, sd, *options):
    found = cli_json("plan", write_config("s.yaml", sample_sizes=[100], models={"m": model}), "--sd", sd, *options)
    return {row["parameter"]: row for row in found["parameters"]}, found["models"][0]["n_identified"]


@pytest.fixture(autouse=True)
def small_budget(here, monkeypatch):
    monkeypatch.setattr("tsident.study.plan.MODEL_BUDGET", 20_000_000)


@pytest.mark.parametrize(
    ("model", "name", "sd"),
    [
        ({"ar": [0.99], "mean": 0}, "ar1", 0.05),
        ({"family": "garch", "omega": 0.1, "alpha": 0.1, "beta": 0.8}, "alpha1", 0.05),
        ({"ar": [0.2, 0.3], "ma": [0.2]}, "ma1", 0.2),
    ],
    ids=["ar", "garch", "arma"],
)
def test_an_independent_study_meets_the_target_at_the_n_advised(study, model, name, sd):
    n = plan(model, sd)[0][name]["n_simulated"]
    summary = study(seed=99, replications=2000, sample_sizes=[n], models={"m": model}, verdicts=False).summary
    assert summary.set_index("parameter")["rmse"][name] == pytest.approx(sd, rel=0.15)


def test_a_plain_model_needs_what_theory_says():
    rows, _ = plan({"ar": [0.5]}, 0.03)
    assert rows["ar1"]["n_simulated"] == pytest.approx(0.75 / 0.03**2, rel=0.15)  # Three of the search's errors.
    assert rows["sigma2"]["n_simulated"] == pytest.approx(2 / 0.03**2, rel=0.15)


def test_the_verdict_turns_where_the_plan_says(study):
    model = {"ar": [0.9], "mean": 0}
    n = plan(model, 0.5)[1]
    results = study(seed=99, sample_sizes=[n // 2, 2 * n], models={"m": model}, verdicts=True)
    assert list(results.identifiability["verdict"]) == ["weak", "identified"]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"ar": [0.5], "ma": [-0.5]}, "No n is given for ar1 and ma1: no n determines an unidentified parameter."),
        ({"ma": [-1]}, "the truth is on the boundary"),
        ({"ar": [0.3], "mean": 5, "fit_mean": False}, "Misspecified"),
        ({"ar": [0.999], "mean": 0}, "No n is given for mean: it takes over 1,000,000 values"),
        (
            {
                "family": "dlm",
                "regressors": [{"name": "x", "values": [1, 4, 2, 8] * 25}],
                "values": {"sigma2_obs": 1, "sigma2_level": 1, "x": 1},
            },
            "more values of the regressors than are given",
        ),
    ],
)
def test_an_n_that_is_not_found_has_a_reason(model, expected):
    write_config("s.yaml", sample_sizes=[100], models={"m": model})
    assert expected in " ".join(cli("plan", "s.yaml", "--sd", 0.2).stdout.split())


def test_the_search_stops_at_its_budget():
    rows, _ = plan({"ar": [0.5]}, 0.002)
    assert rows["ar1"]["n_simulated"] is None
    assert rows["ar1"]["n_needed"] == pytest.approx(0.75 / 0.002**2, rel=1e-3)


def test_a_search_that_runs_out_says_how_far_it_came_and_effort_takes_it_further():
    config = write_config("s.yaml", sample_sizes=[100], models={"m": {"ar": [0.5]}})
    little, more = (cli("plan", config, "--sd", 0.03, "--effort", effort).stdout for effort in (0.02, 2))
    assert re.search(r"sigma2 .* 2,223 +(unknown|over|at most|[\d,]+ to)", little)
    assert "--effort 0.2" in little
    assert "budget" not in more


def test_theory_alone_simulates_nothing():
    rows, identified = plan({"ar": [0.5]}, 0.05, "--no-simulate")
    assert rows["ar1"]["n_simulated"] is identified is None


def test_the_monte_carlo_error_foretold_is_the_studys(study):
    errors = cli_json(
        "plan", write_config("s.yaml", replications=1000, sample_sizes=[500], models={"m": {"ar": [0.5]}})
    )
    foretold, row = errors["monte_carlo_error"], study(replications=1000, sample_sizes=[500]).summary.iloc[0]
    found = [row["bias_mcse"] / row["sd"], row["rmse_mcse"] / row["rmse"], row["coverage_mcse"]]
    assert np.allclose(found, [foretold[name] for name in ("bias", "rmse", "coverage")], rtol=0.25)
