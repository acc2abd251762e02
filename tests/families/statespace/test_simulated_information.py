"""Information from simulated scores, against a filter on a grid, closed forms and linear models."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from tests.support import simulate, within_error
from tsident import StateSpace
from tsident.families.statespace.nongaussian.information import relative_error, simulated_information

AUTOREGRESSION = {"x": "c * x[-1] + w"}


def walk(start, **observed):
    observed = observed or {"y": "poisson(exp(x))"}
    return StateSpace({"w": "q"}, {"x": "x[-1] + w"}, observed, diffuse="x", initial={"x": start})


def ordered(model, values):
    return np.array([values[name] for name in model.parameters], dtype=float)


def bounds(information):
    unit = np.diag(information) ** -0.5
    return unit * np.sqrt(np.diag(np.linalg.inv(information * np.outer(unit, unit))))


def walk_logliks(series, q):
    """Of Poisson counts (count, n) under a flat start, less their constants, by a filter on a grid."""
    x = np.arange(-20, 6, 0.15)
    moves, mass, total = stats.norm.pdf(x[:, None], x, np.sqrt(q)), np.ones((len(series), len(x))), 0.0
    for y in series.T:
        mass *= np.exp(y[:, None] * (x - np.log(np.maximum(y, 1))[:, None]) - np.exp(x) + y[:, None])
        total += np.log(mass.sum(axis=1))
        mass = mass / mass.sum(axis=1, keepdims=True) @ moves
    return total


def test_a_walk_whose_counts_are_often_all_zero_has_the_information_of_a_filter_on_a_grid():
    model, q, n = walk(-2.6), 0.1, 30
    series = simulate(model, [q], n, 2000)
    seen = series.any(axis=1)
    assert 0.1 < 1 - seen.mean() < 0.5
    squares = np.zeros(len(series))
    squares[seen] = ((walk_logliks(series[seen], q + 1e-5) - walk_logliks(series[seen], q - 1e-5)) / 2e-5) ** 2
    error = np.hypot(stats.sem(squares) / squares.mean(), 2 * relative_error(n))
    assert within_error(model.information(np.array([q]), n)[0, 0] / squares.mean(), 1, error)


@pytest.mark.parametrize(
    ("start", "observed"), [(33, "poisson(exp(x))"), (150, "poisson(exp(x))"), (0, "binomial(1e15, logistic(x))")]
)
def test_vast_counts_give_the_bound_of_states_that_are_seen(start, observed):
    (bound,) = bounds(walk(start, y=observed).information(np.array([0.2]), 100))
    assert within_error(bound / (0.2 * np.sqrt(2 / 99)), 1, relative_error(100))


@pytest.mark.parametrize(("start", "q", "n"), [(6, 0.2, 365), (2.7, 0.55, 200), (-2.6, 0.907, 60)])
def test_counts_tell_less_than_their_states_would(start, q, n):
    (bound,) = bounds(walk(start).information(np.array([q]), n))
    assert 1.05 < bound / (q * np.sqrt(2 / (n - 1))) < 3


def test_two_vast_counts_of_one_state_tell_their_ratio():
    model, n = walk(28, y="poisson(exp(x))", z="poisson(exp(x + b))"), 20
    means = np.exp(28 + 0.01 * np.arange(n) / 2)
    expected = [0.01 * np.sqrt(2 / (n - 1)), (means.sum() / 2) ** -0.5]
    assert within_error(bounds(model.information(np.array([0.01, 0.0]), n)) / expected, 1, relative_error(n))


@pytest.mark.parametrize(
    ("signal", "variance", "values"),
    [
        ("a + b * (t + 1990) + g * (t + 1990) ^ 2", "q", {"a": 1, "b": 0, "g": 1e-3}),
        ("m", "q", {"m": 1e9}),
        ("1e-12 * m", "q / 4", {"m": 0}),
        ("a * sin(f * (t + 1e4))", "q", {"a": 2, "f": 0.7}),
        ("1e-4 * sin(t + f)", "q", {"f": 0.7}),
    ],
)
def test_a_badly_scaled_model_that_is_finely_rounded_has_the_linear_ones_bounds(signal, variance, values):
    keys = {"w": variance}, AUTOREGRESSION, {"y": f"{signal} + x"}
    linear, rounded = StateSpace(*keys), StateSpace(*keys, recorded={"round": 0.05})
    point = ordered(linear, {"c": 0.5, "q": 1, **values})
    ratios = bounds(rounded.information(point, 30)) / bounds(linear.information(point, 30))
    assert within_error(ratios, 1, 1.5 * relative_error(30))


def test_the_level_of_a_t_changes_nothing():
    model = StateSpace({"w": "q"}, AUTOREGRESSION, {"y": "student_t(m + x, 0.5, 5)"})
    low, high = (model.information(ordered(model, {"c": 0.8, "q": 1, "m": m}), 20) for m in (0, 1e10))
    assert bounds(high) == pytest.approx(bounds(low), rel=2e-3)


def test_axes_of_any_lengths_give_the_information_along_them():
    model = StateSpace({"w": "q"}, {"x": "0.5 * x[-1] + w"}, {"y": "poisson(exp(a + b + g * x))"})
    values = ordered(model, {"q": 0.4, "a": 0.3, "b": 0.7, "g": 1.5})
    whole, none = model.information(values, 20), dict.fromkeys(model.parameters, 0)
    axes = np.transpose([ordered(model, none | move) for move in ({"a": 1e-9, "q": 1e-9}, {"g": 1e12, "b": -3e11})])
    assert simulated_information(model, values, 20, 0.0, axes) == pytest.approx(axes.T @ whole @ axes, rel=1e-5, abs=0)

    # Only a + b and g^2 q matter.
    flat = np.transpose([ordered(model, none | move) for move in ({"a": 1, "b": -1}, {"q": 0.8, "g": -1.5})])
    assert np.abs(simulated_information(model, values, 20, 0.0, flat)).max() < 1e-15 * whole.max()


def test_a_step_is_measured_by_the_times_on_each_side_of_it():
    """The states are all but absent, which leaves a Poisson regression."""
    model = StateSpace({"w": "1e-9"}, {"x": "0.5 * x[-1] + w"}, {"y": "poisson(exp(m + b * logistic(t - 1500) + x))"})
    n, truth = 4000, {"m": 1.0, "b": 0.3}
    design = np.array([{"m": np.ones(n), "b": expit(np.arange(1, n + 1) - 1500)}[name] for name in model.parameters])
    values = ordered(model, truth)
    expected = bounds(design * np.exp(values @ design) @ design.T)
    assert within_error(bounds(model.information(values, n)) / expected, 1, model.bound_error(n))


def test_only_a_stationary_model_is_extrapolated():
    keys, values, n = ({"w": "q"}, AUTOREGRESSION, {"y": "x"}), np.array([0.5, 1.0]), 10**7
    rounded = StateSpace(*keys, recorded={"round": 1e-4})
    expected = np.sqrt(np.array([0.75, 2]) / n)
    assert within_error(bounds(rounded.information(values, n)) / expected, 1, rounded.bound_error(n))
    assert np.isnan(rounded.information(np.array([0.9999, 1.0]), n)).all()
    assert np.isnan(walk(0).information(np.array([0.1]), n)).all()
    assert relative_error(20_000, walk(0)) > 2 * relative_error(20_000, rounded)


def test_there_is_no_information_where_it_cannot_be_found():
    edge = StateSpace({"w": "q"}, AUTOREGRESSION, {"y": "poisson(exp(m + x))"})
    assert np.isnan(edge.information(ordered(edge, {"c": 0.5, "q": 0, "m": 1}), 20)).all()

    overflowing = walk(705)
    assert np.isnan(overflowing.information(np.array([4.0]), 20)).all()

    # The information about b is the sum of the counts, nearly all of whose mean comes from the rarest series.
    rare = walk(3, y="poisson(exp(x))", z="poisson(exp(x + b))")
    assert np.isnan(rare.information(np.array([1.0, 0.1]), 20)).all()

    # Here the sampler's scores would give u twice the information that a filter on a grid finds.
    drifting = StateSpace({"w": "1"}, {"x": "x[-1] + u + w"}, {"y": "bernoulli(logistic(x))"}, diffuse="x")
    assert np.isnan(drifting.information(np.zeros(1), 400)).all()

    # Two vast counts of one sum of states leave a variance that is only rounding error.
    states, observed = {"x": "0.5 * x[-1] + w", "a": "u"}, dict.fromkeys("yz", "poisson(exp(34 + x + a))")
    assert np.isnan(StateSpace({"w": "q", "u": "1"}, states, observed).information(np.array([1.0]), 20)).all()
