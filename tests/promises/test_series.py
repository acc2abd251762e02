"""A config and a seed give the same series in every release."""

import json
from pathlib import Path

import numpy as np
import pytest

from tsident.study.config.loading import load_study

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "series.json").read_text())
REPLICATIONS = (0, 27)  # In two blocks of the random streams.


@pytest.fixture(scope="module")
def study():
    return load_study(HERE / "series.yaml")


def drawn(study, name):
    (model,) = [model for model in study.models if model.name == name]
    process = model.process.for_length(study.sizes[0])
    series = process.series(study.config.seed, study.sizes[0], range(study.config.replications))
    return series[list(REPLICATIONS)].reshape(len(REPLICATIONS), -1)


@pytest.mark.parametrize("name", RELEASED)
def test_the_series_are_those_that_were_released(study, name):
    expected = np.array(RELEASED[name], dtype=float)
    np.testing.assert_allclose(drawn(study, name), expected, rtol=1e-8, atol=1e-9)


def test_every_model_is_pinned(study):
    assert [model.name for model in study.models] == list(RELEASED)
