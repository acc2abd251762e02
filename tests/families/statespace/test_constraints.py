"""Constraints, and variances that are never negative. Each fit is set against the same model written with ranges."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import tsident
from tests.families.statespace.models import noisy, ordered
from tsident import Arima, StateSpace
from tsident.errors import InputError, KeyedError
from tsident.estimators.fits import Status
from tsident.estimators.search import maximum_fits
from tsident.families.statespace.program import Program
from tsident.families.statespace.ranges import Range, doubtful_variances, scale_parameters, variance_parameters
from tsident.families.statespace.spans import span_of
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.numerics.streams import Draws

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

POSITIVE = [0, None]
UNEVEN = {"times": {"exponential": 1}}
MA2 = StateSpace({"e": "s2"}, {}, {"y": "e + c1 * e[-1] + c2 * e[-2]"}, constraints=["invertible(e)"])
ORDERED = StateSpace({"v": "r"}, {}, {"y": "a * sin(t) + b * cos(t) + v"}, constraints=["a >= b"])
ORDERED_BY_RANGE = StateSpace({"v": "r"}, {}, {"y": "(b + gap) * sin(t) + b * cos(t) + v"}, {"gap": POSITIVE})
NEARLY_EQUAL = {"a": 1.05, "b": 1.0, "r": 1.0}


def level(variance, **keys):
    return StateSpace({"w": "q", "v": variance}, {"l": "l[-1] + w"}, {"y": "l + v"}, diffuse=["l"], **keys)


def fit(model, series, **options):
    return maximum_fits(model.likelihood(series), "global", **options)


def column(model, table, name):
    return table[..., model.parameters.index(name)]


def loglik(model, y, named):
    likelihood = model.likelihood(y[None])
    box = likelihood.box((ordered(model, named) - likelihood.shift) / likelihood.scale)
    return likelihood.loglik(box[None], np.arange(1))[0, 0]


def assert_same_fits(ours, theirs):
    np.testing.assert_allclose(ours.loglik, theirs.loglik, atol=1e-4)
    assert (ours.status == theirs.status).all()
    assert {Status.ok, Status.boundary} == set(ours.status)


@pytest.fixture(scope="module")
def nearly_equal():
    return tsident.simulate(ORDERED, NEARLY_EQUAL, n=50, count=12, seed=1)


@pytest.fixture(scope="module")
def faint_noise():
    return tsident.simulate(level("r"), {"q": 1, "r": 0.05}, n=100, count=12, seed=1)


def test_constraints_change_neither_the_series_nor_the_order(nearly_equal):
    free = replace(ORDERED, constraints=())
    assert "constraints" not in free.describe() and ORDERED.describe()["constraints"] == ["a >= b"]
    assert free.parameters == ORDERED.parameters
    np.testing.assert_array_equal(tsident.simulate(free, NEARLY_EQUAL, n=50, count=12, seed=1), nearly_equal)
    assert ORDERED.equations[-1] == "Constraints: a >= b"


def test_a_maximum_on_an_inequality_is_that_of_the_model_with_a_range(nearly_equal):
    ours, theirs = fit(ORDERED, nearly_equal), fit(ORDERED_BY_RANGE, nearly_equal)
    assert_same_fits(ours, theirs)
    assert (column(ORDERED, ours.values, "a") >= column(ORDERED, ours.values, "b")).all()
    np.testing.assert_allclose(column(ORDERED, ours.se, "b"), column(ORDERED_BY_RANGE, theirs.se, "b"), rtol=0.01)
    np.testing.assert_array_equal(fit(ORDERED, nearly_equal[3:5]).values, ours.values[3:5])


def test_a_held_parameter_is_a_number_in_a_constraint(nearly_equal):
    held = ORDERED.holding({"b": 1.0})
    ranged = replace(ORDERED, constraints=(), ranges={"a": [1, None]}).holding({"b": 1.0})
    assert_same_fits(fit(held, nearly_equal), fit(ranged, nearly_equal))
    with pytest.raises(KeyedError, match="fixed values break a >= b"):
        ORDERED.holding({"a": 1.0, "b": 2.0})


def test_the_posterior_is_the_free_one_cut_off(nearly_equal):
    settings, seeds, free = Sampling(), np.arange(1), replace(ORDERED, constraints=())
    samples = [sample_posteriors(model, nearly_equal[:1], seeds, settings) for model in (ORDERED, free)]
    ours, theirs = (column(ORDERED, each.draws, "a") - column(ORDERED, each.draws, "b") for each in samples)
    assert ours.min() >= 0 > theirs.min()
    kept = theirs[theirs >= 0]
    error = kept.std() * np.sqrt(1 / samples[0].ess.min() + theirs.size / kept.size / samples[1].ess.min())
    assert abs(ours.mean() - kept.mean()) < 4 * error


def test_an_invertible_fit_is_that_of_the_arima_family():
    series = tsident.simulate(MA2, {"c1": -1.2, "c2": 0.3, "s2": 1}, n=40, count=12, seed=1)
    ours, theirs = fit(MA2, series), fit(Arima(order=(0, 0, 2), fit_mean=False), series)
    assert_same_fits(ours, theirs)
    np.testing.assert_allclose(ours.values, theirs.values, atol=2e-3)


def test_exchangeable_rates_come_out_in_order():
    curve = "D * ka / (ka - ke) * (exp(-ke * t) - exp(-ka * t)) + v"
    free = StateSpace({"v": "r"}, {}, {"y": curve}, {"ka": POSITIVE, "ke": POSITIVE})
    series = tsident.simulate(free, {"r": 0.04, "D": 10, "ka": 0.5, "ke": 0.1}, n=40, count=10, seed=1)
    for text, sign in (("ka > ke", 1), ("ka < ke", -1)):
        fits = fit(replace(free, constraints=text), series)
        np.testing.assert_allclose(fits.loglik, fit(free, series).loglik, atol=1e-5)
        assert (sign * (column(free, fits.values, "ka") - column(free, fits.values, "ke")) > 0.2).all()


def test_a_vector_ma_part_is_invertible_where_its_determinant_is():
    observed = {"y1": "e1 + a * e1[-1] + b * e2[-1]", "y2": "g * e1 + e2 + c * e1[-1] + d * e2[-1]"}
    model = StateSpace({"e1": 1, "e2": 1}, {}, observed, **yaml.safe_load("constraints: [invertible(e1, e2)]"))
    assert model.constraints == ("invertible(e1, e2)",)
    generator, seen = np.random.default_rng(0), set()
    y = generator.normal(size=(20, 2))
    for a, b, c, d, g in generator.normal(size=(30, 5)) * 0.7:
        roots = np.roots(np.polysub(np.polymul([a, 1], [d, 1]), np.polymul([b, 0], [c, g])))
        seen.add(invertible := np.abs(roots).min() > 1)
        assert np.isfinite(loglik(model, y, {"a": a, "b": b, "c": c, "d": d, "g": g})) == invertible
    assert len(seen) == 2


def test_counts_obey_a_constraint():
    keys = {"shocks": {"w": "q"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": "poisson(exp(m + x))"}}
    series = tsident.simulate(StateSpace(**keys), {"c": 0.5, "q": 0.3, "m": 2}, n=40, count=6, seed=1)
    models = StateSpace(**keys, constraints="c <= 0.5"), StateSpace(**keys, ranges={"c": [-1, 0.5]})
    assert_same_fits(*[fit(model, series) for model in models])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c1 = c2", "is no inequality"),
        ("c1", "is no constraint"),
        ("c1 >", "is no constraint"),
        ("c3 > 0", "no parameter 'c3'"),
        ("c1 > t", "t is no parameter"),
        ("1 > 0", "compares two numbers"),
        ("invertible(f)", "no shock or state 'f'"),
        ("invertible(v)", "no MA part"),
        ("invertible(e, v)", "no square matrix"),
    ],
)
def test_a_constraint_that_cannot_be_meant_is_refused(text, words):
    with pytest.raises(KeyedError, match=words) as error:
        StateSpace({"e": "s2", "v": "r"}, {}, {"y": "e + c1 * e[-1] + c2 * e[-2] + v"}, constraints=["r > 0", text])
    assert error.value.path == ("constraints", 1)


def test_a_truth_that_breaks_a_constraint_is_refused():
    with pytest.raises(InputError, match=r"break invertible\(e\): c1 = -5, c2 = 6"):
        tsident.simulate(MA2, {"c1": -5, "c2": 6, "s2": 1}, n=20)
    with pytest.raises(KeyedError, match="break 0 < b < a"):
        replace(ORDERED, constraints="0 < b < a").check(np.ones(3))
    ORDERED.check(np.ones(3))


@pytest.mark.parametrize(
    ("variance", "keys", "limit"),
    [
        ("s / 4", {}, Range(lower=0)),
        ("s * dt", UNEVEN, Range(lower=0)),
        ("1 / s", {}, Range(lower=0)),
        ("-s", {}, Range(upper=0)),
        ("s * (1 - c^2)", {}, Range(lower=0)),
        ("s * (1 - k^2)", {"ranges": {"k": [-1, 1]}}, Range(lower=0)),
        ("s / z", {"inputs": {"z": [1, 2, 3]}}, Range(lower=0)),
        ("s * (1 - exp(-2 * k * dt))", UNEVEN | {"x": "exp(-k * dt) * x[-1] + w"}, Range(lower=0)),
        ("s * (1 - exp(-2 * k * dt)) / k", UNEVEN, Range(lower=0)),
        # In each of the rest, some negative s leaves the variance at 0 or above.
        ("s * (1 - exp(-2 * k * dt))", UNEVEN, Range()),
        ("s * (1 - k^2)", {}, Range()),
        ("s * t", {"times": [-3, -2, -1]}, Range()),
        ("s * k^2", {"y": "s + x + v"}, Range()),
        ("s + b * t", {}, Range()),
    ],
)
def test_a_range_is_implied_just_where_the_formula_shows_it(variance, keys, limit):
    model = noisy(w=variance, **keys)
    assert model.limits[model.parameters.index("s")] == limit
    assert bool(doubtful_variances(model.written)) == (limit == Range())


def test_a_span_holds_every_value_of_a_random_formula():
    generator, program = np.random.default_rng(0), Program()
    spans = {"a": (-2.0, 3.0), "b": (0.0, 2.0), "c": (-3.0, -0.5)}
    values = {name: generator.uniform(*span, 500) for name, span in spans.items()}
    leaves = [*map(program.name, spans), *map(program.number, (2, 3, -1, 0.5))]
    functions = [np.add, np.subtract, np.multiply, np.divide, np.power, np.negative, np.exp, np.log, np.sqrt, np.abs]

    def formula(depth):
        function = functions[generator.integers(len(functions))]
        return (
            program.apply(function, *[formula(depth - 1) for _ in range(function.nin)])
            if depth
            else generator.choice(leaves)
        )

    for step in (formula(1 + i % 3) for i in range(400)):
        lower, upper = span_of(program, step, spans)
        results = np.atleast_1d(program.run(values, [step])[step])
        results = results[np.isfinite(results)]
        assert ((results >= lower - 1e-9 * abs(lower)) & (results <= upper + 1e-9 * abs(upper))).all(), program.text(
            step
        )


def test_which_parameters_are_variances_and_which_are_scales():
    assert list(variance_parameters(StateSpace({"w": "q"}, {}, {"y": "normal(w[-1], r / 4)"}).written)) == ["q", "r"]
    for variance in ("s", "s^2", "s / 4", "exp(s)", "1 / s", "exp(2 * s + b * t)", "s * (1 - c^2)"):
        assert list(scale_parameters(noisy(w=variance).written)) == ["s", "r"]
    for variance in ("s * g", "s + b * t"):
        assert list(scale_parameters(noisy(w=variance).written)) == ["r"]


@pytest.mark.parametrize("variance", ["r / 4", "1 / r", "exp(r)", "r - q", "r - 1"])
def test_a_variance_gives_the_same_fits_however_it_is_written(faint_noise, variance):
    ours, theirs = fit(level(variance), faint_noise), fit(level("r"), faint_noise)
    assert_same_fits(ours, theirs)
    np.testing.assert_allclose(ours.se[:, 0], theirs.se[:, 0], rtol=0.01)


@pytest.mark.parametrize(("variance", "inverse"), [("r / 4", lambda v: 4 * v), ("1 / r", lambda v: 1 / v)])
def test_a_variance_has_the_same_prior_however_it_is_written(faint_noise, variance, inverse):
    def log_prior(model, r):
        likelihood = model.likelihood(faint_noise[:1])
        return likelihood.log_prior(np.column_stack([np.ones(len(r)), r]) / likelihood.scale, np.zeros(len(r), int))[
            :, 1
        ]

    v = np.geomspace(0.01, 100, 5)
    log_jacobian = np.log(inverse(v) / v)  # Up to a constant, for any power of v.
    assert np.ptp(log_prior(level(variance), inverse(v)) + log_jacobian - log_prior(level("r"), v)) < 1e-6


def test_a_variance_that_is_linear_in_time_is_never_negative(faint_noise):
    by_its_ends = level("(first * (100 - t) + last * (t - 1)) / 99", ranges={"first": POSITIVE, "last": POSITIVE})
    assert_same_fits(fit(level("r + b * t"), faint_noise), fit(by_its_ends, faint_noise))
    assert loglik(level("r + b * t"), faint_noise[0], {"q": 1, "r": 0.1, "b": -0.00101}) == -np.inf


def test_a_truth_is_checked_at_every_time_that_is_simulated():
    model, truth = level("r + b * t"), {"q": 1, "r": 0.5, "b": -0.002}
    assert np.isfinite(tsident.simulate(model, truth, n=250)).all()
    with pytest.raises(KeyedError, match=r"variance is -0\.002 at observation 251"):
        model.simulate(ordered(model, truth), 251, Draws(0, range(1), block=1), "stationary")
    counts = StateSpace({"w": "q"}, {}, {"y": "negative_binomial(exp(w), r + b * t)"})
    with pytest.raises(KeyedError, match="size must be over 0, not 0 at observation 250"):
        counts.simulate(ordered(counts, truth), 300, Draws(0, range(1), block=1), "stationary")


@pytest.mark.parametrize("keys", [{"sample_sizes": [50, 500]}, {"sample_sizes": [245], "forecast": 10}])
def test_a_study_refuses_a_variance_that_turns_negative_late(tmp_path, keys):
    model = {"family": "statespace", "shocks": {"v": "r + b * t"}, "observed": {"y": "v"}}
    config = keys | {"models": {"m": model | {"values": {"r": 0.5, "b": -0.002}}}}
    (path := tmp_path / "late.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(InputError, match="at observation 251"):
        tsident.plan(path)


def test_a_forecast_has_no_variance_once_a_shocks_is_negative(faint_noise):
    model = level("r + b * t")
    _, variances = model.predict(faint_noise[0], ordered(model, {"q": 1, "r": 1.025, "b": -0.01})[None], 5)
    assert np.isnan(variances[0, 100:]).tolist() == [False, False, True, True, True]


def test_profile_limits_are_those_of_the_model_with_a_range(nearly_equal):
    ours, theirs = (fit(model, nearly_equal, interval="profile") for model in (ORDERED, ORDERED_BY_RANGE))
    for mine, other in ((ours.lower, theirs.lower), (ours.upper, theirs.upper)):
        np.testing.assert_allclose(column(ORDERED, mine, "b"), column(ORDERED_BY_RANGE, other, "b"), atol=3e-3)
