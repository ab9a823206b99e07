"""The pairs in order of dissimilarity, as the interval and ordinal kernels need them."""

import numpy as np

from citymds.kernels.lanes.regression import Ranking
from citymds.model.problem import Problem

OBJECTS_PER_INTERVAL, LONGEST_INTERVAL = 4, 20  # the more pairs share the curve, the less a step moves it


def regression_interval(size: int) -> int:
    return min(LONGEST_INTERVAL, max(2, size // OBJECTS_PER_INTERVAL))


def rank_pairs(problem: Problem) -> Ranking:
    delta, weights, _, total = problem.dense
    pairs = problem.source.known_pairs()  # with the exact values: rounding could tie what the user did not
    pairs = pairs.take(np.lexsort((pairs.first, pairs.second, pairs.dissimilarity)))
    first, second = pairs.second, pairs.first
    bounds = np.flatnonzero(np.diff(pairs.dissimilarity, prepend=-1.0, append=-1.0))
    linear = problem.level == "interval"
    split = (np.diff(bounds) > 1) & (not linear and problem.transformation.ties == "free")
    values = delta[first, second][bounds[:-1]]
    return Ranking(
        total,
        regression_interval(problem.size),
        first * (first - 1) // 2 + second,
        np.maximum(weights[first, second], 1e-20).astype(np.float32),
        (values - values[0] if linear else values[:0]).astype(np.float32),
        np.stack([bounds, np.append(0, np.cumsum(1 + split))], axis=1),
    )
