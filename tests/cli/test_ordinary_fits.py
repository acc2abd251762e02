"""Ordinary jobs at the edges of what `fit` takes, against R's `arima`."""

import numpy as np
import pytest

from tests.support import ROOT, cli, cli_json

CASES = ROOT / "tests/cases"
QUICK = ("--no-figures", "--replications", 2)

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("file", "words", "estimates", "loglik"),
    [
        ("line.csv", "--order 0,1,0", {"sigma2": 9}, -27.693),
        ("counts.csv", "--order 1,0,0 --box-cox 0.5", {"ar1": -0.1142, "mean": 1.2142}, -98.772),
        ("short.csv", "--order 0,1,1 --seasonal 0,1,1,12", {"ma1": -0.881, "sma1": -0.521}, -27.857),
        ("week.csv", "--order 0,0,0 --seasonal 0,1,0,7", {"sigma2": 1}, -1.419),
    ],
)
def test_small_and_odd_series(file, words, estimates, loglik):
    fit = cli_json("fit", CASES / file, *words.split(), *QUICK)
    assert {name: fit["estimates"][name] for name in estimates} == pytest.approx(estimates, abs=2e-3)
    assert fit["loglik"] == pytest.approx(loglik, abs=2e-3)
    assert all(np.isfinite(test["statistic"]) and test["statistic"] < 100 for test in fit["larger_orders"])


def test_two_series_that_are_nearly_one_get_their_wide_errors():
    words = ("--model", "{family: varma, order: [1, 0], fit_mean: true}", "--column", "first", "--column", "second")
    errors = cli_json("fit", CASES / "twins.csv", *words, *QUICK)["se"]
    found = [errors[name] for name in ("ar1_11", "ar1_12", "ar1_21", "ar1_22")]
    assert found == pytest.approx([5.68, 5.71, 5.66, 5.69], abs=0.005)


def test_one_difference_is_enough_to_forecast():
    fit = cli_json("fit", CASES / "week.csv", "--order", "0,0,0", "--seasonal", "0,1,0,7", *QUICK)
    assert fit["forecast"]["mean"][:2] == pytest.approx([9, 14])


@pytest.mark.parametrize(
    ("power", "expected"), [("0", "unless lambda is positive"), ("-1", "unless lambda is positive")]
)
def test_zeros_need_a_positive_power(power, expected):
    assert expected in cli("fit", CASES / "counts.csv", "--order", "1,0,0", "--box-cox", power, status=2).stderr


def test_a_power_is_estimated_with_zeros():
    fit = cli_json("fit", CASES / "counts.csv", "--order", "1,0,0", "--box-cox", "auto", *QUICK)
    assert 0 < fit["box_cox"]["lambda"] <= 2
    assert min(fit["forecast"]["original"]["lower"]) >= 0


def test_differencing_does_not_count_towards_the_reach():
    words = ("--order", "1,0,0", "--seasonal", "1,1,0,288", "--method", "conditional_ml")
    estimates = cli_json("fit", CASES / "daily.csv", *words, *QUICK)["estimates"]
    assert (estimates["ar1"], estimates["sar1"]) == pytest.approx((0.964, -0.226), abs=1e-3)


def test_daily_values_with_a_yearly_difference():
    fit = cli_json("fit", CASES / "daily.csv", "--order", "5,1,2", "--seasonal", "0,1,0,365", "--no-figures")
    assert fit["loglik"] == pytest.approx(-4807.76, abs=0.01)


def test_a_very_large_order_is_no_lower_than_in_r():
    fit = cli_json("fit", CASES / "monthly.csv", "--order", "12,1,12", "--mean", "--no-figures")
    assert fit["loglik"] >= -55.50


def test_slow_extras_are_left_out_and_named():
    result = cli("fit", CASES / "monthly.csv", "--order", "12,1,12", "--mean", "--search", "local", "--no-figures")
    assert "Estimates" in result.stdout and "Verdict" not in result.stdout
    assert "The verdict is left out" in result.stderr
    assert "against ARIMA(13,1,12) and ARIMA(12,1,13) is left out" in result.stderr


def test_the_estimates_are_printed_before_the_verdict_is_begun(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tsident.cli.fit_steps.refit", interrupt)
    assert "ma1" in cli("fit", "nile", "--order", "0,1,1", status=130).stdout


def test_a_local_search_can_stop_lower():
    from tests.references import stored

    hard = stored("arma21-optima.csv")
    found = []
    for values in hard["values"][:3]:
        words = ("fit", "-", "--order", "2,0,1", "--no-mean", *QUICK, "--search")
        text = "\n".join(map(str, values))
        found.append([cli_json(*words, search, stdin=text)["loglik"] for search in ("global", "local")])
    best, local = np.transpose(found)
    assert list(best) == pytest.approx(list(hard["best_known"][:3]), abs=1e-3)
    assert (local < best - 1e-3).any()


def test_a_method_without_a_search_refuses_the_flag():
    result = cli("fit", "nile", "--order", "1,0,0", "--method", "burg", "--search", "local", status=2)
    assert "burg makes no search" in result.stderr
