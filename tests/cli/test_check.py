"""`tsident check`: its false alarms, its power, and its files."""

import math
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import tsident
from tests.harness import SMALL, doc_blocks
from tests.support import ROOT, cli, within_error, write_config
from tsident.cli import commands
from tsident.measures.accuracy_gate import FALSE_ALARM, POWER, compare

GATE = {"replications": 2000, "sample_sizes": [200], "models": {"ar2": {"ar": [0.2, 0.3]}}}
CHECK = ("check", "gate.yaml", "--baseline", "baseline.csv", "--workers", 1)
SHRUNK = """
import tsident

def fit(y, model):
    fits = tsident.estimate(model, y, "yule_walker")
    return fits.estimates * [0.9, 0.9, 1], fits.se
"""
ROW = {"model": "m", "n": 9, "estimator": "e", "parameter": "p", "truth": 0.5, "replications": 2000, "failures": 0}
ROW |= {"bias": -0.02, "bias_mcse": 0.002, "mse": 0.01, "mse_mcse": 0.0003, "coverage": 0.92}


def make_baseline(**config):
    write_config("gate.yaml", **config)
    cli("run", "gate.yaml", "--out", "old", "--no-figures", "--workers", 1)
    shutil.copyfile("old/summary.csv", "baseline.csv")
    return pd.read_csv("baseline.csv")


def judge(old, new):
    return compare(pd.DataFrame([old]), pd.DataFrame([new]), 0.95).rows[0]


def test_at_most_three_false_alarms_in_a_hundred_seeds(here):
    """At the promised rate of 0.5%, more than three has a chance of 0.002."""
    make_baseline(**GATE | {"replications": 300}, estimators=["yule_walker", "exact_ml"])
    runs = [CliRunner().invoke(commands, [*map(str, CHECK), "--seed", str(seed)]) for seed in range(1, 101)]
    assert all("of 6 rows" in run.stdout for run in runs)
    assert sum(run.exit_code != 0 for run in runs) <= 3


def test_coefficients_shrunk_by_a_tenth_are_caught(here):
    old = make_baseline(**GATE, estimators=[{"method": "yule_walker", "name": "mine"}])
    Path("mine.py").write_text(SHRUNK)
    write_config("gate.yaml", **GATE, estimators=[{"method": "mine.py:fit", "name": "mine", "batched": True}])
    output = cli(*CHECK, "--seed", 1, "--junit", "out/result.xml", status=1).stdout
    assert f"WORSE  ar2, n = 200, mine, ar2: bias was {old.bias[1]:.4g} and is now -0.0" in output
    assert "mine, ar1" in output and "sigma2" not in output
    assert "80% power" in " ".join(output.split())

    suite = ElementTree.parse("out/result.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "2")
    assert [case.find("failure") is not None for case in suite.iter("testcase")] == [True, True, False]


def summarise(errors):
    """A row of a summary for a normal estimator with these errors, whose SD is known to be 1."""
    count, squares = len(errors), errors**2
    measures = {"bias": errors.mean(), "mse": squares.mean(), "coverage": (abs(errors) < 1.96).mean()}
    mcse = {"bias_mcse": errors.std(ddof=1) / count**0.5, "mse_mcse": squares.std(ddof=1) / count**0.5}
    return ROW | measures | mcse | {"replications": count}


@pytest.mark.parametrize("count", [5, 30, 1000])
def test_false_alarms_are_rare_at_any_size(count):
    rng, trials = np.random.default_rng(1), 300
    alarms = [bool(judge(*map(summarise, rng.normal(0.3, 1, (2, count)))).faults) for _ in range(trials)]
    assert np.mean(alarms) <= FALSE_ALARM + 4 * math.sqrt(FALSE_ALARM / trials)


@pytest.mark.parametrize("measure", ["bias", "mse", "failures"])
def test_the_loss_called_detectable_is_detected_as_often_as_it_says(measure):
    rng, trials = np.random.default_rng(2), 200
    centre = 0.5 * (measure == "bias")
    loss = judge(*map(summarise, rng.normal(centre, 1, (2, 2000)))).detectable[measure]

    def worse():
        errors = rng.normal(centre + loss * (measure == "bias"), math.sqrt(1 + loss * (measure == "mse")), 2000)
        return summarise(errors) | {"failures": rng.binomial(2000, loss) if measure == "failures" else 0}

    faults = [" ".join(judge(summarise(rng.normal(centre, 1, 2000)), worse()).faults) for _ in range(trials)]
    assert within_error(
        np.mean([measure[:7] in text for text in faults]), POWER, math.sqrt(POWER * (1 - POWER) / trials)
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"bias": 0.05}, "bias was -0.02 and is now 0.05"),
        ({"mse": 0.013}, "mse was 0.01 and is now 0.013"),
        ({"mse": 1e200, "mse_mcse": math.inf}, "mse was 0.01 and is now 1e+200"),
        ({"mse": math.inf, "mse_mcse": math.nan}, "mse was 0.01 and is now inf"),
        ({"coverage": 0.85}, "coverage was 0.92 and is now 0.85"),
        ({"coverage": math.nan}, "coverage was 0.92 and is now missing"),
        ({"failures": 40, "cause": "why"}, "the failure rate was 0.00% and is now 2.00% (why)"),
        ({"truth": 0.6}, "the truth was 0.5 and is now 0.6: renew the baseline"),
        ({"estimator": "other"}, "this row of the baseline is gone"),
    ],
)
def test_each_loss_is_named(change, fault):
    assert judge(ROW, ROW | change).faults == [fault]


def test_improvements_pass():
    assert not judge(ROW | {"failures": 100}, ROW | {"bias": 0.0, "mse": 0.005, "coverage": 0.95}).faults
    assert not judge(ROW, ROW | {"bias": 0.0, "bias_mcse": 0.0, "mse": 0.0, "mse_mcse": 0.0}).faults


def test_it_computes_afresh_and_leaves_nothing(here):
    make_baseline(**SMALL)
    shutil.copytree("old", "results/study")
    before = {path: path.stat().st_mtime_ns for path in here.rglob("*")}
    assert "Computing 1 chunk" in cli(*CHECK).stderr
    assert before == {path: path.stat().st_mtime_ns for path in here.rglob("*")}


def test_names_stay_text_in_csv_and_xml(here):
    names = ['=<a & "b">]]>', "NA", "007", " modèle; 1 "]
    old = make_baseline(**SMALL | {"name": "<&>", "models": {name: {"ar": [0.5]} for name in names}})
    assert list(tsident.load("old").summary["model"].unique()) == names
    with Path("baseline.csv").open("a") as file:
        old[:1].assign(model="gone\uffff").to_csv(file, header=False, index=False)
    for _ in range(2):  # The second replaces the first's file.
        assert cli(*CHECK, "--junit", "result.xml", status=1).stdout.count("WORSE") == 1
    cases = list(ElementTree.parse("result.xml").iter("testcase"))
    assert [case.get("name").partition(",")[0].strip() for case in cases[::2]] == [*map(str.strip, names), "gone?"]
    assert cases[0].get("classname") == "<&>"


def test_a_baseline_that_a_spreadsheet_saved(here):
    old = make_baseline(**SMALL)
    old.to_csv("baseline.csv", sep=";", decimal=",", float_format="%.6g", encoding="utf-16", lineterminator="\r\n")
    cli(*CHECK)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda old: old.drop(columns="mse"), "no column mse"),
        (lambda old: old[:0], "no rows"),
        (lambda old: old.assign(bias="high"), "line 2: bias is 'high'"),
        (lambda old: pd.concat([old, old]), "line 4: this row is there twice"),
        (lambda old: old.assign(failures=10**6), "counts allow no comparison"),
        (lambda old: old.assign(replications="inf"), "line 2: replications is 'inf'"),
        (lambda old: old.assign(coverage=95), "from 0 to 1"),
        (lambda old: old.assign(bias_mcse=None), "no Monte Carlo error"),
    ],
)
def test_bad_baselines_are_refused(here, spoil, message):
    write_config("gate.yaml", **SMALL)
    spoil(pd.DataFrame([ROW, ROW | {"parameter": "q"}])).to_csv("baseline.csv", index=False)
    assert message in cli(*CHECK, status=2).stderr


def test_other_bad_input_is_refused_before_any_work(here):
    write_config("gate.yaml", **SMALL)
    assert "cannot be read" in cli(*CHECK, status=2).stderr
    pd.DataFrame([ROW]).to_csv("baseline.csv")
    for taken in ("gate.yaml", "."):
        assert "in the way" in cli(*CHECK, "--junit", taken, status=2).stderr
    write_config("gate.yaml", **SMALL | {"replications": 1})
    assert "one replication" in cli(*CHECK, status=2).stderr


def test_the_workflow_in_the_docs_passes_on_this_projects_gate(here):
    (workflow,) = map(yaml.safe_load, doc_blocks("ci.md", "yaml"))
    (command,) = [
        step["run"] for step in workflow["jobs"]["check"]["steps"] if step.get("run", "").startswith("tsident")
    ]
    for name in ("gate.yaml", "baseline.csv"):
        shutil.copyfile(ROOT / ".ci" / name, name)
    assert "Passed" in cli(*shlex.split(command)[1:], "--workers", 1).stdout
    assert ElementTree.parse("accuracy.xml").getroot().get("failures") == "0"
