"""Equations that cannot be meant get one message, with the line and a cure."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.families.statespace.models import GOMPERTZ, NOISY
from tests.support import cli
from tsident import InputError, StateSpace, estimate

CONFIG = """\
sample_sizes: [50]
models:
  m:
    family: statespace
    shocks: {w: q, v: r}
    states:
      x: a + c * x[-1] + w
    observed:
      y: x + v
    values: {a: 0.4, c: 0.7, q: 0.1, r: 0.2}
"""
LAST = "r: 0.2}"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("c * x[-1]", "c * x[-1] * x[-2]", 7, "multiplies x by x, and the equations must be linear"),
        ("x + v", "exp(x) + v", 9, "'exp(x)' is not linear in x"),
        ("x + v", "xx + v", 9, "Did you mean 'x'?"),
        ("c * x[-1]", "c * X[-1]", 7, "Did you mean 'x'?"),
        ("c * x[-1]", "cc * x[-1]", 7, "Did you mean 'c'?"),
        ("x[-1]", "x(-1)", 7, "a lag takes square brackets"),
        ("x[-1]", "x[1]", 7, "is no past value"),
        ("x[-1]", "x", 7, "write x[-1]"),
        ("x[-1]", "y[-1]", 7, "y is an observed series"),
        ("x[-1]", "x[-41]", 7, "limit of 40"),
        ("c * x", "c x", 7, "write every product with *"),
        (LAST, "r: 0.2, b: 1}", 10, "no equation has a parameter 'b'"),
        (", r: 0.2", "", 5, "'r' is no state, shock or input, and has no value"),
        ("c: 0.7", "c: 1.2", 7, "at c = 1.2, x is explosive"),
        ("c: 0.7", "c: 1", 7, "write `diffuse: [x]`"),
        ("c * x[-1]", "c + x[-1]", 7, "write `diffuse: [x]`"),
        ("q: 0.1", "q: -0.1", 10, "q is a variance"),
        ("q: 0.1, r: 0.2", "q: 0, r: 0", 10, "follows exactly from the past"),
        ("x + v", "x", 5, "no equation uses v"),
        ("w: q", "w: q * x", 5, "cannot depend on x"),
        ("w: q", "w: log(q)", 5, "this variance is -2.303"),
        ("\n      x: a + c * x[-1] + w", " {x: a + c * x[-1] + w}", 6, "Put the formula in quotes"),
        ("x: a + c", "x: - a + c", 7, "Leave out the space after the minus sign"),
        ("y: x + v", "y: [x + v]", 9, "put it in quotes"),
        (LAST, LAST + "\n    diffuse: [z]", 11, "there is no state 'z'"),
        (LAST, LAST + "\n    ranges: {c: [0.8, 0.9]}", 10, "outside its range, [0.8, 0.9]"),
        (LAST, LAST + "\n    ranges: {c: [1, 0]}", 11, "Put the lower end first"),
        (LAST, LAST + "\n    ranges: {cc: [0, 1]}", 11, "Did you mean 'c'?"),
        (LAST, LAST + "\n    guess: {q: -1}", 11, "outside q's range"),
        (LAST, LAST + "\n    times: [1, 3, 2]", 11, "times must rise"),
        (LAST, LAST + "\n    times: [1, 2, 3, 5, 8, 13]", 11, "there are 6 times, but the series has 50"),
        (LAST, LAST + "\n    inputs: {z: [1, 2, 3]}", 11, "no equation uses z"),
    ],
)
def test_a_bad_model_in_a_config(here, old, new, line, words):
    Path("study.yaml").write_text(CONFIG.replace(old, new), encoding="utf-8")
    message = " ".join(cli("plan", "study.yaml", status=2).stderr.split())
    assert f"study.yaml, line {line}" in message
    assert words in message


def test_the_equations_are_shown_as_they_were_understood():
    model = StateSpace(**NOISY | {"states": {"x": "mu + c * (x[t-1] - mu) - w"}}, ranges={"c": [0, 0.9]})
    assert model.equations == (
        "x[t] = mu - mu * c + c * x[t-1] - w[t]",
        "y[t] = x[t] + v[t]  (observed)",
        "w[t] ~ normal, variance q",
        "v[t] ~ normal, variance r",
        "Stationary start: x",
        "Parameters: c in [0, 0.9], q in [0, .inf], r in [0, .inf], mu",
    )


def test_series_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="shape"):
        estimate(GOMPERTZ, np.ones((3, 50, 2)))


TOKENS = st.sampled_from([*"+-*/^()", " ", "x", "x[-1]", "w", "w[-2]", "c", "t", "dt", "0", "2", "exp(", "1e999", "y"])


@given(st.lists(TOKENS, max_size=8).map("".join))
def test_any_text_is_a_model_or_a_message(text):
    try:
        model = StateSpace(**NOISY | {"states": {"x": f"w + {text}"}})
    except InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert {"q", "r"} <= set(model.parameters)
