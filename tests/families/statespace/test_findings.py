"""What cannot be known: exact trade-offs, and separate maxima of equal height."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from tests.families.statespace.models import FACTOR, GOMPERTZ, IRREGULAR, LEVEL, noisy, ordered
from tsident import Arima, Dlm, StateSpace
from tsident.inference.tailored import tailor
from tsident.measures.reasons import cure_sentence, equivalents_sentence, flat_sentence
from tsident.measures.theory import Theory

TRUTH = {"c": 0.7, "q": 0.5, "r": 1, "g": 2, "h": 3, "a": 1, "mu": 2, "s": 1.5, "m": 0.2, "d": -0.4, "f": 0.6, "p": 9}
TRUTH |= {"g1": 1, "g2": 0.8, "g3": -0.5, "r1": 1, "r2": 1, "r3": 1, "theta": 0.5, "s2": 1}
FREE_FACTOR = replace(FACTOR, observed=dict(FACTOR.observed) | {"y1": "g1 * f + v1"})
WALK = {"x": "x[-1] + w", "diffuse": "x"}


def theory(model):
    return Theory.at(model, ordered(model, TRUTH), 100)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (noisy(y="g * x + v"), "g and q trade off exactly.* Only g²q is determined .*g\\^2 \\* q"),
        (noisy(y="g * x + v", **WALK), "Only g²q is determined"),
        (noisy(y="g * x + v", x="a + c * x[-1] + w"), "Only g²q and g·a are determined"),
        (noisy(x="w"), "Only q \\+ r is determined"),
        (noisy(y="mu - 2 * a + x / g + v"), "Only g²/q and mu - 2 \\* a are determined"),
        (FREE_FACTOR, "Only g1²·q, g2²·q and g3²·q are determined"),
        (noisy(y="mu + x + v", x="a + c * x[-1] + w"), "Near these values, the data pin down a \\+ 0.3 mu"),
        (noisy(y="mu + x + v", **WALK), "no information about mu"),
        (noisy(y="mu + a * t + x + v", **WALK), "no information about mu,"),
        (noisy(y="g * (t + 1) + h * (t - 5) + x + v", **WALK), "Only g \\+ h is determined"),
        (noisy(y="g * cos(t) + h * (1 - cos(t)) + x + v", **WALK), "Only g - h is determined"),
    ],
)
def test_an_exact_trade_off_is_named(model, words):
    assert theory(model).unidentified
    assert re.search(words, flat_sentence(theory(model)))
    assert "at any n" in flat_sentence(theory(model))


def test_what_is_determined_has_the_bound_of_the_model_that_holds_the_rest():
    free = theory(tailor(noisy(y="g * x + v"), {}, {"scale": "g^2 * q"}))
    held = Theory.at(noisy(), np.array([0.7, 2.0, 1.0]), 100)
    assert free.sd == pytest.approx([held.sd[0], np.inf, np.inf, held.sd[2], held.sd[1]])


def test_other_families_get_the_same_finding_only_where_it_holds_at_all_values():
    white = Theory.at(Dlm(level="none", ar_order=1), np.array([1.0, 2.0, 0.0]), 100)
    assert "Only sigma2_obs + sigma2_ar is determined" in flat_sentence(white)
    assert "exactly" not in flat_sentence(Theory.at(Arima((1, 0, 1)), np.array([0.5, -0.5, 1.0]), 100))


def cycle(angle):
    a, b = (
        f"c * (cos({angle}) * a[-1] + sin({angle}) * b[-1]) + u",
        f"c * (cos({angle}) * b[-1] - sin({angle}) * a[-1]) + w",
    )
    return StateSpace({"u": "q", "w": "q", "v": "r"}, {"a": a, "b": b}, {"y": "a + v"}, ranges={"c": [0, 1]})


@pytest.mark.parametrize(
    ("model", "fixed", "twin", "cure"),
    [
        (noisy(y="g * x + v"), {"q": 0.5}, "g = -2", "ranges: {g: [0, .inf]}"),
        (noisy(y="g * x + v", w=1, x="a + c * x[-1] + w"), {}, "g = -2 and a = -1", "ranges: {g: [0, .inf]}"),
        (FREE_FACTOR, {"q": 0.5}, "g1 = -1, g2 = -0.8 and g3 = 0.5", "ranges: {g1: [0, .inf]}"),
        (StateSpace({"e": "q"}, {}, {"y": "e + m * e[-1]"}), {}, "m = 5 and q = 0.02", "ranges: {m: [-1, 1]}"),
        (
            noisy(states={"x": "c * x[-1] + w", "z": "d * z[-1] + v"}, y="x + z"),
            {},
            "c = -0.4, d = 0.7, q = 1 and r = 0.5",
            "constraints: [c > d]",
        ),
        (cycle("f"), {}, "f = -0.6", "ranges: {c: [0, 1], f: [0, 3.14159]}"),
        (cycle("2 * pi / p"), {}, "p = 1.12", "ranges: {c: [0, 1], p: [2, .inf]}"),
    ],
)
def test_equally_high_maxima_are_found_and_the_key_that_is_named_settles_them(model, fixed, twin, cure):
    sentence = equivalents_sentence(theory(tailor(model, fixed, {})))
    assert f"identified only locally: the likelihood is exactly the same with {twin}" in sentence
    assert cure_sentence(theory(tailor(model, fixed, {}))) == f"`{cure}` would settle it."
    settled = replace(model, **yaml.safe_load(cure))
    assert not len(theory(tailor(settled, fixed, {})).equivalents)


@pytest.mark.parametrize("model", [GOMPERTZ, LEVEL, IRREGULAR, FACTOR], ids=lambda model: model.label)
def test_an_identified_model_has_neither_finding(model):
    assert not theory(model).singular
    assert not len(theory(model).equivalents)


@pytest.mark.parametrize("c", [0.002, 0.01, 0.03, 0.1])
def test_a_long_ridge_is_not_taken_for_separate_maxima(c):
    assert not len(Theory.at(noisy(), np.array([c, 1.0, 1.0]), 100).equivalents)
