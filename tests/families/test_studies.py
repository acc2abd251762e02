"""Whole studies: the shipped configs, plans, and case studies of a user's file."""

import numpy as np
import pandas as pd
import pytest
import yaml
from arch import arch_model
from statsmodels.tsa.api import VAR

import tsident
from tests.families import reference
from tests.support import ROOT, cli, cli_json, within_error, write_config

QUICK = ("--workers", 1, "--quiet")
POSTERIOR = {"chains": 8, "draws": 300, "max_thin": 2}


def verdicts(name, folder, replications, n):
    """Those of a shipped config, cut down to one of its lengths and to its maximum-likelihood fits."""
    config = yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text(encoding="utf-8"))
    assert n in config["sample_sizes"]
    config |= {"sample_sizes": [n], "replications": replications, "estimators": ["exact_ml"], "posterior": False}
    config["verdicts"] = {"replications": replications}
    cli("run", write_config(folder / "study.yaml", **config), "--out", folder / "out", "--no-figures", *QUICK)
    return pd.read_csv(folder / "out" / "identifiability.csv", index_col="model")


def case_study(folder, data, model, *options, **keys):
    keys = {
        "replications": 25,
        "forecast": 6,
        "holdout": 6,
        "posterior": POSTERIOR,
        "verdicts": {"replications": 25},
        **keys,
    }
    config = write_config(folder / "case.yaml", data={"file": "data.csv", **data}, models={"m": model}, **keys)
    cli("run", config, "--out", folder / "out", *QUICK, *options)
    fit, forecast = (
        pd.read_csv(folder / "out" / "fit.csv", index_col="parameter"),
        pd.read_csv(folder / "out" / "forecast.csv"),
    )
    truth = tsident.load(folder / "out").summary.groupby("parameter")["truth"].first()
    assert truth[fit.index].tolist() == pytest.approx(fit["estimate"].tolist())
    assert within_error(fit["posterior_mean"], fit["estimate"], fit["posterior_sd"], z=1.5)
    assert within_error(forecast["posterior_mean"], forecast["mean"], forecast["se"], z=0.2)
    assert np.isfinite(pd.read_csv(folder / "out" / "holdout.csv")["rmse"]).any()
    return fit, forecast


def test_the_garch_config_loses_beta_as_alpha_fades(tmp_path):
    found = verdicts("garch", tmp_path, 200, 1000)
    assert found["verdict"].tolist()[1:5] == ["unidentified", "weak", "weak", "weak"]
    assert found["min_coverage"].iloc[[2, 3, 4, 0]].is_monotonic_increasing
    assert "omega and beta1 trade off exactly" in found["reason"]["fading[alpha1=0]"]


def test_the_long_memory_config_trades_d_against_an_ar_root(tmp_path):
    found = verdicts("long-memory", tmp_path, 200, 200)
    assert found["verdict"].tolist() == ["identified", "identified", "weak", "weak"]
    assert found["reason"].iloc[2:].str.contains("d and ar1 trade off").all()


def test_the_varma_config_has_exchangeable_coefficients(tmp_path):
    found = verdicts("varma", tmp_path, 25, 200)
    assert (found["borderline"] | (found["verdict"] == "identified")).iloc[:2].all()  # 25 series can say no more.
    assert found["verdict"].tolist()[2:] == ["unidentified", "weak"]
    assert "ar1_12, ar1_22, ma1_12 and ma1_22 trade off exactly" in found["reason"]["exchangeable"]


def test_plans_give_the_textbook_bounds(here):
    models = {
        "noise": {"family": "arfima", "d": 0.3},
        "flat": {"family": "garch", "alpha": 0.0, "beta": 0.5},
        "arch": {"family": "garch", "omega": 2.0, "alpha": 0.0},
        "var": {"family": "varma", "ar": [[0.6, 0.0], [0.0, 0.0]], "cov": [[1.0, 0.0], [0.0, 4.0]]},
    }
    plan = cli_json(
        "plan", write_config("study.yaml", sample_sizes=[400], models=models), "--sd", 0.01, "--no-simulate"
    )
    rows = {(row["model"], row["parameter"]): row for row in plan["parameters"]}
    variances = {("noise", "d"): 6 / np.pi**2, ("var", "ar1_11"): 1 - 0.6**2, ("var", "ar1_12"): 1 / 4}
    for key, variance in variances.items():
        # The exact bound, which for long memory nears the large-sample one only slowly.
        assert rows[key]["crlb_sd"] == pytest.approx(np.sqrt(variance / 400), rel=0.05 if key[1] == "d" else 0.005)
        assert rows[key]["n_needed"] == pytest.approx(variance / 0.01**2, rel=0.01)
    assert rows["arch", "alpha1"]["crlb_sd"] == pytest.approx(1 / 20, rel=0.01)  # An average over simulated paths.
    assert rows["flat", "beta1"]["crlb_sd"] is rows["flat", "beta1"]["n_needed"] is None


def test_surplus_terms_have_truth_zero_and_a_structure_too_small_has_none(tmp_path):
    models = {
        "garch": {"family": "garch", "alpha": [0.3], "order": [2, 0]},
        "arfima": {"family": "arfima", "d": 0.2, "ar": [0.4], "order": [0, 0]},
        "varma": {"family": "varma", "ar": [[0.5, 0.1], [0.0, 0.3]], "order": [2, 0]},
    }
    config = write_config(tmp_path / "study.yaml", replications=20, sample_sizes=[100], models=models, verdicts=False)
    cli("run", config, "--out", tmp_path / "out", "--no-figures", *QUICK)
    truth = tsident.load(tmp_path / "out").summary.set_index(["model", "parameter"])["truth"]
    assert truth["garch"].tolist() == [1.0, 0.3, 0.0]
    assert truth["arfima"].isna().all()
    assert truth["varma"].tolist() == [0.5, 0.1, 0.0, 0.3, 0, 0, 0, 0, 1, 0, 1]


def test_a_garch_case_study_of_daily_prices(tmp_path):
    prices = reference.sp500_prices().iloc[-1001:].rename("price")
    prices.to_csv(tmp_path / "data.csv")
    data = {"column": "price", "transform": "log", "diff": 1}
    with_holidays = write_config(
        tmp_path / "gaps.yaml", data={"file": "data.csv", **data}, models={"m": {"family": "garch"}}
    )
    assert "cannot have gaps" in cli("plan", with_holidays, status=2).stderr

    fit, forecast = case_study(tmp_path, data | {"date_column": "none"}, {"family": "garch"}, "--no-figures")
    y = 100 * np.diff(np.log(prices))
    theirs = arch_model(y).fit(disp="off", backcast=np.mean((y - 100 * fit["estimate"]["mean"]) ** 2))
    assert (fit["estimate"] * [1e4, 1, 1, 100]).tolist() == pytest.approx(np.roll(theirs.params, -1), abs=1e-3)
    assert ((100 * forecast["se"]) ** 2).tolist() == pytest.approx(
        theirs.forecast(horizon=6).variance.iloc[-1], rel=2e-3
    )


def test_a_long_memory_case_study_of_the_nile(tmp_path):
    y = reference.nile()
    pd.DataFrame({"year": range(1871, 1971), "flow": y}).to_csv(tmp_path / "data.csv", index=False)
    estimators = ["exact_ml", "whittle", "gph"]
    fit, forecast = case_study(tmp_path, {}, {"family": "arfima"}, "--no-figures", estimators=estimators)
    d, mean, sigma2 = fit["estimate"]
    level, variance = reference.conditional(y - mean, sigma2 * reference.arfima_covariance(d, [], [], 106))
    assert forecast["time"].tolist() == list(range(1971, 1977))
    assert forecast["mean"].tolist() == pytest.approx(mean + level)
    assert forecast["se"].tolist() == pytest.approx(np.sqrt(variance))


def test_a_var_case_study_of_two_columns_with_its_figures(tmp_path):
    accounts = reference.us_accounts()
    accounts.set_axis(pd.period_range("1959Q1", periods=len(accounts), freq="Q", name="quarter")).to_csv(
        tmp_path / "data.csv"
    )
    data = {"column": ["realcons", "realgdp"], "transform": "log", "diff": 1}
    fit, forecast = case_study(tmp_path, data, {"family": "varma"}, figures={"dpi": 50})
    y = reference.us_growth()[:, [1, 0]] / 100
    theirs = VAR(y).fit(1)  # Least squares: it differs from exact ML by the first value's share of the likelihood.
    assert within_error(fit["estimate"].iloc[:4], theirs.coefs.ravel(), fit["se"].iloc[:4], z=0.25)
    ahead = forecast.pivot(index="time", columns="series")
    mean, se = (ahead[part][data["column"]].to_numpy() for part in ("mean", "se"))
    assert ahead.index[0] == "2009-Q4"
    assert within_error(mean, theirs.forecast(y, 6), se, z=0.05)
    assert se == pytest.approx(np.sqrt(np.diagonal(theirs.mse(6), axis1=1, axis2=2)), rel=0.02)
    kinds = {path.name.partition(".")[0] for path in (tmp_path / "out" / "figures").iterdir()}
    assert {"pairs", "likelihood", "posterior", "forecast", "residuals"} <= kinds


@pytest.mark.parametrize(
    ("column", "family", "words"),
    [(["realgdp"], "varma", "List the series under `data`"), (["realgdp", "realinv"], "garch", "models 1 series")],
)
def test_the_columns_must_suit_the_family(here, column, family, words):
    reference.us_accounts().to_csv("data.csv", index=False)
    config = write_config("case.yaml", data={"file": "data.csv", "column": column}, models={"m": {"family": family}})
    assert words in " ".join(cli("run", config, status=2).stderr.split())
