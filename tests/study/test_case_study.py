import numpy as np
import pandas as pd
import pytest
import yaml

import tsident
from tests.references import stored
from tests.support import ROOT, cli, write_config
from tsident.reading.datasets import load_dataset
from tsident.series.transforms import Transform
from tsident.study.config.loading import load_study
from tsident.study.manifest import Manifest
from tsident.study.progress import Progress
from tsident.study.runner import prepare_design


@pytest.fixture(scope="module")
def internet(tmp_path_factory):
    config = yaml.safe_load((ROOT / "configs/internet.yaml").read_text())
    config["models"] = {name: config["models"][name] for name in ("arma11", "arma23")}
    config["verdicts"] = {"replications": 300}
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


def test_another_cpus_last_digits_change_no_chunks_name_and_hardly_any_series(monkeypatch):
    """Such a CPU differs in the last bit of a logarithm, and so in the eighth digit of the fitted truth."""
    config = {"dataset": "nile", "transform": "log", "replications": 10, "models": {"m": {"order": [1, 0, 1]}}}

    def design():
        return prepare_design(load_study(config), Progress())

    first, logarithm = design(), Transform.apply
    monkeypatch.setattr(
        Transform, "apply", lambda *given: logarithm(*given) * (1 + 1e-15 * (np.arange(100) % 2)[:, None])
    )
    second = design()
    here, there = (each.cells[0].source for each in (first, second))
    assert here.process.values != there.process.values
    assert [chunk.name for chunk in first.chunks()] == [chunk.name for chunk in second.chunks()]
    np.testing.assert_allclose(here.series(range(10)), there.series(range(10)), rtol=1e-4)


def test_fresh_shards_keep_the_truth_that_the_first_one_stored(here):
    write_config("c.yaml", dataset="nile", replications=10, posterior=False, models={"m": {"order": [0, 1, 1]}})
    stamps = []
    for shard in ("0/2", "1/2"):
        cli("run", "c.yaml", "--fresh", "--shard", shard, "--workers", 1)
        (fit,) = [run for run in Manifest.read(here / "results/c").cells[0].runs if run.observed]
        stamps.append((here / f"results/c/chunks/{fit.chunks[0].name}.parquet").stat().st_mtime_ns)
    assert stamps[0] == stamps[1]
    cli("report", "results/c", "--no-figures")
