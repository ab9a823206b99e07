"""Files and Python objects in, files out."""

import csv
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from citymds.arrays import Floats
from citymds.dissimilarities import Dissimilarities
from citymds.errors import InputError
from citymds.features import Features
from citymds.formats.writing import coordinates_csv, table_csv
from citymds.result import Result

__all__ = ["as_data", "as_layout", "as_weights", "coordinates_csv", "read", "read_metadata", "table_csv"]


def read(path: str | PathLike[str]) -> Dissimilarities | Features:
    """Read a labelled square CSV."""
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return Dissimilarities([[float(cell or "nan") for cell in row[1:]] for row in rows], header[1:])


def as_data(data: Any) -> Dissimilarities | Features:
    """Whatever `fit` accepts as data."""
    return data if isinstance(data, Dissimilarities | Features) else Dissimilarities(data)


def as_weights(weights: Any, data: Dissimilarities | Features) -> Floats:
    """Finite, symmetric, non-negative, C-ordered (n, n) weights in the order of the data."""
    return np.ascontiguousarray(weights, dtype=np.float64)


def as_layout(layout: Any, data: Dissimilarities | Features | Result) -> Floats:
    """Finite (n, any dims) coordinates in the order of the data."""
    return np.array(layout.coordinates if isinstance(layout, Result) else layout, dtype=np.float64)


def read_metadata(source: Any, labels: Sequence[str]) -> dict[str, Floats | list[str]]:
    """The columns of a table about the objects, in the order of `labels`.

    A numeric column is a float array with NaN for a gap, and a text column a list with "" for a gap.
    """
    if isinstance(source, str | PathLike):
        with open(source, newline="", encoding="utf-8-sig") as file:
            header, *rows = csv.reader(file, delimiter="\t" if str(source).endswith(".tsv") else ",")
        source = {name: {row[0]: row[at] for row in rows} for at, name in enumerate(header) if at}
    columns: dict[str, Floats | list[str]] = {}
    for name, column in source.items():
        by_label = {
            str(k): v for k, v in (column.items() if hasattr(column, "items") else zip(labels, column))
        }
        if not by_label.keys() & set(labels):
            raise InputError("the metadata name none of the objects")
        cells = [by_label.get(label) for label in labels]
        texts = ["" if cell is None or cell != cell else str(cell) for cell in cells]
        try:
            columns[str(name)] = np.array([float(text or "nan") for text in texts])
        except ValueError:
            columns[str(name)] = texts
    return columns
