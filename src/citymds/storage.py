"""Storing values: dataclasses as JSON, and files that are replaced whole or not at all."""

import math
import os
import shutil
import stat
import tempfile
import types
import typing
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.errors import InputError


def encode(value: Any) -> Any:
    """The value as plain JSON data. NaN and infinity become null."""
    if is_dataclass(value):
        return {item.name: encode(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return value.tolist() if finite.all() else np.where(finite, value, np.array(None)).tolist()
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def decode(kind: Any, stored: Any, name: str) -> Any:
    """Rebuild a value of the annotated type `kind`. Unknown keys are ignored."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if stored is None else decode(arguments[0], stored, name)
    if is_dataclass(kind) and isinstance(stored, dict):
        return _decode_dataclass(kind, stored, name)
    if kind in (Floats, Indices) and isinstance(stored, list):
        try:
            return np.array(stored, dtype=np.float64 if kind == Floats else np.int64)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} is not an array of numbers") from None
    if origin is tuple and isinstance(stored, list):
        return tuple(decode(arguments[0], item, name) for item in stored)
    if kind is float and (stored is None or isinstance(stored, int | float)):
        return math.nan if stored is None else float(stored)
    if (origin or kind) in (dict, str, int, bool) and isinstance(stored, origin or kind):
        return stored
    raise InputError(f"{name} has a value of the wrong type")


def _decode_dataclass(kind: Any, stored: dict[str, Any], name: str) -> Any:
    hints = typing.get_type_hints(kind)
    values = {}
    for item in fields(kind):
        if item.name in stored:
            values[item.name] = decode(hints[item.name], stored[item.name], repr(item.name))
        elif item.default is MISSING and item.default_factory is MISSING:
            raise InputError(f"{name} lacks {item.name!r}")
    return kind(**values)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, rather than after a search, if `replacing(path)` could not work."""
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".citymds-{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        if _is_stream(path):
            yield Path(path)
            return
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """Devices and pipes are written into: replacing one would destroy it."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)
