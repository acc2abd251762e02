"""A bad truth or structure gets one message, with its place and its cure."""

import numpy as np
import pytest

from tests.support import cli, write_config
from tsident import Arfima, Garch, InputError, Varma, estimate

HALF = [[0.5, 0.0], [0.0, 0.5]]


@pytest.mark.parametrize(
    ("family", "keys", "place", "words"),
    [
        ("garch", {"alpha": [0.3], "beta": [0.7]}, "beta", "alpha1 + beta1 is 1, so the series is not stationary"),
        ("garch", {"alpha": [0.1, -0.1]}, "alpha", "alpha2 is -0.1, so the variance can turn negative. Use 0"),
        ("garch", {"omega": 0}, "omega", "omega must be over 0"),
        ("garch", {"order": [0, 1]}, "order", "Try [1, 1]"),
        ("garch", {"order": [1, 0, 1]}, "order", "2 whole numbers, [p, q]"),
        ("garch", {"alfa": [0.1]}, "alfa", "alpha"),
        ("garch", {"alpha": [0.1], "missing": 0.1}, "missing", "cannot have missing values"),
        ("garch", {"alpha": [0.1], "beta": [0.8], "vary": {"alpha1": [0.1, 0.3]}}, "vary", "at alpha1 = 0.3"),
        ("arfima", {"d": 0.7}, "d", "differences, whose d is -0.3"),
        ("arfima", {"d": -0.5}, "d", "not invertible"),
        ("arfima", {"ar": [1.0]}, "ar", "Make the coefficients smaller."),
        ("arfima", {"ma": [2.0]}, "ma", "ma: [0.5] with sigma2: 4"),
        ("arfima", {"d": 0.49, "ar": [0.99999]}, "ar", "further from a unit root"),
        ("arfima", {"order": [1, 0, 1]}, "order", "d is estimated, and is no part of the order"),
        ("varma", {"ar": [[[0.9, 0.5], [0.5, 0.9]]]}, "ar", "modulus 1.4"),
        ("varma", {"ma": [[[2.0, 0], [0, 0.5]]]}, "ma", "ma: [[[0.5, 0], [0, 0.5]]] with cov: [[4, 0], [0, 1]]"),
        ("varma", {"cov": [[1, 2], [2, 1]]}, "cov", "not positive definite"),
        ("varma", {"cov": [[1, 0.2], [0.3, 1]]}, "cov", "Make them equal"),
        ("varma", {"cov": [[1, 0], [0, -1]]}, "cov", "cov_22 is a variance"),
        ("varma", {"ar": [0.5, 0.2]}, "ar", "one matrix for each lag"),
        ("varma", {"ar": [HALF, [[0.1, 0.0], [0.1]]]}, "ar", "lengths [2, 1]"),
        ("varma", {"ar": [HALF], "dimension": 3}, "ar", "3 rows of 3 numbers"),
        ("varma", {"ar": [HALF], "mean": [1.0]}, "mean", "one number for each of the 2 series"),
        ("varma", {"ar": [[[0.5]]]}, "", "For one, use `arima`"),
        ("varma", {"dimension": 8, "order": [2, 1]}, "order", "the limit is 150"),
    ],
)
def test_a_bad_model_in_a_config(here, family, keys, place, words):
    config = write_config("study.yaml", sample_sizes=[100], models={"m": {"family": family, **keys}})
    message = " ".join(cli("plan", config, status=2).stderr.split())
    assert "study.yaml, line" in message
    assert f"models.m.{place}".rstrip(".") in message
    assert words in message


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Garch(order=1), "2 whole numbers"),
        (lambda: Arfima(order=(11, 0)), "from 0 to 10"),
        (lambda: Varma(dimension=2.5), "2 to 8 series"),
        (lambda: estimate(Varma(), np.ones(50)), r"shape \(n, 2\)"),
        (lambda: estimate(Varma(2, (1, 1)), np.ones((50, 2)), "least_squares"), "VAR models only"),
        (lambda: estimate(Garch(), np.ones(50), "whittle"), "cannot fit garch models"),
        (lambda: estimate(Garch(), [1.0, np.nan, 2.0, 0.5, 3.0, 1.0]), "gaps"),
        (lambda: estimate(Arfima(), np.arange(4.0), "gph"), "at least 5 observations"),
        (lambda: estimate(Arfima(), np.arange(50.0), "gph", bandwidth=1.5), "bandwidth must be under 1"),
    ],
)
def test_a_bad_call(call, words):
    with pytest.raises(InputError, match=words):
        call()
