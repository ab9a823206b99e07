"""Workbooks to cells, and NumPy and MATLAB files to arrays."""

import io
import math
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from citymds.data.column_names import words_of
from citymds.data.dissimilarities import MAX_OBJECTS, check_size, condensed_size
from citymds.data.features import check_shape
from citymds.data.subjects import check_study_size
from citymds.data.text import listed, quoted
from citymds.errors import InputError
from citymds.formats.arrays import stack_shape
from citymds.formats.grid import Grid, spelled
from citymds.formats.log import ReadingLog
from citymds.formats.options import ReadOptions
from citymds.formats.streams import MAX_FILE_BYTES, ByteStream, check_bytes, check_expansion

MAX_WORKBOOK_BYTES = 2 * 10**9
MAX_SHEET_CELLS = 50 * 10**6
MAX_MATLAB_CELLS = 2 * MAX_OBJECTS**2

_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def read_workbook(source: ByteStream, grid: Grid, options: ReadOptions, log: ReadingLog) -> None:
    content = source.read(MAX_WORKBOOK_BYTES + 1)
    check_bytes(len(content), MAX_WORKBOOK_BYTES, "a workbook")
    if log.format == "zip":
        log.format = _zipped_format(content)
    wanted = "" if options.sheet is None else str(options.sheet).replace("\0", "")
    too_large = f"past the limit of {MAX_SHEET_CELLS:,} cells from its first to its last"
    failure = f"the workbook is damaged or encrypted, or the sheet is {too_large}"
    with closing(_isolated(content, ["workbook", str(MAX_SHEET_CELLS), wanted], failure)) as messages:
        names, log.sheet = next(messages)
        if log.sheet is None:
            raise InputError(f"it has no sheet {quoted(wanted)}; its sheets are {listed(names, 30)}")
        log.other_sheets = [name for name in names if name != log.sheet]
        if next(messages) > MAX_SHEET_CELLS:
            raise InputError(f"the sheet is {too_large}")
        for batch in messages:
            batch = [row for row in batch if row[0] > (options.skip_rows or 0)]
            grid.add([number for number, _ in batch], [cells for _, cells in batch])


def _zipped_format(content: bytes) -> str:
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError("the workbook or ZIP archive is damaged or truncated") from None
    unpacked = sum(part.file_size for part in parts)
    check_bytes(unpacked, MAX_WORKBOOK_BYTES, "an unpacked workbook")
    check_expansion(unpacked, len(content))
    names = [part.filename for part in parts]
    for name in names:
        if name in _WORKBOOK_PARTS:
            return _WORKBOOK_PARTS[name]
    if names and all(name.endswith(".npy") for name in names):
        raise InputError("this is a NumPy .npz archive, which citymds does not read: use numpy.save")
    raise InputError("this is a ZIP archive but no workbook: unpack it first")


def _isolated(content: bytes, arguments: list[str], failure: str) -> Generator[Any, None, None]:
    """The messages of binary_worker.py, which says why it is a process of its own."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("binary_worker.py")), *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "RUST_BACKTRACE": "0"}
    with tempfile.TemporaryFile() as copy:
        copy.write(content)
        copy.seek(0)
        with subprocess.Popen(
            command, stdin=copy, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        ) as worker:
            try:
                assert worker.stdout is not None
                while (message := pickle.load(worker.stdout)) is not None:
                    yield message
            except (EOFError, pickle.UnpicklingError):
                raise InputError(failure) from None
            finally:
                worker.kill()


def read_npy(source: ByteStream, options: ReadOptions) -> NDArray[np.generic]:
    """The header is checked against the limits before anything is allocated, and nothing is unpickled."""
    try:
        version = np.lib.format.read_magic(source)
        reader = (
            np.lib.format.read_array_header_1_0 if version[0] == 1 else np.lib.format.read_array_header_2_0
        )
        with warnings.catch_warnings(action="ignore"):
            shape, fortran_order, dtype = reader(source)
    except InputError:
        raise
    except Exception:  # the header is Python source, and fails in as many ways
        raise InputError("the header of the .npy file is damaged") from None
    if dtype.kind not in "biuf" or min(shape, default=-1) < 0:
        found = (
            "pickled objects, which citymds never loads" if dtype.hasobject else f"{dtype} of shape {shape}"
        )
        raise InputError(f"it must hold an array of real numbers, but holds {found}")
    _check_limits(shape, options)
    size = math.prod(shape) * dtype.itemsize
    check_bytes(size, MAX_FILE_BYTES, "a file")
    content = bytearray()
    for chunk in source.chunks():
        content += chunk
        if len(content) >= size:
            array = np.frombuffer(content, dtype=dtype, count=math.prod(shape))
            return array.reshape(shape, order="F" if fortran_order else "C")
    raise InputError(f"the file is truncated or empty: it has {len(content):,} of {size:,} bytes of values")


def _check_limits(shape: tuple[int, ...], options: ReadOptions) -> None:
    if options.input == "features":
        check_shape(shape[::-1] if options.transpose else shape)
    elif sizes := stack_shape(shape):
        check_study_size(*sizes)
    elif options.shape == "subjects" and len(shape) in (1, 2):
        check_study_size(shape[0] if len(shape) == 2 else 1, 2)
    elif count := _objects(shape):
        check_size(count)
    elif len(shape) != 2 or not 3 <= shape[1] <= 10:  # it may be a pair list
        raise InputError(
            f"the array is not square, nor a condensed vector of n(n-1)/2 values: its shape is {shape}. "
            + "For a table of objects by variables use --input features; for a row for each subject, --shape subjects"
            * (len(shape) == 2)
        )


def _objects(shape: tuple[int, ...]) -> int | None:
    """How many objects a square or condensed array of this shape has."""
    if len(shape) == 2 and shape[0] == shape[1]:
        return shape[0]
    return condensed_size(math.prod(shape)) if len(shape) == 1 or (len(shape) == 2 and 1 in shape) else None


def read_mat(
    source: ByteStream, options: ReadOptions, log: ReadingLog
) -> tuple[NDArray[np.generic], dict[str, list[str]]]:
    """The variable with the data, and the text arrays that may hold its labels."""
    arguments = ["mat", str(MAX_MATLAB_CELLS), ""]
    content = b"".join(source.chunks())
    with closing(_isolated(content, arguments, "the MATLAB file is damaged or truncated")) as messages:
        shapes = next(messages)
        if sum(map(math.prod, shapes)) > MAX_MATLAB_CELLS:
            raise InputError(f"its variables are past the limit of {MAX_MATLAB_CELLS:,} values")
        if len(shapes) == 1 and (_objects(shapes[0]) or 0) > MAX_OBJECTS:
            _check_limits(shapes[0], options)
        variables = next(messages)
    if objects := [name for name, value in variables.items() if value is None]:
        log.hint = (
            f"MATLAB's strings, tables and other objects cannot be read, and were passed over: {listed(objects)}. "
            "Save labels with cellstr, and numbers with table2array"
        )
        log.warnings.append(log.hint)
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    fitting = [options.variable] if options.variable else _fitting(arrays, options)
    if len(fitting) != 1 or fitting[0] not in arrays:
        choices = fitting if len(fitting) > 1 else list(arrays)
        wanted = f"variable {quoted(options.variable)}" if options.variable else "variable that fits"
        raise InputError(
            f"it has {'more than one' if len(fitting) > 1 else 'no'} {wanted}. Choose with --variable "
            f"among its dense numeric ones: {listed(choices, 30) or 'none'}"
        )
    log.variable, log.hint = fitting[0], ""
    log.headings.append(" ".join(words_of(fitting[0])))
    _check_limits(arrays[fitting[0]].shape, options)
    texts = {name: list(map(spelled, value)) for name, value in variables.items() if isinstance(value, list)}
    return arrays[fitting[0]], texts


def _fitting(arrays: dict[str, NDArray[np.generic]], options: ReadOptions) -> list[str]:
    if options.input == "features" or options.shape == "subjects":
        return [name for name, array in arrays.items() if array.ndim == 2 and min(array.shape) > 1]
    single = [name for name, array in arrays.items() if array.size > 1 and _objects(array.shape)]
    stacks = {name: sizes[1] for name, array in arrays.items() if (sizes := stack_shape(array.shape))}
    # Three numbers, such as a subject's colour in a plot, would pass for the pairs of three objects.
    stacks = {name: size for name, size in stacks.items() if size > 3 or arrays[name].shape[1] == 3} or stacks
    return [name for name in single if arrays[name].size > 3 or not stacks] or list(stacks)
