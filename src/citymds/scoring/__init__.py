"""The one formula by which every layout is scored, whichever method or tool made it."""

import math
from dataclasses import dataclass

import numpy as np

from citymds.arrays import Floats, Indices, Singles
from citymds.disparities import fit_dissimilarities
from citymds.problem import Problem
from citymds.result import Pairs
from citymds.scoring.surveys import Survey, survey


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


def sum_by_object(first: Indices, second: Indices, values: Floats | Singles, size: int) -> Floats:
    """Each pair's value counts for both its objects."""
    return np.add(np.bincount(first, values, size), np.bincount(second, values, size), dtype=np.float64)


def score(problem: Problem, coordinates: Floats) -> Score:
    """Score (n, dims) coordinates that are in the input's units.

    The score is exact, except for many features and for the ordinal level on very many pairs. There it is
    estimated from a sample, which is the same for every layout.
    """
    # Squares are taken in units of the largest value, where they neither overflow nor vanish.
    known, scale = survey(problem), problem.scale
    pairs, layout, standard_error = known.pairs, coordinates / scale, None
    delta = pairs.dissimilarity / scale
    if known.streamed:
        from citymds.scoring.streamed import stream

        by_object, total, (intercept, slope) = stream(problem, layout, known.heaviest)
        stress, fitted, expansion = float(by_object.sum()) / 2, intercept + slope * delta, 1.0
    else:
        weight = np.ones(len(delta)) if pairs.weight is None else pairs.weight / known.heaviest
        distance = pair_distances(layout, pairs.first, pairs.second)
        fitted = fit_dissimilarities(delta, distance, weight, problem.level, problem.ties)
        terms = weight * (distance - fitted) ** 2
        stress, total = float(terms.sum()), float((weight * delta * delta).sum())
        by_object = sum_by_object(pairs.first, pairs.second, terms, problem.size)
        expansion = known.count / len(terms)
        if not pairs.complete:
            # The error's square is a ratio of two sums, and this is each pair's influence on it.
            deviation = known.deviation_of_sum(terms - stress / total * weight * fitted * fitted)
            standard_error = deviation / (2 * math.sqrt(stress * total)) if stress else 0.0
    return Score(
        stress=stress * expansion * known.heaviest * scale * scale,
        relative_error=math.sqrt(stress / total),
        object_share=by_object / (2 * stress or 1.0),
        pairs=_kept_pairs(known, None if problem.level == "ratio" else fitted * scale),
        standard_error=standard_error,
    )


def _kept_pairs(known: Survey, fitted: Floats | None) -> Pairs:
    pairs, kept = known.pairs, slice(None) if known.kept is None else known.kept
    return Pairs(
        pairs.first[kept],
        pairs.second[kept],
        pairs.dissimilarity[kept],
        None if pairs.weight is None else pairs.weight[kept],
        None if fitted is None else fitted[kept],
        complete=pairs.complete and known.kept is None,
    )
