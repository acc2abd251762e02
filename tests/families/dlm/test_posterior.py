"""The local level's posterior, against quadrature."""

import numpy as np
import pytest
from scipy import stats

import tsident
from tests.families.dlm import dense, local_level
from tests.support import simulate, within_error
from tsident import Dlm
from tsident.reading.datasets import load_dataset


def prior_scale(residuals):
    return min(np.sqrt(np.nanmean(np.diff(residuals, order) ** 2)) for order in range(3))


def grid(residuals, points):
    """Midpoints in the two standard deviations, as variances (points, points, 2), and the documented prior on them."""
    scale = prior_scale(residuals)
    sd = scale * (np.arange(points) + 0.5) * 2.5 / points
    prior = stats.t.pdf(sd, 3, scale=scale)
    return np.stack(np.meshgrid(sd**2, sd**2, indexing="ij"), axis=-1), np.outer(prior, prior)


def check(posterior, name, values, weights, own_variance=0.0):
    """The mean and the variance of the draws, each within its Monte Carlo error."""
    draws, ess = posterior.draws[name].to_numpy(), posterior.summary.loc[name, "ess"]
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2 + own_variance, weights=weights)
    assert within_error(draws.mean(), mean, np.sqrt(variance / ess))
    assert within_error(draws.var(), variance, np.std((draws - mean) ** 2) / np.sqrt(ess))
    assert posterior.summary.loc[name, "r_hat"] < 1.01


@pytest.mark.parametrize("source", ["nile", "noise", "walk"])
def test_the_posterior_agrees_with_quadrature(source):
    """The last two have one variance piled against zero."""
    y = load_dataset("nile").values if source == "nile" else simulate(Dlm(), np.eye(2)[int(source == "walk")], 50, 1)[0]
    variances, prior = grid(y - y.mean(), 300)
    heights = local_level.loglik(y, variances[..., 0], variances[..., 1])
    weights = prior * np.exp(heights - heights.max())
    posterior = tsident.sample(Dlm(), y, seed=1)
    for j, name in enumerate(Dlm().parameters):
        check(posterior, name, variances[..., j], weights)


def test_a_users_prior_replaces_the_default_in_the_datas_units():
    y = load_dataset("nile").values
    variances, _ = grid(y - y.mean(), 300)
    sd, scale = np.sqrt(variances), prior_scale(y - y.mean())
    prior = stats.t.pdf(sd[..., 0], 3, scale=scale) * stats.lognorm.pdf(variances[..., 1], 0.3, scale=500) * sd[..., 1]
    heights = local_level.loglik(y, variances[..., 0], variances[..., 1])
    posterior = tsident.sample(Dlm(), y, seed=2, priors={"sigma2_level": {"lognormal": [np.log(500), 0.3]}})
    for j, name in enumerate(Dlm().parameters):
        check(posterior, name, variances[..., j], prior * np.exp(heights - heights.max()))


def test_a_coefficient_is_mixed_over_the_variances_with_gaps():
    model = Dlm(interventions=[{"name": "law", "at": 16}])
    y = simulate(model, (1.0, 0.3, 2.0), 30, 1)[0]
    y[[3, 14, 22]] = np.nan
    after = np.arange(30) >= 15
    variances, prior = grid(y - np.where(after, np.nanmean(y[after]), np.nanmean(y[~after])), 30)
    step, results = dense.Quantity(np.array([[0.0, 1.0]]), np.zeros((1, 1)), np.zeros((1, 30))), []
    for point in variances.reshape(-1, 2):
        mean, variance, _ = dense.condition(step, dense.quantities(model, [*point, 0], 30)["y"], y)
        results.append((dense.loglik(model, [*point, 0], y), mean.item(), variance.item()))
    heights, means, own = np.array(results).T
    check(tsident.sample(model, y, seed=3), "law", means, prior.ravel() * np.exp(heights - heights.max()), own)
