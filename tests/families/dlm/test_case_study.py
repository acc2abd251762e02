"""Case studies from end to end: the shipped ones, and a user's CSV against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from statsmodels.tsa.statespace.structural import UnobservedComponents

from tests.support import ROOT, cli, write_config

N, AHEAD = 80, 4
TIMES = np.arange(N + AHEAD)
MODEL = {
    "family": "dlm",
    "seasonal": {"period": 4},
    "regressors": [{"name": "elasticity", "column": "price", "log": True}],
    "interventions": [{"name": "law", "at": "2010-01"}, {"name": "strike", "kind": "pulse", "at": "2015-Q2"}],
}


def run(config, out, *options, status=0):
    return cli("run", config, "--out", out, "--replications", 3, "--workers", 1, *options, status=status)


def shipped(name, folder, *options):
    """Without its verdicts, whose thousands of fits have no bearing on the chains or on the fit to the data."""
    keys = yaml.safe_load((ROOT / f"configs/{name}.yaml").read_text(encoding="utf-8"))
    run(write_config("study.yaml", **keys | {"verdicts": False, "figures": {"dpi": 50}}), folder, *options)
    assert (pd.read_csv(folder / "comparison.csv")["r_hat"] < 1.01).all()
    return pd.read_csv(folder / "fit.csv", index_col=["model", "parameter"])


def test_the_seat_belt_study_mixes_and_matches_kfas(here):
    fit = shipped("seatbelts", here / "out").loc["petrol_and_law"].loc[["petrol_price", "law"]]
    np.testing.assert_allclose(fit[["estimate", "se"]], [[-0.2914, 0.0983], [-0.2377, 0.0463]], atol=5e-5)
    assert (fit["posterior_upper"] < 0).all()
    assert (here / "out/figures/posterior.petrol_and_law.n192.png").exists()  # Its axes run to 1e-6.


def test_the_airline_study_mixes_and_its_ar_part_cures_the_residuals(here):
    fit = shipped("airline", here / "out", "--no-figures")
    assert fit.loc[("with_ar", "ar1"), "loglik"] == pytest.approx(228.42433, abs=1e-4)
    p = pd.read_csv("out/diagnostics.csv").query("test == 'ljung_box'").set_index("model")["p_value"]
    assert p["trend_seasonal"] < 0.05 < p["with_ar"]


@pytest.fixture(scope="module")
def table():
    """Quarterly sales with gaps. The prices run on for a year after them."""
    rng = np.random.default_rng(0)
    price, season = rng.uniform(1, 3, len(TIMES)), np.array([1, 0, -2, 1])[TIMES % 4] * (1 + TIMES / 50)
    sales = 10 + (0.3 * rng.normal(size=len(TIMES))).cumsum() + season + 0.5 * rng.normal(size=len(TIMES))
    sales += 2 * np.log(price) + 3 * (TIMES >= 40) - 4 * (TIMES == 61)
    sales[[5, 30, 31, 32]] = sales[N:] = np.nan
    dates = pd.date_range("2000-01-01", periods=len(TIMES), freq="QS")
    return pd.DataFrame({"date": dates, "sales": sales, "price": price, "cost": np.where(TIMES == 10, np.nan, price)})


def study(folder, table, model=MODEL, **keys):
    table.to_csv(folder / "sales.csv", index=False)
    data = {"file": "sales.csv", "column": "sales"}
    return write_config(folder / "sales.yaml", data=data, models={"m": model}, verdicts={"replications": 3}, **keys)


@pytest.fixture(scope="module")
def out(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sales")
    run(study(folder, table, forecast=AHEAD + 2, holdout=4, figures={"dpi": 50}), folder / "out")
    return folder / "out"


def peer(table, values, n=N):
    """statsmodels' exact diffuse smoother on the first n values, and the inputs with the last price held."""
    times = np.arange(N + AHEAD + 2)
    inputs = np.column_stack([np.log(np.pad(table["price"], (0, 2), mode="edge")), times >= 40, times == 61])
    y = np.where(times < n, np.pad(table["sales"], (0, 2)), np.nan)
    model = UnobservedComponents(y, "llevel", seasonal=4, exog=inputs, mle_regression=False, use_exact_diffuse=True)
    return model.smooth(np.asarray(values)[:3])


def test_columns_and_dates_become_the_effects_that_statsmodels_finds(table, out):
    fit = pd.read_csv(out / "fit.csv", index_col="parameter")
    theirs, effects = peer(table, fit["estimate"]), fit.loc[["elasticity", "law", "strike"]]
    np.testing.assert_allclose(effects["estimate"], theirs.smoothed_state[-3:, -1], rtol=1e-6)
    np.testing.assert_allclose(effects["se"] ** 2, np.diag(theirs.smoothed_state_cov[-3:, -3:, -1]), rtol=1e-6)
    # It counts log(2 pi) for the diffuse terms too.
    assert fit["loglik"].iloc[0] == pytest.approx(theirs.llf + 7 / 2 * np.log(2 * np.pi), abs=1e-6)
    assert fit["n_used"].iloc[0] == N - 4 - 7
    assert fit["t"].notna().tolist() == [False] * 3 + [True] * 3


def test_components_fill_the_gaps(table, out):
    theirs = peer(table, pd.read_csv(out / "fit.csv")["estimate"])
    parts = dict(list(pd.read_csv(out / "components.csv").groupby("component")))
    for name, state in (("level", 0), ("seasonal", 1)):
        np.testing.assert_allclose(parts[name]["mean"], theirs.smoothed_state[state, :N], atol=1e-6)
    np.testing.assert_allclose(parts["signal"]["mean"], theirs.smoother_results.smoothed_forecasts[0, :N], atol=1e-6)


def test_forecasts_use_the_future_rows_and_then_hold_the_last(table, out):
    theirs, forecast = peer(table, pd.read_csv(out / "fit.csv")["estimate"]), pd.read_csv(out / "forecast.csv")
    assert forecast["time"].tolist() == ["2020-Q1", "2020-Q2", "2020-Q3", "2020-Q4", "2021-Q1", "2021-Q2"]
    np.testing.assert_allclose(forecast["mean"], theirs.forecasts[0, N:], rtol=1e-6)
    np.testing.assert_allclose(forecast["se"] ** 2, theirs.forecasts_error_cov[0, 0, N:], rtol=1e-6)
    assert "the last known value is held" in (out / "report.html").read_text(encoding="utf-8")


def test_posterior_limits_are_those_of_a_mixture(out):
    """A mixture of normals with nearly one centre has heavier tails than a normal, but not by much."""
    forecast = pd.read_csv(out / "forecast.csv")
    assert (forecast["posterior_se"] > forecast["se"]).all()
    widths = (forecast["posterior_upper"] - forecast["posterior_lower"]) / (2 * forecast["posterior_se"])
    assert widths.between(stats.norm.ppf(0.975), stats.t.ppf(0.975, 20)).all()


def test_the_portmanteau_test_loses_one_degree_for_each_variance_but_one(out):
    (test,) = pd.read_csv(out / "diagnostics.csv").query("test == 'ljung_box'").to_dict("records")
    assert (test["detail"], test["df"]) == ("10 lags", 8)


def test_every_kind_of_figure_is_drawn(out):
    kinds = {path.name.split(".")[0] for path in (out / "figures").iterdir()}
    assert kinds >= {"components", "residuals", "auxiliary", "forecast", "priors", "traces", "likelihood"}


def test_an_intervention_among_the_held_out_values_costs_only_its_own_score(table, here):
    late = MODEL | {"interventions": [{"name": "law", "at": "2019-Q2"}]}
    run(study(here, table, late, holdout=8, posterior=False), "out", "--no-figures")
    scores = pd.read_csv("out/holdout.csv")
    assert "only from the last 8 values" in scores["detail"][0] and scores["rmse"][1:].notna().all()


@pytest.mark.parametrize(
    ("model", "place", "words"),
    [
        ({"regressors": ["prise"]}, "m.regressors[0]", "Did you mean 'price'?"),
        ({"regressors": ["cost"]}, "m.regressors[0]", "missing at observation 11"),
        ({"regressors": ["sales"], "interventions": []}, "m", "reproduce it exactly"),
        ({"interventions": [{"name": "a", "at": "2030-01"}]}, "m.interventions[0].at", "2000-Q1 to 2019-Q4"),
        ({"interventions": [{"name": "a", "at": 2010.1}]}, "m.interventions[0].at", "in quotes"),
        ({"interventions": [{"name": "a", "kind": "pulse", "at": "2001-Q2"}]}, "m.interventions[0]", "cannot measure"),
        ({"values": {"sigma2_obs": 1}}, "m.values", "only structure keys"),
    ],
)
def test_a_model_that_does_not_suit_the_data_is_refused_at_its_key(model, place, words, table, here):
    message = " ".join(run(study(here, table, MODEL | model), "out", status=2).stderr.split())
    assert f"models.{place}:" in message and words in message


def test_a_coefficient_takes_no_prior(table, here):
    config = study(here, table, posterior={"priors": {"law": {"normal": [0, 1]}}})
    assert "flat prior" in " ".join(run(config, "out", status=2).stderr.split())
