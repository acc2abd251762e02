import numpy as np
import pandas as pd
import pytest

from tests.support import cli, cli_json, within_error, write_config


def test_a_weak_model_becomes_identified_with_enough_data(study):
    results = study(replications=300, sample_sizes=[20_000], models={"m": {"ar": [0.2, 0.3], "ma": [0.2]}})
    assert list(results.identifiability["verdict"]) == ["identified"]


@pytest.mark.parametrize(
    ("model", "pinned"), [({"ar": [0.5], "ma": [-0.5]}, "ar1 + ma1"), ({"ar": [0.5], "order": [2, 0, 1]}, "ar1 + ma1")]
)
def test_a_singular_model_is_unidentified_and_runs_quietly(here, model, pinned):
    write_config("s.yaml", replications=200, sample_sizes=[100], models={"m": model}, posterior={"datasets": 1})
    assert cli("run", "s.yaml", "--workers", 1).stderr.count("Warning") <= 1
    (row,) = pd.read_csv("results/s/identifiability.csv").to_dict("records")
    assert (row["verdict"], row["max_correlation"], row["collinearity"]) == ("unidentified", 1.0, np.inf)
    assert f"pin down {pinned}" in row["reason"]
    first = cli_json("plan", "s.yaml", "--sd", 0.1, "--no-simulate")["parameters"][0]
    assert (first["crlb_sd"], first["n_needed"]) == (None, None)


def test_a_root_on_the_circle_is_allowed_and_weak(study):
    (row,) = study(models={"m": {"ma": [-1.0]}}, replications=400).identifiability.to_dict("records")
    assert row["verdict"] == "weak"
    assert within_error(row["boundary_share"], 0.6575, np.sqrt(0.6575 * 0.3425 / 400))  # Cryer and Ledolter's limit.


def test_surplus_parameters_have_truth_zero_and_too_small_a_structure_has_none(study):
    models = {"over": {"ar": [0.5], "order": [2, 0, 0]}, "under": {"ar": [0.5, 0.3], "order": [1, 0, 0]}}
    summary = study(models=models, sample_sizes=[2000]).summary.set_index(["model", "parameter"])
    assert list(summary.loc["over", "truth"]) == [0.5, 0.0, 1.0]
    assert summary.loc["under", ["truth", "bias", "mse", "coverage"]].isna().all(axis=None)
    assert within_error(summary["mean"]["under", "ar1"], 0.5 / 0.7, summary["mean_mcse"]["under", "ar1"])


@pytest.mark.parametrize(
    "model",
    [
        {"ma": [-0.4], "sma": [-0.6], "d": 1, "seasonal_d": 1, "period": 4},
        {"ar": [0.6], "ma": [0.3], "mean": 5, "missing": 0.2},
        {"ar": [0.6], "noise": {"student_t": 6}},
    ],
)
def test_seasonal_gappy_and_heavy_tailed_models_reach_their_bounds(study, model):
    results = study(models={"m": model}, sample_sizes=[600], replications=300)
    rows = results.summary.query("parameter != 'sigma2'")
    assert within_error(rows["sd"], rows["crlb_sd"].to_numpy(), rows["sd_mcse"])
    assert list(results.identifiability["verdict"]) == ["identified"]


def test_a_sweep_makes_a_model_for_each_point(study):
    sweep = {"ar": [0.5], "ma": [0.0], "vary": {"ma1": [-0.5, -0.4, 0.5]}}
    results = study(models={"m": sweep}, sample_sizes=[300], replications=300, figures=True)
    assert dict(zip(results.identifiability["model"], results.identifiability["verdict"], strict=True)) == {
        "m[ma1=-0.5]": "unidentified",
        "m[ma1=-0.4]": "weak",
        "m[ma1=0.5]": "identified",
    }
    assert (results.folder / "figures/map.m.exact_ml.png").stat().st_size > 10_000


def test_order_selection_counts_what_each_criterion_picks(study):
    results = study(models={"m": {"ar": [0.5]}}, sample_sizes=[500], replications=200, order_selection={"max_order": 1})
    shares = pd.read_csv(results.folder / "order_selection.csv").set_index("criterion")["correct_share"]
    # The one rival is ARMA(1,1), which wins when a chi-squared on one degree of freedom beats the penalty.
    for criterion, share in (("aic", 0.8427), ("bic", 0.9873)):
        assert within_error(shares[criterion], share, np.sqrt(share * (1 - share) / 200))


@pytest.mark.parametrize(
    ("model", "order"),
    [
        ({"sar": [0.5], "period": 2, "order": [2, 0, 0], "seasonal_order": [0, 0, 0, 2]}, [2, 0]),
        ({"ar": [0.5], "sma": [0.3], "period": 4}, [1, 0]),
        ({"ar": [0.5], "order": [1, 1, 0]}, [1, 1]),
        ({"ar": [0.5], "mean": 5, "fit_mean": False}, []),
    ],
)
def test_the_true_order_is_the_least_that_holds_the_truth(study, model, order):
    folder = study(models={"m": model}, replications=5, order_selection={"max_order": 1}).folder
    assert list(pd.read_csv(folder / "order_selection.csv").loc[0, ["true_p", "true_q"]].dropna()) == order


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ({"ar": [0.5], "mean": 3, "order": [1, 1, 1], "fit_mean": False}, [0.5, -1, 1]),
        ({"ma": [0.5], "d": 1, "order": [0, 2, 2]}, [-0.5, -0.5, 1]),
        ({"ar": [0.5], "seasonal_order": [0, 1, 1, 4]}, [0.5, -1, 1]),
    ],
)
def test_a_surplus_difference_is_a_unit_ma_root(study, model, truth):
    results = study(models={"m": model}, sample_sizes=[600], replications=30)
    assert list(results.summary["truth"]) == truth
    assert (results.summary["bias"].abs() < results.summary["sd"] * 1.5).all()
    assert list(results.identifiability["verdict"]) == ["weak"]


def test_no_estimate_is_no_identification(study):
    with pytest.warns(UserWarning, match="1 of 1 fits failed"):
        results = study(models={"m": {"ar": [0.5], "missing": 0.9}}, sample_sizes=[4], replications=1)
    assert list(results.identifiability["verdict"]) == ["weak"]


def test_failures_are_counted_with_their_cause(study):
    with pytest.warns(UserWarning, match="fits failed"):
        results = study(models={"m": {"ma": [0.9]}}, estimators=["moments"])
    failed = results.estimates.query("status == 'failed' and parameter == 'ma1'")
    assert 20 < len(failed) == results.summary["failures"][0] < results.summary["replications"][0] == 100
    assert failed["estimate"].isna().all()
    assert failed["message"].str.startswith("no solution").all()


def verdict_of(study, model, n, **keys):
    """With the verdict's own series, however few the replications."""
    results = study(models={"m": model}, sample_sizes=[n], **{"replications": 5, "verdicts": True, **keys})
    (row,) = results.identifiability.to_dict("records")
    return row, results.parameters.set_index("parameter")


def test_the_verdict_does_not_depend_on_the_replications(study):
    rows = [verdict_of(study, {"ar": [0.9], "mean": 0}, 50, replications=count)[0] for count in (20, 100, 2000)]
    assert pd.DataFrame(rows).drop_duplicates()[["verdict", "replications"]].to_numpy().tolist() == [["weak", 1000]]


@pytest.mark.parametrize("seed", range(4))
def test_too_few_series_never_give_a_sure_identified(study, seed):
    row, _ = verdict_of(study, {"ar": [0.5]}, 500, seed=seed, verdicts={"replications": 20})
    assert (row["borderline"], row["replications"]) == (True, 20)
    assert "Borderline" in row["reason"]


def test_borderline_is_said_wherever_the_verdict_is_shown(here):
    keys = {"replications": 5, "sample_sizes": [500], "verdicts": {"replications": 20}}
    output = cli("run", write_config("s.yaml", models={"m": {"ar": [0.5]}}, **keys), "--no-figures").stdout
    assert "n = 500 (borderline)" in output
    assert (here / "results/s/report.html").read_text().count("(borderline)<") >= 3
    sweep = {"m": {"ar": [0.5], "vary": {"ar1": [i / 40 for i in range(20)]}}}
    assert "borderline)" in cli("run", write_config("s.yaml", models=sweep, **keys), "--no-figures").stdout


def test_a_costly_verdict_has_fewer_series_and_says_so(here):
    from tsident.study.verdict_budget import BUDGET

    plan = cli("plan", write_config("s.yaml", replications=2, sample_sizes=[100_000], models={"m": {"ar": [0.5]}}))
    assert f"as few as {BUDGET // 100_000}" in plan.stderr


def test_verdicts_can_be_left_out(study):
    results = study(
        verdicts=False, estimators=["burg"], models={"m": {"ar": [0.5], "vary": {"ar1": [0, 0.5]}}}, figures=True
    )
    assert results.identifiability is results.parameters is None
    assert len(list((results.folder / "chunks").iterdir())) == 2


def test_bias_counts_against_a_model(study):
    row, parameters = verdict_of(study, {"ar": [0.5], "mean": 0}, 15)
    assert (row["verdict"], row["max_sd_ratio"] < 1.25 < row["max_rmse_ratio"]) == ("weak", True)
    assert "its bias is -0.1" in row["reason"]
    # Kendall's -(1 + 3 ar1) / n, whose own error at this n is a fraction of the Monte Carlo one's four.
    assert within_error(parameters["bias"]["ar1"], -2.5 / 15, 0.25 / np.sqrt(1000))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (
            {"ar": [0.3], "mean": 6, "fit_mean": False},
            "it has no mean. Its ar1 averages 0.98, where the truth's is 0.3.",
        ),
        ({"ar": [0.5, 0.3], "order": [1, 0, 0]}, "it has no ar2"),
        ({"d": 1, "order": [1, 0, 0]}, "cannot hold the true ARIMA(0,1,0)"),
    ],
)
def test_a_misspecified_structure_is_never_identified(study, model, cause):
    row, parameters = verdict_of(study, model, 200)
    assert (row["verdict"], row["misspecified"], row["borderline"]) == ("weak", True, False)
    assert row["reason"].startswith("Misspecified") and cause in row["reason"]
    assert "theory says" not in row["reason"] and "At this n" not in row["reason"]
    assert set(parameters["verdict"]) == {"weak"}


def test_a_well_recovered_effect_keeps_its_verdict_in_a_weak_model(study):
    model = {"family": "dlm", "interventions": [{"name": "law", "kind": "pulse", "at": 50}]}
    row, parameters = verdict_of(study, model | {"values": {"sigma2_obs": 1, "sigma2_level": 0.01, "law": 2}}, 100)
    assert row["verdict"] == "weak"
    assert dict(parameters["verdict"]) == {"sigma2_obs": "identified", "sigma2_level": "weak", "law": "identified"}
    assert "put sigma2_level on the boundary" in parameters["reason"]["sigma2_level"]
    assert "law are recovered well" in row["reason"]


def test_a_parameter_off_the_flat_direction_is_judged_on_its_own(study):
    row, parameters = verdict_of(
        study, {"ar": [0.5], "ma": [-0.5], "sar": [0.6], "period": 12}, 400, verdicts={"replications": 300}
    )
    assert row["verdict"] == "unidentified"
    assert list(parameters["verdict"][:3]) == ["unidentified", "unidentified", "identified"]
    assert within_error(parameters["rmse"]["sar1"] / parameters["crlb_sd"]["sar1"], 1.05, np.sqrt(0.5 / 300))


def test_the_reason_says_what_would_help(study):
    row, _ = verdict_of(study, {"ar": [0.2, 0.3], "ma": [0.2]}, 200)
    assert "With ma1 known, ar1's SD would be 0.06" in row["reason"] or "With ar1 known, ma1's" in row["reason"]
    assert "95% Wald intervals" in row["reason"]


def test_no_normal_theory_sd_is_quoted_under_heavy_tails(study):
    row, parameters = verdict_of(study, {"ar": [0.2, 0.3], "ma": [0.2], "noise": {"student_t": 4}}, 200)
    assert "trade off" in row["reason"]
    assert not any("SD" in reason for reason in [row["reason"], *parameters["reason"]])


def test_the_terminal_names_every_weak_parameter_and_the_series_behind_it(here):
    models = {"m": {"ar": [0.2, 0.3], "ma": [0.2]}}
    config = write_config("s.yaml", replications=10, sample_sizes=[100], posterior=False, models=models)
    text = " ".join(cli("run", config, "--workers", 1, "--no-figures").stdout.split())
    assert "Weak: ar1, ar2, ma1." in text
    assert "rest on up to 1,000 series" in text
