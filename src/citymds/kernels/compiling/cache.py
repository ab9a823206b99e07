"""Compiled code on disk, kept so that no fault costs more than compiling again.

An entry is one file, for one kernel and one list of argument types. It starts with a checksum of its
content and of all that it was compiled for, so a damaged or misplaced file counts as missing. It is
renamed into place whole and there is no index, so processes need no locks and never wait for each other.

Entries lie in a folder for their edition: the kernels' sources and the compiler, with its settings.
"""

import hashlib
import os
import platform
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np

from citymds import kernels

KEPT_EDITIONS = 8  # several installations may share one cache
ABANDONED_SECONDS = 3600  # a draft of this age has lost its writer

_KERNELS = Path(kernels.__file__).parent
_SETTINGS_THAT_SHAPE_CODE = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")
_NAME_LENGTH = 16
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class CacheEntry:
    path: Path
    identity: str
    read_only: tuple[Path, ...] = ()  # where it may have been compiled ahead, as in a container's image

    def read(self) -> bytes | None:
        """What was last written to this entry, if it is there and intact."""
        for path in (self.path, *self.read_only):
            with suppress(OSError):
                stored = path.read_bytes()
                if stored[:_CHECKSUM_BYTES] == self._checksum(content := stored[_CHECKSUM_BYTES:]):
                    return content
        return None

    def write(self, content: bytes) -> None:
        """Replace the entry, if the disk allows."""
        _tidy(self.path.parent)  # first, since that may free the room
        draft = _new_draft(self.path.parent)
        with suppress(OSError):
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._checksum(content) + content)
                if self.path.is_dir():
                    shutil.rmtree(self.path)
                draft.replace(self.path)
            finally:
                draft.unlink(missing_ok=True)

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self.identity.encode() + content).digest()


class KernelCache:
    """The entries of one kernel. Make it on import, while the sources on disk are those that run."""

    def __init__(self, function: Callable[..., object], backend: str) -> None:
        self._name, self._backend = function.__name__, backend
        self._sources: tuple[str, str] | None = None
        if function.__closure__ is None:  # no source file shows what a closure holds
            with suppress(OSError):
                # The kernel's own file need not be in the package.
                own_source = Path(function.__code__.co_filename).read_bytes()
                own = _digest(own_source, function.__module__, function.__code__.co_firstlineno)
                self._sources = (_all_kernel_sources(), own)

    def entry(self, *compiled_for: object) -> CacheEntry | None:
        """The entry for these argument types and the like, or None if the kernel cannot be cached."""
        if self._sources is None:
            return None
        shared, own = self._sources
        edition = _digest(shared, self._backend, *_compiler())
        folders = _folders(edition[:_NAME_LENGTH], numba.config.CACHE_DIR)
        identity = _digest(edition, own, *compiled_for)
        paths = [folder / f"{self._name}.{identity[:_NAME_LENGTH]}" for folder in folders]
        return CacheEntry(paths[-1], identity, tuple(paths[:-1])) if paths else None


def writable_place() -> Path | None:
    """Where compiled kernels are kept."""
    return next(filter(_can_write, _places(numba.config.CACHE_DIR)), None)


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest())
    return digest.hexdigest()


@cache
def _all_kernel_sources() -> str:
    """A kernel holds the code of its callees, so an edit to any file may change it."""
    return _digest(*(source.read_bytes() for source in sorted(_KERNELS.rglob("*.py")) if source.is_file()))


def _compiler() -> Iterator[object]:
    yield from (sys.version, sys.implementation.cache_tag, sys.platform, platform.machine())
    yield from (library.__version__ for library in (numba, llvmlite, np))
    yield from (getattr(numba.config, name, None) for name in _SETTINGS_THAT_SHAPE_CODE)


def _places(chosen: str) -> Iterator[Path]:
    if chosen:
        yield Path(chosen, "citymds-kernels").absolute()
    yield _KERNELS / "__pycache__" / "compiled"
    if sys.platform == "win32":
        users = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        users = "~/Library/Caches"
    else:
        users = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    place = Path(os.path.expanduser(users), "citymds-kernels")
    if place.is_absolute():  # not so for a user without a home
        yield place


@cache
def _folders(edition: str, chosen: str) -> tuple[Path, ...]:
    """The first that can be written to comes last. Those before it can only be read."""
    read_only: list[Path] = []
    for folder in (place / edition for place in _places(chosen)):
        if _can_write(folder):
            return (*read_only, folder)
        if os.path.isdir(folder):
            read_only.append(folder)
    return tuple(read_only)


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = _new_draft(folder)  # this also dates the folder's last use
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _new_draft(folder: Path) -> Path:
    return folder / f"{os.urandom(8).hex()}.draft"


def _tidy(folder: Path) -> None:
    """Remove what is unlikely to be read again. Whoever does miss it compiles again."""
    with suppress(OSError):
        editions = [
            other
            for other in folder.parent.iterdir()
            if other != folder and re.fullmatch("[0-9a-f]" * _NAME_LENGTH, other.name)
        ]
        editions.sort(key=lambda edition: edition.stat().st_mtime, reverse=True)
        for edition in editions[KEPT_EDITIONS - 1 :]:
            shutil.rmtree(edition, ignore_errors=True)
    with suppress(OSError):
        for draft in folder.glob("*.draft"):
            if time.time() - draft.stat().st_mtime > ABANDONED_SECONDS:
                draft.unlink()
    with suppress(OSError):
        for leftover in (_KERNELS / "__pycache__").glob("*.nb[ic]"):  # release 0.1.0 kept its cache here
            leftover.unlink()
