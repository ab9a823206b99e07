"""The source of pairs for each kind of data. A new kind is one more subclass of `PairSource`, and a line here."""

from collections.abc import Callable

import numpy as np

from citymds.arrays import Floats
from citymds.data.dissimilarities import Dissimilarities
from citymds.data.feature_source import FeatureSource
from citymds.data.features import Features
from citymds.data.matrix_source import MatrixSource
from citymds.data.pair_source import PairSource
from citymds.data.pairs import Pairs
from citymds.data.subjects import Subjects, judge_counts

Data = Dissimilarities | Features | Subjects

MAX_TABULATED_FEATURES = 4000  # up to this many rows, the matrix is small and makes the error exact


def source_of(data: Data) -> PairSource:
    """The data as they are: nothing is computed ahead."""
    return FeatureSource(data) if isinstance(data, Features) else matrix_source(data)


def source_to_fit(data: Data) -> PairSource:
    return matrix_source(data) if len(data) <= MAX_TABULATED_FEATURES else source_of(data)


def matrix_source(data: Data, weigh: Callable[[Dissimilarities], Floats] | None = None) -> PairSource:
    """Of subjects, the mean. A pair then weighs as much as the number of them who judged it, times its own weight."""
    matrix, counts = as_matrix(data), judge_counts(data) if isinstance(data, Subjects) else None
    if weigh is None:
        return MatrixSource(matrix, counts)
    return MatrixSource(matrix, weigh(matrix) if counts is None else weigh(matrix) * counts)


def as_matrix(data: Data) -> Dissimilarities:
    if isinstance(data, Subjects):
        return data.mean()
    return data.to_dissimilarities() if isinstance(data, Features) else data


def source_of_pairs(pairs: Pairs, size: int) -> PairSource:
    """Objects without labels, of which these pairs are known and no others."""

    def square(values: Floats, absent: float) -> Floats:
        matrix = np.full((size, size), absent)
        matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = values
        np.fill_diagonal(matrix, 0.0)
        return matrix

    weights = None if pairs.weight is None else square(pairs.weight, 0.0)
    return MatrixSource(Dissimilarities(square(pairs.dissimilarity, np.nan)), weights)
