import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsident
from tests.support import cli_json, write_config
from tsident import Arfima, Arima, Dlm, Garch, StateSpace, Varma
from tsident.api import simulation
from tsident.study.config.loading import load_study
from tsident.study.design import design_study

NOISY = {"shocks": {"w": "q", "v": "r"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": "x + v"}}
STEP = [{"name": "step", "at": "50%"}]
DIRTY = {"noise": {"student_t": 5}, "missing": 0.1, "outliers": {"share": 0.1, "size": 4}, "start": "zero"}
VAR = {"ar1_11": 0.5, "ar1_12": 0.1, "ar1_21": 0, "ar1_22": 0.3, "cov_11": 1, "cov_12": 0, "cov_22": 1}
PARTS = {"sigma2_obs": 1, "sigma2_level": 0.1, "sigma2_seasonal": 0.01, "step": 2}
SEASON = {"seasonal": {"period": 4}, "interventions": STEP}

# A model and its values in Python, and the same in a config.
TWINS = {
    "arma": (Arima((1, 0, 1)), {"ma1": 0.3, "ar1": 0.5}, {"ar": [0.5], "ma": [0.3]}),
    "dirty": (Arima((1, 0, 0)), {"ar1": 0.5}, {"ar": [0.5], **DIRTY}),
    "seasonal": (Arima((0, 1, 0), (0, 0, 1, 4)), {"sma1": 0.5}, {"d": 1, "sma": [0.5], "period": 4}),
    "zero mean": (Arima((1, 0, 0), fit_mean=True), {"ar1": 0.5, "mean": 0}, {"ar": [0.5], "mean": 0}),
    "step": (
        Arima(fit_mean=True, interventions=STEP),
        {"step": 1, "mean": 2, "sigma2": 3},
        {"interventions": STEP, "effects": {"step": 1}, "mean": 2, "sigma2": 3},
    ),
    "garch": (
        Garch(errors="student_t"),
        {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8, "df": 6},
        {"family": "garch", "omega": 0.1, "alpha": [0.1], "beta": [0.8], "df": 6},
    ),
    "arfima": (Arfima(fit_mean=True), {"d": 0.3, "mean": 1}, {"family": "arfima", "d": 0.3, "mean": 1}),
    "varma": (Varma(), VAR, {"family": "varma", "ar": [[0.5, 0.1], [0, 0.3]]}),
    "dlm": (Dlm(**SEASON), PARTS, {"family": "dlm", **SEASON, "values": PARTS}),
    "fixed level": (Dlm("fixed"), {"sigma2_obs": 2}, {"family": "dlm", "level": "fixed", "values": {"sigma2_obs": 2}}),
    "statespace": (
        StateSpace(**NOISY, guess={"c": 0.1}),
        {"c": 0.7, "q": 0.1, "r": 0.2},
        {"family": "statespace", **NOISY, "values": {"c": 0.7, "q": 0.1, "r": 0.2}},
    ),
}


@pytest.mark.parametrize(("model", "values", "keys"), TWINS.values(), ids=TWINS)
def test_the_series_are_a_studys(model, values, keys):
    (cell,) = design_study(load_study({"seed": 7, "sample_sizes": [40], "models": {"m": keys}})).cells
    series = tsident.simulate(model, values, 40, 30, seed=7, **{key: keys[key] for key in DIRTY if key in keys})
    assert series.shape == (30, 40, *model.observation_shape)
    np.testing.assert_array_equal(series, cell.source.series(range(30)))


def test_fitting_them_gives_a_studys_estimates(here):
    config = {"seed": 3, "replications": 30, "sample_sizes": [60], "verdicts": False, "models": {"m": {"ar": [0.5]}}}
    rows = tsident.run(config, workers=1, figures=False).estimates.query("parameter == 'ar1'")
    model = Arima((1, 0, 0))
    fits = tsident.estimate(model, tsident.simulate(model, {"ar1": 0.5}, n=60, count=30, seed=3))
    np.testing.assert_allclose(fits.estimates["ar1"], rows["estimate"], rtol=1e-9)
    assert tsident.simulate(model, fits.estimates.iloc[0], np.int64(60)).shape == (1, 60)


@given(st.integers(1, 60), st.integers(1, 700))
def test_a_series_depends_on_neither_the_count_nor_the_batches(count, batch):
    whole = tsident.simulate(Arima((1, 0, 0)), {"ar1": 0.5}, 10, 60)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulation, "BATCH", batch)
        np.testing.assert_array_equal(tsident.simulate(Arima((1, 0, 0)), {"ar1": 0.5}, 10, count), whole[:count])


def test_a_plan_has_the_closed_form_and_the_commands_figures(here):
    config = write_config("s.yaml", sample_sizes=[100], models={"m": {"ar": [0.6], "tests": {"ar1": 0.3}}})
    plan, printed = tsident.plan(config, sd=0.2, power=0.8), cli_json("plan", config, "--sd", 0.2, "--power", 0.8)
    assert plan.parameters["crlb_sd"][0] == pytest.approx(np.sqrt((1 - 0.6**2) / 100), rel=0.01)
    assert plan.parameters["n_simulated"].notna().all()
    for name in ("parameters", "models", "tests", "correlations"):
        pd.testing.assert_frame_equal(getattr(plan, name), pd.DataFrame(printed[name]), check_dtype=False)


def test_a_plan_by_theory_alone(here):
    plan = tsident.plan({"sample_sizes": [100], "models": {"m": {"ar": [0.6]}}}, sd=0.01, simulate=False)
    assert plan.parameters["n_needed"][0] == pytest.approx((1 - 0.6**2) / 0.01**2, rel=0.01)
    assert plan.parameters["n_simulated"].isna().all()
    assert plan.tests["n_simulated"].empty
    assert not list(here.iterdir())
