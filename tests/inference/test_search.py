import numpy as np
import pytest
from scipy import linalg, optimize, signal

from tests.references import dense_loglik, stored
from tests.support import simulate
from tsident import Arima, Dlm, estimate
from tsident.estimators.estimator import Estimator
from tsident.inference.maximum import find_maxima

ARMA21 = Arima((2, 0, 1))


def test_the_global_search_reaches_every_best_known_maximum():
    known = stored("arma21-optima.csv")
    fits = estimate(ARMA21, np.stack(known["values"]))
    assert (fits.loglik > known["best_known"] - 1e-2).all()
    assert (fits.loglik < known["best_known"] + 1e-2).all()
    assert (fits.status[known["ma1"].abs() > 0.99999] == "boundary").all()


def test_the_local_search_mostly_stops_where_r_does_and_the_disagreement_is_recorded():
    known = stored("arma21-optima.csv")
    series = np.stack(known["values"])
    local, best = estimate(ARMA21, series, search="local"), estimate(ARMA21, series)
    assert np.mean(np.abs(local.loglik - known["r_arima"]) < 1e-2) > 0.85
    inside = best.status == "ok"
    noted = best.message == "a local search stops at a lower maximum"
    assert noted.any()
    assert np.array_equal(noted[inside], (best.loglik > local.loglik + 1e-3)[inside])


def test_it_is_no_lower_than_arima2():
    known = stored("hard-optima.csv")
    lower = 0
    for (p, q, _), part in known.groupby(["p", "q", known["values"].map(len)]):
        lower += np.sum(estimate(Arima((p, 0, q)), np.stack(part["values"])).loglik < part["arima2"] - 1e-2)
    assert lower <= 0.01 * len(known)


def test_random_restarts_rarely_find_more():
    """Random stable models, as in the stored hard cases, against 20 further starts each."""
    generator, missed, count = np.random.default_rng(5), 0, 60
    orders = [(0, 2), (0, 3), (0, 4), (1, 1), (2, 1), (1, 2), (2, 2), (3, 2), (3, 3)]
    for p, q in orders:
        model = Arima((p, 0, q))
        truths = model.values(np.column_stack([generator.uniform(-0.8, 0.8, (count, p + q)), np.ones(count)]))
        series = np.vstack([simulate(model, truth, 100, 1) for truth in truths])
        likelihood = model.likelihood(series)
        with np.errstate(all="ignore"):
            wide = find_maxima(likelihood, "global", generator.uniform(-0.9, 0.9, (20, count, p + q)))
        missed += np.sum(estimate(model, series).loglik < wide.best()[1] + likelihood.offset - 1e-2)
    total = count * len(orders)
    assert missed <= 0.01 * total + 2 * np.sqrt(0.01 * total)


@pytest.mark.parametrize("ma", [[-1.5, 0.7], [-0.5, -0.8, 0.5], [0.5, 0.3, 0.2, 0.6]])
def test_short_moving_averages_with_roots_near_the_circle(ma):
    model, count = Arima((0, 0, len(ma)), fit_mean=True), 200
    series = simulate(model, [*ma, 0.0, 1.0], 45, count)
    likelihood, starts = model.likelihood(series), np.random.default_rng(6).uniform(-0.97, 0.97, (40, count, len(ma)))
    with np.errstate(all="ignore"):
        best = find_maxima(likelihood, "global", starts).best()[1] + likelihood.offset
    assert np.sum(estimate(model, series).loglik < best - 1e-2) <= 0.01 * count + 2 * np.sqrt(0.01 * count)


def criterion(method, y, ar, ma):
    """What the method minimises, up to a rising function, for each of the series y."""
    n = y.shape[1]
    if method == "whittle":
        z = np.exp(-2j * np.pi * np.arange(1, n // 2) / n)
        shape = np.abs((1 + ma * z) / (1 - ar * z)) ** 2
        return np.log(np.mean(np.abs(np.fft.fft(y)[:, 1 : n // 2]) ** 2 / shape, axis=1)) + np.log(shape).mean()
    if method == "conditional_ml":
        return np.log(np.sum(signal.lfilter([1, -ar], [1, ma], y)[:, int(ar != 0) :] ** 2, axis=1))
    covariance = linalg.toeplitz(ar ** np.arange(n) / (1 - ar * ar) if ar else [1 + ma * ma, ma, *[0] * (n - 2)])
    squares = np.sum(y.T * np.linalg.solve(covariance, y.T), axis=0)
    return np.log(squares) + (np.linalg.slogdet(covariance)[1] / n if method == "exact_ml" else 0)


@pytest.mark.parametrize("method", ["exact_ml", "conditional_ml", "unconditional_ls", "whittle"])
@pytest.mark.parametrize(("ar", "ma"), [(0.8, 0), (0.95, 0), (-0.95, 0), (0, 0.8), (0, -0.95)])
def test_no_search_rests_on_an_edge_that_slopes_inwards(method, ar, ma):
    model = Arima((int(ar != 0), 0, int(ma != 0)))
    y = simulate(model, [ar + ma, 1.0], 100, 60)

    def at(series, x):
        return criterion(method, series, x * (ar != 0), x * (ma != 0))

    best = np.min([at(y, x) for x in np.linspace(-0.995, 0.995, 200)], axis=0)
    for search in ("global", "local"):
        found = estimate(model, y, method, search=search).estimates.iloc[:, 0].to_numpy()
        reached = np.array([at(row[None], x)[0] for row, x in zip(y, found, strict=True)])
        inwards = np.array([at(row[None], 0.998 * x)[0] for row, x in zip(y, found, strict=True)])
        assert (reached < (best if search == "global" else inwards) + 1e-6).all()


def test_profile_limits_are_where_the_profile_falls_by_the_cut_off():
    y = simulate(Arima((1, 0, 1)), [0.6, 0.3, 1.0], 80, 1)[0]
    fit = estimate(Arima((1, 0, 1)), y, interval="profile")
    for limit in (fit.lower["ar1"][0], fit.upper["ar1"][0]):
        best = optimize.minimize(
            lambda x, limit=limit: -dense_loglik(y, [limit], [np.tanh(x[0])], np.exp(x[1])), [0.3, 0.0], method="Powell"
        )
        assert fit.loglik[0] + best.fun == pytest.approx(3.841459 / 2, abs=0.01)


def test_a_profile_interval_from_a_corner_spans_the_ridge():
    """AR and MA roots of this series' maximum meet on the circle, where the curvature says nothing of the profile."""
    y = simulate(ARMA21, [0.2, 0.3, 0.2, 1.0], 200, 1, seed=2015, start="zero")[0]
    fit = estimate(ARMA21, y, interval="profile", level=0.999)
    assert fit.status[0] == "boundary"
    assert -0.8 < fit.lower["ar1"][0] < -0.6 < 1.5 < fit.upper["ar1"][0] < 1.7


def test_profile_intervals_cover_a_weak_model_better_than_wald_intervals():
    series = simulate(ARMA21, [0.2, 0.3, 0.2, 1.0], 200, 300)
    wald, profile = (estimate(ARMA21, series, interval=kind) for kind in ("wald", "profile"))
    wald_share, share = (np.mean((f.lower["ma1"] <= 0.2) & (f.upper["ma1"] >= 0.2)) for f in (wald, profile))
    assert np.isfinite([profile.lower, profile.upper]).all()
    assert share > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 300) > wald_share


def test_a_restart_that_stops_on_a_gentle_slope_is_no_second_maximum():
    """Near sigma2_obs = 0 this likelihood rises very slowly, all the way to its only maximum."""
    model = Dlm(level="none", ar_order=1)
    fits = Estimator("exact_ml").fit(model, simulate(model, [1, 1, 0.7], 400, 150))
    assert (fits.second_gap < 1.92).mean() < 0.02
