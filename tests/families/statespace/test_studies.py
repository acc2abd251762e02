"""Whole studies of models written as equations: designs, hidden states, and case studies at a file's own times."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import tsident
from tests.families.statespace.models import NOISY, noisy, series_of
from tests.support import cli, cli_json, within_error, write_config

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

MODEL = {"family": "statespace", **NOISY}
TRUE = MODEL | {"values": {"c": 0.8, "q": 1, "r": 0.5}}
LOADED = TRUE | {"observed": {"y": "g * x + v"}, "values": TRUE["values"] | {"g": 2}}
CLOCKED = {
    "family": "statespace",
    "shocks": {"w": "s2 * (1 - exp(-2 * theta * dt))"},
    "states": {"x": "exp(-theta * dt) * x[-1] + w"},
    "observed": {"y": "mu + x"},
    "ranges": {"theta": [0, np.inf], "s2": [0, None]},
}


def run(**keys):
    keys = {"replications": 40, "verdicts": False, "posterior": False} | keys
    return tsident.run(write_config("study.yaml", **keys), workers=1, figures=False)


def test_hidden_states_are_recovered_as_the_dense_smoother_says():
    n = 150
    results = run(sample_sizes=[n], replications=200, models={"m": TRUE})
    row = results.state_recovery.iloc[0]
    prior = linalg.toeplitz(0.8 ** np.arange(n)) / (1 - 0.8**2)
    expected = np.sqrt(np.diag(np.linalg.inv(np.linalg.inv(prior) + np.eye(n) / 0.5)).mean())
    assert (row.state, row.replications) == ("x", 200)
    assert within_error(row.oracle_rmse, expected, row.oracle_rmse_mcse)
    assert row.oracle_rmse < row.rmse < 1.15 * row.oracle_rmse
    assert 0.8 < row.coverage < 0.95
    assert row.correlation == pytest.approx(np.sqrt(1 - (expected / row.sd) ** 2), abs=0.02)
    assert "x[t] = c * x[t-1] + w[t]" in html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))


def test_fixed_derived_draw_and_vary_work_together():
    model = LOADED | {
        "fixed": ["g"],
        "derived": {"scale": "g^2 * q"},
        "draw": {"c": {"uniform": [0.5, 0.9]}},
        "vary": {"missing": [0, 0.2]},
        "tests": {"c": 0},
    }
    estimators = [
        "exact_ml",
        {"method": "exact_ml", "name": "noiseless", "fixed": {"r": 0}},
        {"method": "exact_ml", "name": "ar", "fit": {"family": "arima", "order": [1, 0, 0]}},
    ]
    results = run(sample_sizes=[300], forecast=2, models={"m": model}, estimators=estimators)
    rows = results.summary.query("estimator == 'exact_ml'")
    assert rows.parameter.unique().tolist() == ["c", "q", "r", "scale"]
    assert within_error(rows.bias, 0, rows.bias_mcse)
    assert (rows.query("parameter == 'scale'").truth == 4).all()

    estimates = results.estimates.groupby(["estimator", "parameter"]).estimate
    assert_allclose(estimates.get_group(("noiseless", "c")), estimates.get_group(("ar", "ar1")), atol=1e-4)
    recovery = results.state_recovery.query("estimator == 'exact_ml'")
    assert recovery.oracle_rmse.iloc[0] < 0.4 < recovery.oracle_rmse.iloc[1]
    assert "ar" not in set(results.state_recovery.estimator)
    assert (results.forecast_accuracy.rmse < 1.2 * results.forecast_accuracy.oracle_rmse).all()
    assert (results.tests.query("estimator == 'exact_ml'").rejection == 1).all()


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_held_value_sets_the_sizes_of_the_others(unit):
    series = unit * series_of(noisy(), {"c": 0.8, "q": 1, "r": 0.5}, 100, 4)
    plain, model = tsident.estimate(noisy(), series), noisy(y="g * x + v")
    held = tsident.estimate(model, series, fixed={"q": 4}, interval="profile")
    assert_allclose(held.loglik, plain.loglik, atol=1e-5)
    assert_allclose(4 * held.estimates.g**2, plain.estimates.q, rtol=1e-3)
    assert tsident.sample(model, series[0], fixed={"g": 1}, chains=4).summary.index.tolist() == ["c", "q", "r"]


def test_the_two_findings_reach_the_verdicts_and_the_plan():
    models = {"free": LOADED, "sign": LOADED | {"fixed": ["q"], "derived": {"size": "abs(g)"}}}
    results = run(sample_sizes=[200], verdicts={"replications": 40}, models=models)
    free, sign = results.identifiability.itertuples()
    assert (free.verdict, sign.verdict) == ("unidentified", "weak")
    assert "g²q" in free.reason
    assert "only locally" in sign.reason
    local = results.parameters[results.parameters.reason.str.contains("only locally")]
    assert local.parameter.tolist() == ["g"]
    assert "`ranges: {g: [0, .inf]}`" in " ".join(cli("plan", "study.yaml").stdout.split())
    assert [each["n_identified"] for each in cli_json("plan", "study.yaml", "--sd", 50)["models"]] == [None, None]


def covariance(times, theta, s2):
    return s2 * np.exp(-theta * np.abs(np.subtract.outer(times, times)))


@pytest.mark.parametrize("kind", ["numbers", "days", "moments", "nearly even"])
def test_a_case_study_takes_its_times_from_the_file(kind):
    rng = np.random.default_rng(1)
    gaps = {"days": rng.integers(1, 6, 80), "nearly even": rng.uniform(0.9, 1.1, 80).round(2)}
    times = np.cumsum(gaps.get(kind, rng.integers(10, 4000, 80) / 1440))
    y = rng.multivariate_normal(np.full(80, 5.0), covariance(times, 0.3, 2.0))
    dates = (pd.Timestamp("2020-03-01") + pd.to_timedelta(times, "D")).round("min")
    pd.DataFrame({"time": dates if kind in ("days", "moments") else times, "y": y}).to_csv("y.csv", index=False)

    results = run(data="y.csv", forecast=2, holdout=5, replications=5, models={"m": CLOCKED})
    theta, s2, mu = results.fit.estimate
    dense = stats.multivariate_normal(np.full(80, mu), covariance(times, theta, s2))
    assert results.fit.loglik[0] == pytest.approx(dense.logpdf(y), abs=1e-6)
    assert theta == pytest.approx(0.3, abs=0.2)

    forecast, ahead = pd.read_csv(results.folder / "forecast.csv"), np.median(np.diff(times)) * np.array([1, 2])
    assert_allclose(forecast["mean"], mu + np.exp(-theta * ahead) * (y[-1] - mu), rtol=1e-6)
    states = pd.read_csv(results.folder / "components.csv", dtype={"time": str}).query("component == 'x'")
    assert_allclose(states["mean"], y - mu, atol=1e-6)
    if kind in ("days", "moments"):
        assert (pd.to_datetime(states.time).to_numpy() == dates.to_numpy()).all()
    else:
        assert_allclose(states.time.astype(float), times)


def pair(**keys):
    shocks, observed = NOISY["shocks"] | {"u": "r2"}, {"a": "x + v", "b": "g * x + u"}
    return MODEL | {"shocks": shocks, "observed": observed} | keys


def test_a_series_that_starts_late_costs_the_others_none_of_their_values():
    model = tsident.StateSpace(**{key: value for key, value in pair().items() if key != "family"})
    (y,) = series_of(model, {"c": 0.8, "g": 2, "q": 1, "r": 1, "r2": 1}, 60, 1)
    y[:10, 0], y[-5:, 0] = np.nan, np.nan
    pd.DataFrame({"year": 1950 + np.arange(60), "a": y[:, 0], "b": y[:, 1]}).to_csv("y.csv", index=False)
    results = run(data={"file": "y.csv", "column": ["a", "b"]}, replications=5, models={"m": pair()})
    assert results.fit.loglik[0] == pytest.approx(tsident.estimate(model, y).loglik[0])


@pytest.mark.parametrize(
    ("columns", "model", "words"),
    [
        (["b", "a"], pair(), "List them in the same order"),
        (["a"], pair(), "models 2 series"),
        (["a"], CLOCKED | {"times": {"exponential": 1}}, "those of their file"),
        (["a"], CLOCKED | {"inputs": ["z"], "observed": {"y": "k * z + x"}}, "models.m.inputs[0]"),
    ],
)
def test_a_model_that_does_not_suit_the_file_is_refused(columns, model, words):
    Path("y.csv").write_text("a,b\n" + "".join(f"{i % 7}.5,{i % 5}.1\n" for i in range(30)), encoding="utf-8")
    write_config("study.yaml", data={"file": "y.csv", "column": columns}, models={"m": model})
    assert words in " ".join(cli("plan", "study.yaml", status=2).stderr.split())
