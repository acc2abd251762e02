"""Structural identifiability, on models whose answer is known from their algebra."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import simulate
from tsident import Arfima, Arima, Dlm, Garch, StateSpace, estimate
from tsident.inference.tailored import tailor
from tsident.measures.identification import identify
from tsident.measures.reasons import cure_sentence, flat_sentence
from tsident.measures.theory import Theory
from tsident.numerics.least_squares import LeastSquares

AR = {"x": "c * x[-1] + w"}
QUADRATIC = {"c": -0.84, "q": 0.33, "g": 0.665, "m": 28303.42219, "b": -28.529378698, "h": 0.007189349112426}


def theory(model, n=60, **truth):
    return Theory.at(model, np.array([float(truth[name]) for name in model.parameters]), n)


def names(theory, which):
    return set(np.array(theory.names)[which])


@pytest.mark.parametrize(
    ("model", "values", "lost"),
    [
        (Garch((1, 1)), [1, 0, 0.5], "omega beta1"),
        (Garch((1, 1), errors="student_t"), [1, 0, 0.5, 8], "omega beta1"),
        (Garch((1, 1)), [1, 0.001, 0.5], ""),
        (Garch((2, 2)), [0.13, 0.1, 0.03, 0.3, 0.18], "omega alpha2 beta1 beta2"),  # Both share the factor 1 + 0.3 B.
        (Arfima((1, 1)), [0.3, 0.5, -0.5, 1], "ar1 ma1"),
        (Arima((1, 0, 1)), [0.5, -0.5 + 1e-6, 1], ""),
        (Arima((2, 0, 2)), [0, 0, 0, 0, 1], "ar1 ar2 ma1 ma2"),
        (Arima((1, 0, 2)), [0.5, -1.5, 0.5, 1], "ar1 ma1 ma2"),  # A common factor beside a unit root.
        (Dlm(ar_order=1), [1, 0.1, 0.5, 0.5], ""),
    ],
)
def test_every_family_is_judged_on_its_likelihood(model, values, lost):
    found = Theory.at(model, np.array(values, dtype=float), 200)
    assert found.identification.checked and names(found, found.lost) == set(lost.split())


@settings(max_examples=12)
@given(
    unit=st.sampled_from([1e-6, 1.0, 1e5]),
    level=st.sampled_from([0.0, 1e3, 1e7]),
    origin=st.sampled_from([0.0, 2000.0]),
    form=st.sampled_from([("q", lambda q: q), ("q^2", np.sqrt), ("exp(q)", np.log), ("1 / q", np.reciprocal)]),
    loaded=st.booleans(),
)
def test_the_answer_depends_on_no_unit_level_origin_or_form(unit, level, origin, form, loaded):
    variance, written = form
    observed = {"y": f"m + b * t + h * t^2 + {'g * ' * loaded}x + v"}
    model = StateSpace({"w": variance, "v": "r"}, AR, observed, times=origin + np.arange(60) / 12)
    found = theory(model, c=0.7, q=written(unit**2), r=unit**2, g=2, m=level * unit, b=0, h=0)
    assert names(found, found.lost) == ({"g", "q"} if loaded else set())
    assert not found.irregular.any() and not len(found.equivalents) and np.isfinite(found.sd[~found.lost]).all()


@pytest.mark.parametrize(
    ("variance", "truth", "lost"),
    [
        ("r + a^2", {"r": 1, "a": 0}, "r a"),  # The curve leaves the truth at a right angle to r.
        ("1 + a^2 - b^2", {"a": 0, "b": 0}, "a b"),  # Neither alone has a flat direction.
        ("1 + a^2 + b^2", {"a": 0, "b": 0}, ""),
        ("1 + a^3", {"a": 0}, ""),
    ],
)
def test_curves_that_the_scores_cannot_show(variance, truth, lost):
    found = theory(StateSpace({"v": variance}, {}, {"y": "v"}), **truth)
    assert found.singular and names(found, found.lost) == set(lost.split())


@pytest.mark.parametrize(("q", "r", "lost"), [(1, 0, {"q", "r"}), (0, 0, set())])
def test_a_sum_of_variances_is_split_only_at_zero(q, r, lost):
    model = StateSpace({"w": "s", "u": "q", "v": "r"}, AR, {"y": "x + u + v"})
    found = theory(model, c=0.8, s=1, q=q, r=r)
    assert names(found, found.lost) == lost


def test_a_cubic_in_calendar_years_has_its_bound_in_every_family():
    t, n = 2015 + np.arange(60) / 12, 60
    design = np.vander(t - t.mean(), 4)
    expected = np.sqrt(np.linalg.inv(design.T @ design)[0, 0])
    equations = StateSpace({"v": "r"}, {}, {"y": "a + b * t + g * t^2 + h * t^3 + v"}, times=t)
    found = theory(equations, n, r=1, a=0, b=0, g=0, h=0)
    assert found.sd[found.names.index("h")] == pytest.approx(expected, rel=1e-4)

    expected = np.sqrt(np.linalg.inv(design[:, 1:].T @ design[:, 1:])[0, 0])
    regressors = [{"name": "b", "values": t}, {"name": "g", "values": t**2}]
    for model in (Arima((0, 0, 0), fit_mean=True, regressors=regressors), Dlm(level="fixed", regressors=regressors)):
        found = theory(model, n, sigma2=1, sigma2_obs=1, mean=1, b=0.1, g=0.5)
        assert not found.singular and found.sd[found.names.index("g")] == pytest.approx(expected, rel=1e-6)


def test_the_information_is_not_extrapolated_past_a_late_step():
    model = StateSpace({"v": "r"}, {}, {"y": "m + b * logistic(50 * (t - 25000.5)) + v"})
    found = theory(model, 30_000, r=1, m=0, b=1)
    assert found.sd[found.names.index("b")] == pytest.approx(np.sqrt(1 / 25_000 + 1 / 5000))
    assert "at this n" in flat_sentence(theory(model, 3000, r=1, m=0, b=1))


def test_a_study_s_own_gaps_count():
    """Every other value of an AR(1) gives only the square of its coefficient."""
    model, gaps = StateSpace({"w": "q"}, AR, {"y": "x"}), np.arange(80) % 2 == 1
    assert identify(model, np.array([0.6, 1.0]), 80, gaps).equivalents.tolist() == [pytest.approx([-0.6, 1])]
    assert not len(identify(model, np.array([0.6, 1.0]), 80).equivalents)


def test_plain_and_seasonal_factors_can_be_exchanged():
    found = Theory.at(Arima((2, 0, 0), (1, 0, 0, 2)), np.array([0.0, 0.2, 0.7, 1.0]), 200)
    assert found.equivalents.tolist() == [pytest.approx([0, 0.7, 0.2, 1], abs=1e-8)]
    assert cure_sentence(found) == "`fixed: {ar2: 0.2}` would settle it."


def test_every_flip_of_an_ma_part_is_found():
    model = StateSpace({"e": "s"}, {}, {"y": "e + a * e[-1] + b * e[-2]"})
    flips = [(0.5, -1 / 0.3), (1 / 0.5, -0.3), (1 / 0.5, -1 / 0.3)]
    expected = sorted([u + v, u * v] for u, v in flips)
    found = theory(model, a=0.2, b=-0.15, s=1).equivalents
    np.testing.assert_allclose(sorted(found[:, :2].tolist()), expected, rtol=1e-7)
    np.testing.assert_allclose(found[:, 2] * (1 + found[:, 0] ** 2 + found[:, 1] ** 2), 1 + 0.2**2 + 0.15**2)


def test_a_frequency_s_range_follows_the_step_of_time():
    model = StateSpace({"v": "r"}, {}, {"y": "a * cos(f * t) + b * sin(f * t) + v"}, times=1990 + np.arange(60) / 4)
    assert cure_sentence(theory(model, r=1, a=1, b=2, f=7)) == "`ranges: {f: [0, 12.5664]}` would settle it."


def test_a_cure_keeps_what_was_held_before():
    model = tailor(StateSpace({"w": "q", "v": "r"}, AR, {"y": "g * x + v"}), {"r": 1e-5}, {})
    assert cure_sentence(theory(model, c=0.7, q=1, g=2)) == "`fixed: {r: 1.0e-05, g: 2}` would settle it."


def test_a_parameter_can_be_held_beside_one_in_tiny_units():
    model = StateSpace({"w": "q"}, {"x": "1e5 * c * x[-1] + w"}, {"y": "m + x"})
    assert tailor(model, {"m": 2}, {}).parameters == ("c", "q")


def test_a_held_value_far_from_zero_can_meet_a_constraint():
    model = StateSpace({"v": "r"}, {}, {"y": "a + b * t + v"}, constraints=["a > b"])
    assert tailor(model, {"b": 20}, {}).parameters == ("r", "a")
    free = replace(model, constraints=())
    assert model.embed(free, np.array([1.0, 0.0, 1.0])) is None


@pytest.mark.parametrize("level", [1e4, 1e8])
def test_standard_errors_do_not_depend_on_the_level(level):
    model = StateSpace({"w": "q"}, {"x": "a + c * x[-1] + w"}, {"y": "x"})
    series = simulate(model, [0.5, 1, 0], 60, 10)
    low, high = (np.asarray(estimate(model, series + shift).se) for shift in (0, level))
    np.testing.assert_allclose(high[:, :2], low[:, :2], rtol=0.01)
    np.testing.assert_allclose(high[:, 2], level * high[:, 0], rtol=0.01)  # a is the level times 1 - c.


def test_least_squares_follows_a_thin_curved_valley():
    def rosenbrock(points):
        return np.column_stack([1e3 * (points[:, 1] - points[:, 0] ** 2), 1 - points[:, 0]])

    problem = LeastSquares(rosenbrock, np.ones(2), np.full(2, 1e3), 1e-13)
    points, _ = problem.minimise(np.array([[-0.2, 1.0], [2.0, 3.0]]), np.array([[True, True], [False, True]]), 50)
    np.testing.assert_allclose(points, [[1, 1], [2, 4]], rtol=1e-9)


@pytest.mark.parametrize("level", [0, 1e6, 1e9])
def test_what_is_determined_does_not_depend_on_the_level(level):
    model = tailor(StateSpace({"w": "q", "v": "r"}, AR, {"y": "m + g * x + v"}), {}, {"s": "g^2 * q", "u": "g * q"})
    found = theory(model, c=0.7, q=1, g=2, r=1, m=level)
    assert names(found, found.lost) == {"g", "q", "u"} and "Only g²q is determined" in flat_sentence(found)


def test_round_true_values_make_no_invariant():
    """The intercept's invariant is a + b mu, which only looks like a sum while mu is 5."""
    model = StateSpace({"w": "q", "u": "r", "v": "s"}, {}, {"x": "mu + w + u", "y": "a + b * (mu + w) + v"})
    assert "But b·q and q + r are determined" in flat_sentence(theory(model, mu=5, a=1, b=2, q=1, r=0.3, s=0.5))
    on_a_circle = StateSpace({"w": "a^2", "v": "b^2"}, {}, {"y": "w + v"})
    assert "pin down" not in flat_sentence(theory(on_a_circle, a=0, b=1))


@pytest.mark.parametrize("redundant", [False, True])
def test_powers_of_a_far_time_are_not_taken_for_a_flat_curve(redundant):
    observed = {"y": f"a + b * t + c * t^2 + d * t^3 + {'g * ' * redundant}v"}
    model = StateSpace({"v": "r"}, {}, observed, times=2_460_000 + np.arange(40))
    found = theory(model, 40, a=1, b=0, c=0, d=0, r=1, g=2)
    assert names(found, found.lost) == ({"g", "r"} if redundant else set())
    assert found.identification.lacks_digits and not found.exists


def test_a_rate_in_calendar_years_is_checked():
    model = StateSpace({"v": "r"}, {}, {"y": "a * exp(k * t) + v"}, times=1980 + np.arange(40))
    found = theory(model, 40, a=1e-40, k=0.047, r=1)
    assert found.identification.checked and not found.singular


def test_nothing_is_claimed_at_any_n_where_a_break_may_come_later():
    late = StateSpace({"v": "r"}, {}, {"y": "m + d * logistic(t - 2500) + v"})
    assert flat_sentence(theory(late, m=1, d=2, r=1)).endswith("about d, even at n = 2,000.")
    sharp = StateSpace({"v": "r"}, {}, {"y": "d * (t - tau) / abs(t - tau) + v"})
    assert "determine tau only to an interval" in flat_sentence(theory(sharp, d=5, tau=30.5, r=1))


def test_a_chirp_s_rate_has_aliases():
    model = StateSpace({"v": "r"}, {}, {"y": "2 * sin(0.3 * t + g * t^2) + v"})
    turns = (theory(model, g=0.005, r=1).equivalents[:, model.parameters.index("g")] - 0.005) / (2 * np.pi)
    assert {-1, 1} <= set(turns.round(8))


def test_equivalent_values_are_found_however_faint_the_noise():
    model = StateSpace({"v": "r"}, {}, {"y": "d * (exp(-b * t) - exp(-a * t)) / (a - b) + v"})
    (point,) = theory(model, 40, d=5, a=0.5, b=0.1, r=1e-10).equivalents
    assert dict(zip(model.parameters, point, strict=True)) == pytest.approx({"d": 5, "a": 0.1, "b": 0.5, "r": 1e-10})


def test_a_loading_stays_unidentified_beside_a_quadratic_in_calendar_years():
    """Moved to the origin, these values give counts past any number, and nothing can be learnt there."""
    observed = {"y": "poisson(exp(m + g * x + b * t + h * t^2))"}
    model = StateSpace({"w": "q"}, AR, observed, times=1977.25 + np.arange(52) / 4)
    found = identify(model, np.array([QUADRATIC[name] for name in model.parameters]), 52)
    assert set(np.array(model.parameters)[found.lost]) == {"g", "q"}
