"""Smoothed components, sampled paths and auxiliary residuals, against dense Gaussian conditioning."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from tests.families.dlm import dense
from tsident import Dlm

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@quick
@given(dense.cases())
def test_components_condition_on_all_the_data(case):
    model, values, y = case
    expected = dense.quantities(model, values, len(y))
    data, components = expected.pop("y"), model.components(y, values, np.empty((0, len(values))), seed=0)
    assert components.keys() == expected.keys()
    for name, component in components.items():
        mean, covariance, known = dense.condition(expected[name], data, y)
        np.testing.assert_array_equal(np.isfinite(component.variance), known)
        np.testing.assert_allclose(component.mean[known], mean[known], rtol=1e-6, atol=1e-7)
        np.testing.assert_allclose(component.variance[known], np.diag(covariance)[known], rtol=1e-6, atol=1e-7)


def test_sampled_paths_have_the_smoothers_mean_and_variance():
    n, count, rng = 30, 2000, np.random.default_rng(1)
    model = Dlm(
        slope="stochastic",
        seasonal=4,
        cycle=True,
        ar_order=2,
        regressors=[{"name": "x", "values": 10 * rng.normal(size=n), "stochastic": True}],
        interventions=[{"name": "law", "at": 15}],
    )
    values = np.array([0.5, 0.2, 0.02, 0.1, 0.3, 0.4, 1e-3, 0.9, 7.0, 0.5, -0.3, 0.0])
    y = rng.normal(size=n).cumsum()
    y[[0, 7, 8, 29]] = np.nan
    expected = dense.quantities(model, values, n)
    components = model.components(y, values, np.tile(values, (count, 1)), seed=2)
    tail = 1e-3 / (6 * n * len(components))  # All the two-sided checks together fail once in a thousand seeds.
    low, high = stats.chi2.ppf([tail, 1 - tail], count) / count
    for name, component in components.items():
        moving = component.variance > 1e-12
        errors = component.paths - component.mean
        z = errors[:, moving] / np.sqrt(component.variance[moving])
        assert np.abs(z.mean(axis=0)).max() < stats.norm.isf(tail) / np.sqrt(count)
        assert low < (z**2).mean(axis=0).min() <= (z**2).mean(axis=0).max() < high

        # Paths must also hang together over time, which draws from each time's own distribution would not.
        steps = np.diff(np.eye(n), axis=0)
        variances = np.diag(steps @ dense.condition(expected[name], expected["y"], y)[1] @ steps.T)
        ratios = (np.diff(errors) ** 2).mean(axis=0)[variances > 1e-9] / variances[variances > 1e-9]
        assert low < ratios.min() <= ratios.max() < high


def test_each_path_is_drawn_at_its_own_values():
    y = np.random.default_rng(0).normal(size=20)
    draws = np.array([[0.0, 1.0], [1.0, 0.0]])
    exact, flat = Dlm().components(y, np.ones(2), draws, seed=0)["level"].paths
    np.testing.assert_allclose(exact, y, atol=1e-12)
    assert np.ptp(flat) < 1e-12


def test_what_the_data_cannot_determine_is_left_empty():
    y = np.random.default_rng(0).normal(size=24)
    y[2::4] = np.nan
    values = np.array([1.0, 0.3, 0.1])
    components = Dlm(seasonal=4).components(y, values, values[None], seed=0)
    np.testing.assert_array_equal(np.isnan(components["signal"].mean), np.isnan(y))
    assert np.isinf(components["level"].variance).all() and np.isnan(components["level"].paths).all()


@pytest.mark.parametrize(
    ("name", "kind", "delay"), [("observation", "pulse", 0), ("level", "step", 0), ("slope", "ramp", 1)]
)
def test_an_auxiliary_residual_is_the_t_statistic_of_an_intervention(name, kind, delay):
    model, values = Dlm(slope="stochastic", seasonal=4, ar_order=1), np.array([1.0, 0.0, 0.01, 0.1, 0.5, 0.6])
    y = np.random.default_rng(0).normal(size=30).cumsum()
    y[5] = np.nan
    residuals = model.auxiliary_residuals(y, values)[name]
    for t in (3, 14, 27):
        wider = replace(model, interventions=[{"name": "break", "kind": kind, "at": t + 1 + delay}])
        parts = dense.quantities(wider, [*values, 0.0], len(y))
        mean, covariance, _ = dense.condition(parts["break"], parts["y"], y)
        assert residuals[t] == pytest.approx(mean[t + delay] / np.sqrt(covariance[t + delay, t + delay]), abs=1e-7)


def test_a_disturbance_that_cannot_be_tested_has_no_residual():
    y = np.random.default_rng(0).normal(size=20)
    y[4] = np.nan
    residuals = Dlm(interventions=[{"name": "law", "at": 11}]).auxiliary_residuals(y, np.array([1.0, 0.5, 0.0]))
    assert np.flatnonzero(np.isnan(residuals["observation"])).tolist() == [4]
    assert np.flatnonzero(np.isnan(residuals["level"])).tolist() == [0, 10]
