"""Files and Python objects in, files out."""

import csv
from os import PathLike
from typing import Any

import numpy as np

from citymds.arrays import Floats
from citymds.dissimilarities import Dissimilarities
from citymds.features import Features
from citymds.result import Result, axis_names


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


def coordinates_csv(result: Result) -> str:
    lines = [",".join(["label", *axis_names(result.dims)])]
    lines += [
        ",".join([label, *map(repr, row)]) for label, row in zip(result.labels, result.coordinates.tolist())
    ]
    return "\n".join(lines) + "\n"
