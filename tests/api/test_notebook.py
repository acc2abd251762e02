"""How the API's objects show themselves, and its use from a real Jupyter kernel."""

import base64
import io
import os
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel
from PIL import Image

import tsident
from tests.support import ROOT

NAME = "<b>a&b</b> $x$"
STUDY = {"replications": 20, "verdicts": {"replications": 20}, "sample_sizes": [40], "models": {NAME: {"ar": [0.5]}}}
SECONDS = 300  # For a cell, which may have to compile kernels.
OWN_ESTIMATOR = """
import os, pathlib

def lag_one(y, model):
    pathlib.Path(__file__).with_name(f"{os.getpid()}.pid").touch()
    return {"ar1": y[1:] @ y[:-1] / (y @ y)}
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), []
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture
def cell(here):
    """Runs code in a kernel that listens on loopback only, and returns what a notebook would show."""
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths, "IPYTHONDIR": str(here / "ipython")}
    manager, client = start_new_kernel(SECONDS, env=environment, cwd=here)

    def run(code):
        messages = []
        reply = client.execute_interactive(code, timeout=SECONDS, output_hook=messages.append)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        assert [m["content"] for m in messages if m["msg_type"] in ("stream", "error")] == []
        return next((m["content"]["data"] for m in messages if m["msg_type"] == "execute_result"), None)

    try:
        assert manager.ip == "127.0.0.1"
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_notebook_runs_a_study_on_workers_and_shows_everything(here, cell):
    cell("import os, tsident\nmodel = tsident.Arima((1, 0, 0))\ny = tsident.simulate(model, {'ar1': 0.5}, 80)")
    (here / "mine.py").write_text(OWN_ESTIMATOR)
    config = STUDY | {"sample_sizes": [40, 60], "estimators": ["exact_ml", "mine.py:lag_one", "__main__:half"]}
    cell("def half(y, model): return {'ar1': 0.5}")
    cell(f"config = {config!r}")
    expected = {
        "tsident.estimate(model, y)": "ar1",
        "tsident.sample(model, y)": "R-hat",
        "tsident.plan(config)": "SD at 60",
        "(results := tsident.run(config, 'out', workers=2, figures=False))": "lag_one",
    }
    for code, word in expected.items():
        shown = cell(code)
        assert word in shown["text/plain"]
        assert word in Page(shown["text/html"]).text
    assert cell("float(results.summary.query('estimator == \"half\"')['mean'].max())")["text/plain"] == "0.5"
    workers = {path.stem for path in here.glob("*.pid")}
    assert workers - {cell("os.getpid()")["text/plain"]}

    cell(f"results = tsident.run({STUDY!r}, 'plain', workers=2)")  # Without users' code, workers may be forked.
    shown = cell("next(iter(results.figures.values()))")
    assert Image.open(io.BytesIO(base64.b64decode(shown["image/png"]))).width > 300


def test_users_text_stays_text(here):
    model = tsident.Arima(interventions=[{"name": NAME, "at": 20}])
    series = tsident.simulate(model, {NAME: 1}, 40, 3)
    results = tsident.run(STUDY | {"name": NAME}, "out", workers=1, figures=False)
    fits = [tsident.estimate(model, series[0]), tsident.estimate(model, series), tsident.sample(model, series[0])]
    for each in (*fits, tsident.plan(STUDY), results):
        page = Page(each._repr_html_())
        assert "table" in page.tags
        assert "b" not in page.tags
        assert NAME in "".join(page.text)
        assert NAME in repr(each)


def test_many_fits_are_summed_up_with_their_failures():
    model = tsident.Arima((1, 0, 0))
    series = tsident.simulate(model, {"ar1": 0.5}, 50, 100)
    series[:2] = 1.0
    fits = tsident.estimate(model, series)
    assert "98 ok, 2 failed. The commonest failure: the series is constant" in repr(fits)
    assert f"{np.mean(fits.estimates['ar1'][2:]):.4f}" in repr(fits)
    assert "Status: failed" in repr(tsident.estimate(model, series[0]))


def test_a_study_of_the_first_release_shows_itself_and_its_figures(here):
    results = tsident.load(ROOT / "tests/stored/format-1/simulation")
    assert results.identifiability["verdict"][0] in repr(results)
    next(iter(results.figures.values())).save("figure.pdf")
    assert (here / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_figure_drawn_later_is_the_one_that_the_run_would_draw(here):
    drawn, plain = (tsident.run(STUDY, str(figures), workers=1, figures=figures) for figures in (True, False))
    assert list(drawn.figures) == list(plain.figures) == sorted(path.stem for path in here.glob("True/figures/*"))
    name = next(iter(plain.figures))
    plain.figures[name].save("late.png")
    assert (here / "late.png").read_bytes() == (here / f"True/figures/{name}.png").read_bytes()

    drawn.figures[name].save("large.png", dpi=260)
    assert Image.open("large.png").width == pytest.approx(2 * Image.open("late.png").width, abs=2)
    drawn.figures[name].save("figure.SVG")
    assert b"<svg" in (here / "figure.SVG").read_bytes()
    with pytest.raises(tsident.InputError, match=r"saved as \.png"):
        drawn.figures[name].save("figure.jpg")
    with pytest.raises(KeyError, match="Did you mean"):
        drawn.figures[name[:-1]]

    shutil.rmtree("True/chunks")  # A figure that is on disk needs none.
    assert tsident.load("True").figures[name]._repr_png_()[0] == (here / "late.png").read_bytes()
