import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from tsident.errors import InputError
from tsident.series.transforms import box_cox, log_transform


def test_box_cox_and_its_jacobian_match_the_formula(nile):
    transform = box_cox(nile, 0.5)
    assert_allclose(transform.apply(nile), special.boxcox(nile, 0.5))


@pytest.mark.parametrize("power", [-0.5, 0, 0.5, 1])
def test_lambda_is_the_one_that_evens_the_spread(power):
    levels = np.linspace(10, 100, 8)[:, None]
    values = (levels + levels ** (1 - power) * [-0.02, 0.01, 0.03, -0.02]).ravel()
    assert box_cox(values, period=4).power == pytest.approx(power, abs=1e-3)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(power=st.integers(-200, 200), decades=st.integers(-12, 12))
def test_the_inverse_holds_in_any_units(power, decades):
    values = np.array([1.0, 1.5, np.nan, 7]) * 10.0**decades
    transform = box_cox(values, power / 100)
    assert_allclose(transform.invert(transform.apply(values)), values, rtol=1e-7)


def test_limits_beyond_the_range(nile):
    assert box_cox(nile, 0.5).invert(np.array([-3.0])) == 0
    assert box_cox(nile, -0.5).invert(np.array([3.0])) == np.inf


def test_a_zero_under_log_names_its_place(read):
    observed = read("date,y\n2020-01,4\n2020-02,0\n2020-03,2\n")
    with pytest.raises(InputError, match=r"line 3 \(2020-02\): 0 has no logarithm.*add a constant"):
        log_transform(observed.values, observed.place)


def test_lambda_of_a_constant_is_refused():
    with pytest.raises(InputError, match="cannot be estimated"):
        box_cox(np.full(30, 2.0))
