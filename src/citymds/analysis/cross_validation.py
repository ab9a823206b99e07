"""Cross-validation over held-out pairs, to choose the number of dimensions."""

from dataclasses import dataclass

import numpy as np

from citymds.analysis.held_out import deal_folds, prediction_sums, without
from citymds.analysis.refits import Refits, complete_refit, draw_seeds, lighter
from citymds.arrays import Flags, Floats, Indices, StopFlag
from citymds.model.problem import Problem
from citymds.results.findings import CrossValidation
from citymds.search.method import Method, check_method

EQUAL = 1e-6  # relative errors this close are a tie, which the fewer dimensions win
EFFORT = 1 / 32
STREAM = 3


@dataclass(frozen=True)
class CrossValidationPlan:
    """No refit starts from the map, which has seen the held-out pairs."""

    problem: Problem
    method: Method
    max_dims: int
    tasks: list[tuple[Indices, int, int]]  # the known pairs to hold out, dims and a seed; fold by fold

    def run(self, refits: Refits) -> CrossValidation | None:
        sums = refits.run("cross-validation", held_out_sums, (self.problem, self.method), self.tasks)
        folds = len(sums) // self.max_dims
        if folds < 2:
            return None
        return validation_from(np.sum(sums[: folds * self.max_dims], axis=1).reshape(folds, self.max_dims, 2))


def validation_from(sums: Floats) -> CrossValidation | None:
    """From `prediction_sums` over all subjects, as (folds, dims, 2)."""
    missed, total = sums.T
    if not total.any():
        return None
    folds, share = len(sums), missed.sum(axis=1) / total.sum(axis=1)
    error = np.sqrt(share)
    # The standard error of a ratio of sums, taken through the square root.
    of_share = (missed - share[:, None] * total).std(axis=1, ddof=1) * np.sqrt(folds) / total.sum(axis=1)
    standard_error = of_share / np.maximum(2 * error, 1e-300)
    dims = np.arange(1, len(error) + 1)
    return CrossValidation(
        dims, error, standard_error, folds, int(dims[good_enough(error, standard_error)][0])
    )


def good_enough(error: Floats, standard_error: Floats) -> Flags:
    """Those within one standard error of the lowest."""
    return error <= error.min() + standard_error.flat[error.argmin()] + EQUAL


def plan_cross_validation(
    problem: Problem, method: Method, folds: int | None, max_dims: int, seed: int
) -> CrossValidationPlan:
    rng = np.random.default_rng([seed, STREAM])
    if not (spared := deal_folds(problem, folds, rng)):
        return CrossValidationPlan(problem, method, max_dims, [])
    training = without(problem, spared[0])
    for dims in range(1, max_dims + 1):
        check_method(method, training.in_dims(dims))
    # A fold's seed serves every dimension, so that raising max_dims leaves the lower ones as they were.
    seeded = zip(spared, draw_seeds(rng, len(spared)))
    tasks = [(held, dims, seed) for held, seed in seeded for dims in range(1, max_dims + 1)]
    return CrossValidationPlan(problem, lighter(method, EFFORT), max_dims, tasks)


def held_out_sums(
    shared: tuple[Problem, Method], task: tuple[Indices, int, int], stop: StopFlag
) -> Floats | None:
    (problem, method), (held, dims, seed) = shared, task
    result = complete_refit(without(problem, held).in_dims(dims), method, seed, stop)
    return None if result is None else prediction_sums(problem, held, result)
