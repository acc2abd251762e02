import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsident import InputError
from tsident.expressions import Expression


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a^2 * 3", 13),
        ("-a^2", -4),
        ("2^a^3", 256),
        ("a ** -1", 0.5),
        ("lambda × a − 1e-1", 5.9),
        ("logistic(a) + cos(pi)", 1 / (1 + math.exp(-2)) - 1),
        ("sqrt(abs(-8 * a)) / exp(log(a))", 2),
        ("σ2 + .5e1", 9),
        (7, 7),
    ],
)
def test_values(text, expected):
    assert Expression.parse(text)({"a": 2, "lambda": 3, "σ2": 4}) == pytest.approx(expected)


def test_it_is_batched_and_nan_where_undefined():
    formula = Expression.parse("log(a) + b * pi * 0")
    assert formula.names == ("a", "b")
    np.testing.assert_equal(formula({"a": np.array([1.0, -1.0, 0.0]), "b": 1}), [0, np.nan, -np.inf])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 a", "every product with"),
        ("(a + 1", "brackets"),
        ("ln(a)", "no function 'ln'"),
        ("log(0,5)", "one argument"),
        ("a[-1]", "not arithmetic"),
        ("a.real", "not arithmetic"),
        ("a // 2", "not arithmetic"),
        ("a > 1", "'>' has no meaning"),
        ("open('x')", "has no meaning"),
        ("1j", "not arithmetic"),
        ("", "not a formula"),
        ("a+" * 600 + "a", "limit is 1,000"),
        ("-" * 900 + "a", "deep"),
        ("(" * 400 + "a" + ")" * 400, "not a formula"),
    ],
    ids=lambda text: str(text)[:12],
)
def test_refusals(text, expected):
    with pytest.raises(InputError, match=expected):
        Expression.parse(text)


def test_an_unknown_name_gets_its_near_miss():
    with pytest.raises(InputError, match=r"no parameter 'alpha'\. Did you mean 'alpha1'"):
        Expression.parse("alpha + beta1").require(["alpha1", "beta1"])


@given(st.text("ab19e_.+-*/^()[], logé", max_size=14))
def test_any_text_is_refused_or_evaluates(text):
    try:
        formula = Expression.parse(text)
    except InputError:
        return
    assert formula(dict.fromkeys(formula.names, 0.5)).shape == ()
