import doctest
import re
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import tsident
from tests.support import ROOT, cli, simulate

AR1 = tsident.Arima(order=(1, 0, 0))
Y = simulate(AR1, [0.5, 1.0], 50, 1)[0]
STUDY = {"sample_sizes": [50], "models": {"m": {"ar": [0.5]}}}


def test_the_public_surface():
    promised = "Arfima Arima Dlm Garch InputError RunError StateSpace Varma estimate load plan run sample simulate"
    assert tsident.__all__ == promised.split()
    assert all(callable(getattr(tsident, name)) for name in tsident.__all__)
    assert issubclass(tsident.InputError, ValueError)
    assert cli("--version").stdout == f"tsident {tsident.__version__}\n"


def test_every_kind_of_array_gives_the_same_fit():
    gappy = np.where(np.arange(50) == 7, np.nan, Y)
    expected = tsident.estimate(AR1, gappy).estimates
    kinds = [list(gappy), gappy[None], np.ma.masked_invalid(gappy), pd.Series(gappy, dtype="Float64")]
    assert all(tsident.estimate(AR1, series).estimates.equals(expected) for series in kinds)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: tsident.Arima(order=(1, 0)), "order"),
        (lambda: tsident.Arima(order=(1, 0, -1)), "order"),
        (lambda: tsident.estimate("ar1", Y), "model must be"),
        (lambda: tsident.estimate(AR1, Y, "exact"), "Did you mean 'exact_ml'"),
        (lambda: tsident.estimate(AR1, Y, serch="local"), "Did you mean 'search'"),
        (lambda: tsident.estimate(AR1, Y[:, None]), "transpose"),
        (lambda: tsident.estimate(AR1, [[1, 2], [1]]), "equally many"),
        (lambda: tsident.estimate(AR1, Y, fit_mean=True), "belongs to the model"),
        (lambda: tsident.estimate(AR1, pd.Series(pd.date_range("2020", periods=50))), "dates"),
        (lambda: tsident.estimate(AR1, []), "shape"),
        (lambda: tsident.estimate(AR1, Y, level=95), "between 0 and 1"),
        (lambda: tsident.sample(AR1, [Y, Y]), "one series"),
        (lambda: tsident.sample(AR1, np.ones(20)), "constant"),
        (lambda: tsident.simulate("ar1", {}, 50), "model must be"),
        (lambda: tsident.simulate(AR1, {"ar": 0.5}, 50), "Did you mean 'ar1'"),
        (lambda: tsident.simulate(AR1, {}, 50), "also needs ar1"),
        (lambda: tsident.simulate(AR1, [0.5, 1], 50), "values must be a mapping"),
        (lambda: tsident.simulate(AR1, {"ar1": np.nan}, 50), "ar1 must be a finite number"),
        (lambda: tsident.simulate(AR1, {"ar1": 1.5}, 50), "stationary"),
        (lambda: tsident.simulate(AR1, {"ar1": 0.5}, 0), "n must be at least 2"),
        (lambda: tsident.simulate(AR1, {"ar1": 0.5}, 10**6, 10**6), "the limit is"),
        (lambda: tsident.simulate(AR1, {"ar1": 0.5}, 50, mising=0.1), "Did you mean 'missing'"),
        (lambda: tsident.plan(STUDY, sd="0.1"), "^sd must be a positive number"),
        (lambda: tsident.plan(STUDY, power=80), "^power must lie between"),
        (lambda: tsident.plan(STUDY, power=0.8), "^power needs a test"),
        (lambda: tsident.load(ROOT / "docs"), "not a study"),
        (lambda: tsident.run(ROOT / "absent.yaml"), "no file"),
    ],
)
def test_bad_input_raises_input_error(call, expected):
    with pytest.raises(tsident.InputError, match=expected):
        call()


def test_examples_in_docstrings_run():
    paths = [path.relative_to(ROOT) for path in (ROOT / "tsident").rglob("*.py") if ">>>" in path.read_text()]
    names = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths]
    outcomes = [doctest.testmod(import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes)
    assert not any(outcome.failed for outcome in outcomes)


def test_the_manuals_python_runs(here):
    cli("init")
    scope = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL):
        exec(block, scope)
    assert len(scope["results"].summary)
    assert (here / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_init_never_replaces_a_file(here):
    (here / "thesis.yaml").write_text("mine")
    assert "already here" in cli("init", "thesis", status=2).stderr
    assert (here / "thesis.yaml").read_text() == "mine"
