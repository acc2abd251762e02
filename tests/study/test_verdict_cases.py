"""Studies on which a verdict that trusts the information matrix goes wrong."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import tsident
from tests.generated.checker import printed_cures
from tests.support import ROOT, cli, cli_json, within_error, write_config
from tsident.estimators import search

CASES = ROOT / "tests/cases"
WALK = {"family": "statespace", "shocks": {"w": "q"}, "states": {"x": "x[-1] + w"}, "diffuse": ["x"]}
COUNTS = WALK | {"observed": {"y": "poisson(exp(x))"}}


def config(name):
    return yaml.safe_load((CASES / f"verdicts/{name}.yaml").read_text())


@pytest.fixture
def run(tmp_path):
    def run(name, series=None, **keys):
        """The verdicts by model and n, and those of the parameters."""
        fewer = {"replications": series, "verdicts": {"replications": series}} if series else {}
        results = tsident.run(config(name) | fewer | keys, tmp_path, workers=1, figures=False)
        verdicts = results.identifiability.set_index(["model", "n"]).sort_index()
        return verdicts, results.parameters.set_index(["model", "n", "parameter"]).sort_index()

    return run


def unidentified(parameters, model):
    rows = parameters.loc[model]
    return set(rows[rows["verdict"] == "unidentified"].index.get_level_values("parameter"))


def test_models_that_are_exactly_unidentified(run):
    verdicts, parameters = run("unidentified", 3)
    assert set(verdicts["verdict"]) == {"unidentified"}
    assert verdicts["reason"].str.contains("at any n").all()
    # A random walk's variance is the long-run one, which the data determine whatever its shocks are correlated with.
    expected = {"level_correlated": "kr", "trend_ar1_correlated": "ks", "sixth_harmonic": "B", "poisson_level": "m"}
    for model, names in (expected | {"coin": "rm"}).items():
        assert unidentified(parameters, model) == set(names)


def test_badly_scaled_models_are_judged_as_well_scaled_ones_are(run):
    verdicts, parameters = run("badly-scaled")
    assert "unidentified" not in {*verdicts["verdict"], *parameters["verdict"]}
    t, lags = np.arange(60) / 12, np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    design = np.vander(t - t.mean(), 3)
    gls = np.linalg.inv(design.T @ np.linalg.solve(0.3**lags / (1 - 0.3**2), design))
    assert parameters["crlb_sd"]["quadratic", 60, "g"] == pytest.approx(np.sqrt(gls[0, 0]), rel=1e-4)

    high = parameters.loc["high_level", 60, "c"]
    assert within_error(high["rmse"], 0.117, 0.117 * np.sqrt(0.5 / 200))
    assert high["intervals"] == 200 and within_error(high["coverage"], 0.95, np.sqrt(0.95 * 0.05 / 200))


def test_a_singular_information_whose_estimates_converge_is_weak(run):
    verdicts, parameters = run("singular-but-consistent")
    assert set(verdicts["verdict"]) == {"weak"}
    assert verdicts["reason"].str.contains("singular .* still converge").all()
    for model, name in (("sd_zero", "s"), ("unit_ma", "th")):
        assert parameters["rmse"][model, 800, name] < parameters["rmse"][model, 50, name] / 5
        assert np.isnan(parameters["crlb_sd"][model, 50, name])


@pytest.mark.parametrize(
    ("name", "model", "cure"),
    [
        ("armax", "armax", {"constraints": ["invertible(e)"]}),
        ("false-cure", "arma22", {"constraints": ["invertible(e)"]}),
        ("equivalent-values", "flip_flop", {"constraints": ["ka > ke"]}),
        ("equivalent-values", "phase", {"ranges": {"A": [0, np.inf], "ph": [-2.6, 3.6]}}),
        ("equivalent-values", "phase_cured", {"ranges": {"A": [0, np.inf], "ph": [-2.6, 3.6]}}),
    ],
)
def test_the_cure_for_equivalent_values_works_as_it_is_printed(run, name, model, cure):
    keys = config(name)["models"][model]
    (reason,) = run(name, 3, models={model: keys})[0]["reason"]
    assert "identified only locally" in reason and printed_cures(reason) == [cure]
    (reason,) = run(name, 3, models={model: keys | cure})[0]["reason"]
    assert "only locally" not in reason


def test_random_information_is_judged_by_the_standard_errors(run):
    verdicts, parameters = run("cointegration", sample_sizes=[1000])
    assert list(verdicts["verdict"]) == ["identified"]
    beta = parameters.loc["pair", 1000, "beta"]
    # The information is the sum of a walk's squares, which averages n^2 / 2.
    assert beta["crlb_sd"] == pytest.approx(np.sqrt(2) / 1000, rel=0.01)
    assert beta["rmse"] > 1.25 * beta["crlb_sd"]


def test_a_flat_direction_that_a_longer_series_ends_is_not_one_at_any_n(run, here):
    verdicts, parameters = run("late-step")
    assert list(verdicts["verdict"]) == ["unidentified", "identified"]
    for reason in (verdicts["reason"]["its", 6], parameters["reason"]["its", 6, "b"]):
        assert "at this n" in reason and "any n" not in reason
    # With k values after the step, b's variance is 1 / 6 + 1 / k.
    plan = cli_json("plan", write_config("s.yaml", **config("late-step") | {"sample_sizes": [6]}), "--sd", 0.66)
    assert [row["n_needed"] for row in plan["parameters"] if row["parameter"] == "b"] == [10]


def test_a_frequency_needs_no_guess(run):
    verdicts, parameters = run("frequency")
    assert (verdicts["search_failures"] == 0).all()
    assert parameters["rmse"]["plain", 100, "f"] == pytest.approx(parameters["rmse"]["guessed", 100, "f"], rel=1e-3)
    assert within_error(parameters["rmse"]["plain", 100, "f"], 0.0031, 0.0031 * np.sqrt(0.5 / 200))


def test_a_failed_search_is_reported_as_ours_and_left_out(run, monkeypatch):
    """The search is crippled for every fourth series, which it leaves at another frequency."""
    settle, counts = search.settle, []

    def crippled(likelihood, free, heights):
        free, rows = free.copy(), np.arange(len(free))
        free[::4, likelihood.model.parameters.index("f")] += 0.5
        counts.append(len(free[::4]))
        return settle(likelihood, free, likelihood.concentrated(likelihood.space.constrain(free)[None], rows)[0])

    monkeypatch.setattr(search, "settle", crippled)
    monkeypatch.setattr("tsident.numerics.summit.ROUNDS", 0)  # Or measuring the curvature would climb on.
    verdicts, parameters = run("frequency", 100, models={"plain": config("frequency")["models"]["plain"]})
    (row,) = verdicts.to_dict("records")
    assert (row["search_failures"], row["replications"]) == (sum(counts) / 100, 100)
    assert f"tsident's search failed on {sum(counts)} of 100 series" in row["reason"]
    assert within_error(parameters["rmse"]["plain", 100, "f"], 0.0031, 0.0031 * np.sqrt(0.5 / 75))


def test_searches_are_checked_only_against_a_truth_that_the_model_can_hold(study):
    models = {"right": {"ar": [0.5]}, "wrong": {"ar": [0.5, 0.3], "order": [1, 0, 0]}}
    models["drawn"] = {"ar": [0], "draw": {"ar1": {"uniform": [-0.5, 0.5]}}}
    shares = study(models=models, replications=20).identifiability["search_failures"]
    np.testing.assert_array_equal(shares, [0, np.nan, 0])


def test_a_variance_is_judged_alike_however_its_range_is_given(run):
    verdicts, _ = run("variance-formula")
    assert set(verdicts["verdict"]) == {"weak"}
    assert within_error(verdicts["boundary_share"], 0.25, np.sqrt(0.25 * 0.75 / 1000))


def test_counts_tell_no_more_than_their_states_would():
    (row,) = cli_json("plan", CASES / "verdicts/walk-counts.yaml")["parameters"]
    assert 1 < row["crlb_sd"] / (0.2 * np.sqrt(2 / 364)) < 1.5


def fitted(file, model, *words):
    options = "--model", yaml.safe_dump(model, default_flow_style=True), "--out", "fit", "--no-figures"
    document = cli_json("fit", CASES / file, *options, *words)
    return document, pd.read_csv("fit/parameters.csv").set_index("parameter")


@pytest.mark.parametrize(("file", "n"), [("waves.csv", 200), ("sightings.csv", 60)])
def test_a_walk_behind_observed_counts_has_a_bound(here, file, n):
    document, parameters = fitted(file, COUNTS, "--replications", 10)
    assert parameters["crlb_sd"]["q"] > parameters["truth"]["q"] * np.sqrt(2 / (n - 1))
    assert not re.search("lies at the boundary|times its bound", str(document))


def test_a_factor_of_a_flat_coefficient_is_unidentified(here):
    model = {"family": "statespace", "shocks": {"v": "r"}, "states": {"b": "b[-1]"}, "diffuse": ["b"], "inputs": ["x"]}
    model["observed"] = {"y": "k * b * x + v"}
    document, parameters = fitted("scaled-coefficient.csv", model, "--column", "y", "--replications", 10)
    assert parameters["verdict"]["k"] == "unidentified" != parameters["verdict"]["r"]
    assert re.search(r"`fixed: \{k: [-\d.]{1,7}\}` would settle it", str(document))


def test_a_bound_that_cannot_be_computed_is_not_called_a_boundary(study, monkeypatch):
    monkeypatch.setattr(tsident.Arima, "information", lambda self, values, *_: np.full((2, 2), np.nan))
    (row,) = study(sample_sizes=[300], replications=500).identifiability.to_dict("records")
    assert row["verdict"] == "identified" and "bound could not be computed" in row["reason"]


def test_plan_stops_where_a_true_variance_would_turn_negative(here):
    model = {"family": "statespace", "shocks": {"v": "r + b * t"}, "observed": {"y": "m + v"}}
    model["values"] = {"r": 0.5, "b": -0.002, "m": 5}
    output = cli(
        "plan", write_config("s.yaml", sample_sizes=[100], models={"m": model}), "--sd", 0.001, "--effort", 0.02
    ).stdout
    assert "No n is given for r and m" in " ".join(output.split())
