"""Compiling through Numba's documented interface alone, for releases whose internals we have not tested.

That interface gives compiled code only as the files of Numba's own cache, which checks nothing and is not
safe between processes. So Numba gets a scratch folder for each load, and its files are one entry of ours.
"""

import pickle
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from citymds.kernels.compiling.cache import CacheEntry, KernelCache
from citymds.kernels.compiling.numba_settings import (
    check_memory,
    collector_paused,
    jit_enabled,
    overridden,
    read_environment,
)

_compiling = threading.RLock()


def kernel(function: Callable[..., object], **options: object) -> Callable[..., Any]:
    cache = KernelCache(function, backend="public")
    compiled: dict[object, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: object) -> Any:
        kinds = _kind(arguments)
        if kinds not in compiled:
            with _compiling:
                if kinds not in compiled:
                    compiled[kinds] = _compile(function, tuple(map(numba.typeof, arguments)), options, cache)
        return compiled[kinds](*arguments)

    # Kernels also call each other.
    overload(call, jit_options=options, strict=False)(lambda *arguments: function)
    return call


def routine(function: Callable[..., object], **options: object) -> Callable[..., Any]:
    return register_jitable(**options)(function)


def _kind(value: object) -> object:
    """Differs wherever `numba.typeof` does, which is too slow to ask on every call."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous or (flags.f_contiguous and "F"), flags.writeable
    if isinstance(value, tuple):
        return type(value), *map(_kind, value)
    if type(value) is int:
        return int, value.bit_length() < 64
    if value is None or isinstance(value, float | bool | np.number | np.bool):
        return type(value)
    return numba.typeof(value)


def _compile(
    function: Callable[..., object], types: tuple[object, ...], options: dict[str, object], cache: KernelCache
) -> Callable[..., Any]:
    read_environment()
    check_memory()
    with jit_enabled, collector_paused:
        if entry := cache.entry(*map(str, types)):
            build = partial(numba.njit([types], cache=True, **options), function)
            if stored := entry.read():
                with suppress(Exception):  # say, a class that it names has moved
                    return _through_scratch_folder(build, entry, pickle.loads(stored))
            with suppress(OSError):
                return _through_scratch_folder(build, entry, {})
        return numba.njit([types], **options)(function)


def _through_scratch_folder(
    build: Callable[[], Callable[..., Any]], entry: CacheEntry, files: dict[str, bytes]
) -> Callable[..., Any]:
    """Build a kernel with these files as Numba's cache. If it changes them, they become the entry."""
    try:
        scratch = TemporaryDirectory(ignore_cleanup_errors=True)
    except OSError:  # the cache may be the only writable place
        scratch = TemporaryDirectory(dir=entry.path.parent, ignore_cleanup_errors=True)
    with scratch as folder, ExitStack() as redirection:
        _unpack(files, Path(folder))
        redirection.enter_context(overridden("CACHE_DIR", folder))
        redirection.enter_context(overridden("CACHE_LOCATOR_CLASSES", ""))
        # Once it compiles, Numba has noted the folder, which the user's other threads should not meet.
        with event.install_listener("numba:compile", _WhenThisThreadCompiles(redirection.close)):
            dispatcher = build()
        left = _pack(Path(folder))
    if not left:
        raise OSError("Numba used a cache of its own choice, which may hold code from other sources")
    if left != files:
        entry.write(pickle.dumps(left))
    return dispatcher


def _unpack(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _pack(folder: Path) -> dict[str, bytes]:
    paths = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class _WhenThisThreadCompiles(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action, self._thread = action, threading.get_ident()

    def on_start(self, happening: event.Event) -> None:
        if threading.get_ident() == self._thread:
            self._action()

    def on_end(self, happening: event.Event) -> None:
        pass
