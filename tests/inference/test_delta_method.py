"""Covariances of functions of the parameters, against their derivatives in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsident.inference.delta_method import delta_method


def half_life_and_variance(values):
    ar, sigma2 = np.moveaxis(values, -1, 0)
    return np.stack([np.log(0.5) / np.log(ar), sigma2 / (1 - ar**2)], axis=-1)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.999), st.integers(-30, 30))
def test_any_units(ar, digits):
    sigma2 = 10.0**digits
    sd = np.array([0.05, 0.1 * sigma2])
    covariance = np.array([[1, 0.3], [0.3, 1]]) * np.outer(sd, sd)
    slopes = np.array([[np.log(2) / ar / np.log(ar) ** 2, 0], [2 * ar * sigma2 / (1 - ar**2) ** 2, 1 / (1 - ar**2)]])
    found = delta_method(half_life_and_variance, np.array([[ar, sigma2]]), covariance[None])[0]
    assert found == pytest.approx(slopes @ covariance @ slopes.T, rel=1e-3, abs=0)


def test_only_what_depends_on_a_value_without_a_variance_lacks_one():
    covariance = np.array([[[0.01, np.nan], [np.nan, np.nan]]])
    found = delta_method(half_life_and_variance, np.array([[0.5, 0.0]]), covariance)[0]
    assert np.isnan(found).tolist() == [[False, True], [True, True]]
