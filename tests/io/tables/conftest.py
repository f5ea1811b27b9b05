import pytest

from trajcore import read_runs


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in a fresh folder."""

    def write(content, name="run.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read the runs in some text or bytes."""
    return lambda content, **options: read_runs(write(content), **options)
