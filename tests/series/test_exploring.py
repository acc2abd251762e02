"""Correlograms, spectra, decompositions and unit-root tests, against R's `stats` and `tseries` and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from tsident.series.correlogram import correlogram, partial_autocorrelations
from tsident.series.decomposition import decompose
from tsident.series.differencing import difference, overdifferencing
from tsident.series.extended_acf import extended_acf
from tsident.series.periodogram import periodogram
from tsident.series.unit_roots import stationarity


def noise(n):
    return np.random.default_rng(1).normal(size=n)


def test_correlogram_matches_r(internet):
    result = correlogram(np.diff(internet), 5)
    assert_allclose(result.acf, [0.79176355, 0.51979849, 0.40615092, 0.38201931, 0.3315719], atol=1e-8)
    assert_allclose(result.pacf, [0.79176355, -0.28702227, 0.30294746, 0.0084447, -0.03004665], atol=1e-8)
    assert_allclose(result.acf_band[:2], 1.959964 * np.sqrt([1 / 99, (1 + 2 * 0.79176355**2) / 99]), rtol=1e-6)


def test_textbook_partial_autocorrelations():
    pacf = partial_autocorrelations(np.array([0.841, 0.683, 0.584, 0.515, 0.457]))
    assert_allclose(pacf, [0.841, -0.083, 0.109, 0.037, 0.019], atol=1e-3)


def test_correlogram_with_gaps_matches_r(nile):
    nile[[4, 5, 40, 77]] = np.nan
    assert_allclose(correlogram(nile, 3).acf, [0.492120062, 0.359428609, 0.254813512], atol=1e-8)


def test_a_lag_without_pairs_is_undetermined():
    result = correlogram(np.where(np.arange(41) % 2, np.nan, noise(41)), 2)
    assert np.isnan(result.acf).tolist() == [True, False]


def test_periodogram_matches_r(internet):
    result = periodogram(np.diff(internet), span=7)
    assert_allclose(result.raw[[0, 1, 48]], [230.361842172, 223.565174848, 1.095065308])
    assert_allclose(result.smoothed[[0, 1, 19, 48]], [239.650967121, 210.672105323, 28.340062831, 0.918657274])
    assert result.df == pytest.approx(13.09090909)


def test_periodogram_of_a_sinusoid():
    result = periodogram(3 * np.sin(2 * np.pi * np.arange(120) / 12))
    assert (result.peak_period, result.raw.max()) == pytest.approx((12, 120 * 3**2 / 4))


def test_decomposition_matches_r(airline):
    result = decompose(airline, 12, multiplicative=True)
    assert_allclose(result.figure[[0, 6, 11]], [0.9102303674, 1.2265555429, 0.8988243900])
    assert_allclose(result.trend[[6, 137]], [126.7916667, 475.0416667])
    assert_allclose((result.trend * result.seasonal * result.remainder)[6:-6], airline[6:-6])
    assert_allclose(decompose(airline, 12).figure[[0, 6, 11]], [-24.748737374, 63.830808081, -28.619949495])


@pytest.mark.parametrize("period", [7, 12])
def test_decomposition_recovers_known_parts_across_gaps(period):
    t = np.arange(6.0 * period)
    first, second = np.sin(2 * np.pi * t / period), np.cos(4 * np.pi * t / period)
    values = 0.3 * t + first + second
    values[[9, 10, 25]] = np.nan
    assert_allclose(decompose(values, period).seasonal, first + second, atol=1e-8)
    assert_allclose(decompose(values, period, harmonics=1).seasonal, first, atol=1e-8)


def test_extended_acf_equals_the_iterated_regressions_that_define_it():
    y = lfilter([1, 0.5], [1, -0.7], noise(5000))
    y -= y.mean()
    lagged = lambda x, k: np.concatenate([np.zeros(k), x[:-k]])  # noqa: E731
    table = extended_acf(y, 2, 2).values
    for p in (1, 2):
        past, residuals = [lagged(y, k) for k in range(1, p + 1)], []
        for j in range(4):
            design = np.column_stack(past + [lagged(e, j - i) for i, e in enumerate(residuals)])
            coefficients = np.linalg.lstsq(design, y)[0]
            residuals.append(y - design @ coefficients)
            w = y - design[:, :p] @ coefficients[:p]
            if j:
                assert table[p, j - 1] == pytest.approx(w[j:] @ w[:-j] / (w @ w), abs=0.01)


@pytest.mark.parametrize(("ar", "ma"), [([0.7], [0.5]), ([1.2, -0.6], []), ([], [0.6, 0.5])])
def test_extended_acf_points_at_the_order(ar, ma):
    samples = lfilter([1, *ma], [1, *-np.array(ar)], noise((30, 500)))
    assert np.mean([extended_acf(y, 4, 5).tip == (len(ar), len(ma)) for y in samples]) > 0.7


def test_unit_root_statistics_match_tseries(airline, nile):
    for values, expected in [
        (np.log(airline), [-6.421457664, -5.15018025, 0.1126729323]),
        (nile, [-3.365713914, -6.690050906, 0.237586976]),
    ]:
        assert_allclose([test.statistic for test in stationarity(values).tests], expected, rtol=1e-5)
    assert stationarity(nile, trend=False).kpss.statistic == pytest.approx(0.9654349078)


def test_unit_root_verdicts(nile):
    white = noise((20, 300))
    walks = np.cumsum(white, axis=1)
    walks[:, ::17] = np.nan
    for samples, verdict in [(white, "stationary"), (walks, "unit_root")]:
        assert np.mean([stationarity(y, trend=False).verdict == verdict for y in samples]) >= 0.75
    assert stationarity(nile, trend=False).verdict == "conflicting"
    assert "straight line" in str(stationarity(0.1 * np.arange(50)))


def test_overdifferencing(airline, internet):
    assert "over-differenced" in overdifferencing(noise(200), 1)
    assert "seasonal difference" in overdifferencing(np.cumsum(noise(200)), 1, 1, 12)
    assert overdifferencing(internet, 1) is None
    assert overdifferencing(np.log(airline), 1, 1, 12) is None


def test_the_differences_of_a_line_are_constant():
    assert np.ptp(difference(1e6 + 0.1 * np.arange(500))) == 0
