"""Profile intervals, of parameters and of functions of them."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import tsident
from tests.support import simulate
from tsident import Arima, Dlm, StateSpace
from tsident.estimators.estimator import Estimator
from tsident.inference.curvature import covariance
from tsident.inference.maximum import find_maxima
from tsident.inference.profile import profile_intervals
from tsident.inference.tailored import base_of, held_in, tailor

DROP = stats.chi2(1).ppf(0.95) / 2
NOISY = {"shocks": {"w": "q", "v": "r"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": "x + v"}}


def limits(model, series, *quantities):
    likelihood, rows = model.likelihood(series), np.arange(len(series))
    maxima = find_maxima(likelihood, "global")
    box = likelihood.complete(likelihood.space.constrain(maxima.best()[0]), rows)

    def in_data_units(values, of):
        values = np.moveaxis(likelihood.in_data_units(values, of), -1, 0)
        return np.stack([quantity(*values) for quantity in quantities], axis=-1)

    with np.errstate(all="ignore"):
        return np.stack(profile_intervals(likelihood, maxima, covariance(likelihood, box, rows), 0.95, in_data_units))


def test_the_variance_of_an_ar1_has_the_limits_of_a_direct_search():
    model, n = Arima((1, 0, 0)), 80
    series = 1e3 * simulate(model, [0.6, 1.0], n, 3)
    found = limits(model, series, lambda ar, sigma2: sigma2 / (1 - ar**2))
    for y, ends in zip(series, found[..., 0].T, strict=True):

        def deviance(variance, y=y):
            def at(ar):
                sigma2 = variance * (1 - ar**2)
                squares = y[0] ** 2 / variance + ((y[1:] - ar * y[:-1]) ** 2).sum() / sigma2
                return np.log(variance) + (n - 1) * np.log(sigma2) + squares

            return optimize.minimize_scalar(at, bounds=(-0.999, 0.999)).fun

        least = optimize.minimize_scalar(deviance, bounds=ends).fun
        assert [deviance(end) - least for end in ends] == pytest.approx([stats.chi2(1).ppf(0.95)] * 2, abs=0.02)


def test_limits_follow_a_monotone_function_even_from_an_edge():
    series = simulate(Dlm(), [1.0, 1e-3], 60, 12)
    found = limits(Dlm(), series, lambda obs, level: level, lambda obs, level: -1e6 * np.log1p(level))
    assert (found[0, :, 0] == 0).any()
    assert np.expm1(-found[::-1, :, 1] / 1e6) == pytest.approx(found[..., 0], rel=0.02)


def profiled(model, series):
    return Estimator("exact_ml", {"interval": "profile"}).fit(model, series)


def dense_loglik(y, ar, q, r):
    """Of a stationary autoregression in noise."""
    transition, shock = linalg.companion([1, *np.negative(ar)]), np.diag([q] + [0] * (len(ar) - 1))
    column, autocovariances = linalg.solve_discrete_lyapunov(transition, shock)[:, 0], []
    for _ in y:
        autocovariances.append(column[0])
        column = transition @ column
    return stats.multivariate_normal(cov=linalg.toeplitz(autocovariances) + r * np.eye(len(y))).logpdf(y)


def test_an_interval_reaches_a_branch_that_no_maximum_is_on():
    model = StateSpace(**NOISY | {"states": {"x": "c1 * x[-1] + c2 * x[-2] + w"}})
    y = tsident.simulate(model, {"c1": 1, "c2": -0.5, "q": 0.5, "r": 1}, n=100, count=12, seed=2)[2]
    fits = profiled(model, y[None])
    upper = fits.upper[0, model.parameters.index("c1")]
    assert upper > 1

    def lost(x):
        return fits.loglik[0] - dense_loglik(y, [upper, x[0]], *np.exp(x[1:]))

    least = optimize.minimize(lost, [-0.5, -2, 0], bounds=[(-0.99, 0.99 - upper), (-9, 2), (-9, 2)]).fun
    assert least == pytest.approx(DROP, abs=0.03)


def test_where_white_noise_is_accepted_so_is_every_persistence():
    model = StateSpace(**NOISY)
    series = simulate(model, [{"c": 0.4, "q": 0.4, "r": 1}[name] for name in model.parameters], 50, 20)
    fits, c = profiled(model, series), model.parameters.index("c")
    white = stats.norm.logpdf(series, scale=np.sqrt((series**2).mean(axis=1, keepdims=True))).sum(axis=1)
    accepted = white > fits.loglik - DROP + 0.05
    assert 5 < accepted.sum() < 20
    assert (fits.lower[accepted, c] < -0.99).all()
    assert (fits.upper[accepted, c] > 0.99).all()


@pytest.mark.parametrize(
    ("model", "truth", "name", "grid"),
    [
        (Dlm(ar_order=1), {"ar1": 0.6, "sigma2_level": 0.05}, "ar1", np.linspace(-0.9, 0.9, 7)),
        (StateSpace(**NOISY, constraints=["r > q"]), {"c": 0.7, "q": 0.8}, "r", np.linspace(0.5, 1.7, 7)),
        (tailor(Arima((0, 0, 3)), {"ma2": -0.4}, {}), {"ma1": -0.3, "ma3": -0.15}, "ma1", np.linspace(-0.9, 0.3, 7)),
    ],
    ids=["branches", "a constraint", "a wall from holding"],
)
def test_every_value_that_a_restricted_fit_accepts_is_inside(model, truth, name, grid):
    series = simulate(model, [truth.get(each, 1.0) for each in model.parameters], 50, 12, seed=2)
    fits, j = profiled(model, series), model.parameters.index(name)
    restricted = [tailor(base_of(model), held_in(model) | {name: value}, {}) for value in grid]
    lost = fits.loglik - np.array([Estimator("exact_ml").fit(each, series).loglik for each in restricted])
    inside = (fits.lower[:, j] <= grid[:, None]) & (grid[:, None] <= fits.upper[:, j])
    assert inside[lost < DROP - 0.05].all()
    assert not inside.all()


def test_a_fit_against_a_wall_reports_its_own_log_likelihood():
    whole = Arima((1, 0, 2))
    series = simulate(whole, [-0.5, 0.2, 0.3, 2.0], 70, 8, seed=2)
    free, held = (Estimator("exact_ml").fit(each, series) for each in (whole, tailor(whole, {"ma1": 1.673}, {})))
    assert (held.loglik < free.loglik).all()


T = np.arange(1.0, 51)
MANY_MODES = {
    "break": ("A + B * logistic(2 * (t - s))", [0, 0.7, 25], [3, 48], lambda s: [T**0, 1 / (1 + np.exp(2 * (s - T)))]),
    "wave": ("A * cos(s * t) + B * sin(s * t)", [0.5, 0.3, 1], [0.05, 3.1], lambda s: [np.cos(s * T), np.sin(s * T)]),
}


@pytest.mark.parametrize("name", MANY_MODES)
def test_every_accepted_mode_counts_for_every_parameter(name):
    """At each value of s, the accepted A and B are an ellipse of ordinary least squares."""
    mean, truth, ends, columns = MANY_MODES[name]
    model = StateSpace(shocks={"v": "r"}, observed={"y": f"{mean} + v"}, ranges={"s": ends})
    series = tsident.simulate(model, dict(zip("ABs", truth, strict=True), r=1), n=len(T), count=30, seed=0)
    fits = tsident.estimate(model, series, interval="profile")

    grid = np.linspace(*ends, 4000)
    designs = np.array([columns(s) for s in grid])
    inverses = np.linalg.inv(designs @ designs.swapaxes(1, 2))
    for i, y in enumerate(series):
        slopes = (inverses @ (designs @ y)[..., None])[..., 0]
        squares = y @ y - (slopes * (designs @ y)).sum(axis=1)
        room = squares.min() * np.exp(2 * DROP / len(T)) - squares
        kept = room > 0
        reach = np.sqrt(room[kept, None] * np.diagonal(inverses[kept], axis1=1, axis2=2))
        lower = np.append((slopes[kept] - reach).min(axis=0), grid[kept].min())
        upper = np.append((slopes[kept] + reach).max(axis=0), grid[kept].max())
        found = np.array([each.loc[i, ["A", "B", "s"]] for each in (fits.lower, fits.upper)])
        assert (np.abs(found - [lower, upper]) < 0.01 * (upper - lower) + 0.002).all(), i


def test_a_count_model_has_every_accepted_break_in_its_interval():
    model = StateSpace(
        shocks={"v": 1e-10}, observed={"y": "poisson(exp(A + B * logistic(2 * (t - s)) + v))"}, ranges={"s": [3, 48]}
    )
    series = tsident.simulate(model, {"A": 2, "B": 0.25, "s": 25}, n=len(T), count=8, seed=0)
    fits = tsident.estimate(model, series, method="laplace_ml", interval="profile")

    grid = np.linspace(3, 48, 451)
    designs = np.array([MANY_MODES["break"][3](s) for s in grid])
    for i, y in enumerate(series):
        signals = np.full((len(grid), len(T)), np.log(y.mean()))
        for _ in range(12):  # Newton's method for a Poisson regression.
            information = (designs * np.exp(signals)[:, None]) @ designs.swapaxes(1, 2)
            steps = np.linalg.solve(information, designs @ (y - np.exp(signals))[..., None])
            signals += (steps * designs).sum(axis=1)
        heights = (y * signals - np.exp(signals)).sum(axis=1)
        accepted = grid[heights > heights.max() - DROP]
        assert [fits.lower["s"][i], fits.upper["s"][i]] == pytest.approx(accepted[[0, -1]], abs=0.3)
