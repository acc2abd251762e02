import pytest

from tests.support import cli, write_config
from tests.survival.harness import STUDY, Launcher


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The folder of the study run by one worker, undisturbed. Making it also fills the compile cache."""
    folder = tmp_path_factory.mktemp("reference")
    cli("run", write_config(folder / "study.yaml", **STUDY), "--out", folder, "--workers", 1, "--no-figures")
    return folder


@pytest.fixture
def study(here, reference):
    """A working folder that holds that study's config."""
    write_config("study.yaml", **STUDY)
    return here


@pytest.fixture
def start(tmp_path_factory):
    launcher = Launcher(tmp_path_factory.mktemp("logs"))
    yield launcher
    launcher.close()
