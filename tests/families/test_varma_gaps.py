"""VARMA models of series with missing values, against dense algebra and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.families import reference
from tests.families.test_varma import random_parts
from tests.support import ROOT, cli, simulate, write_config
from tsident import Varma, estimate
from tsident.families.information import gap_patterns

VAR, VALUES = Varma(2, (1, 0), True), (0.5, 0.1, 0.4, 0.5, 1.0, -1.0, 1.0, 0.3, 2.0)


@given(st.integers(2, 3), st.integers(0, 3), st.integers(0, 2), st.integers(8, 30), st.floats(0.1, 2.0))
def test_the_likelihood_is_that_of_the_values_seen(k, p, q, n, ma_size):
    model, (ar, ma, mean, cov) = Varma(k, (p, q), True), random_parts(k, p, q, n, ma_size)
    rng = np.random.default_rng(n)
    y = rng.normal(size=(n, k)) * np.sqrt(np.diag(cov))
    y[2:][rng.random((n - 2, k)) < 0.3] = np.nan
    seen = ~np.isnan(y.ravel())
    dense = reference.gaussian_loglik(
        (y - mean).ravel()[seen], reference.varma_covariance(ar, ma, cov, n)[seen][:, seen]
    )
    assert reference.loglik(model, y, model.join(ar, ma, mean, cov)) == pytest.approx(dense, rel=1e-8)


def test_a_case_study_with_a_gap_agrees_with_statsmodels(here):
    data = {"file": str(ROOT / "tests/cases/pair-with-gap.csv"), "column": ["a", "b"]}
    fit = estimate(VAR, pd.read_csv(data["file"])[["a", "b"]])
    assert_allclose(fit.estimates.iloc[0, :4], [0.378, -0.011, 0.082, 0.429], atol=1e-3)
    assert fit.loglik[0] == pytest.approx(-230.937, abs=1e-3)
    write_config("case.yaml", data=data, replications=20, posterior=False, models={"var": {"family": "varma"}})
    cli("run", "case.yaml", "--out", "out", "--workers", 1, "--no-figures")
    assert_allclose(pd.read_csv("out/fit.csv").estimate, fit.estimates.iloc[0], atol=1e-5)


def test_the_information_is_the_average_over_patterns_of_gaps():
    model, n = Varma(2, (1, 1)), 6
    ar, ma, mean, cov = random_parts(2, 1, 1)
    values, expected = model.join(ar, ma, mean, cov), []
    for seen in gap_patterns((n, 2), 0.3).reshape(-1, 2 * n):

        def covariance(point, seen=seen):
            ar, ma, _, cov = model.split(point)
            return reference.varma_covariance(ar, ma, cov, n, terms=40)[seen][:, seen]

        expected.append(reference.gaussian_information(covariance, values))
    assert_allclose(model.information(values, n, 0.3), np.mean(expected, axis=0), rtol=1e-5, atol=1e-8)


def test_a_fit_does_not_depend_on_its_neighbours_gaps():
    series = simulate(VAR, VALUES, 60, 4)
    series[1, ::3, 0], series[3, :, 1] = np.nan, np.nan
    fits = estimate(VAR, series)
    assert fits.status.tolist() == ["ok", "ok", "ok", "failed"]
    for row in (0, 1):
        assert_array_equal(estimate(VAR, series[row]).estimates.iloc[0], fits.estimates.iloc[row])
