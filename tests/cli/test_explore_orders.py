"""The orders that `explore` searches, shows and advises."""

import shlex

import numpy as np
import pandas as pd
import pytest

from tests.support import cli, cli_json, simulate
from tsident import Arima
from tsident.series.order_search import ranked, search_orders

# R 4.2.2's arima on diff(diff(log(AirPassengers)), 12), at every p, q <= 3 and P + Q <= 2: the log-likelihoods of
# BIC's five best (p, q, P, Q), in order, and then that of AIC's best.
IN_R = {
    (0, 1, 0, 1): 244.69649,
    (1, 0, 0, 1): 243.74191,
    (0, 1, 0, 2): 244.97779,
    (0, 1, 1, 1): 244.95315,
    (1, 1, 0, 1): 244.94650,
    (2, 3, 0, 1): 250.80084,
}
SEASONAL_AR = Arima((1, 0, 0), (1, 0, 0, 4))


def lines(y):
    return "\n".join(map(str, y))


def test_the_airline_data_get_the_models_that_an_exhaustive_search_in_r_gives(here):
    found = cli_json("explore", "airline", "--log", "--diff", 1, "--seasonal-diff", 1, "--no-figures", "--out", "out")
    assert found["best_seasonal"] == {"aic": [2, 3, 0, 1], "aicc": [2, 3, 0, 1], "bic": [0, 1, 0, 1]}
    assert found["best"]["bic"] == [2, 3]
    assert found["next"] == "tsident fit airline --log --order 0,1,1 --seasonal 0,1,1,12"
    models = pd.read_csv("out/models.csv", index_col=["p", "q", "seasonal_p", "seasonal_q"])
    assert list(models.index[:5]) == list(IN_R)[:5]
    assert models["loglik"][list(IN_R)].tolist() == pytest.approx(list(IN_R.values()), abs=1e-3)
    assert (models["bic"].iloc[0], models["aic"].min()) == pytest.approx((-474.76738, -487.60168), abs=1e-3)


@pytest.mark.parametrize("words", [["airline", "--log"], ["nile"], ["internet", "--diff", 1, "--mean"]], ids=str)
def test_the_advice_is_the_first_row_of_the_last_table(here, words):
    output = cli("explore", *words, "--max-order", 1, "--no-figures").stdout
    row = output.rpartition("The best models")[2].splitlines()[3]
    fit = cli_json(*shlex.split(output.splitlines()[-1])[2:], "--no-figures", "--replications", 2)
    assert row.split("  ")[0] == fit["model"] + " with mean" * ("mean" in fit["estimates"])
    assert row.endswith(f"{fit['bic']:.2f}*")


def test_seasonal_terms_are_found_without_a_seasonal_difference(here):
    y = simulate(SEASONAL_AR, [0.4, 0.5, 1.0], 300, 1)[0]
    words = ["explore", "-", "--max-order", 1, "--no-figures"]
    found = cli_json(*words, "--period", 4, stdin=lines(y))
    assert found["best_seasonal"]["bic"] == [1, 0, 1, 0]
    assert found["next"].endswith("--order 1,0,0 --seasonal 1,0,0,4")
    plain = cli_json(*words, stdin=lines(y))
    assert plain["best_seasonal"]["bic"] == [*plain["best"]["bic"], 0, 0]


def test_a_small_budget_buys_the_smallest_models():
    y = simulate(SEASONAL_AR, [0.4, 0.5, 1.0], 100, 1)[0]
    few, every = (search_orders(y, Arima(), 4, 1, budget) for budget in (10_000, np.inf))
    assert 0 < few.seasonal_fits < every.seasonal_fits == every.seasonal_models == 20
    assert ranked(few.candidates, "bic")[0] == ranked(every.candidates, "bic")[0]


@pytest.mark.parametrize(("n", "period", "said"), [(1200, 365, "would be slow"), (30, 12, "needs 3 seasons")])
def test_it_says_when_no_seasonal_model_is_fitted(here, n, period, said):
    noise = lines(np.random.default_rng(1).normal(size=n))
    output = cli("explore", "-", "--period", period, "--max-order", 0, "--no-figures", stdin=noise).stdout
    assert said in " ".join(output.split())
