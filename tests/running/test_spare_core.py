import os
import subprocess
import sys
import threading
import time

import pytest

from citymds.running import spare_core
from citymds.running.compilation import compilation
from citymds.running.spare_core import SpareCore
from citymds.running.workers import available_cores

IDLER = (
    "from citymds.running.spare_core import exit_with_parent; import time; exit_with_parent(); time.sleep(60)"
)


@pytest.fixture
def spare(tmp_path, monkeypatch):
    (tmp_path / "idler.py").write_text(IDLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(spare_core, "_started", threading.Lock())
    return SpareCore("idler")


def test_it_starts_with_the_first_compilation_only_and_ends_with_the_block(spare, monkeypatch):
    later = SpareCore("idler")
    with spare, later:
        spare.watch()
        assert spare._process is None
        monkeypatch.setattr(compilation, "compiles", compilation.compiles + 1)
        spare.watch()
        later.watch()
        time.sleep(0.5)
        assert spare._process.poll() is None and later._process is None
    assert spare._process.poll() is not None


def test_it_ends_by_itself_if_the_parent_dies(spare, monkeypatch):
    monkeypatch.setattr(compilation, "compiles", compilation.compiles + 1)
    spare.watch()
    spare._process.stdin.close()
    assert spare._process.wait(30) == 0


def test_a_program_that_embeds_python_is_not_started_again(spare, monkeypatch):
    monkeypatch.setattr(compilation, "compiles", compilation.compiles + 1)
    monkeypatch.setattr(sys, "executable", "/usr/bin/mapping-tool")
    spare.watch()
    assert spare._process is None


@pytest.mark.skipif(available_cores() < 2, reason="there is no spare core")
def test_a_first_fit_leaves_kernels_that_it_did_not_need(tmp_path):
    script = f"""
import pathlib, time, citymds
def wait(progress):
    for _ in range(1200):
        if progress.relative_error is None or list(pathlib.Path({str(tmp_path)!r}).rglob("descend.*")):
            return
        time.sleep(0.1)
citymds.fit(citymds.datasets.unit_simplex(5), method="multistart", jobs=2, progress=wait)
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True
    )
    assert list(tmp_path.rglob("descend.*"))
