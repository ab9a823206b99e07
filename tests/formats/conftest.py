import warnings

import pytest

import citymds


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as they are, and give the path."""

    def save(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """Read text or bytes through a file, without the warnings."""

    def run(content, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", citymds.FitWarning)
            return citymds.read(write(content), **options)

    return run
