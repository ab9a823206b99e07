"""The one formula by which every layout is scored, whichever method or tool made it."""

import math
from dataclasses import dataclass

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.disparities import fit_dissimilarities
from citymds.features import Features
from citymds.problem import Problem
from citymds.result import Pairs


@dataclass(frozen=True, eq=False)
class Score:
    stress: float
    relative_error: float
    object_share: Floats
    pairs: Pairs
    standard_error: float | None = None


def pair_distances(coordinates: Floats, first: Indices, second: Indices) -> Floats:
    distance = np.zeros(len(first))
    for axis in coordinates.T:
        distance += np.abs(axis[first] - axis[second])
    return distance


def score(problem: Problem, coordinates: Floats) -> Score:
    """Score (n, dims) coordinates that are in the input's units."""
    data = problem.data.to_dissimilarities() if isinstance(problem.data, Features) else problem.data
    known = ~np.isnan(data.matrix)
    if problem.weights is not None:
        known &= problem.weights > 0
    first, second = np.nonzero(known & ~np.tri(problem.size, dtype=bool))
    dissimilarity = data.matrix[first, second]
    given_weight = None if problem.weights is None else problem.weights[first, second]

    # Squares are taken in units of the largest value, where they neither overflow nor vanish.
    scale = problem.scale
    heaviest = 1.0 if given_weight is None else float(given_weight.max())
    weight = np.ones(len(first)) if given_weight is None else given_weight / heaviest
    delta = dissimilarity / scale
    distance = pair_distances(coordinates / scale, first, second)
    fitted = fit_dissimilarities(delta, distance, weight, problem.level, problem.ties)
    terms = weight * (distance - fitted) ** 2
    stress = float(terms.sum())
    by_object = np.bincount(first, terms, problem.size) + np.bincount(second, terms, problem.size)
    return Score(
        stress=stress * heaviest * scale * scale,
        relative_error=math.sqrt(stress / float((weight * delta * delta).sum())),
        object_share=by_object / (2 * stress or 1.0),
        pairs=Pairs(
            first, second, dissimilarity, given_weight, None if problem.level == "ratio" else fitted * scale
        ),
    )
