"""A table about the objects, such as their groups, in the order of their labels."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Union

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.labels import find_labels, is_counting, match_objects
from citymds.data.text import listed, quoted
from citymds.data.validation import is_frame
from citymds.errors import InputError
from citymds.formats import reader
from citymds.formats.grid import HEAD_ROWS, Grid
from citymds.formats.loading import FilePath, load
from citymds.formats.numbers import Numbers, is_missing
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region
from citymds.formats.tables import LABEL_NAMES

if TYPE_CHECKING:
    from pandas import DataFrame

Column = Floats | list[str]
MetadataLike = Union[FilePath, "DataFrame", Mapping[Any, object]]
_PLAIN = Numbers(ReadOptions(decimal="."), plain=True)


def read_metadata(source: MetadataLike, labels: Sequence[str]) -> dict[str, Column]:
    """The columns of a file, a DataFrame or a dict, matched to `labels`.

    A dict maps each name to {label: value}, or to a sequence in the order of the labels. A numeric column
    comes back as a float array with NaN for a gap, and a text column as a list with "" for a gap.
    """
    if isinstance(source, str | os.PathLike):
        with reader.naming(source, takes_flags=False) as log:
            grid = load(source, ReadOptions(input="features"), log, all_spelled=True)
            if not isinstance(grid, Grid):
                raise InputError("metadata must be a table in a text file or a workbook")
            columns = _from_grid(grid, labels)
        reader.warn_of(log, source)
        return columns
    if is_frame(source):
        cells = source.astype(object).where(source.notna(), None)
        named = {str(name): cells.iloc[:, at].tolist() for at, name in enumerate(source.columns)}
        return _by_label(named, labels, list(map(str, source.index)), _PLAIN)
    if not isinstance(source, Mapping):
        raise InputError(f"metadata must be a path, a DataFrame or a dict, not {type(source).__name__}")
    return {str(name): _from_values(str(name), values, labels) for name, values in source.items()}


def _from_values(name: str, values: object, labels: Sequence[str]) -> Column:
    if hasattr(values, "items"):
        keys, cells = [str(key) for key, _ in values.items()], [cell for _, cell in values.items()]
        return _typed(cells, _order(labels, keys), _PLAIN)
    if isinstance(values, str) or not isinstance(values, Collection) or len(values) != len(labels):
        raise InputError(
            f"the metadata column {quoted(name)} needs a value for each of {len(labels):,} objects"
        )
    return _typed(list(values), np.arange(len(labels)), _PLAIN)


def _from_grid(grid: Grid, labels: Sequence[str]) -> dict[str, Column]:
    filled = [int(np.count_nonzero(grid.row_kinds(row))) for row in range(min(len(grid), HEAD_ROWS))]
    known = set(labels)
    # The header is the last full row above the first that names an object; a title has fewer cells.
    wide = [row for row, count in enumerate(filled) if count >= max(min(2, max(filled) - 1), max(filled) - 1)]
    header: int | None = next((row for row in wide if filled[row] > 1 or not grid.text(row, 0)), wide[0])
    top = header or 0
    headless = grid.text(top, 0) in known and grid.text(top, 0) not in grid.column_texts(
        range(top + 1, len(grid)), 0
    )
    frame = (
        Region(grid, None, range(top, len(grid)))
        if headless
        else Region(grid, top, range(top + 1, len(grid)))
    )
    if not frame.body:
        raise InputError("the table has no rows below its header")
    names = frame.column_names()
    columns: dict[str, list[str]] = {}
    for at in range(frame.left, frame.right):
        name = names[at] or f"column {at - frame.left + 1}"
        columns[f"{name} ({at - frame.left + 1})" if name in columns else name] = frame.column(at)
    return _by_label(columns, labels, None, grid.numbers)


def _by_label(
    columns: Mapping[str, Sequence[object]], labels: Sequence[str], index: list[str] | None, numbers: Numbers
) -> dict[str, Column]:
    """Match by the index, or by the column, that names the most objects."""
    candidates: dict[str | None, list[str]] = {} if index is None else {None: index}
    candidates |= {name: list(map(str, cells)) for name, cells in list(columns.items())[:50]}
    if not columns:
        raise InputError("the metadata have no columns")
    found = {name: np.count_nonzero(find_labels(labels, keys) >= 0) for name, keys in candidates.items()}
    first = next(iter(candidates))
    # A variable that happens to hold 1, 2, 3 must not decide the order of objects that have no labels.
    if is_counting(labels):
        found = {name: found[name] for name in found if name == first or LABEL_NAMES.fullmatch(str(name))}
    key = max(found, key=lambda name: found[name])
    order = _order(labels, candidates[key])
    kept = {name: cells for name, cells in columns.items() if name != key or not found[key]}
    if not kept:
        raise InputError("the metadata have no columns beside the labels")
    return {name: _typed(cells, order, numbers) for name, cells in kept.items()}


def _order(labels: Sequence[str], keys: list[str]) -> Indices:
    order = match_objects(labels, keys, expect_gaps=True)
    if order.max() < 0:
        raise InputError(f"the metadata name none of the objects, which are {listed(labels)}")
    return order


def _typed(cells: Sequence[object], order: Indices, numbers: Numbers) -> Column:
    texts = [_text(cells[at]) if at >= 0 else "" for at in order.tolist()]
    known = set(texts) - {""}
    values = {text: numbers.cell(text)[1] for text in known}
    if any(math.isnan(value) and numbers.mark == "," for value in values.values()):
        values = {text: _PLAIN.cell(text)[1] if math.isnan(values[text]) else values[text] for text in known}
    gaps = {text for text in known if is_missing(text)}
    codes = any(len(text) > 1 and text.isdigit() and text[0] == "0" for text in known)
    if codes or any(math.isnan(values[text]) for text in known - gaps) or (gaps == known and len(gaps) > 1):
        # In a column of words "-" or "?" may be a group, and only the usual spellings are gaps.
        return ["" if text.lower() in ("na", "nan", "n/a", "<na>") else text for text in texts]
    column = np.array([values.get(text, math.nan) for text in texts], dtype=np.float64)
    return np.where(np.isinf(column), np.nan, column)


def _text(cell: object) -> str:
    return "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else str(cell)
