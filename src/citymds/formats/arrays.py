"""The array of a NumPy or MATLAB file, to squares or a table."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from citymds.arrays import Floats
from citymds.data.column_roles import Role
from citymds.data.dissimilarities import as_square, condensed_size
from citymds.data.subjects import check_study_size
from citymds.data.text import quoted
from citymds.data.validation import as_numbers
from citymds.errors import InputError
from citymds.formats.grid import Grid
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import MISSING, NUMBER, missing_codes
from citymds.formats.options import ReadOptions
from citymds.formats.squares import Squares, distinct_names
from citymds.formats.subject_rows import unfolded
from citymds.formats.tables import FeatureTable


@dataclass(frozen=True)
class Arrays:
    """What such a file holds: numbers, and lists of text that may be their labels."""

    values: NDArray[np.generic]
    texts: dict[str, list[str]] = field(default_factory=dict)


def squares_of(arrays: Arrays, role: Role, options: ReadOptions, log: ReadingLog) -> Squares | None:
    """None if the array can only be a list of pairs."""
    shape = arrays.values.shape
    if len(shape) > 2 or options.shape == "subjects":
        values = _stack(_numbers(arrays, options), log)
        # Beside the matrices of a struct array, its text names the subjects and never the objects.
        own = f"{(log.variable or '').rpartition('.')[0]}."
        named = [
            name
            for name, texts in arrays.texts.items()
            if len(texts) == len(values) and distinct_names(texts)
        ]
        named = [name for name in named if name.startswith(own)] or named * (len(values) != values.shape[1])
        others = {name: texts for name, texts in arrays.texts.items() if name not in named[:1]}
        labels = _labels_among(others, values.shape[1], options, log)
        return Squares(values, labels, arrays.texts[named[0]] if named else None)
    if len(shape) == 1 or (1 in shape and math.prod(shape) > 1):
        log.shape, values = "condensed vector", _numbers(arrays, options).ravel()
    elif shape[0] == shape[1] and options.shape != "pairs":
        log.shape, values = "square", _numbers(arrays, options)
    else:
        return None
    matrix = as_square(values, None, role)[0]
    return Squares(matrix, _labels_among(arrays.texts, len(matrix), options, log))


def table_of(arrays: Arrays, options: ReadOptions, log: ReadingLog) -> FeatureTable:
    log.shape, values = "table", _numbers(arrays, options)
    values = np.ascontiguousarray(values.T) if options.transpose else values
    return FeatureTable(values, _labels_among(arrays.texts, len(values), options, log))


def grid_of(arrays: Arrays, options: ReadOptions) -> Grid:
    values, grid = as_numbers(arrays.values, "values"), Grid(options, place="row")
    kinds = np.where(np.isnan(values), MISSING, NUMBER)
    grid.append(range(1, len(values) + 1), np.full(len(values), values.shape[1]), values, kinds)
    return grid


def stack_shape(shape: tuple[int, ...]) -> tuple[int, int] | None:
    """The subjects and the objects of an array of three axes, if it can be one of matrices."""
    if len(shape) != 3:
        return None
    if shape[1] == shape[2] > 1 or shape[0] == shape[1] > 1:
        return (shape[0], shape[1]) if shape[1] == shape[2] > 1 else (shape[2], shape[0])
    size = condensed_size(shape[1] * shape[2]) if 1 in shape[1:] else None
    return (shape[0], size) if size and size > 2 else None


def _stack(values: Floats, log: ReadingLog) -> Floats:
    """NumPy's users put the subjects first, and MATLAB's last. In a cube, only symmetry tells."""
    if values.ndim < 3 or (1 in values.shape[1:] and values.shape[0] != values.shape[1]):
        return unfolded(values.reshape(len(values) if values.ndim > 1 else 1, -1), log)
    if (sizes := stack_shape(values.shape)) is None:
        raise InputError(f"the array holds no square for each subject: its shape is {values.shape}")
    check_study_size(*sizes)
    log.shape, last = "stack of matrices", values.transpose(2, 0, 1)
    if values.shape[1] != values.shape[2] or (
        last.shape == values.shape and _asymmetry(last) < _asymmetry(values)
    ):
        return np.ascontiguousarray(last)
    return values


def _asymmetry(stack: Floats) -> float:
    corner = np.nan_to_num(stack[:20, :20, :20], posinf=0, neginf=0)
    return float(
        np.abs(np.sign(corner - corner.transpose(0, 2, 1))).sum()
        + np.count_nonzero(np.einsum("sii->si", corner))
    )


def _numbers(arrays: Arrays, options: ReadOptions) -> Floats:
    values = as_numbers(arrays.values, "values")
    for code in missing_codes(options):
        values[values == code] = np.nan
    return values


def _labels_among(
    texts: dict[str, list[str]], count: int, options: ReadOptions, log: ReadingLog
) -> list[str] | None:
    """The text array that has a distinct name for each object."""
    names = [name for name, labels in texts.items() if len(labels) == len(set(labels)) == count]
    if not names or options.label_sides == "none":
        return None
    (log.warnings if len(names) > 1 else log.notes).append(f"the labels are from {quoted(names[0])}")
    log.label_sides = "rows"
    return texts[names[0]]
