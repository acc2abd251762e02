"""Fixtures that the tests of several packages share."""

import pytest

import tsident
from tests.harness import STUDY, Launcher
from tests.support import ROOT, cli, write_config
from tsident.reading import ReadOptions, read_series


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def thesis(tmp_path_factory):
    return tsident.run(ROOT / "configs/thesis.yaml", tmp_path_factory.mktemp("thesis"), workers=1, figures=False)


@pytest.fixture
def study(tmp_path):
    """Run a small study in one folder, with these keys changed."""

    def run(figures=False, workers=1, **keys):
        base = {"seed": 1, "replications": 100, "sample_sizes": [60], "models": {"ar1": {"ar": [0.5]}}}
        base["verdicts"] = {"replications": keys.get("replications", 100)}  # No fits but the study's own.
        if isinstance(figures, str | dict):
            keys["figures"] = figures
        return tsident.run(base | keys, tmp_path / "out", workers, figures=bool(figures))

    return run


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The folder of the study run by one worker, undisturbed. Making it also fills the compile cache."""
    folder = tmp_path_factory.mktemp("reference")
    cli("run", write_config(folder / "study.yaml", **STUDY), "--out", folder, "--workers", 1, "--no-figures")
    return folder


@pytest.fixture
def workdir(here, reference):
    """A working folder that holds that study's config."""
    write_config("study.yaml", **STUDY)
    return here


@pytest.fixture
def start(tmp_path_factory):
    launcher = Launcher(tmp_path_factory.mktemp("logs"))
    yield launcher
    launcher.close()


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read a series from it."""

    def read(content, column=None, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, column, ReadOptions(**options))

    return read
