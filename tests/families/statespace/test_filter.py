"""The filter, the smoother, the information and the simulation of random models, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.families.statespace.dense import random_case
from tests.support import simulate, within_error
from tsident.families import rebuild


def shaped(case):
    return case.y.reshape(len(case.y), *case.model.observation_shape)


def scored(model, y, values):
    likelihood, row = model.likelihood(y[None]), np.zeros(1, dtype=np.int64)
    box = likelihood.box((values - likelihood.shift) / likelihood.scale)
    return likelihood, box, likelihood.loglik(box[None], row)[0, 0] + likelihood.offset[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_likelihood_is_that_of_one_big_gaussian(seed):
    case = random_case(seed)
    assert scored(case.model, shaped(case), case.values)[2] == pytest.approx(case.loglik(case.values), abs=1e-8)
    assert rebuild(case.model.describe()) == case.model


@pytest.mark.parametrize("seed", range(10))
def test_the_effects_are_found_at_their_best(seed):
    case, row = random_case(seed), np.zeros(1, dtype=np.int64)
    likelihood, box, _ = scored(case.model, shaped(case), case.values)
    searched = box[:, : -len(case.model.effects)]
    best = likelihood.complete(searched, row)
    height = likelihood.concentrated(searched[None], row)[0, 0]
    moved = best + 0.01 * np.vstack([np.eye(len(best.T)), -np.eye(len(best.T))])[:, None] * (
        np.arange(len(best.T)) >= len(searched.T)
    )
    assert likelihood.loglik(best[None], row)[0, 0] == pytest.approx(height, abs=1e-8)
    assert (likelihood.loglik(moved, row) <= height + 1e-8).all()


@pytest.mark.parametrize("seed", range(12))
def test_predictions_and_smoothed_states_are_conditional_moments(seed):
    case = random_case(seed)
    model, values, y = case.model, case.values, shaped(case)
    rows, _ = case.rows(values)
    parts = model.components(y, values, np.empty((0, len(values))), 0)
    for name, _ in model.states:
        mean, variance = case.given(rows[name], values)
        assert_allclose(parts[name].mean, mean, atol=1e-7)
        assert_allclose(parts[name].variance, variance, atol=1e-7)

    means, variances = (part[0].reshape(case.y.shape) for part in model.predict(y, values[None], 0))
    assert np.isinf(variances[0]).all() == bool(model.diffuse)
    for t in (7, 13):
        ahead = np.array([rows[name][t] for name, _ in model.observed])
        mean, variance = case.given(ahead, values, np.isfinite(case.y[:t]).sum())
        assert_allclose(means[t], mean, atol=1e-7)
        assert_allclose(variances[t], variance, rtol=1e-7)


@pytest.mark.parametrize("seed", range(16))
def test_the_information_is_that_of_one_big_gaussian(seed):
    case = random_case(seed, n=8)
    case.y[:] = 0.0
    case.model = replace(case.model, initial={name: 3.0 - 5 * j for j, name in enumerate(case.model.diffuse)})
    expected = case.information(case.values)
    assert_allclose(case.model.information(case.values, 8), expected, atol=1e-8 * expected.max())


@pytest.mark.parametrize("seed", range(8))
def test_simulated_series_have_the_exact_mean_and_covariance(seed):
    case, count = random_case(seed, n=5), 20_000
    case.y[:] = 0.0
    _, mean, _, weights = case.gaussian(case.values)
    covariance, series = weights @ weights.T, simulate(case.model, case.values, 5, count).reshape(count, -1)
    variances = np.diag(covariance)
    assert within_error(series.mean(axis=0), mean, np.sqrt(variances / count))
    assert within_error(np.cov(series.T), covariance, np.sqrt((covariance**2 + np.outer(variances, variances)) / count))


@pytest.mark.parametrize("seed", [1, 4])
def test_sampled_paths_scatter_as_the_smoother_says(seed):
    case, count = random_case(seed), 400
    for part in case.model.components(shaped(case), case.values, np.tile(case.values, (count, 1)), 0).values():
        assert within_error(part.paths.mean(axis=0), part.mean, np.sqrt(part.variance / count) + 1e-7)
        assert within_error(part.paths.var(axis=0), part.variance, part.variance * np.sqrt(2 / count) + 1e-7)
