"""Regression with ARIMA errors, against R and against dense generalised least squares."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space, toeplitz
from scipy.signal import lfilter
from scipy.stats import t as student

import tsident
from tests.support import cli, cli_json, write_config
from tsident.errors import KeyedError
from tsident.estimators.estimator import Estimator
from tsident.estimators.registry import METHODS
from tsident.families import rebuild
from tsident.families.arima import Arima
from tsident.families.process import Process
from tsident.reading.datasets import load_dataset

CASES = Path(__file__).parents[2] / "cases"
STEP = {"name": "step", "at": "50%"}


def fit(model, y, **options):
    fits = Estimator.named("exact_ml", options).fit(model, np.atleast_2d(y))
    assert not fits.status.any(), fits.message
    return fits


def columns(model, n):
    mean = [model.integrate(np.ones(n))] if model.fit_mean else []
    return np.column_stack([*[effect.path(n) for effect in model.effects], *mean])


def dense_precision(model, values, seen):
    """The precision of the values seen, with the start of any differencing integrated out, and a log-determinant."""
    n, lost = len(seen), len(model.delta)
    ar, ma = model.polynomials(values)
    psi = lfilter([1, *ma], [1, *-ar], np.eye(1, 3000)[0])
    covariance = values[-1] * toeplitz([psi[h:] @ psi[: len(psi) - h] for h in range(n)])
    summing = model.integrate(np.eye(n)).T[seen]
    contrasts = null_space(summing[:, :lost].T) if lost else np.eye(seen.sum())
    inner = contrasts.T @ summing @ covariance @ summing.T @ contrasts
    return contrasts @ np.linalg.solve(inner, contrasts.T), np.linalg.slogdet(inner)[1]


def test_sales_agree_with_r():
    data = pd.read_csv(CASES / "sales.csv")
    fits = fit(Arima((0, 1, 1), regressors=[{"name": "price", "values": data.price}]), data.sales)
    assert fits.values[0, :2] == pytest.approx([0.6988, 2.1323], abs=2e-4)
    assert fits.se[0, :2] == pytest.approx([0.0829, 0.0759], abs=2e-4)
    assert fits.loglik[0] == pytest.approx(-109.46, abs=0.005)


def test_the_seat_belt_law_agrees_with_r():
    data = load_dataset("seatbelts", None)
    petrol = {"name": "petrol", "values": data.other("petrol_price"), "log": True}
    model = Arima((1, 0, 1), (0, 1, 1, 12), False, [petrol], [{"name": "law", "at": 170}])
    fits = fit(model, np.log(data.values))
    assert fits.values[0, :5] == pytest.approx([0.9289, -0.6714, -0.8509, -0.3058, -0.2165], abs=3e-4)
    assert fits.se[0, 3:5] == pytest.approx([0.1096, 0.0470], abs=3e-4)
    assert fits.loglik[0] == pytest.approx(204.7675, abs=2e-4)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    order=st.tuples(st.integers(0, 3), st.integers(0, 1), st.integers(0, 3)),
    seasonal=st.sampled_from([(0, 0, 0, 0), (1, 0, 1, 4), (0, 1, 1, 4)]),
    n=st.sampled_from([30, 111, 260]),
    gaps=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_likelihood_and_information_are_those_of_dense_gls(order, seasonal, n, gaps, seed):
    rng = np.random.default_rng(seed)
    regressor = {"name": "x", "values": 50 + rng.normal(size=n)}
    model = Arima(order, seasonal, True, [regressor], [STEP], trend=not order[1] + seasonal[1])
    m, x = model.coefficients, columns(model, n)
    points = np.array([model.values(np.r_[rng.uniform(-0.7, 0.7, m), rng.normal(size=x.shape[1]), 2.0]) for _ in "ab"])
    y = Process(model, tuple(points[0])).series(seed, n, range(1))[0]
    if gaps:
        y[rng.choice(np.arange(6, n), 4)] = np.nan
    seen = ~np.isnan(y)

    likelihood, first = model.likelihood(y[None]), np.zeros(1, dtype=np.int64)
    boxes = model.box((points - likelihood.shift) / likelihood.scale)
    ours = likelihood.loglik(boxes[:, None], first)[:, 0] + likelihood.offset
    dense = []
    for values in points:
        precision, log_det = dense_precision(model, values, seen)
        errors = (y - x @ values[m:-1])[seen]
        dense.append(-0.5 * (log_det + errors @ precision @ errors))
    assert ours[0] - ours[1] == pytest.approx(dense[0] - dense[1], rel=1e-6)
    errors_alone = model.errors.likelihood((y - x[:, : len(model.effects)] @ points[0, model.effect_block])[None])
    box = model.errors.box((np.delete(points[:1], model.effect_block, 1) - errors_alone.shift) / errors_alone.scale)
    assert ours[0] == pytest.approx(errors_alone.loglik(box[None], first)[0, 0] + errors_alone.offset[0], abs=1e-6)

    information = x[seen].T @ precision @ x[seen]
    best = likelihood.in_data_units(likelihood.values(likelihood.complete(boxes[1:, :m], first)), first)[0]
    assert best[m:-1] == pytest.approx(
        np.linalg.solve(information, x[seen].T @ precision @ y[seen]), rel=1e-5, abs=1e-5
    )
    if not gaps:
        assert model.information(points[1], n)[m:-1, m:-1] == pytest.approx(information, rel=1e-6, abs=1e-6)


def test_without_arma_terms_it_is_least_squares_even_on_a_regressor_far_from_zero():
    rng, n = np.random.default_rng(1), 40
    model = Arima(fit_mean=True, regressors=[{"name": "year", "values": 1e5 + np.arange(n)}], interventions=[STEP])
    x, y = columns(model, n), rng.normal(size=n)
    coefficients, (squares,), *_ = np.linalg.lstsq(x, y)
    se = np.linalg.norm(np.linalg.pinv(x), axis=1) * np.sqrt(squares / n)
    fits = fit(model, y, interval="profile")
    assert fits.values[0] == pytest.approx([*coefficients, squares / n], rel=1e-6)
    assert fits.se[0, :3] == pytest.approx(se, rel=1e-4)
    # The profile of a coefficient is -n/2 log(1 + z^2 / n).
    assert fits.upper[0, :3] - coefficients == pytest.approx(se * np.sqrt(n * np.expm1(3.841459 / n)), rel=2e-3)

    posterior = Estimator.named("mcmc", {}).fit(model, y[None])
    assert (posterior.values[0, :3] - coefficients) / se == pytest.approx(0, abs=0.1)
    assert posterior.se[0, :3] == pytest.approx(se * np.sqrt(n / (n - 3)) * student.std(n - 3), rel=0.06)


def test_forecasts_are_conditional_means_and_hold_a_regressor_that_ends():
    rng, n = np.random.default_rng(2), 30
    model = Arima((1, 0, 1), (), True, [{"name": "x", "values": rng.normal(size=n + 2)}], [STEP], True)
    values = np.array([0.6, 0.3, 2.0, -1.0, 0.1, 5.0, 1.5])
    y = Process(model, tuple(values)).series(0, n, range(1))[0]
    mean, variance = (x[0, n:] for x in model.predict(y, values[None], 4))
    path = columns(model.for_length(n), n + 4) @ values[2:-1]
    precision, _ = dense_precision(model, values, np.ones(n + 4, dtype=bool))
    covariance = np.linalg.inv(precision[n:, n:])
    assert mean == pytest.approx(path[n:] - covariance @ precision[n:, :n] @ (y - path[:n]))
    assert variance == pytest.approx(np.diag(covariance))


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_estimates_reach_the_bound_whatever_their_batch(missing):
    model, values = Arima((1, 0, 0), (), True, (), [STEP], True), np.array([0.4, 1.0, 0.1, 0.0, 1.0])
    series = Process(model, tuple(values), missing=missing).series(3, 200, range(300))
    fits = fit(model, series, search="local")
    bound = np.sqrt(np.diag(np.linalg.inv(model.information(values, 200, missing))))
    assert fits.values.std(axis=0) == pytest.approx(bound, rel=0.14)
    assert ((fits.lower < values) & (values < fits.upper)).mean(axis=0)[1:4] == pytest.approx(0.94, abs=0.04)
    assert np.array_equal(fit(model, series[7], search="local").values[0], fits.values[7])


def test_a_percentage_moves_with_the_length_in_either_family():
    for model in (Arima(interventions=[STEP]), tsident.Dlm(interventions=[STEP])):
        assert [model.for_length(n).interventions[0].at for n in (48, 101)] == [24, 51]
        assert rebuild(model.describe()) == model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"regressors": [{"name": "x", "values": 3 + np.arange(20)}], "trend": True},
            "'x' is collinear with the mean and",
        ),
        ({"interventions": [STEP, {"name": "twin", "at": 10}]}, "'twin' is collinear with 'step', so"),
        ({"order": (0, 1, 0), "trend": True}, "'trend' is collinear, after differencing, with the mean"),
        ({"order": (0, 2, 0), "trend": True}, "differencing leaves nothing"),
        ({"regressors": [{"name": "x", "values": np.zeros(20)}]}, "it is zero wherever"),
        ({"interventions": [{"name": "late", "at": 21}]}, "the series ends at 20"),
        ({"interventions": [{"name": "half", "at": 0.5}]}, r"such as 50%; not 0\.5\.$"),
        ({"interventions": [{"name": "far", "at": "150%"}]}, "at most 100%"),
        ({"interventions": [{"name": "ma1", "at": 3}]}, "already in use"),
        ({"regressors": [{"name": "x", "values": [1], "stochastic": True}]}, "cannot drift"),
    ],
)
def test_faults_are_named(keys, message):
    with pytest.raises(KeyedError, match=message):
        Arima(fit_mean=True, **keys).check_length(20)


def test_a_series_that_cannot_be_regressed_fails_alone():
    model = Arima((1, 0, 0), (), True, (), [{"name": "blip", "kind": "pulse", "at": 5}], True)
    series = np.random.default_rng(0).normal(size=(3, 30))
    series[0, 4], series[1] = np.nan, 2 + 0.1 * np.arange(30)
    messages = Estimator("exact_ml").fit(model, series).message
    assert "cannot measure 'blip'" in messages[0]
    assert "reproduces it exactly" in messages[1]
    assert not messages[2]


def test_the_other_methods_refuse():
    model = Arima((1, 0, 0), trend=True)
    assert all("regressors" in method.refusal(model) for method in METHODS if method.family is Arima)


def test_a_trend_is_a_drift_after_one_difference():
    true, values = Arima((1, 0, 0), (), True, (), [STEP], True), np.array([0.5, 0.0, 0.1, 3.0, 1.0])
    assert Arima((1, 1, 1), fit_mean=True).embed(true, values) == pytest.approx([0.5, -1, 0.1, 1])
    assert Arima((1, 1, 1), trend=True).embed(true, values) == pytest.approx([0.5, -1, 0.1, 1])
    assert Arima((1, 0, 0), fit_mean=True).embed(true, values) is None
    assert true.embed(true, values) == pytest.approx(values)
    values[1] = 1.0
    assert Arima((1, 0, 0), (), True, (), [{"name": "step", "at": 3}], True).embed(true, values) is None


@pytest.mark.usefixtures("here")
def test_the_fit_command():
    words = ("fit", CASES / "sales.csv", "--column", "sales", "--order", "0,1,1", "--regressor", "price")
    found = cli_json(*words, "--no-figures", "--replications", 20, "--holdout", 5)
    assert found["estimates"]["price"] == pytest.approx(2.1323, abs=2e-4)
    assert "--trend: 'trend' is collinear" in cli(*words, "--trend", "--mean", status=2).stderr
    assert "cannot fit regressors" in cli(*words, "--method", "whittle", status=2).stderr
    assert "--regressor: " in cli(*words, "--regressor", "cost", status=2).stderr


@pytest.mark.usefixtures("here")
def test_a_simulation_and_a_case_study():
    policy = {"ar": [0.4], "mean": 0, "trend": True, "interventions": [STEP], "effects": {"step": 1}}
    policy["vary"] = {"trend": [0.1]}
    write_config("a.yaml", replications=20, sample_sizes=[40], verdicts=False, models={"policy": policy})
    cli("run", "a.yaml", "--out", "a", "--no-figures", "--workers", 1)
    summary = pd.read_csv("a/summary.csv").set_index("parameter")
    assert summary.truth[["step", "trend"]].tolist() == [1, 0.1]
    assert np.isfinite(summary.crlb_sd).all()

    law = {"order": [1, 0, 0], "regressors": ["petrol_price"], "interventions": [{"name": "law", "at": "1983-02"}]}
    posterior = {"chains": 2, "draws": 100}
    write_config("b.yaml", replications=5, verdicts=False, dataset="seatbelts", posterior=posterior, models={"m": law})
    cli("run", "b.yaml", "--out", "b", "--no-figures", "--workers", 1)
    assert pd.read_csv("b/fit.csv").parameter.tolist() == ["ar1", "petrol_price", "law", "mean", "sigma2"]
