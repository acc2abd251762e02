"""What the page and the terminal say in words: equations, the best estimator, where trouble lies, and the methods."""

import html

import numpy as np
import pandas as pd
import pytest

import tsident
from tests.support import cli, simulate, write_config
from tsident.report.labels import Labels
from tsident.report.study.trouble import where_trouble_lies
from tsident.series.likelihood_surface import profiles

STEP = [{"name": "law", "at": 5}]


def page_of(results):
    return html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("model", "first"),
    [
        (tsident.Arima((2, 0, 1)), "y[t] = ar1 * y[t-1] + ar2 * y[t-2] + e[t] + ma1 * e[t-1]"),
        (tsident.Arima((0, 1, 1), (1, 1, 0, 12)), "(1 - sar1 B^12) (1 - B) (1 - B^12) y[t] = (1 + ma1 B) e[t]"),
        (tsident.Arima((0, 1, 0), fit_mean=True), "((1 - B) y[t] - mean) = e[t]"),
        (
            tsident.Arima(fit_mean=True, interventions=STEP, trend=True),
            "y[t] = mean + law * x_law[t] + trend * t + u[t]",
        ),
        (tsident.Arfima((1, 0)), "(1 - ar1 B) (1 - B)^d y[t] = e[t]"),
        (
            tsident.Dlm(slope="stochastic", seasonal=4, cycle=True, ar_order=1),
            "y[t] = level[t] + seasonal[t] + cycle[t]",
        ),
        (tsident.Garch((1, 1), errors="student_t", asymmetric=True), "y[t] = e[t]"),
    ],
)
def test_equations_name_every_parameter(model, first):
    assert model.equations[0].startswith(first)
    assert [name for name in model.parameters if name not in " ".join(model.equations)] == []


@pytest.mark.filterwarnings("ignore:.*moments")
def test_the_best_estimator_is_named_only_where_it_is_clear(study):
    models = {"ma": {"ma": [0.45]}, "ar": {"ar": [0.3]}}
    page = page_of(study(replications=300, sample_sizes=[200], models=models, estimators=["moments", "exact_ml"]))
    about_ma, about_ar = page.split("Which estimator.")[1:]
    assert "At n = 200, exact_ml did best; the RMSE was" in about_ma[:200]
    assert "none is clearly better" in about_ar[:200]


def test_the_methods_paragraph_has_the_design(study):
    models = {"m": {"ar": [0.5], "noise": {"student_t": 5}, "vary": {"ar1": [0.2, 0.4]}}}
    page = page_of(study(replications=30, models=models, estimators=[{"method": "exact_ml", "search": "local"}]))
    for words in (
        "We simulated 30 series of length n = 60",
        "AR(1) (ar1 in {0.2, 0.4}, sigma2 = 1, t shocks on 5 degrees of freedom)",
        "exact maximum likelihood by one local search (exact_ml)",
        f"tsident {tsident.__version__} (python",
        "with seed 1.",
    ):
        assert words in page


@pytest.mark.parametrize(
    ("is_weak", "expected"),
    [
        (lambda a, b: a >= 3, "10 of 25 are not identified, where a is at least 3, mostly through a."),
        (lambda a, b: a == b, "5 of 25 are not identified, where a - b is 0, mostly through a."),
        (lambda a, b: True, "none is identified, mostly through a."),
    ],
)
def test_where_trouble_lies(is_weak, expected):
    varied = {f"m{a}{b}": {"a": a, "b": b} for a in range(5) for b in range(5)}
    rows = pd.DataFrame({"model": list(varied), "n": 50, "borderline": False, "misspecified": False})
    rows["verdict"] = ["weak" if is_weak(**point) else "identified" for point in varied.values()]
    assert where_trouble_lies(rows, rows.assign(parameter="a"), varied)[1:] == [f"At n = 50, {expected}"]


def test_the_terminal_places_a_sweeps_trouble_and_marks_thin_coverage(here):
    model = {"family": "dlm", "values": {"sigma2_obs": 1}, "vary": {"sigma2_level": [0, 0.001, 1, 2, 3, 4, 5]}}
    keys = {"replications": 100, "verdicts": {"replications": 100}, "sample_sizes": [100], "models": {"m": model}}
    output = " ".join(cli("run", write_config("s.yaml", **keys), "--no-figures", "--workers", 1).stdout.split())
    assert "* Coverage counts only the fits that give an interval" in output
    assert "At n = 100," in output
    assert ", the worst" in output


def test_symbols():
    names = ["ar1", "sma12", "sigma2", "sigma2_obs", "ma1_21", "cov_12", "rho", "d", "law", "alphabet"]
    symbols = ["φ₁", "Θ₁₂", "σ²", "σ²(obs)", "Θ₁[2,1]", "Σ₁₂", "ρ", "d", "law", "alphabet"]
    assert list(map(Labels("math"), names)) == symbols
    assert list(map(Labels(), names)) == names


@pytest.mark.parametrize(("labels", "expected"), [("maths", "names, math, or your own"), ({"ar_1": "x"}, "'ar1'?")])
def test_bad_labels_are_refused(study, labels, expected):
    with pytest.raises(tsident.InputError, match=expected):
        study(figures={"labels": labels})


def test_a_thin_ridge_is_one_row_of_the_surface():
    """Its contours then cannot break into beads. That row's heights are the profile's."""
    model = tsident.Arima((1, 0, 1))
    found = profiles(model, simulate(model, [0.5, -0.4, 1], 3000, 1)[0], [0, 1], (0, 1))
    x, _, heights = found.surface
    ridge = heights[len(heights) // 2]
    assert ridge == pytest.approx(np.nanmax(heights, axis=0), abs=0.05)
    assert ridge == pytest.approx(np.interp(x[0], *found.curves[0]), abs=0.15)
