"""Users' own estimators."""

import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsident
from tests.harness import FOLDER, RUN, SMALL, chunks, doc_blocks, estimates
from tests.support import cli, simulate, write_config
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Status

AR1 = tsident.Arima(order=(1, 0, 0))
GOOD = "def fit(y, model, scale=1):\n    return {'ar1': 0.5, 'sigma2': 1.0}\n"


@pytest.fixture(autouse=True)
def own_imports(here, monkeypatch):
    """What a test's estimators import is forgotten after it."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "mypack"]:
        del sys.modules[name]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def test_the_examples_in_the_docs():
    Path("mine.py").write_text("\n".join(doc_blocks("own-estimators.md", "python")))
    config, with_generator = doc_blocks("own-estimators.md", "yaml")
    Path("generator.yaml").write_text(with_generator + "verdicts: false\n")
    assert "threshold" in cli("run", "generator.yaml", "--replications", 5, "--workers", 1, "--no-figures").stdout
    Path("study.yaml").write_text(config + '  - {method: "mine:lag_one_batched", batched: true}\n')
    cli(*RUN, "--workers", 2, "--replications", 100)
    ar1 = estimates().query("parameter == 'ar1'").pivot(index="replication", columns="estimator", values="estimate")
    np.testing.assert_allclose(ar1.lag_one_batched, ar1.lag_one, atol=1e-12)
    np.testing.assert_allclose(ar1.shrunk, 0.9 * ar1.lag_one, atol=1e-12)
    assert ar1.lag_one.corr(ar1.exact_ml) > 0.99  # They see the same series.
    summary = pd.read_csv(FOLDER / "summary.csv").set_index(["estimator", "parameter"])
    assert summary.coverage["lag_one"].notna().tolist() == [True, False]
    assert not summary.failures.any()

    Path("mine.py").unlink()
    cli("report", FOLDER, "--no-figures")


def test_the_statsmodels_example():
    assert "statsmodels.yaml and statsmodels_arima.py" in cli("init", "statsmodels").stdout
    cli("run", "statsmodels.yaml", "--replications", 10, "--no-figures", "--workers", 1)
    loglik = estimates(Path("results/statsmodels")).pivot_table("loglik", "replication", "estimator")
    gap = loglik.exact_ml - loglik.statsmodels
    assert len(gap.dropna()) == 10 and gap.min() > -1e-4 and gap.median() < 1e-4

    seasonal = tsident.Arima(order=(1, 0, 0), seasonal_order=(0, 0, 1, 4), fit_mean=True)
    y = simulate(seasonal, [0.5, 0.3, 10, 2], 200, 1)
    theirs, ours = (tsident.estimate(seasonal, y, method) for method in ("statsmodels_arima.py:fit", "exact_ml"))
    np.testing.assert_allclose(theirs.estimates, ours.estimates, atol=1e-3)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 4)"),
        ("np.linalg.inv(np.zeros((2, 2)))", "LinAlgError: Singular matrix (mine.py, line 4)"),
        ("raise GeneratorExit", "GeneratorExit (mine.py, line 4)"),
        ("raise SystemExit(3)", "SystemExit: 3 (mine.py, line 4)"),
        ("raise ValueError('a\\n\\x00\\ud800')", "ValueError: a ?? (mine.py, line 4)"),
        ("return {'ar1': float('nan'), 'sigma2': 1}", "not a finite number"),
        ("return", "must return a mapping from parameter to estimate, not NoneType"),
        ("return [0.5, 1]", "not list"),
        ("return {}", "no estimate and no p-value"),
        ("return {'ar_1': 0.5, 'sigma2': 1}", "Did you mean 'ar1'?"),
        ("return {'ar1': '0.5', 'sigma2': 1}", "one number a series for ar1, not str"),
        ("return {'ar1': [0.5, 0.1], 'sigma2': 1}", "not 2 of them"),
    ],
)
def test_a_fault_fails_that_replication_alone(statement, message):
    head = "import numpy as np\ndef fit(y, model):\n    if y[0] == 99:\n"
    Path("mine.py").write_text(f"{head}        {statement}\n    y[:] = 0\n    return {{'ar1': 0.5, 'sigma2': 1}}")
    series = simulate(AR1, [0.5, 1], 30, 3)
    series[1, 0] = 99
    fits = Estimator.named("mine.py:fit", {}).fit(AR1, series)
    assert fits.status.tolist() == [Status.ok, Status.failed, Status.ok]
    assert message in fits.message[1]
    assert series.all()


def test_a_batch_that_raises_is_narrowed_down():
    Path("mine.py").write_text(
        "def fit(y, model):\n    assert 99 not in y\n    return {'ar1': y[:, 1] / 10, 'sigma2': y.var(axis=1)}"
    )
    series = simulate(AR1, [0.5, 1], 30, 9)
    series[6, 0] = 99
    fits = Estimator.named("mine.py:fit", {"batched": True}).fit(AR1, series)
    assert fits.message.tolist() == [""] * 6 + ["AssertionError (mine.py, line 2)"] + [""] * 2
    np.testing.assert_array_equal(fits.values[:6, 0], series[:6, 1] / 10)


def test_in_workers_draws_repeat_failures_are_counted_and_prints_stay_off_standard_output(start, reference):
    Path("mine.py").write_text(
        "import os, random, numpy as np\n"
        "print('loading')\n"
        "def fit(y, model, rng):\n"
        "    print('fitting'); os.write(1, b'from C')\n"
        "    assert y[0] < 1, 'too high'\n"
        "    return {'ar1': (random.random() + np.random.rand()) / 3, 'sigma2': rng.random()}\n"
    )
    write_config("study.yaml", **SMALL, estimators=["mine.py:fit"])
    words = ("sh", "-c", '"$@" > printed', "sh", sys.executable, "-m", "tsident", *RUN, "--quiet", "--workers", 2)
    assert "fits failed (AssertionError: too high (mine.py, line 5))" in start.command(*words).finish()
    assert Path("printed").read_text() == ""
    first = estimates()
    assert first.estimate.dropna().is_unique
    assert pd.read_csv(FOLDER / "summary.csv").failures[0] == (first.status == "failed").sum() / 2 > 0

    cli(*RUN, "--workers", 1, "--replications", 30)
    assert estimates().equals(first[:60])


def test_the_callers_generators_are_left_alone():
    Path("mine.py").write_text(GOOD)
    before = random.getstate()
    tsident.estimate(AR1, simulate(AR1, [0.5, 1], 30, 2), "mine.py:fit")
    assert random.getstate() == before


def test_an_edit_computes_that_estimators_chunks_again_and_no_others():
    write_config("study.yaml", **SMALL, estimators=["exact_ml", "mypack.inner:fit"])
    for guess in ("0.5", "0.25"):
        write({"mypack/__init__.py": "", "mypack/inner.py": GOOD.replace("0.5", guess)})
        before = chunks()
        output = cli(*RUN, "--workers", 1).stderr
        assert set(estimates().query("estimator == 'fit' and parameter == 'ar1'").estimate) == {float(guess)}
    assert "Reusing 1 of" in output and before.items() <= chunks().items()


@pytest.mark.parametrize(
    ("method", "files", "edited"),
    [
        ("mine.py:fit", {"mine.py": GOOD}, "mine.py"),
        ("mine:fit", {"mine.py": GOOD}, "mine.py"),
        (
            "sub/mine.py:fit",
            {"sub/mine.py": "from a import fit", "sub/a.py": f"import b\n{GOOD}", "sub/b.py": "import a"},
            "sub/b.py",
        ),
        ("mine.py:fit", {"mine.py": f"import mypack\n{GOOD}", "mypack/__init__.py": ""}, "mypack/__init__.py"),
        ("mypack:fit", {"mypack/__init__.py": "from .inner import fit", "mypack/inner.py": GOOD}, "mypack/inner.py"),
        ("numpy.py:fit", {"numpy.py": f"from numpy import pi\n{GOOD}"}, "numpy.py"),
    ],
)
def test_what_invalidates_chunks(method, files, edited):
    def description(**options):
        return Estimator.named(method, options).describe(AR1)

    write(files)
    before = description()
    write({"unrelated.py": ""})
    assert description() == before != description(scale=2)
    write({edited: f"{files[edited]}\nEDITED = True"})
    assert description() != before


def test_a_crash_names_the_replications():
    Path("mine.py").write_text("import os, signal\ndef fit(y, model):\n    os.kill(os.getpid(), signal.SIGKILL)")
    write_config("study.yaml", **SMALL | {"replications": 5}, estimators=["mine.py:fit"])
    output = cli(*RUN, "--workers", 1, status=1).stderr
    assert "died twice (SIGKILL) on ar1, fit, n = 50, replications 0 to 4" in output


@pytest.mark.parametrize(
    ("source", "entry", "message"),
    [
        (GOOD, {"method": "absent.py:fit"}, "there is no file"),
        (GOOD, {"method": "absent_module:fit"}, "No module named 'absent_module'"),
        (GOOD, {"method": "mine.py:fti"}, "Did you mean 'fit'?"),
        (GOOD, {"method": "mine.py:"}, "file.py:function, module:function or file.R:function"),
        (GOOD, {"scael": 2}, "no option 'scael'. Did you mean 'scale'?"),
        (GOOD, {"batched": "perhaps"}, "true or false"),
        ("def fit(y): ...", {}, "cannot be called as fit(y, model)"),
        ("def fit(y, model, *, lags): ...", {}, "'lags'"),
        ("\ndef fit(:", {}, "(mine.py, line 2)"),
        ("\n\nimport absent_module", {}, "'absent_module' (mine.py, line 3)"),
        ("exit(0)", {}, "SystemExit"),
    ],
)
def test_bad_references_and_options_are_refused_before_any_work(source, entry, message):
    Path("mine.py").write_text(source)
    write_config("study.yaml", **SMALL, estimators=[{"method": "mine.py:fit"} | entry])
    output = cli(*RUN, status=2).stderr
    assert message in output and "study.yaml, line" in output
    assert not FOLDER.exists()
