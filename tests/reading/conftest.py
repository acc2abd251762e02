import pytest

from tsident.reading import ReadOptions, read_series


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read a series from it."""

    def read(content, column=None, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, column, ReadOptions(**options))

    return read
