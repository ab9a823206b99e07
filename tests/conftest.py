import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def outside_data():
    """Published data sets. They belong to others, so the project does not hold them."""
    folder = Path(os.environ.get("CITYMDS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the outside data sets are absent: set CITYMDS_DATA to their folder")
    return folder


@pytest.fixture
def citymds_command(tmp_path):
    """Run the real command in a scratch folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "citymds", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=tmp_path, **options)

    return run
