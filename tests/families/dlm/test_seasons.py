"""Several seasons in one model."""

import numpy as np
import pandas as pd
import pytest

from tests.families.dlm import dense
from tests.support import ROOT, cli, write_config
from tsident import Dlm, estimate
from tsident.families import rebuild


def test_two_fixed_seasons_agree_with_kfas():
    model = Dlm(seasonal=[{"period": 7, "stochastic": False}, {"period": 30.44, "harmonics": 1, "stochastic": False}])
    fit = estimate(model, pd.read_csv(ROOT / "tests/cases/two-seasons.csv").y).estimates.iloc[0]
    assert fit.to_dict() == pytest.approx({"sigma2_obs": 1.0308, "sigma2_level": 0.03163}, rel=2e-4)
    assert rebuild(model.describe()) == model


def test_a_list_of_one_is_that_season():
    assert Dlm(seasonal=[12]).describe() == Dlm(seasonal=12).describe()


def test_seasons_that_share_a_frequency_have_the_likelihood_of_the_contrasts():
    model, values = Dlm(seasonal=[4, {"period": 12, "harmonics": 3}]), np.array([1.0, 0.2, 0.1, 0.05])
    y = np.random.default_rng(0).normal(size=40)
    assert dense.filtered_loglik(model, values, y) == pytest.approx(dense.loglik(model, values, y), abs=1e-7)


def config(**keys):
    model = {"family": "dlm", "seasonal": [7, {"period": 30.5, "harmonics": 1}], **keys}
    return write_config("study.yaml", sample_sizes=[200], verdicts=False, models={"m": model})


def test_each_season_has_its_own_true_variance(here):
    config(values={"sigma2_obs": 1, "sigma2_seasonal_30_5": 0.01})
    cli("run", "study.yaml", "--out", "out", "--replications", 2, "--workers", 1, "--no-figures")
    truths = pd.read_csv("out/summary.csv", index_col="parameter").truth.to_dict()
    assert truths == {"sigma2_obs": 1, "sigma2_level": 0, "sigma2_seasonal_7": 0, "sigma2_seasonal_30_5": 0.01}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"values": {"sigma2_seasonal": 1}}, "Did you mean 'sigma2_seasonal_7'?"),
        ({"seasonal": [7, 7]}, "the same period"),
        ({"seasonal": [7, 30.5]}, "seasonal[1].period: a dummy seasonal needs a whole period"),
        ({"seasonal": [7, {"perod": 30}]}, "Did you mean 'period'?"),
    ],
)
def test_bad_seasons_are_refused(keys, words, here):
    assert words in " ".join(cli("plan", config(**keys), status=2).stderr.split())
