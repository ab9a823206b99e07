"""Compiling kernels before a fit needs them, by calling each on a tiny problem.

Run as a module, it is the second process that `running.spare_core` starts.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from citymds.arrays import new_stop_flag
from citymds.data.sources import source_of
from citymds.datasets import error_perturbed
from citymds.model.problem import Problem
from citymds.model.space import MAX_DIMS, Space
from citymds.model.streamed_scoring import stream
from citymds.model.transformation import Transformation
from citymds.running.budget import Budget
from citymds.running.run import Run
from citymds.running.spare_core import exit_with_parent
from citymds.running.workers import Workers
from citymds.search import method_class
from citymds.search.lanes import schedules
from citymds.search.lanes.descents import Descents
from citymds.search.lanes.problem import for_lanes
from citymds.search.lanes.searcher import fits_lanes
from citymds.search.large import cooling
from citymds.search.large.listed import ListedStress
from citymds.search.large.sampling import Subset
from citymds.search.large.streamed import StreamedStress
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.method import run_method
from citymds.search.pair_blocks import PairBlock, apply_curve, curve_through
from citymds.search.placement import Landmarks

Step = tuple[str, Callable[[Workers], object]]


def all_steps() -> Iterator[Step]:
    """Between them they call every kernel, with every type of argument that a fit can give it."""
    yield "the default search", partial(_search, "auto", 2)
    yield "interval and ordinal fits", _descend_with_regression
    for dims in range(1, MAX_DIMS + 1):
        yield f"many objects in {dims}-D", partial(_cool_table, dims)
        yield f"very many objects in {dims}-D", partial(_pass_over_matrix, dims)
    yield "large matrices", _list_and_score
    yield "curves and new objects", _place_by_curve
    yield "method meal", partial(_search, "meal", 2, max_pop=2, max_iter=2)
    yield "methods anneal and lattice", partial(_search, "anneal", 2, restarts=1)
    for dims in (1, 2, 3):
        yield f"method exact in {dims}-D", partial(_search, "exact", dims, effort=0)


def likely_steps(size: int, dims: int) -> list[Callable[[Workers], object]]:
    """What a user is likely to need next, and a first fit of this shape is not compiling itself."""
    if not fits_lanes(size, dims):
        return [partial(_search, "multistart", 2, starts=1), _descend_with_regression]
    return [_descend_with_regression, partial(_cool_table, 2), partial(_cool_table, 3)]


def _run(workers: Workers, dims: int, level: str = "ratio", size: int = 20) -> Run:
    source = source_of(error_perturbed(size, 4, error=0.5, seed=0))
    return Run(Problem(source, Space(dims), Transformation(level)), 0, workers, Budget())


def _search(method: str, dims: int, workers: Workers, **settings: int) -> None:
    run_method(method_class(method)(**settings), _run(workers, dims, size=7 if dims < 3 else 6))


def _descend_with_regression(workers: Workers) -> None:
    lanes = Descents(for_lanes(_run(workers, 2, "ordinal").problem), 0, new_stop_flag())
    lanes.follow(schedules.descent(0))


def _cool_table(dims: int, workers: Workers) -> None:
    run = _run(workers, dims)
    cooling.from_scratch(
        TabulatedStress.read(run, Subset(np.arange(run.problem.size))), run.rng, cooling.NEVER
    )


def _pass_over_matrix(dims: int, workers: Workers) -> None:
    run = _run(workers, dims)
    StreamedStress(run).anneal(run.rng.random((run.problem.size, dims)), 1.0, 1.0, 1, cooling.NEVER)


def _list_and_score(workers: Workers) -> None:
    run = _run(workers, 2)
    problem, layout = run.problem, run.rng.random((run.problem.size, 2))
    ListedStress(problem).error(layout)
    assert problem.source.stored is not None
    stream(problem, problem.source.stored, layout)


def _place_by_curve(workers: Workers) -> None:
    layout, knots = np.eye(2), np.arange(2.0)
    for dtype in (np.float32, np.float64):
        block = PairBlock.of(layout, dtype=dtype)
        apply_curve(block, curve_through(knots, knots, knots, 1.0, dtype, extrapolate=True), layout, layout)
        Landmarks(layout, 0).place(block, None, None, cooling.NEVER)


if __name__ == "__main__":
    exit_with_parent()
    with Workers(1) as one_thread:
        for step in likely_steps(*map(int, sys.argv[1:])):
            step(one_thread)
