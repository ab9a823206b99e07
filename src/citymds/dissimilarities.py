"""A labelled, validated matrix of dissimilarities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from citymds.arrays import Floats
from citymds.errors import InputError


class Dissimilarities:
    """How unlike n objects are.

    `matrix` is (n, n) float64, C-ordered, read-only and symmetric, with a zero diagonal and NaN for a
    missing pair. It shares the caller's memory where it can. `labels` names the objects.
    """

    def __init__(self, matrix: Any, labels: Sequence[str] | None = None) -> None:
        values = np.ascontiguousarray(matrix, dtype=np.float64).view()
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(f"the dissimilarities are not square: their shape is {values.shape}")
        values.flags.writeable = False
        self.matrix: Floats = values
        self._labelled = labels is not None
        self.labels = tuple(map(str, range(1, len(values) + 1) if labels is None else labels))

    def __len__(self) -> int:
        return len(self.labels)
