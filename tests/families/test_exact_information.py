"""The information of n observations, against dense algebra, closed forms and 50-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, linalg, signal, special

from tsident.families import stationary
from tsident.families.arfima import Arfima
from tsident.families.arima import Arima
from tsident.families.varma import Varma
from tsident.measures.theory import Theory


def bound(information):
    unit = np.diag(information) ** -0.5
    return unit * np.sqrt(np.diag(np.linalg.inv(information * np.outer(unit, unit))))


def arma_covariance(model, values, n):
    ar, ma = model.polynomials(values)
    psi = signal.lfilter([1, *ma], [1, *-ar], np.eye(1, 8000)[0])
    return values[-1] * linalg.toeplitz(signal.fftconvolve(psi, psi[::-1])[len(psi) - 1 :][:n])


def arfima_covariance(model, values, n):
    """Fractional noise's autocovariances, convolved with those of the ARMA filter."""
    d, lags = values[0], np.arange(1, n + 600)
    noise = np.cumprod([special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2, *(lags - 1 + d) / (lags - d)])
    short = arma_covariance(model.arma, values[1:], 601)[0]
    return linalg.toeplitz(np.convolve(noise[np.abs(np.arange(-600, n + 600))], [*short[:0:-1], *short], "valid"))


def varma_covariance(model, values, n):
    """y is a linear map of the shocks, from long before the sample on."""
    ar, ma, _, cov = model.split(values)
    total, size = n + 60, model.dimension
    left, right = (
        np.eye(total * size) + sum(np.kron(np.eye(total, k=-1 - lag), each) for lag, each in enumerate(part))
        for part in (-ar, ma)
    )
    weights = linalg.solve_triangular(left, right, lower=True)[-n * size :]
    return weights @ np.kron(np.eye(total), cov) @ weights.T


def dense(covariance, model, values, n):
    inverse = np.linalg.inv(covariance(model, values, n))
    steps = 1e-6 * np.eye(len(values))
    slopes = [inverse @ (covariance(model, values + h, n) - covariance(model, values - h, n)) / 2e-6 for h in steps]
    out = np.array([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes])
    means = [j for j, name in enumerate(model.parameters) if name.startswith("mean")]
    if means:
        design = np.tile(np.eye(len(means)), (n, 1))
        out[np.ix_(means, means)] = design.T @ inverse @ design
    return out


VARMA = [0.5, 0.2, -0.3, 0.4, -0.7, 0.3, 0.1, 0.6, 1.0, -2.0, 2.0, 0.6, 0.5]
CASES = [
    (arma_covariance, Arima(fit_mean=True), [1.0, 2.0], (1, 9)),
    (arma_covariance, Arima((0, 0, 1)), [-0.95, 1.0], (5, 100, 400)),
    (arma_covariance, Arima((3, 0, 0), fit_mean=True), [1.2, -0.5, 0.25, 1.0, 3.0], (2, 4, 50)),
    (arma_covariance, Arima((2, 0, 1), fit_mean=True), [0.9, -0.3, 0.5, 1.0, 0.5], (7, 23, 25, 150)),
    (arma_covariance, Arima((1, 0, 1), (1, 0, 1, 4), True), [0.5, 0.3, 0.6, -0.5, 0.0, 2.0], (11, 200)),
    (arma_covariance, Arima((0, 0, 1), (0, 0, 1, 310)), [-0.4, -0.6, 1.0], (700,)),
    (arfima_covariance, Arfima(fit_mean=True), [-0.45, 0.0, 1.0], (6, 120)),
    (arfima_covariance, Arfima((1, 0), True), [0.45, 0.5, 0.0, 2.0], (10, 200)),
    (arfima_covariance, Arfima((2, 1), True), [0.2, 0.6, -0.4, -0.8, 0.0, 0.5], (80,)),
    (varma_covariance, Varma(2, (1, 1), True), VARMA, (3, 20, 70)),
    (varma_covariance, Varma(2, (2, 0)), [*VARMA[:4], -0.2, 0.1, 0.0, 0.2, *VARMA[-3:]], (2, 12)),
    (varma_covariance, Varma(2, (0, 1)), [0.0, 0.9, 0.0, 0.0, *VARMA[-3:]], (12,)),
    (varma_covariance, Varma(2, (0, 0), True), VARMA[-5:], (4,)),
]


@pytest.mark.parametrize(("covariance", "model", "values", "sizes"), CASES, ids=[case[1].label for case in CASES])
def test_the_information_is_that_of_dense_algebra(covariance, model, values, sizes):
    for n in sizes:
        expected = dense(covariance, model, np.array(values), n)
        unit = (np.diag(expected) + 1e-3) ** -0.5
        assert np.abs((model.information(np.array(values), n) - expected) * np.outer(unit, unit)).max() < 1e-6


def ma1_information(theta, n):
    """Of ma1, mean and sigma2. The covariance is tridiagonal, so a sine transform diagonalises it at any theta."""
    cosines = np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    eigenvalues = 1 + theta**2 + 2 * theta * cosines
    slopes = np.array([2 * (theta + cosines) / eigenvalues, np.zeros(n), np.ones(n)])
    out = slopes @ slopes.T / 2
    out[1, 1] = (fft.dst(np.ones(n), 1, norm="ortho") ** 2 / eigenvalues).sum()
    return out


@pytest.mark.parametrize(("theta", "sizes"), [(-0.998, (30, 3000, 99_999)), (0.99, (500, 9999)), (-0.99999, (900,))])
def test_end_effects_that_last_for_thousands_of_steps(theta, sizes):
    for n in sizes:
        found = Arima((0, 0, 1), fit_mean=True).information(np.array([theta, 0.0, 1.0]), n)
        assert bound(found) == pytest.approx(bound(ma1_information(theta, n)), rel=1e-6)


@pytest.mark.parametrize("theta", [-0.99999, -0.999, 0.999])
def test_an_end_effect_that_outlasts_the_budget_is_carried_on(monkeypatch, theta):
    monkeypatch.setattr(stationary, "MAX_WORK", 1e7)  # 800 exact steps.
    for n in (999, 4999, 299_999):
        found = Arima((0, 0, 1), fit_mean=True).information(np.array([theta, 0.0, 1.0]), n)
        assert bound(found) == pytest.approx(bound(ma1_information(theta, n)), rel=0.01)


def test_a_long_season_is_so_many_interleaved_series():
    found = Arima((0, 1, 0), (0, 0, 1, 365), True).information(np.array([-0.8, 0.0, 1.0]), 365 * 10 + 1)
    assert found == pytest.approx(365 * ma1_information(-0.8, 10))


def test_a_vector_of_independent_series_has_the_information_of_each():
    found = Varma(2, (0, 1)).information(np.array([-0.99, 0, 0, 0.3, 1, 0, 1]), 800)
    assert found[np.ix_([0, 4], [0, 4])] == pytest.approx(ma1_information(-0.99, 800)[::2, ::2])


def precise_bound(values, n):
    """Of ARFIMA(1,d,1) at (d, ar1, ma1, sigma2), by Hosking's hypergeometric autocovariances. ARMA(1,1) has no d."""

    def covariance(*point):
        d, ar, ma, sigma2 = point if len(point) == 4 else (0, *point)
        noise = [mpmath.gamma(1 - 2 * d) / mpmath.gamma(1 - d) ** 2]
        for h in range(n):
            noise.append(noise[-1] * (h + d) / (h + 1 - d))
        pure = [noise[0] * (2 * mpmath.hyp2f1(d, 1, 1 - d, ar) - 1) / (1 - ar**2)]
        cross = noise[0] * mpmath.hyp2f1(d, 1, 1 - d, ar)
        for h in range(n):
            cross = (cross - noise[h]) / ar
            pure.append(ar * pure[-1] + cross)
        gamma = [(1 + ma**2) * pure[h] + ma * (pure[abs(h - 1)] + pure[h + 1]) for h in range(n)]
        return sigma2 * mpmath.matrix([[gamma[abs(i - j)] for i in range(n)] for j in range(n)])

    with mpmath.workdps(50):
        point, step, k = np.array([mpmath.mpf(x) for x in values]), mpmath.mpf("1e-22"), len(values)
        here = covariance(*point)
        inverse = here**-1
        slopes = [np.array((inverse * (covariance(*(point + step * e)) - here) / step).tolist()) for e in np.eye(k)]
        spread = mpmath.matrix([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes]) ** -1
        return [float(mpmath.sqrt(spread[j, j])) for j in range(k)]


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Arima((1, 0, 1)), [0.999999, 0.4, 1.0]),
        (Arima((1, 0, 1)), [0.999, -0.99, 1.0]),
        (Arima((1, 0, 1)), [0.5, -0.4999, 1.0]),
        (Arfima((1, 1)), [0.499, 0.6, 0.3, 1.0]),
        (Arfima((1, 1)), [0.4, 0.9999, 0.3, 1.0]),
        (Arfima((1, 1)), [-0.49, -0.99, -0.9, 1.0]),
    ],
)
def test_the_bound_keeps_its_digits_near_unit_and_cancelling_roots(model, values):
    assert bound(model.information(np.array(values), 14)) == pytest.approx(precise_bound(values, 14), rel=1e-4)


def test_long_memory_goes_on_as_the_exact_recursion_would(monkeypatch):
    model, values = Arfima((1, 1), True), np.array([0.4, 0.6, 0.3, 0.0, 1.0])
    continued = model.information(values, 3000)
    monkeypatch.setattr(stationary, "LONG_MEMORY_STEPS", 3000)
    assert bound(continued) == pytest.approx(bound(model.information(values, 3000)), rel=1e-3)


@pytest.mark.parametrize("d", [-0.45, 0.3, 0.49])
@pytest.mark.parametrize("n", [10**4, 10**15])
def test_the_mean_of_fractional_noise_has_adenstedts_variance(d, n):
    with mpmath.workdps(40):
        half = mpmath.mpf(d)
        exact = mpmath.gammaprod([n + 1 - 2 * half, 1 - half, 1 - half], [n, 2 - 2 * half, 1 - 2 * half])
    assert Arfima(fit_mean=True).information(np.array([d, 0.0, 1.0]), n)[1, 1] == pytest.approx(float(exact), rel=1e-5)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-0.45, 0.45), st.floats(-0.95, 0.95), st.floats(-0.95, 0.95))
def test_no_observation_takes_information_away(d, ar, ma):
    sizes = [*range(1, 40), *range(240, 280), 10**4, 10**9, 10**15 - 10**9, 10**15]
    for model, values in ((Arfima((1, 1), True), [d, ar, ma, 0, 1]), (Arima((1, 0, 1), fit_mean=True), [ar, ma, 0, 1])):
        totals = np.array([model.information(np.array(values, dtype=float), n) for n in sizes])
        unit = (np.diagonal(totals[1:], axis1=1, axis2=2) + 1e-9) ** -0.5
        added = np.diff(totals, axis=0) * unit[:, :, None] * unit[:, None]
        assert np.linalg.eigvalsh(added).min() > -1e-12


@pytest.mark.parametrize("n", [30, 3000, 10**12])
@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Arima((1, 0, 1)), [0.0, 0.0, 1.0]),
        (Arima((1, 0, 1)), [0.995, -0.995, 1.0]),
        (Arima((2, 0, 1)), [1.49, -0.495, -0.5, 1.0]),
        (Arima((1, 0, 0), (1, 0, 1, 12)), [0.9, 0.7, -0.7, 1.0]),
        (Arfima((1, 1)), [0.45, 0.95, -0.95, 1.0]),
        (Varma(2, (1, 1)), [0.9, 0.3, 0.0, 0.5, -0.9, -0.3, 0.0, -0.5, 1.0, 0.5, 2.0]),
    ],
)
def test_a_common_factor_is_singular_at_every_n(model, values, n):
    assert Theory.at(model, np.array(values), n).singular


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Arima((0, 0, 1)), [-1.0, 1.0]),
        (Arima((0, 0, 1)), [1 - 1e-9, 1.0]),
        (Arima((0, 0, 2)), [-1.998, 0.998001, 1.0]),
        (Arima((0, 0, 0), (0, 0, 1, 4)), [-1.0, 1.0]),
        (Arfima((0, 1)), [0.2, 1.0, 1.0]),
        (Varma(2, (0, 1)), [-1.0, 0.0, 0.0, 0.5, 1.0, 0.0, 1.0]),
    ],
)
def test_an_ma_root_on_the_circle_has_no_bound(model, values):
    assert not Theory.at(model, np.array(values), 50).exists
