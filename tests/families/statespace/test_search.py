"""The global search where a parameter acts through t or an input, or is otherwise hard to start."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.families.statespace.models import ordered, series_of
from tests.generated.generator import generate
from tsident import StateSpace, estimate
from tsident.families.statespace.exchanges import exchanges
from tsident.inference.maximum import settle

WAVE = "A * cos(f * t) + B * sin(f * t)"
YEARS = (1950.0 + np.arange(100)).tolist()
MONTHS = (1950 + np.arange(100) / 12).tolist()
SECONDS = (1.7e9 + 3600 * np.arange(100)).tolist()
DOSES = [{"name": "u", "values": np.random.default_rng(1).gamma(2, 50, 100).tolist()}]
POSITIVE = [0, np.inf]
CYCLE = {"x": "c * (cos(f) * x[-1] + sin(f) * z[-1]) + w", "z": "c * (cos(f) * z[-1] - sin(f) * x[-1]) + w2"}


def case(y, truth, n=100, **keys):
    """By default, x is an AR(1)."""
    keys = {"shocks": {"w": "q"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": y}} | keys
    return keys, {"q": 1, "c": 0.3} | truth, n


CASES = {
    "frequency": case(f"{WAVE} + x", {"A": 1.5, "B": 1, "f": 0.9}, ranges={"f": [0, 3.14159]}),
    "long series": case(f"{WAVE} + x", {"A": 0.3, "B": 0.2, "f": 1.9}, 1500),
    "uneven times": case(f"{WAVE} + x", {"A": 1.5, "B": 1, "f": 4}, times={"exponential": 1}),
    "two frequencies": case(
        f"{WAVE} + C * cos(g * t) + D * sin(g * t) + x", {"A": 1.5, "B": 1, "f": 0.9, "C": 1, "D": 1, "g": 2.1}
    ),
    "two frequencies in order": case(
        f"{WAVE} + C * cos(g * t) + D * sin(g * t) + x",
        {"A": 1.5, "B": 1, "f": 2.1, "C": 1, "D": 1, "g": 0.9},
        constraints=["g < f"],
    ),
    "period and phase in years": case(
        "m + A * cos(2 * pi * t / p + ph) + x",
        {"m": 100, "A": 1.5, "p": 0.73, "ph": 1},
        times=MONTHS,
        ranges={"A": POSITIVE},
    ),
    "wave with no phase": case("A * sin(f * t) + x", {"A": 1.5, "f": 0.7}, times=YEARS),
    "wave in the variance": case("x", {"f": 0.8, "b": 1.5}, shocks={"w": "q * exp(b * cos(f * t))"}),
    "cycle": case("x + v", {"c": 0.99, "f": 1.2, "q": 0.02}, 200, states=CYCLE, shocks={"w": "q", "w2": "q", "v": 1}),
    "break": case("m + b * logistic(t - t0) + x", {"m": 1, "b": 2, "t0": 70}),
    "break in seconds": case(
        "m + b * logistic((t - t0) / s) + x", {"m": 1, "b": 3, "t0": SECONDS[30], "s": 9000}, times=SECONDS
    ),
    "break as a line": case("b / (1 + exp(-(a + k * t))) + x", {"b": 3, "a": -990, "k": 0.5}, times=YEARS),
    "late sharp break": case("b * logistic(4 * (t - t0)) + x", {"b": 2, "t0": 250}, 300),
    "bump": case("m + b * exp(-(t - t0)^2 / (2 * s^2)) + x", {"m": 1, "b": 3, "t0": 2030, "s": 3}, times=YEARS),
    "threshold": case("m + b * logistic((u - u0) / s) + x", {"m": 1, "b": 3, "u0": 150, "s": 5}, inputs=DOSES),
    "two rates": case(
        "D * ka / (ka - ke) * (exp(-ke * t) - exp(-ka * t)) + x",
        {"q": 0.04, "D": 10, "ka": 0.5, "ke": 0.1},
        40,
        ranges={"ka": POSITIVE, "ke": POSITIVE},
    ),
    "growth": case("K / (1 + (K / N - 1) * exp(-r * t)) + x", {"K": 500, "N": 5, "r": 0.12, "q": 25}),
    "reciprocals": case("1 / m + x", {"m": -0.2, "c": -1.5}, states={"x": "x[-1] / c + w"}),
    "counts with a reciprocal": case("poisson(exp(1 / m + x))", {"m": 0.7, "q": 0.2}, 60),
    "loading at a high level": case(
        "x + A * cos(f * t + ph)",
        {"a": 1e5, "c": 0.8, "A": 2, "f": 1.9, "ph": 1.9, "h": -0.6, "r": 0.5},
        45,
        shocks={"w": "q", "v": "r"},
        states={"x": "a + c * x[-1] + w"},
        observed={"y": "x + A * cos(f * t + ph)", "y2": "h * x + v"},
    ),
    "counts with a period": case(
        "poisson(L * exp(A * cos(2 * pi * t / p + ph) + x))",
        {"L": 30, "A": 0.5, "ph": 2, "p": 9, "q": 0.1},
        ranges={"A": POSITIVE},
    ),
    "counts with a break": case(
        "poisson(exp(m + b * logistic((t - t0) / s) + x))", {"m": 1, "b": 1, "t0": 2020, "s": 2, "q": 0.1}, times=YEARS
    ),
}


def drawn(name, count, **process):
    keys, truth, n = CASES[name]
    model = StateSpace(**keys)
    truth = {name: truth[name] for name in model.parameters}
    return model, ordered(model, truth), series_of(model, truth, n, count, **process)


@pytest.mark.parametrize("name", CASES)
def test_no_fit_is_below_the_truth(name):
    model, truth, series = drawn(name, 6, missing=0.1)
    is_linear = not model.source.distributions
    likelihood = model.likelihood(series) if is_linear else model.laplace(series)
    box = likelihood.box((truth - likelihood.shift) / likelihood.scale)
    at_truth = likelihood.loglik(box[None], np.arange(len(series)))[0] + likelihood.offset
    assert (estimate(model, series, method="exact_ml" if is_linear else "laplace_ml").loglik > at_truth).all()


def test_a_frequency_is_the_least_squares_one_and_the_lowest_of_its_aliases():
    model, t = StateSpace(shocks={"v": "r"}, observed={"y": f"{WAVE} + v"}), np.arange(1, 61)
    series = series_of(model, {"A": 0.5, "B": 0.3, "f": 2.6, "r": 1}, len(t), 20)
    frequencies = np.linspace(1e-3, np.pi - 1e-3, 6000)
    bases = np.linalg.qr(np.stack([np.cos(np.outer(frequencies, t)), np.sin(np.outer(frequencies, t))], axis=2)).Q
    best = frequencies[np.argmax(((series @ bases) ** 2).sum(axis=2), axis=0)]
    assert_allclose(estimate(model, series).estimates["f"], best, atol=1e-3)


def test_a_break_is_the_same_in_any_units_of_time_and_has_a_positive_width():
    in_seconds, _, series = drawn("break in seconds", 6)
    in_steps = StateSpace(**CASES["break in seconds"][0] | {"times": None})
    ours, theirs = estimate(in_seconds, series), estimate(in_steps, series)
    assert_allclose(ours.loglik, theirs.loglik, atol=1e-4)
    assert_allclose((ours.estimates["t0"] - SECONDS[0]) / 3600 + 1, theirs.estimates["t0"], atol=0.05)
    assert (ours.estimates["s"] > 0).all()


def test_a_phase_is_in_the_first_cycle():
    model, _, series = drawn("period and phase in years", 4)
    assert (estimate(model, series).estimates["ph"].abs() <= np.pi + 1e-6).all()


@pytest.mark.parametrize("name", ["two frequencies", "break as a line"])
def test_a_scanned_fit_does_not_depend_on_the_batch(name):
    model, _, series = drawn(name, 3)
    assert_array_equal(estimate(model, series).estimates[2:], estimate(model, series[2:]).estimates)


PEAKS = (
    "m + A * exp(-((t - a) / s)^2) + B * exp(-((t - b) / s)^2) + v",
    {"m": 0, "A": 3, "B": 2, "a": 20, "b": 55, "s": 2},
)
ORDERED = {
    "peaks by date": (*PEAKS, "a < b", 60),
    "peaks by height": (*PEAKS, "A > B", 10),
    "three breaks": (
        "A * logistic(t - a) + logistic(t - b) * B + C * logistic(t - c) + v",
        {"A": 2, "B": -3, "C": 2, "a": 15, "b": 40, "c": 60},
        "a < b < c",
        10,
    ),
}


@pytest.mark.parametrize("name", ORDERED)
def test_an_ordering_of_like_parts_costs_no_likelihood(name):
    y, truth, ordering, count = ORDERED[name]
    keys = {"shocks": {"v": "r"}, "observed": {"y": y}, "ranges": {"s": POSITIVE} if "s" in truth else {}}
    free, constrained = StateSpace(**keys), StateSpace(**keys, constraints=[ordering])
    series = series_of(free, truth | {"r": 0.3}, 80, count)
    assert_allclose(estimate(constrained, series).loglik, estimate(free, series).loglik, atol=1e-3)


def test_like_states_are_exchanged_with_their_shocks_and_loadings():
    model = StateSpace(
        shocks={"w": "q", "u": "p", "v": "r", "e": "s"},
        states={"x": "c * x[-1] + w", "z": "d * z[-1] + u"},
        observed={"y": "x + z + v", "y2": "g * x + h * z + e"},
    )
    names = np.array(model.parameters)
    moves = [
        {old + new for old, new in zip(names, names[order], strict=True) if old < new} for order in exchanges(model)
    ]
    assert moves == [{"cd", "pq", "gh"}]


def test_a_scan_does_not_rest_on_two_equal_rates():
    """The curve is 0 / 0 there. Beside it is a lower maximum, at which slow rates make up for a wrong loading."""
    keys = generate(303).model
    model = StateSpace(**{key: value for key, value in keys.items() if key not in ("family", "values")})
    series = series_of(model, keys["values"], 98, 4)
    at_truth = model.likelihood(series).loglik_at(np.tile(ordered(model, keys["values"]), (len(series), 1)))
    assert (estimate(model, series).loglik > at_truth).all()


def test_a_precision_that_has_run_off_to_infinity_is_brought_back_at_no_loss():
    model = StateSpace(
        shocks={"w": "1 / p", "v": "r"}, states={"x": "x[-1] + w"}, observed={"y": "x + v"}, diffuse=["x"]
    )
    likelihood, rows = model.likelihood(np.random.default_rng(0).normal(size=(1, 50))), np.arange(1)
    box = np.where(np.array(model.parameters) == "p", 1e280, 0.5)[None]
    height = likelihood.concentrated(box[None], rows)[0]
    free, _ = settle(likelihood, likelihood.space.release(box), height)
    settled = likelihood.space.constrain(free)
    assert settled.max() < 1e100
    assert likelihood.at_limit(settled).all()
    assert_allclose(likelihood.concentrated(settled[None], rows)[0], height)
