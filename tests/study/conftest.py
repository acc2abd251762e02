import pytest

import tsident
from tests.support import ROOT


@pytest.fixture(scope="session")
def thesis(tmp_path_factory):
    return tsident.run(ROOT / "configs/thesis.yaml", tmp_path_factory.mktemp("thesis"), workers=1, figures=False)


@pytest.fixture
def study(tmp_path):
    """Run a small study in one folder, with these keys changed."""

    def run(figures=False, workers=1, **keys):
        base = {"seed": 1, "replications": 100, "sample_sizes": [60], "models": {"ar1": {"ar": [0.5]}}}
        if isinstance(figures, str | dict):
            keys["figures"] = figures
        return tsident.run(base | keys, tmp_path / "out", workers, figures=bool(figures))

    return run
