"""A d that lies against either end of its range."""

import shutil

import numpy as np
import pytest

from tests.support import ROOT, cli, simulate, write_config
from tsident import Arfima, estimate

WALK = ROOT / "tests/cases/walk.csv"


@pytest.mark.parametrize("method", ["exact_ml", "whittle"])
def test_a_random_walk_needs_differencing(method):
    fit = estimate(Arfima(fit_mean=True), np.loadtxt(WALK, skiprows=1), method)
    assert fit.status[0] == "boundary"
    assert "against 0.5" in fit.message[0]
    assert "needs differencing" in fit.message[0]


def test_a_case_study_says_so(here):
    shutil.copy(WALK, here)
    keys = {"data": {"file": "walk.csv"}, "models": {"long": {"family": "arfima"}}}
    config = write_config("case.yaml", **keys, replications=4, verdicts=False, posterior=False, figures=False)
    assert "needs differencing" in " ".join(cli("run", config, "--out", "out", "--workers", 1).output.split())
    assert "needs differencing" in (here / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("fit_mean", [False, True])
@pytest.mark.parametrize("n", [100, 1000])
def test_nearly_every_walk_and_overdifferenced_noise_is_flagged(n, fit_mean):
    noise = np.random.default_rng(1).normal(size=(100, n))
    for series, words in ((noise.cumsum(axis=1), "against 0.5"), (np.diff(noise), "against -0.5")):
        messages = estimate(Arfima(fit_mean=fit_mean), series).message
        assert np.mean([words in message for message in messages]) > 0.95


@pytest.mark.parametrize("d", [-0.3, 0.4])
def test_a_d_inside_its_range_is_seldom_flagged(d):
    fits = estimate(Arfima(), simulate(Arfima(), [d, 1.0], 200, 500))
    assert (fits.status == "boundary").mean() < 0.02
