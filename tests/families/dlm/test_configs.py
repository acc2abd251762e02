"""The `dlm` keys of a simulation study: what they imply, and what they refuse."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, cli, cli_json, write_config
from tsident import Dlm
from tsident.families.dlm import DlmSpec

LEVEL = {"sigma2_obs": 1, "sigma2_level": 0.1}
CYCLE = {"sigma2_cycle": 1, "cycle_damping": 0.9, "cycle_period": 10}


def config(**model):
    return write_config("study.yaml", sample_sizes=[40], models={"m": {"family": "dlm", "values": LEVEL, **model}})


@pytest.mark.parametrize(
    ("model", "place", "words"),
    [
        ({"values": {}}, "values", "no variance is positive"),
        ({"values": {"sigma2_levl": 1}}, "values.sigma2_levl", "Did you mean 'sigma2_level'?"),
        ({"values": {"sigma2_obs": -1}}, "values.sigma2_obs", "is a variance"),
        ({"values": {"sigma2_seasonal": 1}}, "values.sigma2_seasonal", "needs a season"),
        ({"values": {"ar1": 0.5}}, "values.ar1", "Add sigma2_ar"),
        ({"values": {"sigma2_ar": 1, "ar1": 1}}, "values", "not stationary"),
        ({"values": {"sigma2_cycle": 1}}, "values.sigma2_cycle", "cycle_damping and cycle_period"),
        ({"values": CYCLE | {"cycle_damping": 1}}, "values.cycle_damping", "under 1"),
        ({"values": CYCLE | {"cycle_period": 1}}, "values.cycle_period", "at least 2"),
        ({"vary": {"sigma2_level": [1, -1]}}, "vary", "at sigma2_level = -1"),
        ({"level": "random"}, "level", "'none', 'fixed' or 'stochastic'"),
        ({"level": "none", "slope": "fixed"}, "slope", "needs a level"),
        ({"seasonal": {"period": 7.5}}, "seasonal.period", "form: trigonometric"),
        ({"seasonal": {"period": 12, "harmonics": 7}}, "seasonal.harmonics", "1 to 6"),
        ({"seasonal": {"period": 12, "form": "dummy", "harmonics": 2}}, "seasonal.harmonics", "has no harmonics"),
        ({"seasonal": 365}, "seasonal", "harmonics: 4"),
        ({"cycle": {"min_period": 9, "max_period": 5}}, "cycle.min_period", "under max_period"),
        ({"regressors": ["x"]}, "regressors[0]", "has no values"),
        ({"regressors": [{"name": "x", "values": [1, 2]}]}, "regressors[0]", "the series has 40"),
        ({"regressors": [{"name": "x", "values": [3] * 40}]}, "regressors[0]", "cannot measure 'x'"),
        ({"regressors": [{"name": "x", "values": [1, 0], "log": True}]}, "regressors[0].log", "observation 2"),
        ({"interventions": [{"name": "level", "at": 9}]}, "interventions[0].name", "already in use"),
        ({"interventions": [{"name": "law", "at": 41}]}, "interventions[0].at", "ends at 40"),
        ({"interventions": [{"name": "law", "at": "1983-02"}]}, "interventions[0].at", "Only a case study has dates"),
        ({"interventions": [{"name": "law", "at": 1}]}, "interventions[0]", "cannot measure 'law'"),
    ],
)
def test_a_bad_model_is_refused_at_its_key(model, place, words, here):
    message = " ".join(cli("plan", config(**model), status=2).stderr.split())
    assert "study.yaml, line " in message and f"models.m.{place}:" in message and words in message


@pytest.mark.parametrize(
    ("keys", "structure", "truth"),
    [
        ({"values": {"sigma2_obs": 1}}, Dlm(), [1, 0]),
        ({"values": {"sigma2_slope": 2}, "level": "fixed"}, Dlm("fixed", "stochastic"), [0, 2]),
        ({"values": {"sigma2_ar": 1, "ar2": 0.5}}, Dlm(ar_order=2), [0, 0, 1, 0, 0.5]),
        ({"values": CYCLE}, Dlm(cycle=True), [0, 0, 1, 0.9, 10]),
        ({"values": LEVEL, "seasonal": 4}, Dlm(seasonal=4), [1, 0.1, 0]),
        ({"values": LEVEL, "level": "fixed"}, Dlm("fixed"), None),
        ({"values": LEVEL | {"sigma2_ar": 1, "ar1": 0.5}, "ar_order": 0}, Dlm(), None),
    ],
)
def test_values_imply_a_structure_and_its_truth(keys, structure, truth):
    spec = DlmSpec(**keys)
    process = spec.process({})
    found = structure.embed(process.model, np.array(process.values))
    assert spec.structure() == structure
    assert (None if found is None else found.tolist()) == truth


@pytest.mark.parametrize(("kind", "path"), [("step", [0, 1, 1]), ("pulse", [0, 1, 0]), ("ramp", [0, 1, 2])])
def test_an_intervention_first_acts_at_its_own_number(kind, path, here):
    law = {"name": "law", "kind": kind, "at": 10}
    config(values={"sigma2_obs": 1e-12, "law": 5}, interventions=[law])
    cli("run", "study.yaml", "--replications", 2, "--workers", 1, "--no-figures", "--out", "out")
    y = pd.read_csv(io.StringIO(cli("replay", "out", "--model", "m", "--n", 40, "--replication", 1).stdout))["y"]
    np.testing.assert_allclose(y[8:11], 5 * np.array(path), atol=1e-4)


def test_the_plan_of_the_shipped_sweep_has_the_closed_form_bound():
    rows = pd.DataFrame(cli_json("plan", ROOT / "configs/local-level.yaml")["parameters"])
    slopes = np.stack([4 * np.sin(np.pi * np.arange(1, 100) / 200) ** 2, np.ones(99)])
    slopes /= slopes[0] + 0.1
    found = rows.query("model == 'level[sigma2_level=0.1]' and n == 100")["crlb_sd"]
    np.testing.assert_allclose(found, np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T / 2))), rtol=1e-5)
