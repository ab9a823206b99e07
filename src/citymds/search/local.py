"""Algorithm 1 as a unit of work, for the methods that build on it."""

import numpy as np

import citymds.kernels.qp.local_search  # noqa: F401 - a run watches for compiling only if Numba is there by then
from citymds.arrays import Floats, StopFlag
from citymds.model.dense import DATA_ROUNDING
from citymds.model.problem import Problem

BATCH_WORK = 4e5  # in squared QP variables: some 20 ms, which dwarfs the cost of handing a batch over


def stress_at(problem: Problem, error: float) -> float:
    """A stress at which this relative error is surely reached; negative for the one that means no target."""
    error -= DATA_ROUNDING
    return error * abs(error) * problem.dense.total


def batch_size(problem: Problem) -> int:
    return max(1, min(512, int(BATCH_WORK / (problem.size * problem.dims) ** 2)))


def random_layouts(rng: np.random.Generator, count: int, problem: Problem) -> Floats:
    """Uniform in the search domain: a centred box whose side is the largest dissimilarity."""
    return rng.random((count, problem.size, problem.dims)) - 0.5


def minimise(problem: Problem, task: tuple[Floats, float], stop: StopFlag) -> tuple[Floats, Floats]:
    """The local minima of (count, n, dims) starts, and their errors; fewer if one reaches the target."""
    starts, target = task
    layouts, stresses = problem.space.local_minima(problem.dense, starts, stress_at(problem, target), stop)
    return layouts, np.sqrt(stresses / problem.dense.total)
