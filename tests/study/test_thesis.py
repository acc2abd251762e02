"""The thesis study against an independent run of R's arima on 1,000 series from a stationary start."""

import csv

import numpy as np
import pandas as pd
import pytest
import yaml

import tsident
from tests.support import ROOT, cli, cli_json, within_error

R = pd.DataFrame(
    [
        ("ar2", "ar1", 0.0675, 0.072, 0.93, 0.0302, 0.031),
        ("ar2", "ar2", 0.0675, 0.067, 0.95, 0.0302, 0.031),
        ("ma2", "ma1", 0.0693, 0.071, 0.95, 0.0310, 0.032),
        ("ma2", "ma2", 0.0693, 0.070, 0.95, 0.0310, 0.032),
        ("arma21", "ar1", 0.3104, 0.327, 0.86, 0.1388, 0.146),
        ("arma21", "ar2", 0.1547, 0.168, 0.88, 0.0692, 0.072),
        ("arma21", "ma1", 0.3237, 0.336, 0.86, 0.1448, 0.152),
    ],
    columns=["model", "parameter", "crlb_200", "sd_200", "coverage_200", "crlb_1000", "sd_1000"],
).set_index(["model", "parameter"])
# From the dense covariance matrix.
EXACT_BOUNDS = {
    200: [0.067471, 0.067727, 0.06958, 0.069691, 0.312745, 0.155852, 0.326297],
    1000: [0.030168, 0.03019, 0.03101, 0.03102, 0.139012, 0.069278, 0.145006],
}


def rows(thesis, n, estimator):
    part = thesis.summary.query("n == @n and estimator == @estimator", local_dict={"n": n, "estimator": estimator})
    return part.set_index(["model", "parameter"]).loc[R.index]


@pytest.mark.parametrize("n", [200, 1000])
def test_bounds_and_scatter(thesis, n):
    ours = rows(thesis, n, "exact_ml_local")
    assert list(ours["crlb_sd"]) == pytest.approx(EXACT_BOUNDS[n], abs=1e-5)
    assert list(ours["crlb_sd"]) == pytest.approx(list(R[f"crlb_{n}"]), rel=2 / n)  # R's are the large-sample ones.
    assert within_error(ours["sd"], R[f"sd_{n}"].to_numpy(), np.sqrt(2) * ours["sd_mcse"])


def test_coverage(thesis):
    ours = rows(thesis, 200, "exact_ml_local")
    assert within_error(ours["coverage"], R["coverage_200"].to_numpy(), np.sqrt(2) * ours["coverage_mcse"])


def test_the_global_maximum_scatters_more(thesis):
    """The figures are from 20,000 series."""
    ours = rows(thesis, 200, "exact_ml").loc["arma21"]
    assert within_error(ours["sd"], np.array([0.408, 0.215, 0.417]), ours["sd_mcse"])
    for found, share in ((ours["local_miss_share"], 0.074), (ours["boundary"] / 1000, 0.027)):
        assert within_error(found, share, np.sqrt(share * (1 - share) / 1000))


def test_verdicts(thesis):
    verdicts = thesis.identifiability.set_index(["model", "n"])
    assert set(verdicts.loc[["ar2", "ma2"], "verdict"]) == {"identified"}
    assert verdicts.loc[("arma21", 200), "verdict"] == "weak"
    assert "ar1 and ma1 trade off" in verdicts.loc[("arma21", 200), "reason"]


@pytest.mark.parametrize("seed", range(1, 4))
def test_verdicts_hold_at_ten_replications_whatever_the_seed(tmp_path, thesis, seed):
    config = yaml.safe_load((ROOT / "configs/thesis.yaml").read_text()) | {"posterior": False}
    found = tsident.run(config, tmp_path, 1, replications=10, seed=seed, figures=False).identifiability
    assert list(found["verdict"]) == list(thesis.identifiability["verdict"])
    assert not found["borderline"].any()
    assert set(found["replications"]) == {1000}


def test_the_three_views_agree_where_the_model_is_identified(thesis):
    views = thesis.comparison.query("model != 'arma21' and n == 1000")
    assert within_error(views["simulation_sd"] / views["crlb_sd"], 1.0, np.sqrt(0.5 / 1000))
    assert list(views["posterior_sd"]) == pytest.approx(list(views["crlb_sd"]), rel=0.06)
    assert thesis.comparison["r_hat"].max() < 1.01


def test_the_summary_is_that_of_the_estimates(thesis):
    keys = ["model", "n", "estimator", "parameter"]
    again = thesis.estimates.groupby(keys)["estimate"].agg(["mean", "std", "size"])
    summary = thesis.summary.set_index(keys).loc[again.index]
    np.testing.assert_allclose(again, summary[["mean", "sd", "replications"]], rtol=1e-8)


def test_replay_gives_the_series_that_was_fitted(thesis):
    text = cli("replay", thesis.folder, "--model", "arma21", "--n", 200, "--replication", 617).stdout
    y = [float(row["y"]) for row in csv.DictReader(text.splitlines())]
    stored = thesis.estimates.query("model == 'arma21' and n == 200 and estimator == 'exact_ml' and replication == 617")
    assert list(tsident.estimate(tsident.Arima((2, 0, 1)), y).estimates.iloc[0]) == list(stored["estimate"])


def test_the_committed_results_are_this_codes(thesis):
    committed = pd.read_csv(ROOT / "docs/results/thesis/summary.csv")
    assert within_error(committed["mean"], thesis.summary["mean"].to_numpy(), thesis.summary["mean_mcse"], z=0.5)


def test_plan_gives_theorys_n():
    words = ("plan", ROOT / "configs/thesis.yaml", "--sd", 0.05, "--no-simulate")
    plan = pd.DataFrame(cli_json(*words)["parameters"])
    row = plan.query("model == 'arma21' and n == 200 and parameter == 'ma1'").iloc[0]
    assert row["n_needed"] == pytest.approx(8385, rel=1e-3)
    assert f"{row['n_needed']:,}" in cli(*words).stdout
