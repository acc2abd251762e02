"""The information matrix and the simulator, against closed forms and dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from tests.families.dlm import dense
from tsident import Dlm
from tsident.errors import KeyedError
from tsident.families.process import Process
from tsident.measures.theory import Theory


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(dense.cases())
def test_information_is_that_of_the_contrasts(case):
    model, values, y = case
    n, k = len(y), len(model.space.coordinates)
    found, expected = model.information(values, n), dense.information(model, values, n)
    scale = np.sqrt(np.where(np.diag(expected) > 0, np.diag(expected), 1.0))
    np.testing.assert_allclose((found[:k, :k] - expected) / np.outer(scale, scale), 0, atol=1e-4)
    if model.effects:
        parts = dense.quantities(model, values, n)
        picks = np.array([parts[effect.name].design.any(axis=0) for effect in model.effects], dtype=float)
        target = dense.Quantity(picks, np.zeros((len(picks), len(picks))), np.zeros((len(picks), n)))
        covariance = dense.condition(target, parts["y"], np.zeros(n))[1]
        np.testing.assert_allclose(found[k:, k:] @ covariance, np.eye(len(picks)), atol=1e-6)


@pytest.mark.parametrize(("n", "tolerance"), [(50, 1e-6), (20_000, 1e-6), (1_000_000, 0.02)])
@pytest.mark.parametrize("values", [(1.0, 0.1), (1e-12, 0.0), (0.0, 1e12)])
def test_local_level_information_has_a_closed_form(values, n, tolerance):
    """The differences' covariance is tridiagonal, with known eigenvalues."""
    slopes = np.stack([4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2, np.ones(n - 1)])
    slopes /= np.array(values) @ slopes
    found, expected = Dlm().information(np.array(values), n), slopes @ slopes.T / 2
    scale = np.sqrt(np.diag(expected))
    np.testing.assert_allclose((found - expected) / np.outer(scale, scale), 0, atol=tolerance)


def test_information_with_gaps_is_the_average_over_their_patterns():
    model, values, n, rng = Dlm(), np.array([1.0, 0.3]), 40, np.random.default_rng(5)
    each = np.array([dense.information(model, values, n, rng.random(n) >= 0.4) for _ in range(200)])
    error = each.std(axis=0) * np.sqrt(1 / 200 + 1 / 64)
    assert (np.abs(model.information(values, n, 0.4) - each.mean(axis=0)) < 4 * error).all()


X = np.sin(np.arange(100.0))


@pytest.mark.parametrize(
    ("model", "values", "lost"),
    [
        (Dlm(ar_order=1), [1, 0.1, 0.5, 0], ["sigma2_obs", "sigma2_ar"]),
        (Dlm(ar_order=1), [1, 0.1, 0, 0.5], ["ar1"]),
        (Dlm(cycle=True), [1, 0.1, 0, 0.8, 10], ["cycle_damping", "cycle_period"]),
        (
            Dlm(regressors=[{"name": "x", "values": [3] * 100, "stochastic": True}]),
            [1, 1, 1],
            ["sigma2_level", "sigma2_x"],
        ),
        (Dlm(slope="stochastic", seasonal=12, ar_order=1), [1, 0, 0, 0, 0.5, 0.9], []),
    ],
)
def test_information_is_singular_just_where_the_model_is_unidentified(model, values, lost):
    theory = Theory.at(model, np.array(values, dtype=float), 100)
    assert theory.exists and theory.singular == bool(lost)
    assert np.array(model.parameters)[theory.lost].tolist() == lost


@pytest.mark.parametrize(
    "model",
    [
        Dlm(slope="fixed", regressors=[{"name": "x", "values": np.arange(100) / 7}]),
        Dlm(regressors=[{"name": "a", "values": X}, {"name": "b", "values": 3 * X + 1}]),
    ],
)
def test_a_redundant_regressor_is_refused_before_it_is_judged(model):
    with pytest.raises(KeyedError, match="the data cannot measure"):
        model.check_length(100)


def test_there_is_no_information_past_the_end_of_the_regressors():
    assert np.isnan(Dlm(regressors=[{"name": "x", "values": X}]).information(np.ones(3), 101)).all()


@pytest.mark.parametrize("season", [{"period": 4}, {"period": 6, "harmonics": [1, 3]}])
def test_simulated_contrasts_are_white_under_the_dense_covariance(season):
    n, count = 24, 20_000
    model = Dlm(
        slope="stochastic",
        seasonal=season,
        cycle=True,
        ar_order=2,
        regressors=[{"name": "x", "values": 5 * X, "stochastic": True}, {"name": "z", "values": 2 + X**2, "log": True}],
        interventions=[{"name": "law", "kind": "ramp", "at": 15}],
    )
    values = (0.5, 0.2, 0.05, 0.1, 0.3, 0.4, 0.02, 0.95, 7.0, 1.2, -0.5, 3.0, -1.0)
    series = Process(model, values).series(1, n, range(count))
    series -= 3 * np.log(2 + X[:n] ** 2) - np.maximum(np.arange(n) - 13, 0)
    data = dense.quantities(model, values, n)["y"]
    data.design = data.design[:, :-2]  # The fixed effects were taken off above, so their size is tested too.
    basis, covariance = dense.contrasts(data, np.ones(n, dtype=bool))
    white = np.linalg.solve(np.linalg.cholesky(covariance), basis.T @ series.T)
    d = len(white)
    statistic = count / 2 * ((white @ white.T / count - np.eye(d)) ** 2).sum()
    assert stats.chi2.sf(statistic, d * (d + 1) / 2) > 1e-3


@pytest.mark.parametrize(
    ("options", "variance"), [({}, 1 / 0.19), ({"start": "zero"}, 1.0), ({"student_t": 8.0}, 1 / 0.19)]
)
def test_the_first_value_of_a_stationary_part_follows_the_start(options, variance):
    squares = Process(Dlm("none", ar_order=1), (0.0, 1.0, 0.9), **options).series(1, 3, range(5000))[:, 0] ** 2
    assert abs(squares.mean() - variance) < 4 * stats.sem(squares)
