"""Own estimators that give some parameters only, their own limits or p-values; and those written in R."""

import numpy as np
import pandas as pd
import pytest

import tsident
from tests.support import cli, needs, simulate, write_config

AR1 = tsident.Arima((1, 0, 0))
PYTHON = """
def partial(y, model):
    return {"estimates": {"ar1": y[0]}, "lower": {"ar1": y[0] - 1}, "upper": {"ar1": y[0] + 2}, "p_values": {"t": 0.05}}

def only_a_test(y, model):
    return {"p_values": {"sign": float(y[0] > 0)}}

def echo(y, model, fixed):
    return {"ar1": fixed}

def improbable(y, model):
    return {"p_values": {"t": 2}}
"""
R = """
source("helper.R")
ml <- function(y, model, shift = 0) {
  fit <- arima(y, order = model$order, include.mean = FALSE, method = "ML")
  list(estimates = c(coef(fit) + shift, sigma2 = fit$sigma2), se = sqrt(diag(fit$var.coef)))
}
fussy <- function(y) {
  if (y[1] > 1) stop("too \\"big\\"")
  if (y[1] < -1) quit(status = 3)
  list(estimates = list(ar1 = first(y)), p_values = c(random = runif(1)))
}
"""


@pytest.fixture(autouse=True)
def files(here):
    for name, text in {"mine.py": PYTHON, "mine.R": R, "helper.R": "first <- function(y) y[1]\n"}.items():
        (here / name).write_text(text, encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*has no rejection rate")
def test_some_parameters_own_limits_and_p_values(study):
    estimators = ["mine.py:partial", "mine.py:only_a_test", {"method": "mine.py:echo", "fixed": 0.25}]
    results = study(estimators=estimators, models={"m": {"ar": [0.5], "tests": {"ar1": 0}}}, verdicts=False)
    summary, tests = results.summary.set_index("estimator"), results.tests.set_index(["estimator", "test"])["rejection"]
    first = results.estimates.query("estimator == 'partial' and parameter == 'ar1'")["estimate"]
    assert summary["parameter"].to_dict() == {"partial": "ar1", "echo": "ar1"}
    assert summary.loc["partial", "interval_width"] == pytest.approx(3)
    assert summary.loc["partial", "coverage"] == first.between(-1.5, 1.5).mean()
    assert summary.loc["echo", "mean"] == 0.25
    assert tests["partial", "t"] == 1
    assert tests["partial", "ar1"] == pytest.approx(1 - first.between(-2, 1).mean())
    assert tests["only_a_test", "sign"] == (first <= 0).mean()


def test_a_p_value_out_of_range_fails_its_replication():
    fits = tsident.estimate(AR1, simulate(AR1, [0.5, 1], 30, 1), "mine.py:improbable")
    assert fits.message[0] == "the p-value of t is not between 0 and 1"


@needs("Rscript")
def test_r_gets_the_series_with_its_gaps_and_the_model():
    series = simulate(AR1, [0.5, 1], 80, 5, missing=0.1)
    theirs, ours = tsident.estimate(AR1, series, "mine.R:ml", shift=1), tsident.estimate(AR1, series)
    assert (theirs.estimates - [1, 0]).to_numpy() == pytest.approx(ours.estimates.to_numpy(), abs=1e-3)
    assert theirs.se["ar1"].to_numpy() == pytest.approx(ours.se["ar1"], rel=0.03)


@needs("Rscript")
def test_an_error_or_a_crash_in_r_fails_its_replication_alone():
    series = simulate(AR1, [0.5, 1], 30, 4)
    series[:, 0] = [0.1, 2, -2, 1 / 3]
    fits = tsident.estimate(AR1, series, "mine.R:fussy")
    assert fits.message.tolist() == ["", 'Error in R: too "big"', "R quit or crashed", ""]
    np.testing.assert_array_equal(fits.estimates["ar1"], [0.1, np.nan, np.nan, 1 / 3])


@needs("Rscript")
def test_r_is_seeded_and_an_edit_to_a_sourced_file_counts(study, here):
    keys = {"replications": 6, "estimators": ["mine.R:fussy"], "verdicts": False, "level": 0.5}
    keys["models"] = {"m": {"ar": [0.5], "sigma2": 0.01}}
    before = study(**keys)
    elsewhere = tsident.run({"seed": 1, "sample_sizes": [60], **keys}, "other", workers=1, figures=False)
    pd.testing.assert_frame_equal(before.tests, elsewhere.tests)
    (here / "helper.R").write_text("first <- function(y) 7\n", encoding="utf-8")
    assert study(**keys).summary["mean"][0] == 7


@pytest.mark.parametrize(
    ("entry", "has_r", "expected"),
    [
        ({"method": "mine.R:ml"}, False, "R is not installed"),
        pytest.param({"method": "mine.R:fusy"}, True, "Did you mean 'fussy'?", marks=needs("Rscript")),
        pytest.param({"method": "mine.R:ml", "shif": 1}, True, "Did you mean 'shift'?", marks=needs("Rscript")),
        pytest.param({"method": "bad.R:f"}, True, "bad.R cannot be loaded", marks=needs("Rscript")),
    ],
)
def test_faults_are_found_before_any_work(here, monkeypatch, entry, has_r, expected):
    (here / "bad.R").write_text("f <- function(y {\n", encoding="utf-8")
    write_config("s.yaml", sample_sizes=[50], models={"m": {"ar": [0.5]}}, estimators=[entry])
    if not has_r:
        monkeypatch.setenv("PATH", str(here))
    assert expected in " ".join(cli("run", "s.yaml", status=2).stderr.split())
