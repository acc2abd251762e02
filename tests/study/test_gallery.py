"""A small version of each study in the gallery, as `tsident init` writes it, gives the answer that the manual does."""

import re
import warnings

import pytest
import yaml

import tsident
from tests.support import ROOT, cli, write_config

pytestmark = pytest.mark.usefixtures("here")


def small(name, replications, sizes, figures=(), **changes):
    """Its results. `figures` are some that it must draw."""
    cli("init", name)
    with open(f"{name}.yaml", encoding="utf-8") as file:  # noqa: PTH123
        keys = yaml.safe_load(file) | {"replications": replications, "sample_sizes": sizes} | changes
    keys.setdefault("verdicts", {"replications": min(replications, 50)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = tsident.run(write_config(f"{name}.yaml", **keys), workers=1, figures=bool(figures))
    assert all((results.folder / "figures" / f"{figure}.png").exists() for figure in figures)
    return results


def test_the_manual_shows_shipped_configs_and_figures_that_exist():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    names, figures = re.findall(r"tsident init ([\w-]+)", page), re.findall(r'src="([^"]+)"', page)
    assert len(names) >= 8
    assert all((ROOT / "configs" / f"{name}.yaml").exists() for name in names)
    assert all((ROOT / "docs" / figure).exists() for figure in figures)


def test_noisy_ar():
    ar1 = small("noisy-ar", 100, [200]).summary.query("parameter == 'ar1'").set_index("estimator")
    assert ar1.loc["naive", "bias"] < -0.2
    assert ar1["rmse"].idxmin() == "known_noise"
    assert ar1.loc["known_noise", "relative_precision"] > 1.3


def test_interrupted():
    tests = small("interrupted", 300, [48], ["power.policy.step", "sweep.policy.step"]).tests
    size = tests.query("truth == 0").set_index("estimator")["rejection"]
    assert size["least_squares"] > size["exact_ml"] + 0.03
    assert tests.query("truth == 2")["rejection"].min() > 0.6


def test_cross_lag():
    rejection = small("cross-lag", 300, [200]).tests.set_index("test")["rejection"]
    assert rejection.to_dict() == pytest.approx({"ar1_12": 0.8, "ar1_21": 0.05}, abs=0.09)


def test_persistence():
    persistence = small("persistence", 100, [250]).summary.set_index("parameter").loc["persistence"]
    assert persistence["truth"] == pytest.approx(0.95)
    assert persistence["bias"] < -2 * persistence["bias_mcse"]


def test_local_search():
    missed = small("local-search", 40, [50]).summary.groupby("model")["local_miss_share"].max()
    assert missed["arma33"] > missed["arma11"] + 0.2


def test_outliers():
    bias = small("outliers", 50, [200]).summary.query("parameter == 'ar1'").groupby("estimator")["bias"].last()
    assert bias["exact_ml"] < -0.3
    assert abs(bias["robust"]) < 0.07


def test_dickey_fuller():
    tests = small("dickey-fuller", 200, [100]).tests
    assert tests["rejection"].is_monotonic_decreasing
    assert tests["rejection"].iloc[[0, -1]].tolist() == pytest.approx([0.87, 0.05], abs=0.08)


def test_forecasts():
    accuracy = small("forecasts", 300, [200], ["forecast_accuracy.arma11", "zip.arma11.n200"]).forecast_accuracy
    first = accuracy.query("horizon == 1").set_index("estimator")
    loss = first["rmse"] / first["oracle_rmse"]
    assert loss["ar1"] > 1.05 > loss["arma11"]


def test_gompertz():
    model = yaml.safe_load((ROOT / "configs/gompertz.yaml").read_text(encoding="utf-8"))["models"]["gompertz"]
    corners = {"gompertz": model | {"vary": {"r": [0.1, 10], "c": [0.7]}}}
    summary = small("gompertz", 50, [100], verdicts=False, models=corners).summary
    rmse = summary.query("parameter == 'c'").set_index("model")["rmse"]
    assert rmse["gompertz[r=10, c=0.7]"] > 3 * rmse["gompertz[r=0.1, c=0.7]"]


def test_irregular():
    noise = small("irregular", 50, [400], verdicts=False).summary.query("parameter == 'r'").set_index("model")
    assert noise.loc["random", "rmse"] < noise.loc["even", "rmse"] / 2


def test_factor():
    free, variance_held, loading_held = small("factor", 20, [200], verdicts={"replications": 20}).identifiability.reason
    assert "Only g1²·q, g2²·q and g3²·q are determined" in free
    assert "only locally" in variance_held
    assert not re.search("exactly|locally", loading_held)


def test_casualties():
    fit = small("casualties", 2, [], verdicts=False).fit.set_index("parameter")
    assert fit.loc["front_change", "estimate"] == pytest.approx(-0.28, abs=0.005)
    assert fit.loc["law_rear", "p_value"] > 0.3


def test_hidden_ar():
    rmse = small("hidden-ar", 20, [100], verdicts=False).summary.query("parameter == 'c'").set_index("model")["rmse"]
    assert rmse["yes_or_no"] > 2 * max(rmse["measured"], rmse["counts"])


def test_laplace():
    q = small("laplace", 30, [600]).summary.query("parameter == 'q'").set_index("estimator")
    errors_off = q["bias"] / q["bias_mcse"]
    assert errors_off["laplace_ml"] < -4
    assert abs(errors_off["exact_ml"]) < 3


def test_rounding():
    bias = small("rounding", 15, [200]).summary.query("parameter == 'c'").groupby("estimator")["bias"].last()
    assert bias["ignored"] < -0.13
    assert abs(bias["modelled"]) < 0.07


def test_volatility():
    c = small("volatility", 15, [1000], verdicts=False).summary.query("parameter == 'c'")
    assert c["rmse"].max() < 0.04
    assert c["bias"].max() - c["bias"].min() < 0.003


def test_vans():
    fit = small("vans", 2, [], verdicts=False, posterior=False).fit.set_index("parameter")
    assert fit.loc["change", ["estimate", "se"]].tolist() == pytest.approx([-0.27, 0.11], abs=0.005)


def test_pairwise():
    summary = small("pairwise", 100, [1000]).summary.query("parameter in ['ar1', 'ma1']")
    rmse = summary.pivot(index="model", columns="estimator", values="rmse")
    loss = rmse["pairs_2"] / rmse["exact_ml"]
    assert loss["ar2"] == pytest.approx(1, abs=0.02)
    assert loss["strong_ma1"] > 3
