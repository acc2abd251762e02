"""What must hold for each of the three families and each of their estimators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tests.families import reference
from tests.support import simulate
from tsident import Arfima, Garch, Varma, estimate
from tsident.families import rebuild
from tsident.families.process import Process
from tsident.numerics.derivatives import jacobian

TRUTHS = {
    "garch": (Garch((2, 1), True), (0.1, 0.15, 0.15, 0.6, 1.0)),
    "arfima": (Arfima((1, 1), True), (0.2, -0.6, -0.3, 1.0, 2.0)),
    "var": (Varma(2, (1, 0), True), (0.5, 0.1, 0.4, 0.5, 1.0, -1.0, 1.0, 0.3, 2.0)),
    "varma": (Varma(2, (1, 1), True), (0.7, 0.1, 0.0, 0.6, 0.5, -0.2, 0.1, 0.6, 1.0, -1.0, 1.0, 0.3, 2.0)),
}
METHODS = [
    *((name, "exact_ml") for name in TRUTHS),
    ("arfima", "whittle"),
    ("arfima", "gph"),
    ("var", "least_squares"),
    ("var", "yule_walker"),
]
each_family = pytest.mark.parametrize("name", TRUTHS)
each_method = pytest.mark.parametrize(("name", "method"), METHODS)


def power_of_units(parameter, unit):
    """What a parameter is multiplied by when series i is multiplied by unit[i]."""
    stem, _, digits = parameter.partition("_")
    i, j = (unit[int(digit) - 1] for digit in (digits[:1] or "1", digits[-1:] or "1"))
    return {"mean": i, "cov": i * j, "omega": i * j, "sigma2": i * j}.get(stem, i / j)


@each_family
@given(data=st.data())
def test_box_coordinates_invert_and_their_jacobian_is_right(name, data):
    model, values = TRUTHS[name]
    moves = data.draw(st.lists(st.floats(-0.1, 0.1), min_size=len(values), max_size=len(values)))
    box = model.space.constrain(
        model.space.release(model.box(np.array(values))) + np.array([moves, [0.0] * len(moves)])
    )
    model.check(model.values(box[0]))
    assert model.box(model.values(box)) == pytest.approx(box)
    numerical = np.linalg.slogdet(jacobian(model.values, box)).logabsdet
    assert np.diff(model.log_jacobian(box)) == pytest.approx(np.diff(numerical), abs=1e-6)


@each_family
def test_a_model_is_rebuilt_from_its_description(name):
    assert rebuild(TRUTHS[name][0].describe()) == TRUTHS[name][0]


@each_family
@pytest.mark.parametrize("student_t", [None, 5.0])
def test_a_series_does_not_depend_on_its_batch(name, student_t):
    process = Process(*TRUTHS[name], student_t=student_t)
    assert np.array_equal(process.series(3, 50, range(40))[23:27], process.series(3, 50, range(23, 27)))


@each_method
def test_a_fit_does_not_depend_on_its_batch(name, method):
    model, values = TRUTHS[name]
    series = simulate(model, values, 150, 19)
    whole = estimate(model, series, method)
    for rows in ([17], [11, 2, 5]):
        part = estimate(model, series[rows], method)
        np.testing.assert_array_equal(part.estimates, whole.estimates.iloc[rows])
        np.testing.assert_array_equal(part.se, whole.se.iloc[rows])
        np.testing.assert_array_equal(part.loglik, whole.loglik[rows])


@each_method
@pytest.mark.parametrize("unit", [(1e-30, 1e3), (1e25, 1e-4)])
def test_a_fit_follows_the_units_and_origin_of_the_data(name, method, unit):
    model, values = TRUTHS[name]
    (y,) = simulate(model, values, 600, 1)
    unit = np.array(unit[: y[0].size])
    plain, moved = estimate(model, y, method), estimate(model, (y + 1e4) * unit, method)
    factors = [power_of_units(parameter, unit) for parameter in model.parameters]
    shift = [1e4 * parameter.startswith("mean") for parameter in model.parameters]
    np.testing.assert_allclose(moved.estimates / factors - shift, plain.estimates, atol=1e-4)
    np.testing.assert_allclose(moved.se / factors, plain.se, rtol=1e-3)
    assert moved.loglik + len(y) * np.log(unit).sum() == pytest.approx(plain.loglik, abs=1e-3)


@each_method
def test_a_bad_series_fails_alone(name, method):
    model, values = TRUTHS[name]
    series = simulate(model, values, 100, 4)
    series[0], series[1, 5], series[2, 9] = 3.0, np.inf, np.nan
    fits = estimate(model, series, method)
    refuses_gaps = not (model.allows_gaps and method == "exact_ml")
    assert (fits.status == "failed").tolist() == [True, True, refuses_gaps, False]
    for message, cause in zip(fits.message, ["constant", "infinite", "gap" if refuses_gaps else ""], strict=False):
        assert cause in message


@each_method
def test_the_shortest_series_and_awkward_ones_get_an_estimate(name, method):
    model, values = TRUTHS[name]
    shortest = simulate(model, values, max(model.min_observations, 9), 3)
    noise = simulate(model, values, 40, 1)[0]
    spike = np.concatenate([noise[:20], noise[20:21] * 1e3, noise[21:]])
    awkward = np.stack([noise.cumsum(axis=0).cumsum(axis=0), np.sign(noise - noise.mean(axis=0)), spike])
    for series in (shortest, awkward):
        assert np.isfinite(estimate(model, series, method).estimates).all(axis=None)


def test_a_copy_of_another_series_is_named_as_the_cause():
    y = np.random.default_rng(0).normal(size=(50, 1)) * [1, -2]
    assert "exact combination" in estimate(Varma(), y).message[0]


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Garch((1, 0)), (1.0, 0.4)),
        (Arfima(), (0.2, 1.0)),
        (Varma(2, (0, 1)), (0.5, -0.2, 0.1, 0.6, 1.0, 0.3, 2.0)),
    ],
)
def test_profile_limits_are_where_the_likelihood_has_fallen_by_the_right_amount(model, values):
    (y,) = simulate(model, values, 300, 1)
    fit = estimate(model, y, interval="profile")
    for limit in (fit.lower.iloc[0, 0], fit.upper.iloc[0, 0]):
        rest = optimize.minimize(
            lambda x, first: -reference.loglik(model, y, [first, *x]), fit.estimates.iloc[0, 1:], (limit,), "SLSQP"
        )
        assert 2 * (fit.loglik[0] + rest.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.05)
