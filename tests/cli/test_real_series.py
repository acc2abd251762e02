"""`fit` and `explore` against R."""

import shlex

import numpy as np
import pandas as pd
import pytest

from tests.references import numbers, stored
from tests.support import cli, cli_json
from tsident import Arima
from tsident.reading.datasets import load_dataset

INTERNET, AIRLINE = stored("real-series.json").values()
QUICK = ["--no-figures", "--replications", 20]


def joined(order):
    return ",".join(map(str, order))


def test_internet(here):
    fit, r = cli_json("fit", "internet", "--order", "1,1,1", "--forecast", 5, *QUICK), INTERNET["arima111_on_levels"]
    assert fit["estimates"] == pytest.approx(r["estimates"], abs=1e-3)
    assert {name: fit["se"][name] for name in r["se"]} == pytest.approx(r["se"], rel=0.02)
    assert (fit["loglik"], fit["bic"] / 99) == pytest.approx((r["loglik"], 5.2736), abs=1e-4)
    assert fit["forecast"]["mean"] == pytest.approx(r["forecast"], abs=1e-3)
    assert fit["forecast"]["se"] == pytest.approx(r["forecast_se"], rel=1e-3)
    tests, r = fit["diagnostics"], INTERNET["arma11_residual_tests"]
    found = [tests["ljung_box"]["statistic"], tests["ljung_box"]["p_value"]]
    found += [tests[name]["statistic"] for name in ("box_pierce", "jarque_bera", "shapiro_wilk")]
    assert found == pytest.approx(list(r.values()), abs=1e-3)
    assert tests["mcleod_li"]["statistic"] == pytest.approx(4.647, abs=1e-2)  # R's Box.test of the squared residuals.


def test_airline(here):
    words = ["--log", "--order", "0,1,1", "--seasonal", "0,1,1,12", "--forecast", 12]
    fit, r = cli_json("fit", "airline", *words, *QUICK), AIRLINE["sarima_011_011_12"]
    assert fit["estimates"] == pytest.approx(r["estimates"], abs=1e-3)
    assert {name: fit["se"][name] for name in r["se"]} == pytest.approx(r["se"], rel=0.02)
    assert fit["loglik"] == pytest.approx(r["loglik"], abs=1e-2)
    assert fit["forecast"]["mean"] == pytest.approx(r["forecast"], abs=1e-4)
    assert fit["forecast"]["se"] == pytest.approx(r["forecast_se"], rel=0.02)
    assert fit["forecast"]["original"]["median"] == pytest.approx(np.exp(r["forecast"]), rel=1e-4)
    assert fit["forecast"]["time"][0] == "1961-01"
    assert cli_json("fit", "airline", *words, "--no-figures")["verdict"] == "identified"


@pytest.mark.parametrize("name", stored("r-datasets.json"))
def test_further_r_datasets(here, name):
    r = stored("r-datasets.json")[name]
    y = numbers(r["values"])
    pd.DataFrame({"t": range(len(y)), "y": y}).to_csv("y.csv", index=False, na_rep="NA")
    fit = cli_json(
        "fit", "y.csv", "--order", joined(r["order"]), "--seasonal", joined(r["seasonal"]), "--forecast", 3, *QUICK
    )
    assert list(fit["estimates"].values()) == pytest.approx(r["estimates"], rel=1e-4, abs=1e-3)
    # R differences its Hessian coarsely, which shows in the short seasonal series.
    assert list(fit["se"].values())[:-1] == pytest.approx(r["se"], rel=0.03)
    assert fit["loglik"] == pytest.approx(r["loglik"], abs=1e-2)
    assert fit["forecast"]["mean"] == pytest.approx(r["forecast"], rel=1e-4)
    assert fit["forecast"]["se"] == pytest.approx(r["forecast_se"], rel=1e-3)


def test_the_textbook_forecast():
    mean, _ = Arima((1, 0, 0), fit_mean=True).predict(np.array([1.0, 0.49]), np.array([[0.85, 0.97, 0.024]]), 3)
    assert mean[0, 2:] == pytest.approx([0.56, 0.62, 0.68], abs=0.006)


def test_the_order_grid_is_nested_and_never_below_arima2(here):
    found = cli_json("explore", "internet", "--diff", 1, "--max-order", 5, "--no-figures")
    grid = np.array(found["loglik"])
    assert (grid > np.array(INTERNET["loglik_grid_rows_p_columns_q"]["arima2"]) - 1e-3).all()
    assert min(np.diff(grid, axis=0).min(), np.diff(grid, axis=1).min()) >= 0
    assert (found["n"], found["best"]["bic"]) == (99, [1, 1])
    assert found["acf"][:5] == pytest.approx(INTERNET["acf_lags_1_to_5_mean_removed"])
    assert found["pacf"][:5] == pytest.approx(INTERNET["pacf_lags_1_to_5_mean_removed"], abs=1e-7)


@pytest.mark.parametrize("words", [[], ["--diff", 1]])
def test_explore_sees_a_drift(here, words):
    walk = "\n".join(map(str, np.cumsum(1 + np.random.default_rng(2).normal(size=120))))
    assert cli_json("explore", "-", "--no-figures", *words, stdin=walk)["next"].endswith("--order 0,1,0 --mean")


def test_a_seasonal_order_gives_its_period_to_a_series_without_dates(here):
    words = ["--order", "0,1,1", "--seasonal", "0,1,1,12", "--holdout", 12, *QUICK]
    bare = cli_json("fit", "-", *words, stdin="\n".join(map(str, load_dataset("airline").values)))
    dated = cli_json("fit", "airline", *words)
    assert (bare["holdout"], bare["diagnostics"]) == (dated["holdout"], dated["diagnostics"])


def test_explore_ends_with_a_command_that_works(here):
    last = cli("explore", "airline", "--log", "--diff", 1, "--seasonal-diff", 1, "--max-order", 1).stdout.splitlines()[
        -1
    ]
    words = shlex.split(last.partition("tsident")[2])
    assert words[0] == "fit"
    output = cli(*words, "--holdout", 12, "--replications", 50).stdout
    assert all(word in output for word in ("Ljung-Box", "Holt-Winters", "Verdict", "report.html"))
    assert len(list(here.glob("results/*/figures/*.png"))) >= 8
