import numpy as np
import pytest

from tests.support import cli, cli_json, simulate
from tsident import Arima, estimate

NOISE = np.random.default_rng(1).normal(size=120)
ARMA = simulate(Arima((1, 0, 1)), [0.6, 0.3, 1.0], 120, 1)[0]
QUICK = ["--no-figures", "--replications", 10]


def lines(values):
    return "".join(f"{float(value)!r}\n" for value in values)


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        (lines([3] * 40), ["--order", "1,0,0"], "constant"),
        (lines(range(40)), ["--order", "1,1,0"], "constant"),
        (lines(NOISE[:5]), ["--order", "4,4,4"], "needs"),
        (lines([*NOISE[:9], np.inf, *NOISE[9:]]), ["--order", "1,0,0"], "line 10"),
        (lines([2, 3, 0, 4, 5, 3, 6]), ["--order", "1,0,0", "--log"], "line 3"),
        ("", ["--order", "1,0,0"], "empty"),
        (lines(NOISE), ["--order", "1,0"], "P,D,Q"),
        (lines(NOISE), ["--order", "1,0,1", "--method", "burg"], "AR models only"),
        (lines(NOISE), ["--order", "1,0,0", "--holdout", 119], "leave at least 3"),
    ],
    ids=lambda value: "" if "\n" in value else str(value),
)
def test_one_clear_message(here, text, words, expected):
    (here / "y.txt").write_text(text)
    result = cli("fit", "y.txt", *words, status=2)
    assert expected in result.stderr.splitlines()[-1]
    assert not result.stdout


@pytest.mark.parametrize(
    ("values", "order", "following"),
    [(np.arange(60.0), "15,0,0", 60), (100 + np.arange(25) * 2 + 0.1 * NOISE[:25], "4,0,1", 150)],
)
def test_a_trend_without_differencing_gets_a_finite_answer_that_is_not_trusted(here, values, order, following):
    fit = cli_json("fit", "-", "--order", order, *QUICK, stdin=lines(values))
    assert np.isfinite([*fit["estimates"].values(), fit["loglik"]]).all()
    assert fit["forecast"]["mean"][0] == pytest.approx(following, abs=0.5)
    assert fit["verdict"] != "identified"


@pytest.mark.parametrize("n", [40, 60, 100])
def test_a_straight_line_is_on_the_boundary_at_any_order(n):
    for p in range(12, 19):
        fit = estimate(Arima(order=(p, 0, 0), fit_mean=True), np.arange(float(n)))
        assert fit.status[0] == "boundary"
        assert np.isfinite(fit.loglik[0])


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 1e-6), (1e9, 1e10), (1, 1e10)])
def test_units_do_not_matter(here, scale, shift):
    plain, moved = (
        cli_json("fit", "-", "--order", "1,0,1", *QUICK, stdin=lines(y)) for y in (ARMA, scale * ARMA + shift)
    )
    for kind, name in np.broadcast([["estimates"], ["se"]], ["ar1", "ma1"]):
        assert moved[kind][name] == pytest.approx(plain[kind][name], abs=1e-4)
    assert (np.array(moved["forecast"]["mean"]) - shift) / scale == pytest.approx(plain["forecast"]["mean"], abs=1e-3)


def test_ma_near_one_with_a_large_mean(here):
    y = simulate(Arima((0, 0, 1), fit_mean=True), [0.99, 1e6, 1.0], 300, 1)[0]
    estimates = cli_json("fit", "-", "--order", "0,0,1", *QUICK, stdin=lines(y))["estimates"]
    assert 0.95 < estimates["ma1"] <= 1
    assert estimates["mean"] == pytest.approx(1e6, abs=4 * 2 / np.sqrt(300))


def test_a_long_series_keeps_the_verdict_within_its_budget(here):
    from tsident.study.verdict_budget import BUDGET

    y = simulate(Arima((1, 0, 1)), [0.6, 0.3, 1.0], 100_000, 1)[0]
    fit = cli_json("fit", "-", "--order", "1,0,1", "--no-figures", stdin=lines(y))
    assert fit["estimates"]["ar1"] == pytest.approx(0.6, abs=4 * fit["se"]["ar1"])
    assert (fit["n"], fit["verdict"]) == (100_000, "identified")
    assert fit["simulation"]["replications"] * fit["simulation"]["n"] <= BUDGET


@pytest.mark.parametrize("method", ["burg", "moments", "hannan_rissanen", "least_squares", "whittle", "mcmc"])
def test_any_method_fits_and_none_beats_the_maximum(here, method):
    best, fit = (cli_json("fit", "internet", "--order", "3,1,0", "--method", m, *QUICK) for m in ("exact_ml", method))
    assert best["loglik"] - 1 < fit["loglik"] < best["loglik"]


def test_one_command_does_not_replace_the_results_of_another(here):
    cli("fit", "nile", "--order", "1,0,0", "--out", "out", *QUICK)
    assert "another --out" in cli("explore", "nile", "--out", "out", status=2).stderr
    assert (here / "out/fit.csv").exists()


@pytest.mark.parametrize("n", [4, 8, 15])
def test_explore_makes_do_with_few_values(here, n):
    found = cli_json("explore", "-", stdin=lines(NOISE[:n]))
    assert found["loglik"][0][0] == pytest.approx(-n / 2 * (1 + np.log(2 * np.pi * NOISE[:n].var())))
