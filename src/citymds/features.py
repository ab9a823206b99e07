"""A table of objects by variables, whose dissimilarities are computed on demand."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.dissimilarities import Dissimilarities


class Features:
    """Objects as rows of a table, with the distance between rows that serves as their dissimilarity."""

    def __init__(self, table: Any, metric: str = "cityblock", *, labels: Sequence[str] | None = None) -> None:
        self.table: Floats = np.ascontiguousarray(table, dtype=np.float64)
        self.metric = metric
        self._labelled = labels is not None
        self.labels = tuple(map(str, range(1, len(self.table) + 1) if labels is None else labels))

    def __len__(self) -> int:
        return len(self.labels)

    def to_dissimilarities(self) -> Dissimilarities:
        """The full matrix."""
        everyone = np.arange(len(self))
        return Dissimilarities(self._between(everyone, everyone), self.labels if self._labelled else None)

    def _between(self, rows: Indices, columns: Indices) -> Floats:
        """The (len(rows), len(columns)) block of the matrix; NaN where two rows share no variable."""
        return self._from_new(self.table[rows], columns)

    def _paired(self, first: Indices, second: Indices) -> Floats:
        """The dissimilarity of first[p] and second[p], for each p."""
        return np.array([self._between(first[p : p + 1], second[p : p + 1])[0, 0] for p in range(len(first))])

    def _from_new(self, table: Floats, columns: Indices) -> Floats:
        """From each row of another raw table with the same variables to the objects in `columns`."""
        from scipy.spatial.distance import cdist

        return cdist(table, self.table[columns], self.metric)
