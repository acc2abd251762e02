"""Rates have the right denominators, forecasts are on their outcomes' scale, and no row vanishes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsident
from tests.support import cli, within_error, write_config
from tsident.estimators.fits import Status
from tsident.families.statespace.nongaussian.recorded import predict_recorded, recorded_moments
from tsident.families.statespace.recording import Recorded
from tsident.measures.accuracy_gate import compare
from tsident.measures.rejections import Rejections
from tsident.series.holdout import compare_holdout

AR1 = {"shocks": {"w": "q"}, "states": {"x": "c * x[-1] + w"}, "observed": {"y": "m + x"}}
NOISY = {"family": "statespace", **AR1, "shocks": {"w": "q", "v": "r"}, "observed": {"y": "x + v"}}


def run(**keys):
    """The study's results, and all that the terminal said."""
    write_config("s.yaml", **{"seed": 1, "verdicts": False, **keys})
    output = cli("run", "s.yaml", "--out", "out", "--no-figures", "--workers", 1).output
    return tsident.load("out"), " ".join(output.split())


def test_a_fit_without_an_interval_does_not_reject(here):
    model = NOISY | {"values": {"q": 1, "c": 0.8, "r": 0}, "tests": {"r": 0}}
    results, _ = run(replications=200, sample_sizes=[100], models={"m": model})
    fits, (row,) = results.estimates.query("parameter == 'r'"), results.tests.itertuples()
    assert 0 < row.intervals == fits.lower.notna().sum() < row.tested == 200
    assert row.rejection == pytest.approx((fits.lower > 0).mean())
    assert row.rejection > 0
    for table in ("tests.md", "tests.tex", "coverage.md", "coverage.tex"):
        assert f" {row.intervals} " in (here / "out/tables" / table).read_text(encoding="utf-8")


def test_a_rate_does_not_depend_on_which_chunks_have_p_values():
    tests = Rejections({}, 0.95)
    tests.add({"status": np.array([Status.ok, Status.failed])})
    tests.add({"status": np.zeros(3), "p_value.t": np.array([0.01, 0.5, np.nan])})
    assert (tests.rejected["t"], tests.given["t"], tests.tested["t"], tests.share("t")) == (1, 2, 4, 0.25)


@pytest.mark.parametrize("c", [-0.8, 0.05])
def test_an_undefined_quantity_keeps_its_rows(here, c):
    model = {"ar": [c], "derived": {"half_life": "log(0.5) / log(ar1)"}, "tests": {"half_life": 1}}
    results, output = run(replications=30, sample_sizes=[100], models={"m": model})
    negative = (results.estimates.query("parameter == 'ar1'").estimate < 0).sum()
    assert results.summary.set_index("parameter").failures["half_life"] == negative > 0
    assert results.tests[["tested", "intervals", "failures"]].to_numpy().tolist() == [[30, 30 - negative, negative]]
    assert f"half_life is undefined in {negative} of 30 fits" in output
    assert ("undefined at the true values" in output) == (c < 0)
    assert "half_life" in (here / "out/tables/bias.md").read_text(encoding="utf-8")


def test_coverage_is_over_the_drawn_truths_that_are_defined(here):
    model = {"ar": [0], "draw": {"ar1": {"uniform": [-0.3, 0.3]}}, "derived": {"root": "sqrt(ar1)"}}
    results, _ = run(replications=200, sample_sizes=[30], models={"m": model})
    fits = results.estimates.query("parameter == 'root'").dropna(subset=["truth", "lower"])
    row = results.summary.set_index("parameter").loc["root"]
    assert row.intervals == len(fits) < 200 - row.failures
    assert row.coverage == pytest.approx(fits.truth.between(fits.lower, fits.upper).mean())


def test_states_and_forecasts_that_no_fit_gives_keep_their_rows(here):
    (here / "own.py").write_text("def part(y, model):\n    return {'c': 0.5}\n")
    model = NOISY | {"values": {"q": 1, "c": 0.8, "r": 1}, "derived": {"ratio": "q / r"}, "tests": {"c": 0}}
    results, output = run(
        replications=5, sample_sizes=[30], forecast=1, models={"m": model}, estimators=["own.py:part"]
    )
    assert results.summary.parameter.tolist() == ["c"]
    for frame in (results.state_recovery, results.forecast_accuracy):
        assert frame[["intervals", "failures"]].to_numpy().tolist() == [[0, 5]]
    assert results.tests.rejection.isna().all()
    for words in ("the state x is undefined in 5 of 5", "5 of 5 series have no forecast", "c has no rejection rate"):
        assert words in output


@pytest.mark.parametrize(
    "keys", [{"below": 0.5}, {"round": 2.5}, {"round": 0.1, "above": 0.73}, {"round": 1, "below": -1.2, "above": 1}]
)
@pytest.mark.parametrize(("mean", "sd"), [(0.3, 1.0), (-2.0, 0.2), (30.0, 2.0)])
def test_recorded_moments_are_those_of_quadrature(keys, mean, sd):
    rule = Recorded(**keys).rule(1)
    values = rule.record(stats.norm.ppf((np.arange(100_000)[:, None] + 0.5) / 100_000, mean, sd))
    found = recorded_moments(rule, np.array([mean]), np.array([sd]))
    assert np.concatenate(found) == pytest.approx([values.mean(), values.var()], abs=1e-3)


def test_a_listed_limit_holds_for_the_forecast_of_its_own_time():
    model = tsident.StateSpace(**AR1, recorded={"lower": [0] * 20 + [None, 0], "upper": [0] * 20 + [9, 0]})
    values = np.array([[{"q": 1, "c": 0.5, "m": 0}[name] for name in model.parameters]], dtype=float)
    y = np.sin(np.arange(20.0))
    assert predict_recorded(model, y, values, 3)[0][0, 20:] == pytest.approx([9, y[-1] / 4, y[-1] / 8], abs=1e-3)
    assert (model.forecast_quantiles(y, values[:1], 3, np.array([0.5]))[0] == 9).tolist() == [True, False, False]


def test_the_true_model_forecasts_censored_values_at_their_scale(here):
    model = {"family": "statespace", **AR1, "recorded": {"below": 0.5}, "values": {"q": 1, "c": 0.5, "m": 0}}
    naive = {"method": "exact_ml", "name": "naive", "fit": {"recorded": None}}
    results, _ = run(replications=150, sample_sizes=[50], forecast=6, models={"m": model}, estimators=[naive])
    rows = results.forecast_accuracy
    assert (rows.oracle_rmse < rows.rmse + rows.rmse_mcse).all()
    # Six steps ahead, the past says next to nothing.
    far = np.maximum(stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000, scale=np.sqrt(4 / 3)), 0.5)
    assert within_error(rows.oracle_rmse.iloc[-1], far.std(), rows.oracle_rmse_mcse.iloc[-1])


def test_a_held_out_interval_is_missed_only_from_outside():
    values, ends = np.array([1.0, 2, 3, 4, 1, 6]), np.array([[np.nan, 5], [1, 7]])
    scores = compare_holdout(values, 2, {"inside": np.array([-3.0, 5.5])}, ends=ends)
    assert scores["inside"].rmse == 0
    assert scores["naive"].mae == pytest.approx((3 + 1) / 2)


def test_a_case_study_scores_its_models_by_the_listed_intervals(here):
    y = np.round(tsident.simulate(tsident.Arima((1, 0, 0)), {"ar1": 0.5, "sigma2": 1}, n=60, seed=1).ravel(), 2)
    lower, upper = np.where(y < 0, np.nan, y), np.maximum(y, 0)
    lower[-3:], upper[-3:] = np.nan, 50
    pd.DataFrame({"lo": lower, "hi": upper}).to_csv("d.csv", index_label="t")
    models = {"tobit": {"family": "statespace", **AR1}, "plain": {"order": [1, 0, 0], "fit_mean": True}}
    run(replications=2, data={"file": "d.csv", "lower": "lo", "upper": "hi"}, holdout=3, models=models)
    assert (pd.read_csv("out/holdout.csv").rmse.dropna() == 0).all()


def test_the_gate_counts_intervals():
    row = {"model": "m", "n": 50, "estimator": "e", "parameter": "p", "truth": 1.0, "replications": 1000, "failures": 0}
    row |= {"bias": 0.0, "bias_mcse": 0.01, "mse": 1.0, "mse_mcse": 0.05, "coverage": 0.95, "intervals": 1000}

    def faults(**changes):
        return compare(pd.DataFrame([row]), pd.DataFrame([row | changes]), 0.95).rows[0].faults

    assert faults() == []
    assert faults(intervals=600) == ["the share of fits without an interval was 0.00% and is now 40.00%"]
    assert faults(coverage=0.5) == ["coverage was 0.95 (of 1,000 intervals) and is now 0.5 (of 1,000 intervals)"]
