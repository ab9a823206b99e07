"""Decorating a function anew stands for a new process: the new kernel knows only what is on disk."""

import errno
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event

from citymds.kernels.compiling import cache, decorators, numba_public

BACKENDS = {backend.__name__.split("_")[-1]: backend for backend in (decorators.backend, numba_public)}
DOUBLES, BYTES = np.array([1.5, 2.0]), np.array([3, 4], np.int8)


def ends(values):
    return values[0] + values[-1]


@pytest.fixture(params=BACKENDS)
def backend(request):
    return BACKENDS[request.param]


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    """An empty cache, named by NUMBA_CACHE_DIR. The other places lie in the scratch folder too."""
    monkeypatch.setattr(cache, "_KERNELS", tmp_path / "package")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    numba.config.reload_config()
    yield tmp_path / "chosen"
    monkeypatch.undo()
    numba.config.reload_config()


@pytest.fixture(scope="module", autouse=True)
def real_sources():
    cache.KernelCache(ends, "")  # they are hashed once, and that must happen before `place` hides them


def compiles(backend, arrays=(DOUBLES, BYTES)):
    """Check the answers of a new kernel, and count how often it had to be compiled."""
    kernel = backend.kernel(ends)
    with event.install_recorder("numba:compile") as recorder:
        assert [kernel(values) for values in arrays] == [ends(values) for values in arrays]
    return sum(e.is_start and e.data["dispatcher"].py_func is ends for _, e in recorder.buffer)


def entries(folder):
    return sorted(folder.rglob("ends.*"))


def flip_a_bit(path, other):
    content = bytearray(path.read_bytes())
    content[np.random.default_rng(0).integers(len(content))] ^= 4
    path.write_bytes(content)


def replace_by_a_folder(path, other):
    path.unlink()
    (path / "inside").mkdir(parents=True)


DAMAGE = {
    "truncated": lambda path, other: path.write_bytes(path.read_bytes()[:-100]),
    "empty": lambda path, other: path.write_bytes(b""),
    "bit flipped": flip_a_bit,
    "another signature's": lambda path, other: path.write_bytes(other.read_bytes()),
    "missing": lambda path, other: path.unlink(),
    "unreadable": replace_by_a_folder,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_compiled_again_and_mended(backend, place, damage, capfd):
    assert compiles(backend) == 2
    DAMAGE[damage](*entries(place))
    assert [compiles(backend), compiles(backend)] == [1, 0]
    assert capfd.readouterr() == ("", "")


def test_an_intact_entry_that_cannot_be_loaded_is_replaced(backend, monkeypatch):
    write = cache.CacheEntry.write
    with monkeypatch.context() as patch:
        patch.setattr(cache.CacheEntry, "write", lambda entry, content: write(entry, b"cgone\nClass\n."))
        compiles(backend)
    assert [compiles(backend), compiles(backend)] == [2, 0]


def test_every_changed_byte_of_an_entry_is_noticed():
    entry = cache.KernelCache(ends, "").entry()
    entry.write(b"machine code")
    intact = entry.path.read_bytes()
    assert entry.read() == b"machine code"
    for index, byte in enumerate(intact):
        for damaged in (intact[:index], intact[:index] + bytes([byte ^ 1]) + intact[index + 1 :]):
            entry.path.write_bytes(damaged)
            assert entry.read() is None


@pytest.mark.parametrize("failing", [(Path, "write_bytes"), (os, "replace")], ids=["writing", "renaming"])
def test_a_full_disk_costs_only_the_cache(backend, place, monkeypatch, failing):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(*failing, fail)
        assert compiles(backend, [DOUBLES])
    assert not any(path.is_file() for path in place.rglob("*"))
    assert [compiles(backend, [DOUBLES]), compiles(backend, [DOUBLES])] == [1, 0]


def test_the_cache_goes_to_the_first_writable_place(backend, tmp_path, monkeypatch):
    for blocked, name in enumerate(["chosen", "package", "home"]):
        scene = tmp_path / str(blocked)
        scene.mkdir()
        for earlier in ["chosen", "package"][:blocked]:
            (scene / earlier).touch()  # a file in the way stops even root
        monkeypatch.setattr(cache, "_KERNELS", scene / "package")
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(scene / "chosen"))
        assert [compiles(backend, [DOUBLES]), compiles(backend, [DOUBLES])] == [1, 0]
        assert len(entries((tmp_path if name == "home" else scene) / name)) == 1


def test_a_cache_that_was_filled_ahead_is_used_when_it_has_become_read_only(backend, place, monkeypatch):
    assert compiles(backend, [DOUBLES]) == 1
    can_write = cache._can_write
    monkeypatch.setattr(cache, "_can_write", lambda folder: place not in folder.parents and can_write(folder))
    cache._folders.cache_clear()
    assert compiles(backend) == 1
    assert compiles(backend) == 0
    assert len(entries(place)) == 1


def test_with_no_writable_place_every_process_compiles(backend, tmp_path):
    for name in ("chosen", "package", "home"):
        (tmp_path / name).touch()
    assert [compiles(backend, [DOUBLES]), compiles(backend, [DOUBLES])] == [1, 1]


def test_the_cache_needs_no_temporary_folder(backend, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert [compiles(backend, [DOUBLES]), compiles(backend, [DOUBLES])] == [1, 0]


def test_functions_that_no_source_file_describes_run_uncached(backend, place):
    scope = {}
    exec("def double(x):\n    return 2 * x", scope)
    assert backend.kernel(scope["double"])(21) == 42

    def times(factor):
        return backend.kernel(lambda x: factor * x)

    assert [times(2)(1), times(3)(1)] == [2, 3]
    assert not place.exists()


@pytest.mark.parametrize(
    "change",
    [
        (numba, "__version__", "0.1.0"),
        (sys, "version", "3.99.0"),
        (numba.config, "BOUNDSCHECK", 2),
        (numba.config, "OPT", 0),
    ],
    ids=lambda change: change[1],
)
def test_another_compiler_has_entries_of_its_own(monkeypatch, change):
    ours = cache.KernelCache(ends, "").entry()
    ours.write(b"ours")
    with monkeypatch.context() as patch:
        patch.setattr(*change)
        theirs = cache.KernelCache(ends, "").entry()
        assert theirs.path != ours.path
        theirs.path.write_bytes(ours.path.read_bytes())
        assert theirs.read() is None
    assert cache.KernelCache(ends, "").entry().read() == b"ours"


def test_the_two_paths_share_no_entries():
    for expected in (2, 0):
        assert {compiles(backend) for backend in BACKENDS.values()} == {expected}


def test_only_the_latest_editions_are_kept(place):
    written = []
    for age in range(cache.KEPT_EDITIONS + 3, 0, -1):
        written.append(cache.KernelCache(ends, f"edition {age}").entry())
        (place / "citymds-kernels" / "not ours").mkdir(exist_ok=True)
        written[-1].write(b"code")
        os.utime(written[-1].path.parent, (time.time() - age,) * 2)
    assert [entry.read() for entry in written] == [None] * 3 + [b"code"] * cache.KEPT_EDITIONS
    assert (place / "citymds-kernels" / "not ours").exists()


def test_drafts_of_killed_writers_and_the_cache_of_the_first_release_are_cleared_away(tmp_path):
    entry, beside = cache.KernelCache(ends, "").entry(), tmp_path / "package" / "__pycache__"
    beside.mkdir(parents=True)
    old = [entry.path.with_name("old.draft"), beside / "hop-56.py311.nbi", beside / "hop-56.py311.1.nbc"]
    wanted = [entry.path.with_name("new.draft"), beside / "hopping.cpython-311.pyc"]
    for path in old + wanted:
        path.write_bytes(b"half")
    os.utime(old[0], (0, 0))
    entry.write(b"code")
    assert [path for path in old + wanted if path.exists()] == wanted


def test_the_users_cache_setting_is_in_force_while_a_kernel_compiles(backend, place):
    seen = set()

    class Watcher(event.Listener):
        def on_start(self, happening):
            seen.add(numba.config.CACHE_DIR)

        on_end = on_start

    with event.install_listener("numba:run_pass", Watcher()):
        compiles(backend, [DOUBLES])
    assert seen == {str(place)} == {numba.config.CACHE_DIR}


def test_threads_compile_each_signature_once(backend):
    kernel = backend.kernel(ends)
    with event.install_recorder("numba:compile") as recorder, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(kernel, [DOUBLES, BYTES] * 4)) == [3.5, 7] * 4
    assert sum(e.is_start and e.data["dispatcher"].py_func is ends for _, e in recorder.buffer) == 2


# Every rename waits for the other process to reach its own, so that both write at the same moment.
RACER = """
import os, sys, numpy as np
from numba.core import event
from citymds.kernels.compiling.decorators import kernel

@kernel
def ends(values):
    return values[0] + values[-1]

def in_step(*arguments, replace=os.replace):
    print("renaming", flush=True)
    sys.stdin.readline()
    replace(*arguments)

os.replace = in_step
with event.install_recorder("numba:compile") as recorder:
    print(*(ends(np.array([3, 4], dtype)) for dtype in sys.argv[1:]), bool(recorder.buffer))
"""


def racer(backend, folder, *dtypes, **variables):
    script = folder / "racer.py"
    if not script.exists():
        script.write_text(RACER)
    environment = os.environ | {"CITYMDS_PUBLIC_NUMBA": str(int(backend is numba_public))} | variables
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, script, *dtypes], env=environment, text=True, **pipes)


def answer(process):
    return process.communicate(timeout=120)[0].splitlines()[-1]


def test_two_first_runs_at_once_keep_their_entries_apart(backend, tmp_path):
    with racer(backend, tmp_path, "f8") as first, racer(backend, tmp_path, "i1") as second:
        order = [first, second]
        while (lines := [process.stdout.readline() for process in order]) == ["renaming\n"] * 2:
            order.reverse()  # they take turns to have the last word
            for process in order:
                print(file=process.stdin, flush=True)
                time.sleep(0.05)
    assert sorted(lines) == ["7 True\n", "7.0 True\n"]
    assert answer(racer(backend, tmp_path, "f8", "i1")) == "7.0 7 False"


def test_code_for_another_processor_is_not_loaded(backend, tmp_path):
    assert answer(racer(backend, tmp_path, "f8", NUMBA_CPU_NAME="generic")) == "7.0 True"
    assert answer(racer(backend, tmp_path, "f8")) == "7.0 True"
