"""`fit --model`."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.families import reference
from tests.support import ROOT, cli, cli_json, write_config

CASES = ROOT / "tests/cases"
QUICK = ["--no-figures", "--replications", 4]
PAIR = [CASES / "pair-with-gap.csv", "--column", "a", "--column", "b"]
LEVEL = '{family: statespace, shocks: {w: q, v: r}, states: {x: "x[-1] + w"}, observed: {y: x + v}, diffuse: [x], '


@pytest.mark.parametrize(
    ("keys", "data"),
    [
        ("{family: garch, order: [1, 1], derived: {sum: alpha1 + beta1}}", {"file": str(CASES / "returns.csv")}),
        ("{family: arfima, order: [1, 1], fixed: {ar1: 0.1}}", {"dataset": "internet", "diff": 1}),
        ("{family: dlm, interventions: [{name: dam, at: 1899}]}", {"dataset": "nile"}),
        ("{family: varma, order: [1, 0]}", {"file": str(PAIR[0]), "column": ["a", "b"]}),
    ],
    ids=["garch", "arfima", "dlm", "varma"],
)
def test_the_fit_is_that_of_a_case_study(here, keys, data):
    words = [data.get("file") or data["dataset"], "--diff", data.get("diff", 0)]
    words += [word for column in data.get("column", []) for word in ("--column", column)]
    fit = cli_json("fit", *words, "--model", keys, "--forecast", 3, "--holdout", 5, "--out", "fit", *QUICK)
    assert fit["verdict"] in ("identified", "weak", "unidentified")

    rest = {"replications": 2, "verdicts": False, "posterior": None, "forecast": 3, "holdout": 5}
    write_config("case.yaml", data=data, models={"m": yaml.safe_load(keys)}, **rest)
    cli("run", "case.yaml", "--out", "case", "--workers", 1, "--no-figures")
    for stem, columns in {"fit": ["estimate", "se", "aic"], "forecast": ["mean", "se"], "holdout": ["rmse"]}.items():
        ours, theirs = (pd.read_csv(f"{folder}/{stem}.csv")[columns] for folder in ("fit", "case"))
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_equations_give_the_published_local_level_model_of_the_nile(here):
    output = cli("fit", "nile", "--model", LEVEL + "derived: {ratio: q / r}}", "--out", "out", *QUICK).stdout
    assert "x[t] = x[t-1] + w[t]" in output
    assert pd.read_csv("out/fit.csv")["estimate"].tolist() == pytest.approx([1469.1, 15099, 0.0973], rel=1e-3)


def test_equations_with_dt_keep_a_files_uneven_times(here):
    rng = np.random.default_rng(1)
    gaps, steps = rng.exponential(size=60).round(3) + 0.01, rng.normal(size=60)
    pd.DataFrame({"time": gaps.cumsum(), "y": (steps * np.sqrt(gaps)).cumsum()}).to_csv("walk.csv", index=False)
    walk = '{family: statespace, shocks: {w: q * dt}, states: {x: "x[-1] + w"}, observed: {y: x}, diffuse: [x]}'
    fit = cli_json("fit", "walk.csv", "--model", walk, *QUICK)
    assert fit["estimates"]["q"] == pytest.approx(np.mean(steps[1:] ** 2), rel=1e-4)


def test_flags_and_keys_say_the_same(here):
    flags = ["--order", "2,0,0", "--fix", "ar2=0", "--regressor", "price", "--trend", "--no-mean"]
    keys = "{order: [2, 0, 0], fixed: {ar2: 0}, regressors: [{name: price}], trend: true, fit_mean: false}"
    words = ["fit", CASES / "sales.csv", "--column", "sales", *QUICK]
    assert cli_json(*words, *flags) == cli_json(*words, "--model", keys)


def test_a_vector_model_reports_each_series(here):
    fit = cli_json("fit", *PAIR, "--model", "varma", "--forecast", 3, "--out", "out", *QUICK)
    assert fit["column"] == list(fit["diagnostics"]) == ["a", "b"]
    ahead = pd.read_csv("out/forecast.csv").pivot(index="step", columns="series", values="mean")
    np.testing.assert_allclose(fit["forecast"]["mean"], ahead)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["nile"], "--order 1,0,1 for ARIMA, say, or --model"),
        (["nile", "--model", "m.yaml"], "--model takes a model's keys"),
        (["nile", "--model", "{family: garhc}"], "--model, family: there is no family 'garhc'. Did you mean 'garch'"),
        (["nile", "--model", "{family: garch"], "--model, line 1: this is not valid YAML"),
        (["nile", "--model", "{family: garch, alpha: [0.1]}"], "--model, alpha: the true values are fitted"),
        (["nile", "--model", "{family: dlm, derived: {a: b}}"], "--model, derived.a: there is no parameter 'b'"),
        (["nile", "--model", "{noise: {student_t: 5}}"], "--model, noise: this key is for a study"),
        (["nile", "--model", "dlm", "--fix", "q=1"], "--fix: local level has no parameter 'q'"),
        (["nile", "--model", "dlm", "--no-mean"], "--no-mean does not apply to the dlm family"),
        (["nile", "--model", "{fixed: {mean: 1}}", "--fix", "mean=2"], "--fix and the key `fixed` of --model"),
        (["nile", "--model", "garch", "--order", "1,0,0"], "--model takes the place of --order"),
        (["nile", "--order", "1,0,0", "--diff", 1], "--diff goes with --model"),
        (["nile", "--model", "varma"], "repeat --column"),
        ([*PAIR, "--model", "garch"], "--column names 2"),
        ([*PAIR[:3], "--model", "garch"], "add `--date-column none`"),
    ],
)
def test_a_message_names_the_flag(here, words, expected):
    assert expected in cli("fit", *words, status=2).stderr.splitlines()[-1]


def test_the_manuals_models_are_fitted(here):
    reference.sp500_prices().iloc[-500:].rename("close").to_csv("prices.csv")
    accounts = reference.us_accounts().rename(columns={"realgdp": "gdp", "realcons": "consumption"})
    accounts.to_csv("accounts.csv", index=False)
    commands = re.findall(r"(?m)^tsident (fit .*--model .*)$", (ROOT / "docs/own-series.md").read_text("utf-8"))
    assert len(commands) == 4
    assert all(np.isfinite(cli_json(*shlex.split(command), *QUICK)["loglik"]) for command in commands)


def test_with_order_the_last_column_counts_and_a_warning_says_so(here):
    result = cli("fit", *PAIR, "--order", "1,0,0", "--no-figures", "--replications", 2)
    assert "only the last --column, 'b', is read" in result.stderr
