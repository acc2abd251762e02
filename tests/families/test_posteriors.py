"""The sampler on each family, against quadrature or a closed form, under the documented default priors."""

import numpy as np
import pytest
from scipy import stats

from tests.families import reference
from tests.support import simulate, within_error
from tsident import Arfima, Garch, Varma, sample


def midpoints(lower, upper, count):
    return lower + (upper - lower) * (np.arange(count) + 0.5) / count


def assert_moments(summary, points, log_density):
    """The draws' means and SDs are those of weighted points (N, k)."""
    weights = np.exp(log_density - log_density.max())
    mean = np.average(points, axis=0, weights=weights)
    variance, fourth = (np.average((points - mean) ** power, axis=0, weights=weights) for power in (2, 4))
    assert within_error(summary["mean"], mean, np.sqrt(variance / summary["ess"]))
    assert within_error(summary["sd"] ** 2, variance, np.sqrt((fourth - variance**2) / summary["ess"]))


def test_garch_posterior_matches_quadrature():
    (y,) = simulate(Garch(), (0.3, 0.2, 0.5), 150, 1)
    axes = midpoints(0, 2 * y.var(), 60), midpoints(0, 1, 60), midpoints(0, 1, 61)
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    points = points[points[:, 1] + points[:, 2] < 1]
    omega, alpha, beta = points.T
    log_density, h, square = 0.0, np.mean(y**2), np.mean(y**2)
    for value in y:
        h, square = omega + alpha * square + beta * h, value**2
        log_density -= (np.log(h) + square / h) / 2
    assert_moments(sample(Garch(), y, seed=1, chains=8).summary, points, log_density)


def test_arfima_posterior_matches_quadrature():
    """Under the prior 1 / sigma2, the variance integrates out in closed form."""
    model, n = Arfima((1, 0)), 40
    (y,) = simulate(model, (0.2, -0.3, 1.0), n, 1)
    points = np.stack(np.meshgrid(midpoints(-0.5, 0.5, 25), midpoints(-1, 1, 40)), axis=-1).reshape(-1, 2)
    matrices = np.array([reference.arfima_covariance(d, [ar], [], n, terms=300) for d, ar in points])
    log_density = -(np.linalg.slogdet(matrices).logabsdet + n * np.log(np.linalg.solve(matrices, y) @ y)) / 2
    assert_moments(sample(model, y, seed=1, chains=8).summary.iloc[:2], points, log_density)


def test_var_posterior_matches_importance_sampling():
    """The proposal is the conjugate posterior given the first value. Weights bring in that value and the prior."""
    model, n, count, rng = Varma(), 30, 200_000, np.random.default_rng(0)
    (y,) = simulate(model, (0.5, 0.1, 0.4, 0.3, 1.0, 0.5, 4.0), n, 1)
    before, after = y[:-1], y[1:]
    spread = np.linalg.inv(before.T @ before)
    fitted = spread @ before.T @ after
    errors = after - before @ fitted
    cov = stats.invwishart(n - 3, errors.T @ errors).rvs(count, rng)  # From the prior |cov|^(-3/2).
    ar = (fitted + np.linalg.cholesky(spread) @ rng.normal(size=(count, 2, 2)) @ np.linalg.cholesky(cov).mT).mT
    stationary = np.abs(np.linalg.eigvals(ar)).max(axis=1) < 1
    ar, cov = ar[stationary], cov[stationary]

    square = np.einsum("sij,skl->sikjl", ar, ar).reshape(-1, 4, 4)
    variance = np.linalg.solve(np.eye(4) - square, cov.reshape(-1, 4, 1)).reshape(-1, 2, 2)
    first = -(np.linalg.slogdet(variance).logabsdet + np.linalg.solve(variance, y[0]) @ y[0]) / 2
    unit = np.sqrt(np.mean(y**2, axis=0))
    prior = stats.norm.logpdf(ar * unit / unit[:, None], 0, 2).sum(axis=(1, 2)) - 1.5 * np.log(
        cov[:, 0, 0] * cov[:, 1, 1]
    )
    points = np.column_stack([ar.reshape(-1, 4), cov[:, [0, 0, 1], [0, 1, 1]]])
    log_weights = first + prior + 1.5 * np.linalg.slogdet(cov).logabsdet
    assert_moments(sample(model, y, seed=1, chains=8).summary, points, log_weights)


@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_varma_draws_are_stationary_and_invertible_even_beside_a_unit_root():
    model = Varma(2, (1, 1))
    (y,) = simulate(model, (0.9, 0.0, 0.0, 0.2, 0.3, 0.0, 0.0, -1.0, 1.0, 0.0, 1.0), 80, 1)
    draws = sample(model, y, seed=1, chains=8, draws=200, max_thin=1).draws[list(model.parameters)].to_numpy()
    ar, ma = (np.abs(np.linalg.eigvals(part)).max() for part in model.split(draws)[:2])
    assert ar < 1
    assert 0.99 < ma < 1 + 1e-6


def test_a_users_prior_replaces_the_default():
    (y,) = simulate(Garch(), (0.25, 0.0, 0.75), 300, 1)
    beta = sample(Garch(), y, seed=1, chains=8, priors={"beta1": {"uniform": [0.7, 0.8]}}).draws["beta1"]
    assert 0.7 <= beta.min() < 0.71
    assert 0.79 < beta.max() <= 0.8
