import pytest

from tsident.reading.datasets import load_dataset


@pytest.fixture
def airline():
    return load_dataset("airline").values


@pytest.fixture
def internet():
    return load_dataset("internet").values


@pytest.fixture
def nile():
    return load_dataset("nile").values
