"""Numba's settings belong to the user. These change them for as long as our own kernels need it."""

import gc
import mmap
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

import numba

COMPILER_BYTES = 200 * 2**20


def check_memory() -> None:
    """LLVM ends the whole process if it runs out of memory, so see first that there is room."""
    try:
        mmap.mmap(-1, COMPILER_BYTES).close()
    except OSError:
        raise MemoryError("there is no room to compile or load a kernel") from None


def read_environment() -> None:
    """Numba notices changed variables only in mid-compilation, where that would undo an override."""
    if reload := getattr(numba.config, "reload_config", None):
        reload()


@contextmanager
def overridden(name: str, value: object) -> Iterator[None]:
    """The setting holds for the whole process, so callers must take turns."""
    before = getattr(numba.config, name, value)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        if getattr(numba.config, name) == value:  # otherwise the user has set it since
            setattr(numba.config, name, before)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects that all stay alive, and each collection goes through them again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _WhileAnyThreadIsInside:
    def __init__(self, setting: Callable[[], AbstractContextManager[None]]) -> None:
        self._setting, self._lock = setting, threading.Lock()
        self._inside = 0
        self._override = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._override.enter_context(self._setting())
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._override.close()


# Kernels use intrinsics, so they cannot run uncompiled. Decorating needs NUMBA_DISABLE_JIT lifted, and so does
# compiling, when Numba decorates its own `min`, `max` and the like.
jit_enabled = _WhileAnyThreadIsInside(lambda: overridden("DISABLE_JIT", 0))
collector_paused = _WhileAnyThreadIsInside(_collector_paused)
