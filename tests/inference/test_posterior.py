import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

from tests.references import dense_loglik, stored
from tests.support import simulate, within_error
from tsident import Arima, InputError, estimate, sample
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.numerics.mixing import diagnose

AR1 = Arima((1, 0, 0))


@pytest.mark.parametrize("case", stored("arma21-posterior.json"), ids=lambda case: str(case["row"]))
def test_default_settings_match_quadrature(case):
    posterior = sample(Arima((2, 0, 1)), stored("arma21-optima.csv")["values"][case["row"]], seed=1)
    found = posterior.summary.iloc[:3]
    assert (np.abs(found["mean"] - case["mean"]) < 0.1 * np.array(case["sd"])).all()
    assert list(found["sd"]) == pytest.approx(case["sd"], rel=0.07)
    assert posterior.summary["r_hat"].max() < 1.01
    assert posterior.draws["ar1"].corr(posterior.draws["ma1"]) == pytest.approx(case["corr_ar1_ma1"], abs=0.01)


def test_simulation_based_calibration():
    """The truth's rank among the draws is uniform. At n = 12 the prior matters, so a wrong Jacobian would show."""
    model, count, generator = Arima((2, 0, 1)), 600, np.random.default_rng(7)
    ar = generator.uniform([-2, -1], [2, 1], (4 * count, 2))
    ar = ar[np.abs(ar[:, 0]) < 1 - ar[:, 1]][:count]
    truths = np.column_stack([ar, generator.uniform(-1, 1, count), generator.lognormal(0, 0.5, count)])
    series = np.vstack([simulate(model, truth, 12, 1) for truth in truths])
    settings = Sampling(chains=4, draws=300, max_thin=1, priors={"sigma2": {"lognormal": [0, 0.5]}})
    with np.errstate(all="ignore"):
        draws = sample_posteriors(model, series, np.arange(count), settings).draws.reshape(count, -1, 4)
    ranks = (draws[:, 30::62] < truths[:, None]).sum(axis=1)  # Among 19 draws.
    for column in ranks.T:
        assert stats.chisquare(np.bincount(column // 2, minlength=10)).pvalue > 0.01 / 4


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ({"normal": [0.0, 0.15]}, stats.norm(0, 0.15)),
        ({"uniform": [-0.3, 0.2]}, stats.uniform(-0.3, 0.5)),
        ({"lognormal": [-1.5, 0.4]}, stats.lognorm(0.4, scale=np.exp(-1.5))),
    ],
)
def test_a_users_prior_matches_quadrature(prior, density):
    y = 50 * simulate(AR1, [0.6, 1.0], 30, 1)[0]
    grid = np.linspace(-0.999, 0.999, 1000)
    squares = np.array([(1 - a * a) * y[0] ** 2 + np.sum((y[1:] - a * y[:-1]) ** 2) for a in grid])
    weights = density.pdf(grid) * np.sqrt(1 - grid**2) * (squares / squares.min()) ** (-len(y) / 2)
    found = sample(AR1, y, priors={"ar1": prior}).summary.loc["ar1"]
    assert within_error(found["mean"], np.average(grid, weights=weights), found["sd"] / np.sqrt(found["ess"]))


def test_the_mean_has_a_flat_prior_and_the_variance_a_reciprocal_one():
    y = simulate(Arima(fit_mean=True), [1e6, 9.0], 15, 1)[0]
    posterior = sample(Arima(fit_mean=True), y)
    laws = {"mean": stats.t(14, y.mean(), stats.sem(y)), "sigma2": stats.invgamma(7, scale=7 * y.var(ddof=1))}
    for name, law in laws.items():
        shares = np.array([0.05, 0.5, 0.95])
        below = (posterior.draws[name].to_numpy()[:, None] < law.ppf(shares)).mean(axis=0)
        assert within_error(below, shares, np.sqrt(shares * (1 - shares) / (posterior.summary["ess"][name] / 2)))


def test_r_hat_and_ess_agree_with_arviz():
    noise = np.random.default_rng(3).standard_t(4, (2, 4, 501, 2))
    draws = signal.lfilter([1], [1, -0.8], noise, axis=2)
    draws[1, 0] += 1.5
    r_hat, ess = diagnose(draws)
    for run, j in np.ndindex(2, 2):
        assert r_hat[run, j] == pytest.approx(array_stats.rhat(draws[run, :, :, j]), abs=1e-4)
        assert ess[run, j] == pytest.approx(array_stats.ess(draws[run, :, :, j]), rel=0.03)


def test_unmixed_chains_bring_a_warning():
    with pytest.warns(UserWarning, match="have not mixed"):
        sample(Arima((2, 0, 2)), stored("arma21-optima.csv")["values"][0], chains=2, draws=20, warmup=20, max_thin=1)


def test_a_seed_fixes_the_draws():
    y = simulate(AR1, [0.6, 1.0], 50, 1)[0]
    first, again, other = (sample(AR1, y, seed=seed, chains=8).draws for seed in (1, 1, 2))
    assert list(first.columns) == ["chain", "draw", "ar1", "sigma2"]
    assert first.equals(again)
    assert not first.equals(other)


def test_the_estimator_gives_the_posterior_mean_and_credible_interval():
    y = simulate(AR1, [0.6, 1.0], 50, 1)[0]
    fit, posterior = estimate(AR1, y, "mcmc", chains=32), sample(AR1, y).summary
    for column, table in (("mean", fit.estimates), ("sd", fit.se), ("lower", fit.lower), ("upper", fit.upper)):
        assert list(table.iloc[0]) == pytest.approx(list(posterior[column]), rel=1e-3)
    assert fit.loglik[0] == pytest.approx(dense_loglik(y, fit.estimates["ar1"], [], fit.estimates["sigma2"][0]))


def test_impossible_priors_are_refused():
    y = simulate(AR1, [0.6, 1.0], 50, 1)[0]
    with pytest.raises(InputError, match="Widen the priors"):
        sample(AR1, y, priors={"ar1": {"uniform": [2, 3]}})
    with pytest.raises(InputError, match="Did you mean 'ar1'"):
        sample(AR1, y, priors={"ar_1": {"normal": [0, 1]}})
