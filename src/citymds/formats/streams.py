"""Bytes from a file, an archive or standard input: within the limits, and with the format recognised."""

import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, AnyStr, BinaryIO

from citymds.errors import InputError
from citymds.formats.log import ReadingLog

MAX_FILE_BYTES = 16 * 10**9
MAX_EXPANSION = 200  # of compressed data, once they have grown past FREE_EXPANSION_BYTES
FREE_EXPANSION_BYTES = 32 * 10**6
CHUNK_BYTES = 1 << 20

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ": "lzma"}
_CONTAINERS = {
    rb"\x93NUMPY": "npy",
    rb"MATLAB 5\.0|(?s:.){124}(\x00\x01IM|\x01\x00MI)": "mat",
    # Version 4 starts with a variable: five words for its type, shape, complexity and name, then the name.
    rb"[\x00-\x34]\x00{3}(?s:.){8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]\w*\x00": "mat",
    rb"\x00\x00[\x03\x04](?s:.){9}\x00{3}[\x00\x01]\x00{3}[\x02-\x40][A-Za-z]\w*\x00": "mat",
    rb"PK\x03\x04": "zip",
    rb"\xd0\xcf\x11\xe0": "xls",
}
_NOT_READ = {
    rb"MATLAB 7\.3": "MATLAB 7.3 (save -v7 writes what citymds reads)",
    rb"\x89HDF": "HDF5",
    rb"%PDF-": "PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "binary picture",
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"ARROW1\x00": "Arrow or Feather",
    rb"SQLite format 3": "SQLite",
    rb"\$FL[23]@": "SPSS",
    rb"RD[AX][23]\n|X\n\x00\x00": "R data",
    rb"\x80[\x02-\x05]": "binary Python pickle",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"(?s:.){257}ustar": "tar",
}
_TEXT_NOT_READ = {
    r"(?i)#mega\b": "MEGA",
    r"(?i)#nexus\b": "NEXUS",
    r"%%MatrixMarket": "Matrix Market",
    r"##fileformat=VCF": "VCF",
    r"CLUSTAL\b.*align": "Clustal alignment",
    r">.*\n[A-Za-z*-]{4,}\s*(\n|$)": "FASTA",
    r"\d+[ \t]+\d+\s*\n\S+[ \t]+[ACGTUNacgtun?-]{10}": "PHYLIP alignment",
    r"\([^\n]*:\s*\d[^\n]*\)[^\n]*;\s*$": "Newick",
    r"(?im)(%.*\n|\s*\n){0,200}@relation\b": "ARFF",
    r"NAME\s*:.*\n(.*\n){0,5}TYPE\s*:": "TSPLIB",
    r"(?i)<(\?xml|!doctype|html\b|table\b)": "XML or HTML",
    r"\{\s*\"|\[\s*[\[{]": "JSON",
    r"\{\\rtf": "RTF",
}

_looked_at: dict[object, BinaryIO] = {}  # pipes that `first_bytes` has begun to read, by path


class ByteStream:
    """A stream whose beginning can be looked at before it is read."""

    def __init__(self, stream: BinaryIO, packed: "ByteStream | None" = None) -> None:
        self._stream, self._packed = stream, packed
        self._ahead = bytearray()
        self.taken = 0
        # Unpacking is far quicker than parsing, so an archive that explodes is found out first.
        self._fill(CHUNK_BYTES if packed is None else FREE_EXPANSION_BYTES + 1)
        self.start = bytes(self._ahead[:4096])

    @property
    def consumed(self) -> int:
        return self.taken - len(self._ahead)

    def read(self, count: int = CHUNK_BYTES, /) -> bytes:
        self._fill(count)
        part = bytes(memoryview(self._ahead)[:count])
        del self._ahead[:count]
        return part

    def chunks(self) -> Iterator[bytes]:
        while part := self.read():
            yield part

    def _fill(self, count: int) -> None:
        while len(self._ahead) < count and (part := self._more()):
            self._ahead += part
            self.taken += len(part)
            check_bytes(self.taken, MAX_FILE_BYTES, "a file")
            if self._packed is not None:
                check_expansion(self.taken, self._packed.consumed)

    def _more(self) -> bytes:
        if self._packed is None:
            return bytes(self._stream.read(CHUNK_BYTES))
        from lzma import LZMAError

        try:
            return bytes(self._stream.read(CHUNK_BYTES))
        except (OSError, EOFError, zlib.error, LZMAError) as error:
            raise InputError(f"the compressed data are damaged or truncated ({error})") from None


def check_bytes(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"its size is past the limit of {limit / 1e9:g} GB for {what}")


def check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(f"its unpacked size is past the limit of {MAX_EXPANSION} times the packed size")


@contextmanager
def opened(path: str | os.PathLike[str], log: ReadingLog) -> Iterator[ByteStream]:
    """The unpacked bytes. Sets the format to "text" or to the name of a binary container."""
    with ExitStack() as stack:
        stream = stack.enter_context(raw(path))
        if path != "-":
            check_bytes(os.fstat(stream.fileno()).st_size, MAX_FILE_BYTES, "a file")
        source = ByteStream(stream)
        if module := _recognised(_COMPRESSIONS, source.start):
            log.compression = "xz" if module == "lzma" else module
            source = ByteStream(stack.enter_context(import_module(module).open(source, "rb")), source)
        if not source.start:
            raise InputError("the file is empty")
        _refuse(_recognised(_NOT_READ, source.start))
        log.format = _recognised(_CONTAINERS, source.start) or "text"
        yield source


@contextmanager
def raw(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """The bytes as they are, from their start. Standard input is left open."""
    begun = _looked_at.pop(path, None)
    if path != "-":
        with begun or open(path, "rb") as stream:
            yield stream
    elif sys.stdin is None:
        raise InputError("it is closed")
    else:
        yield begun or sys.stdin.buffer


def first_bytes(path: str) -> bytes:
    """A look at a file that is to be read next, even a pipe. Nothing, if it cannot be read: that reading says why."""
    try:
        if is_regular(path):
            with open(path, "rb") as file:
                return file.read(100)
        source: Any = sys.stdin.buffer if path == "-" else io.FileIO(path)
        _looked_at[path] = stream = source if hasattr(source, "peek") else io.BufferedReader(source)
        return stream.peek(100)[:100]
    except (OSError, ValueError, AttributeError):
        return b""


def is_regular(path: str | os.PathLike[str]) -> bool:
    """Can the file be read a second time?"""
    return path != "-" and stat.S_ISREG(os.stat(path).st_mode)


def refuse_other_formats(text: str) -> None:
    _refuse(_recognised(_TEXT_NOT_READ, text[:4096].lstrip()))


def _recognised(signatures: dict[AnyStr, str], start: AnyStr) -> str | None:
    return next((name for pattern, name in signatures.items() if re.match(pattern, start)), None)


def _refuse(name: str | None) -> None:
    if name:
        raise InputError(f"this is in {name} format, which citymds does not read: export the table as CSV")
