import numpy as np
import pandas as pd
import pytest
import yaml

import tsident
from tests.references import stored
from tests.support import ROOT, cli, write_config
from tsident.reading.datasets import load_dataset


@pytest.fixture(scope="module")
def internet(tmp_path_factory):
    config = yaml.safe_load((ROOT / "configs/internet.yaml").read_text())
    config["models"] = {name: config["models"][name] for name in ("arma11", "arma23")}
    return tsident.run(config, tmp_path_factory.mktemp("internet"), workers=1, replications=300, figures=False)


def test_the_fit_is_rs_and_becomes_the_truth(internet):
    r = stored("real-series.json")["wwwusage"]["exact_ml_arma11"]
    fit = internet.fit.query("model == 'arma11'").set_index("parameter")
    assert dict(fit["estimate"]) == pytest.approx(r["estimates"], abs=1e-3)
    assert list(fit["posterior_mean"][:2]) == pytest.approx([0.656, 0.507], abs=0.02)  # The thesis's.
    assert list(internet.summary["truth"]) == pytest.approx(list(internet.fit["estimate"]))
    assert set(internet.summary["n"]) == {100}


def test_over_fitting_shows_in_the_posterior_and_the_verdict(internet):
    table = pd.read_csv(internet.folder / "correlations.csv").set_index(["model", "parameter", "other"])["posterior"]
    assert table["arma23", "ar1", "ar2"] < -0.75
    assert table["arma23", "ar1", "ma1"] < -0.9
    assert internet.identifiability.set_index("model")["verdict"]["arma23"] != "identified"
    assert internet.comparison["r_hat"].max() < 1.01


def test_forecasts_carry_the_posteriors_uncertainty(internet):
    last = pd.read_csv(internet.folder / "forecast.csv").query("model == 'arma11'").iloc[-1]
    assert last["posterior_upper"] - last["posterior_lower"] > 1.02 * (last["upper"] - last["lower"])


def test_a_users_file_is_found_beside_the_config_and_an_edit_to_it_is_seen(here):
    (here / "project").mkdir()
    y = load_dataset("airline").values.copy()
    y[20] = np.nan
    data = {"file": "d.csv", "column": "sales", "transform": "log"}
    write_config("project/c.yaml", replications=20, data=data, models={"m": {"order": [1, 1, 0]}})
    for factor in (1.0, 1.5):
        y[50] *= factor
        pd.DataFrame({"t": range(144), "other": 1.5, "Sales": y}).to_csv("project/d.csv", index=False)
        cli("run", "project/c.yaml", "--workers", 1, *["--no-figures"] * (factor > 1))
        expected = tsident.estimate(tsident.Arima((1, 1, 0)), np.log(y)).estimates.iloc[0]
        assert list(tsident.load("results/c").fit["estimate"]) == pytest.approx(list(expected))


def test_how_another_column_was_read_is_mentioned(here):
    rows = [f"{2000 + t},{t % 7 + t % 3}.5,{t * 37 % 9}%" for t in range(20)]
    (here / "d.csv").write_text("\n".join(["year,y,price", *rows]))
    models = {"m": {"family": "dlm", "regressors": ["price"]}}
    write_config("c.yaml", data={"file": "d.csv", "column": "y"}, models=models)
    assert "% sign from 'price'" in cli("plan", "c.yaml").stderr


def test_a_case_study_refuses_true_values():
    with pytest.raises(tsident.InputError, match="structure keys"):
        tsident.run({"dataset": "nile", "models": {"m": {"ar": [0.5]}}})
