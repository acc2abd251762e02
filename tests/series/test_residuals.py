import numpy as np
import pytest
from pytest import approx

from tsident.series.residuals import check_residuals, cumulated_periodogram, portmanteau, r_squared, sign_changes


def test_checks_match_r(internet):
    result = check_residuals(np.diff(internet), fitted_terms=2)
    checks = result.checks
    assert (checks["ljung_box"].statistic, checks["ljung_box"].df) == (approx(145.5849264), 8)
    assert checks["box_pierce"].statistic == approx(139.1416429)
    assert (checks["jarque_bera"].statistic, checks["jarque_bera"].p_value) == approx((0.2318366928, 0.8905479368))
    assert (checks["shapiro_wilk"].statistic, checks["shapiro_wilk"].p_value) == approx((0.9891006, 0.59965), rel=1e-5)
    assert result.failed() == ["ljung_box", "box_pierce", "mcleod_li", "sign_changes", "cumulated_periodogram"]


def test_ljung_box_p_value_matches_r(nile):
    assert portmanteau(np.diff(nile)[40:], 10, 2)[0].p_value == approx(0.0432939928)


def test_sign_changes_match_the_runs_test_of_tseries(nile):
    assert sign_changes(nile - 900).p_value == approx(2.45324432e-5)


def test_durbin_watson_of_alternating_signs():
    assert check_residuals((-1.0) ** np.arange(20), 0).checks["durbin_watson"].statistic == approx(4 * 19 / 20)


def test_no_degrees_of_freedom_is_said(nile):
    assert "no degrees of freedom" in str(portmanteau(nile, 3, 3)[0])


@pytest.mark.parametrize("missing", [0, 0.3])
def test_white_noise_is_rejected_about_one_time_in_twenty(missing):
    rng = np.random.default_rng(3)
    samples = np.where(rng.random((400, 150)) < missing, np.nan, rng.normal(size=(400, 150)))
    p_values = [
        (portmanteau(e, 10, 0)[0].p_value, cumulated_periodogram(e[~np.isnan(e)]).check.p_value) for e in samples
    ]
    assert np.mean(np.array(p_values) < 0.05, axis=0) == approx([0.05, 0.05], abs=0.03)


def test_r_squared_lines_up_with_the_end():
    assert r_squared(np.array([99.0, 1, 2, np.nan, 3]), np.array([0.5, 0, np.nan, -0.5])) == approx(0.75)
