"""What a study simulates: outliers, sweeps of settings, drawn truths, and a user's own generator."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsident
from tests.support import cli, needs, within_error, write_config
from tsident.study.config.loading import load_study

GENERATORS = """
import numpy as np

def threshold(n, rng, ar1, jump=0):
    y = rng.normal(size=n)
    for t in range(1, n):
        y[t] += (ar1 + jump * (y[t - 1] > 0)) * y[t - 1]
    return y

def short(n, rng, ar1):
    return rng.normal(size=n - 1)

def broken(n, rng, ar1):
    return 1 / 0
"""
SMALL = {"seed": 1, "replications": 60, "sample_sizes": [200], "verdicts": {"replications": 60}}


def series_of(model, n=400, count=200):
    (declared,) = load_study({"sample_sizes": [n], "models": {"m": model}}).models
    return declared.process.series(1, n, range(count))


def own(function="threshold", **keys):
    return {"m": {"simulate": f"mine.py:{function}", "values": {"ar1": 0.5}, "order": [1, 0, 0], **keys}}


@pytest.fixture
def mine(here):
    (here / "mine.py").write_text(GENERATORS, encoding="utf-8")
    return here / "mine.py"


@pytest.mark.parametrize(
    ("kind", "variance", "covariance"), [("additive", 4 / 0.64 + 5, 2.4 / 0.64), ("innovation", 9 / 0.64, 5.4 / 0.64)]
)
def test_outliers_add_what_theory_says(kind, variance, covariance):
    y = series_of({"ar": [0.6], "sigma2": 4, "outliers": {"share": 0.05, "size": 5, "kind": kind}})
    for products, expected in ((y * y, variance), (y[:, 1:] * y[:, :-1], covariance), (y, 0)):
        means = products.mean(axis=1)
        assert within_error(means.mean(), expected, stats.sem(means))


def test_a_sweep_of_four_keys_has_the_series_of_its_members(study):
    vary = {"ar1": [0.2, 0.6], "missing": [0, 0.1], "noise.student_t": [5], "sigma2": [2]}
    keys = {"replications": 5, "verdicts": False}
    swept = study(models={"m": {"ar": [0], "vary": vary}}, **keys).summary
    alone = study(models={"m": {"ar": [0.6], "missing": 0.1, "noise": {"student_t": 5}, "sigma2": 2}}, **keys).summary
    last = swept[swept["model"] == "m[ar1=0.6, missing=0.1, noise.student_t=5, sigma2=2]"]
    assert swept["model"].nunique() == 4
    assert last["mean"].tolist() == alone["mean"].tolist()


def test_each_replication_is_measured_against_its_own_drawn_truth(study):
    model = {"ar": [0, 0.5], "draw": {"ar1": {"uniform": [-1, 1]}}, "derived": {"total": "ar1 + ar2"}}
    results = study(replications=300, sample_sizes=[300], models={"m": model})
    estimates = results.estimates.pivot(index="replication", columns="parameter", values=["truth", "estimate"])
    truth, errors = estimates["truth"], estimates["estimate"] - estimates["truth"]
    assert stats.kstest(truth["ar1"], stats.uniform(-0.5, 1).cdf).pvalue > 0.001  # The stationary part of the range.
    assert truth["total"].to_numpy() == pytest.approx(truth["ar1"] + 0.5)
    summary = results.summary.set_index("parameter")
    assert summary.loc["ar1", "rmse"] == pytest.approx(np.sqrt((errors["ar1"] ** 2).mean()))
    assert within_error(summary.loc["ar1", "rmse"], np.sqrt(0.75 / 300), summary.loc["ar1", "rmse_mcse"])
    assert "rests on the other signs" in results.identifiability["reason"][0]


def test_ranks_are_flat_under_the_right_prior_only(study):
    drawn = {"ar1": {"normal": [0, 0.3]}}
    estimators = [
        {"method": "mcmc", "name": "right", "priors": drawn, "draws": 100},
        {"method": "mcmc", "name": "wrong", "priors": {"ar1": {"normal": [0.5, 0.1]}}, "draws": 100},
    ]
    model = {"ar": [0], "draw": drawn, "fixed": ["sigma2"]}
    results = study(replications=200, sample_sizes=[15], models={"m": model}, estimators=estimators, verdicts=False)
    counts = pd.read_csv(results.folder / "ranks.csv").groupby("estimator")["count"]
    assert stats.chisquare(counts.get_group("right")).pvalue > 0.001
    assert stats.chisquare(counts.get_group("wrong")).pvalue < 1e-9


def test_an_own_generator_gives_the_same_study_however_it_is_shared_out(mine):
    write_config("s.yaml", **SMALL, models=own(vary={"jump": [0, -1]}))
    whole = tsident.run("s.yaml", "whole", workers=1, figures=False)
    for shard in ("0/2", "1/2"):
        cli("run", "s.yaml", "--out", "parts", "--shard", shard, "--workers", 1)
    pd.testing.assert_frame_equal(tsident.load("parts").summary, whole.summary)

    linear, bent = whole.summary.query("parameter == 'ar1'").to_dict("records")
    assert np.isnan(linear["crlb_sd"])
    assert within_error(linear["mean"], 0.5, linear["mean_mcse"])
    assert bent["bias"] < -0.1
    assert "has no Cramér-Rao bound, so this verdict rests on the other signs" in whole.identifiability["reason"][1]

    replay = ("replay", "whole", "--model", "m[jump=0]", "--n", 200, "--replication", 7)
    y = np.array(cli(*replay).stdout.split()[1:], dtype=object)
    y = np.array([float(str(cell).rpartition(",")[2]) for cell in y])
    stored = whole.estimates.query("model == 'm[jump=0]' and replication == 7")["estimate"]
    assert tsident.estimate(tsident.Arima((1, 0, 0)), y).estimates.iloc[0].tolist() == pytest.approx(stored.tolist())

    mine.write_text(GENERATORS.replace("size=n)", "size=n) * 2"), encoding="utf-8")
    assert "has changed since this study ran" in " ".join(cli(*replay, status=2).stderr.split())
    again = tsident.run("s.yaml", "whole", workers=1, figures=False).summary
    assert again["mean"][1] == pytest.approx(4 * whole.summary["mean"][1])


@pytest.mark.parametrize(
    ("models", "expected"),
    [
        (own("short"), "replication 0: it must return one series of shape (200,), not (199,)"),
        (own("broken"), "ZeroDivisionError: division by zero (mine.py, line 14)"),
        (own("treshold"), "Did you mean 'threshold'?"),
        (own(values={"phi": 0.5}), "Make its arguments and `values` agree"),
        (own(ar=[0.5]), "ar would have no effect"),
    ],
)
def test_a_faulty_generator_gets_one_message(mine, models, expected):
    write_config("s.yaml", **SMALL, models=models)
    assert expected in " ".join(cli("run", "s.yaml", "--workers", 1, status=2).stderr.split())


@needs("Rscript")
def test_a_generator_in_r(here):
    (here / "mine.R").write_text("ar <- function(n, ar1) arima.sim(list(ar = ar1), n)\n", encoding="utf-8")
    write_config("s.yaml", **SMALL, models=own(simulate="mine.R:ar"))
    ar1 = tsident.run("s.yaml", workers=1, figures=False).summary.iloc[0]
    assert within_error(ar1["mean"], 0.5, ar1["mean_mcse"])
    assert within_error(ar1["sd"], np.sqrt(0.75 / 200), ar1["sd_mcse"])
