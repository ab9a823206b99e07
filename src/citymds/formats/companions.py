"""What `fit` takes from Python objects or files: the data, and weights, layouts and metadata to match."""

import math
import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from citymds.arrays import Floats, Indices, NumbersLike, row_blocks
from citymds.data.dissimilarities import Dissimilarities, SquareLike, as_square, extremes, symmetric
from citymds.data.labels import match_all_objects
from citymds.data.pair_source import PairSource
from citymds.data.sources import Data, matrix_source, source_to_fit
from citymds.data.subjects import Subjects, holds_subjects
from citymds.data.validation import as_frame, as_numbers, is_frame, refuse_cells
from citymds.errors import InputError
from citymds.formats import reader, streams
from citymds.formats.loading import FilePath
from citymds.formats.options import ReadOptions
from citymds.formats.shapes import squares_from, table_from
from citymds.results.result import Result

DataLike = Data | SquareLike | FilePath | PairSource
WeightsLike = Dissimilarities | SquareLike | FilePath
LayoutLike = Result | NumbersLike | FilePath


def as_source(data: DataLike, weights: WeightsLike | None = None) -> PairSource:
    """Whatever `fit` accepts as data and as weights. A source already has its weights."""
    if isinstance(data, PairSource):
        return data
    if not isinstance(data, Data):
        if isinstance(data, str | os.PathLike):
            data = reader.read(data)
        else:
            data = Subjects(data) if holds_subjects(data) else Dissimilarities(data)
    if weights is None:
        return source_to_fit(data)
    return matrix_source(data, partial(as_weights, weights))


def as_weights(weights: WeightsLike, data: Dissimilarities) -> Floats:
    """Finite, symmetric, non-negative, C-ordered (n, n) weights in the order of the data."""
    if isinstance(weights, str | os.PathLike):
        with reader.naming(weights, takes_flags=False) as log:
            values, labels, *_ = squares_from(weights, "weights", ReadOptions(), log, len(data))
            if values.ndim > 2:
                raise InputError("it holds several matrices, but a pair has one weight")
            values = _matched_weights(values, labels, data, from_file=True)
            if gaps := _unweighted(values, data):
                log.warnings.append(f"it has no weight for {gaps:,} of the known pairs: they are left out")
        reader.warn_of(log, weights)
        return np.nan_to_num(values, copy=False)
    if isinstance(weights, Dissimilarities):
        values, names = weights.matrix, weights.labels if weights.labelled else None
    else:
        values, names = as_square(weights, None, "weights")
    values = _matched_weights(values, names, data, from_file=False)
    if gaps := _unweighted(values, data):
        raise InputError(f"the weights are NaN for {gaps:,} known pairs: a weight of 0 leaves a pair out")
    return np.nan_to_num(values) if math.isnan(values.max()) else values


def _matched_weights(
    values: Floats, labels: Sequence[str] | None, data: Dissimilarities, *, from_file: bool
) -> Floats:
    order = _order_of(data, labels, len(values), "weights")
    owned = from_file or order is not None
    if order is not None:
        values = values[np.ix_(order, order)]
    if values.diagonal().any():  # it has no meaning, and 1/δ makes it infinite
        values, owned = values if owned else values.copy(), True
        np.fill_diagonal(values, 0.0)
    names = data.labels if data.labelled else None
    smallest, largest = extremes(values)
    if smallest < 0:
        refuse_cells(values, lambda block: block < 0, names, names, "but weights must not be negative")
    if math.isinf(largest):
        refuse_cells(values, np.isinf, names, names, "but weights must not be infinite")
    if largest == 0:
        raise InputError("the weights are all zero")
    return symmetric(values, names, largest, "weights", symmetrize=False, owned=owned)


def _unweighted(weights: Floats, data: Dissimilarities) -> int:
    """How many pairs have a dissimilarity, but NaN for a weight."""
    count = 0
    for rows in row_blocks(*weights.shape):
        gaps = np.isnan(weights[rows])
        if gaps.any():
            gaps &= ~np.isnan(data.matrix[rows])
        count += int(np.count_nonzero(gaps))
    return count // 2


def as_layout(layout: LayoutLike, data: Data | PairSource | Result) -> Floats:
    """Finite (n, any dims) coordinates in the order of the data, as a new array."""
    values, labels = labelled_layout(layout, "layout")
    order = _order_of(data, labels, len(values), "layout")
    values = values.copy() if order is None else values[order]
    refuse_cells(values, lambda block: ~np.isfinite(block), data.labels, None, "but a layout must be finite")
    return values


def labelled_layout(layout: LayoutLike, noun: str) -> tuple[Floats, Sequence[str] | None]:
    """The (n, dims) coordinates of a file, a Result, a DataFrame or an array, and their labels if any."""
    labels: Sequence[str] | None = None
    if isinstance(layout, str | os.PathLike):
        with reader.naming(layout, takes_flags=False) as log:
            if saved := saved_result(layout):
                return saved.coordinates, saved.labels
            table = table_from(layout, ReadOptions(input="features"), log)
        reader.warn_of(log, layout)
        return table.values, table.labels
    if isinstance(layout, Result):
        return layout.coordinates, layout.labels
    layout = as_frame(layout)
    if is_frame(layout) and layout.shape[1] > 1 and layout.dtypes.iloc[0].kind == "O":
        layout = layout.set_index(layout.columns[0])  # read_csv without index_col
    if is_frame(layout):
        labels = tuple(map(str, layout.index))
    values = as_numbers(layout, f"coordinates of the {noun}")
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise InputError(f"the {noun} must have the shape (objects, axes), not {values.shape}")
    return values, labels


def saved_result(layout: LayoutLike) -> Result | None:
    """The result that this is, or that this file holds."""
    if not isinstance(layout, str | os.PathLike):
        return layout if isinstance(layout, Result) else None
    if not streams.is_regular(layout):
        return None
    with open(layout, "rb") as file:
        start = file.read(100)
        return Result.from_json(start + file.read()) if starts_as_result(start) else None


def starts_as_result(start: bytes) -> bool:
    """PowerShell saves redirected output as UTF-16, which json reads too."""
    return start.translate(None, b"\x00\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b'{"')


def _order_of(
    data: Data | PairSource | Result, labels: Sequence[str] | None, count: int, noun: str
) -> Indices | None:
    """For each object, its row among `count` others: by label where both have labels. None: as they stand."""
    wanted = data.labels
    # Objects that merely have numbers are not picked out of a longer list by those.
    by_label = count == len(wanted) or getattr(data, "labelled", True)
    if by_label and labels is not None and tuple(labels) != wanted:
        return match_all_objects(wanted, labels, noun)
    if count != len(wanted):
        raise InputError(f"there are {len(wanted):,} objects in the data, but {count:,} in the {noun}")
    return None
